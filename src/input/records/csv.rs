//! CSV and TSV as spreadsheets save them: any usual delimiter, a `sep=` line, a title above the
//! header.

use std::cmp::Reverse;

use super::cells::CellReader;
use super::{Columns, Halt, RowReader, Rows};
use crate::extract::unpack::{Stream, peek};
use crate::input::ReadOptions;

/// The header is looked for among this many rows.
const HEADER_ROWS: usize = 30;
const DELIMITERS: [u8; 4] = *b",;\t|";

/// How likely a row is to be the header, under one delimiter. The fields count in their order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Likelihood {
    has_several_names: bool,
    /// The next rows have no more cells than it has.
    fits: bool,
    row: Reverse<usize>,
    names: usize,
    delimiter_rank: Reverse<usize>,
}

struct Header<C> {
    likelihood: Likelihood,
    delimiter: u8,
    width: usize,
    columns: C,
}

/// Whether a row is a title in the first cell of a wider table.
fn is_title(cells: &[String]) -> bool {
    cells.len() > 1 && cells[1..].iter().all(|cell| cell.trim().is_empty())
}

/// The likeliest row in which `locate` finds its columns. If there is none, what it said of the
/// likeliest of all.
fn find_header<C>(
    head: &[u8],
    locate: impl Fn(&[String]) -> Result<C, Halt>,
) -> Result<Option<Header<C>>, Halt> {
    let declared = declared_delimiter(head);
    let mut best: Option<Header<C>> = None;
    let mut refused: Option<(Likelihood, Halt)> = None;
    for (rank, delimiter) in
        declared.map_or(DELIMITERS.to_vec(), |declared| vec![declared]).into_iter().enumerate()
    {
        let mut table = CellReader::new(Box::new(head), delimiter, u64::MAX);
        let rows: Vec<Vec<String>> =
            std::iter::from_fn(|| table.next().ok()?.map(|_| table.texts()))
                .take(HEADER_ROWS)
                .collect();
        for (at, cells) in rows.iter().enumerate().skip(usize::from(declared.is_some())) {
            let names = cells.iter().filter(|name| !name.trim().is_empty()).count();
            let likelihood = Likelihood {
                has_several_names: names > 1,
                fits: rows[at..].iter().take(8).all(|row| row.len() <= cells.len()),
                row: Reverse(at),
                names,
                delimiter_rank: Reverse(rank),
            };
            // Below a header of one column, a text that holds a delimiter and a column's name is no
            // header.
            let is_below_a_header = best.as_ref().is_some_and(|best| {
                let Likelihood { row: Reverse(row), fits, .. } = best.likelihood;
                row < at && fits && !is_title(&rows[row])
            });
            match locate(cells) {
                Ok(columns)
                    if !is_below_a_header
                        && best.as_ref().is_none_or(|best| likelihood > best.likelihood) =>
                {
                    best = Some(Header { likelihood, delimiter, width: cells.len(), columns });
                }
                Err(halt) if refused.as_ref().is_none_or(|refused| likelihood > refused.0) => {
                    refused = Some((likelihood, halt));
                }
                _ => {}
            }
        }
    }
    match (best, refused) {
        (None, Some((_, halt))) => Err(halt),
        (best, _) => Ok(best),
    }
}

/// Finds the delimiter and the row under which `locate` finds its columns, and stops after that
/// row.
pub(crate) fn at_header<'a, C>(
    stream: Stream<'a>,
    limit: u64,
    locate: impl Fn(&[String]) -> Result<C, Halt>,
) -> Result<Option<(CellReader<'a>, C)>, Halt> {
    let (head, stream) = peek(stream, 1 << 18);
    let Some(header) = find_header(&head, locate)? else {
        CellReader::new(stream, b',', limit).next()?;
        return Ok(None);
    };
    let mut table = CellReader::new(stream, header.delimiter, limit);
    for _ in 0..=header.likelihood.row.0 {
        table.next()?;
    }
    table.width = Some(header.width);
    Ok(Some((table, header.columns)))
}

/// The delimiter that Excel's `sep=;` first line names.
pub(crate) fn declared_delimiter(head: &[u8]) -> Option<u8> {
    let (key, rest) = head.strip_prefix(b"\"").unwrap_or(head).split_at_checked(4)?;
    rest.first().copied().filter(|delimiter| {
        key.eq_ignore_ascii_case(b"sep=")
            && (delimiter.is_ascii_punctuation() || *delimiter == b'\t')
    })
}

pub(crate) struct CsvRecords<'a>(Option<(CellReader<'a>, Columns)>);

impl<'a> CsvRecords<'a> {
    pub(crate) fn new(stream: Stream<'a>, options: &ReadOptions, limit: u64) -> Result<Self, Halt> {
        at_header(stream, limit, |names| Columns::find(names, options)).map(Self)
    }
}

impl RowReader for CsvRecords<'_> {
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt> {
        let Some((table, columns)) = &mut self.0 else { return Ok(false) };
        let Some(lines) = table.next()? else { return Ok(false) };
        if let Some(width) = table.width.filter(|&width| table.filled_width() > width) {
            let delimiter = char::from(table.delimiter);
            rows.push_failure(
                lines,
                format!(
                    "{} cells under a header of {width}; a text that holds {delimiter:?} needs quotes",
                    table.filled_width()
                ),
            );
        } else {
            rows.fields_found |= columns.found;
            // Spreadsheets leave off a row's empty last cells.
            let id = columns.id.and_then(|column| table.cell(column)).unwrap_or_default();
            rows.push(
                lines,
                id.trim_ascii(),
                columns.texts.iter().filter_map(|&column| table.cell(column)),
            );
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn read(csv: &[u8]) -> Result<Vec<(u64, String)>, Halt> {
        let mut records = CsvRecords::new(Box::new(csv), &ReadOptions::default(), 1 << 20)?;
        let mut rows = Rows::default();
        while records.read(&mut rows)? {}
        Ok(rows
            .rows
            .into_iter()
            .map(|row| {
                (
                    row.lines.start,
                    row.content
                        .map_or_else(|cause| cause, |(_, text)| rows.strings[text].to_owned()),
                )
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
            let mut csv =
                format!("{}ID{delimiter}Text{end}", above.replace('#', &delimiter.to_string()));
            let mut expected = Vec::new();
            // Two lines that each fit the header are two rows of TSV.
            for text in texts
                .into_iter()
                .filter(|text| delimiter != '\t' || !text.contains('\t') || !text.contains('\n'))
            {
                let line = csv.matches('\n').count() as u64 + 1;
                csv += &format!("7{delimiter}\"{}\"{end}", text.replace('"', "\"\""));
                expected.push((line, text));
            }
            prop_assert_eq!(read(csv.trim_end().as_bytes()), Ok(expected));
        }

        #[test]
        fn fuzz_csv(csv in "(text|id|sep=|[,;\t\"\r\n é]){0,30}") {
            let rows = read(csv.as_bytes()).unwrap_or_default();
            prop_assert!(rows.is_sorted_by(|a, b| a.0 < b.0));
            for (line, text) in
                rows.iter().filter(|(_, text)| !text.contains("cells under a header"))
            {
                let from_its_line: String =
                    csv.split_inclusive('\n').skip(*line as usize - 1).collect();
                prop_assert!(*line > 1 && crate::testing::is_drawn_from(text, &from_its_line));
            }
        }
    }
}
