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

/// The seconds that one run took: by the wall clock, and by the device's if that can be believed.
type Timing = (f64, Option<f64>);
/// Runs something once.
type Timed<'a> = Box<dyn FnMut() -> Result<Timing> + 'a>;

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
        Ok((start.elapsed().as_secs_f64(), None))
    })];

    if sampler.backend() == Backend::Gpu {
        let (device, _) = sampler.device()?;
        let (columns, draws) = (workload.columns::<f32>(len), storage(&device, 4 * len)?);
        for step in [
            sampler.bind(columns.law(), draws.slice(..), options)?,
            bind_floor(sampler, columns.law(), draws.slice(..))?,
        ] {
            let device = device.clone();
            subjects.push(Box::new(move || time_step(&device, &step)));
        }
    }

    // Taking turns spreads the machine's noise over all the subjects alike.
    let mut times = vec![Vec::new(); subjects.len()];
    for _ in 0..=RUNS {
        for (subject, times) in subjects.iter_mut().zip(&mut times) {
            times.push(subject()?);
        }
    }
    // One clock times both kernels, so that their ratio means something.
    let is_stamped = times[1..].iter().flatten().all(|(_, stamped)| stamped.is_some());
    let timer =
        (times.len() > 1).then_some(if is_stamped { "timestamp queries" } else { "wall clock" });
    let mut rates = times.into_iter().map(|times| {
        let seconds = |(wall, stamped): Timing| stamped.filter(|_| is_stamped).unwrap_or(wall);
        let mut times: Vec<_> = times.into_iter().map(seconds).collect();
        times[1..].sort_by(f64::total_cmp);
        len as f64 / times[1 + RUNS / 2]
    });
    let (end_to_end, kernel, floor) =
        (rates.next().unwrap_or(f64::NAN), rates.next(), rates.next());
    let (backend, device) = (sampler.backend().to_string(), device.to_owned());
    Ok(Row { workload: workload.name(), backend, device, kernel, floor, end_to_end, timer })
}

fn time_step(device: &wgpu::Device, step: &Step) -> Result<Timing> {
    let query_set = device.features().contains(wgpu::Features::TIMESTAMP_QUERY).then(|| {
        let ty = wgpu::QueryType::Timestamp;
        device.create_query_set(&wgpu::QuerySetDescriptor { label: None, ty, count: 2 })
    });
    let start = Instant::now();
    run_and_read::<u32>(device, step.status_buffer(), |encoder| {
        let timestamp_writes =
            query_set.as_ref().map(|query_set| wgpu::ComputePassTimestampWrites {
                query_set,
                beginning_of_pass_write_index: Some(0),
                end_of_pass_write_index: Some(1),
            });
        let descriptor = wgpu::ComputePassDescriptor { label: None, timestamp_writes };
        step.record_in_pass(&mut encoder.begin_compute_pass(&descriptor));
    })?;
    let wall = start.elapsed().as_secs_f64();
    let status = step.status()?;
    anyhow::ensure!(status.is_ok(), "a timed kernel left work undone: {status:?}");

    let Some(query_set) = query_set else { return Ok((wall, None)) };
    let usage = wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC;
    let stamps = device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 16,
        usage,
        mapped_at_creation: false,
    });
    // In a later submission, since Metal often resolves a command buffer's own stamps as 0.
    let ticks: Vec<u64> = run_and_read(device, &stamps, |encoder| {
        encoder.resolve_query_set(&query_set, 0..2, &stamps, 0);
    })?;
    let tick = f64::from(device.queue().get_timestamp_period()) * 1e-9;
    Ok((wall, believable([ticks[0], ticks[1]], tick, wall)))
}

/// The seconds between two stamps, unless one is unset, they are out of order, or the pass would
/// have outlasted the wait for it.
fn believable([first, last]: [u64; 2], tick: f64, wall: f64) -> Option<f64> {
    let seconds = last.checked_sub(first)? as f64 * tick;
    (first > 0 && seconds > 0.0 && seconds <= wall).then_some(seconds)
}

#[cfg(test)]
mod tests {
    use super::believable;

    #[test]
    fn unset_reversed_and_impossible_stamps_are_not_believed() {
        assert_eq!(believable([10, 14], 0.5, 3.0), Some(2.0));
        for ticks in [[0, 0], [0, 4], [4, 0], [14, 10], [10, 10], [10, 17]] {
            assert_eq!(believable(ticks, 0.5, 3.0), None, "{ticks:?}");
        }
    }
}
