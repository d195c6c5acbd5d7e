//! Gibbs sweeps on the CPU, with one chain in each SIMD lane. `kernels/gibbs_*.wgsl` are its twins.
//!
//! A chain's whole state between sweeps is its current x, so sweeps can be split among calls.

use std::ops::Range;

use fearless_simd::Level;

use crate::MultivariateTruncatedNormal;
use crate::cpu::scattered::{Names, Scattered, scattered};
use crate::multivariate::directions::column;
use crate::multivariate::parameters::Row;
use crate::multivariate::schedule::FIRST_TAG;
use crate::narrowing::inner_bounds;
use crate::simd::Real;
use crate::simd::columns::{Columns, runs, slots_for};
use crate::{Options, Result, threads};

/// The most values that are copied at one time to sort their chains.
const SORTED_VALUES: usize = 1 << 21;

/// Moves chain `i` of `chains` under the law's row `i`, modulo the number of rows.
pub(crate) fn sweep<T: Real + Default>(
    law: &MultivariateTruncatedNormal,
    sweeps: u32,
    options: Options,
    chains: &mut [T],
) -> Result<()> {
    if law.has_one_pattern() {
        return sweep_in_order(law, sweeps, options, &|i| i, chains);
    }
    // Lanes are filled only by neighbours with one pattern, so those are brought together.
    let (d, longest) = (law.dimension(), SORTED_VALUES / law.dimension());
    for (first, chains) in (0..).step_by(longest).zip(chains.chunks_mut(longest * d)) {
        let mut order = Vec::from_iter((0..chains.len() / d).map(|i| (law.pattern(first + i), i)));
        order.sort_unstable();
        let mut sorted = Vec::with_capacity(chains.len());
        order.iter().for_each(|(_, i)| sorted.extend_from_slice(&chains[i * d..][..d]));
        sweep_in_order(law, sweeps, options, &|k| first + order[k].1, &mut sorted)?;
        for ((_, i), x) in order.iter().zip(sorted.chunks(d)) {
            chains[i * d..][..d].copy_from_slice(x);
        }
    }
    Ok(())
}

/// Sweeps `chains`, whose k-th is the one at `position(k)` in the call.
fn sweep_in_order<T: Real + Default>(
    law: &MultivariateTruncatedNormal,
    sweeps: u32,
    options: Options,
    position: &(dyn Fn(usize) -> usize + Sync),
    chains: &mut [T],
) -> Result<()> {
    let (d, m) = (law.dimension(), law.constraints());
    let (len, most) = (chains.len() / d, slots_for(3 * d + 2 * m));
    let slots =
        if len > 32 { len.div_ceil(threads::count()).next_multiple_of(32).min(most) } else { 32 };
    threads::for_each_chunk(
        chains,
        |_| d * slots,
        || Block::new(d, slots),
        |block, start, chains| {
            let positions = Vec::from_iter((start / d..(start + chains.len()) / d).map(position));
            let rows = Vec::from_iter(positions.iter().map(|&i| law.row(i)));
            let streams = (0..sweeps).map(|k| options.stream(options.stream + k));
            block.names.set(positions.iter().map(|&i| (options.offset + i as u64, 0)));
            for (slot, (x, row)) in chains.chunks(d).zip(&rows).enumerate() {
                for (k, (&x, &mean)) in x.iter().zip(row.mean).enumerate() {
                    (block.points[k][slot], block.means[k][slot]) = (x, mean);
                }
            }
            if law.is_box() {
                block.in_box(&rows, streams)?;
            } else {
                block.along_lines(law, &positions, &rows, streams)?;
            }
            for (slot, x) in chains.chunks_mut(d).enumerate() {
                x.iter_mut().enumerate().for_each(|(k, x)| *x = block.points[k][slot]);
            }
            Ok(())
        },
    )
}

/// One thread's buffers, with one chain in each slot.
struct Block<T> {
    level: Level,
    sampler: Box<dyn Scattered<T>>,
    names: Names,
    points: Columns<T>,
    means: Columns<f64>,
    deviations: Columns<f64>,
    /// Each coordinate's conditional sd, lower and upper, in a box.
    laws: [Columns<T>; 3],
    sums: Vec<f64>,
    locations: Vec<T>,
}

fn wide<T: Real>(x: T) -> f64 {
    x.into()
}

impl<T: Real + Default> Block<T> {
    fn new(d: usize, slots: usize) -> Self {
        Block {
            level: Level::new(),
            sampler: scattered(slots),
            names: Names::default(),
            points: Columns::new(d, slots),
            means: Columns::new(d, slots),
            deviations: Columns::new(d, slots),
            laws: [(); 3].map(|()| Columns::new(d, slots)),
            sums: vec![0.0; slots],
            locations: vec![T::default(); slots],
        }
    }

    /// Sets coordinate `k` of `deviations` to x minus the mean.
    fn find_deviations(&mut self, k: usize) {
        for ((deviation, &x), mean) in
            self.deviations[k].iter_mut().zip(&self.points[k]).zip(&self.means[k])
        {
            *deviation = wide(x) - mean;
        }
    }

