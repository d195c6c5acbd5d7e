//! The linear algebra of one step of Newton's method for the tilts, with a problem in each SIMD lane.
//! [`Factor`](super::factor::Factor) defines N and S, whose entries are the `rows` and the `products`.

use fearless_simd::prelude::*;

use super::factor::triangle;
use super::saddle_point::AxisState;
use crate::simd::Doubles;
use crate::twin::math::ln;

/// The linear system for a step, in the symmetric form V + √W S √W. V is the variances, and W is
/// 1 - V.
pub(super) struct System<S: Simd> {
    zero: Doubles<S>,
    /// √W.
    roots: Vec<Doubles<S>>,
    /// The Cholesky factor, with the inverse of its diagonal.
    factor: Vec<Doubles<S>>,
    /// The square of that diagonal.
    pivots: Vec<Doubles<S>>,
    solution: Vec<Doubles<S>>,
}

impl<S: Simd> System<S> {
    #[inline(always)]
    pub fn new(zero: Doubles<S>, d: usize) -> Self {
        let [roots, factor, pivots, solution] =
            [d, triangle(d + 1), d, d].map(|len| vec![zero; len]);
        System { zero, roots, factor, pivots, solution }
    }

    /// The log determinant of the factored system.
    #[inline(always)]
    pub fn ln_determinant(&self) -> Doubles<S> {
        let mut sum = self.zero;
        for pivot in &self.pivots {
            sum = sum + ln(pivot.max(1e-300));
        }
        sum
    }

    /// Sets up the system at these states, and factors it. It goes by columns, whose entries do not
    /// wait for each other.
    #[inline(always)]
    pub fn factorise(&mut self, products: &[Doubles<S>], states: &[AxisState<Doubles<S>>]) {
        let (zero, System { roots, factor, pivots, .. }) = (self.zero, self);
        for (root, at) in roots.iter_mut().zip(states) {
            *root = (-at.variance + 1.0).max(0.0).sqrt();
        }
        for (j, at) in states.iter().enumerate() {
            let (own, mut below) = factor[triangle(j + 1)..].split_at_mut(j + 1);
            pivots[j] = at.variance + roots[j] * products[triangle(j + 1) + j] * roots[j]
                - dot(&own[..j], own, zero);
            own[j] = zero.constant(1.0) / pivots[j].sqrt();
            for k in j + 1..roots.len() {
                let row;
                (row, below) = below.split_at_mut(k + 1);
                let entry = roots[k] * products[triangle(k + 1) + j] * roots[j];
                row[j] = (entry - dot(&row[..j], own, zero)) * own[j];
            }
        }
    }

    /// Solves (V + S W) step = (I + N) residual, through the factored system.
    #[inline(always)]
    pub fn find_step(
        &mut self,
        [rows, products]: [&[Doubles<S>]; 2],
        states: &[AxisState<Doubles<S>>],
        step: &mut [Doubles<S>],
    ) {
        let (d, zero) = (step.len(), self.zero);
        let System { roots, factor, solution, .. } = self;
        for k in 0..d {
            step[k] = states[k].residual;
            for (earlier, &weight) in states.iter().zip(&rows[triangle(k)..][..k]) {
                step[k] = step[k] + weight * earlier.residual;
            }
            let row = &factor[triangle(k + 1)..][..=k];
            solution[k] = (roots[k] * step[k] - dot(&row[..k], solution, zero)) * row[k];
        }
        for k in (0..d).rev() {
            let row = &factor[triangle(k + 1)..][..=k];
            solution[k] = solution[k] * row[k];
            for j in 0..k {
                solution[j] = solution[j] - row[j] * solution[k];
            }
        }
        // The solution is √W step. Where W vanishes, the equation itself gives the step.
        for k in 0..d {
            let (is_firm, quotient) = (roots[k].gt(0.1), solution[k] / roots[k]);
            if is_firm.all_true() {
                step[k] = quotient;
                continue;
            }
            let mut rest = step[k] + roots[k] * solution[k];
            for j in 0..d {
                rest =
                    rest - products[triangle(j.max(k) + 1) + j.min(k)] * (roots[j] * solution[j]);
            }
            step[k] = rest.unless(is_firm, quotient);
        }
    }
}

#[inline(always)]
fn dot<S: Simd>(first: &[Doubles<S>], second: &[Doubles<S>], mut sum: Doubles<S>) -> Doubles<S> {
    for (&x, &y) in first.iter().zip(second) {
        sum = sum + x * y;
    }
    sum
}
