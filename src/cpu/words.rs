//! Philox blocks for many elements.

use fearless_simd::prelude::*;

use super::lanes::{Real, Vector, Word, Words};
use super::philox::Counter;
use super::tile::{TILE, TILE_VECTORS};

/// Vectors of blocks that are made together.
const INTERLEAVED: usize = 4;

/// Each element's own block, given the low word of the first index and their positions from there.
#[inline(always)]
pub(super) fn own_blocks<V: Vector>(
    isa: V::Isa,
    counter: Counter,
    base: u32,
    positions: &[u16],
    blocks: &mut [[Words<V>; 4]; TILE_VECTORS],
) {
    let mut indices = [V::Real::word(0); TILE];
    for (index, &position) in indices.iter_mut().zip(positions) {
        *index = V::Real::word(base.wrapping_add(position.into()).into());
    }
    let groups =
        blocks.as_chunks_mut().0.iter_mut().zip(indices.chunks_exact(INTERLEAVED * V::LEN));
    for (blocks, indices) in groups.take(positions.len().div_ceil(INTERLEAVED * V::LEN)) {
        let mut lanes = [Words::<V>::splat(isa, 0); INTERLEAVED];
        for (lanes, indices) in lanes.iter_mut().zip(indices.chunks_exact(V::LEN)) {
            *lanes = Words(V::Bits::from_slice(isa, indices));
        }
        *blocks = counter.words(lanes);
    }
}

/// Fills `leads` with the half blocks of consecutive elements from the even index `first`.
/// Their length is a multiple of [`TILE`].
#[inline(always)]
pub(super) fn shared_blocks<V: Vector>(
    isa: V::Isa,
    counter: Counter,
    first: u32,
    [xs, ys]: [&mut [Word<V::Real>]; 2],
) {
    let evens = V::Bits::from_fn(
        isa,
        #[inline(always)]
        |lane| V::Real::word(2 * lane as u64),
    );
    let mut next = Words::<V>(evens) + u64::from(first);
    let group = 2 * INTERLEAVED * V::LEN;
    for (xs, ys) in xs.chunks_exact_mut(group).zip(ys.chunks_exact_mut(group)) {
        let mut indices = [next; INTERLEAVED];
        for index in &mut indices {
            (*index, next) = (next, next + 2 * V::LEN as u64);
        }
        for (n, [a, b, c, d]) in counter.of_pairs().words(indices).into_iter().enumerate() {
            for (half, (x, y)) in a.interleave(c).into_iter().zip(b.interleave(d)).enumerate() {
                let start = (2 * n + half) * V::LEN;
                x.0.store_slice(&mut xs[start..][..V::LEN]);
                y.0.store_slice(&mut ys[start..][..V::LEN]);
            }
        }
    }
}
