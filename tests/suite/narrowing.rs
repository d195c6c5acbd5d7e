//! Tests of drawing in `f32` from `f64` parameters.

use proptest::prelude::*;
use truncnorm_gpu::unstable::Columns;
use truncnorm_gpu::{AnyParam, Backend, Error, Narrowed, Options, Result, Sampler};

use crate::common::{GPU, INF, cpu, draw};
use crate::properties::{runner, valid_row};

const ORDINARY: [f64; 4] = [0.1, 0.3, 0.1, INF];

fn singles(row: [f64; 4]) -> [AnyParam<'static>; 4] {
    row.map(|value| AnyParam::F64(value.into()))
}

fn fill_rows(sampler: &Sampler, rows: &[[f64; 4]]) -> Result<(Narrowed, Vec<f32>)> {
    let (columns, mut out) = (Columns::from_rows(rows.iter().copied()), vec![0.0; rows.len()]);
    let law = columns.0.each_ref().map(|column| AnyParam::F64(column.into()));
    Ok((sampler.fill_narrowed(law, &mut out, Options::new(1))?, out))
}

fn only_draws_outside_the_given_bounds_move(sampler: &Sampler) {
    let kinds = [
        [0.0, 1.0, 100.1, INF],
        [0.0, 1.0, -INF, -100.1],
        [0.0, 1.0, 0.999_999_9, 1.000_000_2],
        [0.0, 0.0, 100.1, 200.0],
        [-1.0, 1e-22, 1e-50, 1.0],
    ];
    let rows: Vec<_> = (0..300_000).map(|i| kinds[i % 5]).collect();
    let rounded = Columns::from_rows(rows.iter().map(|row| row.map(|value| value as f32)));
    let plain = draw(sampler, rounded.law(), rows.len(), Options::new(1));
    let (narrowed, draws) = fill_rows(sampler, &rows).unwrap();
    assert_eq!(narrowed.backend, sampler.backend());

    let mut moved = [0; 5];
    for (i, (&x, plain)) in draws.iter().zip(plain).enumerate() {
        let is_inside = |x: f32| (rows[i][2]..=rows[i][3]).contains(&x.into());
        let nearest =
            [plain, plain.next_up(), plain.next_down()].into_iter().find(|&x| is_inside(x));
        assert_eq!(Some(x), nearest, "{:?}", rows[i]);
        moved[i % 5] += usize::from(x != plain);
    }
    assert!(moved.iter().all(|&count| count > 0), "{moved:?}");

    let mut alone = vec![0.0; rows.len()];
    for (k, row) in kinds.into_iter().enumerate() {
        sampler.fill_narrowed(singles(row), &mut alone, Options::new(1)).unwrap();
        assert!((k..rows.len()).step_by(5).all(|i| alone[i] == draws[i]), "{row:?}");
    }
}

#[test]
fn draws_stay_inside_the_given_bounds_on_the_cpu() {
    only_draws_outside_the_given_bounds_move(&cpu());
    only_draws_outside_the_given_bounds_move(&Sampler::new(Backend::Reference));
    assert_eq!(fill_rows(&cpu(), &[[0.0, 1.0, 100.1, 100.1]]).unwrap().1, [100.1]);
}

#[test]
fn draws_stay_inside_the_given_bounds_on_the_gpu() {
    only_draws_outside_the_given_bounds_move(&GPU);
}

/// The error or warning that `row` gets twice among ordinary rows, without its index.
fn complaint(row: [f64; 4]) -> Result<Option<String>, String> {
    let mut rows = vec![ORDINARY; 200_000];
    (rows[70_001], rows[150_000]) = (row, row);
    let text = |error: Error| error.to_string().strip_prefix("element 70001: ").unwrap().to_owned();
    fill_rows(&cpu(), &rows).map(|(narrowed, _)| narrowed.warning.map(text)).map_err(text)
}

