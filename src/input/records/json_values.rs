//! A JSON array of objects, or objects laid out over many lines, cut into records as it streams.

use std::io::{BufRead, BufReader, Read};

use super::json::{Fields, Parsed, Parser};
use super::{CHUNK, Halt, RowReader, Rows};
use crate::extract::Refusal;
use crate::input::ReadOptions;

/// Finds where each value ends, by brackets and quotes alone.
pub(crate) struct Splitter<R> {
    stream: BufReader<R>,
    limit: u64,
    in_array: bool,
    /// Bytes taken from the stream so far.
    offset: u64,
    /// Where the last value starts, and whether a bracket stands between it and the one before.
    pub(crate) start: u64,
    pub(crate) opens_list: bool,
    /// Values returned so far.
    pub(crate) count: u64,
}

impl<R: Read> Splitter<R> {
    pub(crate) fn new(stream: R, limit: u64) -> Self {
        Self {
            stream: BufReader::with_capacity(1 << 16, stream),
            limit,
            in_array: false,
            offset: 0,
            start: 0,
            opens_list: false,
            count: 0,
        }
    }

    pub(crate) fn next(&mut self) -> Result<Option<Vec<u8>>, Refusal> {
        let truncated =
            |count: u64| Refusal::Broken(format!("the JSON is cut short after record {count}"));
        self.opens_list = false;
        loop {
            match self.stream.fill_buf()?.first() {
                None if self.in_array => return Err(truncated(self.count)),
                None => return Ok(None),
                Some(b'[') if !self.in_array => (self.in_array, self.opens_list) = (true, true),
                Some(b']') if self.in_array => (self.in_array, self.opens_list) = (false, true),
                Some(&byte) if byte == b',' || byte.is_ascii_whitespace() => {}
                Some(_) => break,
            }
            self.stream.consume(1);
            self.offset += 1;
        }
        self.start = self.offset;
        let mut value = Vec::new();
        let mut depth = 0u64;
        let mut in_string = false;
        let mut escaped = false;
        loop {
            let bytes = self.stream.fill_buf()?;
            let end = bytes.iter().enumerate().position(|(at, &byte)| {
                let outside = depth == 0 && !in_string && (at > 0 || !value.is_empty());
                match byte {
                    _ if escaped => escaped = false,
                    b'\\' if in_string => escaped = true,
                    b'"' => in_string = !in_string,
                    _ if in_string => {}
                    b',' | b']' | b'{' | b'\n' if outside => return true,
                    b'{' | b'[' => depth += 1,
                    b'}' | b']' => depth = depth.saturating_sub(1),
                    _ => {}
                }
                false
            });
            let taken = end.unwrap_or(bytes.len());
            let at_end = bytes.is_empty();
            value.extend_from_slice(&bytes[..taken]);
            self.stream.consume(taken);
            self.offset += taken as u64;
            if value.len() as u64 > self.limit {
                return Err(Refusal::TooLarge(self.limit));
            }
            if at_end && (depth > 0 || in_string) {
                return Err(truncated(self.count));
            }
            if end.is_some() || at_end {
                self.count += 1;
                return Ok(Some(value));
            }
        }
    }
}

pub(crate) struct JsonValues<R> {
    splitter: Splitter<R>,
    parser: Parser,
}

impl<R: Read> JsonValues<R> {
    pub(crate) fn new(stream: R, options: &ReadOptions, limit: u64) -> Self {
        Self { splitter: Splitter::new(stream, limit), parser: Parser::new(Fields::new(options)) }
    }
}

impl<R: Read + Send> RowReader for JsonValues<R> {
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt> {
        let first = self.splitter.count + 1;
        let mut values = Vec::new();
        let mut size = 0;
        let outcome = loop {
            match self.splitter.next() {
                Ok(Some(value)) => {
                    size += value.len() + 64;
                    values.push(value);
                }
                other => break other.map(|_| false),
            }
            if size >= CHUNK {
                break Ok(true);
            }
        };
        if first == 1 {
            self.parser.check_fields(values.iter().map(Vec::as_slice)).map_err(Halt::NoField)?;
        }
        for (number, value) in (first..).zip(&values) {
            match self.parser.parse(value) {
                Ok(Parsed { id, text, parts }) => {
                    rows.push(number..number + 1, id.as_bytes(), [text.as_bytes()]).parts = parts;
                }
                Err(fault) => rows.push_failure(number..number + 1, fault.cause()),
            }
        }
        rows.fields_found |= self.parser.fields_found;
        Ok(outcome?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(1000))]
        #[test]
        fn splits_as_serde_does(
            texts in prop::collection::vec("[a\\[\\]{}\",\\\\\n]{0,9}", 0..6),
            pretty: bool,
        ) {
            let records: Vec<_> = texts
                .iter()
                .map(|text| serde_json::json!({"text": text, "list": [{}, []]}))
                .collect();
            let json = if pretty {
                serde_json::to_vec_pretty(&records)
            } else {
                serde_json::to_vec(&records)
            }
            .unwrap();
            let mut splitter = Splitter::new(json.as_slice(), 1000);
            let found: Vec<serde_json::Value> = std::iter::from_fn(|| splitter.next().unwrap())
                .map(|value| serde_json::from_slice(&value).unwrap())
                .collect();
            prop_assert_eq!(found, records);
        }

        #[test]
        fn fuzz_splitter(json in "[a\\[\\]{}\",\\\\\n ]{0,40}") {
            let mut splitter = Splitter::new(json.as_bytes(), 30);
            let mut rest = json.as_bytes();
            for value in std::iter::from_fn(|| splitter.next().ok()?) {
                // Each value is a piece of the input, after the one before it.
                let at = memchr::memmem::find(rest, &value);
                prop_assert!(!value.is_empty() && at.is_some());
                rest = &rest[at.unwrap() + value.len()..];
            }
        }
    }
}
