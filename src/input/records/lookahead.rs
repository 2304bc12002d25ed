//! A stream in which one may look far ahead.

use std::io::{self, Read};

use crate::extract::unpack::Stream;

/// A longer line is taken in pieces.
pub(crate) const LONGEST_LINE: usize = 1 << 16;

pub(crate) struct Lookahead<'a> {
    stream: Stream<'a>,
    buffer: Vec<u8>,
    start: usize,
    has_ended: bool,
    /// Held back until the bytes before it have been taken.
    error: Option<io::Error>,
}

impl<'a> Lookahead<'a> {
    pub(crate) fn new(stream: Stream<'a>) -> Self {
        Self { stream, buffer: Vec::new(), start: 0, has_ended: false, error: None }
    }

    /// The next `count` bytes, or all that are left.
    pub(crate) fn peek(&mut self, count: usize) -> &[u8] {
        let held = self.buffer.len() - self.start;
        if held < count && !self.has_ended {
            self.buffer.drain(..std::mem::take(&mut self.start));
            // Twice what is needed, so that the bytes are not moved again soon.
            let wanted = (2 * count - held).max(4 * LONGEST_LINE);
            let read = (&mut self.stream).take(wanted as u64).read_to_end(&mut self.buffer);
            self.has_ended = !read.as_ref().is_ok_and(|&read| read == wanted);
            self.error = read.err();
        }
        let rest = &self.buffer[self.start..];
        &rest[..count.min(rest.len())]
    }

    /// The next line with its end, or a piece of a long one.
    pub(crate) fn line(&mut self) -> &[u8] {
        let rest = self.peek(LONGEST_LINE);
        memchr::memchr(b'\n', rest).map_or(rest, |end| &rest[..=end])
    }

    /// Takes bytes that have been looked at.
    pub(crate) fn take_bytes(&mut self, count: usize) -> &[u8] {
        self.start += count;
        &self.buffer[self.start - count..self.start]
    }

    /// An error if the stream failed before its end. It is reported again by [`Self::into_rest`].
    pub(crate) fn check(&self) -> io::Result<()> {
        let copy = |error: &io::Error| io::Error::new(error.kind(), crate::error::describe(error));
        self.error.as_ref().map(copy).map_or(Ok(()), Err)
    }

    pub(crate) fn is_at_end(&mut self) -> io::Result<bool> {
        if self.peek(1).is_empty() { self.check().map(|()| true) } else { Ok(false) }
    }

    pub(crate) fn into_rest(mut self) -> impl Read {
        let rest = match self.error {
            Some(error) => Box::new(crate::extract::unpack::Failing(error)),
            None => self.stream,
        };
        io::Cursor::new(self.buffer.split_off(self.start)).chain(rest)
    }
}
