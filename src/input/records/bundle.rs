//! Splits a mailbox into its messages, or a web archive into its records, without changing a byte.
//!
//! The crates for WARC parse each record, and would write it anew.

use std::io::Read;

use super::headers::{header, split_headers};
use super::lookahead::{LONGEST_LINE, Lookahead};
use super::mailbox::take_message;
use crate::extract::Refusal;
use crate::extract::unpack::Stream;

pub(crate) struct Bundle<'a> {
    input: Lookahead<'a>,
    is_mailbox: bool,
    /// The line on which the next message starts, or the number of the next record. Both count from
    /// 1.
    pub(crate) number: u64,
}

impl<'a> Bundle<'a> {
    pub(crate) fn new(stream: Stream<'a>, is_mailbox: bool) -> Self {
        Self { input: Lookahead::new(stream), is_mailbox, number: 1 }
    }

    /// Hands `sink` the bytes of the next entry, in pieces. False at the end.
    pub(crate) fn next(&mut self, sink: &mut dyn FnMut(&[u8])) -> Result<bool, Refusal> {
        if self.input.is_at_end()? {
            return Ok(false);
        }
        if self.is_mailbox {
            self.number += take_message(&mut self.input, sink)?;
        } else {
            self.record(sink)?;
            self.number += 1;
        }
        Ok(true)
    }

    /// What has not been handed on.
    pub(crate) fn into_rest(self) -> impl Read {
        self.input.into_rest()
    }

    fn record(&mut self, sink: &mut dyn FnMut(&[u8])) -> Result<(), Refusal> {
        let number = self.number;
        let broken =
            |cause: &str| Refusal::broken("web archive", format!("record {number} {cause}"));
        if self.input.peek(5) != b"WARC/" {
            return Err(broken("does not start where the one before it ends"));
        }
        let Some((headers, _)) = split_headers(self.input.peek(16 * LONGEST_LINE)) else {
            self.input.check()?;
            return Err(broken("is truncated"));
        };
        let length =
            header(headers, "Content-Length").and_then(|length| length.parse::<u64>().ok());
        let mut left = length.ok_or_else(|| broken("does not give its length"))?;
        let count = headers.len();
        sink(self.input.take_bytes(count));
        while left > 0 {
            if self.input.is_at_end()? {
                return Err(broken("is truncated"));
            }
            let count = self.input.peek(left.min(LONGEST_LINE as u64) as usize).len();
            sink(self.input.take_bytes(count));
            left -= count as u64;
        }
        while let line @ [_, ..] = self.input.line()
            && line.trim_ascii().is_empty()
        {
            let count = line.len();
            sink(self.input.take_bytes(count));
        }
        Ok(())
    }
}
