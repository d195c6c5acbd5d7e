//! The battery behind `truncnorm check` and `truncnorm_gpu.check`, which says whether a backend's
//! draws are right. It serves this workspace, and is not a public interface.

mod cases;
mod checks;
pub mod functions;
mod hard_cases;
mod page;
#[cfg(test)]
mod planted;
mod plots;
mod summary;
pub mod vectors;

use std::ops::RangeInclusive;

use anyhow::Result;
use checks::Battery;
pub use hard_cases::HardCase;
pub use page::page;
pub use summary::{Outcome, Summary};
use truncnorm_gpu::validation::FALSE_ALARM_RATE;
use truncnorm_gpu::{Backend, Float, STREAM_VERSION, Sampler};

/// The draws per case that are enough to test, and few enough to hold in memory.
pub const LENGTHS: RangeInclusive<usize> = 1000..=50_000_000;

/// The backend to examine when `asked` for: `auto` is a hardware GPU, whatever the batch.
pub fn under_test(asked: Backend, is_f32: bool) -> truncnorm_gpu::Result<Backend> {
    let is_gpu = |device: &truncnorm_gpu::Device| device.backend == Backend::Gpu && device.hardware;
    Ok(match asked {
        Backend::Auto if is_f32 && truncnorm_gpu::devices()?.iter().any(is_gpu) => Backend::Gpu,
        Backend::Auto => Backend::Cpu,
        named => named,
    })
}

/// Runs the battery with `len` draws per case. It calls `go_on` before each case, and stops with
/// any error from that.
pub fn examine<T: Float>(
    sampler: &Sampler,
    len: usize,
    seed: u64,
    go_on: &dyn Fn() -> Result<()>,
) -> Result<Summary> {
    let device = sampler.describe()?.to_string();
    let draw = |case: &cases::Case<T>, len, options| {
        go_on()?;
        Ok(sampler.sample(case.law(), len, options)?.values)
    };
    let mut battery = Battery::new(&draw, sampler.backend(), len, seed);
    battery.known_answers(sampler)?;
    battery.purity()?;
    battery.statistics()?;
    battery.functions(sampler)?;
    battery.vectors(sampler, go_on)?;
    let (checks, tests) = battery.judge();
    Ok(Summary {
        passed: checks.iter().all(|check| check.passed),
        backend: sampler.backend().to_string(),
        device,
        dtype: std::any::type_name::<T>(),
        n: len,
        seed,
        stream_version: STREAM_VERSION,
        tests,
        false_alarm_rate: FALSE_ALARM_RATE,
        checks,
    })
}
