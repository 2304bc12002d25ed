//! FASTA and FASTQ as a stream, so that a chromosome is never held whole.

use std::io::{BufRead, BufReader};

use crate::extract::Refusal;
use crate::extract::decode::narrow_text;
use crate::extract::unpack::Stream;

const LONGEST_HEADER: usize = 1 << 12;

pub(super) fn looks_like(head: &[u8], extension: &str) -> bool {
    let head = head.trim_ascii_start();
    if matches!(extension, "fa" | "fasta" | "fna" | "faa" | "ffn" | "fas" | "fq" | "fastq") {
        return matches!(head.first(), Some(b'>' | b'@' | b';'));
    }
    let mut lines = head[..head.len().min(1 << 16)]
        .split(|byte| b"\r\n".contains(byte))
        .map(<[u8]>::trim_ascii)
        .filter(|line| !line.is_empty());
    // A quoted letter may be spelt with ambiguity codes too, but in a sequence those are few.
    let is_sequence = |letters: &[u8]| {
        let rare =
            letters.iter().filter(|byte| !byte.is_ascii_uppercase() && !b"acgtun*-".contains(byte));
        rare.clone().all(|byte| b"rykmswbdhv".contains(byte))
            && 5 * rare.count() <= 2 * letters.len()
    };
    match lines.next().and_then(<[u8]>::first) {
        Some(b'>') => {
            let body: Vec<&[u8]> = lines.filter(|line| line[0] != b'>').collect();
            !body.is_empty() && is_sequence(&body.concat())
        }
        Some(b'@') => {
            lines.next().is_some_and(is_sequence)
                && lines.next().is_some_and(|line| line.starts_with(b"+"))
        }
        _ => false,
    }
}

pub(super) struct Sequences<'a> {
    stream: BufReader<Stream<'a>>,
    /// The line being read, from 1.
    line: u64,
    at_line_start: bool,
    is_fastq: bool,
    /// Bases of the current sequence so far.
    length: u64,
}

impl<'a> Sequences<'a> {
    pub(super) fn new(stream: Stream<'a>) -> Self {
        Self {
            stream: BufReader::with_capacity(1 << 16, stream),
            line: 1,
            at_line_start: true,
            is_fastq: false,
            length: 0,
        }
    }

    fn peek(&mut self) -> Result<Option<u8>, Refusal> {
        Ok(self.stream.fill_buf()?.first().copied())
    }

    /// Hands over the next stretch of the current line, without its ending.
    fn take_stretch(&mut self, mut visit: impl FnMut(&[u8])) -> Result<(), Refusal> {
        let bytes = self.stream.fill_buf()?;
        let newline = memchr::memchr(b'\n', bytes);
        visit(bytes[..newline.unwrap_or(bytes.len())].trim_ascii_end());
        let taken = newline.map_or(bytes.len(), |at| at + 1);
        self.stream.consume(taken);
        self.at_line_start = newline.is_some() || taken == 0;
        self.line += u64::from(newline.is_some());
        Ok(())
    }

    /// The first word of the rest of the line.
    fn take_word(&mut self) -> Result<Vec<u8>, Refusal> {
        let mut word = Vec::new();
        while let Some(byte) = self.peek()?.filter(|&byte| {
            byte != b'\n'
                && word.len() < LONGEST_HEADER
                && (word.is_empty() || !byte.is_ascii_whitespace())
        }) {
            if !byte.is_ascii_whitespace() {
                word.push(byte);
            }
            self.stream.consume(1);
        }
        self.take_stretch(|_| ())?;
        while !self.at_line_start {
            self.take_stretch(|_| ())?;
        }
        Ok(word)
    }

