//! The library's errors as Python's exceptions.

use nearcopy::Error;
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pub fn exception(error: Error) -> PyErr {
    match &error {
        Error::Io { path, source, .. } => match source.raw_os_error() {
            Some(code) => PyOSError::new_err((
                code,
                source.to_string().replace(&format!(" (os error {code})"), ""),
                path.clone().into_os_string(),
            )),
            None => PyOSError::new_err(error.to_string()),
        },
        Error::Option { option, reason, .. } => PyValueError::new_err(format!(
            "{}: {reason}",
            option.replace("--", "").replace('-', "_")
        )),
        Error::Memory { .. } => PyMemoryError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}
