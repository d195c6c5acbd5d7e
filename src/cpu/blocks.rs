//! Filling a block of elements: one pass over all of them, then passes over the few that are left.

use super::packing::{Packer, Source, scatter};
use super::passes::{Pass, Passes};
use super::prefetch::prefetch_after;
use super::squeeze::guess;
use super::tile::{BLOCK, GROUP, TILE};
use super::words::HalfBlocks;
use crate::constants::ATTEMPT_CAP;
use crate::law::batch::Batch;
use crate::simd::{Vector, Word, outlined};
use crate::twin::element;
use crate::twin::generator::Generator;
use crate::{Method, Options, Result};

/// All that one thread needs to fill parts of one batch, by one method.
pub(super) struct Worker<V: Vector> {
    half_blocks: HalfBlocks<Word<V::Real>>,
    tiles: Tiles<V>,
}

/// Takes the elements of a block through a pass, a tile at a time.
pub(super) struct Tiles<V: Vector> {
    isa: V::Isa,
    passes: Passes<V>,
    packer: Packer<V::Real>,
    /// The positions for the pass at hand.
    pending: Vec<u16>,
}

impl<V: Vector> Worker<V> {
    /// The batch must not be empty.
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        Worker { half_blocks: HalfBlocks::default(), tiles: Tiles::new(isa, batch) }
    }

    /// Fills `out` from `part` of the batch, which is as long.
    #[inline(always)]
    pub fn fill(
        &mut self,
        part: &Batch<V::Real>,
        options: Options,
        out: &mut [V::Real],
    ) -> Result<()> {
        let mut start = 0;
        while start < out.len() {
            // A pass takes the high word of the index as fixed, so a block ends where that changes.
            let options = options.after(start);
            let to_carry = (1 << 32) - u64::from(options.offset as u32);
            let end = out.len().min(start + to_carry.min(BLOCK as u64) as usize);
            let (block, out) = (&part.slice(start..end), &mut out[start..end]);
            self.attempt(block, options, out);
            let generator = |i| Generator::at(options.after(i)).sharing_first_block();
            self.tiles
                .finish_singly(block, options.method, &generator, out)
                .map_err(|error| error.after(start))?;
            start = end;
        }
        Ok(())
    }

    /// Runs the SIMD passes over a block. What they do not finish stays in the queues.
    #[inline(always)]
    fn attempt(&mut self, block: &Batch<V::Real>, options: Options, out: &mut [V::Real]) {
        let (isa, tiles, without_halves) =
            (self.tiles.isa, &mut self.tiles, Source { block, half_blocks: None });
        if options.method == Method::Auto {
            let with_halves = Source {
                block,
                half_blocks: Some(self.half_blocks.make::<V>(isa, options, block.len)),
            };
            // Each squeeze misses a few elements of its own region, and those alone do not repay a
            // pass of the other squeeze.
            tiles.squeeze(
                with_halves,
                if block.slices() > 0 { block.len / 25 } else { usize::MAX },
                out,
            );
            tiles.pass_unaccepted(Pass::Attempt(0, options), with_halves, out);
        } else {
            tiles.pass_all(Pass::Attempt(0, options), without_halves, out);
        }
        for number in 1..ATTEMPT_CAP {
            if tiles.passes.unaccepted.len() == 0 {
                break;
            }
            tiles.pass_unaccepted(Pass::Attempt(number, options), without_halves, out);
        }
    }
}

impl<V: Vector> Tiles<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        Tiles {
            isa,
            passes: Passes::new(isa, batch),
            packer: Packer::new(batch),
            pending: Vec::new(),
        }
    }

    /// Takes all elements through the squeeze that suits most, and the rest through the other if
    /// they are more than `few`.
    #[inline(always)]
    pub fn squeeze(&mut self, with_halves: Source<V::Real>, few: usize, out: &mut [V::Real]) {
        let isa = self.isa;
        let guess = outlined!(isa, guess::<V>(isa, with_halves.block));
        let [first, second] = if guess.mostly_cells {
            [Pass::CellSqueeze, Pass::ExponentialSqueeze]
        } else {
            [Pass::ExponentialSqueeze, Pass::CellSqueeze]
        };
        self.passes.has_point_masses = guess.has_point_masses;
        self.pass_all(first, with_halves, out);
        self.passes.has_point_masses = false;
        if self.passes.unaccepted.len() > few {
            self.pass_unaccepted(second, with_halves, out);
        }
    }

    /// Draws the elements that no pass has finished one by one, each from its `generator`. They go
    /// in order, so that an error names the first bad element. Validation costs the other elements
    /// nothing more than this.
    pub fn finish_singly(
        &mut self,
        block: &Batch<V::Real>,
        method: Method,
        generator: &dyn Fn(usize) -> Generator,
        out: &mut [V::Real],
    ) -> Result<()> {
        self.passes.unaccepted.move_to(&mut self.pending);
        self.passes.unusual.move_to(&mut self.pending);
        self.pending.sort_unstable();
        self.pending.dedup();
        for i in self.pending.drain(..).map(usize::from) {
            let row = block.checked_row(method, i)?;
            out[i] = element::draw(&mut generator(i), block.family, row)?;
        }
        Ok(())
    }

    /// Takes every element through `pass`, reading whole tiles in place.
    #[inline(always)]
    fn pass_all(&mut self, pass: Pass, source: Source<V::Real>, out: &mut [V::Real]) {
        let (isa, whole) = (self.isa, out.len() / TILE);
        outlined!(isa, {
            for n in 0..whole {
                prefetch_after(isa, source.block, out, n);
                self.passes.run(
                    isa,
                    pass,
                    &self.packer.in_place(source, n),
                    &mut out.as_chunks_mut().0[n],
                );
            }
        });
        self.pending.extend((whole * TILE..out.len()).map(|i| i as u16));
        self.pass_pending(pass, source, out);
    }

    /// Takes the elements that earlier passes did not accept through `pass`.
    #[inline(always)]
    fn pass_unaccepted(&mut self, pass: Pass, source: Source<V::Real>, out: &mut [V::Real]) {
        self.passes.unaccepted.move_to(&mut self.pending);
        self.pass_pending(pass, source, out);
    }

    /// Packs the pending positions into tiles, takes them through `pass`, and stores their draws.
    #[inline(always)]
    fn pass_pending(&mut self, pass: Pass, source: Source<V::Real>, out: &mut [V::Real]) {
        let Some(&last) = self.pending.last() else { return };
        // Copies of the last position fill its tile. Those in its group go through the pass, and
        // share its draw or its place in a queue.
        let (isa, len) = (self.isa, self.pending.len().next_multiple_of(GROUP));
        self.pending.resize(len.next_multiple_of(TILE), last);
        outlined!(isa, {
            let mut draws = [out[0]; TILE];
            for (n, positions) in self.pending.as_chunks().0.iter().enumerate() {
                let len = TILE.min(len - n * TILE);
                self.passes.run(isa, pass, &self.packer.pack(source, positions, len), &mut draws);
                scatter(&draws, &positions[..len], out);
            }
        });
        self.pending.clear();
    }
}
