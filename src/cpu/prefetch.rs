//! Prefetching a tile's memory ahead of its use. A pass reads and writes in bursts, which the
//! processor's own prefetching is slow to follow.

use fearless_simd::Simd;

use crate::law::batch::{Batch, Column};

/// Starts to bring into the cache a tile of `block` and of `out` that comes a little after tile `n`.
#[inline(always)]
pub(super) fn prefetch_after<S: Simd, T>(isa: S, block: &Batch<T>, out: &[T], n: usize) {
    // The very next tile would be needed before memory had answered.
    let n = n + 4;
    prefetch(isa, out, n);
    for column in &block.columns {
        if let Column::Slice(values) = column {
            prefetch(isa, values, n);
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch<S: Simd, T>(isa: S, values: &[T], n: usize) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};

    use super::tile::TILE;

    const LINE_BYTES: usize = 64;
    fearless_simd::kernel!(
        #[inline(always)]
        fn prefetch_line(avx2: Avx2, address: *const i8) {
            _mm_prefetch::<_MM_HINT_T0>(address);
        }
    );
    if let Some(avx2) = isa.level().as_avx2() {
        // A prefetch never faults, so it may run past the end of a block and into the next.
        let start = values.as_ptr().wrapping_add(n * TILE).cast::<i8>();
        for offset in (0..size_of::<[T; TILE]>()).step_by(LINE_BYTES) {
            prefetch_line(avx2, start.wrapping_add(offset));
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
fn prefetch<S: Simd, T>(_: S, _: &[T], _: usize) {}
