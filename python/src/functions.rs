//! The distribution functions, element by element.

use numpy::PyReadwriteArrayDyn;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use truncnorm_gpu::{TruncatedNormal, unstable};

use crate::column::{self, Column};

/// Fills `out` with the function that SciPy calls `name`. `arguments` is the law, then the point.
#[pyfunction]
pub fn evaluate(
    py: Python<'_>,
    mut out: PyReadwriteArrayDyn<'_, f64>,
    arguments: [Column<'_>; 5],
    name: &str,
) -> PyResult<()> {
    let function: fn(&TruncatedNormal, f64) -> f64 = match name {
        "pdf" => TruncatedNormal::pdf,
        "logpdf" => TruncatedNormal::ln_pdf,
        "cdf" => TruncatedNormal::cdf,
        "logcdf" => TruncatedNormal::ln_cdf,
        "sf" => TruncatedNormal::sf,
        "logsf" => TruncatedNormal::ln_sf,
        "ppf" => TruncatedNormal::quantile,
        "mean" => |law, _| law.mean(),
        "var" => |law, _| law.variance(),
        "std" => |law, _| law.std_dev(),
        "entropy" => |law, _| law.entropy(),
        // Only checks the parameters.
        "check" => |_, x| x,
        _ => return Err(PyValueError::new_err(format!("no function {name:?}"))),
    };
    let (views, out) = (column::views(&arguments)?, out.as_slice_mut()?);
    let element = |i: usize| {
        let [mean, sd, lower, upper, x] = column::row(views, i);
        Ok(function(&TruncatedNormal::new(mean, sd, lower, upper)?, x))
    };
    py.detach(|| unstable::fill_with(out, element)).map_err(crate::errors::raise)
}
