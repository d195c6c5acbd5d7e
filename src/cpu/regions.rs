//! Region selection: which proposal serves a frame, and all that its attempts have in common.

use fearless_simd::prelude::*;

use super::cells::{LAST, grid_point};
use super::frame::Frame;
use super::lanes::{Mask, Reals, Vector, Words};
use super::math::{exponential_mass, uncut};
use crate::Method;
use crate::constants::*;
use crate::table::Table;

/// The lanes that each proposal serves.
#[derive(Clone, Copy)]
pub(super) struct Proposal<V: Vector> {
    /// Chopin's cells.
    pub cells: Mask<V>,
    /// Mazet's proposal 4, cut off at the far bound. Its limit on a narrow interval is the uniform.
    pub exponential: Mask<V>,
    /// Mazet's proposal 1. Where none of these three serves, his proposals 2 and 3 do.
    pub normal: Mask<V>,
}

/// A candidate is anchor + scale * t, for an offset t in sds.
#[derive(Clone, Copy)]
pub(super) struct Plan<V: Vector> {
    pub frame: Frame<V>,
    pub proposal: Proposal<V>,
    /// The mean or the nearer bound.
    pub anchor: Reals<V>,
    /// The anchor, standardised.
    pub origin: Reals<V>,
    /// The first and last of the cells to pick from.
    pub cells: [Words<V>; 2],
    /// The exponential's mean, where it touches the density, and its (mass, rest) at the far bound.
    pub spread: Reals<V>,
    pub contact: Reals<V>,
    pub cut: (Reals<V>, Reals<V>),
}

/// The stages that an attempt on some plans cannot skip.
#[derive(Clone, Copy)]
pub(super) struct Needs {
    pub cells: bool,
    pub exponential: bool,
    pub normal: bool,
    /// Whether any exponential is cut off. If none is, `cut` is not filled in.
    pub cut: bool,
}

impl<V: Vector> Plan<V> {
    /// The offset of the nearer bound.
    #[inline(always)]
    pub fn low(&self) -> Reals<V> {
        self.frame.a - self.origin
    }

    /// Room for the plan of `frame`, which [`plan`] starts to fill in.
    #[inline(always)]
    pub fn blank(frame: Frame<V>) -> Self {
        let (zero, nowhere) = (frame.a.constant(0.0), frame.a.lt(frame.a));
        Plan {
            frame,
            proposal: Proposal { cells: nowhere, exponential: nowhere, normal: nowhere },
            anchor: zero,
            origin: zero,
            cells: [zero.bits(); 2],
            spread: zero,
            contact: zero,
            cut: (zero, zero),
        }
    }
}

#[inline(always)]
fn region<V: Vector>(
    method: Method,
    frame: &Frame<V>,
    [first, last]: [Words<V>; 2],
) -> Proposal<V> {
    let Frame { a, width, .. } = *frame;
    let nowhere = Mask::<V>::splat(a.0.token(), false);
    match method {
        Method::Auto => {
            let exponential = a.gt(AUTO_TAIL) | width.lt(AUTO_NARROW);
            Proposal { cells: !exponential, exponential, normal: nowhere }
        }
        Method::Chopin => {
            // A bound in the tail leaves one cell, so this test covers the paper's tail case too.
            let exponential = (last - first).lt(u64::from(CHOPIN_FEW_CELLS));
            let normal = a.lt(CHOPIN_WIDE);
            Proposal { cells: !(exponential | normal), exponential, normal }
        }
        Method::Mazet => {
            // The test of the width extends Mazet's regions to two bounds, for use with no table.
            let exponential = a.gt(MAZET_TAIL) | width.lt(MAZET_NARROW);
            Proposal { cells: nowhere, exponential, normal: a.lt(-HALF_NORMAL_AREA) }
        }
    }
}

