//! The handler that JAX calls on the CPU, through XLA's foreign function interface.
//!
//! The structs here mirror the first fields of those in XLA's `xla/ffi/api/c_api.h`.

#![allow(unsafe_code, reason = "XLA calls in through C, with pointers to its own buffers")]

use std::ffi::{CString, c_char, c_int, c_void};
use std::panic::catch_unwind;
use std::ptr::{NonNull, null_mut};
use std::slice;

use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::MOST_OPERANDS;
use super::functions::apply;
use super::operand::Operand;
use super::table::Value;

/// The major version of the interface. Another may lay its structs out differently.
const MAJOR: c_int = 0;
/// The minor versions that the handler has run under. Later ones only add fields.
const OLDEST_MINOR: c_int = 1;
const NEWEST_MINOR: c_int = 3;

// XLA's codes for an extension, an error and three element types.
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
    /// In a metadata call, points to a struct's size, the handler's version and its traits.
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

/// XLA's list of arguments or of results.
#[repr(C)]
struct Buffers {
    len: usize,
    kinds: *const c_int,
    items: *const *const Headed<Buffer>,
}

/// XLA's call frame, which holds the arguments and results of one call.
#[repr(C)]
struct Frame {
    /// The XLA of JAX 0.8.0 and earlier leaves this null in the metadata call.
    api: *const Headed<Api>,
    context: *const c_void,
    stage: c_int,
    arguments: Headed<Buffers>,
    results: Headed<Buffers>,
}

/// Wraps the handler in the capsule that JAX registers. It refuses a 32-bit system.
pub fn capsule(py: Python<'_>) -> PyResult<Bound<'_, PyCapsule>> {
    // XLA's counts are 64-bit.
    let handler = NonNull::new(handle as *mut c_void).filter(|_| usize::BITS == 64);
    let handler = handler
        .ok_or_else(|| pyo3::exceptions::PyRuntimeError::new_err("it needs a 64-bit system"))?;
    // SAFETY: it points to a function, which outlives any capsule.
    unsafe { PyCapsule::new_with_pointer(py, handler, c"xla._CUSTOM_CALL_TARGET") }
}

/// Answers one call from XLA, and returns null or an error.
unsafe extern "C" fn handle(frame: *const Headed<Frame>) -> *mut c_void {
    // SAFETY: XLA passes a whole frame. Its first call only asks for our version, and may have no
    // `api`; every later call has one. No buffer is read under another major version.
    unsafe {
        let Headed(_, extension, frame) = &*frame;
        if !extension.is_null() && (**extension).kind == METADATA {
            // XLA refuses a handler that is newer than itself.
            let theirs = frame.api.as_ref().map_or(OLDEST_MINOR, |api| api.2.version.2[1]);
            let ours = Headed(size_of::<Version>(), null_mut(), [MAJOR, theirs.min(NEWEST_MINOR)]);
            (*(**extension).metadata).1.0 = ours;
            (*(**extension).metadata).1.1 = 0;
            return null_mut();
        }
        let api = &(*frame.api).2;
        let [major, minor] = api.version.2;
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

/// Runs the function that `frame` asks for, in the precision of its result.
unsafe fn execute(frame: &Frame) -> Result<(), String> {
    // SAFETY: each list has `len` buffers, which last for the call.
    let (arguments, results) = unsafe { (frame.arguments.2.all(), frame.results.2.all()) };
    // SAFETY: they are XLA's, and our calls alias no result to an argument.
    unsafe {
        match results {
            [Headed(.., out)] if out.dtype == F32 => execute_in::<f32>(arguments, out, F32),
            [Headed(.., out)] => execute_in::<f64>(arguments, out, F64),
            _ => Err("there must be one result".into()),
        }
    }
}

/// The `arguments` are the function's number, the keys and the operands, as [`apply`] takes them.
/// A function that reads no keys may go without them, since XLA spends time on each argument.
/// In a sharded call, the number is repeated for each element, and each operand has one more axis,
/// of length 1.
unsafe fn execute_in<T: Value>(
    arguments: &[&Headed<Buffer>],
    out: &Buffer,
    dtype: c_int,
) -> Result<(), String> {
    let (number, keys, buffers) = match arguments {
        [number, Headed(.., keys), rest @ ..] if keys.dtype == U32 => (number, Some(keys), rest),
        [number, rest @ ..] => (number, None, rest),
        [] => return Err("arguments are missing".into()),
    };
    // SAFETY: `parts` has checked each type, and only `out` is written.
    unsafe {
        let number = number.2.operand::<u32>(U32)?;
        let keys = keys.map_or(Ok(Operand { shape: &[], values: &[] }), |it| it.operand(U32))?;
        let (shape, values) = out.parts::<T>(dtype)?;
        let mut operands = [Operand { shape: &[], values: &[] }; MOST_OPERANDS];
        let operands = operands.get_mut(..buffers.len()).ok_or("there are too many arguments")?;
        for (operand, Headed(.., buffer)) in operands.iter_mut().zip(buffers) {
            *operand = buffer.operand(dtype)?;
            if operand.shape.len() == shape.len() {
                operand.shape = operand.shape.strip_suffix(&[1]).unwrap_or(operand.shape);
            }
        }
        apply(
            number.values.first().map_or(usize::MAX, |&it| it as usize),
            keys,
            operands,
            shape,
            &mut *values,
        )
    }
}

impl Buffers {
    /// Returns the buffers. The list must be one that XLA has passed to the present call.
    unsafe fn all(&self) -> &[&Headed<Buffer>] {
        match self.len {
            // An empty list may have a null pointer.
            0 => &[],
            // SAFETY: it has this many pointers, and none is null.
            len => unsafe { slice::from_raw_parts(self.items.cast(), len) },
        }
    }
}

impl Buffer {
    /// Returns the shape and the elements, if they have XLA's type `dtype`. `T` must be that type.
    #[inline(always)]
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

    #[inline(always)]
    unsafe fn operand<T>(&self, dtype: c_int) -> Result<Operand<'_, T>, String> {
        // SAFETY: XLA's buffers are aligned, and dense in C order, and it writes none during a call.
        unsafe { self.parts(dtype).map(|(shape, values)| Operand { shape, values: &*values }) }
    }
}
