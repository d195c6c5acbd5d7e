//! Tests that need the `cpu` backend's internals: pinned streams, agreement of its code paths, and
//! extreme inputs.

use fearless_simd::Fallback;
use fearless_simd::prelude::*;

use super::fill_at;
use super::places::Place;
use super::tile::{BLOCK, TILE};
use crate::constants::cell_table::CellTable;
use crate::law::Family;
use crate::law::batch::Batch;
use crate::simd::{Real, Words};
use crate::twin::element;
use crate::twin::frame::frame;
use crate::twin::gamma::gamma_attempt;
use crate::twin::proposals::{Attempt, attempt};
use crate::twin::random::Random;
use crate::twin::regions::{Plan, plan};
use crate::unstable::{Columns, Workload, known_answers};
use crate::{Error, Generator, Law, Method, Options, Param, STREAM_VERSION};

const INF: f64 = f64::INFINITY;
const METHODS: [Method; 3] = [Method::Auto, Method::Chopin, Method::Mazet];

#[test]
fn philox_gives_the_known_answers_on_every_path() {
    let paths = super::hooks::philox_on_each_path([0; 4], [0; 2]);
    assert!(paths.iter().any(|(name, _)| *name == "portable"));
    assert_eq!(paths.iter().any(|(name, _)| *name == "NEON"), cfg!(target_arch = "aarch64"));
    assert!(known_answers::philox_holds_on_cpu());
}

/// If this fails, users' seeds give other values than before: that needs a new stream version.
#[test]
fn the_stream_is_pinned() {
    assert_eq!(STREAM_VERSION, 1);
    let digests = [
        known_answers::stream_digest::<f32>().unwrap(),
        known_answers::stream_digest::<f64>().unwrap(),
    ];
    assert_eq!(digests, known_answers::STREAM_DIGESTS);

    let mut generator = Generator::new(42, 1, 2).unwrap();
    let draws = [
        generator.uniform(),
        generator.exponential(),
        generator.normal(),
        generator.gamma(0.5, 1.0).unwrap(),
        generator.truncated_normal(0.0, 1.0, -1.0, 2.0).unwrap(),
        generator.without_table().truncated_normal(0.0, 1.0, -1.0, 2.0).unwrap(),
    ];
    assert_eq!(draws, [0.12281295, 0.17751576, 1.8795458, 0.0051071933, 0.74792355, 0.6204715]);
}

fn places_agree_with_batches<T: Real>() {
    const LEN: usize = 10_003;
    // Every word of the seeds and of the indices varies.
    let places = Vec::from_iter((0..LEN as u64).map(|i| Place {
        seed: i.wrapping_mul(0x9E37_79B9_7F4A_7C15),
        index: i.wrapping_mul(0xD1B5_4A32_D192_ED03) >> 8,
    }));
    for workload in Workload::ALL {
        let columns = workload.columns::<T>(LEN);
        let (batch, mut alone) =
            (Batch::new(columns.law(), LEN).unwrap(), vec![T::nearest(0.0); LEN]);
        for (i, (place, out)) in places.iter().zip(alone.chunks_mut(1)).enumerate() {
            let options = Options::new(place.seed).offset(place.index);
            super::fill(&batch.slice(i..i + 1), options, out).unwrap();
        }
        for level in crate::simd::levels() {
            let mut together = vec![T::nearest(0.0); LEN];
            super::places::fill(level, &batch, &places, &mut together).unwrap();
            assert!(together == alone, "{workload:?} on {}", crate::simd::name(level));
        }
    }
}

#[test]
fn elements_at_their_own_places_have_the_draws_of_batches() {
    places_agree_with_batches::<f32>();
    places_agree_with_batches::<f64>();
}

#[test]
fn an_error_among_places_names_its_element() {
    let (len, bad) = (2 * BLOCK, BLOCK + 9);
    let sds = Vec::from_iter((0..len).map(|i| if i == bad { -1.0 } else { 1.0 }));
    let places = vec![Place { seed: 1, index: 2 }; len];
    let law = Law::truncated_normal(0.0, &sds, 0.0, INF);
    let result = super::places::fill_at_places(law, &places, &mut vec![0.0; len]);
    assert!(matches!(result, Err(Error::InvalidParameter { index, .. }) if index == bad));
}

