//! All that is to be done to one file of records.

use std::iter::Peekable;
use std::ops::Range;

use super::edit::Change;

pub(crate) struct Edits<'e> {
    /// The lines or rows to leave out, rising.
    pub(crate) dropped: &'e [Range<u64>],
    /// By rising lines.
    pub(crate) changes: Peekable<Box<dyn Iterator<Item = Change> + 'e>>,
    /// Whether a table gains a column.
    pub(crate) annotates: bool,
}

impl Edits<'_> {
    pub(crate) fn is_empty(&mut self) -> bool {
        self.dropped.is_empty() && !self.annotates && self.changes.peek().is_none()
    }

    pub(super) fn drops(&self, line: u64) -> bool {
        self.dropped
            .get(self.dropped.partition_point(|lines| lines.end <= line))
            .is_some_and(|lines| lines.contains(&line))
    }

    /// The change to the record that starts on this line. Lines must be asked for in order.
    pub(super) fn change_at(&mut self, line: u64) -> Option<Change> {
        self.changes.next_if(|change| change.lines.start == line)
    }
}
