//! A tile: the elements that go through the stages of an attempt together.

use fearless_simd::prelude::*;

use super::lanes::{Mask, Real, Reals, Vector, Word, Words};

/// Small enough that the stages' results stay in the first-level cache, beside the table.
pub(super) const TILE: usize = 128;
/// The vectors in a tile, at the fewest lanes.
pub(super) const TILE_VECTORS: usize = TILE / 4;

/// Up to [`TILE`] elements, side by side. What lies beyond the last means nothing.
pub(super) struct Tile<'a, T: Real> {
    pub columns: [&'a [T; TILE]; 4],
    /// Each element's half of the block that it shares with its neighbour.
    pub leads: [&'a [Word<T>; TILE]; 2],
    /// Where they are in their block.
    pub positions: &'a [u16],
}

impl<T: Real> Tile<'_, T> {
    #[inline(always)]
    pub fn vectors<V: Vector>(&self) -> usize {
        self.positions.len().div_ceil(V::LEN).min(TILE / V::LEN)
    }

    /// The parameters of vector `v`.
    #[inline(always)]
    pub fn law<V: Vector<Real = T>>(&self, isa: V::Isa, v: usize) -> [Reals<V>; 4] {
        let mut law = [Reals::splat(isa, 0.0); 4];
        for (lanes, column) in law.iter_mut().zip(self.columns) {
            *lanes = Reals(V::from_slice(isa, &column[v * V::LEN..][..V::LEN]));
        }
        law
    }

    #[inline(always)]
    pub fn lead<V: Vector<Real = T>>(&self, isa: V::Isa, v: usize) -> [Words<V>; 2] {
        let [x, y] = [&self.leads[0][v * V::LEN..], &self.leads[1][v * V::LEN..]];
        [
            Words(V::Bits::from_slice(isa, &x[..V::LEN])),
            Words(V::Bits::from_slice(isa, &y[..V::LEN])),
        ]
    }
}

/// One bit for each element of a tile, set a vector at a time.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags([u8; TILE_VECTORS]);

impl Flags {
    #[inline(always)]
    pub fn set<V: Vector>(&mut self, v: usize, mask: Mask<V>) {
        self.0[v] = mask.to_bitmask() as u8;
    }

    #[inline(always)]
    pub fn bits<V: Vector>(&self) -> u128 {
        let mut bytes = [0; 16];
        for (i, byte) in bytes.iter_mut().enumerate() {
            *byte = if V::LEN == 8 { self.0[i] } else { self.0[2 * i] | self.0[2 * i + 1] << 4 };
        }
        u128::from_le_bytes(bytes)
    }
}

/// What a pass made of a tile, as a bit for each element.
pub(super) struct Outcome {
    /// Its draw has been stored.
    pub done: u128,
    /// It belongs to another kind of pass.
    pub elsewhere: u128,
}