/// A floor that skipped any of its work would be too fast.
#[test]
fn the_floor_reads_each_array_and_each_random_word() {
    const LEN: usize = 3 * BLOCK + TILE;
    let columns = Workload::Probit.columns::<f32>(LEN);
    let mut out = vec![0.0; LEN];
    super::floor::fill_floor(columns.law(), &mut out).unwrap();
    for (i, got) in out.iter().enumerate() {
        let mut generator = Generator::at(Options::new(1).after(i)).sharing_first_block();
        let ([x, y, ..], [mean, _, lower, upper]) = (generator.next::<f32>().0, columns.row(i));
        assert_eq!(
            got.to_bits(),
            x.0[0] ^ y.0[0] ^ mean.to_bits() ^ lower.to_bits() ^ upper.to_bits()
        );
    }
}

/// Each instruction set, with its squeezes and packed retries, against the plain loop of attempts.
fn assert_paths_agree<T: Real>(law: Law<T>, len: usize, method: Method) {
    let batch = Batch::new(law, len).unwrap();
    let options = Options::new(5).stream(6).offset(7).method(batch.family.method(method));
    let plain = |i| {
        let generator = &mut Generator::at(options.after(i)).sharing_first_block();
        element::draw::<T>(generator, batch.family, batch.row(i).map(Into::into))
    };
    let expected: Vec<u64> =
        (0..len).map(|i| Into::<f64>::into(plain(i).unwrap()).to_bits()).collect();
    let assert_on = |path: &str, fill: &dyn Fn(&mut [T]) -> crate::Result<()>| {
        let mut out = vec![T::nearest(0.0); len];
        fill(&mut out).unwrap();
        let differs = |&i: &usize| Into::<f64>::into(out[i]).to_bits() != expected[i];
        assert_eq!((0..len).find(differs), None, "{method} on {path}");
    };
    for level in crate::simd::levels() {
        assert_on(crate::simd::name(level), &|out| fill_at(level, &batch, options, out));
    }
    // So that a machine without AVX-512 tests its lanes too.
    #[cfg(target_arch = "x86_64")]
    if let Some(isa) = fearless_simd::Level::new().as_avx2() {
        assert_on("pairs of AVX2", &|out| super::fill_on::<T::Broad<_>>(isa, &batch, options, out));
    }
}

fn paths_agree<T: Real>() {
    const LEN: usize = 40_001;
    for workload in Workload::ALL {
        let columns = workload.columns::<T>(LEN);
        let two_sided = matches!(workload, Workload::Fixed | Workload::Interval);
        for &method in &METHODS[..if two_sided { 2 } else { 3 }] {
            assert_paths_agree(columns.law(), LEN, method);
        }
        // Around the lengths of a group and of a tile.
        for len in [1, 7, 8, 15, 16, 17, TILE - 1, TILE, TILE + 1] {
            assert_paths_agree(workload.columns::<T>(len).law(), len, Method::Auto);
        }
    }
    // The set-up for a standard normal takes a mean of -0 for 0.
    let Columns([.., lower, upper]) = Workload::Interval.columns::<T>(LEN);
    let standard = Law::truncated_normal(T::nearest(-0.0), T::nearest(1.0), &lower, &upper);
    assert_paths_agree(standard, LEN, Method::Auto);
    // Runs of each kind, so that a block meets both squeezes, and blocks differ in which is first.
    let kinds = [
        [1.0, 2.0, 0.0, 5.0],
        [-9.0, 1.0, 0.0, INF],
        [1e6, 0.1, 1e6, INF],
        [0.0, 1e-30, 0.0, 1.0],
        [0.0, 1.0, 2.0, 2.0],
    ];
    let runs = Columns::from_rows((0..LEN).map(|i| kinds[i / 700 % 5].map(T::nearest)));
    assert_paths_agree(runs.law(), LEN, Method::Auto);
    // Point masses among other laws, from a block's first elements and from later on. Zeros keep
    // their sign.
    let points = [
        [0.3, 1.0, 0.3, 0.3],
        [0.0, 1.0, -0.0, -0.0],
        [-0.0, 0.0, 0.0, 1.0],
        [9.0, 0.0, -INF, 2.0],
    ];
    for (usual, first) in [(0, 0), (1, 0), (0, 500)] {
        let row = |i| if i >= first && i % 5 < 3 { points[i % 4] } else { kinds[usual] };
        let censored = Columns::from_rows((0..LEN).map(|i| row(i).map(T::nearest)));
        for method in [Method::Auto, Method::Chopin] {
            assert_paths_agree(censored.law(), LEN, method);
        }
    }
    let shapes: Vec<T> =
        (0..LEN).map(|i| T::nearest(1.03_f64.powi(i as i32 % 600 - 300))).collect();
    assert_paths_agree(Law::gamma(&shapes, T::nearest(2.0)), LEN, Method::Auto);
}

