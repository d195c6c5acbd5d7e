//! The whole draw of one element, for any valid parameters.

use fearless_simd::Fallback;
use fearless_simd::prelude::*;

use super::frame::{frame, scaled_frame};
use super::generator::Generator;
use super::lanes::Real;
use super::proposals::attempt;
use super::regions::plan;
use crate::float::nearest_finite;
use crate::table::Table;
use crate::{Method, Result};

pub(super) fn truncated_normal<T: Real>(
    method: Method,
    generator: &mut Generator,
    law: [f64; 4],
) -> Result<T> {
    let [mean, sd, lower, upper] = law;
    if sd == 0.0 || lower == upper {
        return Ok(T::nearest(mean.clamp(lower, upper)));
    }
    let (mut frame, mut exponent) = (frame(law.map(Generator::splat::<T>)), 0);
    if !frame.ordinary.test(0) {
        (frame, exponent) = scaled_frame(Fallback::new(), law);
    }

    let table = Table::get();
    let plan = plan(table, method, &frame);
    let value: f64 = generator.until_accepted::<T, _>(|random| {
        let attempt = attempt(table, &plan, random);
        attempt.accepted.test(0).then(|| attempt.value.0[0].into())
    })?;
    Ok(nearest_finite(libm::scalbn(value, exponent).clamp(lower, upper)))
}
