//! Maintainers' instruments. `docs/validation.md` and `docs/performance.md` give their results.

mod rdna2;
mod soak;
mod waves;

use clap::Parser;
use truncnorm_gpu::Backend;

#[derive(Parser)]
enum Command {
    /// Count a great many draws in bins, down to the far tails, against their exact probabilities
    Soak {
        #[arg(long, default_value = "cpu")]
        backend: Backend,
        /// In all, over the ten laws
        #[arg(long, default_value_t = 1e10)]
        draws: f64,
        /// Draw only this law's share, counting from 0
        #[arg(long)]
        only: Option<usize>,
    },
    /// Print AMD RDNA2 statistics for each kernel, and the passes per draw of a 32-lane wave
    GpuStats,
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Soak { backend, draws, only } => soak::run(backend, draws as u64, only),
        Command::GpuStats => rdna2::print().and_then(|()| waves::print()),
    }
}
