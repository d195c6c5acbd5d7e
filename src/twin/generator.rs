//! A sequence of independent draws, named by (seed, stream, index).

use fearless_simd::Fallback;

use super::philox::{Counter, half_for};
use super::random::{Random, half_normal, signed, whole_exponential};
use crate::constants::{ATTEMPT_CAP, INDEX_BITS};
use crate::simd::{Real, Reals, Words};
use crate::{Error, Method, Options, Result};

/// The vector on which single draws are made. All its lanes hold the same values.
type Single<T> = <T as Real>::Vector<Fallback>;

/// A generator of single draws that mirrors the WGSL library's `TnGenerator` on the CPU, for
/// testing a shader draw for draw.
///
/// The same calls in the same order give the shader's values, to within rounding. A generator
/// shares random words with the element that a [`Sampler`](crate::Sampler) draws for the same seed,
/// stream and index, so keep the two on different streams. For speed, use a `Sampler`.
///
/// ```
/// let mut generator = truncnorm_gpu::Generator::new(42, 0, 7)?;
/// let variance = 1.0 / generator.gamma(2.5, 1.0)?;
/// let latent = generator.truncated_normal(-1.0, variance.sqrt(), 0.0, f32::INFINITY)?;
/// assert!(latent > 0.0);
/// # Ok::<(), truncnorm_gpu::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Generator {
    index_low: u32,
    counter: Counter,
    pub(crate) method: Method,
    /// Whether the next block's first two words come from the block that a pair of elements shares.
    shares_next_block: bool,
}

impl Generator {
    /// Returns the generator for a seed, a stream and an index. It matches `tn_generator` in the
    /// WGSL library that `gpu::Library::with_table` gives.
    ///
    /// # Errors
    /// Refuses an `index` of 2^56 or more.
    pub fn new(seed: u64, stream: u32, index: u64) -> Result<Generator> {
        let options = Options::new(seed).stream(stream).offset(index);
        options.check_indices(1)?;
        Ok(Generator::at(options))
    }

    /// Returns this generator, changed to match the WGSL library that `gpu::Library::without_table`
    /// gives. Only the truncated normal draws differ.
    #[must_use]
    pub fn without_table(self) -> Generator {
        Generator { method: Method::Mazet, ..self }
    }

    /// Draws from the uniform distribution on (0, 1). The result is never 0 or 1.
    pub fn uniform(&mut self) -> f32 {
        self.next::<f32>().position().0[0].min(1.0_f32.next_down())
    }

    /// Draws from the exponential distribution with mean 1. The result is never 0.
    pub fn exponential(&mut self) -> f32 {
        whole_exponential(&self.next::<f32>()).0[0]
    }

    /// Draws from the normal distribution with mean 0 and sd 1.
    pub fn normal(&mut self) -> f32 {
        let random = self.next::<f32>();
        signed(half_normal(whole_exponential(&random), random.height()), random.choice()).0[0]
    }

    /// The generator of the first element of a call.
    pub(crate) fn at(options: Options) -> Generator {
        let Options { seed, stream, offset, method } = options;
        Generator {
            index_low: offset as u32,
            counter: Counter::new(seed, stream, offset),
            method,
            shares_next_block: false,
        }
    }

    /// The generator of the first element of a call, after it has used `block` Philox blocks.
    pub(crate) fn at_block(options: Options, block: u32) -> Generator {
        let mut generator = Generator::at(options);
        generator.counter.block = block;
        generator
    }

    /// This generator as a batch uses it: under `auto`, its first attempt starts with a half block.
    pub(crate) fn sharing_first_block(self) -> Generator {
        Generator { shares_next_block: self.method == Method::Auto, ..self }
    }

    /// How many Philox blocks the generator has used, modulo 2^32.
    #[cfg(feature = "unstable")]
    pub(crate) fn blocks_used(&self) -> u32 {
        self.counter.block
    }

    pub(crate) fn splat<T: Real>(x: f64) -> Reals<Single<T>> {
        Reals::splat(Fallback::new(), x)
    }

    /// Calls `attempt` with fresh words until it gives a value, at most [`ATTEMPT_CAP`] times.
    pub(crate) fn until_accepted<T: Real, A>(
        &mut self,
        mut attempt: impl FnMut(&Random<Single<T>>) -> Option<A>,
    ) -> Result<A> {
        (0..ATTEMPT_CAP)
            .find_map(|_| attempt(&self.next::<T>()))
            .ok_or(Error::AttemptsExhausted { attempts: ATTEMPT_CAP.into() })
    }

    /// The words of the next attempt.
    pub(crate) fn next<T: Real>(&mut self) -> Random<Single<T>> {
        let index = Words::splat(Fallback::new(), self.index_low.into());
        let keys = &self.counter.keys::<Single<T>>(Fallback::new());
        let [mut words] = self.counter.words(keys, [index]);
        if std::mem::take(&mut self.shares_next_block) {
            let [shared] = self.counter.of_pairs().words(keys, [index & !1]);
            [words[0], words[1]] = half_for(index, shared);
        }
        // The count of blocks carries into the bits above the index.
        let carry;
        (self.counter.block, carry) = self.counter.block.overflowing_add(1);
        self.counter.index_high += u32::from(carry) << (INDEX_BITS - 32);
        Random(words)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sequence_does_not_repeat_after_four_billion_blocks() {
        let mut start = Generator::new(1, 2, 3).unwrap();
        let mut wrapped = start.clone();
        wrapped.counter.block = u32::MAX;
        wrapped.uniform();
        assert_eq!(wrapped.counter.block, 0);
        assert_ne!(wrapped.uniform(), start.uniform());
    }

    #[test]
    fn the_attempt_cap_is_an_error() {
        let result = Generator::new(1, 2, 3).unwrap().until_accepted::<f32, ()>(|_| None);
        assert_eq!(result, Err(Error::AttemptsExhausted { attempts: 256 }));
    }
}
