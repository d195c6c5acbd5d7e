//! The loops that fill a block of elements: one attempt for all of them, then more for the few
//! that were rejected, packed together so that no lane idles.

use fearless_simd::prelude::*;

use super::frame::frame;
use super::gamma::{gamma_attempt, is_ordinary, product};
use super::generator::Generator;
use super::lanes::{Mask, Real, Reals, Vector, Words};
use super::philox::Counter;
use super::proposals::attempt;
use super::random::random;
use super::regions::{Plan, plan};
use crate::batch::{Batch, Column};
use crate::constants::ATTEMPT_CAP;
use crate::float::sealed::Sealed;
use crate::law::Family;
use crate::table::Table;
use crate::{Method, Options, Result};

/// Elements that share their retries. Positions within a block fit 16 bits.
pub(super) const BLOCK: usize = 4096;
/// Elements that go through each stage together. Short loops over a few vectors let the processor
/// overlap them, where one long body would wait on its own latency.
const TILE: usize = 128;
/// The vectors in a tile, at the fewest lanes.
const TILE_VECTORS: usize = TILE / 8;

/// Positions in a block.
#[derive(Default)]
struct Leftovers {
    /// Those whose attempt was rejected.
    rejected: Vec<u16>,
    /// Those that the vector code cannot finish: invalid, degenerate or extreme.
    unusual: Vec<u16>,
}

/// Up to [`TILE`] elements, in whole vectors.
struct Tile<'a, V: Vector> {
    columns: [Column<'a, V::Real>; 4],
    /// Their positions in the block.
    positions: &'a [u16],
    out: &'a mut [V::Real],
}

struct Kernel<V: Vector> {
    isa: V::Isa,
    table: &'static Table,
    family: Family,
    method: Method,
    words: [[Words<V>; 4]; TILE_VECTORS],
    /// A plan for each vector, and where it holds.
    plans: [(Plan<V>, Mask<V>); TILE_VECTORS],
    /// Whether the plans were made once for all, from single values.
    planned: bool,
}

/// Fills `out`, whose indices must not cross a multiple of 2^32.
#[inline(always)]
pub(super) fn fill<V: Vector>(
    isa: V::Isa,
    batch: &Batch<V::Real>,
    options: Options,
    out: &mut [V::Real],
) -> Result<()> {
    let mut kernel = Kernel::<V>::new(isa, batch, options.method);
    let mut leftovers = Leftovers::default();
    for (number, out) in out.chunks_mut(BLOCK).enumerate() {
        let start = number * BLOCK;
        let (block, options) = (batch.slice(start..start + out.len()), options.after(start));
        kernel.attempt_block(&block, options, out, &mut leftovers);
        finish_singly(&block, options, out, &mut leftovers).map_err(|error| error.after(start))?;
    }
    Ok(())
}

/// Draws the leftovers one by one from their first attempt, in order, so that an error names the
/// first bad element. Validation costs the other elements nothing more than this.
fn finish_singly<T: Real>(
    block: &Batch<T>,
    options: Options,
    out: &mut [T],
    leftovers: &mut Leftovers,
) -> Result<()> {
    leftovers.unusual.append(&mut leftovers.rejected);
    leftovers.unusual.sort_unstable();
    for i in leftovers.unusual.drain(..).map(usize::from) {
        let row = block.checked_row(options.method, i)?;
        out[i] = Generator::at(options.after(i)).element(block.family, row)?;
    }
    Ok(())
}

static POSITIONS: [u16; BLOCK] = {
    let mut positions = [0; BLOCK];
    let mut i = 0;
    while i < BLOCK {
        positions[i] = i as u16;
        i += 1;
    }
    positions
};

impl<V: Vector> Kernel<V> {
    #[inline(always)]
    fn new(isa: V::Isa, batch: &Batch<V::Real>, method: Method) -> Self {
        let table = Table::get();
        let first = load::<V>(isa, &batch.row(0).map(Column::Single), 0);
        Kernel {
            isa,
            table,
            family: batch.family,
            method,
            words: [[Words::splat(isa, 0); 4]; TILE_VECTORS],
            plans: [plan_of(table, method, first); TILE_VECTORS],
            planned: batch.slices() == 0,
        }
    }

