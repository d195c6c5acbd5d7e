//! One accept-reject attempt in every lane. A proposal that no lane needs is skipped, which changes
//! no other lane's result.

use fearless_simd::prelude::*;

use super::cells::{Cell, cell, pick};
use super::lanes::{Mask, Reals, Vector};
use super::math::exp;
use super::random::{Random, exponential, fraction, half_normal, signed};
use super::regions::Plan;
use crate::constants::{CELLS_PER_AREA, HALF_NORMAL_AREA};
use crate::table::Table;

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

pub(super) struct Attempt<V: Vector> {
    pub value: Reals<V>,
    pub accepted: Mask<V>,
}

/// A weight that passes the accept test whatever the height.
const CERTAIN: f64 = 2.0;

/// The envelope over a cell is area / width, so the areas are equal by construction. Over a tail
/// it is that, times exp(-position), for an exponential position.
#[inline(always)]
fn propose_cell<V: Vector>(
    plan: &Plan<V>,
    cell: &Cell<V>,
    random: &Random<V>,
    exponential: Reals<V>,
) -> Candidate<V> {
    let along = cell.width * random.position.unless(cell.is_tail, exponential);
    let z = cell.edge + along;
    Candidate {
        t: (cell.side * cell.edge - plan.origin) + cell.side * along,
        weight: cell.width * CELLS_PER_AREA,
        log_ratio: z.constant(0.0).unless(cell.is_tail, exponential) - z * 0.5 * z,
    }
}

#[inline(always)]
fn propose_exponential<V: Vector>(plan: &Plan<V>, exponential: Reals<V>) -> Candidate<V> {
    let t = exponential * plan.spread;
    let miss = t - plan.contact;
    Candidate { t, weight: t.constant(1.0), log_ratio: miss * -0.5 * miss }
}

/// The half-normal takes the height as its angle: it needs no accept test but that of the bounds.
#[inline(always)]
fn propose_normal<V: Vector>(
    plan: &Plan<V>,
    random: &Random<V>,
    exponential: Reals<V>,
) -> Candidate<V> {
    let whole = plan.proposal.normal;
    let none = random.choice.constant(0);
    let magnitude = half_normal(exponential, random.height);
    let t = signed(magnitude, none.unless(whole, random.choice)) - plan.origin;
    let curved = Candidate { t, weight: t.constant(CERTAIN), log_ratio: t.constant(0.0) };

    let a = plan.origin + plan.low;
    let flat_area = (-a).max(0.0).unless(whole, 0.0);
    let along = flat_area * random.position;
    let z = a + along;
    let flat = Candidate { t: plan.low + along, weight: t.constant(1.0), log_ratio: z * -0.5 * z };

    // The shared constant has the precision of an f32.
    let curved_area =
        if V::IS_F32 { HALF_NORMAL_AREA.into() } else { std::f64::consts::FRAC_PI_2.sqrt() };
    curved.unless((fraction(random.choice, none) * (flat_area + curved_area)).lt(flat_area), flat)
}

#[inline(always)]
pub(super) fn attempt<V: Vector>(table: &Table, plan: &Plan<V>, random: &Random<V>) -> Attempt<V> {
    let proposal = plan.proposal;
    let candidate = if proposal.cells.any_true() {
        let cell = cell(table, plan.cells[0] + pick(random.choice, plan.cells[1]));
        if (proposal.cells & !cell.is_tail).all_true() {
            // No lane reads the exponential, which is the dearest step.
            propose_cell(plan, &cell, random, random.position)
        } else {
            let exponential = exponential(random, plan.cut.0, plan.cut.1);
            let in_cell = propose_cell(plan, &cell, random, exponential);
            propose_without_table(plan, random, exponential).unless(proposal.cells, in_cell)
        }
    } else {
        propose_without_table(plan, random, exponential(random, plan.cut.0, plan.cut.1))
    };

    let x = (plan.anchor + plan.scale * candidate.t).max(plan.lower).min(plan.upper);
    // A sum that cancels is coarser than the floats around it. Were it let onto a bound, as onto
    // 0 from an anchor of 1, that bound would carry an atom.
    let sound = (x.gt(plan.lower) & x.lt(plan.upper)) | (x.abs() * 2.0).ge(plan.anchor.abs());
    let accepted = sound
        & candidate.t.gt(plan.low)
        & candidate.t.lt(plan.high)
        & random.height.le(candidate.weight * exp(candidate.log_ratio));
    Attempt { value: x, accepted }
}

#[inline(always)]
fn propose_without_table<V: Vector>(
    plan: &Plan<V>,
    random: &Random<V>,
    exponential: Reals<V>,
) -> Candidate<V> {
    let candidate = propose_exponential(plan, exponential);
    let is_normal = !(plan.proposal.cells | plan.proposal.exponential);
    if is_normal.any_true() {
        return candidate.unless(is_normal, propose_normal(plan, random, exponential));
    }
    candidate
}
