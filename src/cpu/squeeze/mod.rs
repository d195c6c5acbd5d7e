//! Shortcuts to the commonest outcome of `auto`'s first attempt: a point that its first two words
//! put strictly inside the bounds and well under the density.
//!
//! A lane that a squeeze accepts has the value that the full attempt would accept. It says nothing
//! about the others. There is no twin: a GPU's exponential costs less than this would save.
//!
//! Each stage is a short loop of its own, so that the processor overlaps its iterations.

mod cells;
mod exponential;
mod stages;

pub(super) use cells::CellSqueeze;
pub(super) use exponential::ExponentialSqueeze;
use fearless_simd::prelude::*;
pub(super) use stages::Squeeze;

use super::tile::TILE;
use crate::batch::Batch;
use crate::simd::Vector;
use crate::twin::frame::frame;
use crate::twin::regions::auto_takes_cells;

/// Guesses which squeeze serves more of `block`, from its first elements. No draw depends on it.
#[inline(always)]
pub(super) fn mostly_takes_cells<V: Vector>(isa: V::Isa, block: &Batch<V::Real>) -> bool {
    let (vectors, mut takers) = (block.len.min(TILE) / V::LEN, 0);
    for v in 0..vectors {
        takers +=
            auto_takes_cells(&frame(block.lanes::<V>(isa, v))).to_bitmask().count_ones() as usize;
    }
    2 * takers >= vectors * V::LEN
}
