//! Measuring tools for maintainers: the soak test, GPU instruction counts and timings.
//! `docs/validation.md` and the performance pages give their results.

mod calls;
mod rdna2;
mod soak;
mod user_shader;
mod waves;

use clap::Parser;
use truncnorm_gpu::Backend;

#[derive(Parser)]
enum Command {
    /// Count a great many draws in bins, down to the far tails, against their exact probabilities
    Soak {
        #[arg(long, default_value = "cpu")]
        backend: Backend,
        /// Draw one value at a time from `TruncatedNormal`, and not in batches
        #[arg(long, conflicts_with = "backend")]
        singly: bool,
        /// The number of draws in all, over the ten distributions
        #[arg(long, default_value_t = 1e10)]
        draws: f64,
        /// Draw only the share of the distribution with this number, counting from 0
        #[arg(long)]
        only: Option<usize>,
    },
    /// Print AMD RDNA2 statistics for each kernel, and the passes per draw of a 32-lane wave
    GpuStats,
    /// Time single draws, a user's shader and the widest vectors, each beside a baseline
    Calls,
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Soak { backend, singly, draws, only } => {
            soak::run((!singly).then_some(backend), draws as u64, only)
        }
        Command::GpuStats => rdna2::print().and_then(|()| waves::print()),
        Command::Calls => calls::print(),
    }
}
