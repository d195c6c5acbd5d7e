//! The command line's grammar.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};
use truncnorm_battery::LENGTHS;
use truncnorm_gpu::{Backend, Method};

use crate::params::parse_number;

const BACKENDS: &str = "auto|gpu|cpu|reference";

/// Sample exactly from truncated normal distributions, on the CPU or a GPU
#[derive(Parser)]
#[command(name = "truncnorm", version)]
pub enum Command {
    /// Draw from one distribution, or once from each row of a parameter file
    Sample(Sample),
    /// List the CPU and the GPU adapters that can be used
    Devices,
    /// Test that sampling is correct on this machine's CPU or GPU
    Check(Check),
    /// Measure draws per second on five standard sets of parameters
    Bench(Bench),
    /// Print the library as WGSL source, to prepend to your own shader
    Wgsl(Wgsl),
    /// Print the library as one header for C, C++, CUDA, HIP and OpenCL C
    Header,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Dtype {
    F32,
    F64,
}

#[derive(Clone, Copy)]
pub enum Format {
    Npy,
    Csv,
}

impl Format {
    fn of_path(text: &str) -> Result<(PathBuf, Format), String> {
        let path = PathBuf::from(text);
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("npy") => Ok((path, Format::Npy)),
            Some("csv") => Ok((path, Format::Csv)),
            _ => Err("the name must end in .npy or .csv".into()),
        }
    }
}

#[derive(Args)]
pub struct Sample {
    /// Mean before truncation [default: 0]
    #[arg(long, value_name = "M", allow_hyphen_values = true, value_parser = parse_number)]
    pub mean: Option<f64>,
    /// Standard deviation before truncation [default: 1]
    #[arg(long, value_name = "S", allow_hyphen_values = true, value_parser = parse_number)]
    pub sd: Option<f64>,
    /// Lower bound, on the data's scale [default: -inf]
    #[arg(long, value_name = "L", allow_hyphen_values = true, value_parser = parse_number)]
    pub lower: Option<f64>,
    /// Upper bound, on the data's scale [default: inf]
    #[arg(long, value_name = "U", allow_hyphen_values = true, value_parser = parse_number)]
    pub upper: Option<f64>,
    /// Number of draws
    #[arg(short, default_value = "1", value_parser = count, conflicts_with = "params")]
    pub n: u64,
    /// Draw once for each row of mean, sd, lower and upper in this file: a CSV or TSV with a
    /// header, or an (n, 4) .npy array. Use - for standard input
    #[arg(long, value_name = "FILE")]
    pub params: Option<PathBuf>,
    /// 64-bit seed [default: a random one, which is printed]
    #[arg(long, value_name = "K")]
    pub seed: Option<u64>,
    /// Which of the seed's independent random streams to use
    #[arg(long, value_name = "K", default_value = "0")]
    pub stream: u32,
    /// Index of the first draw, so that several runs can continue one sequence of draws
    #[arg(long, value_name = "K", default_value = "0", value_parser = count)]
    pub offset: u64,
    /// Precision of the draws
    #[arg(long, default_value = "f32")]
    pub dtype: Dtype,
    /// Where to draw; auto chooses the CPU or a hardware GPU, never a software GPU driver
    #[arg(long, value_name = BACKENDS, default_value = "auto")]
    pub backend: Backend,
    /// Which rejection sampler to use; all are exact, but mazet allows only one finite bound
    #[arg(long, value_name = "auto|mazet|chopin", default_value = "auto")]
    pub method: Method,
    /// Write the draws to this .npy or .csv file [default: one value per line on standard output]
    #[arg(long, value_name = "FILE", value_parser = Format::of_path)]
    pub out: Option<(PathBuf, Format)>,
}

#[derive(Args)]
pub struct Check {
    /// What to test; auto tests a hardware GPU if there is one, and otherwise the CPU
    #[arg(long, value_name = BACKENDS, default_value = "auto")]
    pub backend: Backend,
    /// Number of draws from each test distribution
    #[arg(short, default_value = "500000", value_parser = batch_size)]
    pub n: usize,
    /// Precision to test
    #[arg(long, default_value = "f32")]
    pub dtype: Dtype,
    /// Seed of the statistical tests
    #[arg(long, value_name = "K", default_value = "1")]
    pub seed: u64,
    /// Print JSON in place of the table
    #[arg(long)]
    pub json: bool,
    /// Also write an HTML report with plots
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct Bench {
    /// What to time; auto and gpu time the CPU as well as the GPU, for comparison
    #[arg(long, value_name = BACKENDS, default_value = "auto")]
    pub backend: Backend,
    /// Number of draws for each set of parameters
    #[arg(short, default_value = "4000000", value_parser = batch_size)]
    pub n: usize,
    /// Precision to time
    #[arg(long, default_value = "f32")]
    pub dtype: Dtype,
    /// Print JSON in place of the table
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Wgsl {
    /// Use a lookup table, so that fewer proposals are rejected. You must bind it at this group
    /// and binding, as a read-only storage buffer
    #[arg(long, value_name = "GROUP,BINDING", value_parser = place)]
    pub table: Option<(u32, u32)>,
    /// Also write the lookup table to this file, as little-endian 32-bit words
    #[arg(long, value_name = "FILE")]
    pub words: Option<PathBuf>,
}

/// Parses `GROUP,BINDING`.
fn place(text: &str) -> Result<(u32, u32), String> {
    let parse =
        |(group, binding): (&str, &str)| group.trim().parse().ok().zip(binding.trim().parse().ok());
    text.split_once(',')
        .and_then(parse)
        .ok_or_else(|| "expected two whole numbers, such as 0,1".into())
}

/// Parses a whole number, which may be written as `1e7` or `10_000`.
fn count(text: &str) -> Result<u64, String> {
    let text = text.replace('_', "");
    let exact = |x: &f64| x.fract() == 0.0 && (0.0..=2_f64.powi(53)).contains(x);
    let by_float = || text.parse().ok().filter(exact).map(|x| x as u64);
    text.parse().ok().or_else(by_float).ok_or_else(|| "expected a whole number, 0 or more".into())
}

/// Parses the length of a batch, which must fit in memory and be large enough to measure.
fn batch_size(text: &str) -> Result<usize, String> {
    let n = usize::try_from(count(text)?).ok().filter(|n| LENGTHS.contains(n));
    n.ok_or_else(|| format!("expected a number from {} to {}", LENGTHS.start(), LENGTHS.end()))
}
