//! Reads the batches of Arrow's IPC formats: the stream, which Hugging Face writes, and the file.
//!
//! The messages are framed here, since the crate's own readers allocate whatever length a damaged
//! file states.

use std::collections::{HashMap, VecDeque};
use std::io::Read;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::convert::try_fb_to_schema;
use arrow_ipc::reader::{read_dictionary, read_record_batch};
use arrow_ipc::{CompressionType, Message, root_as_footer, root_as_message};
use arrow_schema::SchemaRef;

use crate::extract::{Refusal, guarded};
use crate::input::seekable::Seekable;

const FORMAT: &str = "Arrow file";
const FILE_MAGIC: &[u8] = b"ARROW1";
const CONTINUATION: [u8; 4] = [0xFF; 4];

pub(crate) fn broken(cause: impl std::fmt::Display) -> Refusal {
    Refusal::broken(FORMAT, cause)
}

/// Runs a step of the Arrow crates, whose panics become a refusal.
pub(crate) fn attempt<T>(step: impl FnOnce() -> Result<T, Refusal>) -> Result<T, Refusal> {
    guarded(FORMAT, step)
}

/// Whether it opens as one of the two formats does.
pub(crate) fn opens_arrow(bytes: &Seekable, size: u64) -> bool {
    let mut head = [0; 6];
    let is_read = bytes.reader_at(0).read_exact(&mut head).is_ok();
    let is_stream =
        || head.starts_with(&CONTINUATION) && Batches::open(bytes.clone(), size, 0).is_ok();
    is_read && (head == FILE_MAGIC || is_stream())
}

/// The bytes of a file, taken a message at a time.
struct Frames {
    bytes: Seekable,
    size: u64,
    offset: u64,
    /// In the file format, where the remaining messages start.
    listed: Option<VecDeque<u64>>,
}

impl Frames {
    fn take(&mut self, length: u64) -> Result<Vec<u8>, Refusal> {
        if length > self.size.saturating_sub(self.offset) {
            return Err(broken("it is cut short"));
        }
        let mut taken = vec![0; length as usize];
        self.bytes.reader_at(self.offset).read_exact(&mut taken)?;
        self.offset += length;
        Ok(taken)
    }

    fn take_length(&mut self) -> Result<u32, Refusal> {
        Ok(self.take(4)?.first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes)))
    }

    /// The next message without its body.
    fn next_header(&mut self) -> Result<Option<Vec<u8>>, Refusal> {
        if let Some(listed) = &mut self.listed {
            let Some(offset) = listed.pop_front() else { return Ok(None) };
            self.offset = offset;
        } else if self.offset == self.size {
            return Ok(None);
        }
        let mut length = self.take_length()?;
        if length.to_le_bytes() == CONTINUATION {
            length = self.take_length()?;
        }
        match length {
            0 if self.offset < self.size => Err(broken("more follows the end of its stream")),
            0 => Ok(None),
            _ => self.take(length.into()).map(Some),
        }
    }

    fn schema_of_stream(&mut self) -> Result<SchemaRef, Refusal> {
        let header = self.next_header()?.unwrap_or_default();
        let schema = root_as_message(&header).ok().and_then(|message| message.header_as_schema());
        convert(schema)
    }

    fn schema_of_file(&mut self) -> Result<SchemaRef, Refusal> {
        let footer_end = self.size.saturating_sub(4 + FILE_MAGIC.len() as u64);
        self.offset = footer_end;
        let length = u64::from(self.take_length()?);
        if self.take(FILE_MAGIC.len() as u64)? != FILE_MAGIC || length > footer_end {
            return Err(broken("it is cut short"));
        }
        self.offset = footer_end - length;
        let footer = self.take(length)?;
        let footer = root_as_footer(&footer).map_err(|_| broken("its footer is damaged"))?;
        let blocks = [footer.dictionaries(), footer.recordBatches()].into_iter().flatten();
        self.listed = Some(blocks.flatten().map(|block| block.offset() as u64).collect());
        convert(footer.schema())
    }
}

fn convert(schema: Option<arrow_ipc::Schema>) -> Result<SchemaRef, Refusal> {
    let schema = schema.ok_or_else(|| broken("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(broken("it has another byte order than this machine"));
    }
    attempt(|| try_fb_to_schema(schema).map(Arc::new).map_err(broken))
}

fn parse(header: &[u8]) -> Result<Message<'_>, Refusal> {
    root_as_message(header).map_err(|_| broken("a batch is damaged"))
}

