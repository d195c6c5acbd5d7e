//! Chopin's cells: regions of equal area that cover exp(-z²/2), numbered from the left tail to the
//! right tail.

use fearless_simd::prelude::*;

use super::lanes::{Mask, Reals, Vector, Words};
use crate::constants::{CELL_UNIT, GRID_DENSITY, GRID_END, GRID_PHASE, HALF_CELLS};
use crate::table::Table;

const HALF: u64 = HALF_CELLS as u64;

pub(super) struct Cell<V: Vector> {
    /// The edge nearer to zero.
    pub edge: Reals<V>,
    /// For a tail, the mean of its exponential envelope.
    pub width: Reals<V>,
    /// -1 on the left of zero, else 1.
    pub side: Reals<V>,
    pub is_tail: Mask<V>,
}

#[inline(always)]
pub(super) fn cell<V: Vector>(table: &Table, number: Words<V>) -> Cell<V> {
    let left = (number & HALF).eq(0);
    let outward = (number - HALF).unless(left, number ^ (HALF - 1));
    let word = outward.look_up(&table.cells);
    let edge = (word >> 12).whole() * CELL_UNIT;
    Cell {
        edge,
        width: ((word >> 3) & 0x1ff).shl_each(word & 7).whole() * CELL_UNIT,
        side: edge.constant(1.0).unless(left, -1.0),
        is_tail: outward.eq(HALF - 1),
    }
}

/// The cell, counted outward from zero, that holds the last grid point at or before `distance`
/// (for `after` = 0) or the first one after it (for 1).
#[inline(always)]
fn grid<V: Vector>(table: &Table, distance: Reals<V>, after: Words<V>) -> Words<V> {
    if distance.ge(GRID_END).all_true() {
        return after.constant(HALF - 1);
    }
    let (_, point) = (distance.min(GRID_END) * GRID_DENSITY + (GRID_PHASE - 0.5)).round();
    (point + after).look_up(&table.grid)
}

/// (first, count) of a run of cells that covers [a, b], for b >= 0. Both ends round outward.
#[inline(always)]
pub(super) fn covering_cells<V: Vector>(table: &Table, a: Reals<V>, b: Reals<V>) -> [Words<V>; 2] {
    let left = a.lt(0.0);
    let zero = a.bits().constant(0);
    let outward = grid(table, a.abs(), zero.unless(left, 1));
    let first = (outward + HALF).unless(left, outward ^ (HALF - 1));
    [first, grid(table, b.abs(), zero + 1) + (HALF + 1) - first]
}

/// floor(count * word / 2^width), for a count below 2^16.
#[inline(always)]
pub(super) fn pick<V: Vector>(word: Words<V>, count: Words<V>) -> Words<V> {
    let half = V::WIDTH / 2;
    let count = count & 0xffff;
    ((word >> half) * count + (((word & ((1 << half) - 1)) * count) >> half)) >> half
}
