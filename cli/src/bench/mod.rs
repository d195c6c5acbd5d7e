//! `truncnorm bench`: draws per second on the five workloads, on the CPU and the GPU side by side.

mod measure;
mod timing;

use std::io::{self, Write};

use anyhow::Result;
use measure::{RUNS, Row, measure};
use truncnorm_gpu::unstable::Workload;
use truncnorm_gpu::unstable::gpu::break_even;
use truncnorm_gpu::{Backend, Device, Sampler};

use crate::args::{Bench, Dtype};
use crate::devices;

pub fn run(args: &Bench) -> Result<()> {
    let subject = devices::under_test(args.backend, args.dtype)?;
    let has_dtype = |gpu: &Device| args.dtype == Dtype::F32 || gpu.float64;
    let samplers = match subject.backend() {
        Backend::Gpu => vec![Sampler::new(Backend::Cpu), subject.clone()],
        _ if args.backend == Backend::Auto
            && truncnorm_gpu::devices_with_opengl()?.get(1).is_some_and(has_dtype) =>
        {
            vec![subject.clone(), Sampler::new(Backend::Gpu)]
        }
        _ => vec![subject.clone()],
    };
    let devices = samplers.iter().map(Sampler::device_info).collect::<Result<Vec<_>, _>>()?;
    let rows = Workload::ALL.into_iter().map(|workload| match args.dtype {
        Dtype::F32 => measure::<f32>(&subject, &samplers, workload, args.n),
        Dtype::F64 => measure::<f64>(&subject, &samplers, workload, args.n),
    });
    let rows = rows.collect::<Result<Vec<_>>>()?;

    let mut out = io::stdout();
    if args.json {
        return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&rows)?)?);
    }
    for device in &devices {
        writeln!(out, "{} ({device})", device.backend)?;
    }
    writeln!(out, "million draws per second, median of {RUNS} runs\n\n{}", table(&rows))?;
    match devices.get(1) {
        Some(_) if args.dtype == Dtype::F64 => writeln!(out, "auto keeps f64 on the CPU.")?,
        Some(gpu) => write!(out, "{}", verdict(gpu.hardware, break_even([0, 1])?))?,
        None => (),
    }
    Ok(())
}

/// The table of rates, with a column for each figure that was measured.
fn table(rows: &[Row]) -> String {
    let figures = |row: &Row| {
        let rate = |rate: Option<f64>| rate.map(|rate| format!("{:.1}", rate / 1e6));
        let ratio = |x: Option<f64>, y| x.zip(y).map(|(x, y): (f64, f64)| format!("{:.2}", x / y));
        let all = [
            ("end_to_end", rate(Some(row.end_to_end).filter(|_| row.gpu.is_none()))),
            ("cpu", rate(row.gpu.and(row.cpu))),
            ("gpu", rate(row.gpu)),
            ("kernel", rate(row.kernel)),
            ("floor", rate(row.floor)),
            ("gpu/cpu", ratio(row.gpu, row.cpu)),
            ("kernel/floor", ratio(row.kernel, row.floor)),
            ("gpu/kernel", ratio(row.gpu, row.kernel)),
            ("cpu_floor", rate(row.cpu_floor)),
            ("cpu/cpu_floor", ratio(row.cpu, row.cpu_floor)),
        ];
        all.into_iter().filter_map(|(name, figure)| Some((name, figure?)))
    };
    let cell = |name: &str, text: &str| format!("  {text:>0$}", name.len().max(6));
    let heading = String::from_iter(figures(&rows[0]).map(|(name, _)| cell(name, name)));
    let line = |row: &Row| {
        let cells = String::from_iter(figures(row).map(|(name, figure)| cell(name, &figure)));
        format!("{:<8}{cells}\n", row.workload)
    };
    let legend = match heading.contains("floor") {
        true => "A floor is a loop that only moves the same data and makes random bits.\n",
        false => "",
    };
    format!("workload{heading}\n{}{legend}", String::from_iter(rows.iter().map(line)))
}

/// Says from what batch sizes `auto` takes the GPU. `least` has the sizes from [`break_even`].
fn verdict(is_hardware: bool, least: [[Option<u64>; 2]; 2]) -> String {
    let line = |(name, least): (&str, [Option<u64>; 2])| match least {
        [Some(first), Some(open)] => {
            format!("  with {name}: from {first:.0e} draws, and from {open:.0e} once it is open\n")
        }
        _ => format!("  with {name}: at no size\n"),
    };
    let heading = match is_hardware {
        true => "auto takes this GPU\n",
        false => "auto never takes a software adapter. On these rates it would take this one\n",
    };
    heading.to_owned()
        + &String::from_iter(["single values", "one array"].into_iter().zip(least).map(line))
}

#[test]
fn the_verdict_gives_each_size() {
    assert_eq!(
        verdict(true, [[Some(251_188_643), Some(794_328)], [None; 2]]),
        "auto takes this GPU\n  with single values: from 3e8 draws, and from 8e5 once it is open\n  with one array: at no size\n"
    );
}
