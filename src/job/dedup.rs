//! Plans which documents to drop, and acts on the plan.

use std::collections::HashSet;
use std::path::PathBuf;

use serde::Serialize;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::{Destination, Name, Row, Sink, go_on_if_acting, in_batches};
use super::setup::Setup;
use crate::dedup::{KeepOrder, Outcome, Plan, Removal, SavedPlan, Totals};
use crate::folders::likeness::Match;
use crate::report::table::{Cell, RowWriter};
use crate::report::write_plan;
use crate::support::name::path_name;
use crate::{Collection, Context, Corpus, Effort, Error, PartKind, ReadSummary, Result, Warning};

/// What [`Job::dedup`] does besides planning. Each field is the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DedupOptions {
    /// Which of two matching documents stays.
    pub keep: KeepOrder,
    /// A saved plan to verify, in place of a new one. An input without paths is then its files.
    pub plan: Option<PathBuf>,
    /// A folder for what is kept.
    pub out: Option<PathBuf>,
    /// Whether each record in `out` gains the size of its group.
    pub annotate: bool,
    /// A folder for the dropped files, from which [`undo`](crate::dedup::undo) brings them back.
    pub move_to: Option<PathBuf>,
}

/// A document to drop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlanRow {
    /// The one that goes.
    pub document: Name,
    /// The one that stays in its place.
    pub kept: Name,
    /// Of the two.
    pub jaccard: f64,
}

/// A document that stays although its text matches a kept one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HeldBackRow {
    /// The drop that is not made.
    pub row: PlanRow,
    /// What the keeper lacks.
    pub cause: PartKind,
}

impl Row for PlanRow {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()> {
        writer.row(&[self.document.cell(), self.kept.cell(), Cell::Score(self.jaccard)])
    }
}

/// What [`Job::dedup`] planned and did.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DedupSummary {
    /// What was read, and passed over.
    #[serde(flatten)]
    pub read: ReadSummary,
    /// What the plan keeps and drops.
    #[serde(flatten)]
    pub totals: Totals,
    /// The dropped files that differ from their keeper in a number.
    pub changed_numbers: u64,
    /// Under containment, the documents that stay although they hold one of the reference.
    pub hold_reference: u64,
    /// The documents of an index that an older release stored.
    pub older_documents: u64,
    /// The files that were written or moved, if that was asked for.
    #[serde(flatten)]
    pub action: Option<Outcome>,
    /// How much work it was.
    #[serde(flatten)]
    pub effort: Effort,
    /// The documents that were held back.
    #[serde(skip)]
    pub held_back: Vec<HeldBackRow>,
    /// Whether each document of the input stays. Files that were named one by one have a value each,
    /// read or not.
    #[serde(skip)]
    pub keep: Vec<bool>,
}

impl<'a> Job<'a> {
    /// Hands `visit` each document to drop, in input order, and then acts as `options` say.
    ///
    /// # Errors
    /// As [`Self::pairs`]. A file that cannot be moved or copied is a warning.
    pub fn dedup(
        &self,
        options: &DedupOptions,
        context: &Context<'a>,
        visit: impl FnMut(PlanRow) -> Result<()> + Send,
    ) -> Result<DedupSummary> {
        Setup::new(self, &Files::default(), context)?
            .dedup(options, visit, |summary, _| Ok(summary))
    }
}

