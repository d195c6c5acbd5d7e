//! The random number generator, Philox4x32-10, on a vector of counters.

use fearless_simd::prelude::*;

use super::multiply::{multiply_high, swapped};
use crate::constants::{
    PAIR_FLAG, PHILOX_BUMP_0, PHILOX_BUMP_1, PHILOX_MULTIPLIER_0, PHILOX_MULTIPLIER_1,
};
use crate::simd::{Vector, Words, operation};

type RoundKeys<V> = [[<V as Vector>::U32s; 2]; 10];

#[inline(always)]
pub(crate) fn round_keys<V: Vector>(isa: V::Isa, mut key: [u32; 2]) -> RoundKeys<V> {
    let mut keys = [[V::U32s::splat(isa, 0); 2]; 10];
    for slot in &mut keys {
        *slot = [
            operation!(V, isa, V::U32s::splat(isa, key[0])),
            operation!(V, isa, V::U32s::splat(isa, key[1])),
        ];
        key = [key[0].wrapping_add(PHILOX_BUMP_0), key[1].wrapping_add(PHILOX_BUMP_1)];
    }
    keys
}

/// The round keys where each lane has a key of its own. Each round swaps the lanes, so the
/// keys are swapped with them.
#[cfg(feature = "unstable")]
#[inline(always)]
fn own_round_keys<V: Vector>(mut key: [V::U32s; 2]) -> RoundKeys<V> {
    let mut keys = [key; 10];
    for slot in &mut keys {
        *slot = [swapped::<V>(key[0]), swapped::<V>(key[1])];
        key = [slot[0] + PHILOX_BUMP_0, slot[1] + PHILOX_BUMP_1];
    }
    keys
}

/// Words 1 and 3 come in swapped relative to words 0 and 2, and go out swapped too.
#[inline(always)]
fn philox_round<V: Vector>([a, b, c, d]: [V::U32s; 4], key: &[V::U32s; 2]) -> [V::U32s; 4] {
    let isa = a.token();
    let high_c = multiply_high::<V>(c, PHILOX_MULTIPLIER_1);
    let high_a = multiply_high::<V>(a, PHILOX_MULTIPLIER_0);
    [
        operation!(V, isa, high_c ^ (b ^ key[0])),
        operation!(V, isa, c * PHILOX_MULTIPLIER_1),
        operation!(V, isa, high_a ^ (d ^ key[1])),
        operation!(V, isa, a * PHILOX_MULTIPLIER_0),
    ]
}

/// `N` vectors of blocks, whose rounds are interleaved to hide the latency of their products.
#[inline(always)]
pub(crate) fn philox<V: Vector, const N: usize>(
    mut blocks: [[V::U32s; 4]; N],
    keys: &RoundKeys<V>,
) -> [[V::U32s; 4]; N] {
    macro_rules! each_block {
        (|$words:pat_param| $next:expr) => {
            for block in &mut blocks {
                let $words = *block;
                *block = $next;
            }
        };
    }
    // Written out, so that the compiler can drop the early products that all lanes share.
    macro_rules! rounds {
        ($($number:literal)*) => { $(each_block!(|words| philox_round::<V>(words, &keys[$number]));)* };
    }
    each_block!(|[a, b, c, d]| [a, swapped::<V>(b), c, swapped::<V>(d)]);
    rounds!(0 1 2 3 4 5 6 7 8 9);
    // An even number of swaps has put words 0 and 2 back in order.
    each_block!(|[a, b, c, d]| [a, swapped::<V>(b), c, swapped::<V>(d)]);
    blocks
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

    /// The counter of the blocks that pairs of elements share, at the even one's index.
    pub fn of_pairs(self) -> Counter {
        Counter { index_high: self.index_high | PAIR_FLAG, ..self }
    }

    /// The seed's round keys.
    #[inline(always)]
    pub fn keys<V: Vector>(self, isa: V::Isa) -> RoundKeys<V> {
        keys_of::<V>(isa, self.seed)
    }

    /// Four words for each element, given [`keys`](Self::keys) and the low 32 bits of its index.
    ///
    /// An `f64` lane takes its high half from the block that `f32` would use, and its low half
    /// from the counter with the index's top bit set.
    #[inline(always)]
    pub fn words<V: Vector, const N: usize>(
        self,
        keys: &RoundKeys<V>,
        index_low: [Words<V>; N],
    ) -> [[Words<V>; 4]; N] {
        let isa = index_low[0].0.token();
        let both = |word: u32| u64::from(word) << 32 | u64::from(word);
        let mut words = [[
            index_low[0],
            Words::splat(isa, both(self.index_high) | refinement::<V>()),
            Words::splat(isa, both(self.stream)),
            Words::splat(isa, both(self.block)),
        ]; N];
        for n in 0..N {
            words[n][0] = doubled(index_low[n]);
        }
        blocks(keys, words)
    }
}

