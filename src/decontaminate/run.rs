//! Streams a corpus past the test sets, and writes it without the documents that hold a leak.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::Path;

use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::matcher::Searcher;
use super::options::LeakOptions;
use super::progress::{self, Progress};
use super::rounds::{Holder, Recorder, Round, length_of_round};
use super::tally::Tally;
use super::test_sets::{MOST_BYTES_SHOWN, TestSets};
use crate::context::{Passes, Relay};
use crate::input::listing::Listing;
use crate::input::record::Record;
use crate::input::scan::{Scanner, note_fields_never_met};
use crate::input::source::{Body, Layout, Source, location};
use crate::report::clip;
use crate::store::Budget;
use crate::support::parallel::into_inner;
use crate::write::Outcome;
use crate::write::folder::{OutFolder, Shard};
use crate::write::side_files::is_side_file;
use crate::{Context, Corpus, Error, ReadSummary, Result, Stage, Warning};

/// Gets each document that holds a leak, in input order, with its number among all documents.
pub(crate) type Visit<'v> = dyn FnMut(&Holder, u64) -> Result<()> + Send + 'v;

pub(crate) struct Run<'r> {
    pub(crate) listing: Listing<'r>,
    pub(crate) sets: TestSets,
    context: &'r Context<'r>,
    budget: Budget,
    /// How many of the sources are the corpus's.
    own: usize,
    shows_texts: bool,
    /// Stands for all that the rows depend on, besides the corpus.
    given: u128,
    listed: ReadSummary,
}

/// What a run has come to so far.
pub(crate) struct Findings {
    pub(crate) read: ReadSummary,
    pub(crate) tally: Tally,
    /// With those that keep their place although they were not read.
    pub(crate) documents: u64,
    pub(crate) outcome: Outcome,
    /// The files that an earlier run had finished.
    pub(crate) resumed: u64,
    fields_found: u64,
    no_field: Option<Error>,
}

#[derive(Default)]
struct Batch {
    holders: Vec<Holder>,
    documents: u64,
    no_text: u64,
}

impl<'r> Run<'r> {
    /// Lists the corpus, and reads the test sets. `shows_texts` keeps what a page needs.
    pub(crate) fn new(
        corpus: &Corpus<'r>,
        tests: &Corpus<'r>,
        options: &LeakOptions,
        shows_texts: bool,
        context: &'r Context<'r>,
    ) -> Result<Self> {
        options.check()?;
        let budget = context.budget()?;
        let mut listed = ReadSummary::default();
        let listing = Listing::new(corpus, Some(tests), context, &budget, &mut listed)?;
        let own = listing.sources.partition_point(|source| !source.reference);
        context.observer.stage(Stage::Read, listing.total_size());
        let references = own..listing.sources.len();
        let sets = TestSets::read(&listing, references, options, shows_texts, context, &budget)?;
        listed.unreadable += sets.unreadable;
        let version = env!("CARGO_PKG_VERSION");
        let reading = corpus.options.describe_reading();
        let given = format!("{version} {:x} {options:?} {shows_texts} {reading}", sets.digest);
        let given = xxh3_128(given.as_bytes());
        Ok(Self { listing, sets, context, budget, own, shows_texts, given, listed })
    }

    fn no_findings(&self) -> Findings {
        Findings {
            read: self.listed.clone(),
            tally: Tally::new(self.sets.items.len(), self.sets.set_names.len()),
            documents: 0,
            outcome: Outcome::default(),
            resumed: 0,
            fields_found: 0,
            no_field: None,
        }
    }

    /// Looks through the corpus, and writes nothing.
    pub(crate) fn look(&self, visit: &mut Visit) -> Result<Findings> {
        let mut findings = self.no_findings();
        let round = self.scan(0..self.own, self.context, &mut findings, visit, false)?;
        findings.add(&round);
        self.conclude(findings)
    }

    /// Looks through the corpus, and writes each round into `folder` before it reads the next.
    pub(crate) fn write(
        &self,
        folder: &Path,
        resumes: bool,
        visit: &mut Visit,
    ) -> Result<Findings> {
        let sources = &self.listing.sources[..self.own];
        if !resumes && folder.join(progress::FILE_NAME).exists() {
            return Err(Error::file(folder, "holds a run that did not finish; add --resume"));
        }
        let mut out = OutFolder::new(&self.listing, folder)?;
        out.accepts_equal_files = resumes;
        out.is_durable = true;
        out.prepare(sources.iter().filter(|source| !source.is_member()))?;
        let mut progress = Progress::open(folder, self.given)?;
        let state = |sources| self.state_of(sources, &out);
        let mut findings = self.no_findings();
        let mut changed = BTreeSet::new();
        let mut first = 0;
        while first < self.own {
            let (round, end) = match progress.recall(first, state) {
                Some((round, end)) => {
                    self.replay(&round, first..end, &mut findings, visit)?;
                    (round, end)
                }
                None => {
                    let end = first + length_of_round(&sources[first..]);
                    let end = end.min(progress.next_after(first).unwrap_or(end));
                    let round = self.do_round(first..end, &out, &mut findings, visit)?;
                    progress.note(first..end, state(first..end), &round)?;
                    (round, end)
                }
            };
            findings.add(&round);
            changed.extend(round.holders.iter().map(|holder| holder.source));
            first = end;
        }

        let whole = |source| Shard { source, dropped: Vec::new(), documents: 0..0 };
        let side_files = sources.iter().filter(|source| is_side_file(source)).map(whole).collect();
        let changed = changed.iter().map(|&source| sources[source].path.as_path());
        let more = out.write_side_files(side_files, changed, self.context)?;
        findings.outcome = findings.outcome.plus(more);
        progress.remove()?;
        self.conclude(findings)
    }

