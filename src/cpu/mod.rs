//! The `cpu` backend: draws a batch with the SIMD code in `twin`. Each thread takes a block of
//! elements at a time.

mod attempts;
mod blocks;
#[cfg(feature = "unstable")]
pub(crate) mod floor;
#[cfg(feature = "unstable")]
pub(crate) mod hooks;
pub(crate) mod multivariate;
mod packing;
mod passes;
#[cfg(feature = "unstable")]
pub(crate) mod places;
mod point_masses;
mod prefetch;
mod queue;
#[cfg(feature = "unstable")]
pub(crate) mod replay;
mod scattered;
mod squeeze;
#[cfg(test)]
mod tests;
mod tile;
mod words;

use blocks::Worker;
use fearless_simd::Level;

use crate::law::batch::Batch;
use crate::simd::{Real, Vector, dispatch, narrow, outlined};
use crate::twin::element;
use crate::{Float, Generator, Options, Result, threads};

/// The fewest elements in one thread's task: enough to hide the cost of handing it over.
pub(crate) const TASK: usize = 8 * tile::BLOCK;

/// The length of the next task, with `left` elements to go. Early tasks are long, which keeps the
/// threads far from each other in memory: two that meet on a huge page of new memory both wait for
/// it to be cleared. Late ones are short, so that the threads end together.
pub(crate) fn task_len(left: usize) -> usize {
    // Counting the threads starts them, which a small call need not do.
    let share = if left > TASK { left / (2 * threads::count()) } else { 0 };
    share.next_multiple_of(tile::BLOCK).max(TASK)
}

/// Fills `out` with one draw for each element of `batch`.
pub(crate) fn fill<T: Float>(batch: &Batch<T>, options: Options, out: &mut [T]) -> Result<()> {
    // The buffers for 512-bit vectors take longer to set up than a short batch repays.
    let level = if batch.len < tile::BLOCK { narrow(Level::new()) } else { Level::new() };
    fill_at_level(level, batch, options, out)
}

fn fill_at_level<T: Float>(
    level: Level,
    batch: &Batch<T>,
    options: Options,
    out: &mut [T],
) -> Result<()> {
    // These two are not generic, so the kernels are compiled once, here, and not in each caller.
    fn in_f32(level: Level, batch: &Batch<f32>, options: Options, out: &mut [f32]) -> Result<()> {
        fill_at(level, batch, options, out)
    }
    fn in_f64(level: Level, batch: &Batch<f64>, options: Options, out: &mut [f64]) -> Result<()> {
        fill_at(level, batch, options, out)
    }
    if T::IS_F32 {
        in_f32(level, &batch.cast(), options, bytemuck::cast_slice_mut(out))
    } else {
        in_f64(level, &batch.cast(), options, bytemuck::cast_slice_mut(out))
    }
}

fn fill_at<T: Real>(level: Level, batch: &Batch<T>, options: Options, out: &mut [T]) -> Result<()> {
    if let [only] = out {
        // One element takes less time than setting up the tiles' buffers would.
        let row = batch.checked_row(options.method, 0)?;
        return element::draw(&mut Generator::at(options).sharing_first_block(), batch.family, row)
            .map(|draw| *only = draw);
    }
    dispatch!(level, T, fill_on(batch, options, out))
}

fn fill_on<V: Vector>(
    isa: V::Isa,
    batch: &Batch<V::Real>,
    options: Options,
    out: &mut [V::Real],
) -> Result<()> {
    let new_worker = || outlined!(isa, Worker::<V>::new(isa, batch));
    threads::for_each_chunk(out, task_len, new_worker, |worker, start, out| {
        let part = batch.slice(start..start + out.len());
        outlined!(isa, worker.fill(&part, options.after(start), out))
            .map_err(|error| error.after(start))
    })
}
