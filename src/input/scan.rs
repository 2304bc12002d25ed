//! Streams every document of a listing past a visitor, on all cores, with results in input order.

use std::collections::BTreeSet;
use std::ops::Range;

use super::buffers::Buffers;
use super::feed::{Feed, Unit, Work};
use super::listing::Listing;
use super::record::{Place, Record};
use super::records::entry::{read_message, read_page};
use super::records::json::Parsed;
use super::records::lines::{self, Chunk};
use super::records::{Halt, bit_of_field};
use super::source::{Body, Layout, Source, location};
use super::{ReadSummary, document};
use crate::context::{Passes, Relay};
use crate::extract::Refusal;
use crate::store::{Budget, Gate};
use crate::support::parallel::ordered;
use crate::{Context, Error, Result, Stage, Warning};

/// Memory that working on a text takes, for each of its bytes.
pub(crate) const WORKING_SPACE: u64 = 3;

/// What a unit adds to the summary.
#[derive(Default)]
struct Notes {
    documents: u64,
    bytes: u64,
    binaries: Vec<Option<&'static str>>,
    scans: u64,
    attachments: u64,
    unread_sizes: Vec<u64>,
    warnings: Vec<Warning>,
    troubled_sources: Vec<usize>,
    no_field: Option<Error>,
    /// On each side, the bits of the text fields that were met.
    fields_found: [u64; 2],
}

/// What a scan could not read.
#[derive(Default)]
pub(crate) struct Missed {
    /// Sources that could not be read in full, rising.
    pub(crate) troubled_sources: Vec<usize>,
    /// The sizes of the files that were passed over.
    pub(crate) sizes: Vec<u64>,
    /// On each side, the bits of the text fields that were met.
    pub(crate) fields_found: [u64; 2],
    /// Of the first file in a folder that lacks the text field.
    pub(crate) no_field: Option<Error>,
}

/// Calls `visit` on each document, with its thread's `state` and its unit's batch, then `collect`
/// on each batch in order. Returns what could not be read.
pub(crate) fn scan<S, B: Default + Send>(
    listing: &Listing,
    context: &Context,
    budget: &Budget,
    summary: &mut ReadSummary,
    state: impl Fn() -> S + Sync,
    visit: impl Fn(&mut S, &mut B, Record) -> Result<()> + Sync,
    collect: impl FnMut(B) -> Result<()> + Send,
) -> Result<Missed> {
    context.observer.stage(Stage::Read, listing.total_size());
    let scanner = Scanner::new(listing, context, budget);
    let missed = scanner.run(0..listing.sources.len(), summary, state, visit, collect)?;
    note_fields_never_met(listing, missed.fields_found, context);
    Ok(missed)
}

/// A misspelt one among several text fields would otherwise go unnoticed.
pub(crate) fn note_fields_never_met(listing: &Listing, found: [u64; 2], context: &Context) {
    let mut met = BTreeSet::new();
    let mut named = BTreeSet::new();
    for (options, found) in listing.options.iter().zip(found).filter(|(_, found)| *found != 0) {
        for (number, field) in options.text_fields.iter().enumerate() {
            named.insert(field);
            if found & bit_of_field(number) != 0 {
                met.insert(field);
            }
        }
    }
    for field in &named - &met {
        let cause = format!("no record has the field {field:?}; the text is that of the others");
        context.observer.warn(&Warning::notice("--text-field", cause));
    }
}

pub(crate) struct Scanner<'s> {
    listing: &'s Listing<'s>,
    context: &'s Context<'s>,
    budget: &'s Budget,
    gate: Gate,
}

impl<'s> Scanner<'s> {
    pub(crate) fn new(
        listing: &'s Listing<'s>,
        context: &'s Context<'s>,
        budget: &'s Budget,
    ) -> Self {
        Self { listing, context, budget, gate: Gate::new(budget) }
    }

