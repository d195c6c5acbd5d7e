//! The multivariate truncated normal distribution, alone or in a batch: N(mean, cov) restricted to
//! a box, or to `lower <= A x <= upper`.
//!
//! ```
//! use truncnorm_gpu::multivariate::Integration;
//! use truncnorm_gpu::{MultivariateTruncatedNormal, Options, Sampler};
//!
//! let builder = MultivariateTruncatedNormal::builder(2).covariance(&[1.0, 0.5, 0.5, 1.0]);
//! let law = builder.lower(0.0).build()?;
//! let (sampler, mut vectors) = (Sampler::default(), vec![0.0; 2 * 1000]);
//!
//! // Exact, independent draws.
//! sampler.fill_multivariate(&law, &mut vectors, Options::new(1))?;
//! // MCMC: 1000 chains, each after 20 sweeps.
//! law.start(&mut vectors)?;
//! sampler.gibbs(&law, &mut vectors, 20, Options::new(2))?;
//!
//! let estimate = law.ln_mass(Integration::default())?[0];
//! assert!((estimate.value.exp() - 1.0 / 3.0).abs() < 1e-4);
//! # Ok::<(), truncnorm_gpu::Error>(())
//! ```
//!
//! `docs/multivariate.md` says when to use exact draws and when Gibbs sweeps, and gives the methods
//! and the limits. `docs/probabilities.md` does so for probabilities, their gradients and moments.

mod builder;
mod chains;
mod density;
pub(crate) mod directions;
mod distribution;
pub(crate) mod factor;
pub(crate) mod geometry;
mod likelihood;
mod mass;
mod matrices;
mod moments;
mod newton;
mod ordering;
pub(crate) mod parameters;
mod rectangle;
pub(crate) mod saddle_point;
pub(crate) mod schedule;
mod start;
mod storage;
pub(crate) mod tilting;
mod tilting_cache;

pub use builder::Builder;
pub use distribution::MultivariateTruncatedNormal;
#[cfg(feature = "gpu")]
pub(crate) use distribution::Tiltings;
pub use likelihood::Gradients;
pub use mass::{Estimate, Integration};
pub use moments::Moments;
