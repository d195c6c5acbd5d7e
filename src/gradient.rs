//! Derivatives, written once for lanes and for the scalar code's floats of unbounded range.
//!
//! The textbook forms are differences of densities at the bounds, which cancel in a tail and on a
//! narrow interval. There each derivative is also a covariance, which does not.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// What the formulas compute with.
pub(crate) trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// `value`, in this form.
    fn like(self, value: f64) -> Self;
    fn size(self) -> Self;
    /// The first of `choices` where this is at most `other`, and the second elsewhere.
    fn if_at_most(self, other: Self, choices: [Self; 2]) -> Self;
}

/// What the derivatives need of a law. Lengths are in sds, and the density is scaled to 1 at the
/// mode.
#[derive(Clone, Copy)]
pub(crate) struct Profile<N> {
    pub mean: N,
    pub sd: N,
    /// Lower and upper, standardised. One that is infinite need only be large.
    pub bounds: [N; 2],
    pub width: N,
    /// At the bounds.
    pub densities: [N; 2],
    pub total: N,
    /// The truncated mean lies `offset` from halfway between these two points.
    pub centre: [N; 2],
    pub offset: N,
    pub variance: N,
}

/// The sum of whichever of two equal sums has the smaller terms, and so cancels less.
#[inline(always)]
fn steadier<N: Number>([a, b, c]: [N; 3], [x, y, z]: [N; 3]) -> N {
    (a.size() + b.size() + c.size())
        .if_at_most(x.size() + y.size() + z.size(), [a + b + c, x + y + z])
}

impl<N: Number> Profile<N> {
    /// (x - E[X]) / sd.
    #[inline(always)]
    fn deviation(&self, x: N) -> N {
        ((x - self.centre[0]) + (x - self.centre[1])) / (self.sd + self.sd) - self.offset
    }

    /// E[Z].
    #[inline(always)]
    fn shift(&self) -> N {
        -self.deviation(self.mean)
    }

    /// Two terms whose sum is E[Z²] - 1.
    #[inline(always)]
    fn stretch(&self) -> [N; 2] {
        let ([a, b], [at_a, at_b]) = (self.bounds, self.densities);
        let near = a.size().if_at_most(b.size(), [a, b]);
        let at_far = a.size().if_at_most(b.size(), [at_b, at_a]);
        [near * self.shift(), -self.width * at_far / self.total]
    }

    /// By mean, sd, lower and upper.
    #[inline(always)]
    pub fn ln_mass_gradient(&self) -> [N; 4] {
        let ([first, second], [at_lower, at_upper]) = (self.stretch(), self.densities);
        let (sd, normaliser) = (self.sd, self.total * self.sd);
        [self.shift() / sd, (first + second) / sd, -at_lower / normaliser, at_upper / normaliser]
    }

    /// By x, mean, sd, lower and upper.
    #[inline(always)]
    pub fn ln_pdf_gradient(&self, x: N) -> [N; 5] {
        let (sd, [first, second]) = (self.sd, self.stretch());
        let (z, deviation, one) = ((x - self.mean) / sd, self.deviation(x), x.like(1.0));
        // z² - E[Z²].
        let excess = steadier(
            [(z - one) * (z + one), -first, -second],
            [deviation * (z + self.shift()), -self.variance, x.like(0.0)],
        );
        let [.., by_lower, by_upper] = self.ln_mass_gradient();
        [-z / sd, deviation / sd, excess / sd, -by_lower, -by_upper]
    }

    /// By mean, sd, lower and upper, given the parts of the law below and above `x`.
    ///
    /// With F the CDF and f the density at x, the derivative by a parameter whose score is s is
    /// F (1 - F) / f times the difference between the means of s over the two parts. One part has
    /// its mode at x and the other shares the law's, so the density itself drops out.
    #[inline(always)]
    pub fn draw_gradient(&self, [below, above]: &[Profile<N>; 2], x: N) -> [N; 4] {
        let by_lower = above.total / self.total * below.densities[0];
        let by_upper = below.total / self.total * above.densities[1];
        let weight = below.total / self.total * above.total;
        let gap = weight * (below.deviation(x) - above.deviation(x));

        let (by_bounds, [a, b]) = (by_lower + by_upper, self.bounds);
        let by_mean = by_bounds.if_at_most(x.like(0.5), [x.like(1.0) - by_bounds, gap]);
        let by_sd = steadier(
            [(x - self.mean) / self.sd, -a * by_lower, -b * by_upper],
            [
                gap * (above.shift() + below.shift()),
                weight * above.variance,
                -weight * below.variance,
            ],
        );
        [by_mean, by_sd, by_lower, by_upper]
    }
}
