//! CSV and TSV as spreadsheets save them: any usual delimiter, a `sep=` line, a title above the header.

use std::io::{self, Chain, Read, Take};
use std::ops::Range;

use ::csv::{ByteRecord, ReaderBuilder, Terminator};

use super::{Columns, Halt, RowReader, Rows};
use crate::input::decode::narrow_text;
use crate::input::unpack::{Stream, peek};
use crate::input::{ReadOptions, Refusal};

/// The header is looked for among this many rows.
const HEADER_ROWS: usize = 30;
const DELIMITERS: [u8; 4] = *b",;\t|";

/// Notes that it was read from: the end of the input was reached.
struct End(bool);

impl Read for End {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0 = true;
        Ok(0)
    }
}

/// Rows with the lines they cover. The stream is UTF-8 with line feeds.
pub(crate) struct Table<'a> {
    reader: ::csv::Reader<Take<Chain<Stream<'a>, End>>>,
    record: ByteRecord,
    limit: u64,
    pub(crate) delimiter: u8,
}

impl<'a> Table<'a> {
    pub(crate) fn new(stream: Stream<'a>, delimiter: u8, limit: u64) -> Self {
        let mut builder = ReaderBuilder::new();
        // Ending rows at LF alone, and the last one too, keeps line numbers exact under CRLF.
        builder
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .terminator(Terminator::Any(b'\n'))
            .buffer_capacity(1 << 16);
        let terminated: Stream = Box::new(stream.chain(&b"\n"[..]));
        Self {
            reader: builder.from_reader(terminated.chain(End(false)).take(0)),
            record: ByteRecord::new(),
            limit,
            delimiter,
        }
    }

    /// Finds the delimiter and the row under which `locate` finds its columns, and stops after that row.
    pub(crate) fn at_header<C>(
        stream: Stream<'a>,
        limit: u64,
        locate: impl Fn(&[String]) -> Result<C, Halt>,
    ) -> Result<Option<(Self, C, usize)>, Halt> {
        let (head, stream) = peek(stream, 1 << 18);
        let declared = declared_delimiter(&head);
        // Each row is a candidate under each delimiter. The best fits most rows below it, then is widest.
        let (mut best, mut widest): (Option<(_, C)>, Option<(_, Halt)>) = (None, None);
        for (rank, delimiter) in declared.map_or(DELIMITERS.to_vec(), |declared| vec![declared]).into_iter().enumerate()
        {
            let mut table = Table::new(Box::new(head.as_slice()), delimiter, u64::MAX);
            let rows: Vec<Vec<String>> =
                std::iter::from_fn(|| table.next().ok()?.map(|_| table.texts())).take(HEADER_ROWS).collect();
            for (at, names) in rows.iter().enumerate().skip(usize::from(declared.is_some())) {
                let named = names.iter().filter(|name| !name.trim().is_empty()).count();
                let fits = rows[at..].iter().take(8).all(|row| row.len() <= names.len());
                let score =
                    (named > 1, fits, std::cmp::Reverse(at), named, std::cmp::Reverse(rank), delimiter, names.len());
                match locate(names) {
                    // Below a header of one column, a text that holds a delimiter and a column's name is no header.
                    Ok(_) if best.as_ref().is_some_and(|(best, _): &(Score, C)| best.2.0 < at && best.1) => {}
                    Ok(columns) if best.as_ref().is_none_or(|(best, _)| score > *best) => best = Some((score, columns)),
                    Err(halt) if widest.as_ref().is_none_or(|(widest, _)| score > *widest) => {
                        widest = Some((score, halt))
                    }
                    _ => {}
                }
            }
        }
        let Some(((_, _, row, _, _, delimiter, width), columns)) = best else {
            return match widest {
                Some((_, halt)) => Err(halt),
                None => Table::new(stream, b',', limit).next().map(|_| None).map_err(Halt::from),
            };
        };
        let mut table = Self::new(stream, delimiter, limit);
        (0..=row.0).try_for_each(|_| table.next().map(drop))?;
        Ok(Some((table, columns, width)))
    }

    /// Moves to the next row that is not blank, and returns its lines.
    pub(crate) fn next(&mut self) -> Result<Option<Range<u64>>, Refusal> {
        loop {
            let from = self.reader.position().line();
            self.reader.get_mut().set_limit(self.limit.saturating_add(1 << 17));
            let found =
                self.reader.read_byte_record(&mut self.record).map_err(|error| Refusal::Broken(error.to_string()))?;
            if self.reader.get_ref().limit() == 0 {
                return Err(Refusal::TooLarge(self.limit));
            }
            if !found {
                return Ok(None);
            }
            if self.reader.get_ref().get_ref().get_ref().1.0 {
                return Err(Refusal::Broken(format!("a quote in the row at line {from} is never closed")));
            }
            if !self.record.as_slice().trim_ascii().is_empty() {
                let end = self.reader.position().line();
                return Ok(Some(end - 1 - memchr::memchr_iter(b'\n', self.record.as_slice()).count() as u64..end));
            }
        }
    }

