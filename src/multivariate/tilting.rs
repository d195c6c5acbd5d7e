//! The proposal for exact draws from one multivariate distribution: minimax tilting, after Botev
//! (2017).
//!
//! Each constraint in turn is drawn from N(location + shift, 1) between its bounds, where the shift
//! is linear in the draws before it. The tilts are those that cancel the slopes of the log masses
//! at the locations. A proposal's log weight then falls short of its bound by the sum of
//! how far each log mass lies under that tangent. A log mass is concave, so no term is negative,
//! for any locations at all. Poor ones cost only acceptance.

use std::f64::consts::TAU;
use std::sync::Arc;

use fearless_simd::{Level, Simd};
use once_cell::race::OnceBox;

use super::factor::{Factor, triangle};
use super::mass::Estimate;
use super::ordering::least_probable_first;
use super::parameters::{Row, TOO_FAR};
use super::saddle_point::{self, Problem, Solution};
use crate::Result;
use crate::simd::Doubles;
use crate::twin::shape::FARTHEST;

/// If the approximate acceptance in the given order is below this, the constraints are also tried
/// with the least probable first.
const REORDER_BELOW: f64 = 0.2;
/// The solver's gap for draws, which costs a hundredth of the acceptance at most.
const GAP_FOR_DRAWS: f64 = 0.01;
/// The solver's gap for integrals, which must hardly jump when it takes one more step.
const GAP_FOR_INTEGRALS: f64 = 1e-6;
/// Draws are measured from a bound that is within this many marginal sds of their mean.
const ANCHOR_REACH: f64 = 4.0;

/// One constraint, in its factor's units from an anchor. `exact.wgsl` reads the fields in order.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Axis {
    pub location: f64,
    pub lower: f64,
    pub upper: f64,
    /// The proposal's mean at no shift, and how far that is from its mode.
    pub mean: f64,
    pub offset: f64,
    pub ln_total: f64,
    /// The shift when all earlier draws are at their means.
    pub residual: f64,
    /// The point that draws are measured from, on the data's scale.
    pub anchor: f64,
}

/// The tilted proposal of one distribution, with the bound on its weights.
pub(crate) struct Tilting {
    pub factor: Arc<Factor>,
    pub axes: Vec<Axis>,
    /// With constraints, the x that puts each constraint at its proposal's mean. It is empty for a
    /// box.
    pub centre: Vec<f64>,
    /// The region's probability is the acceptance times e to this power. A fixed coordinate counts
    /// by its density.
    pub ln_bound: f64,
    /// The log acceptance by Laplace's method, which errs on the low side.
    pub rough_ln_acceptance: f64,
    /// The log acceptance by quasi-Monte Carlo, once it has been needed.
    pub ln_acceptance: OnceBox<Estimate>,
}

/// How far a log mass lies under its tangent at `location`. The first mode, `offset` and log total
/// are those there, and the second pair those after the `shift`. It is measured from the modes, so
/// that the large terms of a far tail never appear.
#[inline(always)]
pub(crate) fn shortfall<S: Simd>(
    [location, mode, offset, ln_total]: [Doubles<S>; 4],
    shift: Doubles<S>,
    [shifted_mode, shifted_ln_total]: [Doubles<S>; 2],
) -> Doubles<S> {
    let (moved, lag) = (shifted_mode - mode, shifted_mode - mode - shift);
    ln_total - shifted_ln_total + (mode - location) * moved + lag * lag * 0.5 + offset * shift
}

/// The tiltings of these rows, each of which comes with its factor in the given order. A row with a
/// poor acceptance is reordered if that helps.
pub(crate) fn tiltings(rows: &[(Row, &Arc<Factor>)]) -> Vec<Result<Tilting>> {
    let (mut tiltings, enough) = (solve(rows), libm::log(REORDER_BELOW));
    let is_good = |i: usize| tiltings[i].as_ref().is_ok_and(|it| it.rough_ln_acceptance >= enough);
    let poor = Vec::from_iter((0..rows.len()).filter(|&i| !is_good(i)));
    let reordered =
        |&i: &usize| Arc::new(Factor::new(&rows[i].0, least_probable_first(&rows[i].0)));
    let factors = Vec::from_iter(poor.iter().map(reordered));
    let others = solve(&Vec::from_iter(poor.iter().map(|&i| rows[i].0).zip(&factors)));
    for (i, other) in poor.into_iter().zip(others) {
        // Both bound one probability, so the one with the smaller `ln_bound` accepts more.
        if other.as_ref().is_ok_and(|other| {
            tiltings[i].as_ref().map_or(true, |tilting| other.ln_bound < tilting.ln_bound)
        }) {
            tiltings[i] = other;
        }
    }
    tiltings
}

