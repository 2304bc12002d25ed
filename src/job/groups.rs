//! Gives every document its group.

use serde::Serialize;

use super::dedup::{HeldBackRow, held_back_rows};
use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Name, Row, Sink, in_batches};
use super::setup::Setup;
use crate::dedup::{KeepOrder, Member};
use crate::report::table::{Cell, RowWriter};
use crate::{Context, Effort, Error, ReadSummary, Result};

/// A document and its group.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GroupRow {
    /// The member.
    pub document: Name,
    /// The document that leads the group.
    pub group: Name,
    /// How many members the group has.
    pub size: usize,
    /// Of the member and the leader.
    pub jaccard: f64,
}

impl Row for GroupRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        let size = Cell::Count(self.size as u64);
        writer.row(&[self.document.cell(), self.group.cell(), size, Cell::Score(self.jaccard)])
    }
}

/// What [`Job::groups`] found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct GroupsSummary {
    /// What was read, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// The documents that lead their own group.
    pub leaders: u64,
    /// Those that joined another's.
    pub followers: u64,
    /// The members of the largest group.
    pub largest: u64,
    /// The documents of an index that an older release stored.
    pub older_documents: u64,
    /// How much work it was.
    #[serde(flatten)]
    pub effort: Effort,
    /// The documents that lead a group only because of an unread part.
    #[serde(skip)]
    pub held_back: Vec<HeldBackRow>,
}

impl<'a> Job<'a> {
    /// Hands `visit` every document with its group, which is that of the document that
    /// [`Self::dedup`] keeps for it. With `chains`, a group is all that a chain of matches links.
    ///
    /// # Errors
    /// As [`Self::pairs`].
    pub fn groups(
        &self,
        keep: &KeepOrder,
        chains: bool,
        context: &Context<'a>,
        visit: impl FnMut(GroupRow) -> Result<()> + Send,
    ) -> Result<GroupsSummary> {
        Setup::new(self, &Files::default(), context)?.groups(keep, chains, visit)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn groups(
        mut self,
        keep: &KeepOrder,
        chains: bool,
        mut visit: impl FnMut(GroupRow) -> Result<()> + Send,
    ) -> Result<GroupsSummary> {
        if chains && self.index.is_some() {
            let reason = "cannot follow chains through an index; give --against its documents";
            return Err(Error::option("--chains", reason));
        }
        self.note_idle(&[("--report", self.job.report.is_some())], "on groups");
        self.note_idle(&[("--text-only", chains && self.matching.text_only)], "with --chains");
        let mut summary = GroupsSummary::default();
        let count = |row: GroupRow| {
            summary.leaders += u64::from(row.document == row.group);
            summary.followers += u64::from(row.document != row.group);
            summary.largest = summary.largest.max(row.size as u64);
            visit(row)
        };
        let sink =
            Sink::new(self.destination.take(), &["document", "group", "size", "jaccard"], count);
        let collection = self.read(&self.job.input)?;
        if chains {
            let members = in_batches(collection.chains(keep)?.into_iter());
            sink.fill(members, |member| {
                row_of(member, |document| Name::of(&collection, document))
            })?;
        } else {
            let plan = self.plan(&collection, keep)?;
            let name = |document| Name::in_plan(&plan, document);
            sink.fill(in_batches(plan.groups()), |member| row_of(member, name))?;
            summary.held_back = held_back_rows(&plan)?;
        }
        summary.older_documents = self.older_documents()?;
        Ok(GroupsSummary { read: collection.summary(), effort: collection.effort(), ..summary })
    }
}

fn row_of(member: Member, name: impl Fn(usize) -> Result<Name>) -> Result<GroupRow> {
    let document = name(member.document)?;
    let group =
        if member.group == member.document { document.clone() } else { name(member.group)? };
    Ok(GroupRow { document, group, size: member.size, jaccard: member.jaccard })
}
