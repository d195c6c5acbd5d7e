//! The library's functions that the frameworks can call, each with its name and its number.

use bytemuck::{Pod, cast_slice, cast_slice_mut as rows};
use truncnorm_gpu::unstable::{self, Place};
use truncnorm_gpu::{Backend, Float, Law, Options, Param, Result, Sampler};

/// The element type of a call, `f32` or `f64`.
pub trait Value: Float + Pod + From<f32> {}

impl Value for f32 {}
impl Value for f64 {}

/// The arguments of a function for a batch.
pub struct Arguments<'a, T> {
    /// The point, mean, sd, lower and upper, or for a divergence the parameters of both
    /// distributions. Each has one value, or one for each element.
    pub columns: &'a [&'a [T]],
    /// For draws, the place of the first element or of each.
    pub places: &'a [Place],
}

/// Writes each element's results in turn.
pub type Function<T> = fn(&Arguments<T>, &mut [T]) -> Result<()>;

/// Each function, after its name and how many results it has for an element. Exported JAX programs
/// hold positions in this list, so it can only grow at its end.
///
/// A gradient is with respect to the argument, if the function has one, and then mean, sd, lower
/// and upper. `sample_gradient` and `ppf_gradient` take their function's result in place of the
/// argument. `quantile_gradient` is the gradient of `ppf` too, but takes the probability. A
/// Hessian is the rows of a symmetric matrix, end to end. `logpdf_with_gradient` gives the value
/// and then the gradient.
pub const fn table<T: Value>() -> [(&'static str, usize, Function<T>); 37] {
    [
        ("sample", 1, draw),
        ("sample_gradient", 4, |it, out| it.law().draw_gradient(it.x(), rows(out))),
        ("logpdf", 1, |it, out| it.law().ln_pdf(it.x(), out)),
        ("logpdf_gradient", 5, |it, out| it.law().ln_pdf_gradient(it.x(), rows(out))),
        ("cdf", 1, |it, out| it.law().cdf(it.x(), out)),
        ("cdf_gradient", 5, |it, out| it.law().cdf_gradient(it.x(), rows(out))),
        ("ppf", 1, |it, out| it.law().quantile(it.x(), out)),
        ("ppf_gradient", 5, |it, out| {
            unstable::quantile_gradient_at_result(it.law(), it.x(), rows(out))
        }),
        ("logmass", 1, |it, out| it.law().ln_mass(out)),
        ("logmass_gradient", 4, |it, out| it.law().ln_mass_gradient(rows(out))),
        ("mean", 1, |it, out| it.law().mean(out)),
        ("mean_gradient", 4, |it, out| it.law().mean_gradient(rows(out))),
        ("variance", 1, |it, out| it.law().variance(out)),
        ("variance_gradient", 4, |it, out| it.law().variance_gradient(rows(out))),
        ("entropy", 1, |it, out| it.law().entropy(out)),
        ("entropy_gradient", 4, |it, out| it.law().entropy_gradient(rows(out))),
        ("pdf", 1, |it, out| it.law().pdf(it.x(), out)),
        ("pdf_gradient", 5, |it, out| it.law().pdf_gradient(it.x(), rows(out))),
        ("logcdf", 1, |it, out| it.law().ln_cdf(it.x(), out)),
        ("logcdf_gradient", 5, |it, out| it.law().ln_cdf_gradient(it.x(), rows(out))),
        ("sf", 1, |it, out| it.law().sf(it.x(), out)),
        ("sf_gradient", 5, |it, out| it.law().sf_gradient(it.x(), rows(out))),
        ("logsf", 1, |it, out| it.law().ln_sf(it.x(), out)),
        ("logsf_gradient", 5, |it, out| it.law().ln_sf_gradient(it.x(), rows(out))),
        ("isf", 1, |it, out| it.law().isf(it.x(), out)),
        ("isf_gradient", 5, |it, out| it.law().isf_gradient(it.x(), rows(out))),
        ("quantile_gradient", 5, |it, out| it.law().quantile_gradient(it.x(), rows(out))),
        ("logpdf_hessian", 25, |it, out| it.law().ln_pdf_hessian(it.x(), rows(out))),
        ("pdf_hessian", 25, |it, out| it.law().pdf_hessian(it.x(), rows(out))),
        ("logmass_hessian", 16, |it, out| it.law().ln_mass_hessian(rows(out))),
        ("cdf_hessian", 25, |it, out| it.law().cdf_hessian(it.x(), rows(out))),
        ("sf_hessian", 25, |it, out| it.law().sf_hessian(it.x(), rows(out))),
        ("logcdf_hessian", 25, |it, out| it.law().ln_cdf_hessian(it.x(), rows(out))),
        ("logsf_hessian", 25, |it, out| it.law().ln_sf_hessian(it.x(), rows(out))),
        ("kl_divergence", 1, |it, out| it.law().kl_divergence(it.other(), out)),
        ("kl_divergence_gradient", 8, |it, out| {
            it.law().kl_divergence_gradient(it.other(), rows(out))
        }),
        ("logpdf_with_gradient", 6, |it, out| {
            unstable::ln_pdf_with_gradient(it.law(), it.x(), rows(out))
        }),
    ]
}

fn draw<T: Value>(arguments: &Arguments<T>, out: &mut [T]) -> Result<()> {
    match *arguments.places {
        [Place { seed, index }] => {
            let options = Options::new(seed).offset(index);
            Sampler::new(Backend::Cpu).fill(arguments.law(), out, options).map(drop)
        }
        ref places => unstable::fill_at_places(arguments.law(), places, out),
    }
}

impl<'a, T: Value> Arguments<'a, T> {
    /// The column of the first mean. Four columns for each distribution follow the point, if there
    /// is one.
    pub fn first_mean(&self) -> usize {
        self.columns.len() % 4
    }

    fn x(&self) -> Param<'a, T> {
        param(self.columns[0])
    }

    fn law(&self) -> Law<'a, T> {
        self.law_at(self.first_mean())
    }

    /// The second distribution of a divergence.
    fn other(&self) -> Law<'a, T> {
        self.law_at(4)
    }

    fn law_at(&self, start: usize) -> Law<'a, T> {
        let at = |k: usize| &self.columns[start + k];
        Law::truncated_normal(param(at(0)), param(at(1)), param(at(2)), param(at(3)))
    }
}

/// Turns a column into a parameter. One whose values are all the same becomes a single value, which
/// the library is faster with; a sharded call spreads its scalars out in this way.
#[inline(always)]
fn param<T: Value>(values: &[T]) -> Param<'_, T> {
    let (bytes, size) = (cast_slice::<T, u8>(values), size_of::<T>());
    let ends_agree = || bytes[..size] == bytes[bytes.len() - size..];
    if values.len() == 1 || ends_agree() && bytes[size..] == bytes[..bytes.len() - size] {
        Param::from(values[0])
    } else {
        values.into()
    }
}
