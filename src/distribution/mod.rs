//! [`TruncatedNormal`], and its distribution functions.
//!
//! The textbook forms subtract normal CDFs, which cancel in a tail and on a narrow interval. These
//! measure everything from the mode instead, as sums of positive terms. They serve the whole
//! range of floats, one value at a time, and so they also judge the lanes and the shaders.

mod derivatives;
mod draw;
mod fit;
mod functions;
mod higher_moments;
mod integrals;
mod moments;
mod prepared;
mod quantile;
pub(crate) mod shape;
mod truncated_normal;

pub(crate) use prepared::Prepared;
pub use truncated_normal::TruncatedNormal;
