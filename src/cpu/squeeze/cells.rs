//! The squeeze for Chopin's cells.

use fearless_simd::prelude::*;

use super::stages::{STANDARD, Singles, Squeeze, frame_of, only_where, random_of, store};
use crate::constants::GRID_END;
use crate::constants::cell_table::{CellTable, LEAST_FILL};
use crate::cpu::tile::{Flags, PerVector, TILE, Tile, per_vector};
use crate::law::batch::Batch;
use crate::simd::{Mask, Reals, Vector, Words};
use crate::twin::cells::{cell, covering_cells, outer_points, pick};
use crate::twin::frame::in_range;
use crate::twin::random::height_step;
use crate::twin::regions::{anchor, auto_takes_cells};

/// What the stages of the squeeze for cells hand to each other, for one tile.
pub(crate) struct CellSqueeze<V: Vector> {
    anchors: PerVector<Reals<V>>,
    origins: PerVector<Reals<V>>,
    scales: PerVector<Reals<V>>,
    /// The grid points of the bounds. For single values, the cells that they stand for.
    ends: PerVector<[Words<V>; 2]>,
    /// Whether any interval that the squeeze serves ends on the grid.
    ends_early: bool,
    picked: PerVector<Words<V>>,
    singles: Singles,
}

impl<V: Vector> CellSqueeze<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        let zero = Reals::splat(isa, 0.0);
        CellSqueeze {
            anchors: per_vector(zero),
            origins: per_vector(zero),
            scales: per_vector(zero),
            ends: per_vector([zero.bits(); 2]),
            ends_early: false,
            picked: per_vector(zero.bits()),
            singles: Singles::of(batch),
        }
    }

    #[inline(always)]
    fn pick_cells(&mut self, isa: V::Isa, tile: Tile<V::Real>) {
        let grid = &*CellTable::get().grid;
        // A loop for each case, so that none has a branch inside.
        macro_rules! pick_among {
            (|$ends:ident| $cells:expr) => {
                for v in tile.vectors::<V>() {
                    let $ends = &self.ends[v];
                    self.picked[v] = pick(tile.half_block(isa, v)[0], $cells);
                }
            };
        }
        if self.singles.all {
            pick_among!(|cells| *cells);
        } else if self.ends_early {
            pick_among!(|points| covering_cells(grid, points, true));
        } else {
            pick_among!(|points| covering_cells(grid, points, false));
        }
    }
}

impl<V: Vector> Squeeze<V> for CellSqueeze<V> {
    #[inline(always)]
    fn singles(&mut self) -> &mut Singles {
        &mut self.singles
    }

    #[inline(always)]
    fn set_up<const OPEN: bool, const NORMAL: u8>(&mut self, isa: V::Isa, tile: Tile<V::Real>) {
        let (grid, nowhere) = (&*CellTable::get().grid, Mask::<V>::splat(isa, false));
        let mut ends_early = nowhere;
        for v in tile.vectors::<V>() {
            let (frame, sd) = frame_of::<V, OPEN, NORMAL>(isa, tile, v);
            // No bound is a better anchor than a mean of 0, but the compiler cannot tell that.
            let (anchor, origin) =
                if NORMAL == STANDARD { (frame.mean, frame.mean) } else { anchor(&frame, nowhere) };
            // This is enough in place of `frame.ordinary`. The cells' `a` and width are all
            // ordinary, and no point is strictly inside invalid bounds or comes from a NaN mean.
            let serves = in_range(frame.mean, sd) & auto_takes_cells(&frame);
            self.anchors[v] = only_where(serves, anchor);
            (self.origins[v], self.scales[v]) = (origin, frame.scale);
            let b = if OPEN { frame.width } else { frame.a + frame.width };
            self.ends[v] = outer_points(frame.a, b);
            ends_early |= b.lt(GRID_END) & serves;
        }
        self.ends_early = ends_early.any_true();
        if self.singles.all {
            for ends in &mut self.ends[tile.vectors::<V>()] {
                *ends = covering_cells(grid, ends, self.ends_early);
            }
        }
    }

    #[inline(always)]
    fn draw(
        &mut self,
        isa: V::Isa,
        tile: Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        unaccepted: &mut Flags,
    ) {
        self.pick_cells(isa, tile);
        let edges = &*CellTable::get().edges;
        for v in tile.vectors::<V>() {
            let random = random_of::<V>(isa, tile, v);
            let cell = cell(self.picked[v].look_up_pairs(edges));
            // A tail is infinitely wide here, so its point is never inside.
            let along = cell.width * random.short_position();
            let t = (cell.edge - self.origins[v]) + along;
            let inside = store(isa, tile, v, self.anchors[v] + self.scales[v] * t, draws);
            // From the inner edge to z, the density falls by a share of less than along * z.
            let height = random.rough_height_plus(along * (cell.edge + along));
            unaccepted.set::<V>(v, !(inside & height.lt(LEAST_FILL - height_step::<V>())));
        }
    }
}
