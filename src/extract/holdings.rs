//! All that decides about a drop besides the text, as a reader hands it on.

use super::parts::{PartKind, Parts, Rule, Unread};
use super::tables::Tables;
use crate::verify::Threshold;

#[derive(Clone, Debug, Default)]
pub(crate) struct Holdings {
    pub(crate) parts: Parts,
    pub(crate) tables: Tables,
    /// Whether it lies in a recycle bin, or its mailbox marks it as deleted.
    pub(crate) is_deleted: bool,
}

impl Holdings {
    pub(crate) fn new(mut unread: Unread, tables: Tables) -> Self {
        // With this part, documents whose parts are equal have equal tables too.
        if !tables.is_empty() {
            unread.add_digest(Rule::Current, PartKind::Table, tables.digest());
        }
        Self { parts: unread.into(), tables, is_deleted: false }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.parts.is_empty() && !self.is_deleted
    }

    /// The kind of something that `keeper` lacks. `rule` is the one under which that was read.
    pub(crate) fn missing_from(
        &self,
        keeper: &Self,
        rule: Rule,
        threshold: Threshold,
    ) -> Option<PartKind> {
        let lacks_tables =
            || rule == Rule::Current && !self.tables.are_held_by(&keeper.tables, threshold);
        self.parts
            .missing_from(&keeper.parts, rule)
            .or_else(|| lacks_tables().then_some(PartKind::Table))
    }
}
