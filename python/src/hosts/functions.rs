//! The library's functions, by number.

use std::ops::{Div, Mul, Neg};

use bytemuck::{Pod, cast_slice_mut};
use truncnorm_gpu::{Backend, Error, Float, Law, Options, Param, Sampler, TruncatedNormal};

use super::operand::Operand;

/// Each function, with the number of its results. A gradient is by the point, if the function has
/// one, and then by mean, sd, lower and upper. Those of `sample` and `ppf` take the result as their
/// point.
pub const NAMES: [(&str, usize); 16] = [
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
];

pub trait Value:
    Float + Pod + From<f32> + Mul<Output = Self> + Neg<Output = Self> + Div<Output = Self>
{
}

impl Value for f32 {}
impl Value for f64 {}

/// The `operands` are the point, mean, sd, lower and upper. `out` has this `shape`, whose last axis
/// is for the results of an element.
///
/// The `keys` are pairs of words. Their other axes broadcast to the first axes of `out`, and each
/// is the seed of all the elements under it.
pub fn apply<T: Value>(
    number: usize,
    keys: Operand<u32>,
    operands: &[Operand<T>],
    shape: &[usize],
    out: &mut [T],
) -> Result<(), String> {
    let (Some(&(name, width)), Some((last, shape)), [_, _, _, _, _], [leading @ .., 2]) =
        (NAMES.get(number), shape.split_last(), operands, keys.shape)
    else {
        return Err("the call is malformed".into());
    };
    if *last != width || leading.len() > shape.len() {
        return Err(format!("the result of {name} has the wrong shape"));
    }
    if out.is_empty() {
        return Ok(());
    }
    let columns =
        operands.iter().map(|operand| operand.spread(shape)).collect::<Result<Vec<_>, _>>()?;
    let keyed = if name == "sample" { leading.len() } else { 0 };
    let keys = if keyed > 0 {
        keys.spread(&[&shape[..keyed], &[2]].concat())?
    } else {
        keys.values.into()
    };
    let len = shape[keyed..].iter().product::<usize>();
    for (row, (out, key)) in out.chunks_mut(len * width).zip(keys.chunks(2)).enumerate() {
        let part = |k: usize| {
            if columns[k].len() == 1 { &columns[k][..] } else { &columns[k][row * len..][..len] }
        };
        let seed = u64::from(key[0]) << 32 | u64::from(key[1]);
        leniently(name, seed, std::array::from_fn(part), width, out)
            .map_err(|error| error.to_string())?;
    }
    Ok(())
}

/// An element depends on its own parameters alone, so a good law can stand in for a bad one.
fn leniently<T: Value>(
    name: &str,
    seed: u64,
    columns: [&[T]; 5],
    width: usize,
    out: &mut [T],
) -> Result<(), Error> {
    match evaluate(name, seed, columns, out) {
        Err(Error::InvalidParameter { .. }) => (),
        result => return result,
    }
    let (len, at) = (out.len() / width, |k: usize, i: usize| columns[k][i % columns[k].len()]);
    let is_bad = |i| {
        TruncatedNormal::new(at(1, i).into(), at(2, i).into(), at(3, i).into(), at(4, i).into())
            .is_err()
    };
    let bad = Vec::from_iter((0..len).map(is_bad));
    let mended = [(1, 0.0), (2, 1.0), (3, -9.0), (4, 9.0_f32)].map(|(k, good)| {
        Vec::from_iter((0..len).map(|i| if bad[i] { good.into() } else { at(k, i) }))
    });
    evaluate(name, seed, [columns[0], &mended[0], &mended[1], &mended[2], &mended[3]], out)?;
    out.chunks_mut(width)
        .zip(bad)
        .filter(|(_, is_bad)| *is_bad)
        .for_each(|(results, _)| results.fill(f32::NAN.into()));
    Ok(())
}

fn evaluate<T: Value>(
    name: &str,
    seed: u64,
    columns: [&[T]; 5],
    out: &mut [T],
) -> Result<(), Error> {
    let [x, mean, sd, lower, upper] =
        columns.map(|values| if let [one] = values { Param::from(*one) } else { values.into() });
    let law = Law::truncated_normal(mean, sd, lower, upper);
    match name {
        "sample" => Sampler::new(Backend::Cpu).fill(law, out, Options::new(seed)).map(drop),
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
        "cdf_gradient" => by_the_chain_rule(true, law, x, cast_slice_mut(out)),
        "ppf_gradient" => by_the_chain_rule(false, law, x, cast_slice_mut(out)),
        _ => Err(Error::InvalidArgument(format!("no function {name:?}"))),
    }
}

/// The gradient of the CDF or of its inverse at `x`, from the density and from how a draw moves.
fn by_the_chain_rule<T: Value>(
    is_cdf: bool,
    law: Law<T>,
    x: Param<T>,
    out: &mut [[T; 5]],
) -> Result<(), Error> {
    let zero = T::from(0.0);
    let (mut densities, mut moves) = (vec![zero; out.len()], vec![[zero; 4]; out.len()]);
    law.pdf(x, &mut densities)?;
    law.draw_gradient(x, &mut moves)?;
    for ((out, density), [a, b, c, d]) in out.iter_mut().zip(densities).zip(moves) {
        *out = match is_cdf {
            // The CDF is flat outside the bounds, and on either side of a point mass.
            true if density == zero || density.into() == f64::INFINITY => [zero; 5],
            true => [density, -density * a, -density * b, -density * c, -density * d],
            // As for any infinite result, so that one which is not used spoils no sum.
            false if density == zero && a.into().is_nan() => [zero; 5],
            false => [T::from(1.0) / density, a, b, c, d],
        };
    }
    Ok(())
}
