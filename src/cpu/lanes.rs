//! Vectors of floats and of words, with the operators that let the twins read like the shaders.
//!
//! Every operation here rounds the same way on every instruction set, so all of them give the same
//! bits. That is why there is no fused multiply-add, and why `min` and `max` are comparisons.

use std::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Shl, Shr, Sub};

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x16, f64x8, i32x16, u32x16};

use crate::Float;
use crate::float::sealed::Sealed;

/// A precision, as the vector code needs to know it.
pub(crate) trait Real: Float + SimdFloatElement<Bits: bytemuck::Pod + Into<u64>> {
    type Vector<S: Simd>: Vector<Isa = S, Real = Self>;

    /// Bits after the binary point.
    const MANTISSA: u32;
    const BIAS: u64;
    /// Ordinary means and sds are within this factor of 1.
    const LIMIT: f64;

    /// The low bits of `x`.
    fn word(x: u64) -> <Self as SimdFloatElement>::Bits;
}

impl Real for f32 {
    type Vector<S: Simd> = f32x16<S>;

    const MANTISSA: u32 = 23;
    const BIAS: u64 = 127;
    const LIMIT: f64 = (1_u64 << 40) as f64;

    #[inline(always)]
    fn word(x: u64) -> u32 {
        x as u32
    }
}

impl Real for f64 {
    type Vector<S: Simd> = f64x8<S>;

    const MANTISSA: u32 = 52;
    const BIAS: u64 = 1023;
    const LIMIT: f64 = 1e90;

    #[inline(always)]
    fn word(x: u64) -> u64 {
        x
    }
}

/// 512 bits of one precision on one instruction set. Where registers are narrower, the parts are
/// independent chains of instructions, which hide each other's latency.
pub(crate) trait Vector:
    SimdFloat<
        <Self as Vector>::Isa,
        Element = <Self as Vector>::Real,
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
    fn from_u32s(words: u32x16<Self::Isa>) -> Self::Bits;
    fn to_u32s(words: Self::Bits) -> u32x16<Self::Isa>;
}

impl<S: Simd> Vector for f32x16<S> {
    type Isa = S;
    type Real = f32;

    #[inline(always)]
    fn from_whole(words: Self::Bits) -> Self {
        words.bitcast::<i32x16<S>>().to_float()
    }

    #[inline(always)]
    fn from_u32s(words: u32x16<S>) -> Self::Bits {
        words
    }

    #[inline(always)]
    fn to_u32s(words: Self::Bits) -> u32x16<S> {
        words
    }
}

impl<S: Simd> Vector for f64x8<S> {
    type Isa = S;
    type Real = f64;

    #[inline(always)]
    fn from_whole(words: Self::Bits) -> Self {
        // From 2^52 up, the mantissa counts in ones.
        let base = (1_u64 << 52) as f64;
        (words | base.to_bits()).bitcast::<Self>() - base
    }

    #[inline(always)]
    fn from_u32s(words: u32x16<S>) -> Self::Bits {
        words.bitcast()
    }

    #[inline(always)]
    fn to_u32s(words: Self::Bits) -> u32x16<S> {
        words.bitcast()
    }
}

/// One truth value per lane.
pub(crate) type Mask<V> = <V as SimdBase<<V as Vector>::Isa>>::Mask;

/// One float per lane. An `f64` operand is rounded to the lanes' precision.
#[derive(Clone, Copy)]
pub(crate) struct Reals<V: Vector>(pub V);

/// One unsigned integer per lane, as wide as the floats. Arithmetic wraps.
#[derive(Clone, Copy)]
pub(crate) struct Words<V: Vector>(pub V::Bits);

/// A vector, or a constant to put in every lane of one.
pub(crate) trait Operand<L> {
    fn like(self, other: L) -> L;
}

macro_rules! operands {
    ($lanes:ident: $($constant:ty as $wide:ty),*) => {
        impl<V: Vector> Operand<$lanes<V>> for $lanes<V> {
            #[inline(always)]
            fn like(self, _: Self) -> Self {
                self
            }
        }

        $(impl<V: Vector> Operand<$lanes<V>> for $constant {
            #[inline(always)]
            fn like(self, other: $lanes<V>) -> $lanes<V> {
                $lanes::splat(other.0.token(), <$wide>::from(self))
            }
        })*
    };
}

