//! The distribution functions.

use super::shape::{Shape, Split};
use crate::TruncatedNormal;
use crate::wide::Wide;

/// A NaN argument gives NaN. A point mass has an infinite density at its point, no variance, and
/// an entropy of -∞.
impl TruncatedNormal {
    /// The density at `x`.
    pub fn pdf(&self, x: f64) -> f64 {
        self.density(x, |shape| shape.density(x).get()).unwrap_or_else(libm::exp)
    }

    /// The log of the density at `x`, finite far beyond where the density underflows.
    pub fn ln_pdf(&self, x: f64) -> f64 {
        let ln_pdf = |shape: Shape| -shape.fall_at(x) - shape.ln_normaliser();
        self.density(x, ln_pdf).unwrap_or_else(|ln| ln)
    }

    /// P(X ≤ x).
    pub fn cdf(&self, x: f64) -> f64 {
        self.split(x).map_or(f64::NAN, Split::below)
    }

    /// P(X > x), accurate where `1 - cdf(x)` is not.
    pub fn sf(&self, x: f64) -> f64 {
        self.split(x).map_or(f64::NAN, |split| split.mirrored().below())
    }

    /// ln P(X ≤ x).
    pub fn ln_cdf(&self, x: f64) -> f64 {
        self.split(x).map_or(f64::NAN, Split::ln_below)
    }

    /// ln P(X > x).
    pub fn ln_sf(&self, x: f64) -> f64 {
        self.split(x).map_or(f64::NAN, |split| split.mirrored().ln_below())
    }

    /// The inverse of [`cdf`](Self::cdf). It gives the bounds at 0 and 1, and NaN outside [0, 1].
    pub fn quantile(&self, p: f64) -> f64 {
        match p {
            0.0 => self.lower,
            1.0 => self.upper,
            _ if !(0.0..1.0).contains(&p) => f64::NAN,
            _ => Shape::of(self).map_or(self.mode(), |shape| shape.quantile(p)),
        }
    }

    /// The mean of the truncated law, which is not its `mean` parameter.
    pub fn mean(&self) -> f64 {
        Shape::of(self).map_or(self.mode(), |shape| shape.mean())
    }

    /// The variance of the truncated law.
    pub fn variance(&self) -> f64 {
        Shape::of(self).map_or(0.0, |shape| shape.variance().get())
    }

    /// The standard deviation of the truncated law, even where its square is out of range.
    pub fn std_dev(&self) -> f64 {
        Shape::of(self).map_or(0.0, |shape| shape.variance().sqrt().get())
    }

    /// The differential entropy, in nats.
    pub fn entropy(&self) -> f64 {
        Shape::of(self).map_or(f64::NEG_INFINITY, |shape| shape.entropy())
    }

    /// `inside(shape)` where there is a density to compute, else the log of the density.
    fn density(&self, x: f64, inside: impl Fn(Shape) -> f64) -> Result<f64, f64> {
        match Shape::of(self) {
            _ if x.is_nan() => Err(f64::NAN),
            None if x == self.mode() => Err(f64::INFINITY),
            Some(shape) if x.is_finite() && (self.lower..=self.upper).contains(&x) => {
                Ok(inside(shape))
            }
            _ => Err(f64::NEG_INFINITY),
        }
    }

    fn split(&self, x: f64) -> Option<Split> {
        match Shape::of(self) {
            _ if x.is_nan() => None,
            None => Some(Split::certain(x < self.mode())),
            Some(shape) => Some(shape.split(x, Wide::ZERO)),
        }
    }
}