pub(crate) struct Batches {
    frames: Frames,
    /// The most bytes in one batch.
    limit: u64,
    dictionaries: HashMap<i64, ArrayRef>,
    pub(crate) schema: SchemaRef,
    /// Of the last batch that was read.
    pub(crate) compression: Option<CompressionType>,
}

impl Batches {
    pub(crate) fn open(bytes: Seekable, size: u64, limit: u64) -> Result<Self, Refusal> {
        let mut frames = Frames { bytes, size, offset: 0, listed: None };
        let is_file = frames.take(FILE_MAGIC.len() as u64)? == FILE_MAGIC;
        frames.offset = 0;
        let schema = if is_file { frames.schema_of_file()? } else { frames.schema_of_stream()? };
        Ok(Self { frames, limit, dictionaries: HashMap::new(), schema, compression: None })
    }

    pub(crate) fn is_file_format(&self) -> bool {
        self.frames.listed.is_some()
    }

    pub(crate) fn share_read(&self) -> f64 {
        self.frames.offset as f64 / self.frames.size as f64
    }

    /// The rows that are left, counted without reading them.
    pub(crate) fn count_rows(mut self) -> Result<u64, Refusal> {
        let mut rows = 0_u64;
        while let Some(header) = self.frames.next_header()? {
            let message = parse(&header)?;
            let more = message.header_as_record_batch().map_or(0, |batch| batch.length());
            rows = rows.saturating_add(more as u64);
            self.frames.offset = self.frames.offset.saturating_add(message.bodyLength() as u64);
        }
        Ok(rows)
    }

    /// The next batch, with only the `columns` of these numbers if they are given.
    pub(crate) fn next(
        &mut self,
        columns: Option<&[usize]>,
    ) -> Result<Option<RecordBatch>, Refusal> {
        while let Some(header) = self.frames.next_header()? {
            let message = parse(&header)?;
            let version = &message.version();
            if let Some(batch) = message.header_as_record_batch() {
                self.compression = batch.compression().map(|compression| compression.codec());
                let body = self.body(&message, Some(batch))?;
                let schema = self.schema.clone();
                let known = &self.dictionaries;
                let read = || read_record_batch(&body, batch, schema, known, columns, version);
                return attempt(|| read().map(Some).map_err(broken));
            }
            let dictionary =
                message.header_as_dictionary_batch().ok_or_else(|| broken("it holds no table"))?;
            let body = self.body(&message, dictionary.data())?;
            let known = &mut self.dictionaries;
            attempt(|| {
                read_dictionary(&body, dictionary, &self.schema, known, version).map_err(broken)
            })?;
        }
        Ok(None)
    }

    fn body(
        &mut self,
        message: &Message,
        batch: Option<arrow_ipc::RecordBatch>,
    ) -> Result<Buffer, Refusal> {
        let length = message.bodyLength() as u64;
        if length > self.limit && length <= self.frames.size {
            return Err(Refusal::TooLarge(self.limit));
        }
        let body = self.frames.take(length)?;
        let unpacked = batch.map_or(0, |batch| unpacked_size(batch, &body));
        let rows = batch.map_or(0, |batch| batch.length() as u64);
        // No packing gains that much, so such a figure is damage.
        if unpacked.max(rows) >> 16 > length {
            return Err(broken("a batch is damaged"));
        }
        if unpacked > self.limit {
            return Err(Refusal::TooLarge(self.limit));
        }
        Ok(Buffer::from(body))
    }
}

/// Each packed buffer opens with its own size, or with -1.
fn unpacked_size(batch: arrow_ipc::RecordBatch, body: &[u8]) -> u64 {
    let size_of = |buffer: &arrow_ipc::Buffer| {
        let opening = body.get(buffer.offset() as usize..)?.first_chunk()?;
        u64::try_from(i64::from_le_bytes(*opening)).ok().filter(|_| buffer.length() > 0)
    };
    let packed = batch.buffers().filter(|_| batch.compression().is_some());
    packed.into_iter().flatten().filter_map(size_of).fold(0, u64::saturating_add)
}
