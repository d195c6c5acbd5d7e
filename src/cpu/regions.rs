//! Region selection: which proposal serves a frame, and all that its attempts have in common.

use fearless_simd::prelude::*;

use super::cells::covering_cells;
use super::frame::Frame;
use super::lanes::{Mask, Reals, Vector, Words};
use super::math::{exponential_mass, uncut};
use crate::Method;
use crate::constants::*;
use crate::table::Table;

/// The lanes that each proposal serves. Every lane is in just one.
#[derive(Clone, Copy)]
pub(super) struct Proposal<V: Vector> {
    /// Chopin's cells.
    pub cells: Mask<V>,
    /// Mazet's proposal 4, cut off at the far bound. Its limit on a narrow interval is the uniform.
    pub exponential: Mask<V>,
    /// Mazet's proposal 1. Lanes in none of these three take his proposals 2 and 3.
    pub normal: Mask<V>,
}

/// A candidate is anchor + scale * t, and t must lie in (low, high).
#[derive(Clone, Copy)]
pub(super) struct Plan<V: Vector> {
    pub proposal: Proposal<V>,
    /// The mean or the nearer bound.
    pub anchor: Reals<V>,
    /// The anchor, standardised.
    pub origin: Reals<V>,
    pub scale: Reals<V>,
    pub low: Reals<V>,
    pub high: Reals<V>,
    pub lower: Reals<V>,
    pub upper: Reals<V>,
    /// (first, count) of the cells to pick from.
    pub cells: [Words<V>; 2],
    /// The exponential's mean, where it touches the density, and its (mass, rest) at the far bound.
    pub spread: Reals<V>,
    pub contact: Reals<V>,
    pub cut: (Reals<V>, Reals<V>),
}

#[inline(always)]
fn region<V: Vector>(method: Method, frame: &Frame<V>, cell_count: Words<V>) -> Proposal<V> {
    let Frame { a, width, .. } = *frame;
    let nowhere = Mask::<V>::splat(a.0.token(), false);
    match method {
        Method::Auto => {
            let exponential = a.gt(AUTO_TAIL) | width.lt(AUTO_NARROW);
            Proposal { cells: !exponential, exponential, normal: nowhere }
        }
        Method::Chopin => {
            // A bound in the tail leaves one cell, so this test covers the paper's tail case too.
            let exponential = cell_count.lt(u64::from(CHOPIN_FEW_CELLS) + 1);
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

#[inline(always)]
pub(super) fn plan<V: Vector>(table: &Table, method: Method, frame: &Frame<V>) -> Plan<V> {
    let Frame { a, width, scale, mean, lower, upper, .. } = *frame;
    let b = a + width;
    let cells = match method {
        Method::Mazet => [a.bits().constant(0), a.bits().constant(1)],
        Method::Auto | Method::Chopin => covering_cells(table, a, b),
    };
    let proposal = region(method, frame, cells[1]);

    // Floats are densest near zero, so a bound close by is the better anchor if it is smaller.
    let near = lower.unless(scale.lt(0.0), upper);
    let at_bound = proposal.exponential | (a.gt(-ANCHOR_REACH) & near.abs().lt(mean.abs()));

    // The tangent to the log density at a + contact has slope -(a + contact), and any tangent is
    // an envelope. Robert's is the best on a half line, and the middle is near it on a short one.
    let ahead = a.max(0.0);
    let contact = (a.constant(2.0) / (ahead + (ahead * ahead + 4.0).sqrt())).min(width * 0.5);
    // The floor tilts a flat proposal by less than rounding.
    let rate = (a + contact).max(1.0 / (1_u64 << if V::IS_F32 { 30 } else { 60 }) as f64);

    let reach = rate * width;
    let is_cut = proposal.exponential & reach.le(uncut::<V>());
    let mut cut = (a.constant(1.0), a.constant(0.0));
    if is_cut.any_true() {
        let (mass, rest) = exponential_mass(reach);
        cut = (cut.0.unless(is_cut, mass), cut.1.unless(is_cut, rest));
    }

    Plan {
        proposal,
        anchor: mean.unless(at_bound, near),
        origin: a.constant(0.0).unless(at_bound, a),
        scale,
        low: a.unless(at_bound, 0.0),
        high: b.unless(at_bound, width),
        lower,
        upper,
        cells,
        spread: a.constant(1.0) / rate,
        contact,
        cut,
    }
}
