//! Philox4x32-10 on sixteen counters at once.

use fearless_simd::prelude::*;
use fearless_simd::{u32x16, u64x8};

use super::lanes::{Vector, Words};
use crate::constants::{PHILOX_BUMP_0, PHILOX_BUMP_1, PHILOX_MULTIPLIER_0, PHILOX_MULTIPLIER_1};

const LOW: u64 = u32::MAX as u64;

/// Ten rounds on the low half of each lane. A product then needs no shuffle, and what is left in
/// the high halves never reaches a low one.
#[inline(always)]
fn rounds<S: Simd>(mut words: [u64x8<S>; 4], mut key: [u32; 2]) -> [u64x8<S>; 4] {
    for _ in 0..10 {
        let first = (words[0] & LOW) * u64::from(PHILOX_MULTIPLIER_0);
        let second = (words[2] & LOW) * u64::from(PHILOX_MULTIPLIER_1);
        words = [
            (second >> 32) ^ (words[1] ^ u64::from(key[0])),
            second,
            (first >> 32) ^ (words[3] ^ u64::from(key[1])),
            first,
        ];
        key = [key[0].wrapping_add(PHILOX_BUMP_0), key[1].wrapping_add(PHILOX_BUMP_1)];
    }
    words
}

#[inline(always)]
pub(super) fn philox<S: Simd>(counter: [u32x16<S>; 4], key: [u32; 2]) -> [u32x16<S>; 4] {
    let [a, b, c, d] = counter;
    let pairs: [u64x8<S>; 4] = [a.bitcast(), b.bitcast(), c.bitcast(), d.bitcast()];
    let low = rounds(pairs, key);
    let high = rounds([pairs[0] >> 32, pairs[1] >> 32, pairs[2] >> 32, pairs[3] >> 32], key);
    let mut words = counter;
    for i in 0..4 {
        words[i] = ((low[i] & LOW) | (high[i] << 32)).bitcast();
    }
    words
}

/// A seed, and the words of a counter that neighbouring elements share: all but the first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counter {
    pub seed: u64,
    pub index_high: u32,
    pub stream: u32,
    /// How many blocks each element has used.
    pub block: u32,
}

impl Counter {
    pub fn new(seed: u64, stream: u32, index: u64) -> Counter {
        Counter { seed, index_high: (index >> 32) as u32, stream, block: 0 }
    }

    /// Four words for each element, given the low 32 bits of its index.
    ///
    /// An `f64` lane holds the words of `f32` in its high half, so the two precisions draw nearly
    /// the same values. Its low half comes from the counter with the index's top bit set.
    #[inline(always)]
    pub fn words<V: Vector>(self, index_low: Words<V>) -> [Words<V>; 4] {
        let both = |word: u32| u64::from(word) << 32 | u64::from(word);
        let (first, refined) =
            if V::IS_F32 { (index_low, 0) } else { (index_low | (index_low << 32), 1 << 31) };
        let counter = [
            V::to_u32s(first.0),
            V::to_u32s(first.constant(both(self.index_high) | refined).0),
            V::to_u32s(first.constant(both(self.stream)).0),
            V::to_u32s(first.constant(both(self.block)).0),
        ];
        let [a, b, c, d] = philox(counter, [self.seed as u32, (self.seed >> 32) as u32]);
        [
            Words(V::from_u32s(a)),
            Words(V::from_u32s(b)),
            Words(V::from_u32s(c)),
            Words(V::from_u32s(d)),
        ]
    }
}
