//! Bayesian tobit regression, for a response censored from below at 0. The prior is flat on the
//! coefficients and on log σ.
//!
//! It shows the WGSL library: our own kernels draw the truncated normals and the gamma.
//!
//! ```text
//! cargo run --release --example tobit -- [--data FILE.csv --response COLUMN]
//! ```

#[path = "support/chains.rs"]
mod chains;
mod regression;

use anyhow::{Result, bail, ensure};
use clap::Parser;
use regression::{Args, Chains, Data};

const MODEL: &str = "
// z is the response where that is seen, and N(xᵀβ, σ²) below 0 where it is censored.
// A draw that fails is NaN, which reaches the trace and is reported from there.
@compute @workgroup_size(LANES)
fn draw_latent(@builtin(global_invocation_id) at: vec3u) {
    if at.x >= ROWS {
        return;
    }
    let i = at.y * ROWS + at.x;
    let mean = linear_predictor(at.y, at.x);
    var z = response[at.x];
    if z == 0.0 {
        var generator = generator_for(LATENT_STEP, i);
        z = tn_truncated_normal(&generator, mean, state.chains[at.y].sigma, -TN_UNBOUNDED, 0.0);
    }
    latent[i] = z;
    work[i] = (z - mean) * (z - mean);
}

// 1/σ² ~ Gamma(rows / 2), with scale 2 over the sum of squared residuals.
@compute @workgroup_size(LANES)
fn draw_sigma(@builtin(workgroup_id) at: vec3u, @builtin(local_invocation_index) lane: u32) {
    var part = 0.0;
    for (var row = lane; row < ROWS; row += LANES) {
        part += work[at.y * ROWS + row];
    }
    let squares = workgroup_sum(lane, part);
    if lane == 0u {
        var generator = generator_for(SIGMA_STEP, at.y);
        state.chains[at.y].sigma = inverseSqrt(tn_gamma(&generator, 0.5 * f32(ROWS), 2.0 / squares));
    }
}";

/// The sd of the noise in simulated data.
const SIGMA: f64 = 250.0;

fn main() -> Result<()> {
    let args = Args::parse();
    let data = Data::load(&args, SIGMA, |latent| latent.max(0.0))?;
    if let Some(row) = data.response.iter().position(|&y| y < 0.0) {
        bail!("the response must be 0 or more, and is {} in row {}", data.response[row], row + 1);
    }
    let seen = data.response.iter().filter(|&&y| y > 0.0).count();
    ensure!(
        seen > data.names.len(),
        "only {seen} responses are above 0, too few for {} coefficients",
        data.names.len()
    );

    // The chains work in a unit that suits an f32, whatever the response's own.
    let unit = data.response.iter().sum::<f64>() / seen as f64;
    let response: Vec<_> = data.response.iter().map(|y| (y / unit) as f32).collect();
    let chains = Chains::new(&args, &data, &response, MODEL)?;

    let draw_latent =
        chains.shader.kernel("draw_latent", [chains.rows.div_ceil(chains::LANES), chains.count]);
    let draw_sigma = chains.shader.kernel("draw_sigma", [1, chains.count]);
    chains.run(|pass| {
        draw_latent(pass);
        draw_sigma(pass);
    })?;

    let names = [data.names, vec!["sigma".into()]].concat();
    let truth = data.truth.map(|beta| [beta, vec![SIGMA]].concat());
    chains.report(&names, unit, truth.as_deref())
}
