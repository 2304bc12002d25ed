//! Plans which files of a drive are needless copies, and moves them.

use std::path::PathBuf;

use serde::Serialize;

use super::dedup::{HeldBackRow, PlanRow};
use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Name, Row, Sink, go_on_if_acting};
use super::setup::Setup;
use crate::dedup::saved::SavedRow;
use crate::dedup::{Outcome, SavedPlan};
use crate::folders::likeness::Match;
use crate::folders::rows::FolderRow;
use crate::report::table::{Cell, RowWriter};
use crate::report::{Review, timestamp};
use crate::tidy::act::move_to;
use crate::tidy::choose::choose;
use crate::tidy::places::Places;
use crate::tidy::plan::{Amount, Offer, TidyPlan};
use crate::tidy::verify::verify;
use crate::verify::Threshold;
use crate::{Context, Error, Matching, ReadSummary, Result};

const COLUMNS: [&str; 7] =
    ["document", "kept", "jaccard", "match", "bytes", "modified", "kept_modified"];

/// What [`Job::tidy`] takes and does. Each field is the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TidyOptions {
    /// For the kinds that are not exact. Default: 0.8, or for a saved plan the scores that it states.
    pub threshold: Option<Threshold>,
    /// The kinds to take besides [`Match::Identical`] and [`Match::SameText`].
    pub take: Vec<Match>,
    /// A saved plan to verify, in place of a new one. The input then needs no paths.
    pub plan: Option<PathBuf>,
    /// A folder for what is taken, from which [`undo`](crate::dedup::undo) brings it back.
    pub move_to: Option<PathBuf>,
}

/// A file to take.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TidyRow {
    /// Its path.
    pub document: String,
    /// The file that stays in its place.
    pub kept: String,
    /// Of the two.
    pub jaccard: f64,
    /// What they have in common.
    pub kind: Match,
    /// Its size.
    pub bytes: u64,
    /// Its time, in seconds since 1970.
    pub modified: i64,
    /// That of the keeper.
    pub kept_modified: i64,
}

impl Row for TidyRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        writer.row(&[
            Cell::Text(&self.document),
            Cell::Text(&self.kept),
            Cell::Score(self.jaccard),
            Cell::Symbol(self.kind.name()),
            Cell::Count(self.bytes),
            Cell::Text(&timestamp(self.modified)),
            Cell::Text(&timestamp(self.kept_modified)),
        ])
    }
}

/// What [`Job::tidy`] found and did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TidySummary {
    /// The texts that were read, and the files that could not be compared.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// All files but litter.
    pub all: Amount,
    /// What this kind of match would free.
    pub identical: Amount,
    /// And this.
    pub same_text: Amount,
    /// What this kind would free besides, whether it is taken or not.
    pub other_format: Amount,
    /// And this.
    pub similar: Amount,
    /// What the plan frees.
    pub taken: Amount,
    /// The copies that stay because they are hidden, linked to, or part of a whole.
    pub bound: Amount,
    /// The files that were moved, if that was asked for.
    #[serde(flatten)]
    pub action: Option<Outcome>,
    /// The folders that the moves emptied, and that were removed.
    pub removed_folders: u64,
    /// The folders that go whole.
    #[serde(skip)]
    pub folders: Vec<FolderRow>,
    /// The archives that are unpacked somewhere. They are not in the plan.
    #[serde(skip)]
    pub archives: Vec<FolderRow>,
    /// The files that stay although their text matches a kept one.
    #[serde(skip)]
    pub held_back: Vec<HeldBackRow>,
}

impl<'a> Job<'a> {
    /// Hands `visit` each file of the input that is a needless copy, and then acts as `options` say.
    /// They take the place of [`Self::matching`].
    ///
    /// # Errors
    /// As [`Self::dedup`], and if the input is not files and folders.
    pub fn tidy(
        &self,
        options: &TidyOptions,
        context: &Context<'a>,
        visit: impl FnMut(TidyRow) -> Result<()> + Send,
    ) -> Result<TidySummary> {
        Ok(Setup::new(self, &Files::default(), context)?.tidy(options, visit)?.0)
    }
}

