//! One full attempt for each element of a tile.

use super::frame::{Frame, frame};
use super::gamma::{gamma_attempt, is_ordinary, product};
use super::lanes::{Reals, Vector, Words, apart};
use super::philox::Counter;
use super::proposals::{Attempt, attempt};
use super::random::Random;
use super::regions::{Needs, Plan, plan};
use super::tile::{Flags, Outcome, TILE, TILE_VECTORS, Tile};
use super::words::own_blocks;
use crate::Method;
use crate::law::Family;
use crate::table::Table;

pub(super) struct Kernel<V: Vector> {
    family: Family,
    method: Method,
    blocks: [[Words<V>; 4]; TILE_VECTORS],
    attempts: [Attempt<V>; TILE_VECTORS],
    plans: [Plan<V>; TILE_VECTORS],
    /// Whether every parameter is a single value, so that one tile's plans serve the next.
    all_single: bool,
    /// What those plans need, and how many there are.
    planned: Option<(Needs, usize)>,
}

impl<V: Vector> Kernel<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, family: Family, method: Method, all_single: bool) -> Self {
        let block = [Words::splat(isa, 0); 4];
        Kernel {
            family,
            method,
            blocks: [block; TILE_VECTORS],
            attempts: [Attempt::new(Random(block)); TILE_VECTORS],
            plans: [Plan::blank(frame([Reals::splat(isa, 1.0); 4])); TILE_VECTORS],
            all_single,
            planned: None,
        }
    }

    /// Makes attempt number `counter.block`, for a block whose first index has the low word `base`.
    /// The elements that belong elsewhere are the invalid, the degenerate and the extreme.
    #[inline(always)]
    pub fn run(
        &mut self,
        isa: V::Isa,
        table: &Table,
        counter: Counter,
        base: u32,
        tile: &Tile<V::Real>,
        out: &mut [V::Real; TILE],
    ) -> Outcome {
        let (method, vectors) = (self.method, tile.vectors::<V>());
        let (plans, attempts) = (&mut self.plans[..vectors], &mut self.attempts[..vectors]);
        apart!(isa, own_blocks(isa, counter, base, tile.positions, &mut self.blocks));
        for (v, (attempt, &[x, y, z, w])) in attempts.iter_mut().zip(&self.blocks).enumerate() {
            let [x, y] = if method == Method::Auto && counter.block == 0 {
                tile.lead(isa, v)
            } else {
                [x, y]
            };
            attempt.random = Random([x, y, z, w]);
        }

        if self.family == Family::Gamma {
            for (v, (slot, plan)) in attempts.iter_mut().zip(plans.iter_mut()).enumerate() {
                let [shape, scale, ..] = tile.law::<V>(isa, v);
                let attempt = apart!(isa, gamma_attempt(shape, &slot.random));
                (slot.value, slot.accepted) = (product(&attempt, scale), attempt.accepted);
                plan.frame.ordinary = is_ordinary(shape, scale, attempt.log_boost);
            }
        } else {
            let needs = match self.planned {
                Some((needs, planned)) if planned >= vectors => needs,
                _ => {
                    let needs = apart!(
                        isa,
                        plan(
                            isa,
                            table,
                            method,
                            #[inline(always)]
                            |v| frame_for(method, tile.law(isa, v)),
                            plans
                        )
                    );
                    self.planned = self.all_single.then_some((needs, vectors));
                    needs
                }
            };
            apart!(isa, attempt(isa, table, needs, plans, attempts));
        }

        let (mut done, mut elsewhere) = (Flags::default(), Flags::default());
        for (v, (attempt, plan)) in attempts.iter().zip(plans).enumerate() {
            attempt.value.0.store_slice(&mut out[v * V::LEN..][..V::LEN]);
            done.set::<V>(v, attempt.accepted & plan.frame.ordinary);
            elsewhere.set::<V>(v, !plan.frame.ordinary);
        }
        Outcome { done: done.bits::<V>(), elsewhere: elsewhere.bits::<V>() }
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
