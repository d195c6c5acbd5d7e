//! The two precisions and their vectors: what has to be written once for each.

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x4, f32x8, f64x2, f64x4, f64x8, i32x8, u16x8, u32x8};

use crate::Float;
use crate::float::sealed::Sealed;

/// An unsigned integer as wide as `T`.
pub(crate) type Word<T> = <T as SimdFloatElement>::Bits;

/// One truth value per lane.
pub(crate) type Mask<V> = <V as SimdBase<<V as Floats>::Isa>>::Mask;

/// A precision, as the vector code needs to know it.
pub(crate) trait Real:
    Float + SimdFloatElement<Bits: bytemuck::Pod + Default + Into<u64>>
{
    type Vector<S: Simd>: Vector<Isa = S, Real = Self>;

    /// Bits after the binary point.
    const MANTISSA: u32;
    const BIAS: u64;
    /// Ordinary means and sds are within this factor of 1.
    const LIMIT: f64;

    /// The low bits of `x`.
    fn word(x: u64) -> Word<Self>;
}

impl Real for f32 {
    type Vector<S: Simd> = f32x8<S>;

    const MANTISSA: u32 = 23;
    const BIAS: u64 = 127;
    const LIMIT: f64 = (1_u64 << 40) as f64;

    #[inline(always)]
    fn word(x: u64) -> u32 {
        x as u32
    }
}

impl Real for f64 {
    type Vector<S: Simd> = f64x4<S>;

    const MANTISSA: u32 = 52;
    const BIAS: u64 = 1023;
    const LIMIT: f64 = 1e90;

    #[inline(always)]
    fn word(x: u64) -> u64 {
        x
    }
}

/// For each lane, a vector that starts with a pair of neighbours from a table.
type Pairs<S> = [f32x4<S>; 8];

/// The firsts and the seconds of four pairs.
#[inline(always)]
fn transposed<S: Simd>([a, b, c, d]: [f32x4<S>; 4]) -> (f32x4<S>, f32x4<S>) {
    let (firsts, seconds) =
        a.zip_low(b).bitcast::<f64x2<S>>().interleave(c.zip_low(d).bitcast::<f64x2<S>>());
    (firsts.bitcast(), seconds.bitcast())
}

/// Lanes of one precision on one instruction set.
pub(crate) trait Floats:
    SimdFloat<
        <Self as Floats>::Isa,
        Element = <Self as Floats>::Real,
        Mask: Select<Self> + Select<Self::Bits>,
    >
{
    type Isa: Simd;
    type Real: Real;

    /// The bits in a lane.
    const WIDTH: u32 = size_of::<Self::Real>() as u32 * 8;
    const IS_F32: bool = Self::Real::IS_F32;

    /// Converts whole numbers that fill at most three quarters of a lane.
    fn from_whole(words: Self::Bits) -> Self;
}

impl<S: Simd> Floats for f32x8<S> {
    type Isa = S;
    type Real = f32;

    #[inline(always)]
    fn from_whole(words: Self::Bits) -> Self {
        words.bitcast::<i32x8<S>>().to_float()
    }
}

macro_rules! doubles {
    ($($vector:ident),*) => {$(
        impl<S: Simd> Floats for $vector<S> {
            type Isa = S;
            type Real = f64;

            #[inline(always)]
            fn from_whole(words: Self::Bits) -> Self {
                // From 2^52 up, the mantissa counts in ones.
                let base = (1_u64 << 52) as f64;
                (words | base.to_bits()).bitcast::<Self>() - base
            }
        }
    )*};
}
doubles!(f64x4, f64x8);

/// 256 bits of floats, with the shuffles that sampling needs.
pub(crate) trait Vector: Floats {
    /// The first and the second of each pair.
    fn from_pairs(pairs: Pairs<Self::Isa>) -> (Self, Self);
    /// Widens as many as there are lanes.
    fn from_u16s(entries: u16x8<Self::Isa>) -> Self::Bits;
    /// All ones where `mask` is set, and zero elsewhere.
    fn from_mask(mask: Self::Mask) -> Self::Bits;
    /// The lanes of `x` and `y` in turn, within each half, so that none has to cross between halves.
    /// The first result takes their first and third quarters, and the second the rest.
    fn interleave_halves(x: Self::Bits, y: Self::Bits) -> (Self::Bits, Self::Bits);
    fn from_u32s(words: u32x8<Self::Isa>) -> Self::Bits;
    fn to_u32s(words: Self::Bits) -> u32x8<Self::Isa>;
}

/// The methods that read the same in both precisions, but need the concrete types.
macro_rules! alike_in_both {
    () => {
        #[inline(always)]
        fn interleave_halves(x: Self::Bits, y: Self::Bits) -> (Self::Bits, Self::Bits) {
            let ((x, x_high), (y, y_high)) = (x.split(), y.split());
            let (low, high) = (x.interleave(y), x_high.interleave(y_high));
            (low.0.combine(high.0), low.1.combine(high.1))
        }

        #[inline(always)]
        fn from_mask(mask: Self::Mask) -> Self::Bits {
            mask.to_vector().bitcast()
        }

        #[inline(always)]
        fn from_u32s(words: u32x8<S>) -> Self::Bits {
            words.bitcast()
        }

        #[inline(always)]
        fn to_u32s(words: Self::Bits) -> u32x8<S> {
            words.bitcast()
        }
    };
}

impl<S: Simd> Vector for f32x8<S> {
    #[inline(always)]
    fn from_pairs([a, b, c, d, e, f, g, h]: Pairs<S>) -> (Self, Self) {
        let (low, high) = (transposed([a, b, c, d]), transposed([e, f, g, h]));
        (low.0.combine(high.0), low.1.combine(high.1))
    }

    #[inline(always)]
    fn from_u16s(entries: u16x8<S>) -> Self::Bits {
        let (low, high) = entries.widen();
        low.combine(high)
    }

    alike_in_both!();
}

impl<S: Simd> Vector for f64x4<S> {
    #[inline(always)]
    fn from_pairs([a, b, c, d, ..]: Pairs<S>) -> (Self, Self) {
        let (firsts, seconds) = transposed([a, b, c, d]);
        firsts.combine(seconds).widen()
    }

    #[inline(always)]
    fn from_u16s(entries: u16x8<S>) -> Self::Bits {
        let (low, high) = entries.widen().0.widen();
        low.combine(high)
    }

    alike_in_both!();
}
