//! Helpers that several files of tests share.

use std::sync::LazyLock;

use truncnorm_gpu::unstable::gpu::storage;
use truncnorm_gpu::unstable::nearest;
use truncnorm_gpu::{
    Backend, Float, Law, MultivariateTruncatedNormal, Options, Sampler, validation, wgpu,
};

pub const INF: f64 = f64::INFINITY;

/// Shared, so that each kernel is compiled once.
pub static GPU: LazyLock<Sampler> = LazyLock::new(|| Sampler::new(Backend::Gpu));

pub fn cpu() -> Sampler {
    Sampler::new(Backend::Cpu)
}

/// Runs `test` on the GPU if that has `f64`, and otherwise holds it to its refusal.
pub fn where_the_gpu_has_f64(test: impl FnOnce(&Sampler)) {
    let device = GPU.device_info().unwrap();
    // So that on the usual software driver these tests cannot all be refusals.
    assert!(device.float64 || !(device.name.contains("llvmpipe") && device.api == "vulkan"));
    if device.float64 {
        return test(&GPU);
    }
    let error = GPU.sample(Law::normal(0.0, 1.0), 1, Options::new(1)).unwrap_err().to_string();
    assert!(error.contains(&device.name) && error.contains("f32 only"), "{error}");
}

/// Makes a test of each function `name::<T>(&sampler)` for each backend and precision.
macro_rules! on_every_backend {
    ($($name:ident),* $(,)?) => {$(
        on_every_backend_of_vectors!($name {
            #[test]
            fn gpu_f64() {
                crate::common::where_the_gpu_has_f64(super::$name::<f64>);
            }
        });
    )*};
}

/// The same, but for `f64` on the GPU.
macro_rules! on_every_backend_of_vectors {
    ($($name:ident $({ $more:item })?),* $(,)?) => {$(
        mod $name {
            use truncnorm_gpu::{Backend, Sampler};

            $($more)?

            #[test]
            fn gpu_f32() {
                super::$name::<f32>(&crate::common::GPU);
            }

            #[test]
            fn cpu_f32() {
                super::$name::<f32>(&Sampler::new(Backend::Cpu));
            }

            #[test]
            fn cpu_f64() {
                super::$name::<f64>(&Sampler::new(Backend::Cpu));
            }

            #[test]
            fn reference() {
                super::$name::<f64>(&Sampler::new(Backend::Reference));
            }
        }
    )*};
}

pub fn single<T: Float>(row: [f64; 4]) -> Law<'static, T> {
    let [mean, sd, lower, upper] = row.map(nearest::<T>);
    Law::truncated_normal(mean, sd, lower, upper)
}

pub fn draw<T: Float>(sampler: &Sampler, law: Law<T>, len: usize, options: Options) -> Vec<T> {
    sampler.sample(law, len, options).unwrap().values
}

pub fn vectors<T: Float>(
    sampler: &Sampler,
    law: &MultivariateTruncatedNormal,
    len: usize,
    options: Options,
) -> Vec<T> {
    let mut draws = vec![nearest(f64::NAN); len * law.dimension()];
    sampler.fill_multivariate(law, &mut draws, options).unwrap();
    draws
}

/// From the law's own start.
pub fn chains<T: Float>(
    sampler: &Sampler,
    law: &MultivariateTruncatedNormal,
    len: usize,
    sweeps: u32,
    options: Options,
) -> Vec<T> {
    let mut chains = vec![nearest(f64::NAN); len * law.dimension()];
    law.start(&mut chains).unwrap();
    sampler.gibbs(law, &mut chains, sweeps, options).unwrap();
    chains
}

pub fn buffer(device: &wgpu::Device, values: &[f32]) -> wgpu::Buffer {
    buffer_of(device, values)
}

pub fn buffer_of<T: bytemuck::Pod>(device: &wgpu::Device, values: &[T]) -> wgpu::Buffer {
    let buffer = storage(device, size_of_val(values)).unwrap();
    device.queue().write_buffer(&buffer, 0, bytemuck::cast_slice(values));
    buffer
}

pub fn fit<T: Float>(law: Law<T>, draws: &[T]) -> validation::Report {
    validation::goodness_of_fit(&validation::transform(law, draws).unwrap()).unwrap()
}

#[track_caller]
pub fn assert_fits<T: Float>(law: Law<T>, draws: &[T], context: impl std::fmt::Debug) {
    let report = fit(law, draws);
    assert!(report.passed(), "{context:?}: {report}");
}

#[track_caller]
pub fn assert_agree<T: Float>(law: Law<T>, first: &[T], second: &[T]) {
    let agreement = validation::agreement(law, first, second).unwrap();
    let passed = if size_of::<T>() == 4 { agreement.passed() } else { agreement.passed_f64() };
    assert!(passed, "{agreement:?}");
}

/// A device such as a user would lend: no optional feature, and these limits.
pub fn own_device(limits: wgpu::Limits) -> (wgpu::Device, wgpu::Queue) {
    device_with(wgpu::Features::empty(), limits)
}

/// The same, with those of these features that the adapter has.
pub fn device_with(features: wgpu::Features, limits: wgpu::Limits) -> (wgpu::Device, wgpu::Queue) {
    // An instance of its own, since on OpenGL the adapters of one instance fight over its context.
    let instance =
        wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter =
        pollster::block_on(instance.request_adapter(&Default::default())).expect("no adapter");
    let required_limits = limits.or_worse_values_from(&adapter.limits());
    pollster::block_on(adapter.request_device(&wgpu::DeviceDescriptor {
        required_limits,
        required_features: features & adapter.features(),
        ..Default::default()
    }))
    .unwrap()
}

pub fn own_sampler(limits: wgpu::Limits) -> Sampler {
    let (device, queue) = own_device(limits);
    Sampler::with_device(&device, &queue)
}

/// A sampler whose kernels have the branches that let a GPU skip work. A software driver gets those
/// only if the table does not fit in a uniform buffer.
pub fn sampler_with_hardware_kernels() -> Sampler {
    let features = wgpu::Features::SHADER_F64 | wgpu::Features::SHADER_INT64;
    let limits = wgpu::Limits { max_uniform_buffer_binding_size: 16_384, ..Default::default() };
    let (device, queue) = device_with(features, limits);
    Sampler::with_device(&device, &queue)
}

pub fn map_items<const N: usize>(
    device: &wgpu::Device,
    source: &str,
    items: &[[u32; N]],
) -> truncnorm_gpu::Result<Vec<[u32; N]>> {
    pollster::block_on(truncnorm_gpu::unstable::gpu::map_items(device, source, items))
}
