//! One accept-reject attempt in every lane.

use fearless_simd::prelude::*;

use super::cells::{cell, is_tail, pick};
use super::frame::Frame;
use super::lanes::{Mask, Pairs, Reals, Vector, Words};
use super::math::exp;
use super::random::{Random, exponential, fraction, half_normal, signed, whole_exponential};
use super::regions::{Needs, Plan};
use crate::constants::{CELLS_PER_AREA, HALF_NORMAL_AREA};
use crate::table::{LEAST_FILL, Table};

/// An offset t from the anchor, where density / envelope = weight * exp(log_ratio).
#[derive(Clone, Copy)]
struct Candidate<V: Vector> {
    t: Reals<V>,
    weight: Reals<V>,
    log_ratio: Reals<V>,
}

impl<V: Vector> Candidate<V> {
    #[inline(always)]
    fn unless(self, mask: Mask<V>, other: Self) -> Self {
        Candidate {
            t: self.t.unless(mask, other.t),
            weight: self.weight.unless(mask, other.weight),
            log_ratio: self.log_ratio.unless(mask, other.log_ratio),
        }
    }
}

/// An attempt: its words, what each stage hands to the next, and its result.
#[derive(Clone, Copy)]
pub(super) struct Attempt<V: Vector> {
    pub random: Random<V>,
    cell_number: Words<V>,
    edges: Pairs,
    exponential: Reals<V>,
    candidate: Candidate<V>,
    pub value: Reals<V>,
    pub accepted: Mask<V>,
}

impl<V: Vector> Attempt<V> {
    #[inline(always)]
    pub fn new(random: Random<V>) -> Self {
        let zero = random.choice().constant(0).float();
        Attempt {
            random,
            cell_number: zero.bits(),
            edges: [0; 8],
            exponential: zero,
            candidate: Candidate { t: zero, weight: zero, log_ratio: zero },
            value: zero,
            accepted: zero.lt(zero),
        }
    }
}

/// A weight that passes the accept test whatever the height.
const CERTAIN: f64 = 2.0;

/// The envelope over a cell is area / width, so the areas are equal by construction. Over a tail
/// it is that, times exp(-position), for an exponential position.
#[inline(always)]
fn propose_cell<V: Vector>(plan: &Plan<V>, attempt: &Attempt<V>, any_tail: bool) -> Candidate<V> {
    let cell = cell::<V>(plan.origin.0.token(), &attempt.edges);
    let (mut position, mut decay) = (attempt.random.position(), plan.origin.constant(0.0));
    if any_tail {
        let is_tail = is_tail(attempt.cell_number);
        (position, decay) = (
            position.unless(is_tail, attempt.exponential),
            decay.unless(is_tail, attempt.exponential),
        );
    }
    let along = cell.width * position;
    let z = cell.edge + along;
    Candidate {
        t: (cell.edge - plan.origin) + along,
        weight: cell.width.abs() * CELLS_PER_AREA,
        log_ratio: decay - z * 0.5 * z,
    }
}

#[inline(always)]
fn propose_exponential<V: Vector>(plan: &Plan<V>, attempt: &Attempt<V>) -> Candidate<V> {
    let t = attempt.exponential * plan.spread;
    let miss = t - plan.contact;
    Candidate { t, weight: t.constant(1.0), log_ratio: miss * -0.5 * miss }
}

#[inline(always)]
fn propose_other_than_normal<V: Vector>(
    plan: &Plan<V>,
    attempt: &Attempt<V>,
    any_tail: bool,
) -> Candidate<V> {
    propose_exponential(plan, attempt)
        .unless(plan.proposal.cells, propose_cell(plan, attempt, any_tail))
}

/// The half-normal takes the height as its angle: it needs no accept test but that of the bounds.
#[inline(always)]
fn propose_normal<V: Vector>(plan: &Plan<V>, attempt: &Attempt<V>) -> Candidate<V> {
    let (random, whole) = (&attempt.random, plan.proposal.normal);
    let none = random.choice().constant(0);
    let magnitude = half_normal(attempt.exponential, random.height());
    let t = signed(magnitude, none.unless(whole, random.choice())) - plan.origin;
    let curved = Candidate { t, weight: t.constant(CERTAIN), log_ratio: t.constant(0.0) };

    let flat_area = (-plan.frame.a).max(0.0).unless(whole, 0.0);
    let along = flat_area * random.position();
    let z = plan.frame.a + along;
    let flat =
        Candidate { t: plan.low() + along, weight: t.constant(1.0), log_ratio: z * -0.5 * z };

    // The shared constant has the precision of an f32.
    let curved_area =
        if V::IS_F32 { HALF_NORMAL_AREA.into() } else { std::f64::consts::FRAC_PI_2.sqrt() };
    curved.unless((fraction(random.choice(), none) * (flat_area + curved_area)).lt(flat_area), flat)
}

