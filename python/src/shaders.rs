//! The WGSL library.

use numpy::PyArray1;
use pyo3::prelude::*;
use truncnorm_gpu::gpu::{Library, Table};

/// `table` is its (group, binding).
#[pyfunction]
pub fn wgsl(table: Option<(u32, u32)>) -> String {
    table
        .map_or(Library::without_table(), |(group, binding)| Library::with_table(group, binding))
        .wgsl()
}

#[pyfunction]
pub fn table(py: Python<'_>) -> Bound<'_, PyArray1<u32>> {
    PyArray1::from_vec(py, Table::words())
}
