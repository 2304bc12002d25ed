//! Reads a NumPy array in place. Python 3.10's stable interface has no buffers, so NumPy says where it lies.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use nearcopy::neighbors::Vectors;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// A matrix of `float32` or `float64`, row after row.
pub struct Matrix {
    /// Keeps the values alive. NumPy does not resize an array to which something else refers.
    _array: Py<PyAny>,
    address: usize,
    rows: usize,
    columns: usize,
    is_double: bool,
}

impl<'py> FromPyObject<'_, 'py> for Matrix {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let about = array.getattr("__array_interface__")?;
        let (address, _): (usize, bool) = about.get_item("data")?.extract()?;
        let (rows, columns) = about.get_item("shape")?.extract()?;
        let kind: String = about.get_item("typestr")?.extract()?;
        let width = match kind.strip_prefix(if cfg!(target_endian = "little") { "<" } else { ">" })
        {
            Some("f4") => 4,
            Some("f8") => 8,
            _ => 0,
        };
        let is_numpys = array.get_type().is(array.py().import("numpy")?.getattr("ndarray")?);
        if !is_numpys
            || address == 0
            || !address.is_multiple_of(width)
            || !about.get_item("strides")?.is_none()
        {
            return Err(PyTypeError::new_err("expected a contiguous NumPy matrix of floats"));
        }
        Ok(Self {
            _array: array.to_owned().unbind(),
            address,
            rows,
            columns,
            is_double: width == 8,
        })
    }
}

struct Values<T>(Matrix, PhantomData<T>);

impl<T> AsRef<[T]> for Values<T> {
    fn as_ref(&self) -> &[T] {
        let Matrix { address, rows, columns, .. } = self.0;
        // SAFETY: NumPy itself said that so many aligned values of this type lie together there, and
        // the array lives as long as `self`. The caller must not write to it during the call.
        unsafe { std::slice::from_raw_parts(address as *const T, rows * columns) }
    }
}

impl Matrix {
    pub fn into_vectors(self) -> nearcopy::Result<Vectors> {
        let dimension = self.columns;
        if self.is_double {
            Vectors::sharing_f64(Values::<f64>(self, PhantomData), dimension)
        } else {
            Vectors::sharing(Values::<f32>(self, PhantomData), dimension)
        }
    }
}