/// A word of a counter, for each of the blocks that a lane takes.
#[inline(always)]
fn doubled<V: Vector>(word: Words<V>) -> Words<V> {
    if V::IS_F32 { word } else { word | (word << 32) }
}

/// What [`Counter::words`] gives, where each lane has a whole counter of its own.
#[inline(always)]
pub(crate) fn words_at<V: Vector, const N: usize>(
    seed: u64,
    counters: [[Words<V>; 4]; N],
) -> [[Words<V>; 4]; N] {
    under_keys(&keys_of::<V>(counters[0][0].0.token(), seed), counters)
}

/// What [`words_at`] gives, where each lane also has a seed of its own, as (low, high).
#[cfg(feature = "unstable")]
#[inline(always)]
pub(crate) fn seeded_words<V: Vector>(
    [low, high]: [Words<V>; 2],
    counter: [Words<V>; 4],
) -> [Words<V>; 4] {
    let key = [V::to_u32s(doubled(low).0), V::to_u32s(doubled(high).0)];
    under_keys(&own_round_keys::<V>(key), [counter])[0]
}

#[inline(always)]
fn keys_of<V: Vector>(isa: V::Isa, seed: u64) -> RoundKeys<V> {
    round_keys::<V>(isa, [seed as u32, (seed >> 32) as u32])
}

#[inline(always)]
fn under_keys<V: Vector, const N: usize>(
    keys: &RoundKeys<V>,
    mut counters: [[Words<V>; 4]; N],
) -> [[Words<V>; 4]; N] {
    for counter in &mut counters {
        let [low, high, stream, block] = *counter;
        *counter =
            [doubled(low), doubled(high) | refinement::<V>(), doubled(stream), doubled(block)];
    }
    blocks(keys, counters)
}

/// The top bit of the index, placed so that only the low half of an `f64` lane's counter has it.
#[inline(always)]
fn refinement<V: Vector>() -> u64 {
    if V::IS_F32 { 0 } else { 1 << 31 }
}

/// The Philox blocks of these counters.
#[inline(always)]
fn blocks<V: Vector, const N: usize>(
    keys: &RoundKeys<V>,
    mut words: [[Words<V>; 4]; N],
) -> [[Words<V>; 4]; N] {
    let isa = words[0][0].0.token();
    let mut blocks = [[V::U32s::splat(isa, 0); 4]; N];
    for n in 0..N {
        for k in 0..4 {
            blocks[n][k] = V::to_u32s(words[n][k].0);
        }
    }
    let blocks = philox::<V, N>(blocks, keys);
    for n in 0..N {
        for k in 0..4 {
            words[n][k] = Words(V::from_u32s(blocks[n][k]));
        }
    }
    words
}

/// An element's half block: the first two words of the shared block if its index is even, and
/// otherwise the last two.
#[inline(always)]
pub(crate) fn half_for<V: Vector>(index: Words<V>, [a, b, c, d]: [Words<V>; 4]) -> [Words<V>; 2] {
    let is_even = (index & 1).eq(0);
    [c.unless(is_even, a), d.unless(is_even, b)]
}
