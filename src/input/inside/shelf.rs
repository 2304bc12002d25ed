//! A temporary file without a name, for members that cannot be read where they lie.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::member::{Holder, Storage};
use crate::error::describe;
use crate::input::seekable::Seekable;
use crate::{Error, Result};

pub(super) struct Shelf<'s> {
    folder: &'s Path,
    file: Option<Arc<File>>,
    length: u64,
    buffer: Vec<u8>,
}

impl<'s> Shelf<'s> {
    pub(super) fn new(folder: &'s Path) -> Self {
        Self { folder, file: None, length: 0, buffer: Vec::new() }
    }

    /// Stores all of a stream. What cannot be read is [`Storage::Unreadable`].
    pub(super) fn store(&mut self, stream: impl Read) -> Result<Storage> {
        Ok(match self.copy(stream)? {
            Ok((holder, range)) => Storage::Plain(holder, range),
            Err(cause) => Storage::Unreadable(cause),
        })
    }

    /// The outer error ends the run; the inner one is the stream's.
    pub(super) fn copy(
        &mut self,
        mut stream: impl Read,
    ) -> Result<Result<(Holder, Range<u64>), String>> {
        let failed = |error: std::io::Error| {
            let cause = describe(&error);
            let reason =
                format!("cannot write a temporary file: {cause}; choose another --temp-dir");
            Error::file(self.folder, reason)
        };
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Arc::new(tempfile::tempfile_in(self.folder).map_err(failed)?)),
        };
        let start = self.length;
        loop {
            self.buffer.clear();
            if let Err(error) = (&mut stream).take(1 << 18).read_to_end(&mut self.buffer) {
                self.length = start;
                return Ok(Err(describe(&error)));
            }
            if self.buffer.is_empty() {
                return Ok(Ok((Holder::Open(Seekable::File(file.clone())), start..self.length)));
            }
            // On some systems, reading moves the position.
            file.seek(SeekFrom::Start(self.length)).map_err(failed)?;
            file.write_all(&self.buffer).map_err(failed)?;
            self.length += self.buffer.len() as u64;
        }
    }
}
