//! The library on the worst device that WGSL allows: built-in functions at the limit of their
//! error, subnormals flushed, and no meaning to an infinity or a NaN.

use naga::{BinaryOperator, Expression, MathFunction, Scalar, TypeInner};
use truncnorm_gpu::Law;
use truncnorm_gpu::gpu::Library;
use truncnorm_gpu::unstable::gpu::map_items;

use crate::common::{GPU, assert_fits};
use crate::hard_cases::{DRAWS, cases, judge};
use crate::properties::wild_columns;

const WORST_DEVICE: &str = "
    var<private> met_non_finite: bool;
    var<private> error_sign: i32;
    fn flush(x: f32) -> f32 {
        let field = bitcast<u32>(x) & 0x7f800000u;
        met_non_finite |= field == 0x7f800000u;
        return bitcast<f32>(bitcast<u32>(x) & select(0xffffffffu, 0x80000000u, field == 0u));
    }
    fn off_by(x: f32, ulps: f32) -> f32 {
        return flush(select(bitcast<f32>(bitcast<i32>(x) + error_sign * i32(ulps)), x, flush(x) == 0.0));
    }
    fn worst_quotient(x: f32) -> f32 { return off_by(x, 3.0); }
    fn worst_sqrt(x: f32) -> f32 { return off_by(sqrt(x), 5.0); }
    fn worst_exp(x: f32) -> f32 { return off_by(exp(x), 3.0 + 2.0 * abs(x)); }
    fn checked(bits: u32) -> u32 { return select(bits, 0x7fc00000u, met_non_finite); }
";

/// Passes every float that `source` computes through the worst device's functions.
fn degraded(source: &str) -> String {
    use MathFunction::*;
    let (module, info) = crate::shaders::parse(source, naga::valid::Capabilities::empty());
    // (position, order among insertions there, text)
    let mut insertions = Vec::new();
    for (handle, function) in module.functions.iter() {
        for (expression, kind) in function.expressions.iter() {
            if *info[handle][expression].ty.inner_with(&module.types)
                != TypeInner::Scalar(Scalar::F32)
            {
                continue;
            }
            let span = function.expressions.get_span(expression).to_range().unwrap_or_default();
            let wrapper = match kind {
                Expression::Math { fun: Exp | Sqrt, .. } => {
                    insertions.push((span.start, 1, "worst_"));
                    continue;
                }
                // These are exact. Any other built-in would need its error modelled here.
                Expression::Math { fun, .. } => {
                    assert!(matches!(fun, Abs | Min | Max | Clamp | Round), "{fun:?}");
                    continue;
                }
                Expression::Binary { op: BinaryOperator::Divide, .. } => "worst_quotient(",
                Expression::Binary { .. } => "flush(",
                // A draw that leaves as a float is not computed with.
                Expression::As { .. } if !function.name.as_ref().unwrap().starts_with("tn_") => {
                    "flush("
                }
                _ => continue,
            };
            insertions.extend([
                (span.start, -(span.len() as isize), wrapper),
                (span.end, isize::MIN, ")"),
            ]);
        }
    }
    for kind in ["worst_", "worst_quotient(", "flush("] {
        assert!(insertions.iter().any(|(.., text)| *text == kind));
    }
    insertions.sort();
    let mut text = source.to_owned();
    insertions
        .into_iter()
        .rev()
        .for_each(|(position, _, insertion)| text.insert_str(position, insertion));
    text + WORST_DEVICE
}

/// One draw from each law, with the built-ins erring upward for a `sign` of 1 and downward for -1.
fn draws(
    library: Library,
    call: &str,
    sign: i32,
    laws: impl Iterator<Item = [f32; 4]>,
) -> Vec<f32> {
    let source = degraded(&library.wgsl())
        + &format!(
            "fn map(x: array<u32, 5>, i: u32) -> array<u32, 5> {{
                error_sign = bitcast<i32>(x[4]);
                var generator = tn_generator(vec2u(1u, 0u), 0u, vec2u(i, 0u));
                let law = vec4u(x[0], x[1], x[2], x[3]);
                let bits = {call};
                return array(checked(bits), 0u, 0u, 0u, 0u);
            }}"
        );
    let items: Vec<_> = laws
        .map(|law| law.map(f32::to_bits))
        .map(|[a, b, c, d]| [a, b, c, d, sign as u32])
        .collect();
    let (device, _) = GPU.device().unwrap();
    let results =
        items.chunks(4 * DRAWS).flat_map(|items| map_items(&device, &source, items).unwrap());
    results.map(|item| f32::from_bits(item[0])).collect()
}

const TRUNCATED_NORMAL: &str = "tn_truncated_normal_bits(&generator, law)";

fn variants() -> impl Iterator<Item = (Library, i32)> {
    [Library::with_table(0, 1), Library::without_table()]
        .into_iter()
        .flat_map(|library| [(library, 1), (library, -1)])
}

#[test]
fn the_hard_cases_pass_on_the_worst_gpu() {
    for (library, sign) in variants() {
        for cases in cases().chunks(4) {
            let laws = cases
                .iter()
                .flat_map(|case| std::iter::repeat_n(case.row.map(|x| x as f32), DRAWS));
            for (case, draws) in
                cases.iter().zip(draws(library, TRUNCATED_NORMAL, sign, laws).chunks(DRAWS))
            {
                assert_eq!(judge(case, draws), Ok(()), "{library:?}, {sign}");
            }
        }
    }
}

#[test]
fn the_ends_of_the_range_pass_on_the_worst_gpu() {
    const LEN: usize = 100_000;
    let columns = wild_columns::<f32>(LEN);
    for (library, sign) in variants() {
        let draws = draws(library, TRUNCATED_NORMAL, sign, (0..LEN).map(|i| columns.row(i)));
        assert_fits(columns.law(), &draws, (library, sign));
    }
    let shapes: Vec<f32> =
        (0..LEN).map(|i| [1e-42, 1e-3, 0.02, 0.7, 1.0, 50.0, 1e7][i % 7]).collect();
    let scales: Vec<f32> = (0..LEN).map(|i| [1e-43, 1.0, 3e38][i % 3]).collect();
    for sign in [1, -1] {
        let laws = (0..LEN).map(|i| [shapes[i], scales[i], 0.0, 0.0]);
        let draws =
            draws(Library::without_table(), "tn_gamma_bits(&generator, law.xy)", sign, laws);
        assert_fits(Law::gamma(&shapes, &scales), &draws, sign);
    }
}

#[test]
fn the_worst_gpu_really_flushes_and_errs() {
    let source = degraded(
        "fn inner(x: u32) -> vec2f { let y = bitcast<f32>(x); return vec2f(y * 0.25, exp(y) / 1.0); }",
    ) + "fn map(x: array<u32, 2>, i: u32) -> array<u32, 2> {
            error_sign = 1;
            let y = bitcast<vec2u>(inner(x[0]));
            return array(y.x, y.y);
        }";
    let results =
        map_items(&GPU.device().unwrap().0, &source, &[[f32::MIN_POSITIVE.to_bits(), 0]]).unwrap();
    assert_eq!(results, [[0, 1.0_f32.to_bits() + 6]]);
}
