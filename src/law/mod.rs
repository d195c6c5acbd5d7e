//! What to draw: a family of distributions and its parameters.

pub(crate) mod batch;

use crate::{Error, Float, Method, Result};

/// One parameter of a [`Law`]: a single value, or one value per element.
///
/// It converts from a float, from a reference to a slice, array or `Vec` of floats, and, for
/// `Sampler::bind`, from a `wgpu::BufferSlice` of `f32`s. `Param::buffer_f64` takes one of `f64`s.
#[derive(Clone, Copy, Debug)]
pub struct Param<'a, T>(pub(crate) Source<'a, T>);

/// Where the values of a [`Param`] are stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Source<'a, T> {
    Single(T),
    Slice(&'a [T]),
    #[cfg(feature = "gpu")]
    Buffer(wgpu::BufferSlice<'a>),
}

impl<T: Float> From<T> for Param<'_, T> {
    fn from(value: T) -> Self {
        Param(Source::Single(value))
    }
}

impl<'a, T: Float> From<&'a [T]> for Param<'a, T> {
    fn from(values: &'a [T]) -> Self {
        Param(Source::Slice(values))
    }
}

impl<'a, T: Float, const N: usize> From<&'a [T; N]> for Param<'a, T> {
    fn from(values: &'a [T; N]) -> Self {
        Param(Source::Slice(values))
    }
}

impl<'a, T: Float> From<&'a Vec<T>> for Param<'a, T> {
    fn from(values: &'a Vec<T>) -> Self {
        Param(Source::Slice(values))
    }
}

#[cfg(feature = "gpu")]
impl<'a> From<wgpu::BufferSlice<'a>> for Param<'a, f32> {
    fn from(range: wgpu::BufferSlice<'a>) -> Self {
        Param(Source::Buffer(range))
    }
}

#[cfg(feature = "gpu")]
impl<'a> Param<'a, f64> {
    /// Makes a parameter from a range of `f64`s in a GPU buffer, for
    /// [`Sampler::bind_f64`](crate::Sampler::bind_f64).
    #[must_use]
    pub fn buffer_f64(range: wgpu::BufferSlice<'a>) -> Self {
        Param(Source::Buffer(range))
    }
}

/// The distribution of each element of a batch. Its parameters are checked when it is used.
///
/// ```
/// use truncnorm_gpu::Law;
///
/// let means = vec![-7.5, 0.0, 2.0];
/// let positive = Law::truncated_normal(&means, 1.0, 0.0, f32::INFINITY);
/// let precision = Law::gamma(2.5, 0.1);
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Law<'a, T> {
    pub(crate) family: Family,
    pub(crate) params: [Param<'a, T>; 4],
}

impl<'a, T: Float> Law<'a, T> {
    /// Describes the normal distribution N(mean, sd²) restricted to `[lower, upper]`. The bounds
    /// are on the data's scale, and may be infinite. Equal bounds give that value, and `sd == 0`
    /// gives the mean clamped to the bounds.
    pub fn truncated_normal(
        mean: impl Into<Param<'a, T>>,
        sd: impl Into<Param<'a, T>>,
        lower: impl Into<Param<'a, T>>,
        upper: impl Into<Param<'a, T>>,
    ) -> Self {
        let params = [mean.into(), sd.into(), lower.into(), upper.into()];
        Law { family: Family::TruncatedNormal, params }
    }

    /// Describes the normal distribution N(mean, sd²), with no bounds.
    pub fn normal(mean: impl Into<Param<'a, T>>, sd: impl Into<Param<'a, T>>) -> Self {
        let [lower, upper] = [f64::NEG_INFINITY, f64::INFINITY].map(T::nearest);
        Law { family: Family::Normal, ..Law::truncated_normal(mean, sd, lower, upper) }
    }

    /// Describes the gamma distribution with mean `shape * scale`, for any `shape > 0` and
    /// `scale >= 0`.
    pub fn gamma(shape: impl Into<Param<'a, T>>, scale: impl Into<Param<'a, T>>) -> Self {
        let unused = Param::from(T::nearest(0.0));
        Law { family: Family::Gamma, params: [shape.into(), scale.into(), unused, unused] }
    }
}

/// The kind of distribution that a [`Law`] describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Family {
    TruncatedNormal,
    Normal,
    Gamma,
}

impl Family {
    /// The names of the parameters. A family with fewer than four pads them with single values.
    #[inline]
    pub fn fields(self) -> [&'static str; 4] {
        match self {
            Family::TruncatedNormal | Family::Normal => ["mean", "sd", "lower", "upper"],
            Family::Gamma => ["shape", "scale", "", ""],
        }
    }

    /// The method that runs when `requested` is asked for. A plain normal is Mazet's proposal 1,
    /// which is also what a generator's `normal` gives.
    pub fn method(self, requested: Method) -> Method {
        match self {
            Family::TruncatedNormal => requested,
            Family::Normal | Family::Gamma => Method::Mazet,
        }
    }

    /// Checks the parameters of one element, and reports any fault under index 0.
    pub fn check(self, method: Method, row: [f64; 4]) -> Result<()> {
        let refuse = |column: usize, reason: &str| {
            let (field, value) = (self.fields()[column], row[column]);
            Err(Error::InvalidParameter { index: 0, field, value, reason: reason.to_owned() })
        };
        if let Some(column) = row.iter().position(|value| value.is_nan()) {
            return refuse(column, "is not a number");
        }
        if let Some(column) = row[..2].iter().position(|value| value.is_infinite()) {
            return refuse(column, "is not finite");
        }
        match (self, row) {
            (Family::Gamma, [shape, ..]) if shape <= 0.0 => refuse(0, "is not positive"),
            (_, [_, spread, ..]) if spread < 0.0 => refuse(1, "is negative"),
            (Family::Gamma, _) => Ok(()),
            (_, [_, _, f64::INFINITY, _]) => refuse(2, "leaves no value above it"),
            (_, [.., f64::NEG_INFINITY]) => refuse(3, "leaves no value below it"),
            (_, [.., lower, upper]) if lower > upper => {
                refuse(2, &format!("is above upper = {upper:?}"))
            }
            (_, [.., lower, upper])
                if method == Method::Mazet && lower.is_finite() && upper.is_finite() =>
            {
                refuse(
                    3,
                    "is a second finite bound, which method mazet refuses: use auto or chopin",
                )
            }
            _ => Ok(()),
        }
    }
}
