//! The set-up that the distribution functions share: a law measured from its mode. Lengths are in
//! sds, and the density is scaled to 1 at the mode.

use std::f64::consts::TAU;

use fearless_simd::prelude::*;

use super::math::exp;
use super::mills::{centred_means, mills};
use crate::simd::{Doubles, Truths};

/// An ordinary law's `a` is below this, its sd is within a factor of `LIMIT` of 1, and its width is
/// at least 1 / `LIMIT`.
pub(crate) const FARTHEST: f64 = (1_u64 << 30) as f64;
const LIMIT: f64 = FARTHEST * FARTHEST * FARTHEST;
/// Standardised bounds are held within this, which is as good as infinite.
const OPEN: f64 = (1_u64 << 40) as f64;

/// A density whose log has fallen further than this is taken as 0...
const DEEPEST: f64 = 600.0;
/// ...and is out of the range of `f64` after this, whatever ordinary factor it has.
const GONE: f64 = 880.0;

/// A standard normal on [a, b], mirrored if need be so that `a` is the bound nearer to the mean.
#[derive(Clone, Copy)]
pub(crate) struct Shape<S: Simd> {
    /// (mean, sd, lower, upper), with the bounds made finite.
    pub law: [Doubles<S>; 4],
    pub per_sd: Doubles<S>,
    pub mode: Doubles<S>,
    pub is_mirrored: Truths<S>,
    pub a: Doubles<S>,
    pub b: Doubles<S>,
    /// b - a and (a + b) / 2, from the parameters, since `a` and `b` may have lost their digits.
    pub width: Doubles<S>,
    pub middle: Doubles<S>,
    /// The ends at `a` and at `b`.
    pub ends: [End<S>; 2],
    /// The mass under the scaled density.
    pub total: Doubles<S>,
    /// Where the law is valid, is not a point mass, and is within the range of this arithmetic.
    pub is_ordinary: Truths<S>,
}

/// A bound, and the normal's tail on its side away from the mean.
#[derive(Clone, Copy)]
pub(crate) struct End<S: Simd> {
    pub density: Doubles<S>,
    /// Where the density was taken as 0, but a multiple of it might not be negligible.
    pub is_faint: Truths<S>,
    pub mills: [Doubles<S>; 3],
}

impl<S: Simd> End<S> {
    /// The mass of the tail.
    #[inline(always)]
    pub fn beyond(&self) -> Doubles<S> {
        self.density * self.mills[0]
    }
}

/// e^-fall, or 0 where that is too small to work with; and where that 0 might change a result.
#[inline(always)]
pub(crate) fn density<S: Simd>(fall: Doubles<S>) -> (Doubles<S>, Truths<S>) {
    let is_deep = fall.gt(DEEPEST);
    (exp(-fall).unless(is_deep, 0.0), is_deep & fall.le(GONE))
}

/// The shape of (mean, sd, lower, upper), which may be any values. Equal bounds are not ordinary,
/// but give a total of 0.
#[inline(always)]
pub(crate) fn shape<S: Simd>(law: [Doubles<S>; 4]) -> Shape<S> {
    let mut shape = Shape::standardised(law);
    shape.measure_end(0);
    shape.measure_end(1);
    shape.add_up();
    shape
}

/// An upper bound on the change in the log density over an interval.
#[inline(always)]
pub(crate) fn steepness<S: Simd>(width: Doubles<S>, middle: Doubles<S>) -> Doubles<S> {
    width * (middle + width)
}

impl<S: Simd> Shape<S> {
    /// A placeholder that is all `zero`.
    #[inline(always)]
    pub fn blank(zero: Doubles<S>) -> Self {
        let nowhere = zero.lt(zero);
        Shape {
            law: [zero; 4],
            per_sd: zero,
            mode: zero,
            is_mirrored: nowhere,
            a: zero,
            b: zero,
            width: zero,
            middle: zero,
            ends: [End { density: zero, is_faint: nowhere, mills: [zero; 3] }; 2],
            total: zero,
            is_ordinary: nowhere,
        }
    }

    /// The first stage of [`shape`], which leaves the ends and the total at 0.
    #[inline(always)]
    pub fn standardised([mean, sd, lower, upper]: [Doubles<S>; 4]) -> Self {
        let is_valid = lower.lt(upper) & mean.abs().le(1e100) & sd.ge(1.0 / LIMIT) & sd.le(LIMIT);
        let (lower, upper, per_sd) = (lower.max(-1e200), upper.min(1e200), sd.constant(1.0) / sd);
        let (from_lower, from_upper) = (lower - mean, mean - upper);
        let a = (from_lower.max(from_upper) * per_sd).max(-OPEN);
        let (width, zero) = (((upper - lower) * per_sd).min(2.0 * OPEN), sd.constant(0.0));
        Shape {
            law: [mean, sd, lower, upper],
            per_sd,
            mode: mean.max(lower).min(upper),
            is_mirrored: from_upper.gt(from_lower),
            a,
            b: (-from_lower.min(from_upper) * per_sd).min(OPEN),
            width,
            middle: ((from_lower - from_upper).abs() * per_sd * 0.5).min(OPEN),
            ends: [End { density: zero, is_faint: zero.lt(zero), mills: [zero; 3] }; 2],
            total: zero,
            is_ordinary: is_valid & a.le(FARTHEST) & width.ge(1.0 / LIMIT),
        }
    }

    /// Fills in `ends[k]`, unless it is out of reach in every lane.
    #[inline(always)]
    pub fn measure_end(&mut self, k: usize) {
        let Shape { a, b, width, middle, .. } = *self;
        let (z, fall) = match k {
            0 => (a.abs(), a.min(0.0) * a * 0.5),
            _ => (b, (width * middle).unless(a.lt(0.0), b * b * 0.5)),
        };
        if fall.le(GONE).any_true() {
            let (density, is_faint) = density(fall);
            self.ends[k] = End { density, is_faint, mills: mills(z) };
        }
    }

    /// Fills in the total.
    #[inline(always)]
    pub fn add_up(&mut self) {
        let Shape { a, width, middle, ends: [near, far], .. } = *self;
        self.total = near.mills[0].unless(a.lt(0.0), -near.beyond() + TAU.sqrt()) - far.beyond();
        // That difference cancels on a narrow interval. Five pairs of terms then leave an error of
        // 1e-15.
        let is_narrow = steepness(width, middle).lt(1.0 / 16.0);
        if is_narrow.any_true() {
            let ([mean, ..], at_far_end) = centred_means(middle, width * 0.5, 5);
            self.total = self.total.unless(is_narrow, width * far.density * mean / at_far_end);
        }
    }

    /// How far the log density at `x`, which is between the bounds, is below that at the mode.
    #[inline(always)]
    pub fn fall(&self, x: Doubles<S>) -> Doubles<S> {
        let t = (x - self.mode).abs() * self.per_sd;
        t * (self.a.max(0.0) + t * 0.5)
    }

    /// `x`, negated where the law is mirrored.
    #[inline(always)]
    pub fn oriented(&self, x: Doubles<S>) -> Doubles<S> {
        x.unless(self.is_mirrored, -x)
    }

    /// Reorders a pair from (lower, upper) to (near, far), or back.
    #[inline(always)]
    pub fn ordered(&self, [first, second]: [Doubles<S>; 2]) -> [Doubles<S>; 2] {
        [first.unless(self.is_mirrored, second), second.unless(self.is_mirrored, first)]
    }

    #[inline(always)]
    pub fn has_faint_end(&self) -> Truths<S> {
        self.ends[0].is_faint | self.ends[1].is_faint
    }
}
