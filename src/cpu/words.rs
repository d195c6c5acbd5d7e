//! The random words of many elements at once: their own Philox blocks, and their half blocks.

use std::hint::black_box;

use fearless_simd::prelude::*;

use super::tile::{PerVector, Tile};
use crate::Options;
use crate::simd::{Real, Vector, Word, Words, outlined};
use crate::twin::philox::Counter;

/// How many vectors of Philox blocks are made together. More would not fit in AVX2's registers.
const INTERLEAVED: usize = 2;

/// Fills `blocks` with each element's own Philox block. `base` is the low word of the index at
/// position 0.
#[inline(always)]
pub(super) fn own_blocks<V: Vector>(
    isa: V::Isa,
    counter: Counter,
    base: u32,
    tile: Tile<V::Real>,
    blocks: &mut PerVector<[Words<V>; 4]>,
) {
    let keys = &counter.keys::<V>(isa);
    let groups = tile.vectors::<V>().len().div_ceil(INTERLEAVED);
    for (group, blocks) in blocks.as_chunks_mut().0.iter_mut().enumerate().take(groups) {
        let mut indices = [Words::<V>::splat(isa, 0); INTERLEAVED];
        for (v, index) in (group * INTERLEAVED..).zip(&mut indices) {
            *index = tile.positions_of(isa, v) + u64::from(base);
        }
        *blocks = counter.words(keys, indices);
    }
}

/// A buffer of half blocks: each element's two words of the Philox block that it shares with its
/// neighbour.
#[derive(Default)]
pub(super) struct HalfBlocks<W>([Vec<W>; 2]);

impl<W: Copy + Default> HalfBlocks<W> {
    /// Makes the half blocks of at least `len` elements, starting at the offset in `options`.
    #[inline(always)]
    pub fn make<V: Vector<Real: Real<Bits = W>>>(
        &mut self,
        isa: V::Isa,
        options: Options,
        len: usize,
    ) -> [&[W]; 2] {
        let counter = Counter::new(options.seed, options.stream, options.offset);
        let (even, odd) = (options.offset as u32 & !1, options.offset as usize % 2);
        let [xs, ys] = &mut self.0;
        xs.resize((odd + len).next_multiple_of(2 * INTERLEAVED * V::LEN), W::default());
        ys.resize(xs.len(), W::default());
        outlined!(isa, shared_blocks::<V>(isa, counter, even, [xs, ys]));
        [&xs[odd..], &ys[odd..]]
    }
}

/// Fills `xs` and `ys` with the half blocks of consecutive elements from the even index `first`.
#[inline(always)]
fn shared_blocks<V: Vector>(
    isa: V::Isa,
    counter: Counter,
    first: u32,
    [xs, ys]: [&mut [Word<V::Real>]; 2],
) {
    // The even indices, with the middle two quarters exchanged, which `interleave_halves` puts
    // right.
    let quarter = V::LEN / 4;
    let evens = V::Bits::from_fn(
        isa,
        #[inline(always)]
        |lane| V::Real::word(2 * ([0, 2, 1, 3][lane / quarter] * quarter + lane % quarter) as u64),
    );
    let mut next = Words::<V>(evens) + u64::from(first);
    // Hidden from the compiler, the keys are read from memory, and not made again in each pass.
    let keys = counter.keys::<V>(isa);
    let keys = black_box(&keys);
    let group = 2 * INTERLEAVED * V::LEN;
    for (xs, ys) in xs.chunks_exact_mut(group).zip(ys.chunks_exact_mut(group)) {
        let mut indices = [next; INTERLEAVED];
        for index in &mut indices {
            (*index, next) = (next, next + 2 * V::LEN as u64);
        }
        for (n, [a, b, c, d]) in counter.of_pairs().words(keys, indices).into_iter().enumerate() {
            let (x, y) = (a.interleave_halves(c), b.interleave_halves(d));
            for (v, (x, y)) in (2 * n..).zip(x.into_iter().zip(y)) {
                x.0.store_slice(&mut xs[v * V::LEN..][..V::LEN]);
                y.0.store_slice(&mut ys[v * V::LEN..][..V::LEN]);
            }
        }
    }
}
