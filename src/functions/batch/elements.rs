//! Evaluating a distribution function over a batch: sharing the elements among threads, moving them
//! to and from tiles, and giving the scalar code those that the SIMD code cannot do.

use fearless_simd::Level;

use super::definitions::Function;
use super::tiles::{Inputs, LANES, Results, Task, run};
use crate::functions::scalar::Prepared;
use crate::law::batch::{Batch, Column};
use crate::{Float, Method, Result, TruncatedNormal, threads};

/// Elements in one thread's task.
const TASK: usize = 1 << 14;

/// The elements of a batch from number `first` on, and the place for their results.
struct Elements<'a, T, F, const N: usize> {
    function: F,
    batch: &'a Batch<'a, T>,
    points: Column<'a, T>,
    first: usize,
    out: &'a mut [[T; N]],
    scalars: &'a mut Scalars,
}

impl<T: Float, F: Function<N>, const N: usize> Task<N> for Elements<'_, T, F, N> {
    fn len(&self) -> usize {
        self.out.len()
    }

    fn load(&self, start: usize, inputs: &mut [Inputs]) {
        let [mean, sd, lower, upper] = &self.batch.columns;
        for (k, column) in [mean, sd, lower, upper, &self.points].into_iter().enumerate() {
            load_column(column, self.first + start, start == 0, k, inputs);
        }
    }

    fn store(&mut self, start: usize, results: &[Results<N>]) -> Result<()> {
        let rounded = |results: &Results<N>| -> [[T; N]; LANES] {
            std::array::from_fn(|lane| std::array::from_fn(|k| T::nearest(results.values[k][lane])))
        };
        let (whole, rest) = self.out[start..].as_chunks_mut();
        for (out, results) in whole.iter_mut().zip(results) {
            *out = rounded(results);
        }
        if let Some(results) = results.get(whole.len()) {
            rest.copy_from_slice(&rounded(results)[..rest.len()]);
        }
        for (v, results) in results.iter().enumerate().filter(|(_, it)| it.left != 0) {
            self.redo(start + v * LANES, results.left)?;
        }
        Ok(())
    }
}

impl<T: Float, F: Function<N>, const N: usize> Elements<'_, T, F, N> {
    /// Evaluates these `lanes` of the vector at `start` again, with the scalar code.
    #[cold]
    fn redo(&mut self, start: usize, lanes: u64) -> Result<()> {
        for i in (start..self.out.len()).take(LANES).filter(|i| lanes >> (i - start) & 1 == 1) {
            let law = self.scalars.law(self.batch, self.first + i)?;
            let point = self.points.get(self.first + i).into();
            let lane = self.out[i].map(Into::into);
            self.out[i] = self.function.scalar(law, point, lane).map(T::nearest);
        }
        Ok(())
    }
}

/// Fills part `k` of the `inputs` from the elements of `column` that start at `first`.
#[inline(always)]
fn load_column<T: Float>(
    column: &Column<T>,
    first: usize,
    is_new: bool,
    k: usize,
    inputs: &mut [Inputs],
) {
    match *column {
        Column::Single(value) if is_new => {
            inputs.iter_mut().for_each(|it| it[k].fill(value.into()))
        }
        Column::Single(_) => (),
        Column::Slice(values) => {
            let (whole, rest) = values[first..].as_chunks::<LANES>();
            for (inputs, values) in inputs.iter_mut().zip(whole) {
                inputs[k] = values.map(Into::into);
            }
            if let Some(inputs) = inputs.get_mut(whole.len()) {
                // Copies of the last value fill up a short vector.
                inputs[k] = std::array::from_fn(|lane| rest[lane.min(rest.len() - 1)].into());
            }
        }
    }
}

/// Sets each element of `out` to the function's results for its law and point.
pub(super) fn evaluate<T: Float, F: Function<N>, const N: usize>(
    level: Level,
    function: F,
    batch: &Batch<T>,
    points: Column<T>,
    out: &mut [[T; N]],
) -> Result<()> {
    threads::for_each_chunk(
        out,
        |_| TASK,
        Scalars::default,
        |scalars, first, out| {
            let task = &mut Elements { function, batch, points, first, out, scalars };
            run::<F, N>(level, batch.slices() == 0, task)
        },
    )
}

