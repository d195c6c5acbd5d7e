//! `truncnorm devices`, and how the other commands name and choose a device.

use std::io::{self, Write};

use anyhow::{Result, bail};
use truncnorm_gpu::unstable::{self, gpu::is_hardware};
use truncnorm_gpu::{Backend, Sampler, gpu, wgpu};

use crate::args::Dtype;

pub fn run() -> Result<()> {
    let mut out = io::stdout();
    writeln!(out, "cpu  {}", describe_cpu())?;
    let adapters = gpu::adapters()?;
    for (rank, adapter) in adapters.iter().enumerate() {
        let mark = if rank == 0 { "  <- --backend gpu" } else { "" };
        writeln!(out, "gpu  {}{mark}", describe_adapter(adapter))?;
    }
    if adapters.is_empty() {
        writeln!(out, "gpu  no adapter found")?;
    }
    Ok(())
}

fn describe_cpu() -> String {
    format!("{}, {} threads", unstable::instruction_set(), unstable::threads())
}

fn describe_adapter(info: &wgpu::AdapterInfo) -> String {
    let kind = if is_hardware(info) { "hardware" } else { "software" };
    let driver = format!("{} {}", info.driver, info.driver_info);
    format!("{} ({kind}; {}; {})", info.name, info.backend, driver.trim())
}

/// The device behind a sampler whose backend is settled.
pub fn describe(sampler: &Sampler) -> Result<String> {
    Ok(match sampler.backend() {
        Backend::Gpu => describe_adapter(&sampler.device()?.0.adapter_info()),
        Backend::Cpu => describe_cpu(),
        _ => format!("scalar, {} threads", unstable::threads()),
    })
}

/// Refuses f64 on the GPU in the command line's own terms.
pub fn check_dtype(backend: Backend, dtype: Dtype) -> Result<()> {
    if backend == Backend::Gpu && dtype == Dtype::F64 {
        bail!("the gpu backend has no f64: use --dtype f32, or --backend cpu");
    }
    Ok(())
}

/// The sampler that `check` and `bench` examine: for `auto`, a hardware GPU whatever the batch.
pub fn under_test(backend: Backend, dtype: Dtype) -> Result<Sampler> {
    check_dtype(backend, dtype)?;
    Ok(Sampler::new(match backend {
        Backend::Auto if dtype == Dtype::F32 && gpu::adapters()?.iter().any(is_hardware) => {
            Backend::Gpu
        }
        Backend::Auto => Backend::Cpu,
        named => named,
    }))
}
