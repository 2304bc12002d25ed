//! Where results go: standard output, or a file that is replaced in one step.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, IsTerminal, LineWriter, Write};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;

use crate::error::{AtPath, describe};
use crate::kernel::system::{is_stream, real_path};
use crate::store::replace::Draft;
use crate::support::name::path_name;
use crate::{Error, Result};

const BUFFER: usize = 1 << 16;

enum Sink {
    Stream(Box<dyn Write + Send>),
    Draft(BufWriter<Draft>),
}

pub(super) struct Output {
    sink: Sink,
    path: Option<PathBuf>,
    pub(super) on_terminal: bool,
}

/// Lifts the progress bar while lines are printed on the same terminal.
struct BesideBar(ProgressBar);

impl Write for BesideBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

impl Output {
    pub(super) fn standard(bar: &ProgressBar) -> Self {
        let on_terminal = io::stdout().is_terminal();
        let stream: Box<dyn Write + Send> = if on_terminal {
            Box::new(LineWriter::new(BesideBar(bar.clone())))
        } else {
            Box::new(BufWriter::with_capacity(BUFFER, io::stdout()))
        };
        Self { sink: Sink::Stream(stream), path: None, on_terminal }
    }

    /// Opened before the work starts, so that a bad path costs no time.
    pub(super) fn file(path: &Path) -> Result<Self> {
        let sink = match fs::metadata(path) {
            Ok(metadata) if metadata.is_dir() => {
                return Err(Error::file(path, "is a folder; name a file to write"));
            }
            _ if is_stream(path) => Sink::Stream(Box::new(BufWriter::with_capacity(
                BUFFER,
                OpenOptions::new().append(true).open(path).at(path)?,
            ))),
            _ => Sink::Draft(BufWriter::with_capacity(
                BUFFER,
                Draft::new(&real_path(path).unwrap_or_else(|_| path.to_owned())).at(path)?,
            )),
        };
        Ok(Self { sink, path: Some(path.to_owned()), on_terminal: false })
    }

    pub(super) fn commit(mut self) -> Result<()> {
        self.flush()?;
        match (self.sink, self.path) {
            (Sink::Draft(draft), Some(path)) => draft.into_parts().0.replace().at(&path),
            _ => Ok(()),
        }
    }

    fn attempt<T>(
        &mut self,
        action: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<T> {
        let outcome = match &mut self.sink {
            Sink::Stream(stream) => action(stream),
            Sink::Draft(draft) => action(draft),
        };
        outcome.map_err(|error| {
            let place =
                self.path.as_deref().map_or_else(String::new, |path| path_name(path) + ": ");
            io::Error::new(
                error.kind(),
                format!("cannot write the results: {place}{}", describe(&error)),
            )
        })
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|sink| sink.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|sink| sink.flush())
    }
}
