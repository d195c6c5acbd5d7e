//! `truncnorm check`: runs the battery on a backend, and says whether its draws are right.

mod battery;
mod cases;
#[cfg(test)]
mod planted;
mod plots;
mod report;

use std::io::{self, Write};

use anyhow::{Context, Result, bail};
use battery::{Battery, Outcome};
use serde::Serialize;
use truncnorm_gpu::validation::FALSE_ALARM_RATE;
use truncnorm_gpu::{Float, STREAM_VERSION, Sampler};

use crate::args::{Check, Dtype};
use crate::devices;
use crate::new_file::{NewFile, cannot_write};

/// A whole run, as `--json` prints it.
#[derive(Serialize)]
struct Summary {
    passed: bool,
    backend: String,
    device: String,
    dtype: &'static str,
    n: usize,
    seed: u64,
    stream_version: u32,
    /// How many statistical tests share the false-alarm rate.
    tests: usize,
    false_alarm_rate: f64,
    checks: Vec<Outcome>,
}

impl Summary {
    fn verdict(&self) -> String {
        let failures = self.checks.iter().filter(|check| !check.passed).count();
        let result = match failures {
            0 => format!("All {} checks passed.", self.checks.len()),
            _ => format!("{failures} of {} checks FAILED.", self.checks.len()),
        };
        format!(
            "{result} They hold {} statistical tests, and right draws fail with probability {:e} at most.",
            self.tests, self.false_alarm_rate
        )
    }

    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(
            out,
            "{} ({}), {}, {} draws per case, seed {}\n",
            self.backend, self.device, self.dtype, self.n, self.seed
        )?;
        writeln!(out, "{:<14}{:<46}{:<8}detail", "group", "check", "result")?;
        for check in &self.checks {
            let result = if check.passed { "ok" } else { "FAILED" };
            writeln!(out, "{:<14}{:<46}{result:<8}{}", check.group, check.name, check.detail)?;
        }
        writeln!(out, "\n{}", self.verdict())
    }
}

pub fn run(args: &Check) -> Result<()> {
    let sampler = devices::under_test(args.backend, args.dtype)?;
    // Opened first, so that a bad path is known before the wait.
    let page =
        args.report.as_ref().map(|path| anyhow::Ok((path, NewFile::create(path)?))).transpose()?;
    let summary = match args.dtype {
        Dtype::F32 => examine::<f32>(&sampler, args)?,
        Dtype::F64 => examine::<f64>(&sampler, args)?,
    };
    if let Some((path, page)) = page {
        let html = report::page(&summary)?;
        page.commit(|mut file| {
            file.write_all(html.as_bytes()).with_context(|| cannot_write(path))
        })?;
    }
    let printed = match args.json {
        true => writeln!(io::stdout(), "{}", serde_json::to_string_pretty(&summary)?),
        false => summary.print(&mut io::stdout()),
    };
    // Before the result of printing, so that a closed pipe cannot hide a failure.
    if !summary.passed {
        bail!("the draws from {} are not right", summary.device);
    }
    Ok(printed?)
}

fn examine<T: Float>(sampler: &Sampler, args: &Check) -> Result<Summary> {
    let device = devices::describe(sampler)?;
    let draw =
        |law: &cases::Case<T>, len, options| Ok(sampler.sample(law.law(), len, options)?.values);
    let mut battery = Battery::new(&draw, sampler.backend(), args.n, args.seed);
    battery.known_answers(sampler)?;
    battery.purity()?;
    battery.statistics()?;
    let (checks, tests) = battery.judge();
    Ok(Summary {
        passed: checks.iter().all(|check| check.passed),
        backend: sampler.backend().to_string(),
        device,
        dtype: std::any::type_name::<T>(),
        n: args.n,
        seed: args.seed,
        stream_version: STREAM_VERSION,
        tests,
        false_alarm_rate: FALSE_ALARM_RATE,
        checks,
    })
}
