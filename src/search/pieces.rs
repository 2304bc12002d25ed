//! A document cut into overlapping pieces, so that one file can use all cores in constant memory.
//!
//! Each byte is in the core of exactly one piece, and a hit belongs to the piece in whose core it
//! starts.

use std::io::{Cursor, Read};
use std::ops::Range;
use std::sync::Arc;

use super::sequences::{self, Sequences};
use super::symbols::start_of_visible_end;
use crate::Observer;
use crate::extract::Refusal;
use crate::extract::formats::Format;
use crate::extract::transcode::Utf8Reader;
use crate::extract::unpack::{Stream, peek, unpack};
use crate::input::records::CHUNK;
use crate::input::source::Source;
use crate::input::{ReadOptions, document};
use crate::support::line_ends::{count_line_ends, line_ends};
use crate::support::name::extension;

/// Which document a piece is of.
pub(super) struct Label {
    pub(super) name: Arc<str>,
    pub(super) source: usize,
    /// Of a record or sequence; 0 for a whole file.
    pub(super) line: u64,
    pub(super) is_sequence: bool,
}

/// A place in a document. Lines and columns count from 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub(super) offset: u64,
    pub(super) line: u64,
    pub(super) column: u64,
}

impl Position {
    pub(super) fn pass(&mut self, bytes: &[u8], passed: Range<usize>) {
        self.offset += passed.len() as u64;
        self.line += count_line_ends(bytes, passed.clone()) as u64;
        let line_start = line_ends(bytes, passed.clone()).next_back().map(|end| end + 1);
        let line = &bytes[line_start.unwrap_or(passed.start)..passed.end];
        let characters = line.iter().filter(|&&byte| byte & 0xC0 != 0x80).count() as u64;
        self.column = characters + if line_start.is_some() { 0 } else { self.column };
    }
}

pub(super) struct Piece {
    pub(super) label: Arc<Label>,
    /// Where it lies in the buffer.
    pub(super) bytes: Range<usize>,
    /// Within the piece.
    pub(super) core: Range<usize>,
    /// Of the core's start.
    pub(super) position: Position,
    pub(super) is_first: bool,
}

/// How much a piece holds on each side of its core.
#[derive(Clone, Copy)]
pub(super) struct Margin {
    pub(super) bytes: usize,
    /// Whether white space and invisible characters go uncounted, since a hit may span any amount
    /// of them.
    pub(super) counts_only_visible: bool,
}

impl Margin {
    /// Where a margin that ends `bytes` starts, if they are long enough.
    fn start(self, bytes: &[u8]) -> Option<usize> {
        if self.counts_only_visible {
            start_of_visible_end(bytes, self.bytes)
        } else {
            bytes.len().checked_sub(self.bytes)
        }
    }
}

enum Reader<'a> {
    Text(Stream<'a>),
    Sequences(Sequences<'a>),
}

/// The document being cut.
struct Current {
    label: Arc<Label>,
    position: Position,
    /// The next piece's left margin, then what has been read of its core.
    carry: Vec<u8>,
    left_margin: usize,
    is_first: bool,
}

pub(super) struct Pieces<'a> {
    reader: Reader<'a>,
    current: Option<Current>,
    source: usize,
    margin: Margin,
    /// The size of a text that is known to be short.
    size_hint: usize,
}

impl Current {
    fn new(label: Label, offset: u64) -> Self {
        Self {
            label: label.into(),
            position: Position { offset, ..Position::default() },
            carry: Vec::new(),
            left_margin: 0,
            is_first: true,
        }
    }
}

impl<'a> Pieces<'a> {
    pub(super) fn of_text(text: &'a str, label: Label, margin: Margin) -> Self {
        Self {
            reader: Reader::Text(Box::new(text.as_bytes())),
            source: label.source,
            current: Some(Current::new(label, 0)),
            margin,
            size_hint: text.len(),
        }
    }

