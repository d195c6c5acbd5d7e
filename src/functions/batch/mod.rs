//! The distribution functions and their derivatives for a batch: the twins' code on SIMD lanes and
//! threads, and the scalar code for the few elements that are too extreme for that.

mod chained;
mod definitions;
mod elements;
mod methods;
mod profile;
mod tiles;
