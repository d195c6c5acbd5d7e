//! One entry point over all the backends.

mod multivariate;
mod narrow;
#[cfg(not(feature = "gpu"))]
mod no_gpu;
#[cfg(feature = "gpu")]
mod on_gpu;
#[cfg(feature = "gpu")]
mod vectors_on_gpu;

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Context, Poll, Waker};

pub use narrow::{AnyParam, Narrowed};

use crate::auto::Cost;
use crate::batch::Batch;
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
#[derive(Clone)]
pub struct Sampler {
    backend: Backend,
    /// Set if the backend is `auto`'s to choose, or was. It holds whether the GPU has failed it.
    auto: Option<Arc<AtomicBool>>,
    #[cfg(feature = "gpu")]
    gpu: Arc<crate::gpu::Lazy>,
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
            auto: (backend == Backend::Auto).then(Arc::default),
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
    /// if a device that you named fails. Parameters are checked as they are used, so after an error the contents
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
    /// `arrays` per-element parameters. Use it to keep the parts of one job on one backend, which
    /// changes only if a GPU that `auto` chose fails.
    #[must_use]
    pub fn settled<T: Float>(&self, len: u64, arrays: usize) -> Sampler {
        let mut settled = self.clone();
        settled.backend = self.choose::<T>(Cost::of_elements(len, arrays));
        settled
    }

    /// The backend that it was given, or has settled on.
    #[must_use]
    pub fn backend(&self) -> Backend {
        if self.backend == Backend::Gpu && self.has_given_up_gpu() {
            Backend::Cpu
        } else {
            self.backend
        }
    }

    /// The device behind its [`backend`](Self::backend), opened now if need be. For
    /// [`Backend::Auto`] that is the CPU.
    ///
    /// # Errors
    /// If the backend is the GPU, and there is no adapter.
    pub fn describe(&self) -> Result<Device> {
        match self.backend() {
            Backend::Gpu => self.describe_gpu(),
            Backend::Auto => Ok(Device::processor(Backend::Cpu)),
            named => Ok(Device::processor(named)),
        }
    }

    fn has_given_up_gpu(&self) -> bool {
        self.auto.as_ref().is_some_and(|failed| failed.load(Ordering::Relaxed))
    }

    /// Whether the GPU has done its work. If it was `auto`'s choice and has failed, the CPU must.
    fn stands(&self, result: Result<()>) -> Result<bool> {
        match (result, &self.auto) {
            (
                Err(Error::Device(_) | Error::NoAdapter(_) | Error::InvalidArgument(_)),
                Some(failed),
            ) => {
                failed.store(true, Ordering::Relaxed);
                Ok(false)
            }
            (result, _) => result.map(|()| true),
        }
    }

    fn choose<T: Float>(&self, cost: Cost) -> Backend {
        match self.backend() {
            Backend::Auto if T::IS_F32 && !self.has_given_up_gpu() && self.gpu_repays(cost) => {
                Backend::Gpu
            }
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
        let mut backend = self.choose::<T>(Cost::of_elements(batch.len as u64, batch.slices()));
        if backend == Backend::Gpu {
            if self.stands(self.run_on_gpu(&batch, out, options, mode).await)? {
                return Ok(backend);
            }
            backend = Backend::Cpu;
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

impl Default for Sampler {
    fn default() -> Sampler {
        Sampler::new(Backend::Auto)
    }
}

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sampler").field("backend", &self.backend).finish_non_exhaustive()
    }
}

fn f32_only() -> Error {
    Error::InvalidArgument(
        "the gpu backend draws f32 only: use f32, or the cpu backend for f64".into(),
    )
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
