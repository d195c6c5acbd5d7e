//! Finding the tilts of minimax tilting, for eight distributions at once, one in each SIMD lane.
//!
//! Give each constraint's proposal a location t, and let P be how far its mean lies beyond that.
//! The tangents to the log masses at t then bound the weight, whatever t is: see `tilting`. The
//! bound is `value + gap`, where `value` is below the least possible bound. Newton's method closes
//! the gap.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::factor::{Factor, triangle};
use super::newton::System;
use crate::simd::{Doubles, Truths, dispatch, outlined};
use crate::twin::math::ln;
use crate::twin::moments::moments;
use crate::twin::shape::{Shape, shape};

pub(super) const LANES: usize = 8;
/// The most Newton steps.
const STEPS: usize = 60;
/// The most times that the line search halves one step.
const HALVINGS: usize = 40;

/// A distribution, with the (mean, lower, upper) of each constraint in the order of its factor.
#[derive(Clone, Copy)]
pub(super) struct Problem<'a> {
    pub factor: &'a Factor,
    pub intervals: &'a [[f64; 3]],
}

/// The solver's state for one constraint, with its proposal at a given location. It is in the
/// factor's units, from an origin: the point within the bounds that is nearest to the mean.
#[derive(Clone, Copy)]
pub(super) struct AxisState<N> {
    pub location: N,
    /// The proposal's mean, and how far that is from its mode.
    pub mean: N,
    pub offset: N,
    pub ln_total: N,
    /// This axis's part of the z that puts every constraint at its proposal's mean.
    pub normal: N,
    /// How far the tilt misses the location at that z.
    pub residual: N,
    /// P: how far the proposal's mean lies beyond its location.
    pull: N,
    pub variance: N,
}

/// The solver's final state for one problem.
#[derive(Clone, Copy)]
pub(super) struct Solution<'a> {
    pub states: &'a [AxisState<f64>],
    /// The log of the bound on the weights, without the constants of the normal densities.
    pub ln_bound: f64,
    /// The log acceptance by Laplace's method, which errs on the low side.
    pub rough_ln_acceptance: f64,
}

/// Solves problems of one dimension, until each one's gap is no more than `closed`, and calls
/// `keep` with each position and solution in turn. A solution depends on its own problem alone.
pub(super) fn solve(
    level: Level,
    problems: &[Problem],
    closed: f64,
    keep: &mut dyn FnMut(usize, Solution),
) {
    let Some(d) = problems.first().map(|first| first.intervals.len()) else { return };
    dispatch!(level, isa => {
        let (mut solver, mut work) = (Solver::new(isa, d), Workspace::new(isa, d));
        let mut states = vec![AxisState::all(0.0); d];
        for (start, group) in (0..).step_by(LANES).zip(problems.chunks(LANES)) {
            outlined!(isa, solver.load(group));
            let ln_determinant = solver.solve(&mut work, closed);
            let State { states: lanes, value, gap } = &work.state;
            for lane in 0..group.len() {
                for (own, at) in states.iter_mut().zip(lanes) {
                    *own = at.lane(lane);
                }
                let ln_bound = value.0[lane] + gap.0[lane];
                let rough_ln_acceptance = -ln_determinant.0[lane] / 2.0 - gap.0[lane];
                keep(start + lane, Solution { states: &states, ln_bound, rough_ln_acceptance });
            }
        }
    })
}

/// The log of a shape's total, which is its mass over its density at the mode. A fixed coordinate
/// counts by its density.
#[inline(always)]
pub(crate) fn ln_total<S: Simd>(shape: &Shape<S>) -> Doubles<S> {
    ln(shape.total.unless(shape.width.eq(0.0), 1.0))
}

/// One iterate of Newton's method.
#[derive(Clone)]
struct State<S: Simd> {
    states: Vec<AxisState<Doubles<S>>>,
    value: Doubles<S>,
    gap: Doubles<S>,
}

/// The memory of Newton's method, which one group of problems hands on to the next.
struct Workspace<S: Simd> {
    state: State<S>,
    trial: State<S>,
    system: System<S>,
    step: Vec<Doubles<S>>,
}

