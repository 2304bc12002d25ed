//! Takes arrays through Arrow's C interface, without a copy.
#![allow(unsafe_code)]

use std::ffi::{c_char, c_int, c_void};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::{ArrayRef, make_array};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

/// `ArrowArrayStream`. The arrow crate reads only streams of whole tables, and a column is none.
#[repr(C)]
struct Stream {
    get_schema: Option<unsafe extern "C" fn(*mut Stream, *mut FFI_ArrowSchema) -> c_int>,
    get_next: Option<unsafe extern "C" fn(*mut Stream, *mut FFI_ArrowArray) -> c_int>,
    get_last_error: Option<unsafe extern "C" fn(*mut Stream) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Stream)>,
    private_data: *mut c_void,
}

fn invalid(cause: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(format!("the Arrow column cannot be read: {cause}"))
}

fn import(array: FFI_ArrowArray, schema: &FFI_ArrowSchema) -> PyResult<ArrayRef> {
    // SAFETY: the producer promises that the array follows the schema. Offsets and UTF-8 are
    // checked next.
    let data = unsafe { from_ffi(array, schema) }.map_err(invalid)?;
    data.validate_full().map_err(invalid)?;
    Ok(make_array(data))
}

/// The chunks of a column, or `None` if the object does not speak Arrow.
pub fn chunks(column: &Bound<PyAny>) -> PyResult<Option<Vec<ArrayRef>>> {
    if column.hasattr("__arrow_c_array__")? {
        let (schema, array): (Bound<PyCapsule>, Bound<PyCapsule>) =
            column.call_method0("__arrow_c_array__")?.extract()?;
        let schema = schema.pointer_checked(Some(c"arrow_schema"))?;
        let array = array.pointer_checked(Some(c"arrow_array"))?;
        // SAFETY: capsules of these names hold these structs, and live to the end of this block.
        // `from_raw` moves the array out and leaves a released one, as the protocol asks.
        let (array, schema) =
            unsafe { (FFI_ArrowArray::from_raw(array.cast().as_ptr()), schema.cast().as_ref()) };
        return Ok(Some(vec![import(array, schema)?]));
    }
    if !column.hasattr("__arrow_c_stream__")? {
        return Ok(None);
    }
    let capsule = column.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?.cast::<Stream>().as_ptr();
    // SAFETY: a capsule of this name holds this struct, and releases it only when dropped, after
    // this function.
    let Stream { get_schema: Some(get_schema), get_next: Some(get_next), release: Some(_), .. } =
        (unsafe { stream.read() })
    else {
        return Err(invalid("its stream was consumed"));
    };
    let check = |status: c_int| {
        if status == 0 { Ok(()) } else { Err(invalid(std::io::Error::from_raw_os_error(status))) }
    };
    let mut schema = FFI_ArrowSchema::empty();
    let mut chunks = Vec::new();
    // SAFETY: the stream is live, and `schema` is an empty struct for it to fill.
    check(unsafe { get_schema(stream, &raw mut schema) })?;
    loop {
        let mut array = FFI_ArrowArray::empty();
        // SAFETY: the stream is live, and `array` is an empty struct for it to fill.
        check(unsafe { get_next(stream, &raw mut array) })?;
        if array.is_released() {
            return Ok(Some(chunks));
        }
        chunks.push(import(array, &schema)?);
    }
}
