//! A model of the worst device that WGSL allows: built-in functions at the limit of their error,
//! sums regrouped, subnormals flushed, and no meaning to an infinity or a NaN.

use std::ops::Range;
use std::sync::LazyLock;

use naga::{BinaryOperator, Expression, Function, Handle, MathFunction, Scalar, TypeInner};
use truncnorm_gpu::wgpu;

use crate::common::map_items;
use crate::common::own_device;

/// Its shaders are slow, and OpenGL would not let other tests wait so long for a shared device.
pub static DEVICE: LazyLock<(wgpu::Device, wgpu::Queue)> =
    LazyLock::new(|| own_device(Default::default()));

/// The sign of the built-ins' errors, and how sums are regrouped.
pub const FAULTS: [(i32, usize); 4] = [(1, 0), (-1, 0), (1, 1), (-1, 2)];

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
pub fn degraded(source: &str) -> String {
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

/// A term of a sum: whether it is subtracted, and its expression.
type Term = (bool, Handle<Expression>);

/// The terms of a sum, through any brackets and `let`s, as a compiler sees them.
fn terms(function: &Function, (minus, expression): Term) -> Vec<Term> {
    use BinaryOperator::{Add, Subtract};
    match function.expressions[expression] {
        Expression::Binary { op: op @ (Add | Subtract), left, right } => {
            [terms(function, (minus, left)), terms(function, (minus != (op == Subtract), right))]
                .concat()
        }
        _ => vec![(minus, expression)],
    }
}

/// Adds up each sum of three floats or more from another of its terms, `turns` along. With 0, 1 and
/// 2 turns, a sum of three meets all its groupings.
pub fn regrouped(source: &str, turns: usize) -> String {
    let (module, info) = crate::shaders::parse(source, naga::valid::Capabilities::empty());
    // Each sum's place, and the sign and the name or place of each term.
    let mut sums = Vec::new();
    for (handle, function) in module.functions.iter() {
        let span =
            |expression| function.expressions.get_span(expression).to_range().unwrap_or_default();
        for (expression, _) in function.expressions.iter() {
            let mut terms = terms(function, (false, expression));
            let kind = info[handle][expression].ty.inner_with(&module.types);
            if terms.len() > 2 && *kind == TypeInner::Scalar(Scalar::F32) {
                terms.rotate_left(turns);
                let name = |term| function.named_expressions.get(&term).cloned();
                let terms = terms.into_iter().map(|(minus, term)| (minus, name(term), span(term)));
                sums.push((span(expression), terms.collect()));
            }
        }
    }
    assert!(!sums.is_empty());
    sums.sort_by_key(|(span, _): &Sum| (span.start, usize::MAX - span.end));
    rewritten(source, 0..source.len(), &sums)
}

type Sum = (Range<usize>, Vec<(bool, Option<String>, Range<usize>)>);

fn rewritten(source: &str, range: Range<usize>, sums: &[Sum]) -> String {
    let (mut text, mut done) = (String::new(), range.start);
    for (span, terms) in sums {
        if span.start >= done && span.end <= range.end {
            text += &source[done..span.start];
            for (k, (minus, name, span)) in terms.iter().enumerate() {
                let term = name.clone().unwrap_or_else(|| rewritten(source, span.clone(), sums));
                text += &format!(
                    "{}({term})",
                    if *minus {
                        " - "
                    } else if k > 0 {
                        " + "
                    } else {
                        ""
                    }
                );
            }
            done = span.end;
        }
    }
    text + &source[done..range.end]
}

#[test]
fn sums_are_regrouped_through_lets_but_not_through_calls() {
    let source = "fn f(x: f32, y: f32) -> f32 { let d = x - y; return max(x + y, d + 2.0 * y); }";
    assert!(regrouped(source, 1).ends_with("return max(x + y,  - (y) + (2.0 * y) + (x)); }"));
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
    let results = map_items(&DEVICE.0, &source, &[[f32::MIN_POSITIVE.to_bits(), 0]]).unwrap();
    assert_eq!(results, [[0, 1.0_f32.to_bits() + 6]]);
}
