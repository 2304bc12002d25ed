//! Records in memory, each given as JSON.

use super::json::{Fault, Fields, Parser};
use crate::input::ReadOptions;
use crate::input::corpus::{Texts, UnreadParts};
use crate::{Error, Result};

/// The texts of records in memory, taken from their fields just as from a file of JSON Lines.
#[derive(Debug)]
pub struct JsonRecords(Vec<(String, UnreadParts)>);

impl JsonRecords {
    /// Reads the [`text_fields`](ReadOptions::text_fields) of each object. One that has none of them
    /// is a document without text.
    ///
    /// # Errors
    /// If a record is no JSON object, or if none has any of the fields.
    pub fn new(
        records: impl IntoIterator<Item = impl AsRef<[u8]>>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut parser = Parser::new(Fields::new(options));
        let mut texts = Vec::new();
        let mut lack = None;
        for (index, record) in records.into_iter().enumerate() {
            texts.push(match parser.parse(record.as_ref()) {
                Ok(record) => (record.text.into_owned(), UnreadParts(record.parts)),
                Err(Fault::NoField(cause)) => {
                    lack.get_or_insert(cause);
                    Default::default()
                }
                Err(fault) => return Err(Error::input(format!("record {index}"), fault.cause())),
            });
        }
        match lack {
            Some(cause) if parser.fields_found == 0 => Err(Error::option("--text-field", cause)),
            _ => Ok(Self(texts)),
        }
    }
}

impl Texts for JsonRecords {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn text(&self, index: usize) -> &str {
        &self.0[index].0
    }

    fn unread_parts(&self, index: usize) -> Option<&UnreadParts> {
        Some(&self.0[index].1)
    }
}
