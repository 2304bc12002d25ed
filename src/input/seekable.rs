//! A file or a spooled pipe, read at any place.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;

use crate::kernel::system;
use crate::store::Spool;

/// Bytes that can be read from any offset, by many threads.
#[derive(Clone)]
pub(crate) enum Seekable {
    File(Arc<File>),
    Spool(Arc<Spool>),
}

impl Seekable {
    pub(crate) fn reader_at(&self, offset: u64) -> Reader {
        Reader { bytes: self.clone(), offset }
    }
}

pub(crate) struct Reader {
    bytes: Seekable,
    offset: u64,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match &self.bytes {
            Seekable::File(file) => system::read_at(file, buffer, self.offset)?,
            Seekable::Spool(spool) => {
                let count =
                    spool.len().saturating_sub(self.offset).min(buffer.len() as u64) as usize;
                spool.read(self.offset, &mut buffer[..count]).map_err(io::Error::other)?;
                count
            }
        };
        self.offset += count as u64;
        Ok(count)
    }
}
