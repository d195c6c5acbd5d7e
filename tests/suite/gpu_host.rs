//! Tests of how the host splits and transfers a batch within the GPU's limits.

use truncnorm_gpu::unstable::Workload;
use truncnorm_gpu::wgpu::{Features, Limits};
use truncnorm_gpu::{Backend, Float, Law, Method, Options, Sampler};

use crate::common::{
    GPU, INF, assert_agree, cpu, device_with, draw, own_sampler, sampler_with_hardware_kernels,
    single, where_the_gpu_has_f64,
};
use crate::properties::wild_columns;

#[test]
fn a_hundred_million_draws_come_out_of_one_call_under_default_limits() {
    let (law, options) = (single::<f32>([-7.5, 1.0, 0.0, INF]), Options::new(1));
    let draws = own_sampler(Limits::default()).sample(law, 100_000_000, options).unwrap();
    assert_eq!(draws.backend, Backend::Gpu);
    assert_agree(law, &draws.values, &draw(&cpu(), law, 100_000_000, options));
}

/// These devices also have the portable multiply, and the first has the table in a storage buffer.
#[test]
fn awkward_lengths_across_any_limit_give_the_same_draws() {
    let (len, options) = (100_003, Options::new(2).offset(1));
    let columns = Workload::Probit.columns::<f32>(len);
    let expected = draw(&GPU, columns.law(), len, options);
    for limits in [
        Limits {
            max_storage_buffer_binding_size: 40_004,
            max_uniform_buffer_binding_size: 16_384,
            ..Limits::default()
        },
        Limits { max_buffer_size: 32_768, ..Limits::default() },
        Limits { max_compute_workgroups_per_dimension: 37, ..Limits::default() },
    ] {
        assert!(draw(&own_sampler(limits), columns.law(), len, options) == expected);
    }
}

#[test]
fn the_kernels_for_hardware_agree_with_the_cpu() {
    const LEN: usize = 50_000;
    fn check<T: Float>(gpu: &Sampler) {
        let wild = wild_columns::<T>(LEN);
        let workloads = Workload::ALL.map(|workload| workload.columns::<T>(LEN));
        let [fixed, positive, ..] = &workloads;
        let by_auto = workloads.iter().chain([&wild]).map(|columns| (columns, Method::Auto));
        let others = [(fixed, Method::Chopin), (&wild, Method::Chopin), (positive, Method::Mazet)];
        for (columns, method) in by_auto.chain(others) {
            let (law, options) = (columns.law(), Options::new(5).offset(1).method(method));
            assert_agree(law, &draw(gpu, law, LEN, options), &draw(&cpu(), law, LEN, options));
        }
    }
    let gpu = sampler_with_hardware_kernels();
    check::<f32>(&gpu);
    where_the_gpu_has_f64(|_| check::<f64>(&gpu));
}

#[test]
fn reused_buffers_leave_nothing_stale() {
    for (stream, len) in (0..).zip([5000, 17, 1_100_001, 1, 64, 5000]) {
        let (columns, options) =
            (Workload::Interval.columns::<f32>(len), Options::new(3).stream(stream));
        assert_agree(
            columns.law(),
            &draw(&GPU, columns.law(), len, options),
            &draw(&cpu(), columns.law(), len, options),
        );
    }
}

#[test]
fn what_the_device_cannot_do_is_explained() {
    let plain = own_sampler(Limits::default());
    let error =
        plain.sample(Law::normal(0.0_f64, 1.0), 1, Options::new(1)).unwrap_err().to_string();
    assert!(
        error.contains("f32 only") && error.contains(&plain.device_info().unwrap().name),
        "{error}"
    );

    let few_buffers = own_sampler(Limits::downlevel_defaults());
    let error = few_buffers
        .sample(Workload::Probit.columns::<f32>(50).law(), 50, Options::new(1))
        .unwrap_err();
    assert!(error.to_string().contains("need 6 storage buffers"), "{error}");
    assert!(
        few_buffers
            .sample(Workload::Positive.columns::<f32>(50).law(), 50, Options::new(1))
            .is_ok()
    );
}

/// lavapipe and SwiftShader share the host's memory, so there the two take different routes.
#[test]
fn unified_memory_gives_the_bits_that_staging_does() {
    let [staged, unified] =
        [Features::empty(), Features::MAPPABLE_PRIMARY_BUFFERS].map(|features| {
            let (device, queue) = device_with(features, Limits::default());
            Sampler::with_device(&device, &queue)
        });
    let options = Options::new(4).offset(3);
    // Each call finds the buffers of the last, with other arrays in them.
    for (workload, len) in
        Workload::ALL.into_iter().cycle().zip([900, 3_200_001, 70, 1_100_000, 1, 5000, 64])
    {
        let columns = workload.columns::<f32>(len);
        assert!(
            draw(&unified, columns.law(), len, options)
                == draw(&staged, columns.law(), len, options)
        );
        assert!(unified.sample(Law::normal(&[0.0, f32::NAN], 1.0), 2, options).is_err());
    }
}

#[test]
fn native_samplers_steps_and_futures_can_cross_threads() {
    fn is_shared<T: Send + Sync>(_: &T) {}
    fn is_sent(_: impl Send) {}
    let (law, options) =
        (truncnorm_gpu::MultivariateTruncatedNormal::builder(1).build().unwrap(), Options::new(1));
    let out = crate::common::buffer(&GPU.device().unwrap().0, &[0.0_f32]);
    let step = GPU.bind(Law::normal(0.0, 1.0), out.slice(..), options).unwrap();
    is_shared(&(&*GPU, &step, &law));
    is_sent((
        GPU.sample_async(Law::normal(0.0, 1.0), 1, options),
        GPU.device_async(),
        step.status_async(),
    ));
    is_sent((
        GPU.fill_multivariate_async(&law, &mut [0.0], options),
        GPU.gibbs_async(&law, &mut [0.0], 1, options),
    ));
    assert!(pollster::block_on(step.status_async()).unwrap().is_ok());
}
