//! Sharing work among rayon's threads, in a way that survives `fork`.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use crate::Result;

/// Remembers the first process to use something that a forked child does not inherit whole.
pub(crate) struct Owner(AtomicU32);

impl Owner {
    pub const fn new() -> Owner {
        Owner(AtomicU32::new(0))
    }

    /// Claims it for this process. False if an ancestor did so before it forked.
    pub fn claim(&self) -> bool {
        let this = std::process::id();
        match self.0.compare_exchange(0, this, Ordering::AcqRel, Ordering::Acquire) {
            Ok(_) => true,
            Err(owner) => owner == this,
        }
    }
}

/// A forked child has the pool but none of its threads, and would wait on them for ever.
static POOL: Owner = Owner::new();

/// How many threads [`for_each_chunk`] uses.
#[cfg(any(feature = "gpu", feature = "unstable"))]
pub(crate) fn count() -> usize {
    if POOL.claim() { rayon::current_num_threads() } else { 1 }
}

/// Calls `work(start, chunk)` on chunks of `out`, and returns the error of the earliest that fails.
pub(crate) fn for_each_chunk<T: Send>(
    out: &mut [T],
    chunk_len: usize,
    work: impl Fn(usize, &mut [T]) -> Result<()> + Sync,
) -> Result<()> {
    let failure = |(number, chunk): (usize, &mut [T])| work(number * chunk_len, chunk).err();
    let first = if out.len() > chunk_len && POOL.claim() {
        out.par_chunks_mut(chunk_len).enumerate().with_max_len(4).find_map_first(failure)
    } else {
        out.chunks_mut(chunk_len).enumerate().find_map(failure)
    };
    first.map_or(Ok(()), Err)
}

/// Sets each element to `element(index)`. An invalid parameter that it reports for element 0 comes
/// back under the index of the first element that fails.
pub(crate) fn fill_with<T: Send>(
    out: &mut [T],
    element: impl Fn(usize) -> Result<T> + Sync,
) -> Result<()> {
    for_each_chunk(out, 4096, |start, out| {
        for (i, slot) in (start..).zip(out) {
            *slot = element(i).map_err(|error| error.after(i))?;
        }
        Ok(())
    })
}
