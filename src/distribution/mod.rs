//! [`TruncatedNormal`], and its distribution functions.
//!
//! The textbook forms subtract normal CDFs, which cancel in a tail and on a narrow interval. These
//! measure everything from the mode instead, as sums of positive terms.

mod functions;
mod integrals;
mod moments;
mod quantile;
pub(crate) mod shape;
mod truncated_normal;

pub use truncated_normal::TruncatedNormal;
