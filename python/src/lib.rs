//! `nearcopy._native`: the library's jobs as plain tuples and bytes. The Python package gives them
//! their shape.

#![allow(
    missing_debug_implementations,
    clippy::missing_errors_doc,
    reason = "nothing here is public to Rust"
)]

mod array_kernel;
mod arrow_kernel;
mod batches;
mod errors;
mod index;
mod inputs;
mod jobs;
mod leaks;
mod neighbors;
mod options;
mod rows;
mod runner;
mod source;
mod texts;
mod worker;

use pyo3::prelude::*;

/// Runs the command, and returns its exit code.
#[pyfunction]
fn main(py: Python, arguments: Vec<std::ffi::OsString>) -> PyResult<u8> {
    let worker = worker::new(py)?;
    Ok(py.detach(|| nearcopy::cli::run_with(arguments, worker)))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InputWarning", module.py().get_type::<runner::InputWarning>())?;
    module.add_class::<source::Source>()?;
    module.add_class::<inputs::Inputs>()?;
    module.add_class::<index::Index>()?;
    module.add_class::<batches::Engine>()?;
    module.add_class::<leaks::LeakMatcher>()?;
    module.add_function(wrap_pyfunction!(leaks::decontaminate, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(worker::serve, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::pairs, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::dedup, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::groups, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::survey, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::passages, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::tidy, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::folders, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::undo, module)?)?;
    module.add_function(wrap_pyfunction!(jobs::add, module)?)?;
    module.add_function(wrap_pyfunction!(neighbors::neighbors, module)?)?;
    module.add_function(wrap_pyfunction!(texts::texts, module)?)?;
    module.add_function(wrap_pyfunction!(texts::compare, module)?)?;
    module.add_function(wrap_pyfunction!(texts::search, module)?)?;
    module.add_function(wrap_pyfunction!(texts::signatures, module)?)
}
