//! Splits delimited text into rows and cells.
//!
//! Quotes follow RFC 4180, but a quote may also be plain text: most TSV has no quoting at all. Read
//! as quoting, a stray one would swallow every row up to the next. So where the lines of a row
//! would fit the header as they stand, and the quotes do not look like quoting, they are text.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use crate::extract::Refusal;
use crate::extract::decode::narrow_text;
use crate::extract::unpack::Stream;

/// Rows with the lines they cover. The stream is UTF-8 with line feeds.
pub(crate) struct CellReader<'a> {
    stream: BufReader<Stream<'a>>,
    pub(crate) delimiter: u8,
    /// The header's number of cells, once that is known.
    pub(crate) width: Option<usize>,
    /// The lines of the current row.
    pub(crate) row_lines: Range<u64>,
    limit: u64,
    /// Whole lines that have been read. The next row begins at `start`, on line number `line`.
    lines: Vec<u8>,
    start: usize,
    line: u64,
    /// The current row's cells one after another, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// Where each cell ends in `lines`, quotes included.
    raw_ends: Vec<usize>,
}

/// A row as RFC 4180 reads it.
struct Quoted {
    end: usize,
    /// Text follows a closing quote.
    is_malformed: bool,
    has_doubled_quote: bool,
}

impl<'a> CellReader<'a> {
    pub(crate) fn new(stream: Stream<'a>, delimiter: u8, limit: u64) -> Self {
        let stream = BufReader::with_capacity(1 << 16, stream);
        Self {
            stream,
            delimiter,
            width: None,
            row_lines: 0..0,
            limit,
            lines: Vec::new(),
            start: 0,
            line: 1,
            bytes: Vec::new(),
            ends: Vec::new(),
            raw_ends: Vec::new(),
        }
    }

    /// Moves to the next row that is not blank, and returns its lines.
    pub(crate) fn next(&mut self) -> Result<Option<Range<u64>>, Refusal> {
        loop {
            if self.start == self.lines.len() {
                self.lines.clear();
                self.start = 0;
                if !self.read_line()? {
                    return Ok(None);
                }
            }
            let end = self.split_row()?;
            let first = self.line;
            self.line += memchr::memchr_iter(b'\n', &self.lines[self.start..end]).count() as u64;
            self.start = end;
            if !self.bytes.trim_ascii().is_empty() {
                self.row_lines = first..self.line;
                return Ok(Some(first..self.line));
            }
        }
    }

    /// False at the end of the stream.
    fn read_line(&mut self) -> Result<bool, Refusal> {
        if (self.lines.len() - self.start) as u64 > self.limit {
            return Err(Refusal::TooLarge(self.limit));
        }
        let count = (&mut self.stream)
            .take(self.limit.saturating_add(2))
            .read_until(b'\n', &mut self.lines)?;
        if count as u64 > self.limit.saturating_add(1) {
            return Err(Refusal::TooLarge(self.limit));
        }
        if count > 0 && self.lines.last() != Some(&b'\n') {
            self.lines.push(b'\n');
        }
        Ok(count > 0)
    }

    /// Fills the cells, and returns where the row ends.
    fn split_row(&mut self) -> Result<usize, Refusal> {
        let is_tsv = self.delimiter == b'\t';
        match self.split_quoted() {
            Ok(Some(row)) if !self.has_stray_quotes(&row) => Ok(row.end),
            Ok(None) if !is_tsv => Err(Refusal::Broken(format!(
                "a quote in the row at line {} is never closed",
                self.line
            ))),
            Err(Refusal::TooLarge(_)) if is_tsv && self.lines.last() == Some(&b'\n') => {
                Ok(self.split_plain())
            }
            Err(refusal) => Err(refusal),
            Ok(_) => Ok(self.split_plain()),
        }
    }

    fn has_stray_quotes(&self, row: &Quoted) -> bool {
        let is_tsv = self.delimiter == b'\t';
        if !is_tsv && !row.is_malformed {
            return false;
        }
        let text = &self.lines[self.start..row.end - 1];
        let fits = |line: Option<&[u8]>| {
            let cells = 1 + memchr::memchr_iter(self.delimiter, line.unwrap_or_default()).count();
            self.width == Some(cells)
        };
        let first_fits = fits(text.split(|&byte| byte == b'\n').next());
        if row.is_malformed {
            return first_fits || (is_tsv && !row.has_doubled_quote);
        }
        let is_one_row_either_way = self.width == Some(self.ends.len()) && !text.contains(&b'\n');
        let last_fits = fits(text.rsplit(|&byte| byte == b'\n').next());
        first_fits
            && last_fits
            && self.width > Some(1)
            && !is_one_row_either_way
            && !row.has_doubled_quote
    }

