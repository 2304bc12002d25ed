//! Where results go: standard output, or a file that is replaced in one step.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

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

pub(crate) struct Output {
    sink: Sink,
    path: Option<PathBuf>,
    pub(crate) on_terminal: bool,
}

impl Output {
    #[cfg(feature = "cli")]
    pub(crate) fn stream(stream: Box<dyn Write + Send>, on_terminal: bool) -> Self {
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

    /// Lets `write` give all of the content.
    pub(super) fn fill(mut self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        write(&mut self)?;
        self.commit()
    }

    pub(crate) fn commit(mut self) -> Result<()> {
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
