//! One entry point over all the backends.

use std::pin::pin;
#[cfg(feature = "gpu")]
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use crate::batch::Batch;
#[cfg(feature = "gpu")]
use crate::gpu::{self, kernel::Program, readback::Wait};
use crate::{Backend, Device, Error, Float, Law, Options, Result, cpu, reference};

/// Draws batches. It is `Send` and `Sync`, and its clones share one device and its caches.
///
/// ```
/// use truncnorm_gpu::{Backend, Law, Options, Sampler};
///
/// let means = vec![-7.5, 0.0, 2.0];
/// let law = Law::truncated_normal(&means, 1.0, 0.0, f32::INFINITY);
/// let draws = Sampler::new(Backend::Auto).sample(law, means.len(), Options::new(42))?;
///
/// assert!(draws.values.iter().all(|&x| x > 0.0));
/// assert_eq!(draws.backend, Backend::Cpu);
/// # Ok::<(), truncnorm_gpu::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Sampler {
    backend: Backend,
    #[cfg(feature = "gpu")]
    gpu: Arc<gpu::Lazy>,
}

/// The result of [`Sampler::sample`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Draws<T> {
    /// One draw per element.
    pub values: Vec<T>,
    /// The backend that ran, which is never [`Backend::Auto`].
    pub backend: Backend,
}

/// How a call spends the time that it waits.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Blocking,
    Async,
}

/// An async call on the CPU yields to its executor after this many elements.
const BETWEEN_YIELDS: usize = 1 << 19;

impl Sampler {
    /// A sampler on `backend`. It opens no device until a call needs one.
    #[must_use]
    pub fn new(backend: Backend) -> Sampler {
        Sampler {
            backend,
            #[cfg(feature = "gpu")]
            gpu: Arc::default(),
        }
    }

    /// Draws `len` values into a new `Vec`.
    ///
    /// # Errors
    /// As for [`fill`](Self::fill), and if there is no memory for the result.
    pub fn sample<T: Float>(
        &self,
        law: Law<'_, T>,
        len: usize,
        options: Options,
    ) -> Result<Draws<T>> {
        let mut values = allocate(len)?;
        let backend = self.fill(law, &mut values, options)?;
        Ok(Draws { values, backend })
    }

    /// Draws one value for each element of `out`, and returns the backend that ran.
    ///
    /// ```
    /// use truncnorm_gpu::{Backend, Law, Options, Sampler};
    ///
    /// let sampler = Sampler::new(Backend::Cpu);
    /// let mut precisions = [0.0; 8];
    /// for step in 0..100 {
    ///     sampler.fill(Law::gamma(2.5, 0.1), &mut precisions, Options::new(42).stream(step))?;
    /// }
    /// # Ok::<(), truncnorm_gpu::Error>(())
    /// ```
    ///
    /// # Errors
    /// If a parameter is invalid or has the wrong length, if the backend cannot serve the call, or
    /// if the device fails. Parameters are checked as they are used, so after an error the contents
    /// of `out` mean nothing.
    pub fn fill<T: Float>(
        &self,
        law: Law<'_, T>,
        out: &mut [T],
        options: Options,
    ) -> Result<Backend> {
        let mut call = pin!(self.run(law, out, options, Mode::Blocking));
        loop {
            // A blocking call waits inside its one poll.
            if let Poll::Ready(result) = call.as_mut().poll(&mut Context::from_waker(Waker::noop()))
            {
                return result;
            }
        }
    }

    /// [`sample`](Self::sample) as a future, for any executor.
    ///
    /// ```
    /// use truncnorm_gpu::{Law, Options, Sampler};
    ///
    /// # pollster::block_on(async {
    /// let draws = Sampler::default().sample_async(Law::normal(0.0, 1.0), 10, Options::new(1)).await?;
    /// assert_eq!(draws.values.len(), 10);
    /// # Ok::<(), truncnorm_gpu::Error>(())
    /// # }).unwrap();
    /// ```
    ///
    /// # Errors
    /// As for [`sample`](Self::sample).
    pub async fn sample_async<T: Float>(
        &self,
        law: Law<'_, T>,
        len: usize,
        options: Options,
    ) -> Result<Draws<T>> {
        let mut values = allocate(len)?;
        let backend = self.fill_async(law, &mut values, options).await?;
        Ok(Draws { values, backend })
    }

    /// [`fill`](Self::fill) as a future, for any executor. It waits for the GPU on another thread.
    /// On the CPU it works while it is polled, and yields after every half million elements.
    ///
    /// # Errors
    /// As for [`fill`](Self::fill).
    pub async fn fill_async<T: Float>(
        &self,
        law: Law<'_, T>,
        out: &mut [T],
        options: Options,
    ) -> Result<Backend> {
        self.run(law, out, options, Mode::Async).await
    }