/// The tiltings of these rows, each in the order of the factor that it is given with.
fn solve(rows: &[(Row, &Arc<Factor>)]) -> Vec<Result<Tilting>> {
    let Some(d) = rows.first().map(|(row, _)| row.mean.len()) else { return Vec::new() };
    // An axis past the last constraint is free.
    let mut intervals = vec![[0.0, f64::NEG_INFINITY, f64::INFINITY]; rows.len() * d];
    for ((row, factor), intervals) in rows.iter().zip(intervals.chunks_mut(d)) {
        for (&i, interval) in factor.order.iter().zip(intervals) {
            *interval = [row.value(i, row.mean), row.lower[i], row.upper[i]];
        }
    }
    let problems = rows.iter().zip(intervals.chunks(d));
    let problems =
        Vec::from_iter(problems.map(|((_, factor), intervals)| Problem { factor, intervals }));
    let mut tiltings = Vec::with_capacity(rows.len());
    saddle_point::solve(Level::new(), &problems, GAP_FOR_DRAWS, &mut |i, solution| {
        tiltings.push(Tilting::for_draws(&rows[i].0, rows[i].1, problems[i].intervals, solution));
    });
    tiltings
}

impl Tilting {
    /// The tilting to integrate with, given each axis's (mean, lower, upper), and the z that puts
    /// each axis at its proposal's mean. There is none if the region is too far away.
    pub(super) fn for_integrals(
        factor: Factor,
        intervals: &[[f64; 3]],
    ) -> Option<(Tilting, Vec<f64>)> {
        let (factor, mut found) = (&Arc::new(factor), None);
        saddle_point::solve(
            Level::new(),
            &[Problem { factor, intervals }],
            GAP_FOR_INTEGRALS,
            &mut |_, solution| {
                let normals = solution.states.iter().map(|at| at.normal).collect();
                found = Tilting::new(factor, intervals, solution).zip(Some(normals));
            },
        );
        found
    }

    fn for_draws(
        row: &Row,
        factor: &Arc<Factor>,
        intervals: &[[f64; 3]],
        solution: Solution,
    ) -> Result<Tilting> {
        let mut tilting = Tilting::new(factor, intervals, solution)
            .ok_or_else(|| row.error(format!("{TOO_FAR}: use gibbs")))?;
        if let Some(map) = &factor.map {
            tilting.centre.extend(map.column_iter().zip(row.mean).map(|(weights, mean)| {
                mean + weights.iter().zip(solution.states).map(|(w, at)| w * at.normal).sum::<f64>()
            }));
        }
        Ok(tilting)
    }

    fn new(factor: &Arc<Factor>, intervals: &[[f64; 3]], solution: Solution) -> Option<Tilting> {
        let Solution { states, mut ln_bound, rough_ln_acceptance } = solution;
        let in_reach = |at: &saddle_point::AxisState<f64>| {
            at.mean.abs() <= FARTHEST && at.location.abs() <= 256.0 * FARTHEST
        };
        if !(ln_bound.is_finite() && states.iter().all(in_reach)) {
            return None;
        }
        let ln_root_tau = 0.5 * libm::log(TAU);
        let axis = |(k, at): (usize, &saddle_point::AxisState<f64>)| {
            let ([mean, lower, upper], scale) = (intervals[k], factor.scales[k]);
            let origin = mean.clamp(lower, upper);
            ln_bound -= ln_root_tau + if lower == upper { libm::log(scale) } else { 0.0 };
            // A bound keeps the digits of the draws near it. Any other anchor is best exact in f32.
            let mean = origin + scale * at.mean;
            let near = if mean - lower < upper - mean { lower } else { upper };
            let reach = ANCHOR_REACH * scale * factor.products[triangle(k + 1) + k].sqrt();
            let candidates = [(near, reach), (f64::from(mean as f32), scale)];
            let anchor = candidates
                .into_iter()
                .find(|(at, reach)| (at - mean).abs() <= *reach)
                .map_or(mean, |(at, _)| at);
            let moved = (anchor - origin) / scale;
            Axis {
                location: at.location - moved,
                lower: (lower - anchor) / scale,
                upper: (upper - anchor) / scale,
                mean: at.mean - moved,
                offset: at.offset,
                ln_total: at.ln_total,
                residual: at.residual,
                anchor,
            }
        };
        let axes = states.iter().enumerate().map(axis).collect();
        let (factor, centre, ln_acceptance) = (Arc::clone(factor), Vec::new(), OnceBox::new());
        Some(Tilting { factor, axes, centre, ln_bound, rough_ln_acceptance, ln_acceptance })
    }
}