impl<'a> Setup<'_, 'a> {
    /// `conclude` gets the summary while the plan is still there.
    pub(crate) fn dedup<T>(
        mut self,
        options: &DedupOptions,
        visit: impl FnMut(PlanRow) -> Result<()> + Send,
        conclude: impl FnOnce(DedupSummary, &Plan) -> Result<T>,
    ) -> Result<T> {
        self.claim_folders(options)?;
        let reason =
            "on a plan, which never has a member of an archive or a message; `pairs` lists those";
        self.note_idle(&[("--inside", self.job.input.options.inside)], reason);
        self.opens_containers = false;
        let saved = self.read_saved(options)?;
        let report = self.open_report()?;
        let collection = self.read(&self.input_with(saved.as_ref())?)?;
        let destination = self.destination.take();
        let plan = match (&saved, &self.index) {
            (Some(saved), None) => collection.verify_plan(saved)?,
            (Some(saved), Some(index)) => index.verify_plan(&collection, saved)?,
            (None, _) => self.plan(&collection, &options.keep)?.without_members()?,
        };
        let totals = plan.totals()?;
        let changed_numbers = plan.count_changed_numbers()?;
        let keep = keep_mask(&plan, &self.job.input)?;
        let held_back = held_back_rows(&plan)?;
        report.map(|report| report.fill(|out| write_plan(&plan, out))).transpose()?;
        let acts = options.out.is_some() || options.move_to.is_some();
        go_on_if_acting(acts, push_removals(&plan, destination, visit))?;
        let action = act(&plan, options)?;
        let summary = DedupSummary {
            read: collection.summary(),
            totals,
            changed_numbers,
            hold_reference: plan.hold_reference,
            older_documents: self.older_documents()?,
            action,
            effort: collection.effort(),
            held_back,
            keep,
        };
        conclude(summary, &plan)
    }

    pub(super) fn plan<'c>(
        &'c self,
        collection: &'c Collection,
        order: &KeepOrder,
    ) -> Result<Plan<'c>> {
        match &self.index {
            Some(index) => index.group(collection, order),
            None => collection.group(order),
        }
    }

    fn claim_folders(&self, options: &DedupOptions) -> Result<()> {
        if options.annotate && options.out.is_none() {
            return Err(Error::option(
                "--annotate",
                "it changes what --out writes, so give that too",
            ));
        }
        if options.out.is_some() && options.move_to.is_some() {
            return Err(Error::option("--out", "it cannot go with --move-to"));
        }
        options.out.iter().chain(&options.move_to).try_for_each(|to| self.files.claim_folder(to))
    }

    fn read_saved(&mut self, options: &DedupOptions) -> Result<Option<SavedPlan>> {
        let order = &options.keep;
        let choices = [
            ("--keep", order.keep.is_some()),
            ("--prefer", !order.prefer.is_empty()),
            ("--against-only", order.against_only),
        ];
        let saved = self.saved_plan(options.plan.as_deref(), &choices)?;
        let is_of_tidy =
            |saved: &SavedPlan| saved.rows.iter().any(|row| row.kind == Match::Identical.name());
        if let Some(path) =
            options.plan.as_deref().filter(|_| saved.as_ref().is_some_and(is_of_tidy))
        {
            self.matching.identical = true;
            let cause =
                "is a plan of `tidy`; `tidy --plan` also moves whole tables, mailboxes and folders";
            self.context.observer.warn(&Warning::notice(path_name(path), cause));
        }
        Ok(saved)
    }

    fn input_with(&self, saved: Option<&SavedPlan>) -> Result<Corpus<'a>> {
        let input = &self.job.input;
        let Some(saved) = saved.filter(|_| input.has_no_paths()) else { return Ok(input.clone()) };
        // What is common among a plan's files alone is not what was common when it was made.
        if self.matching.ignore_common.is_some() {
            let reason = "with --plan, also give the paths that the plan was made from";
            return Err(Error::option("--ignore-common", reason));
        }
        Ok(Corpus::paths(saved.files()).with_options(input.options.clone()))
    }
}

fn act(plan: &Plan, options: &DedupOptions) -> Result<Option<Outcome>> {
    match (&options.out, &options.move_to) {
        (Some(folder), _) if options.annotate => plan.write_annotated(folder).map(Some),
        (Some(folder), _) => plan.write_kept(folder).map(Some),
        (None, Some(folder)) => plan.move_to(folder).map(Some),
        (None, None) => Ok(None),
    }
}

fn row_of(plan: &Plan, removal: &Removal) -> Result<PlanRow> {
    Ok(PlanRow {
        document: Name::in_plan(plan, removal.document)?,
        kept: Name::in_plan(plan, removal.kept)?,
        jaccard: removal.jaccard,
    })
}

pub(super) fn push_removals(
    plan: &Plan,
    destination: Option<Destination>,
    visit: impl FnMut(PlanRow) -> Result<()> + Send,
) -> Result<()> {
    let sink = Sink::new(destination, &["document", "kept", "jaccard"], visit);
    sink.fill(in_batches(plan.removals().iter()), |removal| row_of(plan, removal))
}

pub(super) fn held_back_rows(plan: &Plan) -> Result<Vec<HeldBackRow>> {
    let rows = plan.held_back().iter();
    rows.map(|held| Ok(HeldBackRow { row: row_of(plan, &held.removal)?, cause: held.cause }))
        .collect()
}

fn keep_mask(plan: &Plan, input: &Corpus) -> Result<Vec<bool>> {
    let collection = plan.collection;
    let mut keep = vec![true; collection.len() - collection.references()];
    for removal in plan.removals() {
        keep[removal.document] = false;
    }
    let named = input.given_paths();
    if named.is_empty() || !named.iter().all(|path| path.is_file()) {
        return Ok(keep);
    }
    let mut dropped = HashSet::new();
    for (document, &stays) in keep.iter().enumerate() {
        let Some(path) = collection.path(document)? else { return Ok(keep) };
        if !stays {
            dropped.insert(path);
        }
    }
    Ok(named.iter().map(|path| !dropped.contains(path.as_path())).collect())
}
