//! Rounding parameters to `f32`, for front ends that are given `f64`.

use crate::law::Family;
use crate::{Error, Float, Method, Result};

/// (mean, sd, lower, upper) in `T`, unless they are invalid or `T` cannot hold their law.
/// `remedy` ends the reason given in the second case.
#[inline]
pub fn narrow<T: Float>(row: [f64; 4], method: Method, remedy: &str) -> Result<[T; 4]> {
    Family::TruncatedNormal.check(method, row)?;
    let narrowed: [f64; 4] = row.map(|value| T::nearest(value).into());
    let overflows = |&k: &usize| row[k].is_finite() && narrowed[k].is_infinite();
    let (column, fault) = if let Some(column) = (0..4).find(overflows) {
        (column, "overflows f32".to_owned())
    } else if row[1] > 0.0 && narrowed[1] == 0.0 {
        (1, "underflows to 0 in f32".to_owned())
    } else if row[2] < row[3] && narrowed[2] == narrowed[3] {
        (2, format!("and upper = {:?} merge into one value in f32", row[3]))
    } else {
        return Ok(row.map(T::nearest));
    };
    let (field, value) = (Family::TruncatedNormal.fields()[column], row[column]);
    Err(Error::InvalidParameter { index: 0, field, value, reason: format!("{fault}: {remedy}") })
}
