//! The calls for vectors that run on a sampler's device.

use super::Sampler;
use super::multivariate::on_cpu;
use crate::gpu::multivariate::work::Work;
use crate::gpu::multivariate::{exact, gibbs};
use crate::gpu::{GibbsInputs, Step};
use crate::threads::{self, Wait};
use crate::{Backend, MultivariateTruncatedNormal, Options, Result};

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
        inputs: GibbsInputs<'_>,
        options: Options,
    ) -> Result<Step> {
        law.count("chains", (chains.size() / 4) as usize)?;
        law.check_range_of_f32()?;
        let mut points = vec![0.0_f32; law.rows() * law.dimension()];
        law.start(&mut points)?;
        law.check_steps_of_f32(&points)?;
        gibbs::bind(&*self.context()?, law, chains, inputs, options)
    }

    pub(super) fn gpu_takes(law: &MultivariateTruncatedNormal, sweeps: Option<u32>) -> bool {
        Work::of(law, sweeps.is_none()).is_ok()
    }

    pub(super) async fn vectors_on_gpu(
        &self,
        law: &MultivariateTruncatedNormal,
        sweeps: Option<u32>,
        options: Options,
        values: &mut [f32],
        wait: Wait,
    ) -> Result<Backend> {
        let (work, d) = (Work::of(law, sweeps.is_none())?, law.dimension());
        let context = match self.gpu.get(wait).await {
            Ok(context) => context,
            Err(error) => {
                self.stands(law.job(0, sweeps), async { Err(error) }).await?;
                return on_cpu(law, sweeps, options, values).map(|()| Backend::Cpu);
            }
        };
        let longest = if sweeps.is_none() { exact::longest } else { gibbs::longest }(
            law,
            work,
            &context.limits,
        );
        for (first, values) in (0..).step_by(longest).zip(values.chunks_mut(longest * d)) {
            let (len, options) = (values.len() / d, options.after(first));
            let law = &law.window(first, len);
            if self.backend() == Backend::Gpu {
                if sweeps.is_none() {
                    // On all the threads, and before `auto` starts its clock.
                    threads::fill_with(&mut vec![(); law.rows()], |i| {
                        law.plan_to_draw(i).map(drop)
                    })?;
                }
                let draw = async {
                    let result = match sweeps {
                        None => exact::fill(&context, law, work, options, values, wait).await,
                        Some(sweeps) => {
                            gibbs::sweep(&context, law, work, sweeps, options, values, wait).await
                        }
                    };
                    self.gpu.after(&context, result)
                };
                if self.stands(law.job(len as u64, sweeps), draw).await? {
                    continue;
                }
            }
            on_cpu(law, sweeps, options, values)?;
        }
        Ok(self.backend())
    }
}
