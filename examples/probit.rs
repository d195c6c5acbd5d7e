//! Bayesian probit regression by Albert and Chib's Gibbs sampler, with a flat prior.
//!
//! It shows a `Step`: the latent variables are drawn by the library's own kernel, recorded between
//! two of ours, and the chains never leave the device.
//!
//! ```text
//! cargo run --release --example probit -- [--data FILE.csv --response COLUMN]
//! ```

#[path = "support/chains.rs"]
mod chains;
mod regression;

use anyhow::{Result, bail, ensure};
use clap::Parser;
use regression::{Args, Chains, Data};
use truncnorm_gpu::{Law, Options, Sampler};

const MODEL: &str = "
@compute @workgroup_size(LANES)
fn predict(@builtin(global_invocation_id) at: vec3u) {
    if at.x < ROWS {
        work[at.y * ROWS + at.x] = linear_predictor(at.y, at.x);
    }
}";

fn main() -> Result<()> {
    let args = Args::parse();
    let data = Data::load(&args, 1.0, |latent| f64::from(latent > 0.0))?;
    if let Some(row) = data.response.iter().position(|y| ![0.0, 1.0].contains(y)) {
        bail!("the response must be 0 or 1, and is {} in row {}", data.response[row], row + 1);
    }
    ensure!(
        data.response.contains(&0.0) && data.response.contains(&1.0),
        "the response never varies"
    );
    let chains = Chains::new(&args, &data, &[0.0], MODEL)?;

    // z ~ N(xᵀβ, 1), on the side of zero that the response shows.
    let bounds = |&y: &f64| if y == 1.0 { (0.0, f32::INFINITY) } else { (f32::NEG_INFINITY, 0.0) };
    let (lower, upper): (Vec<_>, Vec<_>) =
        data.response.repeat(chains.count).iter().map(bounds).unzip();
    let law = Law::truncated_normal(chains.work.slice(..), 1.0, &lower, &upper);
    let sampler = Sampler::with_device(&chains.gpu.device, &chains.gpu.queue);
    let draw_latent = sampler.bind(law, chains.latent.slice(..), Options::new(args.seed))?;

    let predict =
        chains.shader.kernel("predict", [chains.rows.div_ceil(chains::LANES), chains.count]);
    chains.run(|pass| {
        predict(pass);
        draw_latent.record_in_pass(pass);
    })?;

    let status = draw_latent.status()?;
    ensure!(
        status.is_ok() && status.stream == args.sweeps,
        "some latent variables were not drawn: {status:?}"
    );
    chains.report(&data.names, 1.0, data.truth.as_deref())
}
