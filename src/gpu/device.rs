//! Calls to a device, and the guard that turns their failures into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, mpsc};

use crate::threads::{Owner, lock};
use crate::{Error, Result};

pub(crate) fn is_hardware(info: &wgpu::AdapterInfo) -> bool {
    // OpenGL does not say what kind a device is, so its software drivers are known by name.
    let name = info.name.to_lowercase();
    info.device_type != wgpu::DeviceType::Cpu
        && !["llvmpipe", "softpipe", "swiftshader", "basic render"].iter().any(|s| name.contains(s))
}

pub(crate) fn check_process() -> Result<()> {
    static DRIVERS: Owner = Owner::new();
    if DRIVERS.claim() {
        return Ok(());
    }
    Err(Error::Device(
        "a device does not survive fork, and this process was forked after one was opened. Start \
         child processes by spawning, or use the cpu backend in them"
            .into(),
    ))
}

/// wgpu's OpenGL context panics if one thread keeps another waiting for a few seconds, so our
/// threads wait here instead.
pub(super) fn opengl_turn(adapter: &wgpu::AdapterInfo) -> Option<MutexGuard<'static, ()>> {
    static OPENGL: Mutex<()> = Mutex::new(());
    (adapter.backend == wgpu::Backend::Gl).then(|| lock(&OPENGL))
}

/// Runs `work`, and returns as an error whatever wgpu would have panicked over. It uses error
/// scopes, so a lent device keeps its owner's callbacks.
pub(crate) fn guarded<T>(device: &wgpu::Device, work: impl FnOnce() -> T) -> Result<T> {
    check_process()?;
    let _turn = opengl_turn(&device.adapter_info());

    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let scopes = [Validation, Internal, OutOfMemory].map(|kind| device.push_error_scope(kind));
    // `Device::poll` has no other way to report a device that is lost during the wait.
    let outcome = catch_unwind(AssertUnwindSafe(work));
    let errors: Vec<_> =
        scopes.into_iter().rev().filter_map(|s| pollster::block_on(s.pop())).collect();
    if let Some(error) = errors.first() {
        return Err(Error::Device(
            error.to_string().split_whitespace().collect::<Vec<_>>().join(" "),
        ));
    }
    outcome.map_err(|panic| {
        Error::Device(panic.downcast::<String>().map_or("the device was lost".into(), |text| *text))
    })
}

/// A lost device reports no errors, but it refuses at once to map a buffer.
pub(super) fn is_lost(device: &wgpu::Device) -> bool {
    let probe = || {
        let (buffer, (sender, mapped)) =
            (buffer(device, 4, wgpu::BufferUsages::MAP_READ), mpsc::channel());
        buffer.map_async(wgpu::MapMode::Read, .., move |result| drop(sender.send(result)));
        matches!(mapped.try_recv(), Ok(Err(_)))
    };
    guarded(device, probe).unwrap_or(true)
}

pub(crate) fn buffer(
    device: &wgpu::Device,
    size: usize,
    usage: wgpu::BufferUsages,
) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: Some("truncnorm"),
        size: size as u64,
        usage: usage | wgpu::BufferUsages::COPY_DST,
        mapped_at_creation: false,
    })
}

/// Written through the queue, since mapping a new buffer panics on a lost device.
pub(crate) fn filled_buffer(
    device: &wgpu::Device,
    bytes: &[u8],
    usage: wgpu::BufferUsages,
) -> wgpu::Buffer {
    let buffer = buffer(device, bytes.len(), usage);
    device.queue().write_buffer(&buffer, 0, bytes);
    buffer
}

pub(crate) fn compile(
    device: &wgpu::Device,
    source: String,
    layout: Option<&wgpu::PipelineLayout>,
) -> wgpu::ComputePipeline {
    let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: Some("truncnorm"),
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: Some("truncnorm"),
        layout,
        module: &module,
        entry_point: Some("main"),
        compilation_options: Default::default(),
        cache: None,
    })
}