    /// Makes one sweep for each of `streams`, drawing each coordinate given the others.
    fn in_box(&mut self, rows: &[Row], streams: impl Iterator<Item = Options>) -> Result<()> {
        let (d, conditionals) =
            (rows[0].mean.len(), runs(rows.iter().map(|row| row.geometry.conditionals())));
        for (slot, row) in rows.iter().enumerate() {
            for (k, &sd) in row.geometry.conditionals().sds.iter().enumerate() {
                let [lower, upper] = inner_bounds(row.lower[k], row.upper[k]);
                self.laws
                    .iter_mut()
                    .zip([T::nearest(sd), lower, upper])
                    .for_each(|(part, value)| part[k][slot] = value);
            }
        }
        (0..d).for_each(|k| self.find_deviations(k));
        for options in streams {
            for k in 0..d {
                for (slots, shared) in &conditionals {
                    self.deviations.combine(
                        self.level,
                        column(&shared.weights, k),
                        slots.clone(),
                        &mut self.sums,
                    );
                }
                for ((location, mean), sum) in
                    self.locations.iter_mut().zip(&self.means[k]).zip(&self.sums)
                {
                    *location = T::nearest(mean + sum);
                }
                let law =
                    [&self.locations[..], &self.laws[0][k], &self.laws[1][k], &self.laws[2][k]];
                let options = options.tagged(FIRST_TAG + k as u32);
                self.sampler.truncated_normals(
                    &self.names,
                    options,
                    law,
                    &mut self.points[k][..rows.len()],
                )?;
                self.find_deviations(k);
            }
        }
        Ok(())
    }

    /// Makes one sweep for each of `streams` under linear constraints, stepping along each of the
    /// pattern's directions in turn.
    fn along_lines(
        &mut self,
        law: &MultivariateTruncatedNormal,
        positions: &[usize],
        rows: &[Row],
        streams: impl Iterator<Item = Options>,
    ) -> Result<()> {
        let (len, d, m, slots) = (rows.len(), law.dimension(), law.constraints(), self.sums.len());
        let mut directions = Vec::new();
        for run in positions.chunk_by(|&i, &j| law.pattern(i) == law.pattern(j)) {
            let start = directions.last().map_or(0, |(slots, _): &(Range<usize>, _)| slots.end);
            directions.push((start..start + run.len(), law.directions(run[0])));
        }
        let Some(constraints) = rows[0].constraints else { return Ok(()) };
        // x, and how far each constraint may fall and rise.
        let (mut points, mut falls, mut rises) =
            (Columns::<f64>::new(d, slots), Columns::new(m, slots), Columns::new(m, slots));
        let ([mut least, mut most], mut steps) =
            ([(); 2].map(|()| vec![0.0; len]), vec![T::default(); len]);
        self.laws[0][0].fill(T::nearest(1.0));

        for options in streams {
            for k in 0..d {
                self.find_deviations(k);
                points[k].iter_mut().zip(&self.points[k]).for_each(|(wider, &x)| *wider = wide(x));
            }
            for i in 0..m {
                points.combine(self.level, column(constraints, i), 0..len, &mut self.sums);
                for (slot, (row, value)) in rows.iter().zip(&self.sums).enumerate() {
                    (falls[i][slot], rises[i][slot]) = (row.lower[i] - value, row.upper[i] - value);
                }
            }
            for k in 0..d {
                least.fill(f64::NEG_INFINITY);
                most.fill(f64::INFINITY);
                for (slots, lines) in &directions {
                    self.deviations.combine(
                        self.level,
                        column(&lines.positions, k),
                        slots.clone(),
                        &mut self.sums,
                    );
                    for (i, &effect) in column(&lines.effects, k)
                        .iter()
                        .enumerate()
                        .filter(|(_, effect)| **effect != 0.0)
                    {
                        let [back, ahead] = if effect > 0.0 {
                            [&falls[i], &rises[i]]
                        } else {
                            [&rises[i], &falls[i]]
                        };
                        update(&mut least, back, slots, |least, room| {
                            least.max(room * effect.recip())
                        });
                        update(&mut most, ahead, slots, |most, room| {
                            most.min(room * effect.recip())
                        });
                    }
                }
                // Rounding may have left x just outside the region, but it can always stay where it
                // is.
                for slot in 0..len {
                    self.locations[slot] = T::nearest(-self.sums[slot]);
                    self.laws[1][0][slot] = T::nearest(least[slot].min(0.0));
                    self.laws[2][0][slot] = T::nearest(most[slot].max(0.0));
                }
                let law =
                    [&self.locations[..], &self.laws[0][0], &self.laws[1][0], &self.laws[2][0]];
                self.sampler.truncated_normals(
                    &self.names,
                    options.tagged(FIRST_TAG + k as u32),
                    law,
                    &mut steps,
                )?;
                for (slots, lines) in &directions {
                    for (i, &effect) in column(&lines.effects, k)
                        .iter()
                        .enumerate()
                        .filter(|(_, effect)| **effect != 0.0)
                    {
                        update(&mut falls[i], &steps, slots, |room, step| {
                            room - effect * wide(step)
                        });
                        update(&mut rises[i], &steps, slots, |room, step| {
                            room - effect * wide(step)
                        });
                    }
                    for (j, &share) in column(&lines.moves, k).iter().enumerate() {
                        update(&mut points[j], &steps, slots, |x, step| x + share * wide(step));
                    }
                }
            }
            for k in 0..d {
                self.points[k]
                    .iter_mut()
                    .zip(&points[k])
                    .for_each(|(x, &wider)| *x = T::nearest(wider));
            }
        }
        Ok(())
    }
}

/// Replaces each of `values` in `slots` by `next` of it and its counterpart in `others`.
#[inline(always)]
fn update<T: Copy>(
    values: &mut [f64],
    others: &[T],
    slots: &Range<usize>,
    next: impl Fn(f64, T) -> f64,
) {
    for (value, &other) in values[slots.clone()].iter_mut().zip(&others[slots.clone()]) {
        *value = next(*value, other);
    }
}
