//! The squeeze for Chopin's cells.

use fearless_simd::prelude::*;

use super::{Shape, only_where, random_of, store};
use crate::batch::Batch;
use crate::constants::GRID_END;
use crate::cpu::cells::{LAST, cell, first_cell, grid_point, last_cell, pick};
use crate::cpu::frame::{frame, in_range, open_frame};
use crate::cpu::lanes::{Mask, Reals, Vector, Words, apart};
use crate::cpu::random::height_step;
use crate::cpu::regions::{anchor, auto_takes_cells};
use crate::cpu::tile::{Flags, PerVector, TILE, Tile, per_vector};
use crate::table::{LEAST_FILL, Table};

pub(crate) struct CellSqueeze<V: Vector> {
    anchors: PerVector<Reals<V>>,
    origins: PerVector<Reals<V>>,
    scales: PerVector<Reals<V>>,
    /// Grid points, until they are turned into cells.
    firsts: PerVector<Words<V>>,
    lasts: PerVector<Words<V>>,
    numbers: PerVector<Words<V>>,
    ends_early: bool,
    shape: Shape,
}

impl<V: Vector> CellSqueeze<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        let zero = Reals::splat(isa, 0.0);
        let (reals, words) = (per_vector(zero), per_vector(zero.bits()));
        CellSqueeze {
            anchors: reals,
            origins: reals,
            scales: reals,
            firsts: words,
            lasts: words,
            numbers: words,
            ends_early: false,
            shape: Shape::of(batch),
        }
    }

    /// Stores a draw for each element, which stands unless it is flagged as `undone`.
    #[inline(always)]
    pub fn run(
        &mut self,
        isa: V::Isa,
        tile: &Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        undone: &mut Flags,
    ) {
        if self.shape.needs_set_up(tile.len) {
            if self.shape.is_open {
                apart!(isa, self.set_up::<true>(isa, *tile));
            } else {
                apart!(isa, self.set_up::<false>(isa, *tile));
            }
        }
        apart!(isa, self.draw(isa, *tile, draws, undone));
    }

    #[inline(always)]
    fn set_up<const OPEN: bool>(&mut self, isa: V::Isa, tile: Tile<V::Real>) {
        let (grid, nowhere) = (&*Table::get().grid, Mask::<V>::splat(isa, false));
        let mut ends_early = nowhere;
        for v in tile.vectors::<V>() {
            let law @ [mean, sd, ..] = tile.law::<V>(isa, v);
            let frame = if OPEN { open_frame(law) } else { frame(law) };
            let (anchor, origin) = anchor(&frame, nowhere);
            // The region is within the ordinary range, and no draw is inside invalid bounds.
            self.anchors[v] = only_where(in_range(mean, sd) & auto_takes_cells(&frame), anchor);
            (self.origins[v], self.scales[v]) = (origin, frame.scale);
            self.firsts[v] = grid_point(frame.a.max(-GRID_END));
            if !OPEN {
                let b = frame.a + frame.width;
                self.lasts[v] = grid_point(b.min(GRID_END));
                ends_early |= b.lt(GRID_END);
            }
        }
        self.ends_early = ends_early.any_true();
        if self.shape.all_single {
            for v in tile.vectors::<V>() {
                self.firsts[v] = first_cell(grid, &self.firsts[v]);
                self.lasts[v] =
                    if OPEN { Words::splat(isa, LAST) } else { last_cell(grid, &self.lasts[v]) };
            }
        }
    }

    #[inline(always)]
    fn draw(
        &mut self,
        isa: V::Isa,
        tile: Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        undone: &mut Flags,
    ) {
        let (edges, grid) = (&*Table::get().edges, &*Table::get().grid);
        if self.shape.all_single {
            for v in tile.vectors::<V>() {
                self.numbers[v] = pick(tile.lead(isa, v)[0], [self.firsts[v], self.lasts[v]]);
            }
        } else if self.ends_early {
            for v in tile.vectors::<V>() {
                self.numbers[v] = pick(
                    tile.lead(isa, v)[0],
                    [first_cell(grid, &self.firsts[v]), last_cell(grid, &self.lasts[v])],
                );
            }
        } else {
            for v in tile.vectors::<V>() {
                self.numbers[v] = pick(
                    tile.lead(isa, v)[0],
                    [first_cell(grid, &self.firsts[v]), Words::splat(isa, LAST)],
                );
            }
        }
        for v in tile.vectors::<V>() {
            let (random, cell) =
                (random_of::<V>(isa, tile, v), cell(self.numbers[v].look_up_pairs(edges)));
            // A tail is infinitely wide here, so its point is never inside.
            let along = cell.width * random.short_position();
            let t = (cell.edge - self.origins[v]) + along;
            let inside = store(isa, tile, v, self.anchors[v] + self.scales[v] * t, draws);
            // From the inner edge to z, the density falls by a share of less than along * z.
            let height = random.rough_height_plus(along * (cell.edge + along));
            undone.set::<V>(v, !(inside & height.lt(LEAST_FILL - height_step::<V>())));
        }
    }
}
