//! What the readers of records share: finding columns, and batches of parsed rows.

use std::ops::Range;

use crate::extract::Refusal;
use crate::extract::decode::narrow_text;
use crate::extract::parts::Unread;
use crate::input::ReadOptions;

/// Bytes of records that go to a thread at a time: they stay in its cache.
pub(crate) const CHUNK: usize = 1 << 18;

/// Why the rest of a file of records cannot be read.
#[derive(Debug, PartialEq)]
pub(crate) enum Halt {
    /// It lacks a field that the options name.
    NoField(String),
    Refused(Refusal),
}

impl<T: Into<Refusal>> From<T> for Halt {
    fn from(refusal: T) -> Self {
        Self::Refused(refusal.into())
    }
}

/// A field that the options name and the records lack, with those they have.
pub(crate) fn no_field(wanted: &str, flag: &str, available: &[String]) -> String {
    const MOST: usize = 40;
    let mut listed = available
        .iter()
        .take(MOST)
        .map(|name| format!("{:?}", name.chars().take(60).collect::<String>()))
        .collect::<Vec<_>>()
        .join(", ");
    if available.len() > MOST {
        listed.push_str(", ...");
    }
    if listed.is_empty() {
        format!("no field {wanted:?}, nor any other")
    } else {
        format!("no field {wanted:?}; choose with {flag} among {listed}")
    }
}

pub(crate) fn text_fields(options: &ReadOptions) -> Vec<String> {
    if options.text_fields.is_empty() { vec!["text".into()] } else { options.text_fields.clone() }
}

/// Stands for one of the options' text fields in a set of them.
pub(crate) fn bit_of_field(number: usize) -> u64 {
    1 << (number % 64)
}

/// Where the text and the id lie among named columns.
pub(crate) struct Columns {
    pub(crate) texts: Vec<usize>,
    pub(crate) id: Option<usize>,
    /// The bits of the text fields that are there.
    pub(crate) found: u64,
}

impl Columns {
    /// A name that matches exactly wins over one that matches but for case and padding.
    pub(crate) fn find(names: &[String], options: &ReadOptions) -> Result<Self, Halt> {
        let position = |wanted: &str| {
            let loosely = || {
                names
                    .iter()
                    .position(|name| name.trim().to_lowercase() == wanted.trim().to_lowercase())
            };
            names.iter().position(|name| name == wanted).or_else(loosely)
        };
        let lack = |wanted: &str, flag| Halt::NoField(no_field(wanted, flag, names));
        let wanted = text_fields(options);
        let mut texts = Vec::new();
        let mut found = 0;
        for (number, field) in wanted.iter().enumerate() {
            if let Some(column) = position(field) {
                texts.push(column);
                found |= bit_of_field(number);
            }
        }
        if texts.is_empty() {
            return Err(lack(&wanted[0], "--text-field"));
        }
        let id = match options.id_field.as_deref() {
            Some(field) if !options.id_is_a_value => {
                Some(position(field).ok_or_else(|| lack(field, "--id-field"))?)
            }
            field => position(field.unwrap_or("id")),
        };
        Ok(Self { texts, id, found })
    }
}

pub(crate) struct Row {
    /// The lines it covers, from 1; or, in a format without lines, its own number.
    pub(crate) lines: Range<u64>,
    /// Where its id and text lie in the batch, or why it has none.
    pub(crate) content: Result<(Range<usize>, Range<usize>), String>,
    pub(crate) parts: Unread,
}

/// Records that were parsed in order, to be worked on in parallel.
#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) strings: String,
    pub(crate) rows: Vec<Row>,
    /// The bits of the text fields that any of them has.
    pub(crate) fields_found: u64,
}

impl Rows {
    pub(crate) fn is_full(&self) -> bool {
        self.strings.len() + 64 * self.rows.len() >= CHUNK
    }

    /// An empty `id` is none.
    pub(crate) fn push<'t>(
        &mut self,
        lines: Range<u64>,
        id: &[u8],
        texts: impl IntoIterator<Item = &'t [u8]>,
    ) -> &mut Row {
        let start = self.strings.len();
        self.strings.push_str(&narrow_text(id));
        let middle = self.strings.len();
        for text in texts.into_iter().filter(|text| !text.is_empty()) {
            if self.strings.len() > middle {
                self.strings.push('\n');
            }
            self.strings.push_str(&narrow_text(text));
        }
        let content = Ok((start..middle, middle..self.strings.len()));
        self.rows.push_mut(Row { lines, content, parts: Unread::default() })
    }

    pub(crate) fn push_failure(&mut self, lines: Range<u64>, cause: String) {
        self.rows.push(Row { lines, content: Err(cause), parts: Unread::default() });
    }
}

/// A format that must be parsed from its start.
pub(crate) trait RowReader: Send {
    /// Adds the next records to `rows`. Returns false at the end.
    fn read(&mut self, rows: &mut Rows) -> Result<bool, Halt>;

    /// How much has been read, where the bytes taken from the file do not say.
    fn share_read(&self) -> Option<f64> {
        None
    }
}
