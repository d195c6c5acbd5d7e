//! What differs between a native process, which can wait for its device, and a browser, which cannot.

#[cfg_attr(target_family = "wasm", path = "browser.rs")]
#[cfg_attr(not(target_family = "wasm"), path = "native.rs")]
mod this;

pub(crate) use this::*;

use crate::Error;

const FAULTS: [wgpu::ErrorFilter; 3] =
    [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal, wgpu::ErrorFilter::OutOfMemory];

fn refusal(error: &wgpu::Error) -> Error {
    Error::Device(error.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
}
