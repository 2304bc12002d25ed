//! Changes to single records, made in their own bytes.

use std::io::{BufRead, BufReader};
use std::ops::Range;

use super::cut::{as_utf8, cut_json, cut_line, cut_row};
use crate::extract::Refusal;
use crate::extract::transcode::{Dialect, Utf8Reader};
use crate::extract::unpack::unpack;
use crate::input::ReadOptions;
use crate::input::records::arrow::Batches;
use crate::input::records::cells::CellReader;
use crate::input::records::csv::at_header;
use crate::input::records::json::{Fields, Parser};
use crate::input::records::json_values::Splitter;
use crate::input::records::{Columns, Halt, parquet};
use crate::input::source::{Layout, Source};

/// The field or column that `--annotate` adds.
pub(crate) const GROUP_SIZE: &str = "group_size";

/// What to do to the record on these lines.
pub(crate) struct Change {
    pub(crate) lines: Range<u64>,
    pub(crate) edit: Edit,
}

pub(crate) enum Edit {
    /// Adds [`GROUP_SIZE`] with this value.
    Annotate(u64),
    /// Adds its name, to the header of a table.
    NameColumn,
    /// Takes these bytes out of its text. They rise, and do not overlap.
    Cut(Vec<Range<usize>>),
}

/// What the header of a table says.
pub(super) struct Header {
    pub(super) lines: Range<u64>,
    names: Vec<String>,
    delimiter: u8,
    text_columns: Vec<usize>,
}

fn decoded(source: &Source, options: &ReadOptions) -> Result<Utf8Reader<'static>, Refusal> {
    Ok(Utf8Reader::new(unpack(source.open()?.reader_at(0))?.0, options.encoding)?)
}

impl Header {
    pub(super) fn of(source: &Source, options: &ReadOptions) -> Result<Option<Self>, Refusal> {
        match at_header(Box::new(decoded(source, options)?), options.max_wrapper_size(), |names| {
            Columns::find(names, options)
        }) {
            Ok(Some((table, columns))) => Ok(Some(Self {
                lines: table.row_lines.clone(),
                names: table.texts(),
                delimiter: table.delimiter,
                text_columns: columns.texts,
            })),
            Err(Halt::Refused(refusal)) => Err(refusal),
            Ok(None) | Err(Halt::NoField(_)) => Ok(None),
        }
    }
}

/// Whether any record has [`GROUP_SIZE`] already. What cannot be read has not.
pub(crate) fn has_group_size(source: &Source, options: &ReadOptions) -> bool {
    let mut parser = Parser::new(Fields::new(&ReadOptions {
        text_fields: vec![GROUP_SIZE.into()],
        ..ReadOptions::default()
    }));
    let mut has_it = |json: Vec<u8>| {
        let is_object = || {
            serde_json::from_slice::<serde_json::Value>(&json)
                .is_ok_and(|record| record.get(GROUP_SIZE).is_some())
        };
        memchr::memmem::find(&json, GROUP_SIZE.as_bytes()).is_some()
            && (is_object() || (parser.parse_prefix(&json).is_ok() && parser.saw_text_field()))
    };
    let mut look = || -> Result<bool, Refusal> {
        Ok(match source.layout {
            Layout::Document
            | Layout::Lines
            | Layout::Workbook
            | Layout::Mailbox
            | Layout::WebArchive
            | Layout::SideFile
            | Layout::Archive => false,
            Layout::Arrow => {
                let batches = Batches::open(source.open()?, source.stamp.size, 0)?;
                batches.schema.column_with_name(GROUP_SIZE).is_some()
            }
            Layout::JsonLines => BufReader::new(decoded(source, options)?)
                .split(b'\n')
                .map_while(Result::ok)
                .any(&mut has_it),
            Layout::JsonValues => {
                let mut splitter =
                    Splitter::new(decoded(source, options)?, options.max_wrapper_size());
                std::iter::from_fn(|| splitter.next().ok()?).any(&mut has_it)
            }
            Layout::Csv => Header::of(source, options)?
                .is_some_and(|header| header.names.iter().any(|name| name.trim() == GROUP_SIZE)),
            Layout::Parquet => parquet::has_field(source.open()?, source.stamp.size, GROUP_SIZE)?,
        })
    };
    look().unwrap_or(false)
}

pub(super) struct Editor<'o> {
    pub(super) options: &'o ReadOptions,
    pub(super) layout: Layout,
    /// How many records could not be cut.
    pub(super) uncut: std::cell::Cell<u64>,
    pub(super) dialect: Dialect,
    /// Set for a table.
    pub(super) header: Option<Header>,
}

impl Editor<'_> {
    /// `record` is undecoded, and has its line end if the format has lines.
    pub(super) fn apply(&self, edit: &Edit, record: &mut Vec<u8>) {
        let value = match edit {
            Edit::Annotate(size) => size.to_string(),
            Edit::NameColumn => GROUP_SIZE.to_owned(),
            Edit::Cut(cuts) => {
                match as_utf8(record, self.dialect.encoding, |utf8| self.cut(utf8, cuts)) {
                    Some(rest) => *record = rest,
                    None => self.uncut.set(self.uncut.get() + 1),
                }
                return;
            }
        };
        let (at, addition) = match &self.header {
            Some(header) => self.last_cell(header, record, &value),
            None => (self.closing_brace(record), format!(",\"{GROUP_SIZE}\":{value}")),
        };
        record.splice(at..at, addition.bytes().flat_map(|byte| self.dialect.encoding.spell(byte)));
    }

    fn cut(&self, record: &[u8], cuts: &[Range<usize>]) -> Option<Vec<u8>> {
        if let Some(header) = &self.header {
            let with_line_feeds: Vec<u8> = record
                .iter()
                .map(|&byte| if byte == self.dialect.newline { b'\n' } else { byte })
                .collect();
            let mut table =
                CellReader::new(Box::new(&with_line_feeds[..]), header.delimiter, u64::MAX);
            table.width = Some(header.names.len());
            table.next().ok()??;
            cut_row(record, &table, &header.text_columns, cuts)
        } else if self.layout == Layout::Lines {
            cut_line(record, cuts)
        } else {
            cut_json(record, self.options, self.dialect.encoding.is_utf8(), cuts)
        }
    }

    fn closing_brace(&self, record: &[u8]) -> usize {
        let unit = self.dialect.encoding.spell(b'}');
        record
            .chunks(unit.len())
            .rposition(|found| found == unit)
            .map_or(record.len(), |at| at * unit.len())
    }

    /// Where a cell under a new last column goes, and what to put there. A row may lack its last
    /// cells, or have empty ones too many.
    fn last_cell(&self, header: &Header, record: &[u8], value: &str) -> (usize, String) {
        let encoding = self.dialect.encoding;
        let text = encoding.decode(record).replace(char::from(self.dialect.newline), "\n");
        let mut table = CellReader::new(Box::new(text.as_bytes()), header.delimiter, u64::MAX);
        table.width = Some(header.names.len());
        let cells = table.next().map_or(header.names.len(), |_| table.texts().len());
        let mut rest = record;
        for ending in [b'\n', b'\r']
            .into_iter()
            .chain(std::iter::repeat_n(header.delimiter, cells.saturating_sub(header.names.len())))
        {
            rest = rest.strip_suffix(&encoding.spell(ending)[..]).unwrap_or(rest);
        }
        (
            rest.len(),
            char::from(header.delimiter)
                .to_string()
                .repeat(1 + header.names.len().saturating_sub(cells))
                + value,
        )
    }
}
