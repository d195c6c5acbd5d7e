//! Whether `f32` is fine enough for a multivariate distribution. The answer depends on the
//! distribution alone, and never on the caller's seed, starts or number of draws.

use crate::narrowing::vectors::check_at;
use crate::{MultivariateTruncatedNormal, Options, Result, cpu, threads};

/// A row that the quick test does not clear is tried at this many probes, which are its draws in
/// `f64` from a fixed seed.
const PROBES: usize = 16;
/// A row that has no exact draws is probed by chains of this many sweeps.
const SWEEPS: u32 = 32;

/// Fails if `f32` is too coarse for a row of `law` at more than three quarters of its probes.
/// `vectors` start with a point of each row's region, which clears most rows with no probe.
pub(super) fn check_steps_of_f32(law: &MultivariateTruncatedNormal, vectors: &[f32]) -> Result<()> {
    let (d, doubtful) = (law.dimension(), law.doubtful_in_f32(vectors)?);
    let law = law.keeping_tiltings(true);
    for rows in doubtful.chunks(law.rows_kept()) {
        // The tiltings are made together, and kept for the probes of each row.
        law.select(rows)?.tiltings(0..rows.len())?;
        threads::for_each_chunk(
            &mut rows.to_vec(),
            |_| 8,
            || vec![0.0; PROBES * d],
            |probes, _, rows| rows.iter().try_for_each(|&i| probe(&law.select(&[i])?, probes)),
        )?;
    }
    Ok(())
}

/// Draws the probes of a law with one row, and fails if `f32` is too coarse at too many.
fn probe(law: &MultivariateTruncatedNormal, probes: &mut [f64]) -> Result<()> {
    let options = Options::new(0);
    let drawn = cpu::multivariate::run(law, None, options, probes).or_else(|_| {
        law.start(probes)?;
        cpu::multivariate::run(law, Some(SWEEPS), options, probes)
    });
    // A region in which no point can be found gives no grounds to refuse the caller's own start.
    if drawn.is_ok() {
        let check = |x| check_at(&law.row(0), law.constraint_sds(0), x).err();
        let mut faults = Vec::from_iter(probes.chunks(law.dimension()).filter_map(check));
        if 4 * faults.len() > 3 * PROBES {
            return Err(faults.swap_remove(0));
        }
    }
    law.note_that_f32_fits(0);
    Ok(())
}
