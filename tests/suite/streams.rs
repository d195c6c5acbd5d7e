//! A draw is a pure function of (seed, stream, index, parameters, method, dtype).

use truncnorm_gpu::unstable::{Columns, Workload};
use truncnorm_gpu::{Float, Law, Method, Options, Sampler};

use crate::common::{GPU, INF, assert_agree, cpu, draw, single};
use crate::hard_cases::cases;

fn part<T: Float>(columns: &Columns<T>, range: std::ops::Range<usize>) -> Columns<T> {
    Columns::from_rows(range.map(|i| columns.row(i)))
}

fn offsets_shard_a_batch_exactly<T: Float>(sampler: &Sampler) {
    // Long enough that the GPU's threads take several elements each, and the shards' do not.
    let len = 300_007;
    let columns = part(&Workload::Interval.columns::<T>(len), 0..len);
    for start in [0, (1 << 32) - 1001, (1 << 48) - 70_000, (1 << 56) - len as u64] {
        let options = Options::new(u64::MAX).stream(u32::MAX);
        let whole = draw(sampler, columns.law(), len, options.offset(start));
        for cut in [0, 2, 5, 134, 1001, 1003, 9196, 75_001, len].windows(2) {
            let shard = draw(
                sampler,
                part(&columns, cut[0]..cut[1]).law(),
                cut[1] - cut[0],
                options.offset(start + cut[0] as u64),
            );
            assert!(shard == whole[cut[0]..cut[1]], "{cut:?} from {start}");
        }
    }
    let error = sampler.sample(columns.law(), len, Options::new(1).offset(u64::MAX)).unwrap_err();
    assert!(error.to_string().contains("passes the last index"), "{error}");
}

fn neighbours_and_single_values_change_nothing<T: Float>(sampler: &Sampler) {
    let cases = cases();
    let row = |i: usize| cases[i % cases.len()].row;
    let mixed =
        Columns::from_rows((0..5000).map(|i| row(i).map(truncnorm_gpu::unstable::nearest::<T>)));
    for method in [Method::Auto, Method::Chopin] {
        let options = Options::new(8).method(method);
        let among_others = draw(sampler, mixed.law(), 5000, options);
        for (k, case) in cases.iter().enumerate() {
            let alone = draw(sampler, single::<T>(case.row), 5000, options);
            assert!(
                (k..5000).step_by(cases.len()).all(|i| alone[i] == among_others[i]),
                "{}",
                case.name
            );
        }
    }
}

fn every_bit_of_seed_stream_and_index_counts<T: Float>(sampler: &Sampler) {
    let base = Options::new(0);
    let seeds = (0..64).map(|bit| Options::new(1 << bit));
    let all = seeds
        .chain((0..32).map(|bit| base.stream(1 << bit)))
        .chain((2..56).map(|bit| base.offset(1 << bit)));
    let mut seen = std::collections::HashSet::new();
    for options in all.chain([base]) {
        let draws = draw(sampler, single::<T>([0.0, 1.0, 0.0, INF]), 4, options);
        assert!(seen.insert(format!("{draws:?}")), "{options:?}");
    }
}

fn async_calls_give_the_same_draws<T: Float>(sampler: &Sampler) {
    fn sendable<F: Send>(future: F) -> F {
        future
    }
    let (len, options) = (2_200_001, Options::new(9));
    let mut columns = Workload::Tail.columns::<T>(len);
    let draws = pollster::block_on(sendable(sampler.sample_async(columns.law(), len, options)));
    assert!(draws == sampler.sample(columns.law(), len, options));
    columns.0[2][len - 1] = truncnorm_gpu::unstable::nearest(INF);
    let error = pollster::block_on(sampler.sample_async(columns.law(), len, options)).unwrap_err();
    assert!(error.to_string().starts_with("element 2200000: lower"), "{error}");
}

fn eight_threads_share_one_sampler<T: Float>(sampler: &Sampler) {
    let columns = Workload::Probit.columns::<T>(70_001);
    let run = |stream: u32| draw(sampler, columns.law(), 70_001, Options::new(10).stream(stream));
    let expected: Vec<_> = (0..8).map(run).collect();
    std::thread::scope(|scope| {
        for (stream, expected) in (0..).zip(&expected) {
            scope.spawn(move || (0..5).for_each(|_| assert!(run(stream) == *expected)));
        }
    });
}

on_every_backend!(
    offsets_shard_a_batch_exactly,
    neighbours_and_single_values_change_nothing,
    every_bit_of_seed_stream_and_index_counts,
    async_calls_give_the_same_draws,
    eight_threads_share_one_sampler,
);

#[test]
fn the_number_of_threads_changes_nothing() {
    let columns = Workload::Positive.columns::<f32>(1_000_003);
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| draw(&cpu(), columns.law(), 1_000_003, Options::new(11)))
    };
    assert!(on(1) == on(7));
}

#[test]
fn gpu_and_cpu_agree_draw_for_draw() {
    const LEN: usize = 100_000;
    let compare = |law: Law<f32>, method| {
        let options = Options::new(12).offset((1 << 32) - 501).method(method);
        assert_agree(law, &draw(&GPU, law, LEN, options), &draw(&cpu(), law, LEN, options));
    };
    for method in [Method::Auto, Method::Chopin] {
        Workload::ALL.into_iter().for_each(|workload| compare(workload.columns(LEN).law(), method));
        cases().into_iter().for_each(|case| compare(single(case.row), method));
    }
    compare(Workload::Probit.columns(LEN).law(), Method::Mazet);
    // Gaps to the two bounds that tie on one backend must tie on the other.
    for row in [
        [0.0, 1.0, -INF, 1e30],
        [0.0, 1.0, -1e35, 1e30],
        [1e-12, 1e-13, -1.0, 1.0],
        [1e-30, 1e-20, -2e-20, 2e-20],
    ] {
        compare(single(row), Method::Auto);
    }
    compare(crate::properties::wild_columns(LEN).law(), Method::Auto);
    compare(Law::normal(3.0, 0.1), Method::Auto);
    [0.01, 0.5, 1.0, 30.0]
        .into_iter()
        .for_each(|shape| compare(Law::gamma(shape, 2.0), Method::Auto));
}
