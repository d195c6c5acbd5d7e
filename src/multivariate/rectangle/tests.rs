//! Rectangles against exact values, against identities, and at the ends of the range of floats.

use std::f64::consts::TAU;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;

use super::*;
use crate::TruncatedNormal;

const INF: f64 = f64::INFINITY;

fn standard(covariance: f64, lower: [f64; 2], upper: [f64; 2]) -> Rectangle {
    Rectangle { mean: [0.0; 2], variances: [1.0; 2], covariance, lower, upper }
}

fn evaluate_at(level: Level, rectangles: &[Rectangle]) -> Vec<(f64, Slopes)> {
    let mut values = vec![f64::NAN; rectangles.len()];
    let mut slopes = vec![Slopes::default(); rectangles.len()];
    ln_masses_at(level, rectangles, &mut values);
    gradients_at(level, rectangles, &values, &mut slopes);
    values.into_iter().zip(slopes).collect()
}

fn evaluate(rectangle: Rectangle) -> (f64, Slopes) {
    let (mut value, mut slopes) = ([f64::NAN], [Slopes::default()]);
    ln_masses(&[rectangle], &mut value);
    gradients(&[rectangle], &value, &mut slopes);
    (value[0], slopes[0])
}

fn entries(slopes: Slopes) -> [f64; 9] {
    let Slopes { mean: [a, b], variances: [c, d], covariance, lower: [e, f], upper: [g, h] } =
        slopes;
    [a, b, c, d, covariance, e, f, g, h]
}

/// The stated error, and a margin for subnormal logs, which have few digits.
fn tolerance(ln_mass: f64) -> f64 {
    standard_error(ln_mass) + 1e-320
}

#[track_caller]
fn assert_value(rectangle: Rectangle, got: f64, want: f64) {
    let is_close = got == want || (got - want).abs() <= tolerance(got);
    assert!(is_close, "{rectangle:?}: {got:e}, not {want:e}");
}

/// Holds each derivative to 1e-6 of the greatest of its kind: by the means, by the matrix or by the
/// bounds. Differences of densities also get a margin for the rounding of those.
#[track_caller]
fn assert_slopes(rectangle: Rectangle, got: Slopes, want: [f64; 9]) {
    let [x, y] = rectangle.variances.map(f64::sqrt);
    let (got, units) = (entries(got), [x, y, x * x, y * y, x * y, x, y, x, y]);
    let greatest =
        |kind: std::ops::Range<usize>| kind.map(|k| (want[k] * units[k]).abs()).fold(0.0, f64::max);
    let margin = 1e-11 * greatest(5..9).min(1.0) + 1e-300;
    for kind in [0..2, 2..5, 5..9] {
        let tolerance = 1e-6 * greatest(kind.clone()) + margin;
        for k in kind {
            let is_close = got[k] == want[k] || (got[k] - want[k]).abs() * units[k] <= tolerance;
            assert!(is_close, "{rectangle:?}: entry {k} of {got:?}, not {want:?}");
        }
    }
}

/// Rectangles in the bulk and in far tails, open, wide and narrow, with correlations up to ±1.
fn hard_rectangles(count: usize) -> Vec<Rectangle> {
    let rng = &mut Pcg64::seed_from_u64(1);
    let power = |rng: &mut Pcg64, least: f64| libm::exp10(rng.random_range(least..0.0));
    let rectangle = |_| {
        let size: f64 = if rng.random() { rng.random() } else { 1.0 - power(rng, -15.0) };
        let correlation = if rng.random() { size } else { -size };
        let scale = *[1.0, 1.0, 3.0, 8.0, 30.0, 1e4].choose(rng).unwrap();
        let [x, y, z] = [scale, scale, 3.0].map(|sd| sd * rng.sample::<f64, _>(StandardNormal));
        let on_ridge = correlation * x + z * (1.0 - size * size).sqrt();
        let [x, y] = [x, if rng.random() { y } else { on_ridge }].map(|bound| {
            let widths = [INF, INF, 4.0 * scale * rng.random::<f64>(), scale * power(rng, -12.0)];
            let width = *widths.choose(rng).unwrap();
            if rng.random() { [bound, bound + width] } else { [bound - width, bound] }
        });
        standard(correlation, [x[0], y[0]], [x[1], y[1]])
    };
    (0..count).map(rectangle).collect()
}

