//! Runs a job without the GIL, stops it on Ctrl-C, and turns its warnings and errors into Python's.

use std::ffi::CString;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

use nearcopy::{Context, Observer, Warning};
use pyo3::exceptions::{PyRuntimeError, PyUserWarning};
use pyo3::prelude::*;

use crate::errors::{describe, exception};
use crate::options::Keywords;

pyo3::create_exception!(
    nearcopy,
    InputWarning,
    PyUserWarning,
    "An input was passed over, or needs attention."
);

const SIGNAL_POLL: Duration = Duration::from_millis(30);
const MOST_WARNINGS: usize = 100;

#[derive(Default)]
pub struct Watcher {
    interrupted: AtomicBool,
    /// The first few, and how many there were.
    warnings: Mutex<(Vec<String>, usize)>,
}

impl Observer for Watcher {
    fn warn(&self, warning: &Warning) {
        let (first, count) = &mut *self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if *count < MOST_WARNINGS {
            first.push(describe(warning));
        }
        *count += 1;
    }

    fn cancelled(&self) -> bool {
        self.interrupted.load(Relaxed)
    }
}

/// Takes the last of the keywords: those about resources.
pub fn run<T: Send>(
    py: Python,
    keywords: Keywords,
    job: impl FnOnce(&Context) -> nearcopy::Result<T> + Send,
) -> PyResult<T> {
    let watcher = Watcher::default();
    let mut context = Context::default();
    context.memory = keywords.take("memory")?;
    context.temp_dir = keywords.take("temp_dir")?;
    context.observer = &watcher;
    // A pool for each call still works in a process that `multiprocessing` has forked.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(keywords.take("threads")?.unwrap_or(0));
    keywords.finish()?;
    let pool = pool.build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let outcome = py.detach(|| {
        let (sender, receiver) = mpsc::channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| drop(sender.send(job(&context))));
            // Only the calling thread can see a signal.
            loop {
                match receiver.recv_timeout(SIGNAL_POLL) {
                    Ok(outcome) => return outcome.map_err(exception),
                    Err(mpsc::RecvTimeoutError::Disconnected) => {
                        return Err(PyRuntimeError::new_err("the job ended without a result"));
                    }
                    Err(mpsc::RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| watcher.interrupted.store(true, Relaxed))?,
                }
            }
        })
    })?;
    let (mut warnings, count) =
        watcher.warnings.into_inner().unwrap_or_else(PoisonError::into_inner);
    if count > MOST_WARNINGS {
        warnings.push(format!("and {} more inputs with warnings", count - MOST_WARNINGS));
    }
    for warning in warnings {
        PyErr::warn(
            py,
            &py.get_type::<InputWarning>(),
            &CString::new(warning.replace('\0', "\\x00"))?,
            2,
        )?;
    }
    Ok(outcome)
}
