//! Arguments as they come from Python, and as slices that need no GIL.

use numpy::{PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyFloat;
use truncnorm_gpu::unstable::nearest;
use truncnorm_gpu::{Float, Param};

/// A float, or an array in C order.
pub enum Column<'py> {
    Single(f64),
    F32(PyReadonlyArrayDyn<'py, f32>),
    F64(PyReadonlyArrayDyn<'py, f64>),
}

pub enum Output<'py> {
    F32(Bound<'py, PyArrayDyn<f32>>),
    F64(Bound<'py, PyArrayDyn<f64>>),
}

// The derived conversions build an exception for each variant that they pass over, which would be
// most of the time of a small call.
impl<'py> FromPyObject<'_, 'py> for Output<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if let Ok(array) = object.cast::<PyArrayDyn<f64>>() {
            Ok(Output::F64(array.to_owned()))
        } else if let Ok(array) = object.cast::<PyArrayDyn<f32>>() {
            Ok(Output::F32(array.to_owned()))
        } else {
            Err(PyTypeError::new_err("expected an array of float32 or float64"))
        }
    }
}

impl<'py> FromPyObject<'_, 'py> for Column<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        use numpy::PyArrayMethods;
        if let Ok(value) = object.cast::<PyFloat>() {
            return Ok(Column::Single(value.value()));
        }
        Ok(match object.extract()? {
            Output::F32(array) => Column::F32(array.try_into_readonly()?),
            Output::F64(array) => Column::F64(array.try_into_readonly()?),
        })
    }
}

#[derive(Clone, Copy)]
pub enum View<'a> {
    Single(f64),
    F32(&'a [f32]),
    F64(&'a [f64]),
}

pub fn views<'a, const N: usize>(columns: &'a [Column; N]) -> PyResult<[View<'a>; N]> {
    let mut views = [View::Single(0.0); N];
    for (view, column) in views.iter_mut().zip(columns) {
        *view = match column {
            Column::Single(value) => View::Single(*value),
            Column::F32(array) => View::F32(array.as_slice()?),
            Column::F64(array) => View::F64(array.as_slice()?),
        };
    }
    Ok(views)
}

/// The values for element `i`. An array that is too short gives NaN.
pub fn row<const N: usize>(views: [View; N], i: usize) -> [f64; N] {
    views.map(|view| match view {
        View::Single(value) => value,
        View::F32(values) => values.get(i).map_or(f64::NAN, |&value| value.into()),
        View::F64(values) => values.get(i).copied().unwrap_or(f64::NAN),
    })
}

impl<'a> View<'a> {
    /// The parameter, unless it needs converting or is near the ends of the range of `f32`.
    pub fn as_f32(self) -> Option<Param<'a, f32>> {
        match self {
            View::Single(x) if (x as f32).is_normal() || f64::from(x as f32) == x => {
                Some((x as f32).into())
            }
            View::F32(values) => Some(values.into()),
            _ => None,
        }
    }

    /// The parameter, unless it needs converting.
    pub fn as_f64(self) -> Option<Param<'a, f64>> {
        match self {
            View::Single(value) => Some(value.into()),
            View::F64(values) => Some(values.into()),
            View::F32(_) => None,
        }
    }

    /// Whether the bounds are distinct single values that round to one `T`.
    pub fn singles_merge<T: Float>(law: [View; 4]) -> bool {
        matches!(law, [.., View::Single(lower), View::Single(upper)] if lower != upper && nearest::<T>(lower) == nearest(upper))
    }
}
