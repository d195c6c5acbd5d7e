//! The shaders' algorithms on SIMD lanes. Each file makes the same steps as the file of its name
//! in `shaders/`, mostly under the same names.

pub(crate) mod cells;
pub(crate) mod frame;
pub(crate) mod gamma;
pub(crate) mod generator;
pub(crate) mod math;
mod multiply;
pub(crate) mod philox;
pub(crate) mod proposals;
pub(crate) mod random;
pub(crate) mod regions;
pub(crate) mod truncated_normal;
mod wide;
