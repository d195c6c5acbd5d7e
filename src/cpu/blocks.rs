//! Filling a block of elements: one pass over all of them, then passes over the few that are left,
//! packed together so that no lane idles.

use super::generator::Generator;
use super::kernels::Kernel;
use super::lanes::{Real, Vector, Word, apart};
use super::philox::Counter;
use super::squeeze::{Kind, Squeeze};
use super::tile::{Outcome, TILE, Tile};
use super::words::shared_blocks;
use crate::batch::{Batch, Column};
use crate::constants::ATTEMPT_CAP;
use crate::table::Table;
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

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Squeeze(Kind),
    Full,
}

/// The positions that are not done, by what they need next.
#[derive(Default)]
struct Leftovers {
    /// The squeeze of the other kind.
    cells: Vec<u16>,
    exponential: Vec<u16>,
    /// Their first attempt in full, since no squeeze settled it.
    unsettled: Vec<u16>,
    /// Another attempt.
    rejected: Vec<u16>,
    /// The scalar code.
    unusual: Vec<u16>,
}

struct Worker<V: Vector> {
    isa: V::Isa,
    squeeze: Squeeze<V>,
    kernel: Kernel<V>,
    /// The pass that every element goes through. It follows whichever squeeze serves the most.
    first_pass: Pass,
    leads: [Vec<Word<V::Real>>; 2],
    leftovers: Leftovers,
}

/// Fills `out`, whose indices must not cross a multiple of 2^32.
#[inline(always)]
pub(super) fn fill<V: Vector>(
    isa: V::Isa,
    batch: &Batch<V::Real>,
    options: Options,
    out: &mut [V::Real],
) -> Result<()> {
    let all_single = batch.slices() == 0;
    let is_open =
        matches!(batch.columns[3], Column::Single(upper) if upper.into() == f64::INFINITY);
    // One more, since the leads start at an even index.
    let room = (out.len().min(BLOCK) + 1).next_multiple_of(TILE);
    let mut worker = Worker::<V> {
        isa,
        squeeze: Squeeze::new(isa, all_single, is_open),
        kernel: Kernel::new(isa, batch.family, options.method, all_single),
        first_pass: if options.method == Method::Auto {
            Pass::Squeeze(Kind::Cells)
        } else {
            Pass::Full
        },
        leads: [vec![V::Real::word(0); room], vec![V::Real::word(0); room]],
        leftovers: Leftovers::default(),
    };
    for (start, out) in (0..).step_by(BLOCK).zip(out.chunks_mut(BLOCK)) {
        let (block, options) = (batch.slice(start..start + out.len()), options.after(start));
        worker.attempt_block(&block, options, out);
        finish_singly(&block, options, out, &mut worker.leftovers)
            .map_err(|error| error.after(start))?;
    }
    Ok(())
}

impl<V: Vector> Worker<V> {
    #[inline(always)]
    fn attempt_block(&mut self, block: &Batch<V::Real>, options: Options, out: &mut [V::Real]) {
        let (isa, table, base) = (self.isa, Table::get(), options.offset as u32);
        let mut counter = Counter::new(options.seed, options.stream, options.offset);
        let odd = base as usize % 2;
        if options.method == Method::Auto {
            let wanted = (out.len() + odd).next_multiple_of(TILE);
            apart!(
                isa,
                shared_blocks::<V>(
                    isa,
                    counter,
                    base & !1,
                    self.leads.each_mut().map(|leads| &mut leads[..wanted]),
                )
            );
        }
        let leads = self.leads.each_ref().map(|leads| Column::Slice(&leads[odd..]));

        // Room to pack a tile. That of a single value is never written again.
        let mut packed_columns = block.row(0).map(|value| [value; TILE]);
        let mut packed_leads = [[V::Real::word(0); TILE]; 2];
        let mut packed_draws = packed_columns[0];
        let (mut later, mut pending) = (None, Vec::new());
        loop {
            let positions = if later.is_none() { &POSITIONS[..out.len()] } else { &pending[..] };
            for positions in positions.chunks(TILE) {
                // A full tile of the first pass is read and written where it lies.
                let in_place =
                    out[usize::from(positions[0])..].first_chunk_mut().filter(|_| later.is_none());
                let packs = in_place.is_none();
                let tile = Tile {
                    columns: gather(block.columns, positions, packs, &mut packed_columns),
                    leads: gather(leads, positions, packs && counter.block == 0, &mut packed_leads),
                    positions,
                };
                let (pass, draws) =
                    (later.unwrap_or(self.first_pass), in_place.unwrap_or(&mut packed_draws));
                let outcome = match pass {
                    Pass::Squeeze(kind) => self.squeeze.run(isa, table, kind, &tile, draws),
                    Pass::Full => {
                        apart!(isa, self.kernel.run(isa, table, counter, base, &tile, draws))
                    }
                };
                if packs {
                    scatter(&packed_draws, positions, out);
                } else if outcome.elsewhere.count_ones() as usize > TILE * 5 / 8 {
                    self.first_pass = pass.other();
                }
                self.leftovers.sort(pass, outcome, positions);
            }
            later = self.leftovers.take_next(&mut counter, &mut pending);
            if later.is_none() {
                return;
            }
        }
    }
}

