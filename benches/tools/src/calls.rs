//! Times single draws, a user's shader and the widest SIMD vectors, each beside a baseline.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use rand::SeedableRng;
use rand::distr::Distribution;
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use truncnorm_gpu::gpu::Table;
use truncnorm_gpu::unstable::Workload;
use truncnorm_gpu::wgpu::util::{BufferInitDescriptor, DeviceExt};
use truncnorm_gpu::{Backend, Law, Options, Sampler, TruncatedNormal, unstable, wgpu};

use crate::user_shader;

const LEN: usize = 1 << 20;
const ROUNDS: usize = 45;
const INF: f64 = f64::INFINITY;

/// Prints the times of a call and its baseline, which each make [`LEN`] values. They take turns,
/// and the figures are medians. Each round has its own ratio, since the machine's speed can change
/// between rounds.
fn row(
    [way, yardstick]: [&str; 2],
    mut ours: impl FnMut() -> Result<f64>,
    mut theirs: impl FnMut() -> Result<f64>,
) -> Result<()> {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        let runs: [&mut dyn FnMut() -> _; 2] = [&mut ours, &mut theirs];
        for (times, run) in times.iter_mut().zip(runs) {
            let start = Instant::now();
            black_box(run()?);
            times.push(start.elapsed().as_secs_f64() * 1e9 / LEN as f64);
        }
    }
    let median = |mut all: Vec<f64>| *all.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1;
    let ratio = median(times[0].iter().zip(&times[1]).map(|(we, they)| they / we).collect());
    let [we, they] = times.map(median);
    println!("| {way} | {we:.1} | {yardstick} | {they:.1} | **{ratio:.2}** |");
    Ok(())
}

/// Times `draw` beside an untruncated normal from the same kind of generator.
fn scalar_row(way: &str, mut draw: impl FnMut(usize, &mut Pcg64Mcg) -> Result<f64>) -> Result<()> {
    let [ours, theirs] = &mut [1, 2].map(Pcg64Mcg::seed_from_u64);
    row(
        [way, "`StandardNormal`"],
        || (0..LEN).try_fold(0.0, |sum, i| Ok(sum + draw(i, ours)?)),
        || Ok((0..LEN).map(|_| Distribution::<f64>::sample(&StandardNormal, theirs)).sum()),
    )
}

fn scalar_rows() -> Result<()> {
    for [mean, lower, upper] in
        [[0.0, -2.0, 2.0], [-2.4, 0.0, INF], [-7.5, 0.0, INF], [0.0, 1.0, 1.1]]
    {
        let law = black_box(TruncatedNormal::new(mean, 1.0, lower, upper)?);
        scalar_row(&format!("`sample(rng)`, mean {mean} on [{lower}, {upper}]"), |_, rng| {
            Ok(law.sample(rng))
        })?;
    }
    let [means, ..] = Workload::Positive.columns::<f64>(LEN).0;
    scalar_row("`new` and one draw, `positive`", |i, rng| {
        Ok(TruncatedNormal::new(means[i], 1.0, 0.0, INF)?.sample(rng))
    })
}

fn shader_rows() -> Result<()> {
    let sampler = Sampler::new(Backend::Gpu);
    let ((device, queue), name) = (sampler.device()?, sampler.device_info()?.name);
    let columns = Workload::Positive.columns::<f32>(LEN);
    let [means, laws] = [1, 4].map(|width| {
        let values = (0..LEN).flat_map(|i| columns.row(i).into_iter().take(width));
        let contents = &Vec::from_iter(values.flat_map(f32::to_ne_bytes));
        let usage = wgpu::BufferUsages::STORAGE;
        device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage })
    });
    let (draws, table) = (unstable::gpu::storage(&device, 4 * LEN)?, Table::new(&device)?);
    let entry = |binding, buffer| wgpu::BindGroupEntry {
        binding,
        resource: wgpu::Buffer::as_entire_binding(buffer),
    };

    let runner = |work, laws| {
        let entries = &[entry(0, laws), entry(1, &draws), table.entry(2)];
        let source = wgpu::ShaderSource::Wgsl(user_shader::wgsl(work, device.features()).into());
        let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module: &device
                .create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source }),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        });
        let layout = &pipeline.get_bind_group_layout(0);
        let group =
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries });
        let (device, queue) = (&device, &queue);
        move || {
            let mut encoder = device.create_command_encoder(&Default::default());
            let mut pass = encoder.begin_compute_pass(&Default::default());
            pass.set_pipeline(&pipeline);
            pass.set_bind_group(0, &group, &[]);
            pass.dispatch_workgroups(LEN as u32 / 64, 1, 1);
            drop(pass);
            queue.submit([encoder.finish()]);
            device.poll(wgpu::PollType::wait_indefinitely())?;
            Ok(0.0)
        }
    };
    let works =
        [(user_shader::POSITIVE, &means, "the mean"), (user_shader::DRAW, &laws, "all four")];
    for (work, laws, given) in works {
        let way = format!("`tn_truncated_normal`, {given} from an array, on {name}");
        row(
            [&way, "one Philox block"],
            runner(work, laws),
            runner(user_shader::block(work), laws),
        )?;
    }
    Ok(())
}

/// The workloads with the widest vectors that this processor has, beside 256-bit ones.
fn width_rows<T: truncnorm_gpu::Float>() -> Result<()> {
    let api = Sampler::new(Backend::Cpu).device_info()?.api;
    for workload in Workload::ALL {
        let columns = workload.columns::<T>(LEN);
        let fill = |is_narrow| {
            let (law, mut out): (Law<T>, _) = (columns.law(), vec![unstable::nearest(0.0); LEN]);
            move || {
                Ok(unstable::fill_at_width(law, &mut out, Options::new(1), is_narrow)
                    .map(|()| 0.0)?)
            }
        };
        let way = format!("`{}`, `{}`, {api}", workload.name(), std::any::type_name::<T>());
        row([&way, "256 bits"], fill(false), fill(true))?;
    }
    Ok(())
}

pub fn print() -> Result<()> {
    println!("| Call | ns | Baseline | ns | Ratio |\n|---|--:|---|--:|--:|");
    scalar_rows()?;
    shader_rows()?;
    width_rows::<f32>()?;
    width_rows::<f64>()
}
