//! What the readers of records share: finding columns, and batches of parsed rows.

use std::ops::Range;

use crate::input::decode::narrow_text;
use crate::input::{ReadOptions, Refusal};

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

/// Where the text and the id lie among named columns.
pub(crate) struct Columns {
    pub(crate) texts: Vec<usize>,
    pub(crate) id: Option<usize>,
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
        let required = |wanted: &str, flag| {
            position(wanted).ok_or_else(|| Halt::NoField(no_field(wanted, flag, names)))
        };
        let texts = text_fields(options)
            .iter()
            .map(|field| required(field, "--text-field"))
            .collect::<Result<_, _>>()?;
        let id = match options.id_field.as_deref() {
            Some(field) if !options.id_is_a_value => Some(required(field, "--id-field")?),
            field => position(field.unwrap_or("id")),
        };
        Ok(Self { texts, id })
    }
}

pub(crate) struct Row {
    /// The lines it covers, from 1; or, in a format without lines, its own number.
    pub(crate) lines: Range<u64>,
    /// Where its id and text lie in the batch, or why it has none.
    pub(crate) content: Result<(Range<usize>, Range<usize>), String>,
}

/// Records that were parsed in order, to be worked on in parallel.
#[derive(Default)]
pub(crate) struct Rows {
    pub(crate) strings: String,
    pub(crate) rows: Vec<Row>,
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
    ) {
        let start = self.strings.len();
        self.strings.push_str(&narrow_text(id));
        let middle = self.strings.len();
        for text in texts.into_iter().filter(|text| !text.is_empty()) {
            if self.strings.len() > middle {
                self.strings.push('\n');
            }
            self.strings.push_str(&narrow_text(text));
        }
        self.rows.push(Row { lines, content: Ok((start..middle, middle..self.strings.len())) });
    }

    pub(crate) fn push_failure(&mut self, lines: Range<u64>, cause: String) {
        self.rows.push(Row { lines, content: Err(cause) });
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
