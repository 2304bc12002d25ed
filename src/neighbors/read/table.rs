//! Numbers in CSV, as programs and spreadsheets save them.

use super::{Matrix, ragged};
use crate::extract::Refusal;
use crate::extract::transcode::Utf8Reader;
use crate::extract::unpack::{Stream, peek};
use crate::input::records::cells::CellReader;
use crate::input::records::csv::declared_delimiter;

const LONGEST_ROW: u64 = 1 << 28;
/// Columns that are plainly no coordinates.
const NOT_COORDINATES: [&str; 6] = ["", "id", "index", "name", "label", "class"];

/// Where commas do not part the cells, a single one is the decimal mark.
fn number(cell: &str, delimiter: u8) -> Option<f64> {
    let plain = || {
        cell.trim().replace('−', "-").replacen(',', if delimiter == b',' { "," } else { "." }, 1)
    };
    cell.trim().parse().or_else(|_| plain().parse()).ok()
}

/// The cells of the current row, without empty ones at its end.
fn cells(table: &CellReader) -> Vec<String> {
    let mut cells = table.texts();
    cells.retain(|cell| table.delimiter != b' ' || !cell.is_empty());
    cells.truncate(
        cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1),
    );
    cells
}

/// The delimiter under which most cells are numbers, preferring the earlier of equals.
fn delimiter_of(head: &[u8]) -> u8 {
    let numbers = |delimiter: u8| {
        let mut table = CellReader::new(Box::new(head), delimiter, LONGEST_ROW);
        let rows = std::iter::from_fn(|| table.next().ok()?.map(|_| cells(&table))).take(20);
        let counts = rows.map(|row| {
            (row.iter().filter(|cell| number(cell, delimiter).is_some()).count(), row.len())
        });
        // One number alone in a row says nothing of the delimiter, and a stray cell says much
        // against it.
        counts
            .map(|(numbers, all)| {
                if all > 1 {
                    2 * numbers as i64 - all as i64 + i64::from(numbers == all) * 4
                } else {
                    -1
                }
            })
            .sum::<i64>()
    };
    declared_delimiter(head).unwrap_or_else(|| {
        b" |\t;,".iter().copied().max_by_key(|&delimiter| numbers(delimiter)).unwrap_or(b',')
    })
}

pub(super) fn read(
    stream: Stream,
    wanted: &[String],
    notify: &mut dyn FnMut(String),
) -> Result<Matrix, Refusal> {
    let stream = Utf8Reader::new(stream, None)?;
    if stream.dialect.binary {
        return Err(Refusal::Broken("is not .npy, .fvecs, CSV, Parquet or an image".into()));
    }
    let (head, stream) = peek(stream, 1 << 20);
    let delimiter = delimiter_of(&head);
    let mut table = CellReader::new(stream, delimiter, LONGEST_ROW);
    let mut header = Vec::new();
    let mut layout = None;
    let mut values = Vec::new();
    while let Some(lines) = table.next()? {
        let row = cells(&table);
        if layout.is_none() {
            // A header or a title has no numbers, unless it is pandas' `,0,1,2`.
            let numbers_itself = |(at, cell): (usize, &String)| {
                *cell == if at == 0 { String::new() } else { (at - 1).to_string() }
            };
            if row.iter().all(|cell| number(cell, delimiter).is_none())
                || row.iter().enumerate().all(numbers_itself)
            {
                header = row;
                continue;
            }
            if header.is_empty()
                && row.len() > 2
                && row.iter().enumerate().all(|(at, cell)| *cell == at.to_string())
            {
                notify(format!(
                    "line {} reads 0, 1, 2 and so on, and is taken as a point; if it is a header, remove it",
                    lines.start
                ));
            }
        }
        let (columns, width) = match &layout {
            Some(layout) => layout,
            None => layout.insert((choose_columns(&header, row.len(), wanted, notify)?, row.len())),
        };
        let place =
            || format!("line {} (row {})", lines.start, values.len() / columns.len().max(1));
        if row.len() != *width
            && (row.len() > (*width).max(header.len())
                || columns.iter().any(|&column| column >= row.len()))
        {
            return Err(ragged(place(), row.len(), *width));
        }
        let value = |&column: &usize| {
            let cell = row.get(column).map_or("", String::as_str);
            number(cell, delimiter).filter(|value| value.is_finite()).ok_or_else(|| {
                Refusal::Broken(format!(
                    "{}: {cell:?} in column {} is not a finite number; --columns chooses columns by their header",
                    place(),
                    column + 1
                ))
            })
        };
        let point = columns.iter().map(value).collect::<Result<Vec<f64>, _>>()?;
        values.extend(point);
    }
    Ok(Matrix::Double(values, layout.map_or(0, |(columns, _)| columns.len())))
}

fn choose_columns(
    header: &[String],
    width: usize,
    wanted: &[String],
    notify: &mut dyn FnMut(String),
) -> Result<Vec<usize>, Refusal> {
    if !wanted.is_empty() {
        let position = |name: &String| {
            header.iter().position(|cell| cell.trim().eq_ignore_ascii_case(name.trim()))
        };
        return wanted
            .iter()
            .map(|name| {
                position(name).ok_or_else(|| {
                    Refusal::Broken(crate::input::records::no_field(name, "--columns", header))
                })
            })
            .collect();
    }
    if header.len() > width {
        return Err(ragged("the first row", width, header.len()));
    }
    let is_coordinate = |column: &usize| {
        header.len() != width
            || !NOT_COORDINATES.contains(&header[*column].trim().to_lowercase().as_str())
    };
    let (columns, left_out): (Vec<usize>, Vec<usize>) = (0..width).partition(is_coordinate);
    left_out.into_iter().for_each(|column| {
        notify(format!(
            "the column {:?} is not taken as a coordinate; see --columns",
            header[column]
        ))
    });
    Ok(columns)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(1000))]
        #[test]
        fn fuzz_numbers(csv in "(id|x|sep=|1|2\\.5|nan|[,;\t\" \r\n-]){0,30}") {
            if let Ok(Matrix::Double(values, dimension)) =
                read(Box::new(csv.as_bytes()), &[], &mut drop)
            {
                prop_assert!(
                    values.len().is_multiple_of(dimension)
                        && values.iter().all(|value| value.is_finite())
                );
            }
        }
    }
}
