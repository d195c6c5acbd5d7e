//! The benchmarks' baseline for the `cpu` backend: its threads, loads, Philox words and store, and
//! nothing else. Every word reaches the output, so none can be optimised away.

use fearless_simd::Level;

use super::prefetch::prefetch_after;
use super::task_len;
use super::tile::{BLOCK, TILE};
use super::words::HalfBlocks;
use crate::law::batch::{Batch, Column};
use crate::simd::{Real, Reals, Vector, Words, dispatch, outlined};
use crate::{Float, Law, Options, Result, threads};

/// Sets each element of `out` to the exclusive or of its half block and its parameters in arrays.
/// Elements after the last whole SIMD vector are left alone.
///
/// # Errors
/// Fails if a parameter has the wrong length.
pub fn fill_floor<T: Float>(law: Law<T>, out: &mut [T]) -> Result<()> {
    // These two are not generic, so they are compiled here, with this crate's optimisation.
    fn in_f32(batch: &Batch<f32>, out: &mut [f32]) -> Result<()> {
        fill(batch, out)
    }
    fn in_f64(batch: &Batch<f64>, out: &mut [f64]) -> Result<()> {
        fill(batch, out)
    }
    let batch = Batch::new(law, out.len())?;
    match T::IS_F32 {
        true => in_f32(&batch.cast(), bytemuck::cast_slice_mut(out)),
        false => in_f64(&batch.cast(), bytemuck::cast_slice_mut(out)),
    }
}

fn fill<T: Real>(batch: &Batch<T>, out: &mut [T]) -> Result<()> {
    dispatch!(Level::new(), T, fill_on(batch, out))
}

fn fill_on<V: Vector>(isa: V::Isa, batch: &Batch<V::Real>, out: &mut [V::Real]) -> Result<()> {
    threads::for_each_chunk(out, task_len, HalfBlocks::default, |half_blocks, first, out| {
        for (start, out) in (first..).step_by(BLOCK).zip(out.chunks_mut(BLOCK)) {
            let block = &batch.slice(start..start + out.len());
            let [xs, ys] = half_blocks.make::<V>(isa, Options::new(1).after(start), block.len);
            outlined!(isa, {
                for v in 0..block.len / V::LEN {
                    if v % (TILE / V::LEN) == 0 {
                        prefetch_after(isa, block, out, v * V::LEN / TILE);
                    }
                    let mut bits = Words::<V>::load(isa, xs, v) ^ Words::load(isa, ys, v);
                    for column in block.columns {
                        if let Column::Slice(values) = column {
                            bits = bits ^ Reals::load(isa, values, v).bits();
                        }
                    }
                    bits.float().store(out, v);
                }
            });
        }
        Ok(())
    })
}
