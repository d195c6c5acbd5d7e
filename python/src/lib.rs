//! The native half of `truncnorm_gpu`. It works on flat, contiguous arrays: NumPy's rules for
//! shapes and types are the Python half's job.

mod check;
mod column;
mod errors;
mod frameworks;
mod functions;
mod multivariate;
mod sample;
mod shaders;

use errors::{BadElement, BadRow};
use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("STREAM_VERSION", truncnorm_gpu::STREAM_VERSION)?;
    module.add("BadElement", module.py().get_type::<BadElement>())?;
    module.add("BadRow", module.py().get_type::<BadRow>())?;
    module.add("FRAMEWORK_FUNCTIONS", frameworks::names())?;
    module.add_function(wrap_pyfunction!(frameworks::apply, module)?)?;
    module.add_function(wrap_pyfunction!(frameworks::xla_handler, module)?)?;
    module.add_class::<multivariate::Multivariate>()?;
    module.add_function(wrap_pyfunction!(check::check, module)?)?;
    module.add_function(wrap_pyfunction!(check::hard_cases, module)?)?;
    module.add_function(wrap_pyfunction!(check::function_cases, module)?)?;
    module.add_function(wrap_pyfunction!(check::function_errors, module)?)?;
    module.add_function(wrap_pyfunction!(sample::fill, module)?)?;
    module.add_function(wrap_pyfunction!(sample::one, module)?)?;
    module.add_function(wrap_pyfunction!(sample::devices, module)?)?;
    module.add_function(wrap_pyfunction!(shaders::wgsl, module)?)?;
    module.add_function(wrap_pyfunction!(shaders::table, module)?)?;
    module.add_function(wrap_pyfunction!(shaders::header, module)?)?;
    module.add_function(wrap_pyfunction!(shaders::library_wgsl, module)?)?;
    module.add_function(wrap_pyfunction!(shaders::flatten, module)?)?;
    module.add_function(wrap_pyfunction!(functions::from_moments, module)?)?;
    module.add_function(wrap_pyfunction!(functions::fit, module)?)?;
    module.add_function(wrap_pyfunction!(functions::evaluate, module)?)
}
