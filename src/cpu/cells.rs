//! Chopin's cells: regions of equal area that cover exp(-z²/2), numbered from the left tail to the
//! right tail. Callers read the table themselves, in a stage of its own.

use super::lanes::{Mask, Pairs, Reals, Vector, Words};
use crate::constants::{GRID_DENSITY, GRID_END, HALF_CELLS};

/// The right tail's number.
pub(super) const LAST: u64 = 2 * HALF_CELLS as u64 - 1;

pub(super) struct Cell<V: Vector> {
    /// The edge nearer to zero.
    pub edge: Reals<V>,
    /// Negative on the left of zero. For a tail, the mean of its exponential envelope.
    pub width: Reals<V>,
}

#[inline(always)]
pub(super) fn cell<V: Vector>(isa: V::Isa, edges: &Pairs) -> Cell<V> {
    let (left, right) = V::from_pairs(isa, edges);
    let (left, right) = (Reals(left), Reals(right));
    let on_left = left.lt(0.0);
    let edge = left.unless(on_left, right);
    Cell { edge, width: right.unless(on_left, left) - edge }
}

#[inline(always)]
pub(super) fn is_tail<V: Vector>(number: Words<V>) -> Mask<V> {
    number.eq(0) | number.eq(LAST)
}

/// The grid point nearest to z, in the low 16 bits, for z >= -[`GRID_END`].
#[inline(always)]
pub(super) fn grid_point<V: Vector>(z: Reals<V>) -> Words<V> {
    (z.min(GRID_END) * GRID_DENSITY).round(f64::from(GRID_END * GRID_DENSITY)).1
}

/// One of the cells `first..=last`: first + floor(count * word / 2^width).
#[inline(always)]
pub(super) fn pick<V: Vector>(word: Words<V>, [first, last]: [Words<V>; 2]) -> Words<V> {
    let half = V::WIDTH / 2;
    let count = last + 1 - first;
    // The mask changes nothing, but lets a 64-bit lane multiply in one step.
    let count = if V::IS_F32 { count } else { count & 0xffff };
    first + (((word >> half) * count + (((word & ((1 << half) - 1)) * count) >> half)) >> half)
}
