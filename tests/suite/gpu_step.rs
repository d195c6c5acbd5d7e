//! Tests of `Step`, which records sampling into the caller's command encoder.

use std::sync::LazyLock;

use truncnorm_gpu::unstable::Workload;
use truncnorm_gpu::unstable::gpu::run_and_read;
use truncnorm_gpu::wgpu::{self, Limits};
use truncnorm_gpu::{Law, Method, Options, Sampler};

use crate::common::{GPU, buffer, draw, own_sampler};

const INF: f32 = f32::INFINITY;

static LENT: LazyLock<Sampler> = LazyLock::new(|| own_sampler(Limits::default()));

#[test]
fn each_run_has_its_own_stream_within_a_submission_and_across_them() {
    const LEN: usize = 100;
    const RUNS: usize = 300;
    let (device, _) = LENT.device().unwrap();
    let means = Workload::Positive.columns::<f32>(LEN).0[0].clone();
    let (mean, out, trace) = (
        buffer(&device, &means),
        buffer(&device, &[0.0; LEN]),
        buffer(&device, &[0.0; LEN * RUNS]),
    );
    let options = Options::new(1).offset(u32::MAX.into());
    let step = LENT
        .bind(
            Law::truncated_normal(mean.slice(..), 1.0, 0.0, INF),
            out.slice(..),
            options.stream(10),
        )
        .unwrap();

    for first in [10, 10 + RUNS as u32, 5] {
        if first == 5 {
            step.reset(5).unwrap();
        }
        let runs: Vec<f32> = run_and_read(&device, &trace, |encoder| {
            for run in 0..RUNS as u64 {
                step.record(encoder);
                encoder.copy_buffer_to_buffer(&out, 0, &trace, run * out.size(), None);
            }
        })
        .unwrap();
        for (stream, run) in (first..).zip(runs.chunks(LEN)) {
            assert_eq!(
                run,
                draw(
                    &GPU,
                    Law::truncated_normal(&means, 1.0, 0.0, INF),
                    LEN,
                    options.stream(stream)
                )
            );
        }
        let status = pollster::block_on(step.status_async()).unwrap();
        assert!(status.is_ok() && status.stream == first + RUNS as u32, "{status:?}");
    }
}

#[test]
fn ranges_of_one_buffer_across_a_binding_limit() {
    const LEN: usize = 25_001;
    const STRIDE: usize = 25_088;
    let sampler =
        own_sampler(Limits { max_storage_buffer_binding_size: 40_004, ..Limits::default() });
    let (device, _) = sampler.device().unwrap();
    let columns = Workload::Interval.columns::<f32>(LEN);
    let mut contents = vec![-7.0; 2 * STRIDE];
    contents[STRIDE..][..LEN].copy_from_slice(&columns.0[2]);
    let arena = buffer(&device, &contents);
    let range = |k: usize| arena.slice(4 * (k * STRIDE) as u64..4 * (k * STRIDE + LEN) as u64);

    // The lower bounds are beside the output, and the upper ones come from the host.
    let step = sampler
        .bind(Law::truncated_normal(0.0, 1.0, range(1), &columns.0[3]), range(0), Options::new(2))
        .unwrap();
    let after: Vec<f32> = run_and_read(&device, &arena, |encoder| step.record(encoder)).unwrap();
    assert!(after[..LEN] == draw(&GPU, columns.law(), LEN, Options::new(2)));
    assert!(after[LEN..] == contents[LEN..]);
    assert!(step.status().unwrap().is_ok());
}

