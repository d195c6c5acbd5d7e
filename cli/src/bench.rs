//! `truncnorm bench`: draws per second on the five workloads.

use std::io::{self, Write};
use std::time::Instant;

use anyhow::Result;
use serde::Serialize;
use truncnorm_gpu::gpu::Step;
use truncnorm_gpu::unstable::Workload;
use truncnorm_gpu::unstable::gpu::{bind_floor, run_and_read, storage};
use truncnorm_gpu::{Backend, Float, Options, Sampler, wgpu};

use crate::args::{Bench, Dtype};
use crate::devices;

/// Each figure is the median of this many runs, after one to warm up.
const RUNS: usize = 11;

/// Rates are in draws per second.
#[derive(Serialize)]
struct Row {
    workload: String,
    backend: String,
    device: String,
    /// With the parameters and the draws on the device.
    #[serde(skip_serializing_if = "Option::is_none")]
    kernel: Option<f64>,
    /// The same loads and store, with one Philox block per element and nothing else.
    #[serde(skip_serializing_if = "Option::is_none")]
    floor: Option<f64>,
    /// From host slices to a host slice.
    end_to_end: f64,
    /// What timed `kernel` and `floor`.
    #[serde(skip_serializing_if = "Option::is_none")]
    timer: Option<&'static str>,
}

/// Runs something once, and returns the seconds that it took.
type Timed<'a> = Box<dyn FnMut() -> Result<f64> + 'a>;

pub fn run(args: &Bench) -> Result<()> {
    let sampler = devices::under_test(args.backend, args.dtype)?;
    let device = sampler.describe()?.to_string();
    let rows = Workload::ALL.map(|workload| match args.dtype {
        Dtype::F32 => measure::<f32>(&sampler, &device, workload, args.n),
        Dtype::F64 => measure::<f64>(&sampler, &device, workload, args.n),
    });
    let rows = rows.into_iter().collect::<Result<Vec<_>>>()?;

    let mut out = io::stdout();
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&rows)?)?);
    }
    writeln!(
        out,
        "{} ({device})\nmillion draws per second, median of {RUNS} runs\n",
        sampler.backend()
    )?;
    let resident = if rows[0].kernel.is_some() {
        "    kernel     floor  kernel/floor  end_to_end/kernel"
    } else {
        ""
    };
    writeln!(out, "workload  end_to_end{resident}")?;
    for row in rows {
        write!(out, "{:<10}{:>10.1}", row.workload, row.end_to_end / 1e6)?;
        if let Some((kernel, floor)) = row.kernel.zip(row.floor) {
            write!(
                out,
                "{:>10.1}{:>10.1}{:>14.2}{:>19.2}",
                kernel / 1e6,
                floor / 1e6,
                kernel / floor,
                row.end_to_end / kernel
            )?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn measure<T: Float>(
    sampler: &Sampler,
    device: &str,
    workload: Workload,
    len: usize,
) -> Result<Row> {
    let (columns, options) = (workload.columns::<T>(len), Options::new(1));
    let mut out = sampler.sample(columns.law(), len, options)?.values;
    let mut subjects: Vec<Timed> = vec![Box::new(|| {
        let start = Instant::now();
        sampler.fill(columns.law(), &mut out, options)?;
        Ok(start.elapsed().as_secs_f64())
    })];

    let mut timer = None;
    if sampler.backend() == Backend::Gpu {
        let (device, _) = sampler.device()?;
        let (columns, draws) = (workload.columns::<f32>(len), storage(&device, 4 * len)?);
        let stamped = device.features().contains(wgpu::Features::TIMESTAMP_QUERY);
        timer = Some(if stamped { "timestamp queries" } else { "wall clock" });
        for step in [
            sampler.bind(columns.law(), draws.slice(..), options)?,
            bind_floor(sampler, columns.law(), draws.slice(..))?,
        ] {
            let device = device.clone();
            subjects.push(Box::new(move || time_step(&device, &step, stamped)));
        }
    }

    // Taking turns spreads the machine's noise over all the subjects alike.
    let mut times = vec![Vec::new(); subjects.len()];
    for _ in 0..=RUNS {
        for (subject, times) in subjects.iter_mut().zip(&mut times) {
            times.push(subject()?);
        }
    }
    let mut rates = times.into_iter().map(|mut times| {
        times[1..].sort_by(f64::total_cmp);
        len as f64 / times[1 + RUNS / 2]
    });
    let (end_to_end, kernel, floor) =
        (rates.next().unwrap_or(f64::NAN), rates.next(), rates.next());
    let (backend, device) = (sampler.backend().to_string(), device.to_owned());
    Ok(Row { workload: workload.name(), backend, device, kernel, floor, end_to_end, timer })
}

fn time_step(device: &wgpu::Device, step: &Step, stamped: bool) -> Result<f64> {
    let seconds = if stamped {
        let ty = wgpu::QueryType::Timestamp;
        let query_set =
            &device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count: 2 });
        let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
        let stamps = device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 16,
            usage,
            mapped_at_creation: false,
        });
        let ticks: Vec<u64> = run_and_read(device, &stamps, |encoder| {
            let timestamp_writes = Some(wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(0),
                end_of_pass_write_index: Some(1),
            });
            let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
            step.record_in_pass(&mut encoder.begin_compute_pass(&descriptor));
            encoder.resolve_query_set(query_set, 0..2, &stamps, 0);
        })?;
        ticks[1].wrapping_sub(ticks[0]) as f64
            * f64::from(device.queue().get_timestamp_period())
            * 1e-9
    } else {
        let start = Instant::now();
        run_and_read::<u32>(device, step.status_buffer(), |encoder| step.record(encoder))?;
        start.elapsed().as_secs_f64()
    };
    let status = step.status()?;
    anyhow::ensure!(status.is_ok(), "a timed kernel left work undone: {status:?}");
    Ok(seconds)
}
