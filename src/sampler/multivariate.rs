//! Drawing vectors, on any backend.

use super::{Sampler, f32_only};
use crate::auto::Cost;
use crate::multivariate::{exact, gibbs};
use crate::simd::Real;
use crate::{Backend, Error, Float, MultivariateTruncatedNormal, Options, Result, reference};

impl Sampler {
    /// Fills `out` with exact, independent draws, in rows of d, and returns the backend that ran.
    /// Draw `i` has the index `offset + i`, and is from the law's row `i % rows`.
    ///
    /// # Errors
    /// [`Error::LowAcceptance`] where the draws would take too long, [`Error::InvalidLaw`] for
    /// constraints that depend on each other, and [`Error::NeedsF64`] for a law that `f32` cannot
    /// hold. Also if the length does not fit, and as for [`fill`](Self::fill).
    pub fn fill_multivariate<T: Float>(
        &self,
        law: &MultivariateTruncatedNormal,
        out: &mut [T],
        options: Options,
    ) -> Result<Backend> {
        law.count("out", out.len())?;
        self.run_on_vectors(law, None, options, out)
    }

    /// Moves each of `chains`, which are points in rows of d, by this many Gibbs sweeps. This is MCMC:
    /// a point only tends to its law, and depends on where it started.
    /// [`start`](MultivariateTruncatedNormal::start) finds points to start from.
    ///
    /// Sweep `k` draws from stream `stream + k`, so two calls of five sweeps equal one of ten.
    ///
    /// # Errors
    /// If the length does not fit, a chain starts outside its region, or the streams run out;
    /// [`Error::NeedsF64`] for a law that `f32` cannot hold; and as for [`fill`](Self::fill).
    pub fn gibbs<T: Float>(
        &self,
        law: &MultivariateTruncatedNormal,
        chains: &mut [T],
        sweeps: u32,
        options: Options,
    ) -> Result<Backend> {
        law.count("chains", chains.len())?;
        if options.stream.checked_add(sweeps.saturating_sub(1)).is_none() {
            return Err(Error::InvalidArgument(format!(
                "stream {} with {sweeps} sweeps passes the last stream, 2^32 - 1",
                options.stream
            )));
        }
        if T::IS_F32 {
            law.check_range_of_f32()?;
        }
        law.check_starts(chains)?;
        self.run_on_vectors(law, Some(sweeps), options, chains)
    }

    /// [`settled`](Self::settled), for `len` exact draws from `law`, or for chains with this many
    /// `sweeps`.
    #[must_use]
    pub fn settled_for<T: Float>(
        &self,
        law: &MultivariateTruncatedNormal,
        len: u64,
        sweeps: Option<u32>,
    ) -> Sampler {
        let (d, mut settled) = (law.dimension(), self.clone());
        let products = if law.is_box() { d } else { 2 * d + 4 * law.constraints() };
        settled.backend = match self.backend() {
            Backend::Auto if !Sampler::gpu_takes(law, sweeps) => Backend::Cpu,
            _ => self.choose::<T>(Cost::of_vectors(len, law.rows(), d, products, sweeps)),
        };
        settled
    }

    fn run_on_vectors<T: Float>(
        &self,
        law: &MultivariateTruncatedNormal,
        sweeps: Option<u32>,
        options: Options,
        values: &mut [T],
    ) -> Result<Backend> {
        let len = values.len() / law.dimension();
        options.check_indices(len)?;
        let settled = self.settled_for::<T>(law, len as u64, sweeps);
        let mut backend = settled.backend();
        if T::IS_F32 && sweeps.is_none() {
            law.check_range_of_f32()?;
        }
        match (backend, sweeps) {
            (Backend::Gpu, _) if !T::IS_F32 => return Err(f32_only()),
            _ if len == 0 => (),
            (Backend::Gpu, _) => {
                backend = settled.vectors_on_gpu(
                    law,
                    sweeps,
                    options,
                    bytemuck::cast_slice_mut(values),
                )?
            }
            (Backend::Reference, None) => reference::multivariate::fill(law, options, values)?,
            (Backend::Reference, Some(sweeps)) => {
                reference::multivariate::sweep(law, sweeps, options, values)?
            }
            _ if T::IS_F32 => on_cpu(law, sweeps, options, bytemuck::cast_slice_mut(values))?,
            _ => on_cpu_in_f64(law, sweeps, options, bytemuck::cast_slice_mut(values))?,
        }
        if T::IS_F32 {
            law.check_steps_of_f32(values)?;
        }
        Ok(backend)
    }
}

// These two are not generic, so the kernels are compiled once, here, and not in each caller.
pub(super) fn on_cpu(
    law: &MultivariateTruncatedNormal,
    sweeps: Option<u32>,
    options: Options,
    values: &mut [f32],
) -> Result<()> {
    on_lanes(law, sweeps, options, values)
}

fn on_cpu_in_f64(
    law: &MultivariateTruncatedNormal,
    sweeps: Option<u32>,
    options: Options,
    values: &mut [f64],
) -> Result<()> {
    on_lanes(law, sweeps, options, values)
}

fn on_lanes<T: Real + Default>(
    law: &MultivariateTruncatedNormal,
    sweeps: Option<u32>,
    options: Options,
    values: &mut [T],
) -> Result<()> {
    match sweeps {
        None => exact::fill(law, options, true, values),
        Some(sweeps) => gibbs::sweep(law, sweeps, options, values),
    }
}