    /// [`scan`] over some of the sources.
    pub(crate) fn run<S, B: Default + Send>(
        &self,
        sources: Range<usize>,
        summary: &mut ReadSummary,
        state: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, &mut B, Record) -> Result<()> + Sync,
        collect: impl FnMut(B) -> Result<()> + Send,
    ) -> Result<Missed> {
        let mut missed = self.run_part(sources, summary, state, visit, collect)?;
        // One stray file without the field is passed over. If nothing else was found, the option is
        // wrong.
        missed.no_field.take().filter(|_| summary.documents == 0).map_or(Ok(missed), Err)
    }

    /// Like [`Self::run`], for one of several runs: it is no error if no file has the text field.
    pub(crate) fn run_part<S, B: Default + Send>(
        &self,
        sources: Range<usize>,
        summary: &mut ReadSummary,
        state: impl Fn() -> S + Sync,
        visit: impl Fn(&mut S, &mut B, Record) -> Result<()> + Sync,
        mut collect: impl FnMut(B) -> Result<()> + Send,
    ) -> Result<Missed> {
        let mut feed = Feed::new(self.listing, sources, self.budget.longest_text());
        let mut unread = Missed::default();
        ordered(
            || (Buffers::default(), state()),
            |(buffers, _)| Ok(feed.next(&mut buffers.bytes)),
            |(buffers, state), unit| {
                let mut batch = B::default();
                let mut notes = Notes::default();
                let progress = unit.progress;
                self.work(unit, buffers, &mut notes, &mut |record| {
                    visit(state, &mut batch, record)
                })?;
                buffers.release_if_large();
                self.context.advance(progress)?;
                Ok((batch, notes))
            },
            |(batch, notes)| {
                summary.documents += notes.documents;
                summary.bytes += notes.bytes;
                summary.scans += notes.scans;
                summary.attachments += notes.attachments;
                notes.binaries.into_iter().for_each(|kind| summary.count_binary(kind));
                notes.warnings.iter().for_each(|warning| summary.warn(self.context, warning));
                unread.troubled_sources.extend(notes.troubled_sources);
                unread.troubled_sources.dedup();
                unread.sizes.extend(notes.unread_sizes);
                for (all, found) in unread.fields_found.iter_mut().zip(notes.fields_found) {
                    *all |= found;
                }
                unread.no_field = unread.no_field.take().or(notes.no_field);
                collect(batch)
            },
        )?;
        Ok(unread)
    }

    fn work(
        &self,
        unit: Unit,
        buffers: &mut Buffers,
        notes: &mut Notes,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let source_number = unit.source;
        let source = &self.listing.sources[unit.source];
        let options = self.listing.options(source);
        match unit.work {
            Work::Files(count) => {
                for (source_number, source) in
                    self.listing.sources.iter().enumerate().skip(source_number).take(count)
                {
                    self.read_file(source_number, source, &mut buffers.bytes, notes, visit)?;
                    buffers.release_if_large();
                }
            }
            Work::Texts(range) => {
                let Body::Texts(texts) = source.body else { return Ok(()) };
                for index in range {
                    let id = texts.id(index).unwrap_or_default();
                    let line = index as u64 + 1;
                    let text = texts.text(index);
                    let place = Place::Memory(index);
                    let parts = texts.unread_parts(index).map(|parts| parts.0.clone());
                    let record =
                        Record::new(source_number, source, id, line..line + 1, text, place);
                    self.accept(record.with_parts(parts.unwrap_or_default()), notes, visit)?;
                }
            }
            Work::Lines { chunk: Chunk::TooLong { line }, .. } => {
                self.refuse(
                    source_number,
                    line,
                    Refusal::TooLarge(options.max_wrapper_size().min(self.budget.longest_text())),
                    notes,
                )?;
            }
            Work::Lines { chunk: Chunk::Lines { first_line, offset, len }, verbatim } => {
                let _pass = self.gate.enter(len as u64 * WORKING_SPACE);
                for (number, (start, line)) in
                    (first_line..).zip(lines::split(&buffers.bytes[..len]))
                {
                    // DOS programs end a file with Ctrl-Z.
                    if line.trim_ascii().is_empty() || line == b"\x1A" {
                        continue;
                    }
                    let place = if verbatim {
                        Place::Line { offset: offset + start as u64, len: line.len() as u64 }
                    } else {
                        Place::Transient
                    };
                    match buffers.parser.parse(source, options, line) {
                        Ok(Parsed { id, text, parts }) => {
                            let record = Record::new(
                                source_number,
                                source,
                                &id,
                                number..number + 1,
                                &text,
                                place,
                            );
                            self.accept(record.with_parts(parts), notes, visit)?;
                        }
                        Err(cause) => {
                            self.refuse(source_number, number, Refusal::Broken(cause), notes)?
                        }
                    }
                }
                notes.fields_found[usize::from(source.reference)] =
                    buffers.parser.fields_found(source);
            }
            Work::Rows(rows) => {
                notes.fields_found[usize::from(source.reference)] = rows.fields_found;
                let _pass = self.gate.enter(rows.strings.len() as u64 * WORKING_SPACE);
                for row in rows.rows {
                    match row.content {
                        Ok((id, text)) => {
                            let id = &rows.strings[id];
                            let text = &rows.strings[text];
                            let record = Record::new(
                                source_number,
                                source,
                                id,
                                row.lines,
                                text,
                                Place::Transient,
                            );
                            self.accept(record.with_parts(row.parts), notes, visit)?;
                        }
                        Err(cause) => self.refuse(
                            source_number,
                            row.lines.start,
                            Refusal::Broken(cause),
                            notes,
                        )?,
                    }
                }
            }
            Work::Entries(entries) => {
                for (number, bytes) in entries {
                    let _pass =
                        self.gate.enter(bytes.as_ref().map_or(0, Vec::len) as u64 * WORKING_SPACE);
                    let read = bytes.and_then(|bytes| match source.layout {
                        Layout::Mailbox => Ok(Some((
                            String::new(),
                            read_message(&bytes, options, self.context.observer)?,
                        ))),
                        _ => read_page(&bytes, options, self.context.observer),
                    });
                    match read {
                        Ok(Some((id, content))) => {
                            let (text, holdings) = content.into_text_and_holdings();
                            let record = Record::new(
                                source_number,
                                source,
                                &id,
                                number..number + 1,
                                &text,
                                Place::Transient,
                            );
                            self.accept(Record { holdings, ..record }, notes, visit)?;
                        }
                        Ok(None) => {}
                        Err(Refusal::Binary(kind)) => notes.binaries.push(kind),
                        Err(Refusal::Scan) => notes.binaries.push(Some("image")),
                        Err(refusal) => self.refuse(source_number, number, refusal, notes)?,
                    }
                }
            }
            Work::Halted(Halt::Refused(refusal)) => {
                self.refuse(source_number, 0, refusal, notes)?
            }
            Work::Halted(Halt::NoField(mut cause)) => {
                if source.reference {
                    cause = cause.replacen("with --text-field", "with --against-field", 1);
                }
                if source.depth == 0 {
                    return Err(Error::input(source.name(), cause));
                }
                notes.no_field = Some(Error::input(source.name(), cause.clone()));
                self.refuse(source_number, 0, Refusal::Broken(cause), notes)?;
            }
        }
        Ok(())
    }

    fn read_file(
        &self,
        number: usize,
        source: &Source,
        buffer: &mut Vec<u8>,
        notes: &mut Notes,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let _pass = self.gate.enter(source.stamp.size.saturating_mul(WORKING_SPACE));
        let options = self.listing.options(source);
        let most = self.budget.longest_text();
        let record = Record::new(number, source, "", 0..0, "", Place::Transient);
        let progress = Relay::new(self.context.observer, Passes::Progress);
        let read =
            document::read(source, options, most, document::Purpose::Judge, &progress, buffer);
        if self.listing.reads_scans() {
            progress.advance_to(source.stamp.size);
        }
        match read {
            Ok(read) => {
                notes.scans += u64::from(read.is_scan);
                notes
                    .warnings
                    .extend(read.notice.map(|notice| Warning::notice(source.name(), notice)));
                let place = if read.plain { Place::File } else { Place::Transient };
                self.accept(
                    Record { text: &read.text, place, holdings: read.holdings, ..record },
                    notes,
                    visit,
                )
            }
            Err(Refusal::Binary(_) | Refusal::Scan) if self.listing.keeps_all_files => {
                self.accept(record, notes, visit)
            }
            Err(refusal) => {
                self.refuse(number, 0, refusal, notes)?;
                notes.unread_sizes.push(source.stamp.size);
                if self.listing.keeps_all_files { visit(record.into_stand_in()) } else { Ok(()) }
            }
        }
    }

    fn accept(
        &self,
        record: Record,
        notes: &mut Notes,
        visit: &mut dyn FnMut(Record) -> Result<()>,
    ) -> Result<()> {
        let size = record.text.len() as u64;
        let limit = self.listing.options(record.source).max_size;
        if size > limit {
            self.refuse(record.source_number, record.lines.start, Refusal::TooLarge(limit), notes)?;
            // A caller's texts are known by their positions, which must not shift.
            return if matches!(record.place, Place::Memory(_)) {
                visit(record.into_stand_in())
            } else {
                Ok(())
            };
        }
        if size > self.budget.longest_text() {
            return Err(self.budget.text_too_long(&record.name(), size));
        }
        if !self.listing.options(record.source).inside {
            notes.attachments += record.holdings.parts.count_attachments_of_mail();
        }
        notes.documents += 1;
        notes.bytes += size;
        visit(record)
    }

    fn refuse(
        &self,
        source_number: usize,
        line: u64,
        refusal: Refusal,
        notes: &mut Notes,
    ) -> Result<()> {
        let source = &self.listing.sources[source_number];
        match refusal {
            // Passing it over would make the answer depend on the memory limit.
            Refusal::TooLarge(limit) if limit == self.budget.longest_text() => {
                let size = if line == 0 && source.layout == Layout::Document {
                    source.stamp.size
                } else {
                    0
                };
                return Err(self.budget.text_too_long(
                    &location(source, line),
                    if size > limit { size } else { 2 * limit },
                ));
            }
            Refusal::Binary(kind) => notes.binaries.push(kind),
            Refusal::Scan => {
                notes.binaries.push(Some("image"));
                notes.scans += 1;
            }
            _ => notes.troubled_sources.push(source_number),
        }
        notes.warnings.extend(refusal.warning(source, line));
        Ok(())
    }
}
