//! Each distribution function in two forms: on SIMD lanes, and in scalar code as a fallback.

use fearless_simd::Simd;

use super::profile::{ends, profile};
use crate::functions::hessian::without_x;
use crate::functions::scalar::{Prepared, by_quadrature};
use crate::simd::{Doubles, Truths};
use crate::twin::functions::{self, ln_normaliser, split, within};
use crate::twin::shape::{self, Shape};

/// A function of a law and a point, with `N` results.
pub(super) trait Function<const N: usize>: Copy + Sync {
    /// A further value that depends on the law alone, and is passed to `lanes` as `set_up`.
    #[inline(always)]
    fn set_up<S: Simd>(shape: &Shape<S>) -> Doubles<S> {
        shape.total
    }

    /// The results, and a mask of the lanes in which they are accurate if the law is ordinary.
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        set_up: Doubles<S>,
        x: Doubles<S>,
    ) -> ([Doubles<S>; N], Truths<S>);

    /// The results for one element, for any valid law. `lane` is what `lanes` gave for it, of which
    /// a function may keep a part that it knows to be accurate.
    fn scalar(self, law: &Prepared, x: f64, lane: [f64; N]) -> [f64; N];
}

/// Defines functions with one result, each as `Name: |shape, x| lanes, |law| scalar`.
macro_rules! definitions {
    ($($name:ident: |$shape:ident, $x:ident| $lanes:expr, |$law:ident| $scalar:expr;)*) => {$(
        #[derive(Clone, Copy)]
        pub(super) struct $name;

        impl Function<1> for $name {
            #[inline(always)]
            fn lanes<S: Simd>($shape: &Shape<S>, _: Doubles<S>, $x: Doubles<S>) -> ([Doubles<S>; 1], Truths<S>) {
                let (value, holds) = $lanes;
                ([value], holds)
            }

            fn scalar(self, $law: &Prepared, $x: f64, _: [f64; 1]) -> [f64; 1] {
                [$scalar]
            }
        }
    )*};
}

definitions! {
    Pdf: |shape, x| functions::pdf(shape, x), |law| law.pdf(x);
    Cdf: |shape, x| split(shape, x).below(), |law| law.cdf(x);
    Sf: |shape, x| split(shape, x).mirrored().below(), |law| law.sf(x);
    LnCdf: |shape, x| split(shape, x).ln_below(), |law| law.ln_cdf(x);
    LnSf: |shape, x| split(shape, x).mirrored().ln_below(), |law| law.ln_sf(x);
    Quantile: |shape, p| functions::quantile(shape, p, false), |law| law.quantile(p);
    Isf: |shape, p| functions::quantile(shape, p, true), |law| law.isf(p);
    LnMass: |shape, _x| functions::ln_mass(shape), |law| law.ln_mass();
    Mean: |shape, _x| functions::mean(shape), |law| law.mean();
    Variance: |shape, _x| (functions::variance(shape), shape.is_ordinary), |law| law.variance();
    StdDev: |shape, _x| (functions::variance(shape).sqrt(), shape.is_ordinary), |law| law.std_dev();
    Entropy: |shape, _x| functions::entropy(shape), |law| law.entropy();
}

#[derive(Clone, Copy)]
pub(super) struct LnPdf;

impl Function<1> for LnPdf {
    #[inline(always)]
    fn set_up<S: Simd>(shape: &Shape<S>) -> Doubles<S> {
        ln_normaliser(shape)
    }

    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        set_up: Doubles<S>,
        x: Doubles<S>,
    ) -> ([Doubles<S>; 1], Truths<S>) {
        let (value, holds) = functions::ln_pdf(shape, set_up, x);
        ([value], holds)
    }

    fn scalar(self, law: &Prepared, x: f64, _: [f64; 1]) -> [f64; 1] {
        [law.ln_pdf(x)]
    }
}

#[derive(Clone, Copy)]
pub(super) struct LnMassGradient;

impl Function<4> for LnMassGradient {
    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        _: Doubles<S>,
        _: Doubles<S>,
    ) -> ([Doubles<S>; 4], Truths<S>) {
        (profile(shape).ln_mass_gradient(), !shape.has_faint_end())
    }

    fn scalar(self, law: &Prepared, _: f64, _: [f64; 4]) -> [f64; 4] {
        law.ln_mass_gradient()
    }
}

#[derive(Clone, Copy)]
pub(super) struct LnPdfGradient;

impl Function<5> for LnPdfGradient {
    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        _: Doubles<S>,
        x: Doubles<S>,
    ) -> ([Doubles<S>; 5], Truths<S>) {
        let (inside, is_near) = within(shape, x);
        (profile(shape).ln_pdf_gradient(x), is_near & inside.eq(x) & !shape.has_faint_end())
    }

    fn scalar(self, law: &Prepared, x: f64, _: [f64; 5]) -> [f64; 5] {
        law.ln_pdf_gradient(x)
    }
}

/// The results of [`LnPdf`] and of [`LnPdfGradient`], to the bit, from one set-up.
#[cfg(feature = "unstable")]
#[derive(Clone, Copy)]
pub(super) struct LnPdfWithGradient;

