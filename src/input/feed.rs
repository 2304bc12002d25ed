//! Cuts the listing into units of work, in input order. This is the part of reading that is serial.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::listing::Listing;
use super::records::arrow::Batches;
use super::records::arrow_records::ArrowRecords;
use super::records::bundle::Bundle;
use super::records::csv::CsvRecords;
use super::records::json::{Fields, Parser};
use super::records::json_values::JsonValues;
use super::records::lines::{self, Chunk, LineChunks};
use super::records::parquet_records::ParquetRecords;
use super::records::workbook::WorkbookRecords;
use super::records::{CHUNK, Halt, RowReader, Rows};
use super::source::{Body, Layout, Source};
use crate::extract::Refusal;
use crate::extract::transcode::Utf8Reader;
use crate::extract::unpack::{read_within, unpack};
use crate::support::name::extension;

/// What opening a file costs, in bytes of reading.
const FILE_WEIGHT: u64 = 8 << 10;

pub(super) enum Work {
    /// This many sources, each one document.
    Files(usize),
    Texts(Range<usize>),
    /// Lines in the worker's buffer. `verbatim` says that their offsets are the source's own.
    Lines {
        chunk: Chunk,
        verbatim: bool,
    },
    Rows(Rows),
    /// Messages or pages, each with its number. One that is too large comes without its bytes.
    Entries(Vec<(u64, Result<Vec<u8>, Refusal>)>),
    Halted(Halt),
}

pub(super) struct Unit {
    pub(super) source: usize,
    pub(super) work: Work,
    /// Bytes of the sources that it stands for.
    pub(super) progress: u64,
}

