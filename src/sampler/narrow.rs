//! Drawing in `f32` from parameters that are given in either precision.

use std::ops::Range;
use std::sync::Mutex;

use super::Sampler;
use crate::batch::{Batch, Column};
use crate::law::Family;
use crate::threads::{self, lock};
use crate::{Backend, Error, Law, Options, Param, Result, cpu, narrowing};

/// Elements that are rounded for one call to a GPU: enough to keep several chunks in flight.
const GPU_PIECE: usize = 1 << 22;

/// A parameter of [`Sampler::fill_narrowed`], in the precision that you have it in.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum AnyParam<'a> {
    /// It is used as it is.
    F32(Param<'a, f32>),
    /// It is rounded to nearest.
    F64(Param<'a, f64>),
}

/// The result of [`Sampler::fill_narrowed`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Narrowed {
    /// The backend that ran, which is never [`Backend::Auto`].
    pub backend: Backend,
    /// An [`Error::NeedsF64`] for the first element whose law `f32` shows too coarsely: with fewer
    /// than 100 of its steps to the law's spread, or with mass beyond its greatest value.
    pub warning: Option<Error>,
}

#[derive(Clone, Copy)]
enum Given<'a> {
    F32(Column<'a, f32>),
    F64(Column<'a, f64>),
}

impl Sampler {
    /// [`fill`](Self::fill) in `f32`, for a truncated normal whose mean, sd, lower and upper may each
    /// be given in `f64`. The draws are those of the rounded parameters, except that one outside the
    /// given bounds becomes the nearest `f32` inside them.
    ///
    /// ```
    /// use truncnorm_gpu::{AnyParam, Options, Sampler};
    ///
    /// let law = [0.0, 1.0, 100.1, f64::INFINITY].map(|value| AnyParam::F64(value.into()));
    /// let mut draws = vec![0.0; 100_000];
    /// let narrowed = Sampler::default().fill_narrowed(law, &mut draws, Options::new(1))?;
    /// assert!(narrowed.warning.is_none() && draws.iter().all(|&x| f64::from(x) >= 100.1));
    /// # Ok::<(), truncnorm_gpu::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`fill`](Self::fill), and [`Error::NeedsF64`] for a parameter that overflows, an sd
    /// that underflows, and distinct bounds that merge or have no `f32` between them.
    pub fn fill_narrowed(
        &self,
        law: [AnyParam<'_>; 4],
        out: &mut [f32],
        options: Options,
    ) -> Result<Narrowed> {
        let (len, fields) = (out.len(), Family::TruncatedNormal.fields());
        let column = |k: usize| match law[k] {
            AnyParam::F32(param) => Column::new(fields[k], param, len).map(Given::F32),
            AnyParam::F64(param) => Column::new(fields[k], param, len).map(Given::F64),
        };
        let given = [column(0)?, column(1)?, column(2)?, column(3)?];
        options.check_indices(len)?;
        let arrays = given.iter().filter(|column| column.is_slice()).count();
        let sampler = self.settled::<f32>(len as u64, arrays);

        let warnings = Mutex::new(None);
        // A piece is small enough for one thread to draw, and to find in its cache afterwards.
        let is_cpu = sampler.backend() == Backend::Cpu;
        let piece_len = if is_cpu { cpu::TASK } else { GPU_PIECE };
        let fill =
            |sampler: &Sampler, scratch: &mut [Vec<f32>; 4], start: usize, out: &mut [f32]| {
                for (start, out) in (start..).step_by(piece_len).zip(out.chunks_mut(piece_len)) {
                    let piece = given.map(|column| column.slice(start..start + out.len()));
                    let warning = fill_piece(sampler, piece, scratch, options.after(start), out)
                        .map_err(|error| error.after(start))?;
                    if let Some(warning) = warning {
                        let mut first = lock(&warnings);
                        first.take_if(|(later, _)| start < *later);
                        first.get_or_insert((start, warning.after(start)));
                    }
                }
                Ok(())
            };
        if is_cpu {
            // Each thread has a sampler of its own, since in a browser none can be shared.
            let state = || (Sampler::new(Backend::Cpu), Default::default());
            threads::for_each_chunk(
                out,
                cpu::task_len,
                state,
                |(sampler, scratch), start, out| fill(sampler, scratch, start, out),
            )?;
        } else {
            fill(&sampler, &mut Default::default(), 0, out)?;
        }
        let warning = lock(&warnings).take().map(|(_, warning)| warning);
        Ok(Narrowed { backend: sampler.backend(), warning })
    }
}

/// Returns the first warning.
fn fill_piece(
    sampler: &Sampler,
    given: [Given; 4],
    scratch: &mut [Vec<f32>; 4],
    options: Options,
    out: &mut [f32],
) -> Result<Option<Error>> {
    let len = out.len();
    let row = |i: usize| given.map(|column| column.get(i));
    let check = |i: usize| narrowing::check(row(i), options.method).map_err(|error| error.after(i));

    let (mut rounded, mut overflows) = ([Column::Single(0.0); 4], false);
    for ((rounded, given), scratch) in rounded.iter_mut().zip(given).zip(scratch) {
        overflows |= given.any(len, |_, value| narrowing::overflows(value));
        *rounded = given.rounded(scratch);
    }
    let [mean, sd, lower, upper] = rounded.map(Column::param);
    let drawn = sampler.fill(Law::truncated_normal(mean, sd, lower, upper), out, options);
    if overflows || matches!(drawn, Err(Error::InvalidParameter { .. })) {
        // So that the error is the first, and names the value that was given.
        (0..len).try_for_each(check)?;
    }
    drawn?;

    let mut warning = None;
    let rounded = Batch { family: Family::TruncatedNormal, columns: rounded, len };
    narrowing::for_each_suspect(&rounded, &mut |i| {
        check(i)?;
        if warning.is_none() {
            warning = narrowing::warning(row(i)).map(|warning| warning.after(i));
        }
        Ok(())
    })?;

    let [.., lower, upper] = given;
    if lower.any(len, |i, bound| f64::from(out[i]) < bound)
        || upper.any(len, |i, bound| f64::from(out[i]) > bound)
    {
        for (i, x) in out.iter_mut().enumerate() {
            *x = narrowing::inside(*x, lower.get(i), upper.get(i));
        }
    }
    Ok(warning)
}

impl<'a> Given<'a> {
    fn is_slice(self) -> bool {
        matches!(self, Given::F32(Column::Slice(_)) | Given::F64(Column::Slice(_)))
    }

    fn slice(self, range: Range<usize>) -> Self {
        match self {
            Given::F32(column) => Given::F32(column.slice(range)),
            Given::F64(column) => Given::F64(column.slice(range)),
        }
    }

    #[inline(always)]
    fn get(self, i: usize) -> f64 {
        match self {
            Given::F32(column) => column.get(i).into(),
            Given::F64(column) => column.get(i),
        }
    }

    fn rounded(self, scratch: &'a mut Vec<f32>) -> Column<'a, f32> {
        match self {
            Given::F32(column) => column,
            Given::F64(Column::Single(value)) => Column::Single(value as f32),
            Given::F64(Column::Slice(values)) => {
                scratch.clear();
                scratch.extend(values.iter().map(|&value| value as f32));
                Column::Slice(scratch)
            }
        }
    }

    /// Whether rounding does `harm(index, value)` to any of `len` elements. Its loops have no early
    /// exit, so that they run on vectors.
    #[inline(always)]
    fn any(self, len: usize, harm: impl Fn(usize, f64) -> bool) -> bool {
        match self {
            Given::F64(Column::Single(value)) if f64::from(value as f32) != value => {
                (0..len).fold(false, |any, i| any | harm(i, value))
            }
            Given::F64(Column::Slice(values)) => {
                (0..len).zip(&values[..len]).fold(false, |any, (i, &value)| any | harm(i, value))
            }
            _ => false,
        }
    }
}
