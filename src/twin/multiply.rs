//! The high words of eight 64-bit products.

use fearless_simd::prelude::*;
use fearless_simd::{u32x8, u64x4};

/// Exchanges the middle two lanes of each four.
#[inline(always)]
pub(super) fn swapped<S: Simd>(x: u32x8<S>) -> u32x8<S> {
    u32x8::load_array(x.token(), [x[0], x[2], x[1], x[3], x[4], x[6], x[5], x[7]])
}

/// The high words of the products, [`swapped`]: in that order one shuffle collects them.
#[inline(always)]
pub(super) fn multiply_high<S: Simd>(x: u32x8<S>, multiplier: u32) -> u32x8<S> {
    let (pairs, multiplier) = (x.bitcast::<u64x4<S>>(), u64::from(multiplier));
    let even: u32x8<S> = ((pairs & u64::from(u32::MAX)) * multiplier).bitcast();
    let odd: u32x8<S> = ((pairs >> 32) * multiplier).bitcast();
    u32x8::load_array(
        x.token(),
        [even[1], even[3], odd[1], odd[3], even[5], even[7], odd[5], odd[7]],
    )
}
