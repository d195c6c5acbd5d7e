//! Building a batch of multivariate distributions, and checking its parameters.

use nalgebra::DMatrix;

use super::MultivariateTruncatedNormal;
use super::matrices::Matrices;
use super::parameters::EMPTY;
use super::storage::{Parameter, Storage};
use crate::law::Source;
use crate::{Error, Param, Result, threads};

/// Collects the parameters of a [`MultivariateTruncatedNormal`]. Get one from
/// [`MultivariateTruncatedNormal::builder`].
///
/// Each parameter is a flat slice with one row, which all the distributions share, or with one row
/// for each distribution. The mean and the bounds may also be a single value. The defaults are a
/// mean of 0, the identity for a covariance, and no bounds.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Builder<'a> {
    d: usize,
    /// The mean, the lower bounds and the upper bounds.
    parameters: [Param<'a, f64>; 3],
    matrices: Option<&'a [f64]>,
    is_precision: bool,
    matrix_of_row: Option<&'a [usize]>,
    constraints: Option<&'a [f64]>,
    symmetry_tolerance: f64,
}

fn invalid<T>(message: String) -> Result<T> {
    Err(Error::InvalidArgument(message))
}

/// The number of rows of `width` in `len` values. Fails unless the rows are whole.
fn count_rows(name: &str, len: usize, width: usize) -> Result<usize> {
    match len.checked_div(width) {
        Some(rows) if rows * width == len => Ok(rows),
        _ => invalid(format!("{name} has {len} values, which are not whole rows of {width}")),
    }
}

impl MultivariateTruncatedNormal {
    /// Starts to build a distribution, or a batch of them, on vectors of `dimension` coordinates.
    pub fn builder<'a>(dimension: usize) -> Builder<'a> {
        let parameters = [0.0, f64::NEG_INFINITY, f64::INFINITY].map(Param::from);
        Builder {
            d: dimension,
            parameters,
            matrices: None,
            is_precision: false,
            matrix_of_row: None,
            constraints: None,
            symmetry_tolerance: 1e-6,
        }
    }
}

impl<'a> Builder<'a> {
    /// Sets the mean before truncation, in rows of d values, where d is the dimension.
    pub fn mean(self, mean: impl Into<Param<'a, f64>>) -> Self {
        self.with_parameter(0, mean.into())
    }

    /// Sets the lower bounds, in rows with a value for each coordinate, or for each constraint if
    /// there are [`constraints`](Self::constraints).
    pub fn lower(self, lower: impl Into<Param<'a, f64>>) -> Self {
        self.with_parameter(1, lower.into())
    }

    /// Sets the upper bounds, in rows with a value for each coordinate, or for each constraint if
    /// there are [`constraints`](Self::constraints). Equal bounds fix a coordinate or a constraint.
    pub fn upper(self, upper: impl Into<Param<'a, f64>>) -> Self {
        self.with_parameter(2, upper.into())
    }

    /// Sets the covariance before truncation, in matrices of d by d, where d is the dimension. It
    /// replaces any [`precision`](Self::precision). A singular covariance has probabilities and
    /// moments, but no density or draws.
    pub fn covariance(self, matrices: &'a [f64]) -> Self {
        Builder { matrices: Some(matrices), is_precision: false, ..self }
    }

    /// Sets the precision matrix, the inverse of the covariance, in matrices of d by d, where d is
    /// the dimension. It replaces any [`covariance`](Self::covariance).
    pub fn precision(self, matrices: &'a [f64]) -> Self {
        Builder { matrices: Some(matrices), is_precision: true, ..self }
    }

    /// Lets distributions share covariance or precision matrices: row `i` of the batch uses matrix
    /// `indices[i]`.
    pub fn matrix_of_row(self, indices: &'a [usize]) -> Self {
        Builder { matrix_of_row: Some(indices), ..self }
    }

    /// Sets the constraint matrix A, which all the distributions share. It has a row for each
    /// constraint, with a value for each coordinate. The bounds then apply to A x.
    pub fn constraints(self, rows: &'a [f64]) -> Self {
        Builder { constraints: Some(rows), ..self }
    }

    /// Sets how far a matrix may differ from its transpose, on the scale of correlations. The mean
    /// of the two is used. The default is 1e-6, and a matrix that was computed in `f32` may need
    /// 1e-3. Its square is the rounding that is allowed in each entry of a singular covariance.
    pub fn symmetry_tolerance(self, tolerance: f64) -> Self {
        Builder { symmetry_tolerance: tolerance, ..self }
    }

    fn with_parameter(mut self, k: usize, values: Param<'a, f64>) -> Self {
        self.parameters[k] = values;
        self
    }

