//! What differs between a native process, which can wait for its device, and a browser, which cannot.

#[cfg_attr(target_family = "wasm", path = "browser.rs")]
#[cfg_attr(not(target_family = "wasm"), path = "native.rs")]
mod this;

// It compiles natively too, so clippy reads it without a build for wasm.
#[cfg(all(clippy, test))]
#[allow(dead_code, reason = "it is only linted")]
mod browser;

pub(crate) use this::*;

use crate::Error;

const FAULTS: [wgpu::ErrorFilter; 3] =
    [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal, wgpu::ErrorFilter::OutOfMemory];

fn refusal(error: &wgpu::Error) -> Error {
    Error::Device(error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}
