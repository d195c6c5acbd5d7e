//! Tests of the multivariate GPU kernels: against the CPU, at their limits, and in a `Step`.

use truncnorm_battery::vectors::{equicorrelated, order_cone, probit_rows};
use truncnorm_gpu::gpu::GibbsInputs;
use truncnorm_gpu::unstable::gpu::run_and_read;
use truncnorm_gpu::wgpu::Limits;
use truncnorm_gpu::{Backend, MultivariateTruncatedNormal as Mvn, Options, Sampler};

use crate::common::{
    GPU, buffer, chains, cpu, own_sampler, sampler_with_hardware_kernels, vectors,
};

fn orthant(d: usize) -> Mvn {
    Mvn::builder(d).covariance(&equicorrelated(d, 0.5)).lower(0.0).build().unwrap()
}

fn cone(d: usize) -> Mvn {
    Mvn::builder(d).constraints(&order_cone(d)).lower(0.0).build().unwrap()
}

fn draw(sampler: &Sampler, law: &Mvn, len: usize, is_exact: bool) -> Vec<f32> {
    let options = Options::new(1).stream(2).offset(u64::from(u32::MAX) - 5);
    if is_exact {
        vectors(sampler, law, len, options)
    } else {
        chains(sampler, law, len, 2, options)
    }
}

/// Rounding flips an accept test now and then, and the rest of that vector differs.
#[track_caller]
fn assert_as_on_the_cpu(gpu: &Sampler, law: &Mvn, len: usize, is_exact: bool) {
    let (d, [gpu, cpu]) =
        (law.dimension(), [gpu, &cpu()].map(|sampler| draw(sampler, law, len, is_exact)));
    let differs = |(x, y): &(&[f32], &[f32])| !x.iter().zip(*y).all(|(x, y)| (x - y).abs() < 2e-3);
    let differing = gpu.chunks(d).zip(cpu.chunks(d)).filter(differs).count();
    assert!(differing <= len * d / 2000, "{law:?}, {is_exact}: {differing} of {len}");
}

#[test]
fn vectors_agree_with_the_cpus() {
    for is_exact in [true, false] {
        assert_as_on_the_cpu(&GPU, &orthant(1), 3000, is_exact);
        assert_as_on_the_cpu(&GPU, &cone(5), 3000, is_exact);
        assert_as_on_the_cpu(&GPU, &probit_rows(3000, Options::new(3)).unwrap().0, 6000, is_exact);
        assert_as_on_the_cpu(&GPU, &orthant(128), 100, is_exact);
    }
}

#[test]
fn vectors_from_the_kernels_for_hardware_agree_too() {
    let gpu = sampler_with_hardware_kernels();
    for is_exact in [true, false] {
        assert_as_on_the_cpu(&gpu, &cone(5), 3000, is_exact);
        assert_as_on_the_cpu(&gpu, &probit_rows(3000, Options::new(3)).unwrap().0, 6000, is_exact);
    }
}

/// A loop that llvmpipe ended early would show here.
#[test]
fn the_largest_laws_that_it_takes_are_drawn_whole_and_larger_are_refused() {
    for (make, is_exact, largest) in [
        (orthant as fn(usize) -> Mvn, true, 340),
        (orthant, false, 242),
        (cone, true, 198),
        (cone, false, 141),
    ] {
        assert_as_on_the_cpu(&GPU, &make(largest), 24, is_exact);
        let (law, values) = (make(largest + 1), &mut vec![0.0_f32; largest + 1]);
        let result = match is_exact {
            true => GPU.fill_multivariate(&law, values, Options::new(1)),
            false => GPU.gibbs(&law, values, 1, Options::new(1)),
        };
        assert!(result.unwrap_err().to_string().ends_with("use the cpu backend"));
        let settled =
            Sampler::default().settled_multivariate::<f32>(&law, 1 << 40, (!is_exact).then_some(1));
        assert_eq!(settled.backend(), Backend::Cpu);
    }
}

#[test]
fn small_limits_split_a_batch_and_change_no_value() {
    let limits = Limits {
        max_storage_buffer_binding_size: 1 << 15,
        max_compute_workgroups_per_dimension: 3,
        ..Limits::default()
    };
    let (small, usual) = (own_sampler(limits), own_sampler(Limits::default()));
    let law = probit_rows(500, Options::new(3)).unwrap().0;
    for is_exact in [true, false] {
        assert_eq!(draw(&small, &law, 1500, is_exact), draw(&usual, &law, 1500, is_exact));
    }
}

#[test]
fn a_step_moves_resident_chains_as_a_call_would() {
    let (device, options) = (GPU.device().unwrap().0, Options::new(1).stream(4).offset(9));
    for law in [probit_rows(100, Options::new(3)).unwrap().0, cone(5)] {
        let resident = buffer(&device, &chains::<f32>(&GPU, &law, 200, 0, options));
        let step =
            GPU.bind_gibbs(&law, resident.slice(..), GibbsInputs::default(), options).unwrap();
        for sweeps in [3, 6] {
            let moved: Vec<f32> = run_and_read(&device, &resident, |encoder| {
                (0..3).for_each(|_| step.record(encoder))
            })
            .unwrap();
            assert_eq!(moved, chains::<f32>(&GPU, &law, 200, sweeps, options));
        }
        let status = step.status().unwrap();
        assert!(status.is_ok() && status.stream == 10);
    }
}

#[test]
fn a_step_reads_parameters_from_buffers_and_counts_bad_ones() {
    let (device, options) = (GPU.device().unwrap().0, Options::new(1));
    let mut given: [Vec<f32>; 4] = [
        vec![1.0, -2.0, 0.5, 0.0],
        vec![4.0, -1.0, -1.0, 1.0],
        vec![0.0, 0.25],
        vec![f32::INFINITY, 2.0],
    ];
    let [mean, precision, lower, upper] =
        given.each_ref().map(|values| Vec::from_iter(values.iter().map(|&x| f64::from(x))));
    let law = Mvn::builder(2)
        .mean(&mean)
        .precision(&precision)
        .lower(&lower)
        .upper(&upper)
        .build()
        .unwrap();
    let (plain, start) =
        (Mvn::builder(2).build().unwrap(), chains::<f32>(&GPU, &law, 64, 0, options));
    let run = |given: &[Vec<f32>; 4]| {
        let ([mean, precision, lower, upper], resident) =
            (given.each_ref().map(|values| buffer(&device, values)), buffer(&device, &start));
        let inputs = GibbsInputs::default()
            .mean(mean.slice(..))
            .precision(precision.slice(..))
            .lower(lower.slice(..))
            .upper(upper.slice(..));
        let step = GPU.bind_gibbs(&plain, resident.slice(..), inputs, options)?;
        let moved: Vec<f32> = run_and_read(&device, &resident, |encoder| step.record(encoder))?;
        step.status().map(|status| (moved, status.invalid))
    };
    assert_eq!(run(&given).unwrap(), (chains(&GPU, &law, 64, 1, options), 0));

    given[0][3] = f32::NAN;
    let (moved, invalid) = run(&given).unwrap();
    assert!(invalid == 32 && moved.iter().enumerate().all(|(i, x)| x.is_nan() == (i % 4 > 1)));
    given[1][3] = -1.0;
    assert_eq!(run(&given).unwrap().1, 64);
    given[2].push(0.0);
    assert!(run(&given).unwrap_err().to_string().contains("lower has 3 values"));
}
