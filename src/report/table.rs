//! Rows as CSV or JSON Lines.

use std::io::{self, Write};
use std::path::Path;

use super::printable;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Format {
    #[default]
    Csv,
    Jsonl,
}

impl Format {
    /// The format that a file's name asks for.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "jsonl" | "ndjson" => Some(Self::Jsonl),
            "csv" => Some(Self::Csv),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    /// The program's own, which needs no guard: a lone sign is no formula.
    Symbol(&'static str),
    Empty,
    Count(u64),
    Score(f64),
}

/// Whether a spreadsheet would run this cell as a formula.
pub(crate) fn is_formula(text: &str) -> bool {
    let is_number = || {
        text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte))
            && text.parse::<f64>().is_ok()
    };
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number()
}

pub(crate) struct RowWriter<W> {
    out: W,
    format: Format,
    columns: Vec<&'static str>,
    on_terminal: bool,
    line: Vec<u8>,
    header_due: bool,
}

impl<W: Write> RowWriter<W> {
    /// Nothing is written before the first row or [`Self::finish`], so a run that fails early
    /// prints nothing.
    pub(crate) fn new(out: W, format: Format, columns: &[&'static str], on_terminal: bool) -> Self {
        Self {
            out,
            format,
            columns: columns.to_vec(),
            on_terminal,
            line: Vec::new(),
            header_due: format == Format::Csv,
        }
    }

    fn header(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.header_due) {
            writeln!(self.out, "{}", self.columns.join(","))
        } else {
            Ok(())
        }
    }

    /// Cells past the table's columns are left out.
    pub(crate) fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        self.header()?;
        let line = &mut self.line;
        line.clear();
        for (at, (column, cell)) in self.columns.iter().zip(cells).enumerate() {
            if at > 0 {
                line.push(b',');
            }
            if self.format == Format::Jsonl {
                write!(line, "{}\"{column}\":", if at == 0 { "{" } else { "" })?;
            }
            match *cell {
                Cell::Symbol(symbol) if self.format == Format::Csv => line.extend(symbol.bytes()),
                Cell::Symbol(symbol) => write!(line, "\"{symbol}\"")?,
                Cell::Empty if self.format == Format::Csv => {}
                Cell::Empty => line.extend(b"null"),
                Cell::Count(count) => push_number(line, count, 1),
                Cell::Score(score) => push_score(line, score)?,
                Cell::Text(text) => {
                    let text = if self.on_terminal { printable(text) } else { text.into() };
                    if self.format == Format::Csv {
                        push_csv_text(line, &text)
                    } else {
                        serde_json::to_writer(&mut *line, &text)?
                    }
                }
            }
        }
        line.extend_from_slice(if self.format == Format::Jsonl { b"}\n" } else { b"\n" });
        self.out.write_all(line)
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        self.header()?;
        Ok(self.out)
    }
}

/// With leading zeros up to `width` digits.
fn push_number(line: &mut Vec<u8>, mut number: u64, width: usize) {
    let mut digits = [b'0'; 20];
    let mut start = 20;
    while number > 0 {
        start -= 1;
        digits[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    line.extend_from_slice(&digits[start.min(20 - width)..]);
}

/// Six decimals. The standard formatter is slow, and is needed only where rounding is a close call.
fn push_score(line: &mut Vec<u8>, score: f64) -> io::Result<()> {
    let millionths = score * 1e6;
    let rounded = (millionths + 0.5) as u64;
    if !(score > 0.0 && score <= 1.0) || (millionths - rounded as f64).abs() > 0.499 {
        return write!(line, "{score:.6}");
    }
    push_number(line, rounded / 1_000_000, 1);
    line.push(b'.');
    push_number(line, rounded % 1_000_000, 6);
    Ok(())
}

pub(crate) fn push_csv_text(line: &mut Vec<u8>, text: &str) {
    // Some spreadsheets split at semicolons and tabs, after which a formula could start.
    let splits = |byte: u8| {
        (byte == b',')
            | (byte == b'"')
            | (byte == b'\n')
            | (byte == b'\r')
            | (byte == b';')
            | (byte == b'\t')
    };
    let quoted = text.bytes().fold(false, |found, byte| found | splits(byte));
    let guard = if is_formula(text) { "'" } else { "" };
    if quoted {
        line.extend(format!("\"{guard}{}\"", text.replace('"', "\"\"")).bytes());
    } else {
        line.extend_from_slice(guard.as_bytes());
        line.extend_from_slice(text.as_bytes());
    }
}

#[test]
fn numbers_are_written_as_the_standard_formatter_writes_them() {
    for (above, below) in
        (1..300).chain([640, 2_000_000]).flat_map(|below| (0..300).map(move |above| (above, below)))
    {
        let mut line = Vec::new();
        let score = above as f64 / below as f64;
        push_score(&mut line, score).unwrap();
        push_number(&mut line, above * below, 1);
        assert_eq!(line, format!("{score:.6}{}", above * below).as_bytes());
    }
}
