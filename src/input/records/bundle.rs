//! Splits a mailbox into its messages, or a web archive into its records, without changing a byte.

use std::io::{self, BufRead, BufReader, Read};

use crate::input::refusal::Refusal;
use crate::input::unpack::Stream;

/// A longer line is taken in pieces.
const LONGEST_LINE: u64 = 1 << 16;

pub(crate) struct Bundle<'a> {
    stream: BufReader<Stream<'a>>,
    is_mailbox: bool,
    /// Lines that have been read, and belong to the next entry.
    ahead: Vec<u8>,
    /// The line on which the next message starts, or the number of the next record. Both count from
    /// 1.
    pub(crate) number: u64,
}

/// The value of a field in a block of headers.
pub(super) fn header<'h>(headers: &'h [u8], name: &str) -> Option<&'h str> {
    let value = |line: &'h [u8]| {
        let (key, value) = line.split_at(memchr::memchr(b':', line)?);
        key.eq_ignore_ascii_case(name.as_bytes())
            .then(|| std::str::from_utf8(value[1..].trim_ascii()).ok())?
    };
    headers.split(|&byte| byte == b'\n').find_map(value)
}

/// The headers, and what follows the blank line after them.
pub(super) fn split_headers(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let blank_line = |at: usize| {
        [&b"\n\r\n"[..], b"\n\n"]
            .into_iter()
            .find(|blank| bytes[at..].starts_with(blank))
            .map(|blank| at + blank.len())
    };
    memchr::memchr_iter(b'\n', bytes).find_map(blank_line).map(|end| bytes.split_at(end))
}

fn is_header(line: &[u8]) -> bool {
    memchr::memchr(b':', line)
        .is_some_and(|colon| colon > 0 && line[..colon].iter().all(u8::is_ascii_graphic))
}

impl<'a> Bundle<'a> {
    pub(crate) fn new(stream: Stream<'a>, is_mailbox: bool) -> Self {
        Self {
            stream: BufReader::with_capacity(1 << 16, stream),
            is_mailbox,
            ahead: Vec::new(),
            number: 1,
        }
    }

    /// Adds a line to those ahead. False at the end.
    fn read_line(&mut self) -> io::Result<bool> {
        Ok((&mut self.stream).take(LONGEST_LINE).read_until(b'\n', &mut self.ahead)? > 0)
    }

    /// Hands `sink` the bytes of the next entry, in pieces. False at the end.
    pub(crate) fn next(&mut self, sink: &mut dyn FnMut(&[u8])) -> Result<bool, Refusal> {
        if self.ahead.is_empty() && !self.read_line()? {
            return Ok(false);
        }
        if self.is_mailbox {
            self.message(sink)?
        } else {
            self.record(sink)?
        }
        Ok(true)
    }

    /// What has been read but not handed on, and the rest of the stream.
    pub(super) fn into_rest(self) -> impl Read {
        io::Cursor::new(self.ahead).chain(self.stream)
    }

    /// A message starts at a `From ` line that a header follows. Not every program escapes such
    /// lines in a body.
    fn message(&mut self, sink: &mut dyn FnMut(&[u8])) -> io::Result<()> {
        let mut has_begun = false;
        loop {
            let starts_line = self.ahead.ends_with(b"\n");
            has_begun = has_begun || !self.ahead.trim_ascii().is_empty();
            self.number += memchr::memchr_iter(b'\n', &self.ahead).count() as u64;
            sink(&self.ahead);
            self.ahead.clear();
            if !self.read_line()? {
                return Ok(());
            }
            while has_begun && starts_line && self.ahead.starts_with(b"From ") {
                let length = self.ahead.len();
                if !self.read_line()? {
                    break;
                }
                if is_header(&self.ahead[length..]) {
                    return Ok(());
                }
                self.number += u64::from(self.ahead[..length].ends_with(b"\n"));
                sink(self.ahead.drain(..length).as_slice());
            }
        }
    }

    fn record(&mut self, sink: &mut dyn FnMut(&[u8])) -> Result<(), Refusal> {
        let number = self.number;
        let broken =
            |cause: &str| Refusal::broken("web archive", format!("record {number} {cause}"));
        if !self.ahead.starts_with(b"WARC/") {
            return Err(broken("does not start where the one before it ends"));
        }
        while !self.ahead.ends_with(b"\n\r\n") && !self.ahead.ends_with(b"\n\n") {
            if !self.read_line()? || self.ahead.len() as u64 > 16 * LONGEST_LINE {
                return Err(broken("is truncated"));
            }
        }
        let length =
            header(&self.ahead, "Content-Length").and_then(|length| length.parse::<u64>().ok());
        let mut left = length.ok_or_else(|| broken("does not give its length"))?;
        sink(&std::mem::take(&mut self.ahead));
        while left > 0 {
            let buffer = self.stream.fill_buf()?;
            let count = (buffer.len() as u64).min(left) as usize;
            if count == 0 {
                return Err(broken("is truncated"));
            }
            sink(&buffer[..count]);
            self.stream.consume(count);
            left -= count as u64;
        }
        while self.read_line()? && self.ahead.trim_ascii().is_empty() {
            sink(&std::mem::take(&mut self.ahead));
        }
        self.number += 1;
        Ok(())
    }
}
