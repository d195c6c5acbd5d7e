//! The distribution functions for a batch, as methods of [`Law`].

use fearless_simd::Level;

use super::definitions::{self};
use super::elements::{evaluate, evaluate_each, evaluate_singly};
use super::profile::by_twins;
use crate::functions::scalar::{Prepared, Profiler};
use crate::law::Family;
use crate::law::batch::{Batch, Column};
use crate::{Error, Float, Law, Method, Param, Result};

/// Defines a method that runs `$function`, and adds `# Errors` to its doc. Its inner functions are
/// not generic, so the function is compiled here, with this crate's optimisation, and not in each
/// caller.
macro_rules! methods {
    ($vis:vis, $(
        $(#[$doc:meta])*
        $name:ident($($x:ident)?) -> $result:ty = $function:ident<$n:literal>;
    )*) => {$(
        $(#[$doc])*
        ///
        /// # Errors
        /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
        $vis fn $name(self, $($x: impl Into<Param<'a, T>>,)? out: &mut [$result]) -> Result<()> {
            fn in_f32(batch: &Batch<f32>, points: Column<f32>, out: &mut [[f32; $n]]) -> Result<()> {
                evaluate(Level::new(), definitions::$function, batch, points, out)
            }
            fn in_f64(batch: &Batch<f64>, points: Column<f64>, out: &mut [[f64; $n]]) -> Result<()> {
                evaluate(Level::new(), definitions::$function, batch, points, out)
            }
            let batch = self.truncated(out.len())?;
            let _points = Column::Single(T::nearest(0.0));
            $(let _points = Column::new(stringify!($x), $x.into(), out.len())?;)?
            if T::IS_F32 {
                in_f32(&batch.cast(), _points.cast(), bytemuck::cast_slice_mut(out))
            } else {
                in_f64(&batch.cast(), _points.cast(), bytemuck::cast_slice_mut(out))
            }
        }
    )*};
}

/// Defines a method for each Hessian that is computed an element at a time.
macro_rules! scalar_hessians {
    ($($name:ident: $function:literal;)*) => {$(
        #[doc = concat!("Writes to `out` the [second derivatives of each element's ", $function,
            "](crate::TruncatedNormal::", stringify!($name), ")")]
        /// by `x`, mean, sd, lower and upper.
        ///
        /// # Errors
        /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
        pub fn $name(self, x: impl Into<Param<'a, T>>, out: &mut [[[T; 5]; 5]]) -> Result<()> {
            self.hessians(Prepared::$name, x.into(), out)
        }
    )*};
}

/// The distribution functions of a normal or truncated normal distribution, on the CPU's SIMD lanes
/// and threads.
///
/// Each method writes one result per element of `out`. A point `x` or a probability `p` may be a
/// single value, or one value per element. The work is in `f64`, to the accuracy of
/// [`TruncatedNormal`](crate::TruncatedNormal), and an element's result does not depend on its
/// neighbours or on the instruction set.
///
/// ```
/// use truncnorm_gpu::Law;
///
/// let (means, data) = ([-7.5, 0.0, 2.0], [0.1, 0.5, 3.0]);
/// let law = Law::truncated_normal(&means, 1.0, 0.0, f64::INFINITY);
/// let (mut ln_pdf, mut gradient) = ([0.0; 3], [[0.0; 5]; 3]);
/// law.ln_pdf(&data, &mut ln_pdf)?;
/// law.ln_pdf_gradient(&data, &mut gradient)?;
/// let [by_x, by_mean, by_sd, by_lower, by_upper] = gradient[1];
/// assert_eq!((by_x, by_upper), (-0.5, 0.0));
/// # Ok::<(), truncnorm_gpu::Error>(())
/// ```
///
/// # Errors
/// Each function fails for a gamma distribution, or if a parameter is invalid or has the wrong
/// length.
impl<'a, T: Float> Law<'a, T> {
    methods! {
        pub,
        /// Writes each element's [density](crate::TruncatedNormal::pdf) at `x` to `out`.
        pdf(x) -> T = Pdf<1>;
        /// Writes each element's [log density](crate::TruncatedNormal::ln_pdf) at `x` to `out`.
        ln_pdf(x) -> T = LnPdf<1>;
        /// Writes each element's [CDF](crate::TruncatedNormal::cdf), P(X ≤ x), to `out`.
        cdf(x) -> T = Cdf<1>;
        /// Writes each element's [survival function](crate::TruncatedNormal::sf), P(X > x), to
        /// `out`.
        sf(x) -> T = Sf<1>;
        /// Writes each element's [log CDF](crate::TruncatedNormal::ln_cdf), ln P(X ≤ x), to `out`.
        ln_cdf(x) -> T = LnCdf<1>;
        /// Writes each element's [log survival function](crate::TruncatedNormal::ln_sf),
        /// ln P(X > x), to `out`.
        ln_sf(x) -> T = LnSf<1>;
        /// Writes each element's [quantile](crate::TruncatedNormal::quantile) at probability `p` to
        /// `out`. A `p` outside [0, 1] gives NaN.
        quantile(p) -> T = Quantile<1>;
        /// Writes each element's [inverse survival function](crate::TruncatedNormal::isf) at
        /// probability `p` to `out`. A `p` outside [0, 1] gives NaN.
        isf(p) -> T = Isf<1>;
        /// Writes each element's [log mass](crate::TruncatedNormal::ln_mass), the log probability
        /// of its interval under the untruncated normal, to `out`.
        ln_mass() -> T = LnMass<1>;
        /// Writes each element's [mean](crate::TruncatedNormal::mean) after truncation to `out`.
        mean() -> T = Mean<1>;
        /// Writes each element's [variance](crate::TruncatedNormal::variance) after truncation to
        /// `out`.
        variance() -> T = Variance<1>;
        /// Writes each element's [standard deviation](crate::TruncatedNormal::std_dev) after
        /// truncation to `out`.
        std_dev() -> T = StdDev<1>;
        /// Writes each element's [differential entropy](crate::TruncatedNormal::entropy), in nats,
        /// to `out`.
        entropy() -> T = Entropy<1>;
        /// Writes to `out` the
        /// [derivatives of each element's log density](crate::TruncatedNormal::ln_pdf_gradient) by
        /// `x`, mean, sd, lower and upper. They are 0 where the log density is infinite.
        ln_pdf_gradient(x) -> [T; 5] = LnPdfGradient<5>;
        /// Writes to `out` the
        /// [derivatives of each element's log mass](crate::TruncatedNormal::ln_mass_gradient) by
        /// mean, sd, lower and upper. They are 0 for a point mass.
        ln_mass_gradient() -> [T; 4] = LnMassGradient<4>;
        /// Writes to `out` the
        /// [derivatives of each element's draw](crate::TruncatedNormal::draw_gradient) `x` by mean,
        /// sd, lower and upper. The CDF at `x` is held fixed, which gives the implicit
        /// reparameterisation gradient. An `x` outside the bounds gives NaN.
        draw_gradient(x) -> [T; 4] = DrawGradient<4>;
        /// Writes to `out` the
        /// [derivatives of each element's truncated mean](crate::TruncatedNormal::mean_gradient) by
        /// mean, sd, lower and upper.
        mean_gradient() -> [T; 4] = MeanGradient<4>;
        /// Writes to `out` the
        /// [derivatives of each element's variance](crate::TruncatedNormal::variance_gradient) by
        /// mean, sd, lower and upper.
        variance_gradient() -> [T; 4] = VarianceGradient<4>;
        /// Writes to `out` the
        /// [derivatives of each element's entropy](crate::TruncatedNormal::entropy_gradient) by
        /// mean, sd, lower and upper. They are 0 for a point mass.
        entropy_gradient() -> [T; 4] = EntropyGradient<4>;
        /// Writes to `out` the
        /// [second derivatives of each element's log density](crate::TruncatedNormal::ln_pdf_hessian)
        /// by `x`, mean, sd, lower and upper. They are 0 where the log density is infinite.
        ln_pdf_hessian(x) -> [[T; 5]; 5] = LnPdfHessian<25>;
        /// Writes to `out` the
        /// [second derivatives of each element's log mass](crate::TruncatedNormal::ln_mass_hessian)
        /// by mean, sd, lower and upper. They are 0 for a point mass.
        ln_mass_hessian() -> [[T; 4]; 4] = LnMassHessian<16>;
    }

    #[cfg(feature = "unstable")]
    methods! {
        pub(crate),
        /// Writes each element's log density at `x` to `out`, followed by its gradient.
        ln_pdf_with_gradient(x) -> [T; 6] = LnPdfWithGradient<6>;
    }

    scalar_hessians! {
        pdf_hessian: "density";
        cdf_hessian: "CDF";
        sf_hessian: "survival function";
        ln_cdf_hessian: "log CDF";
        ln_sf_hessian: "log survival function";
    }

    /// Writes to `out` the [Kullback-Leibler divergence](crate::TruncatedNormal::kl_divergence)
    /// from each element to that of `other`.
    ///
    /// # Errors
    /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
    pub fn kl_divergence(self, other: Law<'a, T>, out: &mut [T]) -> Result<()> {
        let batches = [self.truncated(out.len())?, other.truncated(out.len())?];
        evaluate_each(|[p, q], _| [p.kl_divergence(&q, by_twins)], batches, out.as_chunks_mut().0)
    }

    /// Writes to `out` the
    /// [derivatives of each element's divergence](crate::TruncatedNormal::kl_divergence_gradient)
    /// by its mean, sd, lower and upper, and then by `other`'s.
    ///
    /// # Errors
    /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
    pub fn kl_divergence_gradient(self, other: Law<'a, T>, out: &mut [[T; 8]]) -> Result<()> {
        let batches = [self.truncated(out.len())?, other.truncated(out.len())?];
        evaluate_each(|[p, q], _| p.kl_divergence_gradient(&q, by_twins), batches, out)
    }

    /// Writes each element's [skewness](crate::TruncatedNormal::skewness) to `out`. It uses
    /// threads, but not SIMD.
    ///
    /// # Errors
    /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
    pub fn skewness(self, out: &mut [T]) -> Result<()> {
        evaluate_singly(|law| law.skewness(), &self.truncated(out.len())?, out)
    }

    /// Writes each element's [excess kurtosis](crate::TruncatedNormal::excess_kurtosis) to `out`.
    /// It uses threads, but not SIMD.
    ///
    /// # Errors
    /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
    pub fn excess_kurtosis(self, out: &mut [T]) -> Result<()> {
        evaluate_singly(|law| law.excess_kurtosis(), &self.truncated(out.len())?, out)
    }

    /// Writes each element's [moment about zero](crate::TruncatedNormal::moment) of this `order` to
    /// `out`. It uses threads, but not SIMD.
    ///
    /// # Errors
    /// Fails for a gamma distribution, an invalid parameter, or a slice of the wrong length.
    pub fn moment(self, order: u32, out: &mut [T]) -> Result<()> {
        evaluate_singly(|law| law.moment(order), &self.truncated(out.len())?, out)
    }

    /// Checks the parameters of `len` elements, for a distribution of any family, and computes
    /// nothing.
    ///
    /// # Errors
    /// Fails if a parameter is invalid or has the wrong length.
    pub fn check(self, len: usize) -> Result<()> {
        Batch::new(self, len)?.check(Method::Auto)
    }

    /// Fills `out` with the results of a scalar `function` at the points `x`.
    fn hessians(
        self,
        function: fn(&Prepared, f64, Profiler) -> [[f64; 5]; 5],
        x: Param<'a, T>,
        out: &mut [[[T; 5]; 5]],
    ) -> Result<()> {
        let (batch, x) = (self.truncated(out.len())?, Column::new("x", x, out.len())?);
        let entries =
            |[law]: [Prepared; 1], i| bytemuck::cast(function(&law, x.get(i).into(), by_twins));
        evaluate_each::<T, 1, 25>(entries, [batch], bytemuck::cast_slice_mut(out))
    }

    /// Checks the lengths and returns the batch, unless the family is the gamma.
    #[inline(always)]
    pub(crate) fn truncated(self, len: usize) -> Result<Batch<'a, T>> {
        if self.family == Family::Gamma {
            return Err(Error::InvalidArgument(
                "the gamma has no distribution functions here".into(),
            ));
        }
        Batch::new(self, len)
    }
}