/// The value of the candidate, and whether it is accepted.
#[inline(always)]
fn accept<V: Vector>(plan: &Plan<V>, attempt: &Attempt<V>) -> (Reals<V>, Mask<V>) {
    let (Frame { width, scale, lower, upper, .. }, candidate) = (plan.frame, attempt.candidate);
    let x = (plan.anchor + scale * candidate.t).max(lower).min(upper);
    // A sum that cancels is coarser than the floats around it. Were it let onto a bound, as onto
    // 0 from an anchor of 1, that bound would carry an atom.
    let sound = (x.gt(lower) & x.lt(upper)) | (x.abs() * 2.0).ge(plan.anchor.abs());
    let inside = candidate.t.gt(plan.low()) & candidate.t.lt(plan.low() + width);
    (x, sound & inside & attempt.random.height().le(candidate.weight * exp(candidate.log_ratio)))
}

/// Runs `$body` on each attempt. A stage is a short loop of its own, so that the processor overlaps
/// its passes, where one long body would wait on its own latency.
macro_rules! stage {
    ($plans:ident, $attempts:ident, |$plan:pat_param, $attempt:ident| $body:expr) => {
        for ($plan, $attempt) in $plans.iter().zip($attempts.iter_mut()) {
            $body;
        }
    };
}

/// Picks each lane's cell and reads its edges. Returns whether any is a tail.
#[inline(always)]
fn pick_cells<V: Vector>(
    isa: V::Isa,
    table: &Table,
    plans: &[Plan<V>],
    attempts: &mut [Attempt<V>],
) -> bool {
    let mut any_tail = Mask::<V>::splat(isa, false);
    stage!(plans, attempts, |plan, it| {
        it.cell_number = pick(it.random.choice(), plan.cells);
        any_tail |= is_tail(it.cell_number);
    });
    stage!(plans, attempts, |_, it| it.cell_number.look_up_pairs(&table.edges, &mut it.edges));
    any_tail.any_true()
}

/// A shortcut through [`attempt`] for the commonest outcome: a point in a cell that is well under
/// the density. A lane that it accepts has the value that `attempt` would accept. It says nothing
/// about the others. It has no twin, since a GPU's exponential costs less than the shortcut.
#[inline(always)]
pub(super) fn squeeze<V: Vector>(
    isa: V::Isa,
    table: &Table,
    plans: &[Plan<V>],
    attempts: &mut [Attempt<V>],
) {
    pick_cells(isa, table, plans, attempts);
    stage!(plans, attempts, |plan, it| {
        let (Frame { width, scale, lower, upper, .. }, cell) =
            (plan.frame, cell::<V>(isa, &it.edges));
        let along = cell.width * it.random.position();
        let t = (cell.edge - plan.origin) + along;
        it.value = plan.anchor + scale * t;
        // From the inner edge to z, the density falls by a share of less than along * z.
        let under = (it.random.rough_height() + along * (cell.edge + along)).lt(LEAST_FILL);
        let inside =
            t.gt(plan.low()) & t.lt(plan.low() + width) & it.value.gt(lower) & it.value.lt(upper);
        it.accepted = plan.proposal.cells & !is_tail(it.cell_number) & under & inside;
    });
}

/// Completes each attempt from its words and its plan. A stage that no lane needs is skipped,
/// which changes no lane's result.
#[inline(always)]
pub(super) fn attempt<V: Vector>(
    isa: V::Isa,
    table: &Table,
    needs: Needs,
    plans: &[Plan<V>],
    attempts: &mut [Attempt<V>],
) {
    let any_tail = needs.cells && pick_cells(isa, table, plans, attempts);
    if needs.cut {
        stage!(plans, attempts, |plan, it| it.exponential =
            exponential(&it.random, plan.cut.0, plan.cut.1));
    } else if needs.exponential || needs.normal || any_tail {
        stage!(plans, attempts, |_, it| it.exponential = whole_exponential(&it.random));
    }
    match needs {
        Needs { exponential: false, normal: false, .. } => {
            stage!(plans, attempts, |plan, it| it.candidate = propose_cell(plan, it, any_tail))
        }
        Needs { cells: false, normal: false, .. } => {
            stage!(plans, attempts, |plan, it| it.candidate = propose_exponential(plan, it))
        }
        Needs { normal: false, .. } => stage!(plans, attempts, |plan, it| it.candidate =
            propose_other_than_normal(plan, it, any_tail)),
        Needs { normal: true, .. } => stage!(plans, attempts, |plan, it| {
            let elsewhere = plan.proposal.cells | plan.proposal.exponential;
            it.candidate = propose_normal(plan, it)
                .unless(elsewhere, propose_other_than_normal(plan, it, any_tail));
        }),
    }
    stage!(plans, attempts, |plan, it| (it.value, it.accepted) = accept(plan, it));
}
