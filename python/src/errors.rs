//! The library's errors as Python's.

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use truncnorm_gpu::Error;

pyo3::create_exception!(
    _native,
    BadElement,
    PyValueError,
    "Its arguments are (flat index, cause)."
);

pyo3::create_exception!(
    _native,
    BadRow,
    PyValueError,
    "The same, for a row of a multivariate law."
);

/// The flat index and the cause, if the error is about one element.
pub fn element(error: &Error) -> Option<(usize, String)> {
    match error {
        Error::InvalidParameter { index, field, value, reason, .. } => {
            Some((*index, format!("{field} = {value:?} {reason}")))
        }
        Error::NeedsF64 { index, field, value, reason, .. } => {
            Some((*index, format!("{field} = {value:?} {reason}: use dtype=float64")))
        }
        _ => None,
    }
}

pub fn raise(error: Error) -> PyErr {
    match (element(&error), &error) {
        (Some(element), _) => BadElement::new_err(element),
        (_, Error::InvalidArgument(_) | Error::LengthMismatch { .. }) => {
            PyValueError::new_err(error.to_string())
        }
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}