    fn conclude(&self, mut findings: Findings) -> Result<Findings> {
        note_fields_never_met(&self.listing, [findings.fields_found, 0], self.context);
        findings.no_field.take().filter(|_| findings.documents == 0).map_or(Ok(findings), Err)
    }

    /// Stands for some sources as they are now, and for the sizes of the files made of them.
    fn state_of(&self, sources: Range<usize>, out: &OutFolder) -> String {
        let mut state = Xxh3::new();
        for source in self.listing.sources[..self.own].get(sources).unwrap_or_default() {
            let written =
                (!is_side_file(source) && !source.is_member()).then(|| out.target(source));
            let written = written.and_then(|target| Some(target.metadata().ok()?.len()));
            // A pipe has no time, so only its bytes tell that it is the same.
            let piped = matches!(source.body, Body::Pipe(_)).then(|| source.digest().ok());
            let stamp = (source.stamp.size, source.stamp.modified);
            state.update(format!("{:?} {stamp:?} {piped:?} {written:?}", source.name()).as_bytes());
        }
        format!("{:032x}", state.digest128())
    }

    /// Gives the rows and warnings of a round that an earlier run finished.
    fn replay(
        &self,
        round: &Round,
        sources: Range<usize>,
        findings: &mut Findings,
        visit: &mut Visit,
    ) -> Result<()> {
        for (name, cause, failed) in round.warnings.iter().cloned() {
            self.context.observer.warn(&Warning { name, cause, failed });
        }
        round.holders.iter().try_for_each(|holder| self.report(holder, findings, visit))?;
        findings.resumed += round.outcome.files;
        self.context.advance(self.listing.sources[sources].iter().map(|one| one.stamp.size).sum())
    }

    fn report(&self, holder: &Holder, findings: &mut Findings, visit: &mut Visit) -> Result<()> {
        findings.tally.add(holder, |item| self.sets.items[item].set);
        visit(holder, findings.documents + holder.number)
    }

    fn do_round(
        &self,
        sources: Range<usize>,
        out: &OutFolder,
        findings: &mut Findings,
        visit: &mut Visit,
    ) -> Result<Round> {
        let recorder = Recorder { observer: self.context.observer, warnings: Default::default() };
        let context = Context { observer: &recorder, ..self.context.clone() };
        let mut round = self.scan(sources.clone(), &context, findings, visit, true)?;
        let mut shards = Vec::new();
        let mut holders = &round.holders[..];
        for number in sources {
            let source = &self.listing.sources[number];
            let count = holders.partition_point(|holder| holder.source == number);
            let own = holders.split_off(..count).unwrap_or_default();
            let mut dropped = Vec::new();
            for holder in own {
                if let Some(reason) = why_it_stays(source) {
                    let cause = format!("holds a leak, and stays: {reason}");
                    let name = location(source, holder.lines.start);
                    context.observer.warn(&Warning::failure(name, cause));
                } else {
                    dropped.push(holder.lines.clone());
                }
            }
            shards.push(Shard { source, dropped, documents: 0..0 });
        }
        shards.retain(|shard| !shard.is_left_out() && !is_side_file(shard.source));
        // Progress counts the bytes that are read.
        let quiet = Relay::new(&recorder, Passes::Nothing).with_warnings();
        round.outcome = out.write(&shards, &Context { observer: &quiet, ..context.clone() })?;
        round.warnings = into_inner(recorder.warnings);
        Ok(round)
    }

    fn scan(
        &self,
        sources: Range<usize>,
        context: &Context,
        findings: &mut Findings,
        visit: &mut Visit,
        keeps_holders: bool,
    ) -> Result<Round> {
        let mut round = Round::default();
        let mut no_text = 0;
        let collect = |batch: Batch| {
            for mut holder in batch.holders {
                holder.number += round.documents;
                self.report(&holder, findings, visit)?;
                if keeps_holders {
                    round.holders.push(holder);
                }
            }
            round.documents += batch.documents;
            no_text += batch.no_text;
            Ok(())
        };
        let missed = Scanner::new(&self.listing, context, &self.budget).run_part(
            sources,
            &mut round.read,
            || self.sets.matcher.searcher(),
            |searcher, batch, record| self.look_into(&record, searcher, batch),
            collect,
        )?;
        round.read.no_text = no_text;
        round.fields_found = missed.fields_found[0];
        findings.no_field = findings.no_field.take().or(missed.no_field);
        Ok(round)
    }

    fn look_into(&self, record: &Record, searcher: &mut Searcher, batch: &mut Batch) -> Result<()> {
        let leaks = searcher.find(record.text);
        if !leaks.is_empty() {
            let shown = leaks.iter().filter(|_| self.shows_texts);
            let stretches =
                shown.map(|leak| clip(&record.text[leak.start..leak.end], MOST_BYTES_SHOWN));
            batch.holders.push(Holder {
                name: record.name().into_owned(),
                source: record.source_number,
                lines: record.lines.clone(),
                number: batch.documents,
                stretches: stretches.collect(),
                leaks,
            });
        }
        batch.documents += 1;
        batch.no_text += u64::from(!searcher.has_seen_words() && !record.is_stand_in);
        Ok(())
    }
}

/// Why `--out` cannot take a document out of this source, if it cannot.
fn why_it_stays(source: &Source) -> Option<&'static str> {
    match source.layout {
        _ if source.is_member() => {
            Some("--out copies an archive or a message whole; unpack it first")
        }
        Layout::Workbook => Some("--out cannot take rows out of a workbook; save it as CSV"),
        _ => None,
    }
}

impl Findings {
    fn add(&mut self, round: &Round) {
        self.read.add_scanned(&round.read);
        self.documents += round.documents;
        self.fields_found |= round.fields_found;
        self.outcome = self.outcome.plus(round.outcome);
    }
}
