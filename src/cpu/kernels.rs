//! One attempt for each element of a tile: the unit that goes through the stages together.

use fearless_simd::prelude::*;

use super::frame::{Frame, frame};
use super::gamma::{gamma_attempt, is_ordinary, product};
use super::lanes::{Real, Reals, Vector, Words};
use super::philox::Counter;
use super::proposals::{Attempt, attempt, squeeze};
use super::random::Random;
use super::regions::{Needs, Plan, fit_exponentials, plan};
use crate::Method;
use crate::batch::Batch;
use crate::law::Family;
use crate::table::Table;

/// Small enough that the stages' results stay in the first-level cache, beside the table.
pub(super) const TILE: usize = 128;
/// The vectors in a tile, at the fewest lanes.
const TILE_VECTORS: usize = TILE / 4;
/// Vectors of Philox blocks that are made together.
const INTERLEAVED: usize = 4;

/// Up to [`TILE`] elements.
pub(super) struct Tile<'a, T> {
    pub columns: [&'a [T; TILE]; 4],
    /// Their indices, less `base`.
    pub positions: &'a [u16],
    pub base: u32,
    pub counter: Counter,
}

pub(super) struct Kernel<V: Vector> {
    isa: V::Isa,
    table: &'static Table,
    family: Family,
    method: Method,
    attempts: [Attempt<V>; TILE_VECTORS],
    plans: [Plan<V>; TILE_VECTORS],
    /// What the plans need, if they were made once for all from single values.
    planned: Option<Needs>,
}

impl<V: Vector> Kernel<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>, method: Method) -> Self {
        let table = Table::get();
        let mut law = [Reals::<V>::splat(isa, 0.0); 4];
        for (lanes, value) in law.iter_mut().zip(batch.row(0)) {
            *lanes = Reals(V::splat(isa, value));
        }
        let first = frame_for(method, law);
        let mut plans = [Plan::blank(first)];
        let needs = plan(
            isa,
            table,
            method,
            #[inline(always)]
            |_| first,
            &mut plans,
        );
        let needs = fit_exponentials(isa, needs, &mut plans);
        Kernel {
            isa,
            table,
            family: batch.family,
            method,
            attempts: [Attempt::new(Random([Words::splat(isa, 0); 4])); TILE_VECTORS],
            plans: [plans[0]; TILE_VECTORS],
            planned: (batch.slices() == 0).then_some(needs),
        }
    }

    /// Attempts each element, in full or only by [`squeeze`], which needs a method that has cells.
    #[inline(always)]
    pub fn attempt(&mut self, tile: &Tile<V::Real>, squeezed: bool) {
        self.make_words(tile);
        let Kernel { isa, table, method, .. } = *self;
        let vectors = tile.positions.len().div_ceil(V::LEN);
        let (plans, attempts) = (&mut self.plans[..vectors], &mut self.attempts[..vectors]);

        if self.family == Family::Gamma {
            for (v, (slot, plan)) in attempts.iter_mut().zip(plans).enumerate() {
                let [shape, scale, ..] = load::<V>(isa, &tile.columns, v);
                let attempt = gamma_attempt(shape, &slot.random);
                (slot.value, slot.accepted) = (product(&attempt, scale), attempt.accepted);
                plan.frame.ordinary = is_ordinary(shape, scale, attempt.log_boost);
            }
            return;
        }
        let needs = match self.planned {
            Some(needs) => needs,
            None => {
                let needs = plan(
                    isa,
                    table,
                    method,
                    #[inline(always)]
                    |v| frame_for(method, load(isa, &tile.columns, v)),
                    plans,
                );
                if squeezed { needs } else { fit_exponentials(isa, needs, plans) }
            }
        };
        if squeezed {
            squeeze(isa, table, plans, attempts);
        } else {
            attempt(isa, table, needs, plans, attempts);
        }
    }

    /// Stores the values of the last attempt on `len` elements. Returns a bit for each element whose
    /// value is not its draw.
    #[inline(always)]
    pub fn store(&self, len: usize, out: &mut [V::Real; TILE]) -> u128 {
        // All the vectors, so that the loop unrolls and each shift is a constant.
        let mut done = [0_u64; 2];
        for (v, out) in out.chunks_exact_mut(V::LEN).enumerate() {
            let (attempt, first) = (&self.attempts[v], v * V::LEN);
            attempt.value.0.store_slice(out);
            done[first / 64] |=
                (attempt.accepted & self.plans[v].frame.ordinary).to_bitmask() << (first % 64);
        }
        !(u128::from(done[1]) << 64 | u128::from(done[0])) & (u128::MAX >> (TILE - len))
    }

    /// Whether the vector code can finish element `i` of the last tile. It cannot finish one that
    /// is invalid, degenerate or extreme.
    #[inline(always)]
    pub fn is_ordinary(&self, i: usize) -> bool {
        self.plans[i / V::LEN].frame.ordinary.test(i % V::LEN)
    }

    #[inline(always)]
    fn make_words(&mut self, tile: &Tile<V::Real>) {
        let mut indices = [V::Real::word(0); TILE];
        for (index, &position) in indices.iter_mut().zip(tile.positions) {
            *index = V::Real::word(tile.base.wrapping_add(position.into()).into());
        }
        let groups = self
            .attempts
            .chunks_exact_mut(INTERLEAVED)
            .zip(indices.chunks_exact(INTERLEAVED * V::LEN));
        for (attempts, indices) in groups.take(tile.positions.len().div_ceil(INTERLEAVED * V::LEN))
        {
            let mut lanes = [Words::<V>::splat(self.isa, 0); INTERLEAVED];
            for (lanes, indices) in lanes.iter_mut().zip(indices.chunks_exact(V::LEN)) {
                *lanes = Words(V::Bits::from_slice(self.isa, indices));
            }
            for (attempt, words) in attempts.iter_mut().zip(tile.counter.words(lanes)) {
                attempt.random = Random(words);
            }
        }
    }
}

/// The frame, which is not ordinary where `method` refuses the law.
#[inline(always)]
fn frame_for<V: Vector>(method: Method, law: [Reals<V>; 4]) -> Frame<V> {
    let mut frame = frame(law);
    if method == Method::Mazet {
        frame.ordinary &= law[2].eq(f64::NEG_INFINITY) | law[3].eq(f64::INFINITY);
    }
    frame
}

/// The parameters of vector `v` of a tile.
#[inline(always)]
fn load<V: Vector>(isa: V::Isa, columns: &[&[V::Real; TILE]; 4], v: usize) -> [Reals<V>; 4] {
    let mut law = [Reals::splat(isa, 0.0); 4];
    for (lanes, column) in law.iter_mut().zip(columns) {
        *lanes = Reals(V::from_slice(isa, &column[v * V::LEN % TILE..][..V::LEN]));
    }
    law
}
