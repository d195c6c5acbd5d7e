//! A tile: the elements that go through the stages of an attempt together.

use std::ops::Range;

use fearless_simd::prelude::*;

use crate::simd::{MOST_LANES, Mask, Real, Reals, Vector, Word, Words};

/// The most elements in a block, whose retries are packed into tiles together. Positions within a
/// block fit 16 bits.
pub(super) const BLOCK: usize = 8192;
/// The most elements in a tile: few enough that the stages' results stay in the first-level cache,
/// beside the table.
pub(super) const TILE: usize = 128;
/// A tile's length is a multiple of this, which is a whole number of vectors of any width.
pub(super) const GROUP: usize = MOST_LANES;

/// A value for each vector of a tile, at the fewest lanes.
pub(super) type PerVector<E> = [E; TILE / 4];

#[inline(always)]
pub(super) fn per_vector<E: Copy>(value: E) -> PerVector<E> {
    [value; _]
}

/// Up to [`TILE`] elements, side by side. What lies beyond the last means nothing.
///
/// A loop takes a tile by value, so as to keep its pointers in registers.
#[derive(Clone, Copy)]
pub(super) struct Tile<'a, T: Real> {
    pub columns: [&'a [T; TILE]; 4],
    /// Each element's half block: the two random words that start its first attempt.
    pub half_blocks: [&'a [Word<T>; TILE]; 2],
    /// Each element's position in its block of elements.
    pub positions: &'a [u16; TILE],
    pub len: usize,
}

impl<T: Real> Tile<'_, T> {
    /// The indices of the tile's vectors.
    #[inline(always)]
    pub fn vectors<V: Vector>(&self) -> Range<usize> {
        0..self.len.min(TILE) / V::LEN
    }

    /// The parameters of vector `v`.
    #[inline(always)]
    pub fn law<V: Vector<Real = T>>(&self, isa: V::Isa, v: usize) -> [Reals<V>; 4] {
        let mut law = [Reals::splat(isa, 0.0); 4];
        for (lanes, column) in law.iter_mut().zip(self.columns) {
            *lanes = Reals::load(isa, column, v);
        }
        law
    }

    #[inline(always)]
    pub fn half_block<V: Vector<Real = T>>(&self, isa: V::Isa, v: usize) -> [Words<V>; 2] {
        [Words::load(isa, self.half_blocks[0], v), Words::load(isa, self.half_blocks[1], v)]
    }

    #[inline(always)]
    pub fn positions_of<V: Vector>(&self, isa: V::Isa, v: usize) -> Words<V> {
        let mut positions = [0; MOST_LANES];
        positions[..V::LEN].copy_from_slice(&self.positions[v * V::LEN..][..V::LEN]);
        Words(V::from_u16s(isa, &positions))
    }
}

/// The elements of a tile whose draws are not final.
#[derive(Default)]
pub(super) struct Outcome {
    /// Rejected, or left undecided by a squeeze.
    pub unaccepted: Flags,
    /// Not ordinary: invalid, extreme or a point mass.
    pub unusual: Flags,
}

/// One bit for each element of a tile. Each vector has whole bytes to itself.
#[derive(Default, PartialEq)]
pub(super) struct Flags(PerVector<u8>);

impl Flags {
    #[inline(always)]
    pub fn set<V: Vector>(&mut self, v: usize, mask: Mask<V>) {
        let bytes = self.bytes_of::<V>(v);
        bytes.copy_from_slice(&mask.to_bitmask().to_le_bytes()[..bytes.len()]);
    }

    #[inline(always)]
    pub fn clear<V: Vector>(&mut self, v: usize, mask: Mask<V>) {
        for (byte, bits) in self.bytes_of::<V>(v).iter_mut().zip(mask.to_bitmask().to_le_bytes()) {
            *byte &= !bits;
        }
    }

    /// The bits of `len` elements from `start`. Both are multiples of 8.
    #[inline(always)]
    pub fn bits<V: Vector>(&self, start: usize, len: usize) -> u64 {
        let mut bytes = [0; 8];
        for (byte, n) in bytes[..len / 8].iter_mut().zip(start / 8..) {
            *byte = if V::LEN == 4 { self.0[2 * n] | self.0[2 * n + 1] << 4 } else { self.0[n] };
        }
        u64::from_le_bytes(bytes)
    }

    #[inline(always)]
    fn bytes_of<V: Vector>(&mut self, v: usize) -> &mut [u8] {
        let len = V::LEN.div_ceil(8);
        &mut self.0[v * len..][..len]
    }
}
