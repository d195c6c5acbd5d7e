//! The native half of `truncnorm_gpu`. It works on flat, contiguous arrays: NumPy's rules for
//! shapes and types are the Python half's job.

mod column;
mod functions;

use std::sync::OnceLock;

use column::{Column, Output, View};
use numpy::PyArrayMethods;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use truncnorm_gpu::unstable::{self, Columns};
use truncnorm_gpu::{Backend, Error, Float, Law, Method, Options, Param, Sampler};

pyo3::create_exception!(
    _native,
    BadElement,
    PyValueError,
    "Its arguments are (flat index, cause)."
);

fn raise(error: Error) -> PyErr {
    match error {
        Error::InvalidParameter { index, field, value, reason, .. } => {
            BadElement::new_err((index, format!("{field} = {value:?} {reason}")))
        }
        Error::InvalidArgument(_) | Error::LengthMismatch { .. } => {
            PyValueError::new_err(error.to_string())
        }
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

/// The samplers that hold a device last as long as the process. They are made under the GIL, so a
/// fork cannot come in the middle of that.
fn sampler(backend: &str) -> PyResult<Sampler> {
    static AUTO: OnceLock<Sampler> = OnceLock::new();
    static GPU: OnceLock<Sampler> = OnceLock::new();
    Ok(match backend.parse().map_err(raise)? {
        Backend::Auto => AUTO.get_or_init(|| Sampler::new(Backend::Auto)).clone(),
        Backend::Gpu => GPU.get_or_init(|| Sampler::new(Backend::Gpu)).clone(),
        other => Sampler::new(other),
    })
}

/// The backend that `backend` means for a job of `len` draws with `arrays` array parameters.
#[pyfunction]
fn settle(
    py: Python<'_>,
    backend: &str,
    is_f32: bool,
    len: u64,
    arrays: usize,
) -> PyResult<String> {
    let sampler = sampler(backend)?;
    let settled = py.detach(|| {
        if is_f32 {
            sampler.settled::<f32>(len, arrays)
        } else {
            sampler.settled::<f64>(len, arrays)
        }
    });
    Ok(settled.backend().to_string())
}

/// Fills `out` with draws. `place` is (seed, stream, offset).
#[pyfunction]
fn fill(
    py: Python<'_>,
    out: Output<'_>,
    law: [Column<'_>; 4],
    place: (u64, u32, u64),
    backend: &str,
    method: &str,
) -> PyResult<()> {
    let (sampler, method) = (sampler(backend)?, method.parse().map_err(raise)?);
    let options = Options::new(place.0).stream(place.1).offset(place.2).method(method);
    let views = column::views(&law)?;
    match out {
        Output::F32(out) => {
            let mut out = out.try_readwrite()?;
            let out = out.as_slice_mut()?;
            py.detach(|| draw(&sampler, views.map(View::as_f32), views, options, method, out))
        }
        Output::F64(out) => {
            let mut out = out.try_readwrite()?;
            let out = out.as_slice_mut()?;
            py.detach(|| draw(&sampler, views.map(View::as_f64), views, options, method, out))
        }
    }
    .map_err(raise)
}

/// `as_is` has the parameters that need no conversion.
fn draw<T: Float>(
    sampler: &Sampler,
    as_is: [Option<Param<T>>; 4],
    views: [View; 4],
    options: Options,
    method: Method,
    out: &mut [T],
) -> Result<(), Error> {
    if let [Some(mean), Some(sd), Some(lower), Some(upper)] = as_is
        && !View::singles_merge::<T>(views)
    {
        return sampler.fill(Law::truncated_normal(mean, sd, lower, upper), out, options).map(drop);
    }
    let mut rows = vec![[unstable::nearest::<T>(0.0); 4]; out.len()];
    unstable::fill_with(&mut rows, |i| {
        unstable::narrow(column::row(views, i), method, "use dtype=float64")
    })?;
    sampler.fill(Columns::from_rows(rows).law(), out, options).map(drop)
}

/// (backend, name, api, is hardware) for the CPU, then for each adapter.
#[pyfunction]
fn devices(py: Python<'_>) -> PyResult<Vec<(String, String, String, bool)>> {
    let devices = py.detach(truncnorm_gpu::devices).map_err(raise)?;
    Ok(devices
        .into_iter()
        .map(|it| (it.backend.to_string(), it.name, it.api, it.hardware))
        .collect())
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("STREAM_VERSION", truncnorm_gpu::STREAM_VERSION)?;
    module.add("BadElement", module.py().get_type::<BadElement>())?;
    module.add_function(wrap_pyfunction!(settle, module)?)?;
    module.add_function(wrap_pyfunction!(fill, module)?)?;
    module.add_function(wrap_pyfunction!(devices, module)?)?;
    module.add_function(wrap_pyfunction!(functions::evaluate, module)?)
}
