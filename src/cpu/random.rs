//! From Philox's words to the variates that an attempt needs.

use super::lanes::{Reals, Vector, Words};
use super::math::{log, quarter_sine};

/// One block of words, and what an attempt takes from it. No bit serves two purposes.
#[derive(Clone, Copy)]
pub(super) struct Random<V: Vector>(pub [Words<V>; 4]);

impl<V: Vector> Random<V> {
    /// Picks a cell, a sign or a part of the envelope.
    #[inline(always)]
    pub fn choice(&self) -> Words<V> {
        self.0[0]
    }

    /// Where the candidate falls, in (0, 1].
    #[inline(always)]
    pub fn position(&self) -> Reals<V> {
        fraction(self.0[1], self.0[3])
    }

    /// 1 - position, formed from the bits so that it is accurate when small.
    #[inline(always)]
    pub fn complement(&self) -> Reals<V> {
        let (coarse, fine) = fraction_parts(self.0[1], self.0[3]);
        (coarse.constant(1.0 - coarse_unit::<V>()) - coarse)
            + (fine.constant(coarse_unit::<V>()) - fine)
    }

    /// How far up the envelope the candidate lies, in (0, 1].
    #[inline(always)]
    pub fn height(&self) -> Reals<V> {
        fraction(self.0[2], self.0[3] >> (V::WIDTH / 2))
    }

    /// The height, less at most 2^-24.
    #[inline(always)]
    pub fn rough_height(&self) -> Reals<V> {
        fraction_parts(self.0[2], self.0[3]).0
    }
}

/// The bits of `word` and the low half of `extra` as a fraction, with the last bit set.
/// The least result is 2^-48 in `f32` and 2^-96 in `f64`, and the greatest rounds to 1.
#[inline(always)]
pub(super) fn fraction<V: Vector>(word: Words<V>, extra: Words<V>) -> Reals<V> {
    let (coarse, fine) = fraction_parts(word, extra);
    coarse + fine
}

#[inline(always)]
fn coarse_unit<V: Vector>() -> f64 {
    1.0 / (1_u64 << (V::WIDTH / 4 * 3)) as f64
}

/// Two exact parts: a multiple of [`coarse_unit`], and the rest.
#[inline(always)]
fn fraction_parts<V: Vector>(word: Words<V>, extra: Words<V>) -> (Reals<V>, Reals<V>) {
    let (quarter, half, unit) = (V::WIDTH / 4, V::WIDTH / 2, coarse_unit::<V>());
    let fine = ((word & ((1 << quarter) - 1)) << half) | (extra & ((1 << half) - 1)) | 1;
    ((word >> quarter).whole() * unit, fine.whole() * (unit * unit))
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
    -log(random.complement() + random.position() * rest, -random.position() * mass)
}

/// A standard exponential with no cut.
#[inline(always)]
pub(super) fn whole_exponential<V: Vector>(random: &Random<V>) -> Reals<V> {
    -log(random.complement(), -random.position())
}

/// |N(0, 1)| by Box and Muller's transform of an exponential and a uniform.
#[inline(always)]
pub(super) fn half_normal<V: Vector>(exponential: Reals<V>, angle: Reals<V>) -> Reals<V> {
    (exponential * 2.0).sqrt() * quarter_sine(angle)
}
