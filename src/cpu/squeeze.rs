//! Shortcuts to the commonest outcome of `auto`'s first attempt: a point that its first two words
//! put strictly inside the bounds and well under the density.
//!
//! A lane that a squeeze accepts has the value that the full attempt would accept. It says nothing
//! about the others. There is no twin: a GPU's exponential costs less than this would save.

use fearless_simd::prelude::*;

use super::cells::{cell, covering_cells, is_tail, outer_points, pick};
use super::frame::{frame, open_frame};
use super::lanes::{Mask, Reals, Vector, Words, apart};
use super::random::{Random, exponential, height_step, whole_exponential};
use super::regions::{Tangent, anchor, auto_takes_cells, tangent};
use super::tile::{Flags, Outcome, TILE, TILE_VECTORS, Tile};
use crate::constants::GRID_END;
use crate::table::{LEAST_FILL, Table};

/// The proposal that a squeeze serves.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Cells,
    Exponential,
}

/// What the stages hand on, for one vector.
#[derive(Clone, Copy)]
struct Slot<V: Vector> {
    anchor: Reals<V>,
    origin: Reals<V>,
    scale: Reals<V>,
    /// Grid points, until they are turned into cells for good.
    cells: [Words<V>; 2],
    cell_number: Words<V>,
    edges: [Reals<V>; 2],
    tangent: Tangent<V>,
    cut: (Reals<V>, Reals<V>),
    exponential: Reals<V>,
}

pub(super) struct Squeeze<V: Vector> {
    slots: [Slot<V>; TILE_VECTORS],
    /// The lanes that the squeeze serves, and those that the other kind does.
    lanes: [Flags; 2],
    /// Whether any interval ends on the grid, or any exponential is cut off.
    ends_early: bool,
    /// Whether every parameter is a single value, so that one tile's set-up serves the next.
    all_single: bool,
    /// Whether the upper bound is a single +∞.
    is_open: bool,
    ready_for: Option<(Kind, usize)>,
}