/// Sets each element of `out` to the result of a function that has only its scalar form.
pub(super) fn evaluate_singly<T: Float>(
    function: impl Fn(&Prepared) -> f64 + Sync,
    batch: &Batch<T>,
    out: &mut [T],
) -> Result<()> {
    if batch.slices() == 0 && !out.is_empty() {
        out.fill(T::nearest(function(Scalars::default().law(batch, 0)?)));
        return Ok(());
    }
    evaluate_each(|[law], _| [function(&law)], [*batch], out.as_chunks_mut().0)
}

/// Sets each `N` values of `out` to the results of a scalar `function`. It is given the element's
/// law in each of the `batches`, and its index.
pub(super) fn evaluate_each<T: Float, const K: usize, const N: usize>(
    function: impl Fn([Prepared; K], usize) -> [f64; N] + Sync,
    batches: [Batch<T>; K],
    out: &mut [[T; N]],
) -> Result<()> {
    let new_worker = || [(); K].map(|()| Scalars::default());
    threads::for_each_chunk(
        out,
        |_| 256,
        new_worker,
        |scalars, start, out| {
            for (i, slot) in (start..).zip(out) {
                let mut laws = [*scalars[0].law(&batches[0], i)?; K];
                for k in 1..K {
                    laws[k] = *scalars[k].law(&batches[k], i)?;
                }
                *slot = function(laws, i).map(T::nearest);
            }
            Ok(())
        },
    )
}

/// The last law that the scalar code was set up for.
#[derive(Default)]
struct Scalars(Option<Prepared>);

impl Scalars {
    fn law<T: Float>(&mut self, batch: &Batch<T>, i: usize) -> Result<&Prepared> {
        let row = batch.checked_row(Method::Auto, i)?;
        self.0.take_if(|known| known.law.parameters() != row);
        Ok(self.0.get_or_insert_with(|| Prepared::new(&TruncatedNormal::of_row(row))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Law;
    use crate::functions::batch::definitions::{DrawGradient, LnCdf, Quantile};
    use crate::unstable::Workload;

    fn assert_paths_agree<F: Function<N>, const N: usize>(
        function: F,
        point: impl Fn([f64; 4]) -> f64,
    ) {
        const LEN: usize = 10_001;
        let columns = Workload::Interval.columns::<f64>(LEN);
        let points: Vec<_> = (0..LEN).map(|i| point(columns.row(i))).collect();
        let on = |level| {
            let (batch, mut out) = (Batch::new(columns.law(), LEN).unwrap(), vec![[0.0; N]; LEN]);
            evaluate(level, function, &batch, Column::Slice(&points), &mut out).unwrap();
            out
        };
        let portable = on(Level::fallback());
        assert!(crate::simd::levels().into_iter().all(|level| on(level) == portable));
    }

    #[test]
    fn a_result_does_not_depend_on_the_length_of_its_batch() {
        const LEN: usize = 20 * LANES + 3;
        let mut rows = Workload::Interval.columns::<f32>(LEN);
        // Some elements are left to the scalar code.
        (0..LEN).step_by(7).for_each(|i| rows.0[3][i] = rows.0[2][i]);
        let points = Vec::from_iter((0..LEN).map(|i| i as f32 / LEN as f32));
        for law in [rows.law(), Law::truncated_normal(0.5, 2.0, -1.0, 3.0)] {
            let (batch, points) = (Batch::new(law, LEN).unwrap(), Column::Slice(&points));
            let from = |start: usize| {
                let (batch, mut out) = (batch.slice(start..LEN), vec![[0.0]; LEN - start]);
                evaluate(Level::new(), Quantile, &batch, points.slice(start..LEN), &mut out)
                    .unwrap();
                out
            };
            let whole = from(0);
            (1..=LEN).for_each(|start| assert_eq!(from(start), whole[start..], "from {start}"));
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        assert_paths_agree(Quantile, |row| row[2].abs().fract());
        assert_paths_agree(LnCdf, |row| 0.9 * row[2] + 0.1 * row[3]);
        assert_paths_agree(DrawGradient, |row| 0.3 * row[2] + 0.7 * row[3]);
    }
}