    /// Copies the parameters, checks them, factors each matrix, and returns the distribution.
    ///
    /// # Errors
    /// Fails with [`Error::InvalidArgument`] if the lengths do not fit, if the dimension, the
    /// symmetry tolerance or a matrix's index is out of range, if a constraint is not finite, or if
    /// a parameter is a device buffer. Fails with [`Error::InvalidLaw`] for a NaN, an infinite
    /// mean, finite bounds that cross, an sd beyond 1e±145, or a matrix that is not symmetric and
    /// positive definite. A covariance may be semi-definite. A lower bound of +∞ or an upper bound of -∞ is allowed, and gives a
    /// region of probability 0.
    pub fn build(self) -> Result<MultivariateTruncatedNormal> {
        let (d, greatest) = (self.d, MultivariateTruncatedNormal::GREATEST_DIMENSION);
        if !(1..=greatest).contains(&d) {
            return invalid(format!("the dimension must be from 1 to {greatest}, not {d}"));
        }
        if let tolerance = self.symmetry_tolerance
            && !(0.0..).contains(&tolerance)
        {
            return invalid(format!("the symmetry tolerance must be 0 or more, not {tolerance}"));
        }
        let constraints = self.constraints.map(|rows| constraint_columns(rows, d)).transpose()?;
        let m = constraints.as_ref().map_or(d, DMatrix::ncols);
        let parameters = [self.parameter(0, d)?, self.parameter(1, m)?, self.parameter(2, m)?];
        let identity = self.matrices.is_none().then(|| DMatrix::identity(d, d));
        let matrices =
            self.matrices.or(identity.as_ref().map(DMatrix::as_slice)).unwrap_or_default();

        let name = if self.is_precision { "precision" } else { "cov" };
        let distinct = count_rows(name, matrices.len(), d * d)?;
        if let Some(index) =
            self.matrix_of_row.into_iter().flatten().find(|&&index| index >= distinct)
        {
            return invalid(format!("there is no matrix {index} among the {distinct} of {name}"));
        }
        let [means, lowers, uppers] =
            parameters.each_ref().map(|parameter| parameter.values.len() / parameter.width);
        let counts = [
            ("mean", means),
            ("lower", lowers),
            ("upper", uppers),
            (name, self.matrix_of_row.map_or(distinct, <[_]>::len)),
        ];
        let (first, rows) = counts.into_iter().find(|&(_, count)| count != 1).unwrap_or(counts[0]);
        if let Some((other, count)) =
            counts.into_iter().find(|&(_, count)| count != 1 && count != rows)
        {
            return invalid(format!("{first} has {rows} rows, but {other} has {count}"));
        }

        let matrix_of_row =
            self.matrix_of_row.map(|which| (0..rows).map(|row| which[row % which.len()]).collect());
        let Builder { is_precision, symmetry_tolerance, .. } = self;
        let blame = |k: usize, fault: String| {
            let row = self.matrix_of_row.and_then(|which| which.iter().position(|&it| it == k));
            Error::InvalidLaw { row: row.unwrap_or(k), reason: format!("{name}{fault}") }
        };
        let columns = constraints.as_ref();
        let matrices =
            Matrices::new(matrices, d, is_precision, symmetry_tolerance, columns, &blame)?;
        let storage = Storage::new(rows, parameters, constraints, matrices, matrix_of_row);
        (0..rows).try_for_each(|index| check_row(&storage, index))?;
        Ok(MultivariateTruncatedNormal::of(storage))
    }

    /// Copies parameter `k`, and repeats a single value to make a row of `width`.
    fn parameter(&self, k: usize, width: usize) -> Result<Parameter> {
        let name = ["mean", "lower", "upper"][k];
        let values = match self.parameters[k].0 {
            Source::Single(value) => vec![value; width],
            Source::Slice(values) => {
                count_rows(name, values.len(), width).and_then(|_| copy(values))?
            }
            #[cfg(feature = "gpu")]
            Source::Buffer(_) => return invalid(format!("{name} is a device buffer")),
        };
        Ok(Parameter { values, width })
    }
}

/// Copies `values` on all the threads, since most of the time goes to the first use of new memory.
fn copy(values: &[f64]) -> Result<Vec<f64>> {
    let mut copy = vec![0.0; values.len()];
    let fill = |(): &mut (), start, part: &mut [f64]| {
        part.copy_from_slice(&values[start..][..part.len()]);
        Ok(())
    };
    threads::for_each_chunk(&mut copy, |_| 1 << 16, || (), fill).map(|()| copy)
}

/// Checks the constraint matrix, and returns its transpose, which has a column for each constraint.
fn constraint_columns(rows: &[f64], d: usize) -> Result<DMatrix<f64>> {
    let m = count_rows("constraints", rows.len(), d)?;
    match rows.iter().position(|value| !value.is_finite()) {
        Some(at) => {
            invalid(format!("constraints[{}, {}] = {:?} is not finite", at / d, at % d, rows[at]))
        }
        None if m == 0 => invalid("constraints has no rows: leave it out".into()),
        None => Ok(DMatrix::from_column_slice(d, m, rows)),
    }
}

/// Fails if the row has a mean that is not finite, a NaN bound, or finite bounds that cross.
fn check_row(storage: &Storage, row: usize) -> Result<()> {
    let [mean, lower, upper] = storage.vectors(row);
    // A quick test first, with no branch on the data.
    let is_finite = mean.iter().fold(true, |all, mean| all & mean.is_finite());
    if lower.iter().zip(upper).fold(is_finite, |all, (lower, upper)| all & (lower <= upper)) {
        return Ok(());
    }
    let refuse = |reason| Err(Error::InvalidLaw { row, reason });
    if let Some(k) = mean.iter().position(|mean| !mean.is_finite()) {
        return refuse(format!("mean[{k}] = {:?} is not finite", mean[k]));
    }
    for (i, (&lower, &upper)) in lower.iter().zip(upper).enumerate() {
        if lower.is_nan() || upper.is_nan() {
            let name = if lower.is_nan() { "lower" } else { "upper" };
            return refuse(format!("{name}[{i}] = NaN is not a number"));
        }
        if lower > upper && lower.is_finite() && upper.is_finite() {
            let fault = format!("lower[{i}] = {lower:?} is above upper = {upper:?}, so {EMPTY}");
            return refuse(fault);
        }
    }
    Ok(())
}
