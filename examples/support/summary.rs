//! The posterior of each term, with the usual checks on its chains.

use anyhow::Result;
use truncnorm_gpu::validation::autocovariance;

struct Summary {
    mean: f64,
    sd: f64,
    /// Gelman and Rubin's ratio of the total spread to that within chains, each split in two.
    r_hat: f64,
    /// The effective sample size, by Geyer's initial positive sequence.
    ess: f64,
}

fn average(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let len = values.len() as f64;
    values.sum::<f64>() / len
}

fn summarise(chains: &[Vec<f64>]) -> Summary {
    let halves: Vec<_> =
        chains.iter().flat_map(|chain| chain.chunks_exact(chain.len() / 2)).collect();
    let (count, len) = (halves.len() as f64, halves[0].len());
    let means: Vec<_> = halves.iter().map(|half| average(half.iter().copied())).collect();
    let covariance = |lag| average(halves.iter().map(|half| autocovariance(half, lag)));
    let between = autocovariance(&means, 0) * count / (count - 1.0);
    let (within, total) = (covariance(0) * len as f64 / (len - 1) as f64, covariance(0) + between);

    let correlation = |lag| 1.0 - (within - covariance(lag)) / total;
    let pairs = (0..len.min(4000) / 2).map(|k| correlation(2 * k) + correlation(2 * k + 1));
    let time = 2.0 * pairs.take_while(|&pair| pair > 0.0).sum::<f64>() - 1.0;
    Summary {
        mean: average(means.into_iter()),
        sd: total.sqrt(),
        r_hat: (total / within).sqrt(),
        ess: count * len as f64 / time.max(1.0),
    }
}

/// Writes CSV to standard output, and the comparison with the truth to standard error.
pub fn print(names: &[String], draws: &[Vec<Vec<f64>>], truth: Option<&[f64]>) -> Result<()> {
    let summaries: Vec<_> = draws.iter().map(|chains| summarise(chains)).collect();
    let mut table = csv::Writer::from_writer(std::io::stdout());
    table.write_record(["term", "mean", "sd", "r_hat", "ess"])?;
    for (name, Summary { mean, sd, r_hat, ess }) in names.iter().zip(&summaries) {
        table.write_record([
            name,
            &format!("{mean:.6e}"),
            &format!("{sd:.4e}"),
            &format!("{r_hat:.4}"),
            &format!("{ess:.0}"),
        ])?;
    }
    table.flush()?;

    if let Some(truth) = truth {
        eprintln!("\n{:<8}{:>12}{:>12}{:>14}", "term", "truth", "estimate", "error in sds");
        for ((name, Summary { mean, sd, .. }), truth) in names.iter().zip(&summaries).zip(truth) {
            eprintln!("{name:<8}{truth:>12.3e}{mean:>12.3e}{:>14.2}", (mean - truth) / sd);
        }
    }
    if summaries.iter().any(|summary| summary.r_hat > 1.05) {
        eprintln!(
            "warning: the chains disagree. Run more sweeps, or see if a predictor separates the responses."
        );
    }
    Ok(())
}
