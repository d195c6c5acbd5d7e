//! The distribution functions, against values that `scripts/exact_values.py` makes with mpmath.

use truncnorm_gpu::TruncatedNormal;

use crate::common::INF;
use crate::hard_cases::cases;

fn law([mean, sd, lower, upper]: [f64; 4]) -> TruncatedNormal {
    TruncatedNormal::new(mean, sd, lower, upper).unwrap()
}

/// The failures among `(what, got, want)`. A subnormal result has too few digits to be held to 1e-10.
fn inaccurate(results: impl IntoIterator<Item = (String, f64, f64)>) -> Vec<String> {
    let is_close =
        |got: f64, want: f64| got == want || (got - want).abs() <= 1e-10 * want.abs() + 1e-320;
    let failures = results.into_iter().filter(|&(_, got, want)| !is_close(got, want));
    failures.map(|(what, got, want)| format!("{what} = {got:e}, not {want:e}")).collect()
}

#[test]
fn every_function_is_accurate_to_ten_digits() {
    let mut results = Vec::new();
    let mut row = [0.0; 4];
    // A row of `law` sets the law for the rows below it.
    let mut table = csv::ReaderBuilder::new()
        .flexible(true)
        .has_headers(false)
        .from_reader(&include_bytes!("../data/exact-values.csv")[..]);
    for record in table.deserialize() {
        let (kind, numbers): (String, Vec<f64>) = record.unwrap();
        let mut check = |name: &str, at: f64, got: f64, want: f64| {
            results.push((format!("{name}({at:e}) of {row:?}"), got, want))
        };
        match (kind.as_str(), law(row), &numbers[..]) {
            ("law", ..) => row = numbers.try_into().unwrap(),
            ("moments", law, &[mean, variance, entropy]) => {
                check("mean", 0.0, law.mean(), mean);
                check("variance", 0.0, law.variance(), variance);
                check("entropy", 0.0, law.entropy(), entropy);
            }
            ("quantile", law, &[p, x]) => check("quantile", p, law.quantile(p), x),
            ("at", law, &[x, pdf, ln_pdf, cdf, ln_cdf, sf, ln_sf]) => {
                check("pdf", x, law.pdf(x), pdf);
                check("ln_pdf", x, law.ln_pdf(x), ln_pdf);
                check("cdf", x, law.cdf(x), cdf);
                check("ln_cdf", x, law.ln_cdf(x), ln_cdf);
                check("sf", x, law.sf(x), sf);
                check("ln_sf", x, law.ln_sf(x), ln_sf);
            }
            _ => panic!("a row of {kind} with {numbers:?}"),
        }
    }
    assert!(results.len() > 4000, "{}", results.len());
    let failures = inaccurate(results);
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn quantiles_match_the_hard_cases() {
    let results = cases().into_iter().flat_map(|case| {
        // One median is 0 by symmetry, and is listed as the last of its 120 digits.
        let exact = |x: f64| if x.abs() < 1e-120 { 0.0 } else { x };
        case.quantiles.into_iter().map(move |(p, x)| {
            (format!("{} at {p}", case.name), law(case.row).quantile(p), exact(x))
        })
    });
    assert_eq!(inaccurate(results), [""; 0]);
}

#[test]
fn the_ends_and_what_lies_beyond_them() {
    for row in [[0.0, 1.0, -1.0, 2.0], [5.0, 2.0, -INF, 0.0], [0.0, 1.0, -INF, INF]] {
        let (law, [.., lower, upper]) = (law(row), row);
        assert_eq!([law.quantile(0.0), law.quantile(1.0)], [lower, upper]);
        for (x, cdf) in [(lower - 1.0, 0.0), (lower, 0.0), (upper, 1.0), (upper + 1.0, 1.0)] {
            assert_eq!(
                [law.cdf(x), law.sf(x), law.ln_cdf(x), law.ln_sf(x)],
                [cdf, 1.0 - cdf, f64::ln(cdf), f64::ln(1.0 - cdf)]
            );
        }
        assert_eq!([law.pdf(lower - 1.0), law.ln_pdf(upper + 1.0)], [0.0, -INF]);
        let undefined = [
            law.pdf(f64::NAN),
            law.cdf(f64::NAN),
            law.ln_sf(f64::NAN),
            law.quantile(f64::NAN),
            law.quantile(-0.1),
            law.quantile(1.1),
        ];
        assert!(undefined.iter().all(|x| x.is_nan()));
    }
}

#[test]
fn a_point_mass() {
    for law in [law([9.0, 0.0, 0.0, 2.0]), law([0.0, 1.0, 2.0, 2.0])] {
        assert_eq!(
            [law.mean(), law.variance(), law.entropy(), law.quantile(0.3)],
            [2.0, 0.0, -INF, 2.0]
        );
        assert_eq!(
            [law.cdf(1.9), law.cdf(2.0), law.sf(2.0), law.pdf(1.9), law.pdf(2.0)],
            [0.0, 1.0, 0.0, 0.0, INF]
        );
    }
}