impl<V: Vector> Squeeze<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, all_single: bool, is_open: bool) -> Self {
        let zero = Reals::splat(isa, 0.0);
        let slot = Slot {
            anchor: zero,
            origin: zero,
            scale: zero,
            cells: [zero.bits(); 2],
            cell_number: zero.bits(),
            edges: [zero; 2],
            tangent: Tangent { spread: zero, contact: zero, reach: zero },
            cut: (zero, zero),
            exponential: zero,
        };
        Squeeze {
            slots: [slot; TILE_VECTORS],
            lanes: Default::default(),
            ends_early: false,
            all_single,
            is_open,
            ready_for: None,
        }
    }

    #[inline(always)]
    pub fn run(
        &mut self,
        isa: V::Isa,
        table: &Table,
        kind: Kind,
        tile: &Tile<V::Real>,
        out: &mut [V::Real; TILE],
    ) -> Outcome {
        let vectors = tile.vectors::<V>();
        if self
            .ready_for
            .is_none_or(|(ready, ready_vectors)| ready != kind || ready_vectors < vectors)
        {
            match kind {
                Kind::Cells if self.is_open => {
                    apart!(isa, self.set_up_cells::<true>(isa, table, tile))
                }
                Kind::Cells => apart!(isa, self.set_up_cells::<false>(isa, table, tile)),
                Kind::Exponential => apart!(isa, self.set_up_exponentials(isa, tile)),
            }
            self.ready_for = self.all_single.then_some((kind, vectors));
        }
        let accepted = match kind {
            Kind::Cells => apart!(isa, self.in_cells(isa, table, tile, out)),
            Kind::Exponential => apart!(isa, self.under_exponentials(isa, tile, out)),
        };
        Outcome {
            done: accepted.bits::<V>() & self.lanes[0].bits::<V>(),
            elsewhere: self.lanes[1].bits::<V>(),
        }
    }

    #[inline(always)]
    fn set_up_cells<const OPEN: bool>(&mut self, isa: V::Isa, table: &Table, tile: &Tile<V::Real>) {
        let (slots, nowhere) =
            (&mut self.slots[..tile.vectors::<V>()], Mask::<V>::splat(isa, false));
        let mut ends_early = nowhere;
        for (v, slot) in slots.iter_mut().enumerate() {
            let law = tile.law::<V>(isa, v);
            let frame = if OPEN { open_frame(law) } else { frame(law) };
            let b = if OPEN { frame.width } else { frame.a + frame.width };
            let takes_cells = auto_takes_cells(&frame);
            (slot.anchor, slot.origin) = anchor(&frame, nowhere);
            (slot.scale, slot.cells) = (frame.scale, outer_points(frame.a, b));
            ends_early |= b.lt(GRID_END);
            self.lanes[0].set::<V>(v, frame.ordinary & takes_cells);
            self.lanes[1].set::<V>(v, !takes_cells);
        }
        self.ends_early = ends_early.any_true();
        if self.all_single {
            for slot in slots {
                slot.cells = covering_cells(table, &slot.cells, self.ends_early);
            }
        }
    }

    #[inline(always)]
    fn in_cells(
        &mut self,
        isa: V::Isa,
        table: &Table,
        tile: &Tile<V::Real>,
        out: &mut [V::Real; TILE],
    ) -> Flags {
        let slots = &mut self.slots[..tile.vectors::<V>()];
        for (v, slot) in slots.iter_mut().enumerate() {
            let cells = if self.all_single {
                slot.cells
            } else {
                covering_cells(table, &slot.cells, self.ends_early)
            };
            slot.cell_number = pick(tile.lead(isa, v)[0], cells);
        }
        for slot in slots.iter_mut() {
            slot.edges = slot.cell_number.look_up_pairs(&table.edges);
        }
        let mut accepted = Flags::default();
        for (v, slot) in slots.iter().enumerate() {
            let (random, cell) = (random_of::<V>(isa, tile, v), cell(slot.edges));
            let along = cell.width * random.short_position();
            let inside = store(
                isa,
                tile,
                v,
                slot.anchor + slot.scale * ((cell.edge - slot.origin) + along),
                out,
            );
            // From the inner edge to z, the density falls by a share of less than along * z.
            let under = random
                .rough_height_plus(along * (cell.edge + along))
                .lt(LEAST_FILL - height_step::<V>());
            accepted.set::<V>(v, inside & under & !is_tail(slot.cell_number));
        }
        accepted
    }

    #[inline(always)]
    fn set_up_exponentials(&mut self, isa: V::Isa, tile: &Tile<V::Real>) {
        let (slots, everywhere) =
            (&mut self.slots[..tile.vectors::<V>()], Mask::<V>::splat(isa, true));
        let mut any_cut = !everywhere;
        for (v, slot) in slots.iter_mut().enumerate() {
            let frame = frame::<V>(tile.law(isa, v));
            let takes_cells = auto_takes_cells(&frame);
            (slot.anchor, slot.scale) = (anchor(&frame, everywhere).0, frame.scale);
            slot.tangent = tangent(&frame, everywhere);
            any_cut |= slot.tangent.is_cut();
            self.lanes[0].set::<V>(v, frame.ordinary & !takes_cells);
            self.lanes[1].set::<V>(v, takes_cells);
        }
        self.ends_early = any_cut.any_true();
        if self.ends_early {
            for slot in slots {
                slot.cut = slot.tangent.cut();
            }
        }
    }

    #[inline(always)]
    fn under_exponentials(
        &mut self,
        isa: V::Isa,
        tile: &Tile<V::Real>,
        out: &mut [V::Real; TILE],
    ) -> Flags {
        let slots = &mut self.slots[..tile.vectors::<V>()];
        for (v, slot) in slots.iter_mut().enumerate() {
            let random = random_of::<V>(isa, tile, v);
            slot.exponential = if self.ends_early {
                exponential(&random, slot.cut)
            } else {
                whole_exponential(&random)
            };
        }
        let mut accepted = Flags::default();
        for (v, slot) in slots.iter().enumerate() {
            let t = slot.exponential * slot.tangent.spread;
            let inside = store(isa, tile, v, slot.anchor + slot.scale * t, out);
            // exp(-x) is more than 1 - x, and the last digits are left for rounding.
            let miss = t - slot.tangent.contact;
            let under = random_of::<V>(isa, tile, v)
                .rough_height_plus(miss * 0.5 * miss)
                .lt(0.99999 - height_step::<V>());
            accepted.set::<V>(v, inside & under);
        }
        accepted
    }
}

/// The lead as four words. The last is what an exponential reads there; the third is never read.
#[inline(always)]
fn random_of<V: Vector>(isa: V::Isa, tile: &Tile<V::Real>, v: usize) -> Random<V> {
    let [x, y] = tile.lead(isa, v);
    Random([x, y, x, x])
}

/// Stores vector `v` of the draws, and returns where it is strictly inside its bounds.
#[inline(always)]
fn store<V: Vector>(
    isa: V::Isa,
    tile: &Tile<V::Real>,
    v: usize,
    x: Reals<V>,
    out: &mut [V::Real; TILE],
) -> Mask<V> {
    x.0.store_slice(&mut out[v * V::LEN..][..V::LEN]);
    let [.., lower, upper] = tile.law::<V>(isa, v);
    x.gt(lower) & x.lt(upper)
}
