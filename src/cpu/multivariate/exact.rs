//! Exact multivariate draws on the CPU, with one proposal in each SIMD lane. `kernels/exact.wgsl`
//! is its twin.

use std::ops::Range;

use fearless_simd::Level;

use crate::MultivariateTruncatedNormal;
use crate::constants::ATTEMPT_CAP;
use crate::cpu::scattered::{Names, Scattered, scattered};
use crate::multivariate::factor::Factor;
use crate::multivariate::parameters::Row;
use crate::multivariate::saddle_point;
use crate::multivariate::schedule::{FIRST_TAG, HEIGHT_TAG, Schedule, Verdict};
use crate::multivariate::tilting::{Axis, Tilting, shortfall};
use crate::narrowing::rounded_inside;
use crate::simd::columns::{Columns, runs, slots_for};
use crate::simd::{Doubles, Real, dispatch};
use crate::twin::shape::shape;
use crate::{Options, Result, threads};

/// A log weight may pass its bound by this much through rounding.
const ROUNDING: f64 = 1e-6;

/// Fills `out` with exact draws. Draw `i` is from the law's row `i`, modulo the number of rows.
/// Without `is_tested`, every proposal is kept, which is a fault for the tests to catch.
pub(crate) fn fill<T: Real + Default>(
    law: &MultivariateTruncatedNormal,
    options: Options,
    is_tested: bool,
    out: &mut [T],
) -> Result<()> {
    let (d, rows, kept) = (law.dimension(), law.rows(), law.rows_kept());
    if rows <= kept || out.len() == rows * d {
        return fill_in_order(&law.for_job((out.len() / d) as u64), options, is_tested, out);
    }
    // Each run of rows gets all of its draws while its tiltings are cached.
    for first in (0..rows).step_by(kept) {
        let run = law.window(first, kept.min(rows - first));
        for start in (first..out.len() / d).step_by(rows) {
            let out = &mut out[start * d..][..run.rows() * d];
            fill_in_order(&run, options.after(start), is_tested, out)?;
        }
    }
    Ok(())
}

/// Fills `out` from first to last, sharing the draws among the threads.
fn fill_in_order<T: Real + Default>(
    law: &MultivariateTruncatedNormal,
    options: Options,
    is_tested: bool,
    out: &mut [T],
) -> Result<()> {
    let (d, len) = (law.dimension(), out.len() / law.dimension());
    let slots = slots_for(2 * d);
    // Long tasks keep the slots full. Short ones share out a few slow draws.
    let share = if len > 32 { len.div_ceil(2 * threads::count()) } else { len };
    let task = d * share.next_multiple_of(32).clamp(32, 32 * slots).min(law.longest_task());
    if len > 0 && law.keeps_tiltings() && (len > law.rows() || len <= law.rows_kept()) {
        // Threads that all want the same few tiltings would each make them.
        law.tiltings(0..len.min(law.rows_kept()))?.to_draw(0)?;
    }
    threads::for_each_chunk(
        out,
        |_| task,
        || Proposer::new(d, slots, len),
        |proposer, start, out| {
            let (first, options) = (start / d, options.after(start / d));
            let row_at = |position: usize| law.row(first + position);
            let held = law.tiltings(first..first + out.len() / d)?;
            let tiltings =
                (0..out.len() / d).map(|i| held.to_draw(i)).collect::<Result<Vec<_>>>()?;
            let mut schedule = Schedule::new(tiltings.len(), 1);
            while let jobs @ [_, ..] = &schedule.next(slots)[..] {
                proposer.names.set(
                    jobs.iter().map(|job| {
                        (options.offset + job.position as u64, job.attempt * ATTEMPT_CAP)
                    }),
                );
                proposer.propose(
                    &Vec::from_iter(jobs.iter().map(|job| tiltings[job.position])),
                    options,
                )?;
                let verdict =
                    |slot| if is_tested { proposer.verdict(slot) } else { Verdict::Accepted };
                schedule.record(jobs, row_at, verdict, |slot, position| {
                    proposer.write(
                        slot,
                        &row_at(position),
                        tiltings[position],
                        &mut out[position * d..][..d],
                    );
                })?;
            }
            Ok(())
        },
    )
}