#[cfg(feature = "unstable")]
impl Function<6> for LnPdfWithGradient {
    #[inline(always)]
    fn set_up<S: Simd>(shape: &Shape<S>) -> Doubles<S> {
        LnPdf::set_up(shape)
    }

    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        set_up: Doubles<S>,
        x: Doubles<S>,
    ) -> ([Doubles<S>; 6], Truths<S>) {
        let ([value], holds) = LnPdf::lanes(shape, set_up, x);
        let ([by_x, by_mean, by_sd, by_lower, by_upper], also_holds) =
            LnPdfGradient::lanes(shape, set_up, x);
        // NaN tells `scalar` which of the two is not accurate.
        let value = value.unless(!(holds & shape.is_ordinary), f64::NAN);
        let by_x = by_x.unless(!(also_holds & shape.is_ordinary), f64::NAN);
        ([value, by_x, by_mean, by_sd, by_lower, by_upper], holds & also_holds)
    }

    fn scalar(self, law: &Prepared, x: f64, mut lane: [f64; 6]) -> [f64; 6] {
        if lane[0].is_nan() {
            lane[0] = law.ln_pdf(x);
        }
        if lane[1].is_nan() {
            lane[1..].copy_from_slice(&law.ln_pdf_gradient(x));
        }
        lane
    }
}

#[derive(Clone, Copy)]
pub(super) struct DrawGradient;

impl Function<4> for DrawGradient {
    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        _: Doubles<S>,
        x: Doubles<S>,
    ) -> ([Doubles<S>; 4], Truths<S>) {
        let ([mean, sd, lower, upper], (_, mut holds)) = (shape.law, within(shape, x));
        let whole = profile(shape);
        let mut parts = [whole; 2];
        for (profile_of_part, [lower, upper]) in parts.iter_mut().zip([[lower, x], [x, upper]]) {
            let part = shape::shape([mean, sd, lower, upper]);
            holds &= part.is_ordinary & !part.has_faint_end();
            *profile_of_part = profile(&part);
        }
        (whole.draw_gradient(&parts, x), holds)
    }

    fn scalar(self, law: &Prepared, x: f64, _: [f64; 4]) -> [f64; 4] {
        law.draw_gradient(x)
    }
}

/// Defines a function for each of the results of `moment_gradients`.
macro_rules! moment_gradients {
    ($($name:ident = $which:literal),*) => {$(
        #[derive(Clone, Copy)]
        pub(super) struct $name;

        impl Function<4> for $name {
            #[inline(always)]
            fn lanes<S: Simd>(shape: &Shape<S>, _: Doubles<S>, _: Doubles<S>) -> ([Doubles<S>; 4], Truths<S>) {
                let (profile, is_steady) = (profile(shape), shape.a.le(12.0) & shape.width.ge(0.25));
                let central = profile.central_by_parts(ends(shape, &profile));
                (profile.moment_gradients(central)[$which], is_steady & !shape.has_faint_end())
            }

            fn scalar(self, law: &Prepared, _: f64, _: [f64; 4]) -> [f64; 4] {
                law.moment_gradients()[$which]
            }
        }
    )*};
}

moment_gradients!(MeanGradient = 0, VarianceGradient = 1, EntropyGradient = 2);

/// Lays the rows of a matrix end to end.
#[inline(always)]
fn flattened<N: Copy, const K: usize, const LEN: usize>(matrix: [[N; K]; K]) -> [N; LEN] {
    let mut entries = [matrix[0][0]; LEN];
    entries.copy_from_slice(matrix.as_flattened());
    entries
}

#[derive(Clone, Copy)]
pub(super) struct LnMassHessian;

impl Function<16> for LnMassHessian {
    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        _: Doubles<S>,
        _: Doubles<S>,
    ) -> ([Doubles<S>; 16], Truths<S>) {
        let profile = profile(shape);
        let matrix = profile.ln_mass_hessian(ends(shape, &profile));
        (flattened(without_x(matrix)), !shape.has_faint_end())
    }

    fn scalar(self, law: &Prepared, _: f64, _: [f64; 16]) -> [f64; 16] {
        flattened(law.ln_mass_hessian())
    }
}

#[derive(Clone, Copy)]
pub(super) struct LnPdfHessian;

impl Function<25> for LnPdfHessian {
    #[inline(always)]
    fn lanes<S: Simd>(
        shape: &Shape<S>,
        _: Doubles<S>,
        x: Doubles<S>,
    ) -> ([Doubles<S>; 25], Truths<S>) {
        let (profile, (inside, is_near)) = (profile(shape), within(shape, x));
        let matrix = profile.ln_pdf_hessian(ends(shape, &profile), x);
        (flattened(matrix), is_near & inside.eq(x) & !shape.has_faint_end())
    }

    fn scalar(self, law: &Prepared, x: f64, _: [f64; 25]) -> [f64; 25] {
        flattened(law.ln_pdf_hessian(x, by_quadrature))
    }
}
