//! The native side of Python's `MultivariateTruncatedNormal`.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use truncnorm_gpu::multivariate::{Gradients, Integration};
use truncnorm_gpu::{Error, Float, MultivariateTruncatedNormal, Options, Sampler, unstable};

use crate::column::Output;
use crate::errors::{BadRow, element, raise};
use crate::sample::sampler;

type Values<'py> = PyReadonlyArrayDyn<'py, f64>;
type Results<'py> = PyReadwriteArrayDyn<'py, f64>;
/// The batch's row for each vector of a call, or `None` if there is only one row.
type Rows<'py> = Option<PyReadonlyArray1<'py, usize>>;

/// An error about a row is a `BadRow`, and one about a chain's start is a `BadElement`.
fn blame(error: Error) -> PyErr {
    match &error {
        Error::InvalidLaw { row, .. } | Error::LowAcceptance { row, .. } => {
            let text = error.to_string();
            BadRow::new_err((*row, text.trim_start_matches(&format!("row {row}: ")).to_owned()))
        }
        Error::NeedsF64 { .. } => BadRow::new_err(element(&error).unwrap_or_default()),
        _ => raise(error),
    }
}

fn integration((seed, points): (u64, Option<usize>)) -> Integration {
    points.into_iter().fold(Integration::new(seed), Integration::points)
}

fn copy_all(out: &mut [Results], results: Vec<Vec<f64>>) -> PyResult<()> {
    for (out, values) in out.iter_mut().zip(results) {
        out.as_slice_mut()?.copy_from_slice(&values);
    }
    Ok(())
}

/// A batch of multivariate distributions, whose methods work on a selection of its rows.
#[pyclass(frozen)]
pub struct Multivariate(MultivariateTruncatedNormal);

impl Multivariate {
    fn select(&self, rows: Rows) -> PyResult<MultivariateTruncatedNormal> {
        rows.map_or_else(
            || Ok(self.0.clone()),
            |rows| self.0.select(rows.as_slice()?).map_err(blame),
        )
    }
}

/// Runs `$work` without the GIL, on the values of `$out` in either precision.
macro_rules! in_either_precision {
    ($py:ident, $out:ident => $work:expr) => {
        match $out {
            Output::F32(array) => {
                let mut array = array.try_readwrite()?;
                let $out = array.as_slice_mut()?;
                $py.detach(|| $work)
            }
            Output::F64(array) => {
                let mut array = array.try_readwrite()?;
                let $out = array.as_slice_mut()?;
                $py.detach(|| $work)
            }
        }
        .map_err(blame)
    };
}

/// Draws one piece of a job, and returns the backend that ran. `whole` is the job's law, number of
/// vectors and sweeps, from which `auto` chooses the backend.
fn draw<T: Float>(
    sampler: &Sampler,
    whole: (&MultivariateTruncatedNormal, u64, Option<u32>),
    law: &MultivariateTruncatedNormal,
    sweeps: u32,
    options: Options,
    out: &mut [T],
) -> Result<String, Error> {
    let sampler = sampler.settled_multivariate::<T>(whole.0, whole.1, whole.2);
    match whole.2 {
        None => sampler.fill_multivariate(law, out, options),
        Some(_) => sampler.gibbs(law, out, sweeps, options),
    }
    .map(|ran| ran.to_string())
}

#[pymethods]
impl Multivariate {
    #[classattr]
    const GREATEST_DIMENSION: usize = MultivariateTruncatedNormal::GREATEST_DIMENSION;