    pub(crate) fn cell(&self, column: usize) -> Option<&[u8]> {
        let cell = self.record.get(column)?;
        Some(if column + 1 == self.record.len() { cell.strip_suffix(b"\r").unwrap_or(cell) } else { cell })
    }

    pub(crate) fn texts(&self) -> Vec<String> {
        (0..self.record.len()).map(|column| narrow_text(self.cell(column).unwrap_or_default()).into_owned()).collect()
    }

    /// The cells up to the last that holds something.
    fn filled_width(&self) -> usize {
        (0..self.record.len()).rfind(|&column| !self.record[column].trim_ascii().is_empty()).map_or(0, |last| last + 1)
    }
}

type Score = (bool, bool, std::cmp::Reverse<usize>, usize, std::cmp::Reverse<usize>, u8, usize);

/// The delimiter that Excel's `sep=;` first line names.
pub(crate) fn declared_delimiter(head: &[u8]) -> Option<u8> {
    let (key, rest) = head.strip_prefix(b"\"").unwrap_or(head).split_at_checked(4)?;
    rest.first().copied().filter(|delimiter| {
        key.eq_ignore_ascii_case(b"sep=") && (delimiter.is_ascii_punctuation() || *delimiter == b'\t')
    })
}

pub(crate) struct CsvRecords<'a>(Option<(Table<'a>, Columns, usize)>);

impl<'a> CsvRecords<'a> {
    pub(crate) fn new(stream: Stream<'a>, options: &ReadOptions, limit: u64) -> Result<Self, Halt> {
        Table::at_header(stream, limit, |names| Columns::find(names, options)).map(Self)
    }
}

impl RowReader for CsvRecords<'_> {
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt> {
        let Some((table, columns, width)) = &mut self.0 else { return Ok(false) };
        let Some(lines) = table.next()? else { return Ok(false) };
        if table.record.len() > *width && table.filled_width() > *width {
            let delimiter = char::from(table.delimiter);
            rows.push_failure(
                lines,
                format!(
                    "{} cells under a header of {width}; a text that holds {delimiter:?} needs quotes",
                    table.filled_width()
                ),
            );
        } else {
            // Spreadsheets leave off a row's empty last cells.
            let id = columns.id.and_then(|column| table.cell(column)).unwrap_or_default();
            rows.push(lines, id.trim_ascii(), columns.texts.iter().filter_map(|&column| table.cell(column)));
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn read(csv: &[u8]) -> Result<Vec<(u64, String)>, Halt> {
        let (mut records, mut rows) =
            (CsvRecords::new(Box::new(csv), &ReadOptions::default(), 1 << 20)?, Rows::default());
        while records.read(&mut rows)? {}
        Ok(rows
            .rows
            .into_iter()
            .map(|row| {
                (row.lines.start, row.content.map_or_else(|cause| cause, |(_, text)| rows.strings[text].to_owned()))
            })
            .collect())
    }

    proptest! {
        #![proptest_config(crate::testing::cases(500))]
        #[test]
        fn finds_the_cells_and_lines_under_any_dialect(
            texts in prop::collection::vec("[a-c ,;\t|\"\n]{0,12}", 0..6),
            delimiter in prop::sample::select(DELIMITERS.map(char::from).to_vec()),
            above in prop::sample::select(vec!["", "Report, May\n\n", "sep=#\n"]),
            end in prop::sample::select(vec!["\n", "\r\n", "\r\n\r\n"]),
        ) {
            let mut csv = format!("{}ID{delimiter}Text{end}", above.replace('#', &delimiter.to_string()));
            let mut expected = Vec::new();
            for text in texts {
                let line = csv.matches('\n').count() as u64 + 1;
                csv += &format!("7{delimiter}\"{}\"{end}", text.replace('"', "\"\""));
                expected.push((line, text));
            }
            prop_assert_eq!(read(csv.trim_end().as_bytes()), Ok(expected));
        }

        #[test]
        fn fuzz_csv(csv in "(text|id|sep=|[,;\t\"\r\n é]){0,30}") {
            prop_assert!(read(csv.as_bytes()).map_or(0, |rows| rows.len()) <= csv.matches('\n').count());
        }
    }
}