/// Plans for the frames that `frames` yields, up to [`fit_exponentials`].
/// What no lane will read is left as it was.
#[inline(always)]
pub(super) fn plan<V: Vector>(
    isa: V::Isa,
    table: &Table,
    method: Method,
    frames: impl Fn(usize) -> Frame<V>,
    plans: &mut [Plan<V>],
) -> Needs {
    let [mut cells, mut exponential, mut normal, mut ends_early] =
        [Mask::<V>::splat(isa, false); 4];
    for (v, plan) in plans.iter_mut().enumerate() {
        let frame = frames(v);
        let b = frame.a + frame.width;
        (plan.frame, plan.cells) = (frame, [grid_point(frame.a.max(-GRID_END)), grid_point(b) + 1]);
        ends_early |= b.lt(GRID_END);
        if method == Method::Auto {
            // Its regions need no count of cells, so they are found while the frame is at hand.
            set_region(Method::Auto, plan);
            cells |= plan.proposal.cells;
            exponential |= plan.proposal.exponential;
        }
    }
    if method == Method::Chopin || cells.any_true() {
        find_cells(table, ends_early.any_true(), plans);
    }
    if method != Method::Auto {
        for plan in plans.iter_mut() {
            set_region(method, plan);
            cells |= plan.proposal.cells;
            exponential |= plan.proposal.exponential;
            normal |= !(plan.proposal.cells | plan.proposal.exponential);
        }
    }
    Needs {
        cells: cells.any_true(),
        exponential: exponential.any_true(),
        normal: normal.any_true(),
        cut: false,
    }
}

#[inline(always)]
fn set_region<V: Vector>(method: Method, plan: &mut Plan<V>) {
    plan.proposal = region(method, &plan.frame, plan.cells);
    let Frame { a, scale, mean, lower, upper, .. } = plan.frame;
    // Floats are densest near zero, so a bound close by is the better anchor if it is smaller.
    let near = lower.unless(scale.lt(0.0), upper);
    let at_bound = plan.proposal.exponential | (a.gt(-ANCHOR_REACH) & near.abs().lt(mean.abs()));
    plan.anchor = mean.unless(at_bound, near);
    plan.origin = a.constant(0.0).unless(at_bound, a);
}

/// Turns each plan's grid points into its run of cells.
#[inline(always)]
fn find_cells<V: Vector>(table: &Table, ends_early: bool, plans: &mut [Plan<V>]) {
    for Plan { cells, .. } in plans {
        cells[0].look_up(&table.grid);
        if ends_early {
            cells[1].look_up(&table.grid);
        } else {
            cells[1] = cells[1].constant(LAST);
        }
    }
}

/// Completes the plans for the lanes that take the exponential.
#[inline(always)]
pub(super) fn fit_exponentials<V: Vector>(
    isa: V::Isa,
    needs: Needs,
    plans: &mut [Plan<V>],
) -> Needs {
    if !needs.exponential {
        return needs;
    }
    let mut any_cut = Mask::<V>::splat(isa, false);
    for plan in plans.iter_mut() {
        // The tangent to the log density at a + contact has slope -(a + contact), and any tangent
        // is an envelope. Robert's is best on a half line, and the middle is near it on a short one.
        let ahead = plan.frame.a.max(0.0);
        let best = ahead.constant(2.0) / (ahead + (ahead * ahead + 4.0).sqrt());
        plan.contact = best.min(plan.frame.width * 0.5);
        plan.spread = best.constant(1.0) / rate(plan);
        any_cut |= is_cut(plan);
    }
    if any_cut.any_true() {
        for plan in plans {
            let (mass, rest) = exponential_mass(rate(plan) * plan.frame.width);
            plan.cut = (mass.unless(!is_cut(plan), 1.0), rest.unless(!is_cut(plan), 0.0));
        }
    }
    Needs { cut: any_cut.any_true(), ..needs }
}

/// The exponential's rate. Its floor tilts a flat proposal by less than rounding.
#[inline(always)]
fn rate<V: Vector>(plan: &Plan<V>) -> Reals<V> {
    (plan.frame.a + plan.contact).max(1.0 / (1_u64 << if V::IS_F32 { 30 } else { 60 }) as f64)
}

#[inline(always)]
fn is_cut<V: Vector>(plan: &Plan<V>) -> Mask<V> {
    plan.proposal.exponential & (rate(plan) * plan.frame.width).le(uncut::<V>())
}
