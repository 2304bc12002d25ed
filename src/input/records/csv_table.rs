//! A CSV file that is read as one document, as a table of values in their places.

use super::cells::CellReader;
use crate::extract::tables::{TableReader, Tables};

/// The delimiter is chosen by this many rows.
const SAMPLE_ROWS: usize = 30;

/// The delimiter that gives the most rows the same number of cells, and then the most cells.
fn likeliest_delimiter(text: &str) -> u8 {
    let head = &text.as_bytes()[..text.len().min(1 << 16)];
    let fitness = |&delimiter: &u8| {
        let mut rows = CellReader::new(Box::new(head), delimiter, u64::MAX);
        let widths = std::iter::from_fn(|| rows.next().ok()?.map(|_| rows.width_of_row()));
        let mut widths: Vec<usize> = widths.take(SAMPLE_ROWS).filter(|&width| width > 1).collect();
        widths.sort_unstable();
        widths.chunk_by(|a, b| a == b).map(|equal| (equal.len(), equal[0])).max()
    };
    let present = b"|;,\t".iter().copied().filter(|delimiter| head.contains(delimiter));
    match present.collect::<Vec<u8>>()[..] {
        [] => b',',
        [only] => only,
        ref several => several.iter().copied().max_by_key(fitness).unwrap_or(b','),
    }
}

pub(crate) fn tables_of(text: &str) -> Tables {
    let mut text = std::borrow::Cow::Borrowed(text);
    if !text.contains('\n') {
        text = text.replace('\r', "\n").into();
    }
    // Excel's line that names the delimiter is no row.
    let text = text
        .strip_prefix("sep=")
        .and_then(|rest| rest.split_once('\n'))
        .map_or(&*text, |(_, rows)| rows);
    let delimiter = likeliest_delimiter(text);
    let mut tables = TableReader::for_workbook();
    tables.begin_table();
    let mut rows = CellReader::new(Box::new(text.as_bytes()), delimiter, u64::MAX);
    let mut lines_read = 0;
    let has_quotes = text.contains('"');
    while has_quotes && let Ok(Some(lines)) = rows.next() {
        for column in 0..rows.width_of_row() {
            tables.put(column as u32, rows.cell(column).unwrap_or_default());
        }
        tables.end_row();
        lines_read = lines.end as usize - 1;
    }
    // Where no quote is, or after one that is never closed, a line is a row.
    for line in text.lines().skip(lines_read) {
        for (column, value) in (0..).zip(line.as_bytes().split(|&byte| byte == delimiter)) {
            tables.put(column, value);
        }
        tables.end_row();
    }
    tables.finish()
}
