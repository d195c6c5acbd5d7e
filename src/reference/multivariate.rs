//! The reference sampler for multivariate distributions: the formulas as they are printed, on the
//! matrix as it was given.
//!
//! From the other backends' set-up it takes only the order of the constraints and the points at
//! which the bound touches the weight. Those decide how long it takes, and not what law it draws.

use nalgebra::{DMatrix, DVector};
use rand_pcg::Pcg64Mcg;

use super::variates::{normal, passes};
use super::{Target, element_rng};
use crate::multivariate::parameters::Row;
use crate::multivariate::schedule::{MOST_ATTEMPTS, broken_bound, exhausted};
use crate::multivariate::tilting::Tilting;
use crate::narrowing::rounded_inside;
use crate::{
    Float, Method, MultivariateTruncatedNormal, Options, Result, TruncatedNormal, threads,
};

type Matrix = DMatrix<f64>;
type Vector = DVector<f64>;

fn cholesky(row: &Row, matrix: Matrix) -> Result<nalgebra::Cholesky<f64, nalgebra::Dyn>> {
    matrix
        .cholesky()
        .ok_or_else(|| row.error("the covariance is too nearly singular for the reference"))
}

/// The untruncated distribution and its constraints, as textbook matrices.
struct Plain {
    mean: Vector,
    covariance: Matrix,
    precision: Matrix,
    root: Matrix,
    /// The constraint matrix A, which is the identity for a box.
    constraints: Matrix,
}

impl Plain {
    fn new(row: &Row) -> Result<Plain> {
        let (d, given) = (row.mean.len(), row.geometry.given.clone());
        let inverse = cholesky(row, given.clone())?.inverse();
        let (covariance, precision) =
            if row.geometry.is_precision { (inverse, given) } else { (given, inverse) };
        let constraints = row.constraints.map_or(Matrix::identity(d, d), Matrix::transpose);
        let root = cholesky(row, covariance.clone())?.unpack();
        Ok(Plain {
            mean: Vector::from_row_slice(row.mean),
            covariance,
            precision,
            root,
            constraints,
        })
    }
}

/// Calls `draw(set_up, i, x)` on each vector, with what `set_up` made of its row.
fn for_each_vector<T: Float, S>(
    law: &MultivariateTruncatedNormal,
    out: &mut [T],
    set_up: impl Fn(usize) -> Result<S> + Sync,
    draw: impl Fn(&S, usize, Vector) -> Result<Vector> + Sync,
) -> Result<()> {
    let d = law.dimension();
    threads::for_each_chunk(
        out,
        |_| 64 * d,
        || None,
        |known, start, out| {
            for (i, out) in (start / d..).zip(out.chunks_mut(d)) {
                let row = law.row(i);
                let (_, set_up) = match known.take_if(|(index, _)| *index == row.index) {
                    Some(same) => known.insert(same),
                    None => known.insert((row.index, set_up(i)?)),
                };
                let x = draw(set_up, i, Vector::from_iterator(d, out.iter().map(|&x| x.into())))?;
                for (k, out) in out.iter_mut().enumerate() {
                    *out = if law.is_box() {
                        rounded_inside(x[k], row.lower[k], row.upper[k])
                    } else {
                        T::nearest(x[k])
                    };
                }
            }
            Ok(())
        },
    )
}

/// Botev's proposal for y = A x, in the tilting's order.
struct Tilted {
    plain: Plain,
    order: Vec<usize>,
    /// L, for cov(y) = L L', and the regression of x on y.
    factor: Matrix,
    gain: Matrix,
    means: Vector,
    tilts: Vector,
    bound: f64,
}

/// The log mass of N(mean, sd²) between the bounds, and its slope by the mean in sds. Equal bounds
/// count by the density, less its constant.
fn ln_mass([mean, sd, lower, upper]: [f64; 4]) -> (f64, impl Fn() -> f64) {
    let law = TruncatedNormal::of_row([mean, sd, lower, upper]);
    let value = if lower == upper { -((lower - mean) / sd).powi(2) / 2.0 } else { law.ln_mass() };
    (value, move || (law.mean() - mean) / sd)
}

impl Tilted {
    fn new(row: &Row, tilting: &Tilting) -> Result<Tilted> {
        let (mut plain, order) = (Plain::new(row)?, tilting.factor.order.clone());
        plain.constraints = plain.constraints.select_rows(&order);
        let cross = &plain.constraints * &plain.covariance;
        let of_y = cholesky(row, &cross * plain.constraints.transpose())?;
        let (gain, factor, means) =
            (of_y.solve(&cross).transpose(), of_y.unpack(), &plain.constraints * &plain.mean);

        // Backwards, so that each tilt cancels the slopes of the masses after it.
        let (mut tilts, mut bound) = (Vector::zeros(order.len()), 0.0);
        for (k, &i) in order.iter().enumerate().rev() {
            let (touch, sd) = (
                tilting.axes[k].anchor + tilting.factor.scales[k] * tilting.axes[k].location,
                factor[(k, k)],
            );
            let (ln_mass, slope) = ln_mass([touch, sd, row.lower[i], row.upper[i]]);
            let slope = slope();
            bound +=
                tilts[k] * tilts[k] / 2.0 + ln_mass + slope * (tilts[k] - (touch - means[k]) / sd);
            (0..k).for_each(|j| tilts[j] += factor[(k, j)] / sd * slope);
        }
        Ok(Tilted { plain, order, factor, gain, means, tilts, bound })
    }

