//! The steps with which every job begins.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::files::Files;
use super::options::Job;
use super::output::Output;
use super::rows::Destination;
use crate::dedup::SavedPlan;
use crate::index::{Index, looks_like_index};
use crate::{Collection, Context, Corpus, Error, Matching, Result, Warning};

/// A job whose inputs are guarded, and whose options are resolved. No document has been read.
pub(crate) struct Setup<'s, 'a> {
    pub(super) job: &'s Job<'a>,
    pub(super) files: &'s Files,
    pub(super) context: &'s Context<'a>,
    /// Without the index that it may have named.
    against: Option<Corpus<'a>>,
    pub(crate) index: Option<Arc<Index>>,
    /// Its templates are not read yet.
    pub(crate) matching: Matching,
    pub(crate) destination: Option<Destination>,
    /// Rows that stand in for a saved plan.
    pub(crate) chosen: Option<SavedPlan>,
    /// The symbolic links that were seen when those rows were planned.
    pub(crate) known_links: Vec<PathBuf>,
    /// Whether `--inside` is heeded.
    pub(super) opens_containers: bool,
}

impl<'s, 'a> Setup<'s, 'a> {
    pub(crate) fn new(
        job: &'s Job<'a>,
        files: &'s Files,
        context: &'s Context<'a>,
    ) -> Result<Self> {
        for corpus in [Some(&job.input), job.against.as_ref(), job.template.as_ref()] {
            corpus.map(|corpus| files.guard_corpus(corpus)).transpose()?;
        }
        let mut against = job.against.clone();
        let named = against.as_mut().map_or(Vec::new(), |all| all.take_paths(looks_like_index));
        if named.len() + usize::from(job.index.is_some()) > 1 {
            return Err(Error::option("--against", "at most one may be an index"));
        }
        let index = match named.first() {
            Some(path) => Some(Arc::new(Index::open(path)?)),
            None => job.index.clone(),
        };
        against.take_if(|rest| !named.is_empty() && rest.has_no_paths());

        let base = index.as_ref().map_or_else(Matching::default, |index| index.matching());
        let mut matching = job.matching.apply(base)?;
        matching.templates = job.template.iter().map(|_| String::new()).collect();
        if let Some(index) = &index {
            files.guard_index(index.real_path())?;
            index.accepts(&matching)?;
        }
        let destination = job.output.as_ref().map(|path| files.open_rows(path)).transpose()?;
        Ok(Self {
            job,
            files,
            context,
            against,
            index,
            matching,
            destination,
            chosen: None,
            known_links: Vec::new(),
            opens_containers: true,
        })
    }

    /// Says of each option that was given that it has no effect, and why.
    pub(super) fn note_idle(&self, options: &[(&str, bool)], reason: &str) {
        for (option, _) in options.iter().filter(|(_, is_given)| *is_given) {
            self.context
                .observer
                .warn(&Warning::notice(*option, format!("has no effect {reason}")));
        }
    }

    /// For the jobs that look at a whole drive.
    pub(super) fn note_idle_for_whole_files(&self) {
        let reading = &self.job.input.options;
        let idle = [
            ("--against", self.job.against.is_some()),
            ("--as", reading.read_as.is_some()),
            ("--text-field", !reading.text_fields.is_empty()),
            ("--id-field", reading.id_field.is_some()),
            ("--hidden", reading.hidden),
            ("--follow", reading.follow),
            ("--inside", reading.inside),
        ];
        self.note_idle(
            &idle,
            "here: every file counts as a whole, a link as a link, and an archive as a folder",
        );
    }

    /// The rows to verify, if no new plan is to be made. `choices` are the options that would shape one.
    pub(super) fn saved_plan(
        &mut self,
        path: Option<&Path>,
        choices: &[(&str, bool)],
    ) -> Result<Option<SavedPlan>> {
        let Some(path) = path else { return Ok(self.chosen.take()) };
        self.note_idle(choices, "with --plan, whose rows name the keepers");
        self.files.guard([path])?;
        let saved = SavedPlan::read(path)?;
        self.files.guard(saved.files())?;
        self.files.claim(path);
        Ok(Some(saved))
    }

    /// For a job that needs the reference's texts.
    pub(super) fn refuse_index(&self, reason: &str) -> Result<()> {
        match self.index {
            Some(_) => Err(Error::option("--against", reason)),
            None => Ok(()),
        }
    }

    pub(super) fn has_reference_documents(&self) -> bool {
        self.against.is_some()
    }

    pub(super) fn open_report(&self) -> Result<Option<Output>> {
        self.job.report.as_deref().map(|path| self.files.open(path)).transpose()
    }

    /// Call it once all outputs are open, so that none of them is read.
    pub(super) fn corpus(&self, corpus: &Corpus<'a>) -> Corpus<'a> {
        let mut options = corpus.options.clone();
        options.inside &= self.opens_containers;
        options.never_read.extend(self.files.outputs());
        if let Some(index) = &self.index {
            options = index.reading(options);
        }
        corpus.clone().with_options(options)
    }

    pub(super) fn reference(&self) -> Option<Corpus<'a>> {
        self.against.as_ref().map(|against| self.corpus(against))
    }

    pub(super) fn matching_with_templates(&self) -> Result<Matching> {
        let mut templates = Vec::new();
        for mut corpus in self.job.template.iter().flat_map(|all| self.corpus(all).one_by_one()) {
            // A blank form is a whole file, even where the documents are its lines or rows.
            corpus.options.read_as = None;
            corpus.options.include.clear();
            let before = templates.len();
            corpus.for_each(self.context, |document| {
                templates.push(document.text);
                Ok(())
            })?;
            if !templates[before..].iter().any(|text| text.contains(char::is_alphanumeric)) {
                return Err(has_no_text(corpus.given_paths().first().map(PathBuf::as_path)));
            }
        }
        Ok(Matching { templates, ..self.matching.clone() })
    }

    /// Reads and sketches `input`, and the reference's documents.
    pub(super) fn read(&self, input: &Corpus<'a>) -> Result<Collection<'a>> {
        let given = &self.job.matching;
        if self.matching.plan()?.is_none() {
            let has_simhash = self.matching.cosine_banding().is_some();
            let options = [
                ("--sketch", given.sketch.is_some()),
                ("--miss-rate", given.miss_rate.is_some() && !has_simhash),
            ];
            self.note_idle(&options, "here, since no MinHash is computed");
        } else if given.bands.is_some() {
            self.note_idle(&[("--miss-rate", given.miss_rate.is_some())], "with --bands");
        }
        let matching = self.matching_with_templates()?;
        Collection::read(&self.corpus(input), self.reference().as_ref(), &matching, self.context)
    }

    /// How many of the index's documents are judged by fewer kinds of unread part.
    pub(super) fn older_documents(&self) -> Result<u64> {
        self.index.as_ref().map_or(Ok(0), |index| index.count_older())
    }
}

fn has_no_text(template: Option<&Path>) -> Error {
    match template {
        Some(path) => Error::file(path, "has no text, so it cannot be a --template"),
        None => Error::option("--template", "it has no text"),
    }
}
