//! Criterion benchmarks: Philox, each region, each method and backend, and the five workloads.

use std::hint::black_box;
use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode, Throughput};
use truncnorm_gpu::unstable::{self, Workload, nearest};
use truncnorm_gpu::{Backend, Float, Law, Method, Options, Sampler};

const LEN: usize = 1 << 20;
const INF: f32 = f32::INFINITY;

type Group<'a> = BenchmarkGroup<'a, WallTime>;

fn group<'a>(criterion: &'a mut Criterion, name: &str, len: usize) -> Group<'a> {
    let mut group = criterion.benchmark_group(name);
    group
        .throughput(Throughput::Elements(len as u64))
        .sample_size(10)
        .sampling_mode(SamplingMode::Flat);
    group
}

fn fill<T: Float>(
    group: &mut Group,
    name: &str,
    sampler: &Sampler,
    law: Law<T>,
    len: usize,
    method: Method,
) {
    let mut out = vec![nearest::<T>(0.0); len];
    group.bench_function(
        format!("{name}/{}/{}", sampler.backend(), std::any::type_name::<T>()),
        |bencher| {
            bencher.iter(|| {
                sampler
                    .fill(law, black_box(&mut out), Options::new(1).method(method))
                    .expect("a draw failed")
            });
        },
    );
}

fn philox(criterion: &mut Criterion, gpu: &Sampler) -> truncnorm_gpu::Result<()> {
    let mut group = group(criterion, "philox blocks", LEN);
    group.bench_function("cpu, one thread", |bencher| {
        bencher.iter(|| unstable::make_philox_words(black_box(2 * LEN)));
    });
    let (device, _) = gpu.device()?;
    let out = unstable::gpu::storage(&device, 4 * LEN)?;
    let [_, step] = unstable::gpu::bind_with_floor(gpu, Law::normal(0.0_f32, 1.0), out.slice(..))?;
    group.bench_function("gpu", |bencher| {
        bencher.iter(|| {
            unstable::gpu::run_and_read::<u32>(&device, step.status_buffer(), |encoder| {
                step.record(encoder)
            })
        });
    });
    Ok(())
}

fn regions(criterion: &mut Criterion, samplers: &[Sampler]) {
    let mut group = group(criterion, "regions", LEN);
    for (name, method, lower, upper) in [
        ("auto, cells", Method::Auto, -1.0, 2.0),
        ("auto, tail", Method::Auto, 5.0, INF),
        ("auto, narrow", Method::Auto, 1.0, 1.1),
        ("auto, extreme", Method::Auto, 0.0, 1e-12),
        ("mazet 1", Method::Mazet, -2.0, INF),
        ("mazet 2", Method::Mazet, -0.5, INF),
        ("mazet 3", Method::Mazet, 0.1, INF),
        ("mazet 4", Method::Mazet, 2.0, INF),
        ("chopin, wide", Method::Chopin, -3.0, 3.0),
        ("chopin, cells", Method::Chopin, -1.0, 2.0),
        ("chopin, few cells", Method::Chopin, 1.0, 1.001),
        ("chopin, tail", Method::Chopin, 5.0, 6.0),
    ] {
        for sampler in samplers {
            fill(
                &mut group,
                name,
                sampler,
                Law::truncated_normal(0.0, 1.0, lower, upper),
                LEN,
                method,
            );
        }
    }
}

fn methods(criterion: &mut Criterion, samplers: &[Sampler]) {
    let (mut group, positive) =
        (group(criterion, "methods", LEN), Workload::Positive.columns::<f32>(LEN));
    for sampler in samplers {
        for method in [Method::Auto, Method::Mazet, Method::Chopin] {
            fill(&mut group, &method.to_string(), sampler, positive.law(), LEN, method);
        }
        fill(&mut group, "normal", sampler, Law::normal(0.0_f32, 1.0), LEN, Method::Auto);
        fill(&mut group, "gamma", sampler, Law::gamma(2.5_f32, 1.0), LEN, Method::Auto);
    }
}

fn workloads(criterion: &mut Criterion, [cpu, gpu]: [&Sampler; 2]) {
    const LEN: usize = Workload::LEN;
    let mut group = group(criterion, "workloads", LEN);
    for workload in Workload::ALL {
        let (name, narrow, wide) =
            (workload.name(), workload.columns::<f32>(LEN), workload.columns::<f64>(LEN));
        fill(&mut group, &name, cpu, narrow.law(), LEN, Method::Auto);
        fill(&mut group, &name, cpu, wide.law(), LEN, Method::Auto);
        fill(&mut group, &name, gpu, narrow.law(), LEN, Method::Auto);
    }
}

fn main() -> truncnorm_gpu::Result<()> {
    let brief = Criterion::default()
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(2));
    let criterion = &mut brief.configure_from_args();
    let samplers = [Backend::Cpu, Backend::Gpu, Backend::Reference].map(Sampler::new);
    philox(criterion, &samplers[1])?;
    regions(criterion, &samplers);
    methods(criterion, &samplers);
    workloads(criterion, [&samplers[0], &samplers[1]]);
    criterion.final_summary();
    Ok(())
}