    /// The next sequence's name and line. The one before must have been read to its end.
    pub(super) fn next_header(&mut self) -> Result<Option<(String, u64)>, Refusal> {
        loop {
            let line = self.line;
            match self.peek()? {
                None => return Ok(None),
                Some(mark @ (b'>' | b'@')) => {
                    self.stream.consume(1);
                    self.is_fastq = mark == b'@';
                    self.length = 0;
                    return Ok(Some((narrow_text(&self.take_word()?).into_owned(), line)));
                }
                Some(first) if self.take_word()?.is_empty() || first == b';' => {}
                Some(_) => {
                    return Err(Refusal::Broken(format!(
                        "line {line}: expected a header that starts with > or @"
                    )));
                }
            }
        }
    }

    /// Appends bases until there are `enough`. Returns whether the sequence has ended.
    pub(super) fn read_bases(
        &mut self,
        bases: &mut Vec<u8>,
        enough: usize,
    ) -> Result<bool, Refusal> {
        loop {
            match (self.peek()?, self.at_line_start, self.is_fastq) {
                (None, _, false) | (Some(b'>'), true, false) => return Ok(true),
                (None, _, true) | (Some(b'+'), true, true) => {
                    return self.skip_qualities().map(|()| true);
                }
                (Some(b';'), true, false) => drop(self.take_word()?),
                _ if bases.len() >= enough => return Ok(false),
                _ => {
                    let before = bases.len();
                    self.take_stretch(|stretch| {
                        match stretch
                            .iter()
                            .fold(true, |plain, byte| plain & byte.is_ascii_graphic())
                        {
                            true => bases.extend_from_slice(stretch),
                            false => {
                                bases.extend(stretch.iter().filter(|byte| byte.is_ascii_graphic()))
                            }
                        }
                    })?;
                    self.length += (bases.len() - before) as u64;
                }
            }
        }
    }

    /// Qualities may start with `@`, so they are counted, not recognised.
    fn skip_qualities(&mut self) -> Result<(), Refusal> {
        self.take_word()?;
        let mut count = 0;
        while (count < self.length || !self.at_line_start) && self.peek()?.is_some() {
            self.take_stretch(|stretch| count += stretch.len() as u64)?;
        }
        if count == self.length {
            Ok(())
        } else {
            Err(Refusal::Broken(format!(
                "line {}: {count} qualities for {} bases",
                self.line - 1,
                self.length
            )))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn read(file: &str) -> Result<Vec<(String, String)>, Refusal> {
        let mut reader = Sequences::new(Box::new(file.as_bytes()));
        let mut all = Vec::new();
        while let Some((name, _)) = reader.next_header()? {
            let mut bases = Vec::new();
            while !{
                let enough = bases.len() + 3;
                reader.read_bases(&mut bases, enough)?
            } {}
            all.push((name, String::from_utf8(bases).unwrap()));
        }
        Ok(all)
    }

    proptest! {
        #![proptest_config(crate::testing::cases(500))]
        #[test]
        fn reads_what_was_written(
            records in prop::collection::vec(("[a-z]{1,4}", "[ACgt]{0,20}"), 0..5),
            width in 1..25usize,
            fastq: bool,
            end in "\r?\n",
        ) {
            let wrapped = |text: &str| {
                text.as_bytes()
                    .chunks(width)
                    .map(|line| format!("{}{end}", String::from_utf8_lossy(line)))
                    .collect::<String>()
            };
            let record = |(name, bases): &(String, String)| match fastq {
                true => format!(
                    "@{name} x{end}{}+{end}{}",
                    wrapped(bases),
                    wrapped(&"@".repeat(bases.len()))
                ),
                false => format!(">{name} x{end}{}{end}", wrapped(bases)),
            };
            prop_assert_eq!(
                read(records.iter().map(record).collect::<String>().trim_end()),
                Ok(records)
            );
        }

        #[test]
        fn fuzz_sequences(file in "[>@+;AC \r\né]{0,40}") {
            for (name, bases) in read(&file).unwrap_or_default() {
                prop_assert!(file.contains(&name) && !name.contains(char::is_whitespace));
                prop_assert!(!bases.contains('\n') && crate::testing::is_drawn_from(&bases, &file));
            }
        }
    }
}