enum Open {
    Lines { chunks: LineChunks<Utf8Reader<'static>>, verbatim: bool },
    Rows(Box<dyn RowReader>),
    Entries(Box<Bundle<'static>>),
    Texts { next: usize },
    Halted(Halt),
    Finished,
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

pub(super) struct Feed<'l, 'a> {
    listing: &'l Listing<'a>,
    sources: Range<usize>,
    /// The most bytes that memory allows one record.
    most: u64,
    open: Option<Open>,
    consumed: Arc<AtomicU64>,
    reported: u64,
}

impl<'l, 'a> Feed<'l, 'a> {
    pub(super) fn new(listing: &'l Listing<'a>, sources: Range<usize>, most: u64) -> Self {
        Self { listing, sources, most, open: None, consumed: Arc::default(), reported: 0 }
    }

    pub(super) fn next(&mut self, buffer: &mut Vec<u8>) -> Option<Unit> {
        let at = self.sources.start;
        let rest = &self.listing.sources[self.sources.clone()];
        let is_file = |source: &Source| {
            source.layout == Layout::Document && !matches!(source.body, Body::Texts(_))
        };
        let source = rest.first()?;
        if is_file(source) {
            let mut count = 0;
            let mut progress = 0;
            while let Some(source) = rest.get(count).filter(|source| {
                is_file(source) && progress + count as u64 * FILE_WEIGHT < CHUNK as u64
            }) {
                count += 1;
                progress += source.stamp.size;
                // A small scan takes as long as a thousand other files, and reports its own
                // progress.
                if self.listing.reads_scans() {
                    progress = 0;
                    break;
                }
            }
            self.sources.start += count;
            return Some(Unit { source: at, work: Work::Files(count), progress });
        }
        let open = self
            .open
            .take()
            .unwrap_or_else(|| self.open_source(source).unwrap_or_else(Open::Halted));
        let work;
        (work, self.open) = self.step(source, open, buffer);
        let reached = if self.open.is_some() {
            self.consumed.load(Relaxed).min(source.stamp.size)
        } else {
            source.stamp.size
        };
        let progress = reached.saturating_sub(std::mem::replace(&mut self.reported, reached));
        if self.open.is_none() {
            self.sources.start = at + 1;
            self.consumed = Arc::default();
            self.reported = 0;
        }
        Some(Unit { source: at, work, progress })
    }

    fn open_source(&self, source: &Source) -> Result<Open, Halt> {
        if matches!(source.body, Body::Texts(_)) {
            return Ok(Open::Texts { next: 0 });
        }
        let options = self.listing.options(source);
        let bytes = source.open()?;
        let limit = options.max_wrapper_size().min(self.most);
        let unpacked = || unpack(Counted(bytes.reader_at(0), self.consumed.clone()));
        let decoded = || -> Result<(Utf8Reader, bool), Refusal> {
            let (stream, packing) = unpacked()?;
            let stream = Utf8Reader::new(stream, options.encoding)?;
            match source.layout {
                _ if !stream.dialect.binary => Ok((stream, packing.is_some())),
                Layout::Lines => Err(Refusal::Binary(None)),
                _ => Err(Refusal::Broken("binary data where records were expected".into())),
            }
        };
        Ok(match source.layout {
            Layout::Parquet => {
                Open::Rows(Box::new(ParquetRecords::new(bytes, source.stamp.size, options)?))
            }
            Layout::Arrow => {
                let batches = Batches::open(bytes, source.stamp.size, self.most)?;
                Open::Rows(Box::new(ArrowRecords::new(batches, options)?))
            }
            Layout::SideFile | Layout::Archive => Open::Finished,
            Layout::Csv => {
                Open::Rows(Box::new(CsvRecords::new(Box::new(decoded()?.0), options, limit)?))
            }
            Layout::JsonValues => {
                Open::Rows(Box::new(JsonValues::new(decoded()?.0, options, limit)))
            }
            Layout::Mailbox => Open::Entries(Box::new(Bundle::new(unpacked()?.0, true))),
            Layout::WebArchive => Open::Entries(Box::new(Bundle::new(unpacked()?.0, false))),
            Layout::Workbook => {
                let mut whole = Vec::new();
                read_within(unpacked()?.0, limit, 0, &mut whole)?;
                Open::Rows(Box::new(WorkbookRecords::new(
                    &whole,
                    &extension(&source.path),
                    options,
                )?))
            }
            Layout::Lines | Layout::JsonLines | Layout::Document => {
                let (stream, is_packed) = decoded()?;
                let mark = stream.dialect.mark as u64;
                let verbatim = !is_packed && !source.is_member() && stream.dialect.is_verbatim();
                Open::Lines { chunks: LineChunks::new(stream, mark, limit), verbatim }
            }
        })
    }

    fn entries(&self, source: &Source, mut bundle: Box<Bundle<'static>>) -> (Work, Option<Open>) {
        let limit = self.listing.options(source).max_wrapper_size().min(self.most);
        let mut entries = Vec::new();
        let mut size = 0;
        while size < CHUNK {
            let number = bundle.number;
            let mut bytes = Vec::new();
            let mut length = 0;
            let read = bundle.next(&mut |piece| {
                length += piece.len() as u64;
                if length <= limit {
                    bytes.extend_from_slice(piece);
                }
            });
            match read {
                Ok(true) => size += bytes.len(),
                Ok(false) => return (Work::Entries(entries), None),
                Err(refusal) => {
                    return (Work::Entries(entries), Some(Open::Halted(refusal.into())));
                }
            }
            entries.push((
                number,
                if length <= limit { Ok(bytes) } else { Err(Refusal::TooLarge(limit)) },
            ));
        }
        (Work::Entries(entries), Some(Open::Entries(bundle)))
    }

    /// The next work from an open source, and the source unless it is finished.
    fn step(&self, source: &Source, open: Open, buffer: &mut Vec<u8>) -> (Work, Option<Open>) {
        match open {
            Open::Finished => (Work::Files(0), None),
            Open::Halted(halt) => (Work::Halted(halt), None),
            Open::Entries(bundle) => self.entries(source, bundle),
            Open::Texts { next } => {
                let Body::Texts(texts) = source.body else { return (Work::Files(0), None) };
                let mut end = next;
                let mut size = 0;
                while end < texts.count() && size + 64 * (end - next) < CHUNK {
                    size += texts.text(end).len();
                    end += 1;
                }
                self.consumed.fetch_add(size as u64, Relaxed);
                (Work::Texts(next..end), (end < texts.count()).then_some(Open::Texts { next: end }))
            }
            Open::Lines { mut chunks, verbatim } => match chunks.next(buffer) {
                Ok(Some(chunk)) => {
                    if let Chunk::Lines { first_line: 1, len, .. } = chunk
                        && source.layout == Layout::JsonLines
                        && let Err(cause) = Parser::new(Fields::new(self.listing.options(source)))
                            .check_fields(lines::split(&buffer[..len]).map(|line| line.1))
                    {
                        return (Work::Halted(Halt::NoField(cause)), None);
                    }
                    (Work::Lines { chunk, verbatim }, Some(Open::Lines { chunks, verbatim }))
                }
                Ok(None) => (Work::Files(0), None),
                Err(error) => (Work::Halted(error.into()), None),
            },
            Open::Rows(mut reader) => {
                let mut rows = Rows::default();
                while !rows.is_full() {
                    match reader.read(&mut rows) {
                        Ok(true) => {}
                        Ok(false) => return (Work::Rows(rows), None),
                        Err(halt) => return (Work::Rows(rows), Some(Open::Halted(halt))),
                    }
                }
                if let Some(share) = reader.share_read() {
                    self.consumed.store((share * source.stamp.size as f64) as u64, Relaxed);
                }
                (Work::Rows(rows), Some(Open::Rows(reader)))
            }
        }
    }
}