    /// `arrays` are the mean, the matrices, lower and upper.
    #[new]
    fn new(
        py: Python<'_>,
        d: usize,
        arrays: [Values<'_>; 4],
        is_precision: bool,
        matrix_of_row: Rows<'_>,
        constraints: Option<Values<'_>>,
        symmetry_tolerance: f64,
    ) -> PyResult<Self> {
        let [mean, matrices, lower, upper] = arrays.each_ref().map(|array| array.as_slice());
        let mut builder = MultivariateTruncatedNormal::builder(d)
            .mean(mean?)
            .lower(lower?)
            .upper(upper?)
            .symmetry_tolerance(symmetry_tolerance);
        builder =
            if is_precision { builder.precision(matrices?) } else { builder.covariance(matrices?) };
        if let Some(indices) = &matrix_of_row {
            builder = builder.matrix_of_row(indices.as_slice()?);
        }
        if let Some(rows) = &constraints {
            builder = builder.constraints(rows.as_slice()?);
        }
        py.detach(|| builder.build()).map(Multivariate).map_err(blame)
    }

    /// Draws one piece of a job of `whole` = (vectors, sweeps), which has no sweeps if it is exact.
    /// `place` is (seed, stream, offset). Returns the backend that ran.
    fn draw(
        &self,
        out: Output<'_>,
        rows: Rows<'_>,
        place: (u64, u32, u64),
        sweeps: u32,
        whole: (u64, Option<u32>),
        backend: &str,
    ) -> PyResult<String> {
        let law = Multivariate(unstable::for_job(&self.0, whole.0)).select(rows)?;
        let (py, sampler) = (out.py(), sampler(backend.parse().map_err(raise)?));
        let options = Options::new(place.0).stream(place.1).offset(place.2);
        in_either_precision!(py, out => draw(&sampler, (&self.0, whole.0, whole.1), &law, sweeps, options, out))
    }

    /// The number of rows whose set-up for exact draws is kept between calls.
    #[getter]
    fn rows_kept(&self) -> usize {
        unstable::rows_kept(&self.0)
    }

    /// Returns flat copies of the mean, lower and upper.
    fn parameters<'py>(&self, py: Python<'py>) -> [Bound<'py, PyArray1<f64>>; 3] {
        unstable::parameters(&self.0).map(|values| PyArray1::from_slice(py, values))
    }

    /// Fills `out` with a starting point inside the region for each chain.
    fn start(&self, py: Python<'_>, out: Output<'_>, rows: Rows<'_>) -> PyResult<()> {
        let law = self.select(rows)?;
        in_either_precision!(py, out => law.start(out))
    }

    /// Fills `out` with each row's log likelihood and its standard error. If there are four more
    /// arrays, they get its derivatives by the mean, the covariance, lower and upper.
    fn likelihood(
        &self,
        py: Python<'_>,
        mut out: Vec<Results<'_>>,
        rows: Rows<'_>,
        choice: (u64, Option<usize>),
        is_censored: bool,
    ) -> PyResult<()> {
        let (law, integration) = (self.select(rows)?, integration(choice));
        let parts =
            |it: Gradients| (it.estimates, vec![it.mean, it.covariance, it.lower, it.upper]);
        let has_gradient = out.len() > 1;
        let found = py.detach(|| match (is_censored, has_gradient) {
            (false, false) => law.ln_mass(integration).map(|it| (it, Vec::new())),
            (true, false) => law.censored_ln_pdf(integration).map(|it| (it, Vec::new())),
            (false, true) => law.ln_mass_gradient(integration).map(parts),
            (true, true) => law.censored_ln_pdf_gradient(integration).map(parts),
        });
        let (estimates, derivatives) = found.map_err(blame)?;
        for (pair, it) in out[0].as_slice_mut()?.as_chunks_mut().0.iter_mut().zip(estimates) {
            *pair = [it.value, it.standard_error];
        }
        copy_all(&mut out[1..], derivatives)
    }

    /// Fills the two arrays of `out` with each row's mean and covariance.
    fn moments(
        &self,
        py: Python<'_>,
        mut out: Vec<Results<'_>>,
        rows: Rows<'_>,
        choice: (u64, Option<usize>),
    ) -> PyResult<()> {
        let (law, integration) = (self.select(rows)?, integration(choice));
        let moments = py.detach(|| law.moments(integration)).map_err(blame)?;
        copy_all(&mut out, vec![moments.mean, moments.covariance])
    }

    /// Returns a byte for each `d` by `d` covariance: 0 if it is positive definite, 1 if it is
    /// singular, and 2 if it is invalid.
    #[staticmethod]
    fn faults(py: Python<'_>, d: usize, matrices: Values<'_>, tolerance: f64) -> PyResult<Vec<u8>> {
        let matrices = matrices.as_slice()?.chunks_exact(d * d);
        let fault = |matrix| unstable::is_singular(matrix, d, tolerance).map_or(2, u8::from);
        Ok(py.detach(|| matrices.map(fault).collect()))
    }

    fn acceptance(&self, py: Python<'_>, rows: Rows<'_>) -> PyResult<Vec<f64>> {
        let law = self.select(rows)?;
        py.detach(|| law.acceptance()).map_err(blame)
    }

    fn logpdf(
        &self,
        py: Python<'_>,
        mut out: Results<'_>,
        rows: Rows<'_>,
        x: Values<'_>,
    ) -> PyResult<()> {
        let (law, x, out) = (self.select(rows)?, x.as_slice()?, out.as_slice_mut()?);
        py.detach(|| law.ln_pdf(x, out)).map_err(blame)
    }
}
