//! Finding a point inside a region with linear constraints, for a Gibbs chain to start from.

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use nalgebra::{DMatrix, DVector};

use super::directions::equalities;
use super::factor::{Factor, independent, rotation};
use super::parameters::{EMPTY, Row};
use crate::{Result, TruncatedNormal};

/// Each search is this much finer than the last, since the linear programming is good only to 1e-7
/// or so.
const ZOOM: f64 = 1e-4;
const SEARCHES: usize = 6;
/// An equality holds if it is off by less than this share of its terms.
pub(crate) const ROUNDING: f64 = 1e-9;

/// Finds a point under independent constraints, by putting each in turn at its truncated mean,
/// given those before.
pub(super) fn in_turn(row: &Row, factor: &Factor) -> Result<Vec<f64>> {
    let mut normals = vec![0.0; row.mean.len()];
    for (k, &i) in factor.order.iter().enumerate() {
        let carried: f64 = factor.row(k).iter().zip(&normals).map(|(weight, z)| weight * z).sum();
        let (sd, mean) = (factor.scales[k], row.value(i, row.mean) + factor.scales[k] * carried);
        let law = TruncatedNormal::new(mean, sd, row.lower[i], row.upper[i])
            .map_err(|_| row.error("the region is too far from the mean for f64"))?;
        normals[k] = (law.mean() - mean) / sd;
    }
    let deviations = factor
        .map
        .iter()
        .flat_map(|map| map.column_iter())
        .map(|weights| weights.iter().zip(&normals).map(|(w, z)| w * z).sum::<f64>());
    Ok(row.mean.iter().zip(deviations).map(|(mean, deviation)| mean + deviation).collect())
}

/// Finds a point under any constraints, by linear programming. It works in sds, so the units do not
/// matter.
pub(super) fn by_search(row: &Row) -> Result<Vec<f64>> {
    let (mut loadings, m) = (row.loadings(), row.lower.len());
    let sds: Vec<f64> = loadings
        .column_iter_mut()
        .map(|mut column| column.try_normalize_mut(0.0).unwrap_or(0.0))
        .collect();
    let empty = || row.error(format!("{EMPTY}: no point meets all the constraints"));
    let moved = |x: &mut Vec<f64>, step: &DVector<f64>| {
        x.iter_mut()
            .zip(row.geometry.root.row_iter())
            .for_each(|(x, weights)| *x += weights.tr_dot(step));
    };

    // First move onto the equalities, by the shortest way. The remaining lines keep to them.
    let fixed = independent(&loadings, equalities(row));
    let (turn, upper) = rotation(&loadings, &fixed).unpack();
    let (mut x, count) = (row.mean.to_vec(), fixed.len());
    for _ in 0..2 {
        let mut gaps = DVector::from_iterator(
            count,
            fixed.iter().map(|&i| (row.lower[i] - row.value(i, &x)) / sds[i]),
        );
        upper.view((0, 0), (count, count)).tr_solve_upper_triangular_mut(&mut gaps);
        moved(&mut x, &turn.columns(0, count).transpose().tr_mul(&gaps));
    }
    let lines = turn.columns(count, x.len() - count);
    let effects =
        lines.tr_mul(&loadings).map(|effect| if effect.abs() < 1e-12 { 0.0 } else { effect });

    let (open, constant): (Vec<_>, Vec<_>) =
        (0..m).partition(|&i| !row.is_equality(i) && effects.column(i).norm() > 0.0);
    let holds = |i: usize| {
        let slack = ROUNDING * (row.size(i, &x) + sds[i]);
        (row.lower[i] - slack..=row.upper[i] + slack).contains(&row.value(i, &x))
    };
    if !constant.into_iter().all(holds) {
        return Err(empty());
    }

    let (effects, mut unit) = (effects.select_columns(&open), 1.0);
    for _ in 0..SEARCHES {
        let gaps = |&i: &usize| {
            [row.lower[i], row.upper[i]].map(|bound| (bound - row.value(i, &x)) / sds[i] / unit)
        };
        let gaps: Vec<_> = open.iter().map(gaps).collect();
        if gaps.iter().all(|[lower, upper]| *lower < 0.0 && *upper > 0.0) {
            return Ok(x);
        }
        let failed = |error| {
            row.error(format!(
                "the search for a point in the region failed ({error}): give a start"
            ))
        };
        let (margin, mut step) = program(&effects, &gaps, None).map_err(failed)?;
        if margin < -0.1 * ZOOM {
            return Err(empty());
        }
        // Take the nearest of the points that are well inside.
        if margin > ZOOM {
            step = program(&effects, &gaps, Some(margin / 2.0)).map_or(step, |(_, step)| step);
        }
        moved(&mut x, &lines.transpose().tr_mul(&(step * unit)));
        unit *= ZOOM;
    }
    Err(row.error("the region has no inside, so it is empty or flat: give a flat direction as one constraint with equal bounds"))
}

/// Solves for a step that puts each constraint a margin inside its `gaps`, and returns the margin
/// and the step. With a given `margin` the step is the shortest. Otherwise the margin is the
/// greatest possible, up to 1.
fn program(
    effects: &DMatrix<f64>,
    gaps: &[[f64; 2]],
    margin: Option<f64>,
) -> Result<(f64, DVector<f64>), String> {
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let room =
        problem.add_var(-1.0, margin.map_or((f64::NEG_INFINITY, 1.0), |margin| (margin, margin)));
    // Each part of the step is the difference of two positive ones, so that its size has a cost.
    let cost = f64::from(margin.is_some());
    let parts: Vec<_> = (0..effects.nrows())
        .map(|_| [(); 2].map(|()| problem.add_var(cost, (0.0, f64::INFINITY))))
        .collect();
    for (effects, &[lower, upper]) in effects.column_iter().zip(gaps) {
        for (sign, bound) in
            [(-1.0, -lower), (1.0, upper)].into_iter().filter(|(_, bound)| *bound < 1e15)
        {
            let terms = parts.iter().zip(&effects).filter(|(_, effect)| **effect != 0.0);
            let terms = terms
                .flat_map(|(&[up, down], effect)| [(up, sign * effect), (down, -sign * effect)]);
            problem.add_constraint(
                Vec::from_iter(terms.chain([(room, 1.0)])),
                ComparisonOp::Le,
                bound,
            );
        }
    }
    let solution = problem
        .solve()
        .map_err(|error| error.to_string())?
        .into_solution()
        .map_err(|_| "it stopped early")?;
    let step = parts.iter().map(|&[up, down]| solution.var_value(up) - solution.var_value(down));
    Ok((solution.var_value(room), DVector::from_iterator(parts.len(), step)))
}