    /// The same sampler, with [`Backend::Auto`] settled as it would be for `len` draws of `T` with
    /// `arrays` per-element parameters. Use it to keep the parts of one job on one backend.
    #[must_use]
    pub fn settled<T: Float>(&self, len: u64, arrays: usize) -> Sampler {
        let mut settled = self.clone();
        settled.backend = self.choose::<T>(len, arrays);
        settled
    }

    /// The backend that it was given, or has settled on.
    #[must_use]
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// The device behind its [`backend`](Self::backend), opened now if need be. For
    /// [`Backend::Auto`] that is the CPU.
    ///
    /// # Errors
    /// If the backend is the GPU, and there is no adapter.
    pub fn describe(&self) -> Result<Device> {
        match self.backend {
            Backend::Gpu => self.describe_gpu(),
            Backend::Auto => Ok(Device::processor(Backend::Cpu)),
            named => Ok(Device::processor(named)),
        }
    }

    fn choose<T: Float>(&self, len: u64, arrays: usize) -> Backend {
        match self.backend {
            Backend::Auto if T::IS_F32 && self.gpu_repays(len, arrays) => Backend::Gpu,
            Backend::Auto => Backend::Cpu,
            named => named,
        }
    }

    async fn run<T: Float>(
        &self,
        law: Law<'_, T>,
        out: &mut [T],
        options: Options,
        mode: Mode,
    ) -> Result<Backend> {
        let batch = Batch::new(law, out.len())?;
        options.check_indices(batch.len)?;
        let options = options.method(batch.family.method(options.method));
        let backend = self.choose::<T>(batch.len as u64, batch.slices());
        if backend == Backend::Gpu {
            return self.run_on_gpu(&batch, out, options, mode).await.map(|()| backend);
        }
        let fill = if backend == Backend::Reference { reference::fill } else { cpu::fill };
        let stride = if mode == Mode::Async { BETWEEN_YIELDS } else { batch.len.max(1) };
        for (number, out) in out.chunks_mut(stride).enumerate() {
            let start = number * stride;
            if start > 0 {
                yield_now().await;
            }
            fill(&batch.slice(start..start + out.len()), options.after(start), out)
                .map_err(|error| error.after(start))?;
        }
        Ok(backend)
    }
}

#[cfg(not(feature = "gpu"))]
impl Sampler {
    fn gpu_repays(&self, _: u64, _: usize) -> bool {
        false
    }

    fn describe_gpu(&self) -> Result<Device> {
        Err(no_gpu())
    }

    async fn run_on_gpu<T>(
        &self,
        _: &Batch<'_, T>,
        _: &mut [T],
        _: Options,
        _: Mode,
    ) -> Result<()> {
        Err(no_gpu())
    }
}

#[cfg(not(feature = "gpu"))]
fn no_gpu() -> Error {
    Error::NoAdapter("truncnorm-gpu was built without its `gpu` feature".into())
}

#[cfg(feature = "gpu")]
impl Sampler {
    /// A [`Backend::Gpu`] sampler on your own device. It needs no optional feature, and leaves the
    /// device's callbacks alone.
    #[must_use]
    pub fn with_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Sampler {
        Sampler {
            backend: Backend::Gpu,
            gpu: Arc::new(gpu::Lazy::lent(device.clone(), queue.clone())),
        }
    }

    /// The device and queue that it samples on, opened now if need be.
    ///
    /// # Errors
    /// If there is no adapter.
    pub fn device(&self) -> Result<(wgpu::Device, wgpu::Queue)> {
        let context = self.gpu.get()?;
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
        gpu::Step::new(&*self.gpu.get()?, program, law, out, options)
    }

    fn describe_gpu(&self) -> Result<Device> {
        Ok(Device::adapter(self.device()?.0.adapter_info()))
    }

    fn gpu_repays(&self, len: u64, arrays: usize) -> bool {
        static HAS_HARDWARE: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
        let has_hardware = || gpu::adapters().is_ok_and(|all| all.iter().any(gpu::is_hardware));
        crate::auto::transfer_repays(len, arrays, crate::threads::count)
            && gpu::device::check_process().is_ok()
            && *HAS_HARDWARE.get_or_init(has_hardware)
            && self.gpu.get().is_ok()
    }

    async fn run_on_gpu<T: Float>(
        &self,
        batch: &Batch<'_, T>,
        out: &mut [T],
        options: Options,
        mode: Mode,
    ) -> Result<()> {
        if !T::IS_F32 {
            let advice = "the gpu backend draws f32 only: use f32, or the cpu backend for f64";
            return Err(Error::InvalidArgument(advice.into()));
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

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sampler").field("backend", &self.backend).finish_non_exhaustive()
    }
}

/// Zeroed memory comes untouched from the system, so the threads that fill it share its page faults.
fn allocate<T: Float>(len: usize) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory { len })
}

async fn yield_now() {
    let mut yielded = false;
    std::future::poll_fn(|context| {
        if std::mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}
