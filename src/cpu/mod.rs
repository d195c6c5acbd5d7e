//! The `cpu` backend: the shaders' algorithm on SIMD lanes.
//!
//! A file here and the file of the same name in `shaders/` hold the same functions. `lanes` is the
//! vector type that they are written over, and this file picks an instruction set and the threads.

mod blocks;
mod cells;
mod frame;
mod gamma;
mod generator;
mod kernels;
mod lanes;
mod math;
mod philox;
mod proposals;
mod random;
mod regions;
#[cfg(feature = "unstable")]
pub(crate) mod replay;
mod squeeze;
#[cfg(test)]
mod tests;
mod tile;
mod truncated_normal;
mod words;

use fearless_simd::Level;
#[cfg(any(test, feature = "unstable"))]
use fearless_simd::Simd;
pub use generator::Generator;
use lanes::Real;

use crate::batch::Batch;
use crate::{Float, Options, Result, threads};

/// The elements in one thread's task: enough to hide the cost of handing it over.
const TASK: usize = 8 * blocks::BLOCK;

/// Runs `$work` with `$isa` bound to the best of our instruction sets that `$level` allows.
macro_rules! dispatch {
    ($level:expr, $isa:ident => $work:expr) => {
        'chosen: {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            if let Some($isa) = $level.as_avx2() {
                break 'chosen lanes::apart!($isa, $work);
            }
            #[cfg(target_arch = "aarch64")]
            if let Some($isa) = $level.as_neon() {
                break 'chosen lanes::apart!($isa, $work);
            }
            let $isa = fearless_simd::Fallback::new();
            break 'chosen lanes::apart!($isa, $work);
        }
    };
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
    threads::for_each_chunk(out, TASK, |start, out| {
        // A kernel takes the high word of the index as fixed, so split where it changes.
        let to_carry = (1 << 32) - u64::from(options.after(start).offset as u32);
        let (before, after) = out.split_at_mut(to_carry.min(out.len() as u64) as usize);
        let middle = start + before.len();
        for (start, out) in [(start, before), (middle, after)] {
            if !out.is_empty() {
                let (part, options) = (batch.slice(start..start + out.len()), options.after(start));
                dispatch!(level, isa => blocks::fill::<T::Vector<_>>(isa, &part, options, out))
                    .map_err(|error| error.after(start))?;
            }
        }
        Ok(())
    })
}

/// One Philox block through the vector code, on every instruction set that runs here, by name.
#[cfg(any(test, feature = "unstable"))]
pub fn philox_on_each_path(counter: [u32; 4], key: [u32; 2]) -> Vec<(&'static str, [u32; 4])> {
    #[inline(always)]
    fn block<S: Simd>(isa: S, counter: [u32; 4], key: [u32; 2]) -> [u32; 4] {
        use fearless_simd::prelude::*;
        let counter = counter.map(|word| fearless_simd::u32x8::splat(isa, word));
        let [words] = philox::philox([counter], &philox::round_keys(isa, key));
        // Even and odd lanes take different routes, so read both.
        std::array::from_fn(|i| words[i][(5 * i) % 8])
    }
    let on = |level: Level| (name(level), dispatch!(level, isa => block(isa, counter, key)));
    let mut paths = vec![on(Level::new()), on(Level::fallback())];
    paths.dedup_by_key(|(name, _)| *name);
    paths
}

/// The instruction set that the `cpu` backend uses on this machine.
#[cfg(feature = "unstable")]
pub fn instruction_set() -> &'static str {
    name(Level::new())
}

#[cfg(any(test, feature = "unstable"))]
fn name(level: Level) -> &'static str {
    dispatch!(level, isa => match isa.level() {
        Level::Fallback(_) => "portable",
        _ if cfg!(target_arch = "aarch64") => "NEON",
        _ => "AVX2",
    })
}

/// Fills two arrays of equal length with Philox's words, on this thread, for benchmarks.
#[cfg(feature = "unstable")]
pub fn fill_with_philox(words: [&mut [u32]; 2]) {
    let counter = philox::Counter::new(1, 0, 0);
    dispatch!(Level::new(), isa => words::shared_blocks::<<f32 as Real>::Vector<_>>(isa, counter, 0, words));
}
