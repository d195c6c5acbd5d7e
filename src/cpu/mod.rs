//! The `cpu` backend: takes a batch through the twins, a block at a time, on each thread.

mod blocks;
mod kernels;
mod packing;
mod passes;
mod prefetch;
mod queue;
#[cfg(feature = "unstable")]
pub(crate) mod replay;
mod scattered;
mod single;
mod squeeze;
#[cfg(test)]
mod tests;
mod tile;
mod words;

use blocks::Worker;
use fearless_simd::Level;
#[cfg(any(test, feature = "unstable"))]
use fearless_simd::Simd;
pub(crate) use scattered::{Names, Scattered, scattered};

use crate::batch::Batch;
use crate::simd::{Real, Vector, apart, dispatch};
use crate::{Float, Generator, Options, Result, threads};

/// The fewest elements in one thread's task: enough to hide the cost of handing it over.
pub(crate) const TASK: usize = 8 * tile::BLOCK;

/// Early tasks are long, which keeps the threads far apart: two that meet on a huge page of new
/// memory both wait for it to be cleared. Late ones are short, so that the threads end together.
pub(crate) fn task_len(left: usize) -> usize {
    // Counting the threads starts them, which a small call need not do.
    let share = if left > TASK { left / (2 * threads::count()) } else { 0 };
    share.next_multiple_of(tile::BLOCK).max(TASK)
}

pub(crate) fn fill<T: Float>(batch: &Batch<T>, options: Options, out: &mut [T]) -> Result<()> {
    if T::IS_F32 {
        fill_f32(&batch.cast(), options, bytemuck::cast_slice_mut(out))
    } else {
        fill_f64(&batch.cast(), options, bytemuck::cast_slice_mut(out))
    }
}

// These two are not generic, so the kernels are compiled once, here, and not in each caller.
fn fill_f32(batch: &Batch<f32>, options: Options, out: &mut [f32]) -> Result<()> {
    fill_at(Level::new(), batch, options, out)
}

fn fill_f64(batch: &Batch<f64>, options: Options, out: &mut [f64]) -> Result<()> {
    fill_at(Level::new(), batch, options, out)
}

fn fill_at<T: Real>(level: Level, batch: &Batch<T>, options: Options, out: &mut [T]) -> Result<()> {
    if let [only] = out {
        // One element takes less time than making room for tiles would.
        let row = batch.checked_row(options.method, 0)?;
        return single::draw(&mut Generator::at(options).led(), batch.family, row)
            .map(|draw| *only = draw);
    }
    dispatch!(level, isa => fill_on::<T::Vector<_>>(isa, batch, options, out))
}

fn fill_on<V: Vector>(
    isa: V::Isa,
    batch: &Batch<V::Real>,
    options: Options,
    out: &mut [V::Real],
) -> Result<()> {
    let new_worker = || apart!(isa, Worker::<V>::new(isa, batch));
    threads::for_each_chunk(out, task_len, new_worker, |worker, start, out| {
        let part = batch.slice(start..start + out.len());
        apart!(isa, worker.fill(&part, options.after(start), out))
            .map_err(|error| error.after(start))
    })
}

/// One Philox block through the vector code, on every instruction set that runs here, by name.
#[cfg(any(test, feature = "unstable"))]
pub fn philox_on_each_path(counter: [u32; 4], key: [u32; 2]) -> Vec<(&'static str, [u32; 4])> {
    #[inline(always)]
    fn block<S: Simd>(isa: S, counter: [u32; 4], key: [u32; 2]) -> [u32; 4] {
        use fearless_simd::prelude::*;

        use crate::twin::philox::{philox, round_keys};
        let counter = counter.map(|word| fearless_simd::u32x8::splat(isa, word));
        let [words] = philox([counter], &round_keys(isa, key));
        // Even and odd lanes take different routes, so read both.
        std::array::from_fn(|i| words[i][(5 * i) % 8])
    }
    let on = |level: Level| {
        (crate::simd::name(level), dispatch!(level, isa => block(isa, counter, key)))
    };
    let mut paths = vec![on(Level::new()), on(Level::fallback())];
    paths.dedup_by_key(|(name, _)| *name);
    paths
}

/// Makes two of Philox's words for each of `len` elements, on this thread, for benchmarks.
#[cfg(feature = "unstable")]
pub fn make_philox_words(len: usize) {
    let mut leads = words::Leads::default();
    for start in (0..len).step_by(tile::BLOCK) {
        let (options, len) = (Options::new(1).after(start), tile::BLOCK.min(len - start));
        dispatch!(Level::new(), isa => {
            std::hint::black_box(leads.make::<<f32 as Real>::Vector<_>>(isa, options, len));
        });
    }
}
