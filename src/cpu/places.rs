//! Drawing elements that each have a seed and an index of their own, as under JAX's `vmap` over keys.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::TASK;
use super::scattered::Worker;
use super::tile::{BLOCK, TILE};
use crate::constants::PAIR_FLAG;
use crate::law::batch::{Batch, check_len};
use crate::simd::{Real, Vector, Word, Words, dispatch, outlined};
use crate::twin::philox::{half_for, seeded_words};
use crate::{Float, Generator, Law, Options, Result, threads};

/// The seed of an element, and its index on stream 0.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The element's seed.
    pub seed: u64,
    /// The element's index, which is below 2^56.
    pub index: u64,
}

/// Fills `out` with the draw that each element of `law` would have in a batch, at its own place.
///
/// # Errors
/// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
pub fn fill_at_places<T: Float>(law: Law<T>, places: &[Place], out: &mut [T]) -> Result<()> {
    // These two are not generic, so the vector code is compiled once, here, and not in each caller.
    fn in_f32(batch: &Batch<f32>, places: &[Place], out: &mut [f32]) -> Result<()> {
        fill(Level::new(), batch, places, out)
    }
    fn in_f64(batch: &Batch<f64>, places: &[Place], out: &mut [f64]) -> Result<()> {
        fill(Level::new(), batch, places, out)
    }
    let batch = law.truncated(out.len())?;
    check_len("places", places.len(), out.len())?;
    match T::IS_F32 {
        true => in_f32(&batch.cast(), places, bytemuck::cast_slice_mut(out)),
        false => in_f64(&batch.cast(), places, bytemuck::cast_slice_mut(out)),
    }
}

pub(super) fn fill<T: Real>(
    level: Level,
    batch: &Batch<T>,
    places: &[Place],
    out: &mut [T],
) -> Result<()> {
    dispatch!(level, T, fill_on(batch, places, out))
}

fn fill_on<V: Vector>(
    isa: V::Isa,
    batch: &Batch<V::Real>,
    places: &[Place],
    out: &mut [V::Real],
) -> Result<()> {
    let new_worker = || Worker::<V>::new(isa, batch);
    threads::for_each_chunk(
        out,
        |_| TASK,
        new_worker,
        |worker, first, out| {
            for (start, out) in (first..).step_by(BLOCK).zip(out.chunks_mut(BLOCK)) {
                let range = start..start + out.len();
                let (places, block) = (&places[range.clone()], &batch.slice(range));
                let halves = worker.half_blocks(places.len().next_multiple_of(TILE));
                outlined!(isa, make_half_blocks::<V>(isa, places, halves));
                let options = |i: usize| Options::new(places[i].seed).offset(places[i].index);
                let generator = |i| Generator::at(options(i)).sharing_first_block();
                worker.draw(block, &generator, out).map_err(|error| error.after(start))?;
            }
            Ok(())
        },
    )
}

/// Fills `xs` and `ys`, which are whole tiles, with the half block of the element at each place.
#[inline(always)]
fn make_half_blocks<V: Vector>(isa: V::Isa, places: &[Place], [xs, ys]: [&mut [Word<V::Real>]; 2]) {
    let (mut parts, zero) = ([[V::Real::word(0); TILE]; 4], Words::<V>::splat(isa, 0));
    for ((places, xs), ys) in places.chunks(TILE).zip(xs.chunks_mut(TILE)).zip(ys.chunks_mut(TILE))
    {
        for (i, &Place { seed, index }) in (0..TILE).zip(places) {
            for (part, word) in parts.iter_mut().zip([seed, seed >> 32, index, index >> 32]) {
                part[i] = V::Real::word(word & u64::from(u32::MAX));
            }
        }
        for v in 0..places.len().div_ceil(V::LEN) {
            let seed = [Words::load(isa, &parts[0], v), Words::load(isa, &parts[1], v)];
            let [low, high] = [Words::load(isa, &parts[2], v), Words::load(isa, &parts[3], v)];
            let counter = [low & !1, high | u64::from(PAIR_FLAG), zero, zero];
            let [x, y] = half_for(low, seeded_words(seed, counter));
            x.0.store_slice(&mut xs[v * V::LEN..][..V::LEN]);
            y.0.store_slice(&mut ys[v * V::LEN..][..V::LEN]);
        }
    }
}
