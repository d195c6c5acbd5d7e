//! The library's functions, chosen by number and applied to arrays that broadcast.

use std::borrow::Cow;

use bytemuck::{Pod, cast_slice, cast_slice_mut};
use truncnorm_gpu::unstable::{self, Place};
use truncnorm_gpu::{Backend, Error, Float, Law, Options, Param, Sampler, TruncatedNormal};

use super::MOST_OPERANDS;
use super::operand::Operand;
use super::runs::{Run, runs};

/// The name of each function, and how many results it has for an element. Exported JAX programs
/// hold positions in this list, so it can only grow at its end.
///
/// A gradient is with respect to the argument, if the function has one, and then mean, sd, lower
/// and upper. `sample_gradient` and `ppf_gradient` take their function's result in place of the
/// argument. `quantile_gradient` is the gradient of `ppf` too, but takes the probability. A
/// Hessian is the rows of a symmetric matrix, end to end.
pub const NAMES: [(&str, usize); 36] = [
    ("sample", 1),
    ("sample_gradient", 4),
    ("logpdf", 1),
    ("logpdf_gradient", 5),
    ("cdf", 1),
    ("cdf_gradient", 5),
    ("ppf", 1),
    ("ppf_gradient", 5),
    ("logmass", 1),
    ("logmass_gradient", 4),
    ("mean", 1),
    ("mean_gradient", 4),
    ("variance", 1),
    ("variance_gradient", 4),
    ("entropy", 1),
    ("entropy_gradient", 4),
    ("pdf", 1),
    ("pdf_gradient", 5),
    ("logcdf", 1),
    ("logcdf_gradient", 5),
    ("sf", 1),
    ("sf_gradient", 5),
    ("logsf", 1),
    ("logsf_gradient", 5),
    ("isf", 1),
    ("isf_gradient", 5),
    ("quantile_gradient", 5),
    ("logpdf_hessian", 25),
    ("pdf_hessian", 25),
    ("logmass_hessian", 16),
    ("cdf_hessian", 25),
    ("sf_hessian", 25),
    ("logcdf_hessian", 25),
    ("logsf_hessian", 25),
    ("kl_divergence", 1),
    ("kl_divergence_gradient", 8),
];

/// A batch of fewer draws than this spends most of its time on its set-up.
const SHORT_RUN: usize = 128;

/// The element type of a call, `f32` or `f64`.
pub trait Value: Float + Pod + From<f32> {}

impl Value for f32 {}
impl Value for f64 {}

/// Fills `out` with the function of this `number` in [`NAMES`]. The `operands` are the argument,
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
    let (Some(&(name, width)), Some((last, shape)), [leading @ .., _]) =
        (NAMES.get(number), shape.split_last(), keys.shape)
    else {
        return Err("the call is malformed".into());
    };
    if operands.len() != if name.starts_with("kl_divergence") { 8 } else { 5 } {
        return Err(format!("the call of {name} is malformed"));
    }
    if *last != width || leading.len() > shape.len() {
        return Err(format!("the result of {name} has the wrong shape"));
    }
    if out.is_empty() {
        return Ok(());
    }
    let (mut columns, mut copies) = ([&[][..]; MOST_OPERANDS], Vec::new());
    for (k, operand) in operands.iter().enumerate() {
        match operand.spread(shape)? {
            Cow::Borrowed(values) => columns[k] = values,
            Cow::Owned(values) => copies.push((k, values)),
        }
    }
    copies.iter().for_each(|(k, values)| columns[*k] = values);
    let columns = &columns[..operands.len()];
    if name != "sample" {
        return leniently(name, &[], columns, width, out).map_err(|error| error.to_string());
    }
    sample(&runs(keys, shape)?, columns, out).map_err(|error| error.to_string())
}

/// Draws each of the `runs` as a batch, or all of them at once if they are short.
fn sample<T: Value>(runs: &[Run], columns: &[&[T]], out: &mut [T]) -> Result<(), Error> {
    if runs.len() > 1 && out.len() < SHORT_RUN * runs.len() {
        let mut places = Vec::with_capacity(out.len());
        for &Run { first, len } in runs {
            places.extend((first.index..).take(len).map(|index| Place { index, ..first }));
        }
        return leniently("sample", &places, columns, 1, out);
    }
    let mut start = 0;
    for &Run { first, len } in runs {
        let part =
            |k: usize| if columns[k].len() == 1 { columns[k] } else { &columns[k][start..][..len] };
        let parts: [_; 5] = std::array::from_fn(part);
        leniently("sample", &[first], &parts, 1, &mut out[start..][..len])?;
        start += len;
    }
    Ok(())
}

