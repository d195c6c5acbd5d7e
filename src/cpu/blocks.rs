//! Filling a block of elements: one pass over all of them, then passes over the few that are left,
//! packed together so that no lane idles.

use super::generator::Generator;
use super::kernels::{Kernel, TILE, Tile};
use super::lanes::{Real, Vector};
use super::philox::Counter;
use crate::batch::{Batch, Column};
use crate::constants::ATTEMPT_CAP;
use crate::{Method, Options, Result};

/// Elements that share their later passes. Positions within a block fit 16 bits.
pub(super) const BLOCK: usize = 8192;

static POSITIONS: [u16; BLOCK] = {
    let mut positions = [0; BLOCK];
    let mut i = 0;
    while i < BLOCK {
        positions[i] = i as u16;
        i += 1;
    }
    positions
};

/// The positions that are not done, by what they need next.
#[derive(Default)]
struct Leftovers {
    /// Their first attempt in full, since the squeeze did not settle it.
    deferred: Vec<u16>,
    /// Another attempt.
    rejected: Vec<u16>,
    /// The scalar code.
    unusual: Vec<u16>,
}

/// Fills `out`, whose indices must not cross a multiple of 2^32.
#[inline(always)]
pub(super) fn fill<V: Vector>(
    isa: V::Isa,
    batch: &Batch<V::Real>,
    options: Options,
    out: &mut [V::Real],
) -> Result<()> {
    let mut kernel = Kernel::<V>::new(isa, batch, options.method);
    let mut leftovers = Leftovers::default();
    for (number, out) in out.chunks_mut(BLOCK).enumerate() {
        let start = number * BLOCK;
        let (block, options) = (batch.slice(start..start + out.len()), options.after(start));
        attempt_block(&mut kernel, &block, options, out, &mut leftovers);
        finish_singly(&block, options, out, &mut leftovers).map_err(|error| error.after(start))?;
    }
    Ok(())
}

#[inline(always)]
fn attempt_block<V: Vector>(
    kernel: &mut Kernel<V>,
    block: &Batch<V::Real>,
    options: Options,
    out: &mut [V::Real],
    leftovers: &mut Leftovers,
) {
    let mut counter = Counter::new(options.seed, options.stream, options.offset);
    // A tile's parameters side by side. Those of single values are never written again.
    let mut packed = block.row(0).map(|value| [value; TILE]);
    let mut draws = packed[0];
    let (mut is_first, mut squeezed) = (true, options.method != Method::Mazet);
    let mut pending = Vec::new();
    loop {
        let positions = if is_first { &POSITIONS[..out.len()] } else { &pending[..] };
        for positions in positions.chunks(TILE) {
            // A full tile of the first pass is read and written where it lies.
            let in_place = out[usize::from(positions[0])..].first_chunk_mut().filter(|_| is_first);
            let is_packed = in_place.is_none();
            let columns = gather(block, positions, is_packed, &mut packed);
            kernel.attempt(
                &Tile { columns, positions, base: options.offset as u32, counter },
                squeezed,
            );
            let undone = kernel.store(positions.len(), in_place.unwrap_or(&mut draws));
            if is_packed {
                positions.iter().zip(&draws).for_each(|(&i, &draw)| out[usize::from(i)] = draw);
            }

            if squeezed {
                for_each_bit(undone, |i| leftovers.deferred.push(positions[i]));
                // The squeeze pays only while it settles most elements.
                squeezed = undone.count_ones() as usize <= TILE / 4;
            } else {
                let Leftovers { rejected, unusual, .. } = leftovers;
                for_each_bit(
                    undone,
                    #[inline(always)]
                    |i| {
                        (if kernel.is_ordinary(i) { &mut *rejected } else { &mut *unusual })
                            .push(positions[i])
                    },
                );
            }
        }

        (is_first, squeezed) = (false, false);
        pending.clear();
        if !leftovers.deferred.is_empty() {
            std::mem::swap(&mut pending, &mut leftovers.deferred);
        } else if !leftovers.rejected.is_empty() && counter.block + 1 < ATTEMPT_CAP {
            std::mem::swap(&mut pending, &mut leftovers.rejected);
            counter.block += 1;
        } else {
            return;
        }
    }
}

/// Draws the leftovers one by one from their first attempt, in order, so that an error names the
/// first bad element. Validation costs the other elements nothing more than this.
fn finish_singly<T: Real>(
    block: &Batch<T>,
    options: Options,
    out: &mut [T],
    leftovers: &mut Leftovers,
) -> Result<()> {
    leftovers.unusual.append(&mut leftovers.rejected);
    leftovers.unusual.sort_unstable();
    for i in leftovers.unusual.drain(..).map(usize::from) {
        let row = block.checked_row(options.method, i)?;
        out[i] = Generator::at(options.after(i)).element(block.family, row)?;
    }
    Ok(())
}

/// The parameters at `positions`, side by side: copied to `packed`, or where they already lie.
#[inline(always)]
fn gather<'a, T: Real>(
    block: &Batch<'a, T>,
    positions: &[u16],
    is_packed: bool,
    packed: &'a mut [[T; TILE]; 4],
) -> [&'a [T; TILE]; 4] {
    let mut found = [None; 4];
    for ((column, packed), found) in block.columns.iter().zip(packed.iter_mut()).zip(&mut found) {
        match column {
            Column::Single(_) => {}
            Column::Slice(values) if is_packed => {
                packed
                    .iter_mut()
                    .zip(positions)
                    .for_each(|(slot, &i)| *slot = values[usize::from(i)]);
            }
            Column::Slice(values) => *found = values[usize::from(positions[0])..].first_chunk(),
        }
    }
    let packed = &*packed;
    std::array::from_fn(|k| found[k].unwrap_or(&packed[k]))
}

#[inline(always)]
fn for_each_bit(bits: u128, mut visit: impl FnMut(usize)) {
    for (first, mut word) in [(0, bits as u64), (64, (bits >> 64) as u64)] {
        while word != 0 {
            visit(first + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}
