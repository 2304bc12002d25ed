//! Lists the folders and archives whose files have copies in another.

use std::path::PathBuf;

use serde::Serialize;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Row, Sink};
use super::setup::Setup;
use crate::folders::compare::compare;
use crate::folders::rows::{FolderRow, MIN_SHARE, Relation};
use crate::input::inside::opener::is_named_as_archive;
use crate::report::table::{Cell, RowWriter};
use crate::verify::Threshold;
use crate::{Context, Error, ReadSummary, Result};

const COLUMNS: [&str; 7] =
    ["folder", "other", "relation", "files", "bytes", "found", "found_bytes"];

/// What [`Job::folders`] lists. Each field is the command's flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FolderOptions {
    /// With one, near-copies count as copies too.
    pub threshold: Option<Threshold>,
    /// The least share of a folder's files that the other must hold. Default: 0.8.
    pub min_share: Threshold,
}

impl Default for FolderOptions {
    fn default() -> Self {
        Self { threshold: None, min_share: MIN_SHARE }
    }
}

impl Row for FolderRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        writer.row(&[
            Cell::Text(&self.folder),
            Cell::Text(&self.other),
            Cell::Symbol(self.relation.name()),
            Cell::Count(self.files),
            Cell::Count(self.bytes),
            Cell::Count(self.found),
            Cell::Count(self.found_bytes),
        ])
    }
}

/// What [`Job::folders`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct FoldersSummary {
    /// The files with text, and those that could not be compared.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// All folders and archives.
    pub folders: u64,
    /// All files but litter.
    pub files: u64,
    /// The rows that are [`Relation::Same`] or [`Relation::Inside`].
    pub redundant: u64,
    /// What removing them would free.
    pub redundant_bytes: u64,
    /// The other rows.
    pub overlapping: u64,
}

impl<'a> Job<'a> {
    /// Hands `visit` each folder of the input that another holds much of, the most bytes first.
    /// `options` take the place of [`Self::matching`].
    ///
    /// # Errors
    /// As [`Self::pairs`], and if the input is not folders and archives.
    pub fn folders(
        &self,
        options: &FolderOptions,
        context: &Context<'a>,
        visit: impl FnMut(FolderRow) -> Result<()> + Send,
    ) -> Result<FoldersSummary> {
        Setup::new(self, &Files::default(), context)?.folders(options, visit)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn folders(
        mut self,
        options: &FolderOptions,
        visit: impl FnMut(FolderRow) -> Result<()> + Send,
    ) -> Result<FoldersSummary> {
        let input = self.corpus(&self.job.input);
        if input.given_paths().is_empty() {
            return Err(Error::input("the input", "it must be folders or archives"));
        }
        let is_plain_file = |path: &&PathBuf| path.is_file() && !is_named_as_archive(path);
        if let Some(file) = input.given_paths().iter().find(is_plain_file) {
            return Err(Error::file(file, "is neither a folder nor a zip or tar archive"));
        }
        let reading = &input.options;
        self.note_idle(&[("--report", self.job.report.is_some())], "here");
        self.note_idle_for_whole_files();
        let found = compare(
            input.given_paths(),
            reading,
            options.threshold,
            options.min_share,
            self.context,
        )?;
        let overlapping =
            found.rows.iter().filter(|row| row.relation == Relation::Overlaps).count() as u64;
        let summary = FoldersSummary {
            read: found.read,
            folders: found.folders,
            files: found.files,
            redundant: found.rows.len() as u64 - overlapping,
            redundant_bytes: found.redundant_bytes,
            overlapping,
        };
        let mut sink = Sink::new(self.destination.take(), &COLUMNS, visit);
        found.rows.into_iter().try_for_each(|row| sink.push(row))?;
        sink.finish().map(|()| summary)
    }
}