    /// Plain text and sequences are streamed, at any size. Other documents are extracted first, and
    /// may come with a notice.
    pub(super) fn of_file(
        source: &Source,
        number: usize,
        options: &ReadOptions,
        margin: Margin,
        observer: &dyn Observer,
    ) -> Result<(Self, Option<String>), Refusal> {
        let (stream, packing) = unpack(source.open()?.reader_at(0))?;
        let (head, stream) = peek(stream, 1 << 16);
        let extension = extension(&source.path);
        let mut offset = 0;
        let mut notice = None;
        let reader = if options.format_of(&head, &extension) == Ok(Format::Text) {
            let stream = Utf8Reader::new(stream, options.encoding)?;
            let dialect = stream.dialect;
            offset = if dialect.encoding.is_utf8() { dialect.mark as u64 } else { 0 };
            let head = if dialect.encoding.is_wide() {
                dialect.encoding.decode(&head[dialect.mark..]).into_owned().into_bytes()
            } else {
                head[dialect.mark..].to_vec()
            };
            let as_sequences = options.extract
                && options.read_as.is_none()
                && sequences::looks_like(&head, &extension);
            if as_sequences {
                Reader::Sequences(Sequences::new(Box::new(stream)))
            } else {
                Reader::Text(Box::new(stream.keeping_line_ends()))
            }
        } else {
            let mut buffer = Vec::new();
            let read = document::read(
                source,
                options,
                u64::MAX,
                document::Purpose::Compare,
                observer,
                &mut buffer,
            )?;
            notice = read.notice;
            Reader::Text(Box::new(Cursor::new(read.text.into_owned())))
        };
        let label =
            || Label { name: source.name().into(), source: number, line: 0, is_sequence: false };
        let current = matches!(reader, Reader::Text(_)).then(|| Current::new(label(), offset));
        let size_hint = if packing.is_some() { CHUNK } else { source.stamp.size as usize };
        Ok((Self { reader, current, source: number, margin, size_hint }, notice))
    }

    /// Adds the next piece to `buffer`, whose first `used` bytes are taken.
    pub(super) fn next(
        &mut self,
        buffer: &mut Vec<u8>,
        used: usize,
    ) -> Result<Option<Piece>, Refusal> {
        if let (None, Reader::Sequences(sequences)) = (&self.current, &mut self.reader)
            && let Some((name, line)) = sequences.next_header()?
        {
            self.current = Some(Current::new(
                Label { name: name.into(), source: self.source, line, is_sequence: true },
                0,
            ));
        }
        let Some(mut current) = self.current.take() else { return Ok(None) };
        let mut end = used + current.carry.len();
        let mut goal = end + CHUNK.max(4 * self.margin.bytes);
        buffer.resize(buffer.len().max(end), 0);
        buffer[used..end].copy_from_slice(&current.carry);
        let mut ended = false;
        match &mut self.reader {
            Reader::Sequences(sequences) => {
                buffer.truncate(end);
                ended = sequences.read_bases(buffer, goal)?;
                end = buffer.len();
            }
            Reader::Text(stream) => {
                while !ended && end < goal {
                    // The buffer keeps its length between pieces, to spare zeroing it.
                    let room = goal.min(end + self.size_hint.max(end - used) + 64);
                    buffer.resize(buffer.len().max(room), 0);
                    let count = stream.read(&mut buffer[end..room])?;
                    end += count;
                    ended = count == 0;
                    if end == goal
                        && self.margin.start(&buffer[used..end]) <= Some(current.left_margin)
                    {
                        goal += end - used;
                    }
                }
            }
        }
        let bytes = &buffer[used..end];
        let core = current.left_margin..if ended {
            bytes.len()
        } else {
            self.margin.start(bytes).unwrap_or(0)
        };
        let piece = Piece {
            label: current.label.clone(),
            bytes: used..end,
            core: core.clone(),
            position: current.position,
            is_first: current.is_first,
        };
        if !ended {
            current.position.pass(bytes, core.clone());
            let next_start = self.margin.start(&bytes[..core.end]).unwrap_or(0);
            current.carry = bytes[next_start..].to_vec();
            self.current =
                Some(Current { left_margin: core.end - next_start, is_first: false, ..current });
        }
        Ok(Some(piece))
    }
}
