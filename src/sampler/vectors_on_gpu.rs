//! The calls for vectors that run on a sampler's device.

use super::Sampler;
use super::multivariate::on_cpu;
use crate::gpu::multivariate::work::Work;
use crate::gpu::multivariate::{exact, gibbs};
use crate::gpu::{Inputs, Step};
use crate::{Backend, Error, MultivariateTruncatedNormal, Options, Result};

impl Sampler {
    /// Binds a Gibbs sweep into a step for your command encoder. `chains` holds their points, in rows
    /// of d `f32`s, which you set first, as by [`start`](MultivariateTruncatedNormal::start). Each run
    /// moves them in place, as [`gibbs`](Self::gibbs) would for its stream.
    ///
    /// A chain that meets a bad value on the device becomes NaN, and is counted in the step's status.
    ///
    /// # Errors
    /// If a range does not suit, as for [`bind`](Self::bind); if the law is too large for a thread,
    /// or `f32` cannot hold it as it is on the host; or if the device fails.
    pub fn bind_gibbs(
        &self,
        law: &MultivariateTruncatedNormal,
        chains: wgpu::BufferSlice<'_>,
        inputs: Inputs<'_>,
        options: Options,
    ) -> Result<Step> {
        law.count("chains", (chains.size() / 4) as usize)?;
        law.check_range_of_f32()?;
        let mut points = vec![0.0_f32; law.rows() * law.dimension()];
        law.start(&mut points)?;
        law.check_steps_of_f32(&points)?;
        gibbs::bind(&*self.gpu.get_alive()?, law, chains, inputs, options)
    }

    pub(super) fn gpu_takes(law: &MultivariateTruncatedNormal, sweeps: Option<u32>) -> bool {
        Work::of(law, sweeps.is_none()).is_ok()
    }

    pub(super) fn vectors_on_gpu(
        &self,
        law: &MultivariateTruncatedNormal,
        sweeps: Option<u32>,
        options: Options,
        values: &mut [f32],
    ) -> Result<Backend> {
        let (work, d, context) =
            (Work::of(law, sweeps.is_none())?, law.dimension(), self.gpu.get()?);
        let longest = if sweeps.is_none() { exact::longest } else { gibbs::longest }(
            law,
            work,
            &context.limits,
        );
        for (first, values) in (0..).step_by(longest).zip(values.chunks_mut(longest * d)) {
            let (law, options) = (&law.window(first, values.len() / d), options.after(first));
            if self.backend() == Backend::Gpu {
                let result = match sweeps {
                    None => pollster::block_on(exact::fill(&context, law, work, options, values)),
                    Some(sweeps) => pollster::block_on(gibbs::sweep(
                        &context, law, work, sweeps, options, values,
                    )),
                };
                if let Err(Error::Device(_)) = result {
                    self.gpu.forget(&context);
                }
                if self.stands(result)? {
                    continue;
                }
            }
            on_cpu(law, sweeps, options, values)?;
        }
        Ok(self.backend())
    }
}
