//! What rounding its parameters to `f32` does to a truncated normal.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::{inside, spread};
use crate::law::Family;
use crate::law::batch::Column;
use crate::simd::Reals;
use crate::{Error, Method, Result};

/// `f32` resolves a law if this many of its steps fit in the law's spread. Rounding a parameter
/// then moves the law by less than a step, so that needs no test of its own.
const STEPS: f64 = 100.0;
/// Mass this many spreads from the mode is too thin to miss.
const REACH: f64 = 4.0;
/// The quick tests ask for a spread of this share of the mode, which is a little more than enough.
const ROOM: f64 = 1.1 * STEPS * f32::EPSILON as f64;
/// Within this factor of 1, no product in the quick tests overflows or is subnormal.
const LIMIT: f64 = 1e18;

fn needs_f64(row: [f64; 4], column: usize, reason: String) -> Error {
    let field = Family::TruncatedNormal.fields()[column];
    Error::NeedsF64 { index: 0, field, value: row[column], reason }
}

/// Fails unless `row` is a law that `f32` can hold.
pub(crate) fn check(row: [f64; 4], method: Method) -> Result<()> {
    Family::TruncatedNormal.check(method, row)?;
    let ([_, sd, lower, upper], rounded) = (row, row.map(|value| value as f32));
    let (column, fault) = if let Some(k) = (0..4).find(|&k| overflows(row[k])) {
        (k, "overflows f32".to_owned())
    } else if sd > 0.0 && rounded[1] == 0.0 {
        (1, "underflows to 0 in f32".to_owned())
    } else if lower < upper && rounded[2] == rounded[3] {
        (2, format!("and upper = {upper:?} merge into one value in f32"))
    } else if lower < upper && f64::from(inside(rounded[2], lower, upper)) > upper {
        (2, format!("and upper = {upper:?} have no f32 between them"))
    } else {
        return Ok(());
    };
    Err(needs_f64(row, column, fault))
}

fn overflows(value: f64) -> bool {
    value.is_finite() & (value as f32).is_infinite()
}

/// Why `f32` would visibly change a law that it can hold, if it would.
pub(crate) fn warning(row: [f64; 4]) -> Option<Error> {
    let [mean, sd, lower, upper] = row;
    let mode = mean.clamp(lower, upper);
    // A point mass has no spread of its own, and is harmed only if rounding moves it.
    if sd == 0.0 || lower == upper && f64::from(mode as f32) == mode {
        return None;
    }
    let spread = if lower == upper { sd } else { spread(row) };
    let size = (mode as f32).abs();
    let step = f64::from(size.next_up().min(f32::MAX) - size.next_up().min(f32::MAX).next_down());
    if step * STEPS > spread {
        let column = [0, 2, 3].into_iter().find(|&k| row[k] == mode)?;
        let reason = format!(
            "lies where f32s are {step:.1e} apart, too coarse for a spread of {spread:.1e}"
        );
        return Some(needs_f64(row, column, reason));
    }
    let farthest = [-REACH, REACH].map(|k| (mode + k * spread).clamp(lower, upper));
    let reason = || "puts some of the distribution beyond the greatest f32".into();
    farthest.into_iter().any(overflows).then(|| needs_f64(row, 1, reason()))
}

/// A bit for each lane of a rounded law that [`warning`] or [`check`] could object to, unless it is
/// invalid, or rounding has made it overflow or become a point mass.
#[inline(always)]
pub(crate) fn suspects<S: Simd>([mean, sd, lower, upper]: [Reals<f32x8<S>>; 4]) -> u64 {
    let mode = mean.max(lower).min(upper);
    let room = mode.abs().max(1.0 / LIMIT) * ROOM;
    let least = room.max(1.0 / LIMIT);
    let is_wide = least.le(upper - lower) | lower.eq(upper);
    let is_spread = least.le(sd) & (room * (mode - mean).abs()).le(sd * sd) & sd.le(LIMIT);
    (!(is_wide & (is_spread | sd.eq(0.0)))).to_bitmask()
}

/// True only if these valid laws have no [`suspects`]. It needs just the extremes of each column.
#[inline(always)]
pub(crate) fn has_no_suspects([mean, sd, lower, upper]: [Column<f32>; 4]) -> bool {
    let [means, sds, lowers, uppers] = [&mean, &sd, &lower, &upper].map(Column::values);
    let (reach, width) = match (lowers, uppers) {
        (&[lower], _) => reach_and_width(uppers.iter().map(|&upper| (lower, upper))),
        (_, &[upper]) => reach_and_width(lowers.iter().map(|&lower| (lower, upper))),
        _ => reach_and_width(lowers.iter().copied().zip(uppers.iter().copied())),
    };
    // No mean or mode is greater in size than this.
    let size = greatest(means.iter().map(|x| x.abs())).max(reach);
    let (sd, room) = (least_positive(sds.iter().copied()), size.max(1.0 / LIMIT) * ROOM);
    let is_wide = room.max(1.0 / LIMIT) <= width.min(sd);
    is_wide && room * 2.0 * size <= sd * sd && greatest(sds.iter().copied()) <= LIMIT
}

/// How far any of these intervals lies from zero, and their least positive width, in one pass.
#[inline(always)]
fn reach_and_width(bounds: impl Iterator<Item = (f32, f32)>) -> (f64, f64) {
    let mut reach = 0;
    let width = least_positive(bounds.map(|(lower, upper)| {
        reach = reach.max(lower.to_bits() as i32).max((-upper).to_bits() as i32);
        upper - lower
    }));
    (f32::from_bits(reach as u32).into(), width)
}

/// The greatest of `values`, or 0 if none is positive. Positive floats are ordered as their bits
/// are, and a loop over bits vectorises.
#[inline(always)]
fn greatest(values: impl Iterator<Item = f32>) -> f64 {
    f32::from_bits(values.fold(0, |most, x| most.max(x.to_bits() as i32)) as u32).into()
}

/// The least positive of `values`, or infinity if there is none.
#[inline(always)]
fn least_positive(values: impl Iterator<Item = f32>) -> f64 {
    let before = |x: f32| x.to_bits().wrapping_sub(1);
    f32::from_bits(values.map(before).fold(before(f32::INFINITY), u32::min) + 1).into()
}