impl<S: Simd> Workspace<S> {
    #[inline(always)]
    fn new(isa: S, d: usize) -> Self {
        let zero = Doubles::splat(isa, 0.0);
        let state = State { states: vec![AxisState::all(zero); d], value: zero, gap: zero };
        let (system, step) = (System::new(zero, d), vec![zero; d]);
        Workspace { trial: state.clone(), state, system, step }
    }
}

/// The data of [`LANES`] problems, with one problem in each lane.
struct Solver<'a, S: Simd> {
    isa: S,
    /// The factor that each lane has been loaded with.
    factors: [Option<&'a Factor>; LANES],
    scales: Vec<Doubles<S>>,
    rows: Vec<Doubles<S>>,
    products: Vec<Doubles<S>>,
    /// Each origin's distance from the mean, and the bounds' from the origin.
    intervals: Vec<[Doubles<S>; 3]>,
}

impl<'a, S: Simd> Solver<'a, S> {
    #[inline(always)]
    fn new(isa: S, d: usize) -> Self {
        let zero = Doubles::splat(isa, 0.0);
        let [scales, rows, products] = [d, triangle(d), triangle(d + 1)].map(|len| vec![zero; len]);
        let intervals = vec![[zero; 3]; d];
        Solver { isa, factors: [None; LANES], scales, rows, products, intervals }
    }