/// Calls [`evaluate`], but gives NaN for an element with invalid parameters. An element depends on
/// its own parameters alone, so valid ones can stand in for the invalid while the others are
/// computed.
fn leniently<T: Value>(
    name: &str,
    places: &[Place],
    columns: &[&[T]],
    width: usize,
    out: &mut [T],
) -> Result<(), Error> {
    match evaluate(name, places, columns, out) {
        Err(Error::InvalidParameter { .. }) => (),
        result => return result,
    }
    let (len, at) = (out.len() / width, |k: usize, i: usize| columns[k][i % columns[k].len()]);
    // Four columns for each distribution follow the argument, if there is one.
    let first = columns.len() % 4;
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
    evaluate(name, places, &Vec::from_iter(all), out)?;
    out.chunks_mut(width)
        .zip(bad)
        .filter(|(_, is_bad)| *is_bad)
        .for_each(|(results, _)| results.fill(f32::NAN.into()));
    Ok(())
}

/// Runs the library's function of this `name`. Each column has one value, or one for each element.
/// Draws have the place of the first element, or of each.
fn evaluate<T: Value>(
    name: &str,
    places: &[Place],
    columns: &[&[T]],
    out: &mut [T],
) -> Result<(), Error> {
    let law_at = |start: usize| {
        let at = |k: usize| param(columns[start + k]);
        Law::truncated_normal(at(0), at(1), at(2), at(3))
    };
    let (x, law) = (param(columns[0]), law_at(columns.len() % 4));
    match name {
        "sample" => match *places {
            [Place { seed, index }] => {
                let options = Options::new(seed).offset(index);
                Sampler::new(Backend::Cpu).fill(law, out, options).map(drop)
            }
            _ => unstable::fill_at_places(law, places, out),
        },
        "sample_gradient" => law.draw_gradient(x, cast_slice_mut(out)),
        "logpdf" => law.ln_pdf(x, out),
        "logpdf_gradient" => law.ln_pdf_gradient(x, cast_slice_mut(out)),
        "cdf" => law.cdf(x, out),
        "ppf" => law.quantile(x, out),
        "logmass" => law.ln_mass(out),
        "logmass_gradient" => law.ln_mass_gradient(cast_slice_mut(out)),
        "mean" => law.mean(out),
        "mean_gradient" => law.mean_gradient(cast_slice_mut(out)),
        "variance" => law.variance(out),
        "variance_gradient" => law.variance_gradient(cast_slice_mut(out)),
        "entropy" => law.entropy(out),
        "entropy_gradient" => law.entropy_gradient(cast_slice_mut(out)),
        "cdf_gradient" => law.cdf_gradient(x, cast_slice_mut(out)),
        "ppf_gradient" => unstable::quantile_gradient_at_result(law, x, cast_slice_mut(out)),
        "pdf" => law.pdf(x, out),
        "pdf_gradient" => law.pdf_gradient(x, cast_slice_mut(out)),
        "logcdf" => law.ln_cdf(x, out),
        "logcdf_gradient" => law.ln_cdf_gradient(x, cast_slice_mut(out)),
        "sf" => law.sf(x, out),
        "sf_gradient" => law.sf_gradient(x, cast_slice_mut(out)),
        "logsf" => law.ln_sf(x, out),
        "logsf_gradient" => law.ln_sf_gradient(x, cast_slice_mut(out)),
        "isf" => law.isf(x, out),
        "isf_gradient" => law.isf_gradient(x, cast_slice_mut(out)),
        "quantile_gradient" => law.quantile_gradient(x, cast_slice_mut(out)),
        "logpdf_hessian" => law.ln_pdf_hessian(x, cast_slice_mut(out)),
        "pdf_hessian" => law.pdf_hessian(x, cast_slice_mut(out)),
        "logmass_hessian" => law.ln_mass_hessian(cast_slice_mut(out)),
        "cdf_hessian" => law.cdf_hessian(x, cast_slice_mut(out)),
        "sf_hessian" => law.sf_hessian(x, cast_slice_mut(out)),
        "logcdf_hessian" => law.ln_cdf_hessian(x, cast_slice_mut(out)),
        "logsf_hessian" => law.ln_sf_hessian(x, cast_slice_mut(out)),
        "kl_divergence" => law.kl_divergence(law_at(4), out),
        "kl_divergence_gradient" => law.kl_divergence_gradient(law_at(4), cast_slice_mut(out)),
        _ => Err(Error::InvalidArgument(format!("no function {name:?}"))),
    }
}

/// Turns a column into a parameter. One whose values are all the same becomes a single value, which
/// the library is faster with; a sharded call spreads its scalars out in this way.
#[inline(always)]
fn param<T: Value>(values: &[T]) -> Param<'_, T> {
    let (bytes, size) = (cast_slice::<T, u8>(values), size_of::<T>());
    let ends_agree = bytes[..size] == bytes[bytes.len() - size..];
    if values.len() == 1 || ends_agree && bytes[size..] == bytes[..bytes.len() - size] {
        Param::from(values[0])
    } else {
        values.into()
    }
}