    #[inline(always)]
    fn attempt_block(
        &mut self,
        block: &Batch<V::Real>,
        options: Options,
        out: &mut [V::Real],
        leftovers: &mut Leftovers,
    ) {
        let mut counter = Counter::new(options.seed, options.stream, options.offset);
        let mut pending = Vec::new();
        let mut packed = [[V::Real::nearest(0.0); TILE]; 5];
        while counter.block < ATTEMPT_CAP {
            let is_first = counter.block == 0;
            let positions = if is_first { &POSITIONS[..out.len()] } else { &pending[..] };
            for positions in positions.chunks(TILE) {
                // A full tile of first attempts is read and written in place.
                let in_place = is_first && positions.len() == TILE;
                let [columns @ .., draws] = &mut packed;
                let tile = if in_place {
                    let range = usize::from(positions[0])..usize::from(positions[0]) + TILE;
                    Tile {
                        columns: block.slice(range.clone()).columns,
                        positions,
                        out: &mut out[range],
                    }
                } else {
                    Tile { columns: pack(block, positions, columns), positions, out: draws }
                };
                self.attempt_tile(tile, counter, options.offset as u32, leftovers);
                if !in_place {
                    for (&position, &draw) in positions.iter().zip(&packed[4]) {
                        out[usize::from(position)] = draw;
                    }
                }
            }
            if leftovers.rejected.is_empty() {
                return;
            }
            pending.clear();
            std::mem::swap(&mut pending, &mut leftovers.rejected);
            counter.block += 1;
        }
        leftovers.rejected = pending;
    }

    #[inline(always)]
    fn attempt_tile(
        &mut self,
        tile: Tile<V>,
        counter: Counter,
        base: u32,
        leftovers: &mut Leftovers,
    ) {
        let vectors = tile.positions.len().div_ceil(V::LEN);
        let mut indices = [V::Real::word(0); TILE];
        for (index, &position) in indices.iter_mut().zip(tile.positions) {
            *index = V::Real::word(base.wrapping_add(position.into()).into());
        }
        for (words, indices) in self.words[..vectors].iter_mut().zip(indices.chunks_exact(V::LEN)) {
            *words = counter.words(Words(V::Bits::from_slice(self.isa, indices)));
        }

        let (mut done, mut ordinary) = (0, 0);
        let draws = tile.out.chunks_exact_mut(V::LEN).take(vectors).enumerate();
        if self.family == Family::Gamma {
            for (v, draws) in draws {
                let [shape, scale, ..] = load::<V>(self.isa, &tile.columns, v);
                let attempt = gamma_attempt(shape, &random(self.words[v]));
                product(&attempt, scale).0.store_slice(draws);
                done |= bits_of::<V>(attempt.accepted, v);
                ordinary |= bits_of::<V>(is_ordinary(shape, scale, attempt.log_boost), v);
            }
        } else {
            if !self.planned {
                for (v, slot) in self.plans[..vectors].iter_mut().enumerate() {
                    *slot = plan_of(self.table, self.method, load(self.isa, &tile.columns, v));
                }
            }
            for (v, draws) in draws {
                let (plan, holds) = &self.plans[v];
                let attempt = attempt(self.table, plan, &random(self.words[v]));
                attempt.value.0.store_slice(draws);
                done |= bits_of::<V>(attempt.accepted, v);
                ordinary |= bits_of::<V>(*holds, v);
            }
        }
        collect(ordinary & !done, tile.positions, &mut leftovers.rejected);
        collect(!ordinary, tile.positions, &mut leftovers.unusual);
    }
}

#[inline(always)]
fn plan_of<V: Vector>(table: &Table, method: Method, law: [Reals<V>; 4]) -> (Plan<V>, Mask<V>) {
    let frame = frame(law);
    let mut holds = frame.ordinary;
    if method == Method::Mazet {
        holds &= law[2].eq(f64::NEG_INFINITY) | law[3].eq(f64::INFINITY);
    }
    (plan(table, method, &frame), holds)
}

/// The parameters of vector `v` of a tile.
#[inline(always)]
fn load<V: Vector>(isa: V::Isa, columns: &[Column<V::Real>; 4], v: usize) -> [Reals<V>; 4] {
    let mut law = [Reals::splat(isa, 0.0); 4];
    for (lanes, column) in law.iter_mut().zip(columns) {
        *lanes = Reals(match *column {
            Column::Single(value) => V::splat(isa, value),
            Column::Slice(values) => V::from_slice(isa, &values[v * V::LEN..][..V::LEN]),
        });
    }
    law
}

/// Copies the parameters at `positions` side by side.
#[inline(always)]
fn pack<'a, T: Real>(
    block: &Batch<'a, T>,
    positions: &[u16],
    packed: &'a mut [[T; TILE]; 4],
) -> [Column<'a, T>; 4] {
    let mut columns = block.columns;
    for (column, packed) in columns.iter_mut().zip(packed) {
        if let Column::Slice(values) = *column {
            for (slot, &position) in packed.iter_mut().zip(positions) {
                *slot = values[usize::from(position)];
            }
            *column = Column::Slice(packed);
        }
    }
    columns
}

/// The mask of vector `v`, as bits of the whole tile.
#[inline(always)]
fn bits_of<V: Vector>(mask: Mask<V>, v: usize) -> u128 {
    u128::from(mask.to_bitmask()) << (v * V::LEN)
}

/// Appends the positions whose bits are set.
#[inline(always)]
fn collect(bits: u128, positions: &[u16], list: &mut Vec<u16>) {
    let mut bits = bits & (u128::MAX >> (TILE - positions.len()));
    while bits != 0 {
        list.push(positions[bits.trailing_zeros() as usize]);
        bits &= bits - 1;
    }
}