/// One thread's buffers, with one attempt in each slot.
struct Proposer<T> {
    level: Level,
    sampler: Box<dyn Scattered<T>>,
    names: Names,
    /// Each coordinate measured from its anchor, and each standard normal z measured from the
    /// tilting's.
    draws: Columns<T>,
    normals: Columns<f64>,
    /// For the coordinate at hand: the fields of its axes, what the earlier ones add to it, and the
    /// law that it is drawn from.
    axes: Columns<f64>,
    carried: Vec<f64>,
    law: Columns<T>,
    /// How far each proposal's log weight is below its bound.
    shortfalls: Vec<f64>,
    /// Standard exponentials: a proposal is accepted if its shortfall is less.
    allowances: Vec<T>,
}

impl<T: Real + Default> Proposer<T> {
    /// A proposer for a call that draws this many `vectors`.
    fn new(d: usize, slots: usize, vectors: usize) -> Self {
        let (level, mut law) = (Level::new(), Columns::new(4, slots));
        law[1].fill(T::nearest(1.0));
        Proposer {
            level,
            sampler: scattered(vectors.min(slots)),
            names: Names::default(),
            draws: Columns::new(d, slots),
            normals: Columns::new(d, slots),
            axes: Columns::new(7, slots),
            carried: vec![0.0; slots],
            law,
            shortfalls: vec![0.0; slots],
            allowances: Vec::new(),
        }
    }

    /// Makes one proposal from each of `tiltings`, a coordinate at a time.
    fn propose(&mut self, tiltings: &[&Tilting], options: Options) -> Result<()> {
        let (len, d) = (tiltings.len(), tiltings[0].axes.len());
        let (factors, tilting_runs) =
            (runs(tiltings.iter().map(|tilting| &*tilting.factor)), runs(tiltings.iter().copied()));
        self.shortfalls.fill(0.0);
        for k in 0..d {
            for (slots, factor) in &factors {
                self.normals.combine(self.level, factor.row(k), slots.clone(), &mut self.carried);
            }
            self.gather(&tilting_runs, k);
            self.weigh(len);
            let (law, draws) =
                ([0, 1, 2, 3].map(|part| &self.law[part]), &mut self.draws[k][..len]);
            self.sampler.truncated_normals(
                &self.names,
                options.tagged(FIRST_TAG + k as u32),
                law,
                draws,
            )?;
            let terms = draws.iter().zip(&self.axes[3]).zip(&self.carried);
            for (normal, ((&draw, mean), carried)) in self.normals[k].iter_mut().zip(terms) {
                *normal = Into::<f64>::into(draw) - mean - carried;
            }
        }
        self.sampler.exponentials(&self.names, options.tagged(HEIGHT_TAG), &mut self.allowances);
        // With constraints, x takes the place of their values.
        self.map_back(tiltings, &factors);
        Ok(())
    }

    /// Copies the fields of axis `k` of each slot's tilting into `axes`.
    fn gather(&mut self, tiltings: &[(Range<usize>, &Tilting)], k: usize) {
        // Columns of one length let one check of a slot serve them all.
        let len = self.carried.len();
        let mut columns = self.axes.split::<7>().map(|column| &mut column[..len]);
        for (slots, tilting) in tiltings {
            let fields: &[f64; 8] = bytemuck::cast_ref::<Axis, _>(&tilting.axes[k]);
            if slots.len() == 1 {
                columns.iter_mut().zip(fields).for_each(|(column, &it)| column[slots.start] = it);
            } else {
                columns
                    .iter_mut()
                    .zip(fields)
                    .for_each(|(column, &it)| column[slots.clone()].fill(it));
            }
        }
    }