#[test]
fn values_and_gradients_match_the_exact_ones() {
    let table = include_str!("../../../tests/data/rectangles.csv");
    assert!(table.lines().count() > 300);
    for line in table.lines() {
        let row: Vec<f64> = line.split(',').map(|field| field.parse().unwrap()).collect();
        let [mean, variances, lower, upper] = [0, 2, 5, 7].map(|k| [row[k], row[k + 1]]);
        let rectangle = Rectangle { mean, variances, covariance: row[4], lower, upper };
        let (value, slopes) = evaluate(rectangle);
        assert_value(rectangle, value, row[9]);
        assert_slopes(rectangle, slopes, row[10..].try_into().unwrap());
    }
}

#[test]
fn a_quadrant_at_the_mean_has_the_share_of_its_angle() {
    for Rectangle { covariance, .. } in hard_rectangles(2000) {
        let quadrant = standard(covariance, [0.0; 2], [INF; 2]);
        assert_value(quadrant, evaluate(quadrant).0, ((-covariance).acos() / TAU).ln());
    }
}

#[test]
fn independent_coordinates_multiply() {
    for Rectangle { lower, upper, .. } in hard_rectangles(20_000) {
        let [x, y] = [0, 1].map(|i| TruncatedNormal::new(0.0, 1.0, lower[i], upper[i]).unwrap());
        let rectangle = standard(0.0, lower, upper);
        let (value, slopes) = evaluate(rectangle);
        assert_value(rectangle, value, x.ln_mass() + y.ln_mass());
        let [x, y] = [x, y].map(|law| law.ln_mass_gradient());
        let want = [x[0], y[0], x[1] / 2.0, y[1] / 2.0, x[0] * y[0], x[2], y[2], x[3], y[3]];
        assert_slopes(rectangle, slopes, want);
    }
}

#[test]
fn exchanging_and_mirroring_the_coordinates_changes_nothing() {
    for rectangle @ Rectangle { covariance, lower, upper, .. } in hard_rectangles(20_000) {
        let turned = standard(-covariance, [lower[1], -upper[0]], [upper[1], -lower[0]]);
        let ((value, slopes), (want, turned)) = (evaluate(rectangle), evaluate(turned));
        assert_value(rectangle, value, want);
        let [a, b, c, d, e, f, g, h, i] = entries(turned);
        assert_slopes(rectangle, slopes, [-b, a, d, c, -e, -i, f, -g, h]);
    }
}

#[test]
fn the_parts_of_a_rectangle_add_up_to_it() {
    let rng = &mut Pcg64::seed_from_u64(2);
    for whole @ Rectangle { lower, upper, .. } in hard_rectangles(100_000) {
        let step = (upper[0] - lower[0]).min(3.0) * rng.random::<f64>().powi(4);
        let cut = if lower[0] > -INF { lower[0] + step } else { upper[0] - step };
        let parts = [
            Rectangle { upper: [cut, upper[1]], ..whole },
            Rectangle { lower: [cut, lower[1]], ..whole },
        ];
        let mut values = [0.0; 3];
        ln_masses(&[whole, parts[0], parts[1]], &mut values);
        let (larger, smaller) = (values[1].max(values[2]), values[1].min(values[2]));
        let sum = larger + (smaller - larger).exp().ln_1p();
        assert!((values[0] - sum).abs() <= tolerance(larger), "{whole:?} at {cut}: {values:?}");
    }
}

#[test]
fn other_means_and_scales_cost_no_more_than_the_rounding_of_the_inputs() {
    let rng = &mut Pcg64::seed_from_u64(4);
    // Any nearer to ±1, the effect of rounding the correlation is not linear.
    for plain in hard_rectangles(20_000).into_iter().filter(|r| r.covariance.abs() < 1.0 - 1e-13) {
        let sds = [(); 2].map(|()| libm::exp10(rng.random_range(-140.0..140.0)));
        let mean = sds.map(|sd| sd * rng.random_range(-1.0..1.0));
        let [lower, upper] =
            [plain.lower, plain.upper].map(|z| [0, 1].map(|i| mean[i] + sds[i] * z[i]));
        let (variances, covariance) = (sds.map(|sd| sd * sd), plain.covariance * sds[0] * sds[1]);
        let moved = Rectangle { mean, variances, covariance, lower, upper };

        let (want, slopes) = evaluate(plain);
        let inputs = [[1.0; 5].as_slice(), &plain.lower, &plain.upper].concat();
        let terms = inputs.iter().zip(entries(slopes)).filter(|(x, _)| x.is_finite());
        let sensitivity: f64 = terms.map(|(x, slope)| x.abs().max(1.0) * slope.abs()).sum();
        let (got, margin) = (evaluate(moved).0, 2.0 * f64::EPSILON * sensitivity);
        assert!((got - want).abs() <= tolerance(want) + margin, "{moved:?}: {got:e}, not {want:e}");
    }
}

