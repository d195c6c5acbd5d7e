//! The WGSL library, its table of cells and its translations, for Python.

use numpy::PyArray1;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use truncnorm_gpu::gpu::{Library, Table};

/// Returns the library's WGSL. `table` is the (group, binding) of the table of cells, if it is
/// used.
#[pyfunction]
pub fn wgsl(table: Option<(u32, u32)>) -> String {
    table
        .map_or(Library::without_table(), |(group, binding)| Library::with_table(group, binding))
        .wgsl()
}

/// Returns the table of cells as 32-bit words.
#[pyfunction]
pub fn table(py: Python<'_>) -> Bound<'_, PyArray1<u32>> {
    PyArray1::from_vec(py, Table::words())
}

fn untranslatable(error: anyhow::Error) -> PyErr {
    PyRuntimeError::new_err(format!("{error:#}"))
}

/// Returns the library as a C header.
#[pyfunction]
pub fn header() -> PyResult<String> {
    truncnorm_translate::header().map_err(untranslatable)
}

/// Returns the WGSL that the straight-line translations are made from.
#[pyfunction]
pub fn library_wgsl(is_f64: bool) -> String {
    truncnorm_gpu::unstable::gpu::branchless_library_wgsl(is_f64)
}

/// An operation's name, its dtype, its operands, and a constant's bits or an input's position.
type Step = (&'static str, &'static str, Vec<usize>, u64);

/// Returns the steps of the WGSL function `entry` as straight-line code, and those of its results.
#[pyfunction]
pub fn flatten(source: &str, entry: &str, has_mulhi: bool) -> PyResult<(Vec<Step>, Vec<usize>)> {
    let program = truncnorm_translate::flatten(source, entry, has_mulhi).map_err(untranslatable)?;
    let steps = program.steps.into_iter().map(|it| (it.op, it.dtype(), it.operands, it.value));
    Ok((steps.collect(), program.results))
}