#[test]
fn every_path_gives_the_same_bits() {
    paths_agree::<f32>();
    paths_agree::<f64>();
}

/// Every law made of values on and around the limits of the ordinary range, valid or not.
fn awkward_laws<T: Real>() -> impl Iterator<Item = [T; 4]> {
    let sizes = [0.0, 0.7 / T::LIMIT, 1e-10, 1.0, 3.0, 2e9, 1.3 * T::LIMIT, T::GREATEST, INF];
    let values: Vec<f64> = sizes.iter().flat_map(|&x| [x, -x]).chain([f64::NAN]).collect();
    let n = values.len();
    (0..n.pow(4)).map(move |i| [0, 1, 2, 3].map(|k| T::nearest(values[i / n.pow(k) % n])))
}

/// The law of `columns`, where those that are listed as `singles` give only their first value.
fn with_singles<'a, T: Real>(columns: &'a [Vec<T>; 4], singles: &[usize]) -> Law<'a, T> {
    let param = |k: usize| match singles.contains(&k) {
        true => Param::from(columns[k][0]),
        false => Param::from(&columns[k]),
    };
    Law::truncated_normal(param(0), param(1), param(2), param(3))
}

/// A squeeze checks less than the full attempt does, so each must be shown every awkward law.
fn squeezes_leave_awkward_laws<T: Real>() {
    let columns_of =
        |rows: &[[T; 4]]| [0, 1, 2, 3].map(|k| rows.iter().map(|row| row[k]).collect());
    let is_valid =
        |row: &[T; 4]| Family::TruncatedNormal.check(Method::Auto, row.map(Into::into)).is_ok();
    let (valid, invalid): (Vec<_>, Vec<_>) = awkward_laws::<T>().partition(is_valid);
    // The usual law of a block decides which squeeze meets the others first, and whether it looks
    // for point masses.
    let usuals = [[0.0, 1.0, 0.0, INF], [0.0, 1.0, 5.0, INF], [0.0, 0.0, 1.0, INF]];
    // Each of these sets of single values has a set-up of its own.
    let sets: [&[usize]; 6] = [&[], &[1], &[0, 1], &[3], &[1, 3], &[0, 1, 3]];
    let bits = |value: T| Into::<f64>::into(value).to_bits();
    for (usual, singles) in usuals.iter().flat_map(|row| sets.map(|it| (row.map(T::nearest), it))) {
        let fits = |row: &&[T; 4]| singles.iter().all(|&k| bits(row[k]) == bits(usual[k]));
        let chosen = valid.iter().filter(fits);
        let rows: Vec<_> = chosen.flat_map(|&row| [usual, usual, row].repeat(4)).collect();
        assert_paths_agree(with_singles(&columns_of(&rows), singles), rows.len(), Method::Auto);

        let (mut columns, mut out) = (columns_of(&[usual; TILE]), [usual[0]; TILE]);
        for (seed, row) in (0..).zip(invalid.iter().filter(fits)) {
            for (column, &value) in columns.iter_mut().zip(row) {
                column[9] = value;
            }
            let batch = Batch::new(with_singles(&columns, singles), TILE).unwrap();
            for level in crate::simd::levels() {
                let result = fill_at(level, &batch, Options::new(seed), &mut out);
                assert!(matches!(result, Err(Error::InvalidParameter { index: 9, .. })), "{row:?}");
            }
        }
    }
}

