//! A sampler's device, and the calls that run on it.

use std::sync::Arc;

use super::{Mode, Sampler, f32_only};
use crate::auto::Cost;
use crate::batch::Batch;
use crate::gpu::kernel::Program;
use crate::gpu::readback::Wait;
use crate::{Backend, Device, Error, Float, Law, Options, Result, gpu};

impl Sampler {
    /// A [`Backend::Gpu`] sampler on your own device. It needs no optional feature, and leaves the
    /// device's callbacks alone.
    #[must_use]
    pub fn with_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Sampler {
        Sampler {
            backend: Backend::Gpu,
            auto: None,
            gpu: Arc::new(gpu::Lazy::lent(device.clone(), queue.clone())),
        }
    }

    /// The device and queue that it samples on, opened now if need be. One of its own that has
    /// been lost is replaced.
    ///
    /// # Errors
    /// If there is no adapter, or if the device that you lent it has been lost.
    pub fn device(&self) -> Result<(wgpu::Device, wgpu::Queue)> {
        let context = self.gpu.get_alive()?;
        Ok((context.device.clone(), context.queue.clone()))
    }

    /// Binds `law` and the output range `out`, which takes one `f32` per element, into a step for
    /// your command encoder. The [`gpu`] module has an example.
    ///
    /// A parameter may be a single value, a range of a buffer, or a slice, which is uploaded now.
    /// Its values are checked on the device at each run, and a bad element gives a counted NaN.
    ///
    /// # Errors
    /// If a range lacks `BufferUsages::STORAGE`, is misaligned, has the wrong size or overlaps the
    /// output, or if the device fails.
    pub fn bind(
        &self,
        law: Law<'_, f32>,
        out: wgpu::BufferSlice<'_>,
        options: Options,
    ) -> Result<gpu::Step> {
        let program = Program::of(law.family, law.family.method(options.method));
        self.bind_program(program, law, out, options)
    }

    pub(crate) fn bind_program(
        &self,
        program: Program,
        law: Law<f32>,
        out: wgpu::BufferSlice,
        options: Options,
    ) -> Result<gpu::Step> {
        gpu::Step::new(&*self.gpu.get_alive()?, program, law, out, options)
    }

    pub(super) fn describe_gpu(&self) -> Result<Device> {
        Ok(Device::adapter(self.device()?.0.adapter_info()))
    }

    pub(super) fn gpu_repays(&self, cost: Cost) -> bool {
        static HAS_HARDWARE: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
        let has_hardware = || gpu::adapters().is_ok_and(|all| all.iter().any(gpu::is_hardware));
        cost.repays(crate::threads::count)
            && gpu::device::check_process().is_ok()
            && *HAS_HARDWARE.get_or_init(has_hardware)
            && self.gpu.get().is_ok()
    }

    pub(super) async fn run_on_gpu<T: Float>(
        &self,
        batch: &Batch<'_, T>,
        out: &mut [T],
        options: Options,
        mode: Mode,
    ) -> Result<()> {
        if !T::IS_F32 {
            return Err(f32_only());
        }
        let wait = if mode == Mode::Async { Wait::Elsewhere } else { Wait::Here };
        let lazy = Arc::clone(&self.gpu);
        let context = wait.for_work(move || lazy.get()).await?;
        let out = bytemuck::cast_slice_mut(out);
        let result = gpu::transfer::fill(&context, &batch.cast(), options, out, wait).await;
        if let Err(Error::Device(_)) = result {
            self.gpu.forget(&context);
        }
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `auto` never takes the software adapters that tests may run on, so this settles for it.
    #[test]
    fn auto_finishes_on_the_cpu_when_the_gpu_that_it_chose_fails() {
        let auto = Sampler::default();
        let settled = Sampler { backend: Backend::Gpu, ..auto.clone() };
        let (law, options) = (Law::normal(0.0_f32, 1.0), Options::new(1));
        assert!(settled.sample(Law::normal(0.0_f32, -1.0), 9, options).is_err());
        assert_eq!(settled.sample(law, 9, options).unwrap().backend, Backend::Gpu);

        settled.device().unwrap().0.destroy();
        let on_cpu = Sampler::new(Backend::Cpu).sample(law, 9, options);
        for _ in 0..2 {
            assert_eq!(settled.sample(law, 9, options), on_cpu);
        }
        assert!(settled.backend() == Backend::Cpu && auto.has_given_up_gpu());
    }
}