    /// Puts these problems in the lanes, and repeats them if they are too few.
    #[inline(always)]
    fn load(&mut self, problems: &[Problem<'a>]) {
        for (lane, problem) in problems.iter().cycle().take(LANES).enumerate() {
            if !self.factors[lane].is_some_and(|last| std::ptr::eq(last, problem.factor)) {
                self.load_factor(lane, problem.factor);
            }
            for (ours, given) in self.intervals.iter_mut().zip(problem.intervals) {
                (0..3).for_each(|part| ours[part].0[lane] = given[part]);
            }
        }
        for (interval, &scale) in self.intervals.iter_mut().zip(&self.scales) {
            let [mean, lower, upper] = *interval;
            let origin = mean.unless(mean.lt(lower), lower).unless(mean.gt(upper), upper);
            *interval =
                [(origin - mean) / scale, (lower - origin) / scale, (upper - origin) / scale];
        }
    }

    #[inline(always)]
    fn load_factor(&mut self, lane: usize, factor: &'a Factor) {
        let ours = [&mut self.scales, &mut self.rows, &mut self.products];
        for (ours, given) in ours.into_iter().zip([&factor.scales, &factor.rows, &factor.products])
        {
            ours.iter_mut().zip(given).for_each(|(lanes, &value)| lanes.0[lane] = value);
        }
        self.factors[lane] = Some(factor);
    }

    /// Leaves the solutions in `work.state`, and returns the log determinant of the system there.
    #[inline(always)]
    fn solve(&self, work: &mut Workspace<S>, closed: f64) -> Doubles<S> {
        let (isa, Workspace { state, trial, system, step }) = (self.isa, work);
        for (at, &[origin, ..]) in state.states.iter_mut().zip(&self.intervals) {
            at.location = -origin;
        }
        self.evaluate(state);

        let mut is_open = Truths::<S>::splat(isa, true);
        for number in 0..=STEPS {
            outlined!(isa, system.factorise(&self.products, &state.states));
            is_open &= state.gap.gt(closed);
            if number == STEPS || is_open.all_false() {
                break;
            }
            outlined!(isa, system.find_step([&self.rows, &self.products], &state.states, step));
            is_open = self.search(is_open, closed, state, step, trial);
            std::mem::swap(state, trial);
        }
        system.ln_determinant()
    }

    /// The line search. Sets `trial` to `state`, with each open lane moved by its `step`, halved
    /// until it gains. Returns the lanes that have moved. A lane that waits for the others is
    /// evaluated again at the same point, which changes none of its bits.
    #[inline(always)]
    fn search(
        &self,
        is_open: Truths<S>,
        closed: f64,
        state: &State<S>,
        step: &mut [Doubles<S>],
        trial: &mut State<S>,
    ) -> Truths<S> {
        let mut is_searching = is_open;
        for _ in 0..HALVINGS {
            self.move_lanes(is_open, state, step, trial);
            // The value is concave in the means, where the bound can stall on a flat stretch.
            let is_better =
                trial.value.ge(state.value - state.value.abs() * 1e-12) | trial.gap.le(closed);
            is_searching &= !is_better;
            if is_searching.all_false() {
                return is_open;
            }
            for step in &mut *step {
                *step = step.unless(is_searching, *step * 0.5);
            }
        }
        self.move_lanes(is_open & !is_searching, state, step, trial);
        is_open & !is_searching
    }

    /// Sets `trial` to `state`, with these `lanes` moved by their `step`.
    #[inline(always)]
    fn move_lanes(
        &self,
        lanes: Truths<S>,
        state: &State<S>,
        step: &[Doubles<S>],
        trial: &mut State<S>,
    ) {
        for ((next, at), &step) in trial.states.iter_mut().zip(&state.states).zip(step) {
            next.location = at.location.unless(lanes, at.location + step);
        }
        self.evaluate(trial);
    }

    /// Fills in all that follows from the locations.
    fn evaluate(&self, state: &mut State<S>) {
        let (isa, states) = (self.isa, &mut state.states);
        (state.value, state.gap) = outlined!(isa, {
            let (mut value, mut gap) = (Doubles::splat(isa, 0.0), Doubles::splat(isa, 0.0));
            for (at, &[_, lower, upper]) in states.iter_mut().zip(&self.intervals) {
                let shape = shape([at.location, value.constant(1.0), lower, upper]);
                let (moments, slope) = (moments(&shape), shape.mode - at.location);
                (at.offset, at.variance) = (moments.beyond_mode(&shape), moments.variance);
                (at.mean, at.pull) = (shape.mode + at.offset, slope + at.offset);
                at.ln_total = ln_total(&shape);
                value = value + (at.ln_total + at.offset * (slope + at.offset * 0.5));
            }
            // The residual is (I + N)' P - z, where (I + N) z is the means.
            for k in 0..states.len() {
                let (mut normal, pull) = (self.intervals[k][0] + states[k].mean, states[k].pull);
                for (earlier, &weight) in states.iter_mut().zip(&self.rows[triangle(k)..][..k]) {
                    normal = normal - weight * earlier.normal;
                    earlier.residual = earlier.residual + weight * pull;
                }
                (states[k].normal, states[k].residual) = (normal, pull - normal);
            }
            for at in states.iter() {
                value = value - at.normal * at.normal * 0.5;
                gap = gap + at.residual * at.residual * 0.5;
            }
            (value, gap)
        });
    }
}

impl<N: Copy> AxisState<N> {
    #[inline(always)]
    fn all(x: N) -> Self {
        let [location, mean, offset, ln_total, normal, residual, pull, variance] = [x; 8];
        AxisState { location, mean, offset, ln_total, normal, residual, pull, variance }
    }
}

impl<S: Simd> AxisState<Doubles<S>> {
    #[inline(always)]
    fn lane(&self, lane: usize) -> AxisState<f64> {
        AxisState {
            location: self.location.0[lane],
            mean: self.mean.0[lane],
            offset: self.offset.0[lane],
            ln_total: self.ln_total.0[lane],
            normal: self.normal.0[lane],
            residual: self.residual.0[lane],
            pull: self.pull.0[lane],
            variance: self.variance.0[lane],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::MultivariateTruncatedNormal;

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        const D: usize = 12;
        let covariance =
            Vec::from_iter((0..D * D).map(|k| 0.9_f64.powi((k / D).abs_diff(k % D) as i32)));
        let law = MultivariateTruncatedNormal::builder(D).covariance(&covariance).build().unwrap();
        let factor = &Factor::new(&law.row(0), (0..D).collect());
        let interval = |k: usize| [3.0 * (k as f64).sin(), 0.0, [f64::INFINITY, 1.0, 1e-3][k % 3]];
        let intervals = Vec::from_iter((0..(2 * LANES + 3) * D).map(interval));
        let problems =
            Vec::from_iter(intervals.chunks(D).map(|intervals| Problem { factor, intervals }));
        let on = |level| {
            let mut found = Vec::new();
            solve(level, &problems, 1e-9, &mut |_, solution| {
                found.extend([solution.ln_bound, solution.rough_ln_acceptance]);
                found.extend(solution.states.iter().flat_map(|at| [at.location, at.normal]));
            });
            found
        };
        let portable = on(Level::fallback());
        assert_eq!(portable.len(), problems.len() * (2 + 2 * D));
        assert!(crate::simd::levels().into_iter().all(|level| on(level) == portable));
    }
}