    /// `None` if a quote is never closed.
    fn split_quoted(&mut self) -> Result<Option<Quoted>, Refusal> {
        self.bytes.clear();
        self.ends.clear();
        self.raw_ends.clear();
        let mut row = Quoted { end: self.start, is_malformed: false, has_doubled_quote: false };
        loop {
            let is_quoted = self.lines[row.end] == b'"';
            if is_quoted && !self.take_quoted(&mut row)? {
                return Ok(None);
            }
            let (length, ends_row) = self.take_plain(row.end);
            row.is_malformed |=
                is_quoted && !self.lines[row.end..][..length].trim_ascii().is_empty();
            row.end += length + 1;
            if ends_row {
                return Ok(Some(row));
            }
        }
    }

    /// Takes what lies between the quote at `row.end` and its closing quote. False if there is
    /// none.
    fn take_quoted(&mut self, row: &mut Quoted) -> Result<bool, Refusal> {
        row.end += 1;
        loop {
            let rest = &self.lines[row.end..];
            let length = memchr::memchr(b'"', rest).unwrap_or(rest.len());
            self.bytes.extend_from_slice(&rest[..length]);
            row.end += length;
            match rest[length..] {
                [b'"', b'"', ..] => {
                    self.bytes.push(b'"');
                    row.end += 2;
                    row.has_doubled_quote = true;
                }
                [b'"', ..] => {
                    row.end += 1;
                    return Ok(true);
                }
                _ => {
                    if !self.read_line()? {
                        return Ok(false);
                    }
                }
            }
        }
    }

    /// Ends the cell with what lies from `at` to the next delimiter or line end. Returns that
    /// length, and whether the row ends.
    fn take_plain(&mut self, at: usize) -> (usize, bool) {
        let rest = &self.lines[at..];
        let length = memchr::memchr2(self.delimiter, b'\n', rest).unwrap_or(rest.len() - 1);
        let cell = &rest[..length];
        let ends_row = rest[length] == b'\n';
        let cell = if ends_row { cell.strip_suffix(b"\r").unwrap_or(cell) } else { cell };
        self.bytes.extend_from_slice(cell);
        self.raw_ends.push(at + cell.len());
        self.ends.push(self.bytes.len());
        (length, ends_row)
    }

    fn split_plain(&mut self) -> usize {
        self.bytes.clear();
        self.ends.clear();
        self.raw_ends.clear();
        let mut end = self.start;
        loop {
            let (length, ends_row) = self.take_plain(end);
            end += length + 1;
            if ends_row {
                return end;
            }
        }
    }

    pub(crate) fn width_of_row(&self) -> usize {
        self.ends.len()
    }

    pub(crate) fn cell(&self, column: usize) -> Option<&[u8]> {
        let end = *self.ends.get(column)?;
        Some(&self.bytes[if column == 0 { 0 } else { self.ends[column - 1] }..end])
    }

    /// Where a cell of the stream's first row lies in the stream, with its quotes.
    pub(crate) fn place(&self, column: usize) -> Option<Range<usize>> {
        let end = *self.raw_ends.get(column)?;
        Some(if column == 0 { 0 } else { self.raw_ends[column - 1] + 1 }..end)
    }

    pub(crate) fn texts(&self) -> Vec<String> {
        (0..self.ends.len())
            .map(|column| narrow_text(self.cell(column).unwrap_or_default()).into_owned())
            .collect()
    }

    /// The cells up to the last that holds something.
    pub(crate) fn filled_width(&self) -> usize {
        let is_filled =
            |column: &usize| !self.cell(*column).unwrap_or_default().trim_ascii().is_empty();
        (0..self.ends.len()).rfind(is_filled).map_or(0, |last| last + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn rows(text: &str, delimiter: u8, width: usize) -> Vec<Vec<String>> {
        let mut table = CellReader::new(Box::new(text.as_bytes()), delimiter, 1 << 20);
        table.width = Some(width);
        std::iter::from_fn(|| table.next().unwrap().map(|_| table.texts())).collect()
    }

    proptest! {
        #![proptest_config(crate::testing::cases(1000))]
        #[test]
        fn reads_what_the_csv_crate_writes(
            cells in prop::collection::vec(("[a,\"\r\n ]{0,6}", "b[a,\"\r\n ]{0,6}"), 0..6),
        ) {
            let mut writer = ::csv::Writer::from_writer(Vec::new());
            cells.iter().for_each(|(a, b)| writer.write_record([a, b]).unwrap());
            let text = String::from_utf8(writer.into_inner().unwrap()).unwrap();
            prop_assert_eq!(
                rows(&text, b',', 2),
                cells.into_iter().map(|(a, b)| vec![a, b]).collect::<Vec<_>>()
            );
        }

        #[test]
        fn stray_quotes_in_tsv_swallow_no_row(
            cells in prop::collection::vec(("\"?a( \")?", "\"?b\"?"), 0..8),
        ) {
            let text: String =
                cells.iter().enumerate().map(|(id, (a, b))| format!("{id}\t{a}\t{b}\n")).collect();
            let found = rows(&text, b'\t', 3);
            prop_assert!(
                found
                    .iter()
                    .enumerate()
                    .all(|(id, row)| row.len() == 3 && row[0] == id.to_string()),
                "{found:?}"
            );
            prop_assert_eq!(found.len(), cells.len());
        }
    }
}
