//! Cuts a stream into chunks of whole lines, which threads then parse side by side.

use std::io::{self, Read};

use super::CHUNK;

pub(crate) enum Chunk {
    /// The buffer's first `len` bytes, which start at this line and offset.
    Lines { first_line: u64, offset: u64, len: usize },
    /// A line past the limit, which was skipped.
    TooLong { line: u64 },
}

pub(crate) struct LineChunks<R> {
    stream: R,
    limit: u64,
    /// The start of a line that the last chunk cut.
    carry: Vec<u8>,
    next_line: u64,
    offset: u64,
    /// Held back until the lines before it have been handed out.
    error: Option<io::Error>,
    ended: bool,
}

impl<R: Read> LineChunks<R> {
    pub(crate) fn new(stream: R, offset: u64, limit: u64) -> Self {
        Self { stream, limit, carry: Vec::new(), next_line: 1, offset, error: None, ended: false }
    }

    /// Reads up to a chunk more at `buffer[len..]`, and returns the new length. The buffer never
    /// shrinks, to spare zeroing it.
    fn fill(&mut self, buffer: &mut Vec<u8>, mut len: usize) -> usize {
        let goal = len + CHUNK;
        if buffer.len() < goal {
            buffer.reserve_exact((goal - buffer.len()).max(buffer.len() / 4));
            buffer.resize(goal, 0);
        }
        while len < goal && !self.ended {
            match self.stream.read(&mut buffer[len..goal]) {
                Ok(count) => (len, self.ended) = (len + count, count == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => (self.error, self.ended) = (Some(error), true),
            }
        }
        len
    }

    pub(crate) fn next(&mut self, buffer: &mut Vec<u8>) -> io::Result<Option<Chunk>> {
        let mut len = self.carry.len();
        buffer.resize(buffer.len().max(len), 0);
        buffer[..len].copy_from_slice(&self.carry);
        self.carry.clear();
        let first_line = self.next_line;
        let offset = self.offset;
        let mut searched = 0;
        let mut too_long = false;
        let end = loop {
            len = self.fill(buffer, len);
            let fresh = &buffer[searched..len];
            match if too_long {
                memchr::memchr(b'\n', fresh)
            } else {
                memchr::memrchr(b'\n', fresh)
            } {
                Some(newline) => break searched + newline + 1,
                None if self.ended => match self.error.take() {
                    Some(error) => return Err(error),
                    None if len == 0 && !too_long => return Ok(None),
                    None => break len,
                },
                None if too_long || len as u64 > self.limit => {
                    self.offset += len as u64;
                    len = 0;
                    too_long = true;
                }
                None => {}
            }
            searched = len;
        };
        self.carry.extend_from_slice(&buffer[end..len]);
        self.offset += end as u64;
        self.next_line += memchr::memchr_iter(b'\n', &buffer[..end]).count() as u64;
        Ok(Some(if too_long {
            Chunk::TooLong { line: first_line }
        } else {
            Chunk::Lines { first_line, offset, len: end }
        }))
    }
}

/// Each line's offset and bytes, without its ending.
pub(crate) fn split(chunk: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let unterminated = chunk.last().is_some_and(|&last| last != b'\n').then_some(chunk.len());
    let mut next = 0;
    memchr::memchr_iter(b'\n', chunk).chain(unterminated).map(move |end| {
        let start = std::mem::replace(&mut next, end + 1);
        (start, chunk[start..end].strip_suffix(b"\r").unwrap_or(&chunk[start..end]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(30))]
        #[test]
        fn every_line_is_found_or_named(
            lengths in prop::collection::vec(prop_oneof![0..9usize, CHUNK - 2..CHUNK + 2, Just(5 * CHUNK)], 0..8),
        ) {
            let text: Vec<u8> = lengths
                .iter()
                .flat_map(|&length| [vec![b'a'; length], vec![b'\n']].concat())
                .collect();
            let mut chunks = LineChunks::new(text.as_slice(), 0, 2 * CHUNK as u64);
            let mut buffer = Vec::new();
            let mut found = Vec::new();
            while let Some(chunk) = chunks.next(&mut buffer).unwrap() {
                match chunk {
                    Chunk::TooLong { line } => found.push((line, 5 * CHUNK)),
                    Chunk::Lines { first_line, offset, len } => {
                        prop_assert!(buffer[..len] == text[offset as usize..][..len]);
                        found.extend(
                            (first_line..).zip(split(&buffer[..len]).map(|(_, line)| line.len())),
                        );
                    }
                }
            }
            prop_assert_eq!(found, (1..).zip(lengths).collect::<Vec<_>>());
        }
    }
}
