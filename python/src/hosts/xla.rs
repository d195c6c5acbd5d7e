//! XLA's foreign function interface: the leading fields of its C structs, and our handler.

#![allow(unsafe_code, reason = "XLA calls in through C, with pointers to its own buffers")]

use std::ffi::{CString, c_char, c_int, c_void};
use std::panic::catch_unwind;
use std::ptr::{NonNull, null_mut};
use std::slice;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::functions::{Value, apply};
use super::operand::Operand;

/// Another major version may lay its structs out otherwise. Minor versions only add to them.
const MAJOR: c_int = 0;
const MINOR: c_int = 3;

const METADATA: c_int = 1;
const INVALID_ARGUMENT: c_int = 3;
const U32: c_int = 8;
const F32: c_int = 11;
const F64: c_int = 12;

/// A struct that starts with its size and its first extension.
#[repr(C)]
struct Headed<T>(usize, *mut Extension, T);

type Version = Headed<[c_int; 2]>;
type ErrorArguments = Headed<Pair<*const c_char, c_int>>;

#[repr(C)]
struct Pair<A, B>(A, B);

#[repr(C)]
struct Extension {
    size: usize,
    kind: c_int,
    next: *mut Extension,
    /// Its size, the handler's version, and the handler's traits.
    metadata: *mut Pair<usize, Pair<Version, u32>>,
}

#[repr(C)]
struct Api {
    version: Version,
    internal: *const c_void,
    create_error: unsafe extern "C" fn(*mut ErrorArguments) -> *mut c_void,
}

#[repr(C)]
struct Buffer {
    dtype: c_int,
    data: *mut c_void,
    rank: usize,
    shape: *const usize,
}

#[repr(C)]
struct Buffers {
    len: usize,
    kinds: *const c_int,
    items: *const *const Headed<Buffer>,
}

#[repr(C)]
struct Frame {
    api: *const Headed<Api>,
    context: *const c_void,
    stage: c_int,
    arguments: Headed<Buffers>,
    results: Headed<Buffers>,
}

pub fn capsule(py: Python<'_>) -> PyResult<Bound<'_, PyCapsule>> {
    // XLA's counts are 64-bit.
    let handler = NonNull::new(handle as *mut c_void).filter(|_| usize::BITS == 64);
    let handler = handler
        .ok_or_else(|| pyo3::exceptions::PyRuntimeError::new_err("it needs a 64-bit system"))?;
    // SAFETY: it points to a function, which outlives any capsule.
    unsafe { PyCapsule::new_with_pointer(py, handler, c"xla._CUSTOM_CALL_TARGET") }
}

/// Returns null, or an error. The arguments are the function's number, the keys and five operands.
unsafe extern "C" fn handle(frame: *const Headed<Frame>) -> *mut c_void {
    // SAFETY: XLA passes a whole frame, which leads to its version. Its first call only asks for
    // ours, and it refuses a handler that it cannot serve. No buffer is read under another major one.
    unsafe {
        let (Headed(_, extension, frame), api) = (&*frame, &(*(*frame).2.api).2);
        let [major, minor] = api.version.2;
        if !extension.is_null() && (**extension).kind == METADATA {
            let version = Headed(size_of::<Version>(), null_mut(), [MAJOR, minor.min(MINOR)]);
            (*(**extension).metadata).1.0 = version;
            (*(**extension).metadata).1.1 = 0;
            return null_mut();
        }
        let outcome = match major {
            MAJOR => catch_unwind(|| execute(frame)).unwrap_or_else(|_| Err("it panicked".into())),
            _ => Err(format!("XLA's interface has version {major}.{minor}, and not {MAJOR}.x")),
        };
        let Err(message) = outcome else { return null_mut() };
        let message = CString::new(format!("truncnorm_gpu: {message}")).unwrap_or_default();
        (api.create_error)(&mut Headed(
            size_of::<ErrorArguments>(),
            null_mut(),
            Pair(message.as_ptr(), INVALID_ARGUMENT),
        ))
    }
}

unsafe fn execute(frame: &Frame) -> Result<(), String> {
    // SAFETY: each list has `len` buffers, which last for the call.
    let [arguments, results] = [&frame.arguments.2, &frame.results.2]
        .map(|list| unsafe { Vec::from_iter((0..list.len).map(|k| &(**list.items.add(k)).2)) });
    // SAFETY: they are XLA's, and our calls alias no result to an argument.
    unsafe {
        match (&arguments[..], &results[..]) {
            (_, [out]) if out.dtype == F32 => execute_in::<f32>(&arguments, out, F32),
            (_, [out]) => execute_in::<f64>(&arguments, out, F64),
            _ => Err("there must be one result".into()),
        }
    }
}

unsafe fn execute_in<T: Value>(
    arguments: &[&Buffer],
    out: &Buffer,
    dtype: c_int,
) -> Result<(), String> {
    let [number, keys, operands @ ..] = arguments else {
        return Err("arguments are missing".into());
    };
    // SAFETY: `parts` has checked each type, and only `out` is written.
    unsafe {
        let (number, keys) = (number.operand::<u32>(U32)?, keys.operand(U32)?);
        let operands =
            operands.iter().map(|buffer| buffer.operand(dtype)).collect::<Result<Vec<_>, _>>()?;
        let (shape, values) = out.parts::<T>(dtype)?;
        apply(
            number.values.first().map_or(usize::MAX, |&it| it as usize),
            keys,
            &operands,
            shape,
            &mut *values,
        )
    }
}

impl Buffer {
    /// `T` must be the type that `dtype` names.
    unsafe fn parts<T>(&self, dtype: c_int) -> Result<(&[usize], *mut [T]), String> {
        if self.dtype != dtype {
            return Err(format!("a buffer has XLA's type {}, and not {dtype}", self.dtype));
        }
        let shape = match self.rank {
            // An empty array may have a null pointer.
            0 => &[],
            // SAFETY: it has this many lengths, and none is negative.
            rank => unsafe { slice::from_raw_parts(self.shape, rank) },
        };
        let len = shape.iter().product();
        let data = if len == 0 { NonNull::dangling().as_ptr() } else { self.data.cast() };
        Ok((shape, std::ptr::slice_from_raw_parts_mut(data, len)))
    }

    unsafe fn operand<T>(&self, dtype: c_int) -> Result<Operand<'_, T>, String> {
        // SAFETY: XLA's buffers are aligned, and dense in C order, and it writes none during a call.
        unsafe { self.parts(dtype).map(|(shape, values)| Operand { shape, values: &*values }) }
    }
}
