//! The library's functions, chosen by number and applied to arrays that broadcast.

use truncnorm_gpu::unstable::Place;
use truncnorm_gpu::{Error, TruncatedNormal};

use super::MOST_OPERANDS;
use super::operand::Operand;
use super::runs::{Run, runs};
use super::table::{Arguments, Function, Value, table};

/// A batch of fewer draws than this spends most of its time on its set-up.
const SHORT_RUN: usize = 128;

/// Fills `out` with the function of this `number` in the [`table`]. The `operands` are the argument,
/// mean, sd, lower and upper, or for a divergence the parameters of both distributions. `out` has
/// this `shape`, whose last axis is for the results of an element.
///
/// Only `sample` reads the `keys`, which [`runs`] describes.
pub fn apply<T: Value>(
    number: usize,
    keys: Operand<u32>,
    operands: &[Operand<T>],
    shape: &[usize],
    out: &mut [T],
) -> Result<(), String> {
    let (Some(&(name, width, function)), Some((last, shape))) =
        (const { &table::<T>() }.get(number), shape.split_last())
    else {
        return Err("the call is malformed".into());
    };
    if operands.len() != if name.starts_with("kl_divergence") { 8 } else { 5 } {
        return Err(format!("the call of {name} is malformed"));
    }
    if *last != width || keys.shape.len() > shape.len() + 1 {
        return Err(format!("the result of {name} has the wrong shape"));
    }
    if out.is_empty() {
        return Ok(());
    }
    let (mut columns, mut copies) = ([&[][..]; MOST_OPERANDS], Vec::new());
    for (k, operand) in operands.iter().enumerate() {
        columns[k] = operand.values;
        if !operand.fills(shape) {
            copies.push((k, operand.spread(shape)?));
        }
    }
    copies.iter().for_each(|(k, values)| columns[*k] = values);
    let columns = &columns[..operands.len()];
    match name {
        "sample" => sample(function, &runs(keys, shape)?, columns, out),
        _ => leniently(function, &Arguments { columns, places: &[] }, width, out),
    }
    .map_err(|error| error.to_string())
}

/// Draws each of the `runs` as a batch, or all of them at once if they are short.
fn sample<T: Value>(
    draw: Function<T>,
    runs: &[Run],
    columns: &[&[T]],
    out: &mut [T],
) -> Result<(), Error> {
    if runs.len() > 1 && out.len() < SHORT_RUN * runs.len() {
        let mut places = Vec::with_capacity(out.len());
        for &Run { first, len } in runs {
            places.extend((first.index..).take(len).map(|index| Place { index, ..first }));
        }
        return leniently(draw, &Arguments { columns, places: &places }, 1, out);
    }
    let mut start = 0;
    for &Run { first, len } in runs {
        let part =
            |k: usize| if columns[k].len() == 1 { columns[k] } else { &columns[k][start..][..len] };
        let columns: &[_; 5] = &std::array::from_fn(part);
        leniently(draw, &Arguments { columns, places: &[first] }, 1, &mut out[start..][..len])?;
        start += len;
    }
    Ok(())
}

/// Calls `function`, but gives NaN for an element with invalid parameters.
#[inline(always)]
fn leniently<T: Value>(
    function: Function<T>,
    arguments: &Arguments<T>,
    width: usize,
    out: &mut [T],
) -> Result<(), Error> {
    match function(arguments, out) {
        Ok(()) => Ok(()),
        Err(Error::InvalidParameter { .. }) => with_stand_ins(function, arguments, width, out),
        Err(error) => Err(error),
    }
}

/// An element depends on its own parameters alone, so valid ones can stand in for the invalid while
/// the others are computed.
#[cold]
fn with_stand_ins<T: Value>(
    function: Function<T>,
    arguments: &Arguments<T>,
    width: usize,
    out: &mut [T],
) -> Result<(), Error> {
    let (&Arguments { columns, places }, first) = (arguments, arguments.first_mean());
    let (len, at) = (out.len() / width, |k: usize, i: usize| columns[k][i % columns[k].len()]);
    let is_bad = |i| {
        (first..columns.len()).step_by(4).any(|start| {
            let [mean, sd, lower, upper] = std::array::from_fn(|k| at(start + k, i).into());
            TruncatedNormal::new(mean, sd, lower, upper).is_err()
        })
    };
    let bad = Vec::from_iter((0..len).map(is_bad));
    let stand_ins = (first..columns.len()).zip([0.0, 1.0, -9.0, 9.0_f32].into_iter().cycle());
    let mended = Vec::from_iter(stand_ins.map(|(k, good)| {
        Vec::from_iter((0..len).map(|i| if bad[i] { good.into() } else { at(k, i) }))
    }));
    let all = columns[..first].iter().copied().chain(mended.iter().map(Vec::as_slice));
    function(&Arguments { columns: &Vec::from_iter(all), places }, out)?;
    out.chunks_mut(width)
        .zip(bad)
        .filter(|(_, is_bad)| *is_bad)
        .for_each(|(results, _)| results.fill(f32::NAN.into()));
    Ok(())
}
