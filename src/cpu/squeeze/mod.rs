//! Shortcuts to the commonest outcome of `auto`'s first attempt: a point that its first two words
//! put strictly inside the bounds and well under the density.
//!
//! A lane that a squeeze accepts has the value that the full attempt would accept. It says nothing
//! about the others. There is no twin: a GPU's exponential costs less than this would save.
//!
//! Each stage is a short loop of its own, so that the processor overlaps its iterations.

mod cells;
mod exponential;

pub(super) use cells::CellSqueeze;
pub(super) use exponential::ExponentialSqueeze;
use fearless_simd::prelude::*;

use super::frame::frame;
use super::lanes::{Mask, Reals, Vector, Words, apart};
use super::random::Random;
use super::regions::auto_takes_cells;
use super::tile::{Flags, TILE, Tile};
use crate::Float;
use crate::batch::{Batch, Column};

pub(super) trait Squeeze<V: Vector> {
    fn singles(&mut self) -> &mut Singles;

    /// Does all that depends on the parameters alone. `OPEN` says that every upper bound is +∞.
    fn set_up<const OPEN: bool>(&mut self, isa: V::Isa, tile: Tile<V::Real>);

    /// Stores a draw for each element, which stands unless it is flagged as `undone`.
    fn draw(
        &mut self,
        isa: V::Isa,
        tile: Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        undone: &mut Flags,
    );

    /// Draws, after a set-up if the last one does not serve.
    #[inline(always)]
    fn run(
        &mut self,
        isa: V::Isa,
        tile: &Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        undone: &mut Flags,
    ) {
        let singles = self.singles();
        if singles.ready < tile.len {
            singles.ready = if singles.all { tile.len } else { 0 };
            if singles.is_open {
                apart!(isa, self.set_up::<true>(isa, *tile));
            } else {
                apart!(isa, self.set_up::<false>(isa, *tile));
            }
        }
        apart!(isa, self.draw(isa, *tile, draws, undone));
    }
}

/// What a squeeze can save, from the parameters that are single values.
pub(super) struct Singles {
    /// Whether the upper bound is a single +∞.
    is_open: bool,
    /// Whether there is no array, so that one tile's set-up serves the next.
    all: bool,
    /// How many elements that set-up is for.
    ready: usize,
}

impl Singles {
    fn of<T: Float>(batch: &Batch<T>) -> Singles {
        let is_open =
            matches!(batch.columns[3], Column::Single(upper) if upper.into() == f64::INFINITY);
        Singles { is_open, all: batch.slices() == 0, ready: 0 }
    }
}

/// Guesses which squeeze serves more of `block`, from its first elements. No draw depends on it.
#[inline(always)]
pub(super) fn mostly_takes_cells<V: Vector>(isa: V::Isa, block: &Batch<V::Real>) -> bool {
    let (vectors, mut takers) = (block.len.min(TILE) / V::LEN, 0);
    for v in 0..vectors {
        let mut law = [Reals::<V>::splat(isa, 0.0); 4];
        for (lanes, column) in law.iter_mut().zip(block.columns) {
            *lanes = match column {
                Column::Single(value) => Reals::splat(isa, value.into()),
                Column::Slice(values) => Reals::load(isa, values, v),
            };
        }
        takers += auto_takes_cells(&frame(law)).to_bitmask().count_ones() as usize;
    }
    2 * takers >= vectors * V::LEN
}

/// `anchor` in the lanes that a squeeze `serves`, and NaN, which no bounds admit, in the rest.
#[inline(always)]
fn only_where<V: Vector>(serves: Mask<V>, anchor: Reals<V>) -> Reals<V> {
    (anchor.bits() | Words::of_mask(!serves)).float()
}

/// The lead as four words. The last is what an exponential reads there; the third is never read.
#[inline(always)]
fn random_of<V: Vector>(isa: V::Isa, tile: Tile<V::Real>, v: usize) -> Random<V> {
    let [x, y] = tile.lead(isa, v);
    Random([x, y, x, x])
}

/// Stores vector `v` of the draws, and returns where it is strictly inside its bounds.
#[inline(always)]
fn store<V: Vector>(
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
