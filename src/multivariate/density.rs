//! The density of a multivariate distribution, and the acceptance rate of its exact draws.

use std::f64::consts::TAU;
use std::sync::atomic::Ordering::Relaxed;

use nalgebra::DVector;

use super::directions::equalities;
use super::parameters::{EMPTY, TOO_FAR};
use super::{Integration, MultivariateTruncatedNormal};
use crate::law::batch::check_len;
use crate::twin::shape::FARTHEST;
use crate::{Result, threads};

impl MultivariateTruncatedNormal {
    /// Estimates the share of each row's proposals that exact sampling accepts.
    ///
    /// # Errors
    /// Fails with [`Error::InvalidLaw`](crate::Error::InvalidLaw) if a covariance is singular, or if
    /// a region is empty, has linearly dependent constraints, or is too many sds from the mean for
    /// `f64`.
    pub fn acceptance(&self) -> Result<Vec<f64>> {
        let mut shares = vec![0.0; self.rows()];
        // Only a few tiltings are held at a time.
        let longest = self.rows_kept().max(32);
        for (first, shares) in (0..).step_by(longest).zip(shares.chunks_mut(longest)) {
            let tiltings = self.tiltings(first..first + shares.len())?;
            threads::for_each_heavy(shares, |i, share| {
                *share = libm::exp(tiltings.get(i)?.ln_acceptance()?.value).min(1.0);
                Ok(())
            })?;
        }
        Ok(shares)
    }

    /// Finds the normalising constant of each row that does not have it yet.
    fn normalise(&self) -> Result<()> {
        let is_unknown = |&i: &usize| self.ln_normaliser(i).is_nan();
        let mut unknown = Vec::from_iter((0..self.rows()).filter(is_unknown));
        unknown.sort_by_key(|&i| self.row(i).index);
        unknown.dedup_by_key(|i| self.row(*i).index);
        let unknown = self.select(&unknown)?;
        for row in (0..unknown.rows()).map(|i| unknown.row(i)) {
            row.check_proper()?;
            if let Some(k) = equalities(&row).next().filter(|_| !self.is_box()) {
                return Err(
                    row.error(format!("constraint {k} has equal bounds, so there is no density"))
                );
            }
        }
        for (i, estimate) in unknown.censored_ln_pdf(Integration::default())?.iter().enumerate() {
            let row = unknown.row(i);
            if estimate.value < -FARTHEST * FARTHEST / 2.0 {
                let is_empty = estimate.value == f64::NEG_INFINITY && !self.is_box();
                return Err(row.error(if is_empty { EMPTY } else { TOO_FAR }));
            }
            let ln_volume: f64 =
                row.geometry.root.diagonal().iter().map(|sd| libm::log(sd * TAU.sqrt())).sum();
            let value = ln_volume + estimate.value;
            unknown.findings(i).ln_normaliser.store(value.to_bits(), Relaxed);
        }
        Ok(())
    }

    /// The log of row `i`'s normalising constant, or NaN if it has not been found yet.
    fn ln_normaliser(&self, i: usize) -> f64 {
        f64::from_bits(self.findings(i).ln_normaliser.load(Relaxed))
    }

    /// Writes the density at each vector of `x` to `out`. It is the exponential of
    /// [`ln_pdf`](Self::ln_pdf), and so is 0 outside the region.
    ///
    /// # Errors
    /// Fails if the lengths do not fit or a row has no density that can be computed, as
    /// [`ln_pdf`](Self::ln_pdf) describes.
    pub fn pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.ln_pdf(x, out).map(|()| out.iter_mut().for_each(|ln| *ln = libm::exp(*ln)))
    }

    /// Writes the log density at each vector of `x` to `out`. It is -∞ outside the region, and has
    /// the standard error of the default [`ln_mass`](Self::ln_mass). Where a box fixes some
    /// coordinates, it is the density of the others.
    ///
    /// # Errors
    /// Fails unless `x` has the same number of vectors for each row, and `out` has a value for each
    /// vector. Fails with [`Error::InvalidLaw`](crate::Error::InvalidLaw) if a covariance is
    /// singular or a constraint has equal bounds, which leave no density, or if a region is empty
    /// or too many sds from the mean for `f64`.
    pub fn ln_pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let d = self.dimension();
        check_len("out", out.len(), self.count("x", x.len())?)?;
        let ln_pdf = |deviations: &mut DVector<f64>, i: usize| {
            let (row, x) = (self.row(i), &x[i * d..][..d]);
            if x.iter().any(|x| x.is_nan()) {
                return Ok(f64::NAN);
            }
            // A draw keeps to a constraint only to within rounding.
            let rounding = if self.is_box() { 0.0 } else { 16.0 * f64::EPSILON };
            if x.iter().any(|x| x.is_infinite()) || row.broken(x, rounding).is_some() {
                return Ok(f64::NEG_INFINITY);
            }
            deviations
                .iter_mut()
                .zip(x.iter().zip(row.mean))
                .for_each(|(it, (x, mean))| *it = x - mean);
            row.geometry.whiten(deviations);
            Ok(-deviations.norm_squared() / 2.0 - self.ln_normaliser(i))
        };
        if !out.is_empty() {
            self.normalise()?;
        }
        threads::for_each_chunk(
            out,
            |_| 256,
            || DVector::zeros(d),
            |deviations, start, out| {
                (start..)
                    .zip(out)
                    .try_for_each(|(i, slot)| ln_pdf(deviations, i).map(|value| *slot = value))
            },
        )
    }
}