#[test]
fn a_bad_element_is_a_counted_nan_and_spares_its_neighbours() {
    let (device, _) = LENT.device().unwrap();
    let good = [0.5, 1.0, 0.0, INF];
    let bad = [
        [f32::NAN, 1.0, 0.0, INF],
        [INF, 1.0, 0.0, INF],
        [0.0, -1e-44, 0.0, INF],
        [0.0, INF, 0.0, INF],
        [0.0, 1.0, 1e-44, 0.0],
        [0.0, 1.0, INF, INF],
        [0.0, 1.0, -INF, -INF],
        [0.0, 1.0, 0.0, f32::NAN],
    ];
    let rows: Vec<_> = bad.into_iter().flat_map(|bad| [bad, good]).collect();
    let columns =
        [0, 1, 2, 3].map(|k| buffer(&device, &rows.iter().map(|row| row[k]).collect::<Vec<_>>()));
    let [mean, sd, lower, upper] = columns.each_ref().map(|column| column.slice(..));
    let out = buffer(&device, &[0.0; 16]);

    for method in [Method::Auto, Method::Mazet, Method::Chopin] {
        let options = Options::new(3).method(method);
        let step = LENT
            .bind(Law::truncated_normal(mean, sd, lower, upper), out.slice(..), options)
            .unwrap();
        let draws: Vec<f32> = run_and_read(&device, &out, |encoder| step.record(encoder)).unwrap();
        let clean = draw(&GPU, Law::truncated_normal(0.5, 1.0, 0.0, INF), 16, options);
        assert!(
            (0..16).step_by(2).all(|i| draws[i].is_nan() && draws[i + 1] == clean[i + 1]),
            "{draws:?}"
        );

        let words: Vec<u32> =
            run_and_read(&device, step.status_buffer(), |encoder| step.record(encoder)).unwrap();
        let status = step.status().unwrap();
        assert_eq!([status.stream, status.invalid, status.failed], [2, 16, 0]);
        assert_eq!(words[..3], [2, 16, 0]);
    }
    let step = LENT.bind(Law::gamma(mean, sd), out.slice(..), Options::new(3)).unwrap();
    let draws: Vec<f32> = run_and_read(&device, &out, |encoder| step.record(encoder)).unwrap();
    assert!(
        (0..16).all(|i| draws[i].is_nan() == (i % 2 == 0)) && step.status().unwrap().invalid == 8
    );
}

/// Neighbouring threads have different numbers of elements left, so they leave their loop at
/// different times.
#[test]
fn a_thread_that_finishes_before_its_neighbours_keeps_its_count() {
    const LEN: usize = 4096;
    let (device, _) = LENT.device().unwrap();
    let sds = Vec::from_iter((0..LEN).map(|i| if i % 5 < 3 { -1.0 } else { 1.0 }));
    let (sd, out) = (buffer(&device, &sds), buffer(&device, &[0.0; LEN]));
    let law = Law::truncated_normal(0.0, sd.slice(..), 0.0, INF);
    let step = LENT.bind(law, out.slice(..), Options::new(3)).unwrap();
    let draws: Vec<f32> = run_and_read(&device, &out, |encoder| step.record(encoder)).unwrap();
    assert!(draws.iter().zip(&sds).all(|(draw, &sd)| draw.is_nan() == (sd < 0.0)));
    let invalid = sds.iter().filter(|&&sd| sd < 0.0).count();
    assert_eq!(step.status().unwrap().invalid as usize, invalid);
}

#[test]
fn misuse_gives_our_error() {
    let (device, _) = LENT.device().unwrap();
    let (arena, other, destroyed) = (
        buffer(&device, &[1.0; 1024]),
        buffer(&device, &[1.0; 1024]),
        buffer(&device, &[1.0; 128]),
    );
    destroyed.destroy();
    let foreign = buffer(&GPU.device().unwrap().0, &[1.0; 128]);
    let usage = wgpu::BufferUsages::UNIFORM;
    let uniform = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 512,
        usage,
        mapped_at_creation: false,
    });
    let out = arena.slice(..512);
    for (mean, out, message) in [
        (uniform.slice(..), out, "mean is in a buffer without BufferUsages::STORAGE"),
        (out, uniform.slice(..), "the output is in a buffer without BufferUsages::STORAGE"),
        (other.slice(..508), out, "mean has 127 values, but there are 128 draws"),
        (other.slice(..512), arena.slice(..510), "not a whole number of f32s"),
        (other.slice(4..516), out, "mean starts at byte 4, which is not aligned"),
        (out, out, "mean overlaps the output"),
        (arena.slice(256..768), out, "mean overlaps the output"),
        (destroyed.slice(..), out, "destroyed"),
        (foreign.slice(..), out, "Device"),
    ] {
        let error = LENT.bind(Law::normal(mean, 1.0), out, Options::new(1)).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
    let error = LENT.sample(Law::normal(out, 1.0), 128, Options::new(1)).unwrap_err();
    assert!(error.to_string().contains("only Sampler::bind"), "{error}");
}

#[test]
fn an_empty_step_only_advances() {
    let (device, _) = LENT.device().unwrap();
    let out = buffer(&device, &[3.0]);
    let step = LENT.bind(Law::normal(0.0, 1.0), out.slice(..0), Options::new(1)).unwrap();
    assert_eq!(run_and_read::<f32>(&device, &out, |encoder| step.record(encoder)).unwrap(), [3.0]);
    assert_eq!(step.status().unwrap().stream, 1);
}
