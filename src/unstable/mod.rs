//! Hooks for this workspace's own front ends, tests and benchmarks, and for the examples that test the
//! papers.
//! They are not part of the public interface, and may change in any release.

#[cfg(feature = "gpu")]
pub mod gpu;
pub mod known_answers;
mod workloads;

use rand::Rng;
pub use workloads::{Columns, Workload};

pub use crate::cpu::floor::fill_floor;
pub use crate::cpu::hooks::{fill_at_width, make_philox_words};
pub use crate::cpu::places::{Place, fill_at_places};
pub use crate::cpu::replay::{Attempts, attempts};
use crate::multivariate::geometry::Geometry;
pub use crate::reference::Region;
pub use crate::reference::chopin::Case;
pub use crate::reference::mazet::Proposal;
pub use crate::reference::table::Cells;
use crate::{Float, MultivariateTruncatedNormal, Options, Result, TruncatedNormal};

/// Fills `out` with the `cpu` backend's proposals for `law`, skipping the accept test. The tests
/// must detect this deliberate fault.
///
/// # Errors
/// Fails if `law` has no exact draws.
pub fn untested_proposals(
    law: &MultivariateTruncatedNormal,
    out: &mut [f32],
    options: Options,
) -> Result<()> {
    crate::cpu::multivariate::exact::fill(law, options, false, out)
}

/// Rounds `x` to the nearest `T`.
pub fn nearest<T: Float>(x: f64) -> T {
    T::nearest(x)
}

/// The region in which the reference draws `law`, which must not be a point mass.
pub fn region(law: &TruncatedNormal) -> Region {
    law.target().region()
}

/// One attempt of the reference sampler in `region`, which must suit `law`.
pub fn attempt(law: &TruncatedNormal, region: Region, rng: &mut impl Rng) -> Option<f64> {
    law.target().attempt(region, rng)
}

/// The number of consecutive rows whose set-up `law` keeps at one time.
pub fn rows_kept(law: &MultivariateTruncatedNormal) -> usize {
    law.rows_kept()
}

/// The means, lower bounds and upper bounds that `law` was built with.
pub fn parameters(law: &MultivariateTruncatedNormal) -> [&[f64]; 3] {
    law.parameters()
}

/// `law` for a job of `len` exact draws that is made in pieces. It caches no set-up that the job
/// would push out of the cache before using it again.
pub fn for_job(law: &MultivariateTruncatedNormal, len: u64) -> MultivariateTruncatedNormal {
    law.for_job(len)
}

/// Whether a `d` by `d` covariance is singular, or `None` if a builder with this symmetry tolerance
/// would refuse it.
pub fn is_singular(covariance: &[f64], d: usize, tolerance: f64) -> Option<bool> {
    Geometry::new(covariance, d, false, tolerance).ok().map(|geometry| geometry.is_singular)
}

/// Writes the derivatives of a quantile, given the quantile `x` and not its probability.
///
/// # Errors
/// Fails for a gamma distribution, or if an argument is invalid or has the wrong length.
pub fn quantile_gradient_at_result<T: Float>(
    law: crate::Law<T>,
    x: crate::Param<T>,
    out: &mut [[T; 5]],
) -> Result<()> {
    law.quantile_gradient_at_result(x, out)
}

/// Writes what [`Law::ln_pdf`](crate::Law::ln_pdf) and then its gradient give for each element,
/// from one set-up.
///
/// # Errors
/// Fails for a gamma distribution, or if an argument is invalid or has the wrong length.
pub fn ln_pdf_with_gradient<T: Float>(
    law: crate::Law<T>,
    x: crate::Param<T>,
    out: &mut [[T; 6]],
) -> Result<()> {
    law.ln_pdf_with_gradient(x, out)
}