macro_rules! operators {
    ($lanes:ident: $($trait:ident $method:ident),*) => {
        $(impl<V: Vector, R: Operand<Self>> $trait<R> for $lanes<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: R) -> Self {
                $lanes(self.0.$method(other.like(self).0))
            }
        })*

        impl<V: Vector> $lanes<V> {
            #[inline(always)]
            pub fn lt(self, other: impl Operand<Self>) -> Mask<V> {
                self.0.simd_lt(other.like(self).0)
            }

            #[inline(always)]
            pub fn eq(self, other: impl Operand<Self>) -> Mask<V> {
                self.0.simd_eq(other.like(self).0)
            }

            /// These lanes, with `other` in place of those where `mask` is set.
            #[inline(always)]
            pub fn unless(self, mask: Mask<V>, other: impl Operand<Self>) -> Self {
                $lanes(mask.select(other.like(self).0, self.0))
            }
        }
    };
}

operands!(Reals: f64 as f64, f32 as f64);
operands!(Words: u64 as u64);
operators!(Reals: Add add, Sub sub, Mul mul, Div div);
operators!(Words: Add add, Sub sub, Mul mul, BitAnd bitand, BitOr bitor, BitXor bitxor);

impl<V: Vector> Reals<V> {
    #[inline(always)]
    pub fn splat(isa: V::Isa, x: f64) -> Self {
        Reals(V::splat(isa, V::Real::nearest(x)))
    }

    #[inline(always)]
    pub fn constant(self, x: f64) -> Self {
        x.like(self)
    }

    #[inline(always)]
    pub fn gt(self, other: impl Operand<Self>) -> Mask<V> {
        self.0.simd_gt(other.like(self).0)
    }

    #[inline(always)]
    pub fn le(self, other: impl Operand<Self>) -> Mask<V> {
        self.0.simd_le(other.like(self).0)
    }

    #[inline(always)]
    pub fn ge(self, other: impl Operand<Self>) -> Mask<V> {
        self.0.simd_ge(other.like(self).0)
    }

    /// The lesser, and `other` if they are equal or unordered.
    #[inline(always)]
    pub fn min(self, other: impl Operand<Self>) -> Self {
        let other = other.like(self);
        other.unless(self.lt(other), self)
    }

    /// The greater, and `other` if they are equal or unordered.
    #[inline(always)]
    pub fn max(self, other: impl Operand<Self>) -> Self {
        let other = other.like(self);
        other.unless(self.gt(other), self)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Reals(self.0.abs())
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Reals(self.0.sqrt())
    }

    #[inline(always)]
    pub fn bits(self) -> Words<V> {
        Words(self.0.bitcast())
    }

    /// The nearest whole numbers, as floats and as two's-complement words, for |x| < 2^22.
    #[inline(always)]
    pub fn round(self) -> (Self, Words<V>) {
        // Floats of this size are one apart.
        let base = self.constant((3_u64 << (V::Real::MANTISSA - 1)) as f64);
        let shifted = self + base;
        (shifted - base, shifted.bits() - base.bits())
    }

    /// The polynomial with these coefficients, lowest first.
    #[inline(always)]
    pub fn polynomial(self, coefficients: &[f64]) -> Self {
        let mut sum = self.constant(coefficients[coefficients.len() - 1]);
        for &coefficient in coefficients.iter().rev().skip(1) {
            sum = sum * self + coefficient;
        }
        sum
    }
}

impl<V: Vector> Words<V> {
    #[inline(always)]
    pub fn splat(isa: V::Isa, x: u64) -> Self {
        Words(V::Bits::splat(isa, V::Real::word(x)))
    }

    #[inline(always)]
    pub fn constant(self, x: u64) -> Self {
        x.like(self)
    }

    /// The floats with these bits.
    #[inline(always)]
    pub fn float(self) -> Reals<V> {
        Reals(self.0.bitcast())
    }

    /// The floats with these values, which must fill at most three quarters of a lane.
    #[inline(always)]
    pub fn whole(self) -> Reals<V> {
        Reals(V::from_whole(self.0))
    }

    /// `table[self]`, lane by lane. Indices wrap, so that no bounds check is needed.
    #[inline(always)]
    pub fn look_up<E: Copy + Into<u64>, const N: usize>(self, table: &[E; N]) -> Self {
        let mut found = self.0;
        for lane in found.as_mut_slice() {
            let index: u64 = (*lane).into();
            *lane = V::Real::word(table[index as usize % N].into());
        }
        Words(found)
    }

    #[inline(always)]
    pub fn shl_each(self, shifts: Self) -> Self {
        Words(self.0 << shifts.0)
    }
}

impl<V: Vector> Neg for Reals<V> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        Reals(-self.0)
    }
}

impl<V: Vector> Not for Words<V> {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Words(!self.0)
    }
}

impl<V: Vector> Shl<u32> for Words<V> {
    type Output = Self;

    #[inline(always)]
    fn shl(self, shift: u32) -> Self {
        Words(self.0 << shift)
    }
}

impl<V: Vector> Shr<u32> for Words<V> {
    type Output = Self;

    #[inline(always)]
    fn shr(self, shift: u32) -> Self {
        Words(self.0 >> shift)
    }
}