    fn draw(&self, row: &Row, rng: &mut Pcg64Mcg) -> Result<Vector> {
        let (mut y, mut z) = (self.means.clone(), self.means.clone());
        for _ in 0..MOST_ATTEMPTS {
            let (mut psi, mut size) = (0.0, 0.0);
            for (k, &i) in self.order.iter().enumerate() {
                let (sd, tilt) = (self.factor[(k, k)], self.tilts[k]);
                let mean = self.means[k] + (0..k).map(|j| self.factor[(k, j)] * z[j]).sum::<f64>();
                let proposal = [mean + sd * tilt, sd, row.lower[i], row.upper[i]];
                y[k] = Target::new(proposal, Method::Auto).sample(rng);
                z[k] = (y[k] - mean) / sd;
                let terms = [tilt * tilt / 2.0, -z[k] * tilt, ln_mass(proposal).0];
                psi += terms.iter().sum::<f64>();
                size += terms.iter().map(|term| term.abs()).sum::<f64>()
                    + (tilt.abs() + 1.0) * (mean / sd).abs();
            }
            if psi.is_nan() || psi > self.bound + 1e-6 + 1e-13 * size {
                return Err(broken_bound(row));
            }
            if passes(self.bound - psi, rng) {
                return Ok(self.given(row, &y, rng));
            }
        }
        Err(exhausted(row))
    }

    /// Draws x given y: an untruncated draw, moved by its regression on y.
    fn given(&self, row: &Row, y: &Vector, rng: &mut Pcg64Mcg) -> Vector {
        let Plain { mean, root, constraints, .. } = &self.plain;
        if row.constraints.is_none() {
            return constraints.tr_mul(y);
        }
        let free = mean + root * Vector::from_fn(mean.len(), |_, _| normal(rng));
        &self.gain * (y - constraints * &free) + free
    }
}

/// Fills `out` with exact draws.
pub(crate) fn fill<T: Float>(
    law: &MultivariateTruncatedNormal,
    options: Options,
    out: &mut [T],
) -> Result<()> {
    let set_up = |i| Tilted::new(&law.row(i), law.tiltings(i..i + 1)?.to_draw(0)?);
    for_each_vector(law, out, set_up, |tilted, i, _| {
        tilted.draw(&law.row(i), &mut element_rng(options.after(i)))
    })
}

/// The lines that a sweep moves along: the axes of a box, or with constraints, uncorrelated lines
/// that keep the equalities.
fn lines(row: &Row, plain: &Plain) -> Vec<Vector> {
    if row.constraints.is_none() {
        return plain.constraints.column_iter().map(Into::into).collect();
    }
    let mut held = Matrix::zeros(row.mean.len(), row.mean.len());
    for i in (0..row.lower.len()).filter(|&i| row.is_equality(i)) {
        let across = (plain.constraints.row(i) * &plain.root)
            .try_normalize(0.0)
            .unwrap_or_else(|| plain.constraints.row(i).into());
        held += across.transpose() * across;
    }
    let eigen = held.symmetric_eigen();
    let free =
        eigen.eigenvectors.column_iter().zip(&eigen.eigenvalues).filter(|(_, size)| **size < 1e-12);
    free.map(|(line, _)| &plain.root * line).collect()
}

/// Advances each of the `chains` by this many Gibbs `sweeps`.
pub(crate) fn sweep<T: Float>(
    law: &MultivariateTruncatedNormal,
    sweeps: u32,
    options: Options,
    chains: &mut [T],
) -> Result<()> {
    let set_up = |i| Plain::new(&law.row(i)).map(|plain| (lines(&law.row(i), &plain), plain));
    for_each_vector(law, chains, set_up, |(lines, plain), i, mut x| {
        let row = law.row(i);
        for k in 0..sweeps {
            let rng = &mut element_rng(options.after(i).stream(options.stream + k));
            for line in lines {
                let (values, effects, pull) =
                    (&plain.constraints * &x, &plain.constraints * line, &plain.precision * line);
                let (mut least, mut most) = (f64::NEG_INFINITY, f64::INFINITY);
                for c in (0..values.len())
                    .filter(|&c| effects[c] != 0.0 && (law.is_box() || !row.is_equality(c)))
                {
                    let ends =
                        [row.lower[c], row.upper[c]].map(|bound| (bound - values[c]) / effects[c]);
                    (least, most) =
                        (least.max(ends[0].min(ends[1])), most.min(ends[0].max(ends[1])));
                }
                let precision = pull.dot(line);
                let step = [
                    pull.dot(&(&plain.mean - &x)) / precision,
                    precision.sqrt().recip(),
                    least.min(0.0),
                    most.max(0.0),
                ];
                x.axpy(Target::new(step, Method::Auto).sample(rng), line, 1.0);
            }
            // Round the state after each sweep, as it would be rounded between two calls.
            for k in 0..x.len() {
                x[k] = if law.is_box() {
                    rounded_inside::<T>(x[k], row.lower[k], row.upper[k])
                } else {
                    T::nearest(x[k])
                }
                .into();
            }
        }
        Ok(x)
    })
}