#[test]
fn what_f32_cannot_hold_is_refused() {
    for (row, message) in [
        ([0.0, 1.0, 1.00000005, 1.00000007], "have no f32 between them: use f64"),
        ([0.0, 1.0, 1.0, 1.00000001], "merge into one value in f32: use f64"),
        ([0.0, 1.0, -1e39, 0.0], "lower = -1e39 overflows f32: use f64"),
        ([1e39, 1.0, 0.0, 1.0], "mean = 1e39 overflows f32: use f64"),
        ([0.0, 1e-50, 0.0, 1.0], "underflows to 0 in f32: use f64"),
        ([0.0, 0.0, 1.0, 1.00000001], "merge into one value in f32: use f64"),
        // These two are valid once they are rounded.
        ([0.0, -1e-50, 0.0, 1.0], "sd = -1e-50 is negative"),
        ([0.0, 1.0, 1.00000001, 1.0], "lower = 1.00000001 is above upper = 1.0"),
        ([0.0, -0.1, 0.0, 1.0], "sd = -0.1 is negative"),
    ] {
        assert!(
            complaint(row).is_err_and(|error| error.ends_with(message)),
            "{:?}",
            complaint(row)
        );
    }
}

#[test]
fn what_f32_shows_too_coarsely_is_warned_of() {
    for (row, start) in [
        (
            [1.7e9, 3.0, 1_700_000_001.0, INF],
            "lower = 1700000001.0 lies where f32s are 1.3e2 apart",
        ),
        ([1e6, 1.0, -INF, INF], "mean = 1000000.0 lies"),
        ([0.0, 1.0, -INF, -1000.0], "upper = -1000.0 lies"),
        ([0.0, 1.0, 1.0, 1.000_001], "lower = 1.0 lies"),
        ([0.0, 3.0, 1_700_000_001.0, 1_700_000_001.0], "lower = 1700000001.0 lies"),
        ([0.0, 1e-44, -INF, INF], "mean = 0.0 lies"),
        ([-1e30, 1e-10, 0.0, INF], "lower = 0.0 lies"),
        ([0.0, 2e38, -INF, INF], "sd = 2e38 puts some of the distribution beyond"),
    ] {
        assert!(
            complaint(row).unwrap().is_some_and(|text| text.starts_with(start)),
            "{:?}",
            complaint(row)
        );
    }
    for row in [
        [0.0, 1.0, 100.1, INF],
        [-1e20, 1.0, 0.0, INF],
        [1e4, 1.0, 0.0, 1e30],
        [0.1, 0.0, -INF, INF],
        [0.0, 1.0, 0.1, 0.1],
        [0.0, 2e38, 1.0, 2.0],
        [0.0, 1e-25, 1e-25, 3e-25],
    ] {
        assert_eq!(complaint(row), Ok(None), "{row:?}");
    }
}

/// A single law is examined in full, and one in an array only if a quick test suspects it.
#[test]
fn arrays_get_the_same_verdicts_as_single_values() {
    let near_the_limit = (-30.0..30.0, 10.0..22.0, -300.0..300.0, -12.0..2.0).prop_map(
        |(size, steps, z, width): (f64, f64, f64, f64)| {
            let (lower, sd) = (size.exp(), size.exp() / steps.exp2());
            [lower - z * sd, sd, lower, lower + sd * width.exp2()]
        },
    );
    let property = |row: [f64; 4]| {
        let single = cpu().fill_narrowed(singles(row), &mut [0.0], Options::new(1));
        for others in [row, [0.0, 1.0, -1.0, 1.0], [0.0; 4]] {
            let mut rows = [others; 8];
            rows[0] = row;
            prop_assert_eq!(&fill_rows(&cpu(), &rows).map(|(narrowed, _)| narrowed), &single);
        }
        Ok(())
    };
    let rows = prop_oneof![valid_row::<f32>(), valid_row::<f64>(), near_the_limit];
    let rows = (rows, 0..8).prop_map(|(row @ [mean, sd, lower, upper], kind)| match kind {
        0 => [mean, 0.0, lower, upper],
        1 if lower.is_finite() => [mean, sd, lower, lower],
        _ => row,
    });
    runner(30_000).run(&rows, property).unwrap();
}