impl Setup<'_, '_> {
    pub(crate) fn tidy(
        mut self,
        options: &TidyOptions,
        visit: impl FnMut(TidyRow) -> Result<()> + Send,
    ) -> Result<(TidySummary, TidyPlan)> {
        options.move_to.iter().try_for_each(|folder| self.files.claim_folder(folder))?;
        self.note_idle_for_whole_files();
        let saved =
            self.saved_plan(options.plan.as_deref(), &[("--take", !options.take.is_empty())])?;
        let report = self.open_report()?;
        let input = self.corpus(&self.job.input);
        let paths = input.given_paths();
        let reading = &input.options;
        let context = self.context;
        let mut places = match &saved {
            Some(saved) if paths.is_empty() => Places::of_plan(saved),
            None if paths.is_empty() => {
                return Err(Error::input("the input", "it must be folders or files"));
            }
            _ => Places::of_arguments(paths)?,
        };
        let threshold = options.threshold.unwrap_or(Matching::default().threshold);
        let plan = match &saved {
            Some(saved) => verify(saved, &mut places, reading, options.threshold, context)?,
            None => {
                let taken = [Match::Identical, Match::SameText]
                    .into_iter()
                    .chain(options.take.iter().copied());
                TidyPlan {
                    taken: taken.collect(),
                    ..choose(paths, &mut places, reading, threshold, context)?
                }
            }
        };
        if let Some(report) = report {
            let review = Review::of_tidy(&plan, threshold, reading, context)?;
            report.fill(|out| review.write(out))?;
        }
        let rows: Vec<TidyRow> = plan.rows().iter().map(|offer| row_of(&plan, offer)).collect();
        let mut sink = Sink::new(self.destination.take(), &COLUMNS, visit);
        let written =
            rows.iter().try_for_each(|row| sink.push(row.clone())).and_then(|()| sink.finish());
        go_on_if_acting(options.move_to.is_some(), written)?;

        let mut summary = summary_of(&plan);
        if let Some(folder) = &options.move_to {
            let fresh = saved
                .is_none()
                .then(|| SavedPlan::of_rows(rows.into_iter().map(saved_row).collect()));
            let verified = fresh
                .map(|rows| verify(&rows, &mut places, reading, Some(threshold), context))
                .transpose()?;
            let links = if saved.is_some() { &self.known_links } else { &plan.working_links };
            let moving = verified.as_ref().unwrap_or(&plan);
            let (outcome, removed) = move_to(moving, folder, &mut places, links, context)?;
            summary.action =
                Some(Outcome { failed: summary.taken.files - outcome.files, ..outcome });
            summary.removed_folders = removed;
        }
        Ok((summary, plan))
    }
}

fn row_of(plan: &TidyPlan, offer: &Offer) -> TidyRow {
    let file = &plan.entries[offer.file].source;
    let keeper = &plan.entries[offer.keeper].source;
    TidyRow {
        document: file.name(),
        kept: keeper.name(),
        jaccard: offer.jaccard,
        kind: offer.kind,
        bytes: file.stamp.size,
        modified: file.stamp.modified.0,
        kept_modified: keeper.stamp.modified.0,
    }
}

fn saved_row(row: TidyRow) -> SavedRow {
    SavedRow {
        document: row.document,
        kept: row.kept,
        kind: row.kind.name().into(),
        ..SavedRow::default()
    }
}

fn summary_of(plan: &TidyPlan) -> TidySummary {
    let of_kind = |kind: Match| plan.amount(|offer| offer.kind == kind);
    let name = |entry: usize| Name {
        text: plan.entries[entry].source.name().into(),
        position: None,
        is_reference: false,
    };
    let held_back = |offer: &Offer| {
        let cause = offer.held_back?;
        let row = PlanRow {
            document: name(offer.file),
            kept: name(offer.keeper),
            jaccard: offer.jaccard,
        };
        Some(HeldBackRow { row, cause })
    };
    TidySummary {
        read: plan.read.clone(),
        all: plan.all,
        identical: of_kind(Match::Identical),
        same_text: of_kind(Match::SameText),
        other_format: of_kind(Match::OtherFormat),
        similar: of_kind(Match::Similar),
        taken: plan.amount(|offer| plan.takes(offer)),
        bound: plan.bound,
        action: None,
        removed_folders: 0,
        folders: plan.folders.clone(),
        archives: plan.archives.clone(),
        held_back: plan.offers.iter().filter_map(held_back).collect(),
    }
}
