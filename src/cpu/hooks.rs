//! Parts of the backend by themselves, for tests and benchmarks.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::{fill_at_level, tile, words};
use crate::law::batch::Batch;
use crate::simd::{self, Vector, dispatch};
use crate::twin::philox::{philox, round_keys};
use crate::{Float, Law, Options, Result};

/// Fills `out` using the widest vectors that run here, or 256 bits at most if `is_narrow`.
pub fn fill_at_width<T: Float>(
    law: Law<T>,
    out: &mut [T],
    options: Options,
    is_narrow: bool,
) -> Result<()> {
    let level = if is_narrow { simd::narrow(Level::new()) } else { Level::new() };
    fill_at_level(level, &Batch::new(law, out.len())?, options, out)
}

/// One Philox block through the vector code, on every instruction set that runs here, by name.
pub fn philox_on_each_path(counter: [u32; 4], key: [u32; 2]) -> Vec<(&'static str, [u32; 4])> {
    #[inline(always)]
    fn block<V: Vector>(isa: V::Isa, counter: [u32; 4], key: [u32; 2]) -> [u32; 4] {
        let counter = counter.map(|word| V::U32s::splat(isa, word));
        let [words] = philox::<V, 1>([counter], &round_keys::<V>(isa, key));
        // Even and odd lanes take different routes, so read both.
        std::array::from_fn(|i| words[i][(5 * i) % V::LEN])
    }
    let on = |level: Level| dispatch!(level, f32, block(counter, key));
    simd::levels().into_iter().map(|level| (simd::name(level), on(level))).collect()
}

/// Makes the half block of each of `len` elements, on this thread, for benchmarks.
pub fn make_philox_words(len: usize) {
    #[inline(always)]
    fn make<V: Vector>(isa: V::Isa, len: usize) {
        let mut half_blocks = words::HalfBlocks::default();
        for start in (0..len).step_by(tile::BLOCK) {
            let (options, len) = (Options::new(1).after(start), tile::BLOCK.min(len - start));
            std::hint::black_box(half_blocks.make::<V>(isa, options, len));
        }
    }
    dispatch!(Level::new(), f32, make(len));
}