#[test]
fn no_squeeze_passes_an_invalid_law_or_changes_an_extreme_one() {
    squeezes_leave_awkward_laws::<f32>();
    squeezes_leave_awkward_laws::<f64>();
}

/// Each word all zeros or all ones.
fn extreme_words<T: Real>() -> impl Iterator<Item = Random<T::Vector<Fallback>>> {
    let word = |set: bool| Words::splat(Fallback::new(), if set { u64::MAX } else { 0 });
    (0..16).map(move |bits| Random([0, 1, 2, 3].map(|k| word(bits >> k & 1 == 1))))
}

fn accepted<T: Real>(
    law: [f64; 4],
    method: Method,
    random: Random<T::Vector<Fallback>>,
) -> Option<f64> {
    let (isa, frame) = (Fallback::new(), frame(law.map(Generator::splat::<T>)));
    assert!(frame.ordinary.test(0));
    let (plans, attempts) = (&mut [Plan::blank(frame)], &mut [Attempt::new(random)]);
    let needs = plan(isa, CellTable::get(), method, |_| frame, plans);
    attempt(isa, CellTable::get(), needs, plans, attempts);
    attempts[0].accepted.test(0).then(|| attempts[0].value.0[0].into())
}

fn extreme_words_are_safe<T: Real>() {
    for method in METHODS {
        let mut draws = 0;
        for mean in [-1e4, -7.5, -3.0, -0.25, 0.0, 0.5, 0.875, 2.0, 9.0] {
            for upper in [1.0 / 1024.0, 1.0, 3.0, INF] {
                for x in extreme_words::<T>()
                    .filter_map(|random| accepted::<T>([mean, 1.0, 0.0, upper], method, random))
                {
                    assert!(
                        x.is_finite() && x > 0.0 && x <= upper,
                        "{x} for {mean}, {upper}, {method}"
                    );
                    draws += 1;
                }
            }
        }
        assert!(draws > 100, "{draws}");
    }
    for shape in [1e-3, 1.0, 1e9] {
        let attempts =
            extreme_words::<T>().map(|random| gamma_attempt(Generator::splat::<T>(shape), &random));
        for attempt in attempts.filter(|attempt| attempt.accepted.test(0)) {
            let [value, log_boost]: [f64; 2] =
                [attempt.value.0[0].into(), attempt.log_boost.0[0].into()];
            assert!(value.is_finite() && value > 0.0 && log_boost <= 0.0, "{value}, {log_boost}");
        }
    }
}

#[test]
fn extreme_words_give_a_valid_draw_or_a_rejection() {
    extreme_words_are_safe::<f32>();
    extreme_words_are_safe::<f64>();
}

#[test]
fn tails_reach_eight_sd() {
    // Positions ever nearer to 1, with the least height and with the greatest, which is an angle to
    // a normal proposal. Their fine bits are in the last word, or the first where no cell is
    // picked.
    let mut words = Vec::new();
    for fine in (8..=32).map(|zeros| u64::MAX << zeros) {
        for [y, z] in [[u64::MAX << 8, 0], [u64::MAX; 2]] {
            words.extend([[u64::MAX, y, z, fine], [fine, y, z, 0]]);
        }
    }
    for method in METHODS {
        for lower in [-INF, -1.0, 0.0, 2.0, 3.0] {
            let draw = |words: &[u64; 4]| {
                let random = Random(words.map(|word| Words::splat(Fallback::new(), word)));
                accepted::<f32>([0.0, 1.0, lower, INF], method, random)
            };
            let farthest = words.iter().filter_map(draw).map(f64::abs).fold(0.0, f64::max);
            assert!(farthest > 8.0, "{farthest} above {lower} by {method}");
        }
    }
}
