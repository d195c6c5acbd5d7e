//! The one native operation that JAX and PyTorch call. It follows their conventions: its operands
//! broadcast, and a bad parameter gives NaN in its element.

mod functions;
mod operand;
mod runs;
mod table;
mod xla;

use numpy::{Element, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use operand::Operand;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use truncnorm_gpu::{Backend, Sampler};

use crate::column::Output;
use crate::errors::raise;

/// The most operands of a function. Lists of them are arrays of this length, since a small call
/// would otherwise spend much of its time on allocation.
const MOST_OPERANDS: usize = 8;

/// The name of each function, and how many results it has for an element.
pub fn names() -> Vec<(&'static str, usize)> {
    table::table::<f64>().map(|(name, width, _)| (name, width)).into()
}

/// Fills `out` with the function of this `number` in [`names`]. [`functions::apply`] gives the
/// shapes.
#[pyfunction]
pub fn apply(
    number: usize,
    keys: PyReadonlyArrayDyn<'_, u32>,
    operands: Vec<Bound<'_, PyAny>>,
    out: Output<'_>,
) -> PyResult<()> {
    fn apply_in<T: table::Value + Element>(
        number: usize,
        keys: Operand<u32>,
        operands: Vec<Bound<PyAny>>,
        out: Bound<PyArrayDyn<T>>,
    ) -> PyResult<()> {
        let arrays = operands
            .iter()
            .map(|array| array.extract())
            .collect::<PyResult<Vec<PyReadonlyArrayDyn<T>>>>()?;
        let operands = arrays.iter().map(operand).collect::<PyResult<Vec<_>>>()?;
        let (shape, mut values) = (out.shape().to_vec(), out.try_readwrite()?);
        let values = values.as_slice_mut()?;
        out.py()
            .detach(|| functions::apply(number, keys, &operands, &shape, values))
            .map_err(PyValueError::new_err)
    }
    match out {
        Output::F32(out) => apply_in(number, operand(&keys)?, operands, out),
        Output::F64(out) => apply_in(number, operand(&keys)?, operands, out),
    }
}

fn operand<'a, T: Element>(array: &'a PyReadonlyArrayDyn<T>) -> PyResult<Operand<'a, T>> {
    Ok(Operand { shape: array.shape(), values: array.as_slice()? })
}

/// Returns [`apply`] as an XLA foreign function, in a capsule for JAX to register.
#[pyfunction]
pub fn xla_handler(py: Python<'_>) -> PyResult<Bound<'_, PyCapsule>> {
    // This starts our threads. Started from one of XLA's, they would flush subnormals as it does.
    Sampler::new(Backend::Cpu).device_info().map_err(raise)?;
    xla::capsule(py)
}
