//! Measuring the draws per second on one workload.

use std::cell::RefCell;
use std::time::Instant;

use anyhow::Result;
use serde::Serialize;
use truncnorm_gpu::unstable::gpu::{bind_with_floor, storage};
use truncnorm_gpu::unstable::{Workload, fill_floor};
use truncnorm_gpu::{Backend, Float, Options, Sampler};

use super::timing::{Timing, time_step};

/// Each figure is the median of this many runs, after one to warm up.
pub const RUNS: usize = 11;

/// One workload's rates, in draws per second.
#[derive(Serialize)]
pub struct Row {
    pub workload: String,
    /// The backend that was asked for, and its rate from host slices to a host slice.
    backend: String,
    device: String,
    pub end_to_end: f64,
    /// The end-to-end rate of the CPU, and below of the GPU, if that backend was timed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gpu: Option<f64>,
    /// The rate of a CPU loop that has the same loads, Philox words and store, and nothing else.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cpu_floor: Option<f64>,
    /// The kernel's rate, with the parameters and the draws on the device.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kernel: Option<f64>,
    /// The rate of a kernel that has the same loads and store, and only makes four random words per
    /// element.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub floor: Option<f64>,
    /// The clock that timed `kernel` and `floor`.
    #[serde(skip_serializing_if = "Option::is_none")]
    timer: Option<&'static str>,
}

/// What a run measures.
#[derive(Clone, Copy, PartialEq)]
enum Figure {
    EndToEnd(Backend),
    CpuFloor,
    Kernel,
    Floor,
}

/// A closure that fills a slice in host memory.
type Fill<'a, T> = &'a dyn Fn(&mut [T]) -> truncnorm_gpu::Result<()>;
/// A closure that makes one timed run.
type Timed<'a> = Box<dyn Fn() -> Result<Timing> + 'a>;

/// Times each of `samplers` on `len` elements. `subject`, the one that was asked for, is among
/// them.
pub fn measure<T: Float>(
    subject: &Sampler,
    samplers: &[Sampler],
    workload: Workload,
    len: usize,
) -> Result<Row> {
    let (columns, options) = (&workload.columns::<T>(len), Options::new(1));
    let out = &RefCell::new(subject.sample(columns.law(), len, options)?.values);
    let on_host = |fill: Fill<'_, T>| {
        let start = Instant::now();
        fill(&mut out.borrow_mut())?;
        Ok((start.elapsed().as_secs_f64(), None))
    };
    let mut runs: Vec<(Figure, Timed)> = Vec::new();
    for sampler in samplers {
        let fill = move || on_host(&|out| sampler.fill(columns.law(), out, options).map(drop));
        runs.push((Figure::EndToEnd(sampler.backend()), Box::new(fill)));
        if sampler.backend() == Backend::Cpu {
            let floor = move || on_host(&|out| fill_floor(columns.law(), out));
            runs.push((Figure::CpuFloor, Box::new(floor)));
        }
    }
    for sampler in samplers.iter().filter(|sampler| sampler.backend() == Backend::Gpu) {
        let (device, _) = sampler.device()?;
        let draws = storage(&device, size_of::<T>() * len)?;
        let steps = bind_with_floor(sampler, columns.law(), draws.slice(..))?;
        for (figure, step) in [Figure::Kernel, Figure::Floor].into_iter().zip(steps) {
            let device = device.clone();
            runs.push((figure, Box::new(move || time_step(&device, &step))));
        }
    }

    // Taking turns spreads the machine's noise over all of them alike.
    let mut times = vec![Vec::new(); runs.len()];
    for _ in 0..=RUNS {
        for ((_, run), times) in runs.iter().zip(&mut times) {
            times.push(run()?);
        }
    }
    let times_of = |figure| Some(&times[runs.iter().position(|(it, _)| *it == figure)?]);
    // One clock times both kernels, so that their ratio means something.
    let on_device = [Figure::Kernel, Figure::Floor].into_iter().filter_map(times_of);
    let is_stamped = on_device.flatten().all(|(_, stamped)| stamped.is_some());
    let rate = |figure| {
        let seconds = |&(wall, stamped): &Timing| stamped.filter(|_| is_stamped).unwrap_or(wall);
        let mut times = Vec::from_iter(times_of(figure)?[1..].iter().map(seconds));
        times.sort_by(f64::total_cmp);
        Some(len as f64 / times[RUNS / 2])
    };
    let kernel = rate(Figure::Kernel);
    Ok(Row {
        workload: workload.name(),
        backend: subject.backend().to_string(),
        device: subject.device_info()?.to_string(),
        end_to_end: rate(Figure::EndToEnd(subject.backend())).unwrap_or(f64::NAN),
        cpu: rate(Figure::EndToEnd(Backend::Cpu)),
        gpu: rate(Figure::EndToEnd(Backend::Gpu)),
        cpu_floor: rate(Figure::CpuFloor),
        kernel,
        floor: rate(Figure::Floor),
        timer: kernel.map(|_| if is_stamped { "timestamp queries" } else { "wall clock" }),
    })
}