impl Pass {
    fn other(self) -> Pass {
        match self {
            Pass::Squeeze(Kind::Cells) => Pass::Squeeze(Kind::Exponential),
            Pass::Squeeze(Kind::Exponential) => Pass::Squeeze(Kind::Cells),
            Pass::Full => Pass::Full,
        }
    }
}

impl Leftovers {
    /// Files the elements of a tile that `pass` left undone.
    #[inline(always)]
    fn sort(&mut self, pass: Pass, Outcome { done, elsewhere }: Outcome, positions: &[u16]) {
        let (usual, others) = match pass {
            Pass::Squeeze(Kind::Cells) => (&mut self.unsettled, &mut self.exponential),
            Pass::Squeeze(Kind::Exponential) => (&mut self.unsettled, &mut self.cells),
            Pass::Full => (&mut self.rejected, &mut self.unusual),
        };
        let undone = !done & (u128::MAX >> (TILE - positions.len()));
        for (bits, list) in [(undone & !elsewhere, usual), (undone & elsewhere, others)] {
            for (first, mut word) in [(0, bits as u64), (64, (bits >> 64) as u64)] {
                list.extend((0..word.count_ones()).map(|_| {
                    let i = first + word.trailing_zeros() as usize;
                    word &= word - 1;
                    positions[i]
                }));
            }
        }
    }

    /// Moves the positions for the next pass into `pending`, if there is one to make.
    fn take_next(&mut self, counter: &mut Counter, pending: &mut Vec<u16>) -> Option<Pass> {
        let (pass, list) = if !self.cells.is_empty() {
            (Pass::Squeeze(Kind::Cells), &mut self.cells)
        } else if !self.exponential.is_empty() {
            (Pass::Squeeze(Kind::Exponential), &mut self.exponential)
        } else if !self.unsettled.is_empty() {
            (Pass::Full, &mut self.unsettled)
        } else if !self.rejected.is_empty() && counter.block + 1 < ATTEMPT_CAP {
            counter.block += 1;
            (Pass::Full, &mut self.rejected)
        } else {
            return None;
        };
        pending.clear();
        std::mem::swap(pending, list);
        Some(pass)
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
        out[i] = Generator::at(options.after(i)).led().element(block.family, row)?;
    }
    Ok(())
}

/// The values at `positions`, side by side: copied to `packed`, or where they already lie.
#[inline(always)]
fn gather<'a, E: Copy, const N: usize>(
    columns: [Column<'a, E>; N],
    positions: &[u16],
    packs: bool,
    packed: &'a mut [[E; TILE]; N],
) -> [&'a [E; TILE]; N] {
    let mut found = [None; N];
    for ((column, packed), found) in columns.iter().zip(packed.iter_mut()).zip(&mut found) {
        match column {
            Column::Single(_) => {}
            Column::Slice(values) if packs => {
                let slots = packed.iter_mut().zip(positions.iter().map(|&i| usize::from(i)));
                // In a whole block the remainder changes nothing, and stands in for a bounds check.
                match values.first_chunk::<BLOCK>() {
                    Some(values) => slots.for_each(|(slot, i)| *slot = values[i % BLOCK]),
                    None => slots.for_each(|(slot, i)| *slot = values[i]),
                }
            }
            Column::Slice(values) => *found = values[usize::from(positions[0])..].first_chunk(),
        }
    }
    let packed = &*packed;
    std::array::from_fn(|k| found[k].unwrap_or(&packed[k]))
}

/// Puts packed draws back at their positions.
#[inline(always)]
fn scatter<T: Copy>(draws: &[T; TILE], positions: &[u16], out: &mut [T]) {
    let draws = draws.iter().zip(positions.iter().map(|&i| usize::from(i)));
    match out.first_chunk_mut::<BLOCK>() {
        Some(out) => draws.for_each(|(&draw, i)| out[i % BLOCK] = draw),
        None => draws.for_each(|(&draw, i)| out[i] = draw),
    }
}
