//! From Philox's words to the variates that an attempt needs.

use super::lanes::{Reals, Vector, Words};
use super::math::{log, quarter_sine};

/// What one attempt takes from one block of words. No bit serves two purposes.
#[derive(Clone, Copy)]
pub(super) struct Random<V: Vector> {
    /// Picks a cell, a sign or a part of the envelope.
    pub choice: Words<V>,
    /// Where the candidate falls, in (0, 1].
    pub position: Reals<V>,
    /// 1 - position, formed from the bits so that it is accurate when small.
    pub complement: Reals<V>,
    /// How far up the envelope the candidate lies, in (0, 1].
    pub height: Reals<V>,
}

/// The bits of `word` and the low half of `extra` as a fraction, with the last bit set.
/// The least result is 2^-48 in `f32` and 2^-96 in `f64`, and the greatest rounds to 1.
#[inline(always)]
pub(super) fn fraction<V: Vector>(word: Words<V>, extra: Words<V>) -> Reals<V> {
    let (quarter, half) = (V::WIDTH / 4, V::WIDTH / 2);
    let unit = 1.0 / (1_u64 << (3 * quarter)) as f64;
    let fine = ((word & ((1 << quarter) - 1)) << half) | (extra & ((1 << half) - 1)) | 1;
    (word >> quarter).whole() * unit + fine.whole() * (unit * unit)
}

#[inline(always)]
pub(super) fn random<V: Vector>(words: [Words<V>; 4]) -> Random<V> {
    let [choice, position, height, extra] = words;
    Random {
        choice,
        position: fraction(position, extra),
        complement: fraction(!position, !extra),
        height: fraction(height, extra >> (V::WIDTH / 2)),
    }
}

/// `magnitude`, negated where the top bit of `word` is set.
#[inline(always)]
pub(super) fn signed<V: Vector>(magnitude: Reals<V>, word: Words<V>) -> Reals<V> {
    (magnitude.bits() ^ (word & (1 << (V::WIDTH - 1)))).float()
}

/// A standard exponential cut off where its CDF reaches `mass`, by inversion; `rest` is 1 - mass.
#[inline(always)]
pub(super) fn exponential<V: Vector>(
    random: &Random<V>,
    mass: Reals<V>,
    rest: Reals<V>,
) -> Reals<V> {
    -log(random.complement + random.position * rest, -random.position * mass)
}

/// A standard exponential with no cut.
#[inline(always)]
pub(super) fn whole_exponential<V: Vector>(random: &Random<V>) -> Reals<V> {
    -log(random.complement, -random.position)
}

/// |N(0, 1)| by Box and Muller's transform of an exponential and a uniform.
#[inline(always)]
pub(super) fn half_normal<V: Vector>(exponential: Reals<V>, angle: Reals<V>) -> Reals<V> {
    (exponential * 2.0).sqrt() * quarter_sine(angle)
}
