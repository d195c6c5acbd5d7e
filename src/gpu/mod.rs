//! Sampling on the device: in your command encoder with a [`Step`], or in your own shader with the
//! [`Library`].
//!
#![doc = include_str!("../../docs/embedding.md")]

mod adapter;
mod context;
pub(crate) mod device;
mod dispatch;
pub(crate) mod kernel;
mod library;
pub(crate) mod readback;
mod slot;
mod step;
#[cfg(test)]
mod tests;
pub(crate) mod transfer;

pub(crate) use adapter::Lazy;
pub use adapter::adapters;
pub(crate) use device::is_hardware;
pub use library::{Library, Table};
pub use step::{Status, Step};
