//! The stages of a squeeze, and what the two squeezes have in common.

use crate::Float;
use crate::cpu::tile::{Flags, TILE, Tile};
use crate::law::batch::{Batch, Column};
use crate::simd::{Mask, Reals, Vector, Words, outlined};
use crate::twin::frame::{Frame, frame, open_frame};
use crate::twin::random::Random;

/// A squeeze in two stages: a set-up from the parameters, and a draw from the half blocks.
pub(crate) trait Squeeze<V: Vector> {
    fn singles(&mut self) -> &mut Singles;

    /// Does all that depends on the parameters alone. [`frame_of`] explains the constants.
    fn set_up<const OPEN: bool, const UNIT: bool>(&mut self, isa: V::Isa, tile: Tile<V::Real>);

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
            match (singles.is_open, singles.has_unit_sd) {
                (true, true) => outlined!(isa, self.set_up::<true, true>(isa, *tile)),
                (true, false) => outlined!(isa, self.set_up::<true, false>(isa, *tile)),
                (false, true) => outlined!(isa, self.set_up::<false, true>(isa, *tile)),
                (false, false) => outlined!(isa, self.set_up::<false, false>(isa, *tile)),
            }
        }
        outlined!(isa, self.draw(isa, *tile, draws, unaccepted));
    }
}

/// Which parameters are single values and not arrays, so that a squeeze can skip work.
pub(crate) struct Singles {
    /// Whether the upper bound is a single +∞.
    is_open: bool,
    /// Whether the sd is a single 1, as in a probit model.
    has_unit_sd: bool,
    /// Whether there is no array, so that one tile's set-up serves the next.
    pub all: bool,
    /// How many elements that set-up is for.
    ready: usize,
}

impl Singles {
    pub(super) fn of<T: Float>(batch: &Batch<T>) -> Singles {
        let is_single =
            |k: usize, x: f64| matches!(batch.columns[k], Column::Single(it) if it.into() == x);
        let (is_open, has_unit_sd) = (is_single(3, f64::INFINITY), is_single(1, 1.0));
        Singles { is_open, has_unit_sd, all: batch.slices() == 0, ready: 0 }
    }
}

/// The frame of vector `v`, and its sd. `OPEN` says that every upper bound is +∞, and `UNIT` that
/// every sd is 1.
#[inline(always)]
pub(super) fn frame_of<V: Vector, const OPEN: bool, const UNIT: bool>(
    isa: V::Isa,
    tile: Tile<V::Real>,
    v: usize,
) -> (Frame<V>, Reals<V>) {
    let [mean, sd, lower, upper] = tile.law::<V>(isa, v);
    let law @ [_, sd, ..] = [mean, if UNIT { sd.constant(1.0) } else { sd }, lower, upper];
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
