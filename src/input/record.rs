//! One document as a scan meets it.

use std::borrow::Cow;
use std::ops::Range;

use super::source::{Source, location};
use crate::extract::holdings::Holdings;
use crate::extract::parts::Unread;
use crate::extract::tables::Tables;

/// How a document's text can be had again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    /// By reading its file.
    File,
    /// By parsing these bytes of its source.
    Line { offset: u64, len: u64 },
    /// From the caller's texts.
    Memory(usize),
    /// Only at a high price, so whoever needs it again keeps it.
    Transient,
}

pub(crate) struct Record<'r> {
    pub(crate) source_number: usize,
    pub(crate) source: &'r Source<'r>,
    /// Empty for a whole file, and for a record without one.
    pub(crate) id: &'r str,
    /// Empty for a whole file.
    pub(crate) lines: Range<u64>,
    pub(crate) text: &'r str,
    pub(crate) place: Place,
    pub(crate) holdings: Holdings,
    /// Set if it was not read, and is here only to keep its number, or to be matched by its bytes.
    pub(crate) is_stand_in: bool,
}

impl<'r> Record<'r> {
    pub(super) fn new(
        source_number: usize,
        source: &'r Source,
        id: &'r str,
        lines: Range<u64>,
        text: &'r str,
        place: Place,
    ) -> Self {
        Self {
            source_number,
            source,
            id,
            lines,
            text,
            place,
            holdings: Holdings::default(),
            is_stand_in: false,
        }
    }

    pub(super) fn with_parts(mut self, parts: Unread) -> Self {
        if !parts.is_empty() {
            self.holdings = Holdings::new(parts, Tables::default());
        }
        self
    }

    pub(super) fn into_stand_in(self) -> Self {
        Self {
            text: "",
            place: Place::Transient,
            holdings: Holdings::default(),
            is_stand_in: true,
            ..self
        }
    }

    pub(crate) fn name(&self) -> Cow<'_, str> {
        if self.id.is_empty() {
            location(self.source, self.lines.start).into()
        } else {
            self.id.into()
        }
    }
}
