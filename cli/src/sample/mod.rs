//! `truncnorm sample`: reads, draws and writes a chunk at a time, so that memory stays bounded.

mod output;
mod progress;

use std::io::{self, BufWriter};

use anyhow::{Context, Result, anyhow};
use output::{Sink, Value};
use progress::Progress;
use truncnorm_gpu::unstable::{self, Columns};
use truncnorm_gpu::{Error, Law, Method, Options, Sampler};

use crate::args::{Dtype, Sample};
use crate::new_file::{NewFile, cannot_write};
use crate::note::note;
use crate::params::{DEFAULTS, Rows};
use crate::{devices, params};

/// Draws per call from one law: enough for the GPU to overlap its transfers.
const CHUNK: u64 = 1 << 22;
/// Rows per call from a file.
const FILE_CHUNK: usize = 1 << 18;

pub fn run(args: &Sample) -> Result<()> {
    devices::check_dtype(args.backend, args.dtype)?;
    match args.dtype {
        Dtype::F32 => run_in::<f32>(args),
        Dtype::F64 => run_in::<f64>(args),
    }
}

/// Where the parameters come from.
enum Source<T> {
    Flags { law: [T; 4], remaining: u64 },
    File { rows: Box<dyn Rows>, name: String, chunk: Columns<T> },
}

impl<T: Value> Source<T> {
    fn open(args: &Sample) -> Result<Source<T>> {
        let flags = [args.mean, args.sd, args.lower, args.upper];
        let Some(path) = &args.params else {
            let row = std::array::from_fn(|k| flags[k].unwrap_or(DEFAULTS[k]));
            return Ok(Source::Flags { law: held(row, args.method)?, remaining: args.n });
        };
        let name = if path == "-" { "standard input".into() } else { path.display().to_string() };
        let rows = params::open(path, flags).with_context(|| name.clone())?;
        rows.remarks().iter().for_each(|remark| note(format_args!("{name}: {remark}")));
        Ok(Source::File { rows, name, chunk: Columns(Default::default()) })
    }

    /// The next chunk's law and length, which is 0 at the end.
    fn next(&mut self, method: Method) -> Result<(Law<'_, T>, usize)> {
        match self {
            Source::Flags { law: [mean, sd, lower, upper], remaining } => {
                let len = CHUNK.min(*remaining);
                *remaining -= len;
                Ok((Law::truncated_normal(*mean, *sd, *lower, *upper), len as usize))
            }
            Source::File { rows, name, chunk } => {
                chunk.0.iter_mut().for_each(Vec::clear);
                while chunk.0[0].len() < FILE_CHUNK
                    && let Some(row) = rows.next().with_context(|| name.clone())?
                {
                    let row =
                        held(row, method).with_context(|| format!("{name}: {}", rows.place()))?;
                    chunk.0.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
                }
                Ok((chunk.law(), chunk.0[0].len()))
            }
        }
    }
}

/// A valid row in the working precision.
fn held<T: Value>(row: [f64; 4], method: Method) -> Result<[T; 4]> {
    unstable::narrow(row, method, "use --dtype f64").map_err(|error| match error {
        Error::InvalidParameter { field, value, reason, .. } => {
            anyhow!("{field} = {value:?} {reason}")
        }
        other => other.into(),
    })
}

fn run_in<T: Value>(args: &Sample) -> Result<()> {
    let seed = match args.seed {
        Some(seed) => seed,
        None => getrandom::u64()
            .map_err(|error| anyhow!("cannot pick a seed ({error}): give --seed"))?,
    };
    let mut source = Source::<T>::open(args)?;
    // Settled once, so that one backend draws the whole run. A file is read more slowly than the
    // CPU draws, so it never repays a GPU.
    let (known_len, worth) = match &source {
        Source::Flags { remaining, .. } => (Some(*remaining), *remaining),
        Source::File { rows, .. } => (rows.len(), 0),
    };
    let sampler = Sampler::new(args.backend).settled::<T>(worth, 0);
    let device = sampler.describe()?;
    let options = Options::new(seed).stream(args.stream).method(args.method);

    let mut progress = Progress::new(known_len, args.out.is_some());
    let mut pump = |mut sink: Sink, failure: String| -> Result<()> {
        let (mut draws, mut offset) = (Vec::new(), args.offset);
        while let (law, len @ 1..) = source.next(args.method)? {
            draws.resize(len, T::default());
            sampler.fill(law, &mut draws, options.offset(offset))?;
            sink.write(&draws).with_context(|| failure.clone())?;
            progress.add(&draws);
            offset += len as u64;
        }
        sink.finish::<T>().context(failure)
    };
    match &args.out {
        None => {
            pump(Sink::text(BufWriter::new(io::stdout().lock())), "cannot write the draws".into())?
        }
        Some((path, format)) => {
            NewFile::create(path)?
                .commit(|file| pump(Sink::file(file, *format)?, cannot_write(path)))?;
        }
    }
    progress.finish(&format!("backend {} ({device}), seed {seed}", sampler.backend()));
    Ok(())
}
