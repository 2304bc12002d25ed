//! Rows as CSV or JSON Lines.

use std::io::{self, Write};

use super::printable;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    #[default]
    Csv,
    Jsonl,
}

#[derive(Clone, Copy)]
pub(crate) enum Cell<'a> {
    Text(&'a str),
    /// The program's own, which needs no guard: a lone sign is no formula.
    Symbol(&'static str),
    Count(u64),
    Score(f64),
}

/// Whether a spreadsheet would run this cell as a formula.
pub(crate) fn is_formula(text: &str) -> bool {
    let is_number =
        || text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte)) && text.parse::<f64>().is_ok();
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number()
}

pub(crate) struct Table<W> {
    out: W,
    format: Format,
    columns: Vec<&'static str>,
    on_terminal: bool,
    line: Vec<u8>,
    header_due: bool,
}

impl<W: Write> Table<W> {
    /// Nothing is written before the first row or [`Self::finish`], so a run that fails early prints nothing.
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
        if std::mem::take(&mut self.header_due) { writeln!(self.out, "{}", self.columns.join(",")) } else { Ok(()) }
    }

    /// Cells past the table's columns are left out.
    pub(crate) fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        self.header()?;
        let line = &mut self.line;
        line.clear();
        for (at, (column, cell)) in self.columns.iter().zip(cells).enumerate() {
            line.extend((at > 0).then_some(b','));
            if self.format == Format::Jsonl {
                write!(line, "{}\"{column}\":", if at == 0 { "{" } else { "" })?;
            }
            match *cell {
                Cell::Symbol(symbol) if self.format == Format::Csv => line.extend(symbol.bytes()),
                Cell::Symbol(symbol) => write!(line, "\"{symbol}\"")?,
                Cell::Count(count) => write!(line, "{count}")?,
                Cell::Score(1.0) => line.extend_from_slice(b"1.000000"),
                Cell::Score(score) => write!(line, "{score:.6}")?,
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

pub(crate) fn push_csv_text(line: &mut Vec<u8>, text: &str) {
    // Some spreadsheets split at semicolons and tabs, after which a formula could start.
    let quoted = text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t'));
    line.extend(quoted.then_some(b'"'));
    line.extend(is_formula(text).then_some(b'\''));
    line.extend_from_slice(
        if quoted { text.replace('"', "\"\"").into() } else { std::borrow::Cow::from(text) }.as_bytes(),
    );
    line.extend(quoted.then_some(b'"'));
}
