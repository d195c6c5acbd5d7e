//! The vector types that the twins are written over.

mod dispatch;
mod lanes;
mod precision;

#[cfg(feature = "unstable")]
pub(crate) use dispatch::levels;
pub(crate) use dispatch::{apart, call, dispatch, name, narrow};
pub(crate) use lanes::{Doubles, Reals, Truths, Words};
pub(crate) use precision::{Floats, MOST_LANES, Mask, Real, Vector, Word};
