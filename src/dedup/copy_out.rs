//! `--out`: writes what is kept into another folder.

use std::path::Path;

use super::groups::Followers;
use super::plan::Plan;
use crate::input::source::Layout;
use crate::write::edit::{Change, Edit, GROUP_SIZE, has_group_size};
use crate::write::{Outcome, write_corpus};
use crate::{Error, Result};

impl Plan<'_> {
    /// Writes what is kept under `folder`: files as copies, and records in their own format and
    /// compression.
    ///
    /// If any of the names is taken, nothing is written. Each file appears only when complete.
    ///
    /// # Errors
    /// If a name is taken, the texts are in memory, or `folder` cannot be written.
    pub fn write_kept(&self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let dropped = self.removals.iter().map(|removal| removal.document);
        write_corpus(self.collection, folder.as_ref(), dropped, false, &|_| {
            Box::new(std::iter::empty())
        })
    }

    /// Like [`Self::write_kept`], and each kept record gains the field or column `group_size`.
    ///
    /// If a file has one already, nothing is written.
    ///
    /// # Errors
    /// As [`Self::write_kept`], and if the documents cannot take a field.
    pub fn write_annotated(&self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let collection = self.collection;
        let followers = Followers::new(self);
        let mut files = collection
            .listing
            .sources
            .iter()
            .filter(|source| {
                !source.reference && !source.is_member() && source.layout.holds_records()
            })
            .peekable();
        if files.peek().is_none() {
            return Err(Error::option(
                "--annotate",
                "only records have fields; for whole files, `groups` gives the sizes",
            ));
        }
        for source in files {
            if source.layout == Layout::Lines {
                return Err(Error::input(
                    source.name(),
                    "plain lines have no fields, so --annotate cannot add one",
                ));
            }
            if matches!(source.layout, Layout::Mailbox | Layout::WebArchive | Layout::Workbook) {
                return Err(Error::input(
                    source.name(),
                    "--annotate cannot add a field to it; `groups` gives the sizes",
                ));
            }
            if has_group_size(source, collection.listing.options(source)) {
                return Err(Error::input(
                    source.name(),
                    format!("has a field {GROUP_SIZE:?} already; nothing was written"),
                ));
            }
        }
        let change = |document: usize| {
            let lines = collection.catalog.row(document as u32)?.lines();
            Ok(Change { lines, edit: Edit::Annotate(followers.of(document) as u64 + 1) })
        };
        let dropped = self.removals.iter().map(|removal| removal.document);
        write_corpus(collection, folder.as_ref(), dropped, true, &|documents| {
            Box::new(documents.filter(|&document| !self.drops(document)).map(&change))
        })
    }
}