    /// Adds the coordinate's shortfall, and sets its law.
    fn weigh(&mut self, len: usize) {
        let Proposer { level, axes, carried, shortfalls, law, .. } = self;
        dispatch!(level, isa => {
            for v in 0..len.div_ceil(8) {
                let mut fields = [Doubles::splat(isa, 0.0); 7];
                for (part, lanes) in fields.iter_mut().enumerate() {
                    *lanes = Doubles::load(isa, &axes[part], v);
                }
                let [location, lower, upper, _, offset, ln_total, residual] = fields;
                let shift = Doubles::load(isa, carried, v) + residual;
                let parameters = [location + shift, shift.constant(1.0), lower, upper];
                let known = [location, location.max(lower).min(upper), offset, ln_total];
                let shape = shape(parameters);
                let shortfall = shortfall(known, shift, [shape.mode, saddle_point::ln_total(&shape)]);
                (Doubles::load(isa, shortfalls, v) + shortfall).store(shortfalls, v);
                for part in [0, 2, 3] {
                    for (lane, value) in law[part][8 * v..][..8].iter_mut().enumerate() {
                        *value = T::nearest(parameters[part].0[lane]);
                    }
                }
            }
        });
    }

    /// With constraints, replaces the draws by the vector x that they stand for.
    fn map_back(&mut self, tiltings: &[&Tilting], factors: &[(Range<usize>, &Factor)]) {
        for (slots, factor) in factors {
            let Some(map) = &factor.map else { return };
            for (i, weights) in map.as_slice().chunks(map.nrows()).enumerate() {
                self.normals.combine(self.level, weights, slots.clone(), &mut self.carried);
                for slot in slots.clone() {
                    self.draws[i][slot] = T::nearest(tiltings[slot].centre[i] + self.carried[slot]);
                }
            }
        }
    }

    fn verdict(&self, slot: usize) -> Verdict {
        match self.shortfalls[slot] {
            shortfall if shortfall.is_nan() || shortfall < -ROUNDING => Verdict::Broken,
            shortfall if shortfall < self.allowances[slot].into() => Verdict::Accepted,
            _ => Verdict::Rejected,
        }
    }

    /// Writes the slot's proposal to `x`, on the data's scale and in the caller's order.
    fn write(&self, slot: usize, row: &Row, tilting: &Tilting, x: &mut [T]) {
        if row.constraints.is_some() {
            return x.iter_mut().enumerate().for_each(|(i, x)| *x = self.draws[i][slot]);
        }
        let Factor { order, scales, .. } = &*tilting.factor;
        for (k, ((&i, scale), axis)) in order.iter().zip(scales).zip(&tilting.axes).enumerate() {
            let value = axis.anchor + scale * Into::<f64>::into(self.draws[k][slot]);
            x[i] = rounded_inside(value, row.lower[i], row.upper[i]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wrong_slope_shows_as_a_weight_above_the_bound() {
        let builder = MultivariateTruncatedNormal::builder(2).covariance(&[1.0, 0.9, 0.9, 1.0]);
        let law = builder.lower(0.0).build().unwrap();
        let (row, factor) =
            (law.row(0), law.tiltings(0..1).unwrap().get(0).unwrap().factor.clone());
        for error in [0.0, 0.3] {
            let mut tilting =
                crate::multivariate::tilting::tiltings(&[(row, &factor)]).remove(0).unwrap();
            tilting.axes[1].offset += error;
            let (mut proposer, mut schedule) =
                (Proposer::<f64>::new(2, 64, 64), Schedule::new(64, 1));
            proposer.names.set((0..64).map(|index| (index, 0)));
            proposer.propose(&[&tilting; 64], Options::new(1)).unwrap();
            let jobs = schedule.next(64);
            let result = schedule.record(&jobs, |_| row, |slot| proposer.verdict(slot), |_, _| ());
            assert_eq!(
                result.is_err_and(|e| e.to_string().contains("above its bound")),
                error > 0.0
            );
        }
    }
}