#[test]
fn a_correlation_of_one_is_the_limit_of_those_below() {
    let bounds = [[-INF, INF], [-INF, 1.5], [0.5, INF], [-2.0, 3.5], [0.75, 0.75 + 1e-9]];
    for sign in [1.0, -1.0] {
        for (x, y) in bounds.iter().flat_map(|x| bounds.map(|y| (*x, y))) {
            let at = |size: f64| Rectangle {
                mean: [0.25, -0.125],
                variances: [2.0, 18.0],
                covariance: 6.0 * sign * size,
                lower: [x[0], y[0]],
                upper: [x[1], y[1]],
            };
            let (near, near_slopes) = evaluate(at(1.0 - 1e-13));
            for rectangle in [at(1.0), at(1.0 + 1e-15)] {
                let (value, slopes) = evaluate(rectangle);
                if near < -1e9 {
                    assert_eq!((value, slopes), (-INF, Slopes::default()), "{rectangle:?}");
                } else {
                    assert_value(rectangle, value, near);
                    assert_slopes(rectangle, slopes, entries(near_slopes));
                }
            }
        }
    }
}

/// Rectangles whose parameters are at the ends of their ranges.
fn extreme_rectangles(count: usize) -> Vec<Rectangle> {
    let rng = &mut Pcg64::seed_from_u64(3);
    let sizes = [0.0, 5e-324, 1e-300, 1e-70, 1e-9, 1.0, 38.0, 1e10, 1e70, 1e154, 1e300, f64::MAX];
    let signed = |rng: &mut Pcg64, sizes: &[f64]| {
        sizes.choose(rng).unwrap() * if rng.random() { 1.0 } else { -1.0 }
    };
    let rectangle = |_| {
        let sds = [(); 2].map(|()| *[1e-145, 0.3, 1.0, 1.0, 1e145].choose(rng).unwrap());
        let correlation = signed(rng, &[0.0, 1e-300, 0.5, 1.0 - 1e-16, 1.0, 1.0 + 3e-16]);
        let [x, y] = [(); 2].map(|()| {
            let [a, b] = [(); 2].map(|()| {
                if rng.random_bool(0.2) { signed(rng, &[INF]) } else { signed(rng, &sizes) }
            });
            [a.min(b), a.max(b)]
        });
        Rectangle {
            mean: [(); 2].map(|()| if rng.random() { 0.0 } else { signed(rng, &sizes) }),
            variances: sds.map(|sd| sd * sd),
            covariance: correlation * sds[0] * sds[1],
            lower: [x[0], y[0]],
            upper: [x[1], y[1]],
        }
    };
    (0..count).map(rectangle).collect()
}

#[test]
fn extreme_parameters_give_no_nan_and_no_more_than_a_marginal() {
    let rectangles = extreme_rectangles(200_000);
    for (rectangle, (value, slopes)) in
        rectangles.iter().zip(evaluate_at(Level::new(), &rectangles))
    {
        let Rectangle { mean, variances, lower, upper, .. } = *rectangle;
        let context = || format!("{rectangle:?}: {value:e}, {slopes:?}");
        assert!(!entries(slopes).iter().any(|slope| slope.is_nan()), "{}", context());
        assert!(value > -INF || slopes == Slopes::default(), "{}", context());
        let marginals = [0, 1].map(|i| {
            assert!(lower[i] > -INF || slopes.lower[i] == 0.0, "{}", context());
            assert!(upper[i] < INF || slopes.upper[i] == 0.0, "{}", context());
            TruncatedNormal::new(mean[i], variances[i].sqrt(), lower[i], upper[i])
                .map_or(-INF, |marginal| marginal.ln_mass())
        });
        let least = marginals[0].min(marginals[1]);
        // With a correlation of ±1, an interval of subnormal length has lost its digits.
        let is_coarse = (-746.0..-708.0).contains(&value);
        assert!(is_coarse || value <= (least + tolerance(least)).min(0.0), "{}", context());
        if rectangle.covariance == 0.0 {
            assert_value(*rectangle, value, marginals[0] + marginals[1]);
        }
    }
}

#[test]
fn results_depend_on_neither_the_instruction_set_nor_the_neighbours() {
    let rectangles = [hard_rectangles(5000), extreme_rectangles(5003)].concat();
    let alone: Vec<_> = rectangles.iter().map(|&rectangle| evaluate(rectangle)).collect();
    for level in crate::simd::levels() {
        for (k, together) in evaluate_at(level, &rectangles).into_iter().enumerate() {
            assert_eq!(together, alone[k], "{:?}", rectangles[k]);
        }
    }
}
