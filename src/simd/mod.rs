//! The vector types that the twins are written over.

mod dispatch;
mod lanes;
mod precision;

pub(crate) use dispatch::{apart, call, dispatch, name};
pub(crate) use lanes::{Doubles, Reals, Truths, Words};
pub(crate) use precision::{Floats, Mask, Real, Vector, Word};
