//! The stages of a squeeze, and what the two squeezes have in common.

use crate::Float;
use crate::cpu::tile::{Flags, TILE, Tile};
use crate::law::batch::{Batch, Column};
use crate::simd::{Mask, Reals, Vector, Words, outlined};
use crate::twin::frame::{Frame, frame, open_frame};
use crate::twin::random::Random;

// What is known of every element's normal: nothing; that its sd is 1, as in a probit model; or that
// its mean is 0 as well. A const generic cannot be an enum.
const GENERAL: u8 = 0;
const UNIT_SD: u8 = 1;
pub(super) const STANDARD: u8 = 2;

/// A squeeze in two stages: a set-up from the parameters, and a draw from the half blocks.
pub(crate) trait Squeeze<V: Vector> {
    fn singles(&mut self) -> &mut Singles;

    /// Does all that depends on the parameters alone. [`frame_of`] explains the constants.
    fn set_up<const OPEN: bool, const NORMAL: u8>(&mut self, isa: V::Isa, tile: Tile<V::Real>);

    /// Stores a draw for each element, which is final unless it is flagged as `unaccepted`.
    fn draw(
        &mut self,
        isa: V::Isa,
        tile: Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        unaccepted: &mut Flags,
    );

    /// Draws a tile, after a new set-up unless the last one can be reused.
    #[inline(always)]
    fn run(
        &mut self,
        isa: V::Isa,
        tile: &Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        unaccepted: &mut Flags,
    ) {
        let singles = self.singles();
        if singles.ready < tile.len {
            singles.ready = if singles.all { tile.len } else { 0 };
            match (singles.is_open, singles.normal) {
                (true, STANDARD) => outlined!(isa, self.set_up::<true, STANDARD>(isa, *tile)),
                (true, UNIT_SD) => outlined!(isa, self.set_up::<true, UNIT_SD>(isa, *tile)),
                (true, _) => outlined!(isa, self.set_up::<true, GENERAL>(isa, *tile)),
                (false, STANDARD) => outlined!(isa, self.set_up::<false, STANDARD>(isa, *tile)),
                (false, UNIT_SD) => outlined!(isa, self.set_up::<false, UNIT_SD>(isa, *tile)),
                (false, _) => outlined!(isa, self.set_up::<false, GENERAL>(isa, *tile)),
            }
        }
        outlined!(isa, self.draw(isa, *tile, draws, unaccepted));
    }
}

/// Which parameters are single values and not arrays, so that a squeeze can skip work.
pub(crate) struct Singles {
    /// Whether the upper bound is a single +∞.
    is_open: bool,
    /// [`GENERAL`], [`UNIT_SD`] or [`STANDARD`].
    normal: u8,
    /// Whether there is no array, so that one tile's set-up serves the next.
    pub all: bool,
    /// How many elements that set-up is for.
    ready: usize,
}

impl Singles {
    pub(super) fn of<T: Float>(batch: &Batch<T>) -> Singles {
        let is_single = |k: usize, x: f64| match batch.columns[k] {
            Column::Single(value) => Into::<f64>::into(value) == x,
            Column::Slice(_) => false,
        };
        let normal = match (is_single(0, 0.0), is_single(1, 1.0)) {
            (true, true) => STANDARD,
            (false, true) => UNIT_SD,
            (_, false) => GENERAL,
        };
        Singles { is_open: is_single(3, f64::INFINITY), normal, all: batch.slices() == 0, ready: 0 }
    }
}

/// The frame of vector `v`, and its sd. `OPEN` says that every upper bound is +∞, and `NORMAL` what
/// is known of the mean and the sd.
#[inline(always)]
pub(super) fn frame_of<V: Vector, const OPEN: bool, const NORMAL: u8>(
    isa: V::Isa,
    tile: Tile<V::Real>,
    v: usize,
) -> (Frame<V>, Reals<V>) {
    let [mean, sd, lower, upper] = tile.law::<V>(isa, v);
    let mean = if NORMAL == STANDARD { mean.constant(0.0) } else { mean };
    let sd = if NORMAL == GENERAL { sd } else { sd.constant(1.0) };
    let law = [mean, sd, lower, upper];
    (if OPEN { open_frame(law) } else { frame(law) }, sd)
}

/// `anchor` in the lanes that a squeeze `serves`, and NaN, which no bounds admit, in the rest.
#[inline(always)]
pub(super) fn only_where<V: Vector>(serves: Mask<V>, anchor: Reals<V>) -> Reals<V> {
    (anchor.bits() | Words::of_mask(!serves)).float()
}

/// The half block as four words. The last is what an exponential reads there; the third is never
/// read.
#[inline(always)]
pub(super) fn random_of<V: Vector>(isa: V::Isa, tile: Tile<V::Real>, v: usize) -> Random<V> {
    let [x, y] = tile.half_block(isa, v);
    Random([x, y, x, x])
}

/// Stores vector `v` of the draws, and returns where it is strictly inside its bounds.
#[inline(always)]
pub(super) fn store<V: Vector>(
    isa: V::Isa,
    tile: Tile<V::Real>,
    v: usize,
    x: Reals<V>,
    draws: &mut [V::Real; TILE],
) -> Mask<V> {
    let [.., lower, upper] = tile.law::<V>(isa, v);
    x.store(draws, v);
    x.gt(lower) & x.lt(upper)
}
