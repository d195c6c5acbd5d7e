//! The buffers that carry a chunk of host data to the device and back.

use wgpu::BufferUsages as Usage;

use super::device::{buffer, guarded};
use super::kernel::{BatchWords, StatusWords};
use crate::Result;

pub(super) const STATUS_SIZE: usize = size_of::<StatusWords>();

/// The buffers for one chunk.
pub(super) struct Slot {
    pub capacity: usize,
    pub status: wgpu::Buffer,
    pub batch: wgpu::Buffer,
    pub draws: wgpu::Buffer,
    /// The status, then the draws.
    pub readback: wgpu::Buffer,
    /// Made when a parameter first comes as an array.
    pub arrays: [Option<wgpu::Buffer>; 4],
    /// How many chunks it has carried.
    pub ticket: u32,
}

impl Slot {
    pub fn new(device: &wgpu::Device, capacity: usize) -> Result<Slot> {
        guarded(device, || Slot {
            capacity,
            status: buffer(device, STATUS_SIZE, Usage::STORAGE | Usage::COPY_SRC),
            batch: buffer(device, size_of::<BatchWords>(), Usage::UNIFORM),
            draws: buffer(device, 4 * capacity, Usage::STORAGE | Usage::COPY_SRC),
            readback: buffer(device, STATUS_SIZE + 4 * capacity, Usage::MAP_READ),
            arrays: Default::default(),
            ticket: 0,
        })
    }
}
