//! Univariate draws whose indices need not be consecutive: the coordinates of multivariate draws,
//! and the elements of `places`. Each is the next value that its element's generator would give.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::blocks::Tiles;
use super::packing::Source;
use super::tile::TILE;
use crate::float::sealed::Sealed;
use crate::law::Family;
use crate::law::batch::{Batch, Column};
use crate::simd::{MOST_LANES, Real, Vector, Word, Words, dispatch, narrow, outlined};
use crate::twin::philox::words_at;
use crate::twin::random::{Random, whole_exponential};
use crate::{Generator, Method, Options, Result};

/// How many vectors of Philox blocks are made together.
const INTERLEAVED: usize = 2;
/// Lengths are padded to a multiple of this: whole groups of vectors, in either precision.
const PADDING: usize = MOST_LANES * INTERLEAVED;

/// The index of each element's generator, in two words, and how many blocks that has used.
#[derive(Default)]
pub(crate) struct Names([Vec<u32>; 3]);

impl Names {
    /// Sets each element's (index, blocks used), for a few thousand elements at most.
    pub fn set(&mut self, names: impl Iterator<Item = (u64, u32)>) {
        self.0.iter_mut().for_each(Vec::clear);
        for (index, block) in names {
            self.0
                .iter_mut()
                .zip([index as u32, (index >> 32) as u32, block])
                .for_each(|(words, word)| words.push(word));
        }
        self.0.iter_mut().for_each(|words| words.resize(words.len().next_multiple_of(PADDING), 0));
    }

    fn generator(&self, options: Options, i: usize) -> Generator {
        let [low, high, block] = self.0.each_ref().map(|words| words[i]);
        Generator::at_block(options.offset(u64::from(high) << 32 | u64::from(low)), block)
    }

    /// The next block of each element in group `n` of vectors.
    #[inline(always)]
    fn words<V: Vector>(
        &self,
        isa: V::Isa,
        options: Options,
        n: usize,
    ) -> [[Words<V>; 4]; INTERLEAVED] {
        let mut counters = [[Words::splat(isa, options.stream.into()); 4]; INTERLEAVED];
        for (v, counter) in (n * INTERLEAVED..).zip(&mut counters) {
            for (k, words) in [0, 1, 3].into_iter().zip(&self.0) {
                let words = &words[v * V::LEN..][..V::LEN];
                counter[k] = Words(V::Bits::from_fn(
                    isa,
                    #[inline(always)]
                    |lane| V::Real::word(words[lane].into()),
                ));
            }
        }
        words_at(options.seed, counters)
    }
}

/// One thread's sampler, with its instruction set hidden. The offset of `options` is not used.
pub(crate) trait Scattered<T> {
    /// Fills `out` with a draw for each element, from the columns (mean, sd, lower, upper).
    fn truncated_normals(
        &mut self,
        names: &Names,
        options: Options,
        law: [&[T]; 4],
        out: &mut [T],
    ) -> Result<()>;
    /// Draws a standard exponential for each element into `out`, which is resized and padded.
    fn exponentials(&mut self, names: &Names, options: Options, out: &mut Vec<T>);
}

/// A sampler that draws a coordinate for up to this many `vectors` at a time.
pub(crate) fn scattered<T: Real>(vectors: usize) -> Box<dyn Scattered<T>> {
    fn boxed<V: Vector>(isa: V::Isa) -> Box<dyn Scattered<V::Real>> {
        let column = [V::Real::nearest(1.0); TILE];
        let columns = [Column::Slice(&column); 4];
        let batch = Batch { family: Family::TruncatedNormal, columns, len: TILE };
        Box::new(Worker::<V>::new(isa, &batch))
    }
    // A few vectors do not repay the larger buffers of AVX-512.
    let level = if vectors < TILE { narrow(Level::new()) } else { Level::new() };
    dispatch!(level, T, boxed())
}

/// The [`Scattered`] sampler for one type of vector.
pub(super) struct Worker<V: Vector> {
    isa: V::Isa,
    tiles: Tiles<V>,
    half_blocks: [Vec<Word<V::Real>>; 2],
}

impl<V: Vector> Worker<V> {
    /// A worker for blocks that have the same single values as `batch`, which must not be empty.
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        Worker {
            isa,
            tiles: outlined!(isa, Tiles::new(isa, batch)),
            half_blocks: Default::default(),
        }
    }

    /// Room for the half blocks of `len` elements, which the caller fills in.
    pub fn half_blocks(&mut self, len: usize) -> [&mut [Word<V::Real>]; 2] {
        self.half_blocks.each_mut().map(|words| {
            words.resize(len, Default::default());
            &mut words[..]
        })
    }

    /// Draws a block from those half blocks. An element that the squeezes leave is drawn by itself,
    /// from its `generator`.
    pub fn draw(
        &mut self,
        block: &Batch<V::Real>,
        generator: &dyn Fn(usize) -> Generator,
        out: &mut [V::Real],
    ) -> Result<()> {
        let [xs, ys] = &self.half_blocks;
        outlined!(
            self.isa,
            self.tiles.squeeze(Source { block, half_blocks: Some([xs, ys]) }, 1, out)
        );
        self.tiles.finish_singly(block, Method::Auto, generator, out)
    }
}

impl<V: Vector> Scattered<V::Real> for Worker<V> {
    fn truncated_normals(
        &mut self,
        names: &Names,
        options: Options,
        law: [&[V::Real]; 4],
        out: &mut [V::Real],
    ) -> Result<()> {
        let (isa, len) = (self.isa, out.len());
        let block = &Batch {
            family: Family::TruncatedNormal,
            columns: law.map(|values| Column::Slice(&values[..len])),
            len,
        };
        let [xs, ys] = self.half_blocks(names.0[0].len());
        outlined!(isa, {
            for n in 0..len.div_ceil(V::LEN * INTERLEAVED) {
                for (v, [x, y, ..]) in (n * INTERLEAVED..).zip(names.words::<V>(isa, options, n)) {
                    x.0.store_slice(&mut xs[v * V::LEN..][..V::LEN]);
                    y.0.store_slice(&mut ys[v * V::LEN..][..V::LEN]);
                }
            }
        });
        self.draw(block, &|i| names.generator(options, i), out)
    }

    fn exponentials(&mut self, names: &Names, options: Options, out: &mut Vec<V::Real>) {
        let isa = self.isa;
        out.resize(names.0[0].len(), V::Real::nearest(0.0));
        outlined!(isa, {
            for n in 0..out.len() / V::LEN / INTERLEAVED {
                for (v, words) in (n * INTERLEAVED..).zip(names.words::<V>(isa, options, n)) {
                    whole_exponential(&Random(words)).store(out, v);
                }
            }
        });
    }
}
