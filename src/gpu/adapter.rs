//! Finding an adapter, and opening a device when one is first needed.

use std::sync::{Arc, Mutex, OnceLock};

use pollster::block_on;

use super::context::Context;
use super::device::{check_process, is_hardware, is_lost, opengl_turn};
use crate::threads::lock;
use crate::{Error, Result};

fn instance() -> Result<&'static wgpu::Instance> {
    static INSTANCE: OnceLock<wgpu::Instance> = OnceLock::new();
    check_process()?;
    Ok(INSTANCE.get_or_init(|| {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        // The same in debug builds as in release, unless the environment says otherwise.
        descriptor.flags = wgpu::InstanceFlags::empty();
        wgpu::Instance::new(descriptor.with_env())
    }))
}

fn usable_adapters() -> Result<Vec<wgpu::Adapter>> {
    // Each listing of OpenGL's adapter wraps the one context in a lock of its own, and so would
    // take the context from under a thread that is using it.
    static OPENGL: OnceLock<Vec<wgpu::Adapter>> = OnceLock::new();
    let (instance, gl) = (instance()?, wgpu::Backends::GL);
    let mut adapters = block_on(instance.enumerate_adapters(!gl));
    adapters.extend_from_slice(OPENGL.get_or_init(|| block_on(instance.enumerate_adapters(gl))));
    let wanted = std::env::var("WGPU_ADAPTER_NAME").unwrap_or_default().to_lowercase();
    adapters.retain(|adapter| {
        adapter.get_downlevel_capabilities().flags.contains(wgpu::DownlevelFlags::COMPUTE_SHADERS)
            && adapter.get_info().name.to_lowercase().contains(&wanted)
    });
    let preferred = match wgpu::PowerPreference::from_env() {
        Some(wgpu::PowerPreference::LowPower) => wgpu::DeviceType::IntegratedGpu,
        _ => wgpu::DeviceType::DiscreteGpu,
    };
    adapters.sort_by_cached_key(|adapter| {
        let info = adapter.get_info();
        (!is_hardware(&info), info.device_type != preferred, info.backend == wgpu::Backend::Gl)
    });
    Ok(adapters)
}

/// The adapters that can run the kernels, best first. [`Backend::Gpu`](crate::Backend::Gpu) takes
/// the first. `WGPU_BACKEND`, `WGPU_ADAPTER_NAME` and `WGPU_POWER_PREF` narrow and order the list.
///
/// ```
/// for adapter in truncnorm_gpu::gpu::adapters()? {
///     println!("{} through {}", adapter.name, adapter.backend);
/// }
/// # Ok::<(), truncnorm_gpu::Error>(())
/// ```
///
/// # Errors
/// In a child forked after the GPU was first used.
pub fn adapters() -> Result<Vec<wgpu::AdapterInfo>> {
    Ok(usable_adapters()?.iter().map(wgpu::Adapter::get_info).collect())
}

fn open() -> Result<Context> {
    let adapter = usable_adapters()?.into_iter().next().ok_or_else(|| {
        let set = |name: &str| Some(format!(" with {name}={}", std::env::var(name).ok()?));
        let filters: String =
            ["WGPU_BACKEND", "WGPU_ADAPTER_NAME"].into_iter().filter_map(set).collect();
        Error::NoAdapter(format!(
            "none was found{filters}. Install a Vulkan, Metal, DirectX 12 or OpenGL driver (on \
             Debian and Ubuntu, mesa-vulkan-drivers), or use the cpu backend"
        ))
    })?;
    let optional = wgpu::Features::SHADER_INT64 | wgpu::Features::TIMESTAMP_QUERY;
    let descriptor = wgpu::DeviceDescriptor {
        label: Some("truncnorm"),
        required_features: adapter.features() & optional,
        required_limits: wgpu::Limits::default().or_worse_values_from(&adapter.limits()),
        ..Default::default()
    };
    let turn = opengl_turn(&adapter.get_info());
    let (device, queue) = block_on(adapter.request_device(&descriptor)).map_err(|error| {
        Error::NoAdapter(format!("{} would not open: {error}", adapter.get_info().name))
    })?;
    drop(turn);
    Context::new(device, queue)
}

/// A sampler's device: the caller's, or one of our own that opens on first use.
#[derive(Default)]
pub(crate) struct Lazy {
    lent: Option<(wgpu::Device, wgpu::Queue)>,
    context: Mutex<Option<Arc<Context>>>,
}

impl Lazy {
    pub fn lent(device: wgpu::Device, queue: wgpu::Queue) -> Lazy {
        Lazy { lent: Some((device, queue)), context: Mutex::default() }
    }

    pub fn get(&self) -> Result<Arc<Context>> {
        // First, since a thread that did not survive a fork may have held the lock.
        check_process()?;
        let mut slot = lock(&self.context);
        if let Some(context) = &*slot {
            return Ok(Arc::clone(context));
        }
        let context = match self.lent.clone() {
            Some((device, _)) if is_lost(&device) => {
                return Err(Error::Device("the device was lost".into()));
            }
            Some((device, queue)) => Context::new(device, queue)?,
            None => open()?,
        };
        Ok(Arc::clone(slot.insert(Arc::new(context))))
    }

    /// The same, for a caller that would not notice a lost device.
    pub fn get_alive(&self) -> Result<Arc<Context>> {
        let context = self.get()?;
        if !is_lost(&context.device) {
            return Ok(context);
        }
        self.forget(&context);
        self.get()
    }

    /// Lets go of a device that has failed, so that the next call starts afresh.
    pub fn forget(&self, failed: &Arc<Context>) {
        let mut slot = lock(&self.context);
        slot.take_if(|context| Arc::ptr_eq(context, failed));
    }
}

impl Drop for Lazy {
    fn drop(&mut self) {
        // Closing a device waits for the driver's threads, which a forked child does not have.
        if let Ok(context @ Some(_)) = self.context.get_mut()
            && check_process().is_err()
        {
            std::mem::forget((context.take(), self.lent.take()));
        }
    }
}
