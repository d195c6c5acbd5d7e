//! What there is to draw on.

use std::fmt;

use crate::{Backend, Result, simd, threads};

/// The CPU, or a GPU adapter. It displays as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Device {
    /// The backend that draws on it.
    pub backend: Backend,
    /// The adapter's name, or the CPU's count of threads.
    pub name: String,
    /// The graphics API, or the instruction set.
    pub api: String,
    /// False for a software adapter, which [`Backend::Auto`] never takes.
    pub hardware: bool,
    driver: String,
}

/// The CPU, then the adapters that can run the kernels, best first. [`Backend::Gpu`] takes the
/// first of those.
///
/// ```
/// for device in truncnorm_gpu::devices()? {
///     println!("{}: {device}", device.backend);
/// }
/// # Ok::<(), truncnorm_gpu::Error>(())
/// ```
///
/// # Errors
/// In a child forked after the GPU was first used.
pub fn devices() -> Result<Vec<Device>> {
    let all = std::iter::once(Device::processor(Backend::Cpu));
    #[cfg(feature = "gpu")]
    let all = all.chain(crate::gpu::adapters()?.into_iter().map(Device::adapter));
    Ok(all.collect())
}

impl Device {
    pub(crate) fn processor(backend: Backend) -> Device {
        let api = match backend {
            Backend::Reference => "scalar",
            _ => simd::name(fearless_simd::Level::new()),
        };
        let name = format!("{} threads", threads::count());
        Device { backend, name, api: api.into(), hardware: true, driver: String::new() }
    }

    #[cfg(feature = "gpu")]
    pub(crate) fn adapter(info: wgpu::AdapterInfo) -> Device {
        Device {
            backend: Backend::Gpu,
            api: info.backend.to_string(),
            hardware: crate::gpu::is_hardware(&info),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            name: info.name,
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Device { backend, name, api, hardware, driver } = self;
        let kind = if *hardware { "hardware" } else { "software" };
        match backend {
            Backend::Gpu => write!(f, "{name} ({kind}; {api}; {driver})"),
            _ => write!(f, "{api}, {name}"),
        }
    }
}
