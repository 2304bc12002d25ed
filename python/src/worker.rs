//! Risky parsers run in a fresh interpreter that loads only this module. A fork could hang the
//! caller.

use std::ffi::OsString;
use std::path::PathBuf;

use nearcopy::worker::Worker;
use pyo3::prelude::*;

/// Loads the module from the folder that follows it on the command line.
const SCRIPT: &str = "import sys; sys.path.insert(0, sys.argv[1]); import _native; _native.serve()";

#[pyfunction]
pub fn serve() {
    nearcopy::worker::serve()
}

/// `None` in a frozen or embedded program, which has no interpreter to start.
pub fn new(py: Python) -> PyResult<Option<Worker>> {
    let sys = py.import("sys")?;
    let interpreter: Option<PathBuf> = sys.getattr("executable")?.extract()?;
    let Some(interpreter) =
        interpreter.filter(|path| path.is_file() && !sys.hasattr("frozen").unwrap_or(false))
    else {
        return Ok(None);
    };
    let module: PathBuf = py.import("nearcopy._native")?.getattr("__file__")?.extract()?;
    // Without the site packages it starts in a few milliseconds.
    let options = ["-I", "-S", "-c", SCRIPT].map(OsString::from);
    Ok(Some(Worker::new(
        interpreter,
        options.into_iter().chain(module.parent().map(OsString::from)),
    )))
}
