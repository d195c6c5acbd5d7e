//! Probabilities and densities.

use std::f64::consts::TAU;

use nalgebra::DVector;

use super::MultivariateTruncatedNormal;
use super::directions::equalities;
use super::mass::{Estimate, Integration, ln_acceptances};
use crate::batch::check_len;
use crate::{Result, threads};

/// These need constraints that are independent, and give [`Error::InvalidLaw`](crate::Error) for
/// any others.
impl MultivariateTruncatedNormal {
    /// The log of the probability of each row's region under its untruncated normal. It is finite
    /// far below the least float, and is -∞ only where equal bounds fix something.
    ///
    /// # Errors
    /// If the number of points is out of range.
    pub fn ln_mass(&self, integration: Integration) -> Result<Vec<Estimate>> {
        let plans = (0..self.rows()).map(|i| self.plan(i)).collect::<Result<Vec<_>>>()?;
        let mut estimates = ln_acceptances(&plans, integration)?;
        for (i, (estimate, plan)) in estimates.iter_mut().zip(plans).enumerate() {
            *estimate = match equalities(&self.row(i)).next() {
                Some(_) => Estimate { value: f64::NEG_INFINITY, standard_error: 0.0 },
                None => Estimate { value: (estimate.value + plan.ln_bound).min(0.0), ..*estimate },
            };
        }
        Ok(estimates)
    }

    /// The share of each row's proposals that exact sampling accepts, by the default [`Integration`].
    pub fn acceptance(&self) -> Result<Vec<f64>> {
        let mut shares = vec![0.0; self.rows()];
        self.prime();
        threads::for_each_chunk(
            &mut shares,
            |_| 32,
            || (),
            |(), start, out| {
                for (i, share) in (start..).zip(out) {
                    *share = libm::exp(Self::ln_acceptance(self.plan(i)?)?).min(1.0);
                }
                Ok(())
            },
        )?;
        Ok(shares)
    }

    /// The log density at each vector of `x`, with the error of the default [`ln_mass`](Self::ln_mass).
    /// Where a box fixes some coordinates, it is the density of the others.
    ///
    /// # Errors
    /// If the lengths do not fit, or if a constraint has equal bounds, which leaves no density.
    pub fn ln_pdf(&self, x: &[f64], out: &mut [f64]) -> Result<()> {
        let d = self.dimension();
        check_len("out", out.len(), self.count("x", x.len())?)?;
        let ln_pdf = |deviations: &mut DVector<f64>, i: usize| {
            let (row, x, plan) = (self.row(i), &x[i * d..][..d], self.plan(i)?);
            if let Some(k) = equalities(&row).next().filter(|_| !self.is_box()) {
                return Err(row
                    .error(format!("constraint {k} has equal bounds, so the law has no density")));
            }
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
            let ln_volume: f64 =
                (0..d).map(|k| libm::log(row.geometry.root[(k, k)] * TAU.sqrt())).sum();
            Ok(-deviations.norm_squared() / 2.0
                - ln_volume
                - plan.ln_bound
                - Self::ln_acceptance(plan)?)
        };
        self.prime();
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
