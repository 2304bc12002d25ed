//! A file, a spooled pipe or a member of an archive, read at any place.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use crate::kernel::system;
use crate::store::Spool;

const DIGEST_SEED: u64 = 1;

/// Opens a stream at its start.
type Opener = dyn Fn() -> io::Result<Box<dyn Read + Send>> + Send + Sync;

/// Bytes that can be read from any offset, by many threads.
#[derive(Clone)]
pub(crate) enum Seekable {
    File(Arc<File>),
    Spool(Arc<Spool>),
    Part(Arc<Seekable>, Range<u64>),
    /// Each reader unpacks it from its start, so it suits only those that read it in order.
    Packed(Arc<Opener>),
}

impl Seekable {
    pub(crate) fn reader_at(&self, offset: u64) -> Reader {
        Reader { bytes: self.clone(), offset, stream: None }
    }

    pub(crate) fn part(self, range: Range<u64>) -> Self {
        Self::Part(Arc::new(self), range)
    }

    pub(crate) fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let room = |length: u64| length.saturating_sub(offset).min(buffer.len() as u64) as usize;
        match self {
            Self::File(file) => system::read_at(file, buffer, offset),
            Self::Spool(spool) => {
                let count = room(spool.len());
                spool.read(offset, &mut buffer[..count]).map_err(io::Error::other)?;
                Ok(count)
            }
            Self::Part(whole, range) => match room(range.end - range.start) {
                0 => Ok(0),
                count => match whole.read_at(&mut buffer[..count], range.start + offset)? {
                    0 => Err(io::Error::other("the archive ends before it does")),
                    count => Ok(count),
                },
            },
            Self::Packed(_) => self.reader_at(offset).read(buffer),
        }
    }
}

pub(crate) struct Reader {
    bytes: Seekable,
    offset: u64,
    /// Of packed bytes, once it is open.
    stream: Option<Box<dyn Read + Send>>,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let (Seekable::Packed(open), None) = (&self.bytes, &self.stream) {
            let stream = self.stream.insert(open()?);
            io::copy(&mut stream.take(self.offset), &mut io::sink())?;
        }
        let count = match &mut self.stream {
            Some(stream) => stream.read(buffer)?,
            None => self.bytes.read_at(buffer, self.offset)?,
        };
        self.offset += count as u64;
        Ok(count)
    }
}

/// It can only go on from where it is, which is all that passing over a member takes.
impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let SeekFrom::Current(step) = to else { return Err(io::ErrorKind::Unsupported.into()) };
        self.offset = self.offset.saturating_add_signed(step);
        self.stream = None;
        Ok(self.offset)
    }
}

/// Stands for all the bytes of a file. The seed keeps it apart from the digest of the same bytes as
/// a document's part.
pub(crate) fn digest_of(mut stream: impl Read, size: u64) -> io::Result<u128> {
    let mut hasher = xxhash_rust::xxh3::Xxh3::with_seed(DIGEST_SEED);
    let mut buffer = vec![0; size.clamp(1, 1 << 18) as usize];
    loop {
        match stream.read(&mut buffer)? {
            0 => return Ok(hasher.digest128()),
            count => hasher.update(&buffer[..count]),
        }
    }
}
