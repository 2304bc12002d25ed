//! Searches a corpus: its pieces on all cores, and a ladder of radii for the closest windows.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use ahash::AHashSet;

use super::bases::is_rna;
use super::hits::hits_in;
use super::matcher::{Alphabet, Matcher, Space};
use super::pieces::{Label, Margin, Piece, Pieces};
use super::symbols::Decoder;
use super::{Hit, Searcher};
use crate::context::{Passes, Relay};
use crate::extract::Refusal;
use crate::input::ReadSummary;
use crate::input::listing::Listing;
use crate::input::records::CHUNK;
use crate::input::scan::Scanner;
use crate::input::source::location;
use crate::input::source::{Body, Layout, Source};
use crate::store::Budget;
use crate::support::parallel::ordered;
use crate::{Context, Corpus, Result, Stage, Warning};

/// A file past this size is shared among threads; smaller ones go to one thread in batches.
const LARGE_FILE: u64 = 1 << 20;

pub(super) fn search(
    searcher: &Searcher,
    corpus: &Corpus,
    context: &Context,
    mut visit: impl FnMut(Hit) -> Result<()> + Send,
) -> Result<ReadSummary> {
    let budget = context.budget()?;
    let mut summary = ReadSummary::default();
    let mut listing = Listing::new(corpus, None, context, &budget, &mut summary)?;
    // What is piped into a search is text, unless it looks like records.
    for source in listing
        .sources
        .iter_mut()
        .filter(|source| source.path == Path::new("-") && corpus.options.read_as.is_none())
    {
        source.layout =
            source.sniff_records(&corpus.options).map_or(Layout::Document, |sniffed| sniffed.0);
    }
    let mut names = Names { listing: &listing, seen: AHashSet::new(), last: None };
    let mut emit = |label: &Label, hit: Hit| visit(Hit { document: names.of(label), ..hit });
    let mut wanted: Vec<usize> = (0..searcher.patterns.len()).collect();
    let Some(top) = searcher.options.top else {
        Pass::new(
            searcher,
            &wanted,
            searcher.options.max_distance.unwrap_or(1),
            &listing,
            context,
            &budget,
        )
        .run(&mut summary, &mut |label, hit| emit(label, hit))?;
        return Ok(summary);
    };

    // Each rung searches for the patterns that still lack their hits, with about twice the radius.
    let limit = searcher.options.max_distance.unwrap_or(usize::MAX);
    let hushed = Relay::new(context.observer, Passes::Stages);
    let mut best = vec![BTreeMap::new(); searcher.patterns.len()];
    let mut radius = limit.min(1);
    let mut rung_context = context.clone();
    let mut first_summary = None;
    while !wanted.is_empty() {
        wanted.iter().for_each(|&pattern| best[pattern].clear());
        Pass::new(searcher, &wanted, radius, &listing, &rung_context, &budget).run(
            &mut summary,
            &mut |label, hit| {
                let kept = &mut best[hit.pattern];
                kept.insert(
                    (hit.distance, label.source, label.line, hit.offset, hit.strand),
                    (label.clone(), hit),
                );
                if kept.len() > top {
                    kept.pop_last();
                }
                Ok(())
            },
        )?;
        wanted.retain(|&pattern| {
            best[pattern].len() < top && radius < limit.min(searcher.patterns[pattern].len(false))
        });
        radius = limit.min(2 * radius + 1);
        rung_context.observer = &hushed;
        first_summary.get_or_insert_with(|| summary.clone());
    }
    let mut hits: Vec<(Arc<Label>, Hit)> =
        best.into_iter().flat_map(BTreeMap::into_values).collect();
    hits.sort_by_key(|(label, hit)| {
        (label.source, label.line, hit.offset, hit.pattern, hit.strand)
    });
    hits.into_iter().try_for_each(|(label, hit)| emit(&label, hit))?;
    Ok(first_summary.unwrap_or(summary))
}

/// Adds its place to the name of a document whose name has had hits before.
struct Names<'n> {
    listing: &'n Listing<'n>,
    seen: AHashSet<u64>,
    last: Option<((usize, u64), Arc<str>)>,
}

impl Names<'_> {
    fn of(&mut self, label: &Label) -> Arc<str> {
        let place = (label.source, label.line);
        let known = self.last.take().filter(|last| last.0 == place);
        let name = known.map(|last| last.1).unwrap_or_else(|| {
            match self.seen.insert(xxhash_rust::xxh3::xxh3_64(label.name.as_bytes())) {
                true => label.name.clone(),
                false => format!(
                    "{} ({})",
                    label.name,
                    location(&self.listing.sources[label.source], label.line)
                )
                .into(),
            }
        });
        self.last = Some((place, name.clone()));
        name
    }
}

type Sink<'s> = dyn FnMut(&Arc<Label>, Hit) -> Result<()> + Send + 's;

#[derive(Default)]
struct Worker {
    buffer: Vec<u8>,
    decoder: Decoder,
    space: Space,
}

/// What one unit of work came to.
#[derive(Default)]
struct Harvest {
    hits: Vec<(Arc<Label>, Hit)>,
    documents: u64,
    bytes: u64,
    notices: Vec<Warning>,
    refusals: Vec<(usize, Refusal)>,
}

enum Unit {
    SmallFiles(Range<usize>),
    /// Pieces in the worker's buffer, and what opening and reading their file came to.
    Pieces(Vec<Piece>, Harvest),
}

/// One search of the whole listing, at one radius.
struct Pass<'p> {
    searcher: &'p Searcher,
    wanted: &'p [usize],
    radius: usize,
    listing: &'p Listing<'p>,
    context: &'p Context<'p>,
    budget: &'p Budget,
    /// For each alphabet.
    matchers: [OnceLock<Matcher>; 3],
    margin: Margin,
}

impl<'p> Pass<'p> {
    fn new(
        searcher: &'p Searcher,
        wanted: &'p [usize],
        radius: usize,
        listing: &'p Listing,
        context: &'p Context,
        budget: &'p Budget,
    ) -> Self {
        let longest = wanted
            .iter()
            .map(|&pattern| searcher.patterns[pattern].text().len())
            .max()
            .unwrap_or(0);
        // A local best looks back two lengths and a radius, and a decomposed character may take
        // twelve bytes.
        let bytes = 12 * (2 * longest + radius.min(longest) + 4)
            + searcher.options.context.map_or(0, super::hits::reach);
        let margin = Margin { bytes, counts_only_visible: searcher.options.fold_spaces };
        Self {
            searcher,
            wanted,
            radius,
            listing,
            context,
            budget,
            matchers: Default::default(),
            margin,
        }
    }

    fn run(&self, summary: &mut ReadSummary, sink: &mut Sink) -> Result<()> {
        self.context.observer.stage(Stage::Read, self.listing.total_size());
        let is_whole_file = |source: &Source| {
            source.layout == Layout::Document && !matches!(source.body, Body::Texts(_))
        };
        let mut start = 0;
        for run in self.listing.sources.chunk_by(|a, b| is_whole_file(a) == is_whole_file(b)) {
            let sources = start..start + run.len();
            start = sources.end;
            if is_whole_file(&run[0]) {
                self.files(sources, summary, sink)?
            } else {
                self.records(sources, summary, sink)?
            }
        }
        Ok(())
    }

    fn records(
        &self,
        sources: Range<usize>,
        summary: &mut ReadSummary,
        sink: &mut Sink,
    ) -> Result<()> {
        let scanned = Scanner::new(self.listing, self.context, self.budget).run(
            sources,
            summary,
            Worker::default,
            |worker, harvest: &mut Harvest, record| {
                let label = Label {
                    name: record.name().into(),
                    source: record.source_number,
                    line: record.lines.start,
                    is_sequence: false,
                };
                self.search_all(
                    Pieces::of_text(record.text, label, self.margin),
                    record.source_number,
                    worker,
                    harvest,
                )
            },
            |harvest| harvest.hits.into_iter().try_for_each(|(label, hit)| sink(&label, hit)),
        );
        scanned.map(drop)
    }

    fn open(&self, number: usize, harvest: &mut Harvest) -> Option<Pieces<'static>> {
        let source = &self.listing.sources[number];
        let opened = Pieces::of_file(
            source,
            number,
            self.listing.options(source),
            self.margin,
            self.context.observer,
        );
        let (pieces, notice) =
            opened.map_err(|refusal| harvest.refusals.push((number, refusal))).ok()?;
        harvest.notices.extend(notice.map(|notice| Warning::notice(source.name(), notice)));
        Some(pieces)
    }

    fn files(
        &self,
        mut sources: Range<usize>,
        summary: &mut ReadSummary,
        sink: &mut Sink,
    ) -> Result<()> {
        let size = |number: usize| self.listing.sources[number].stamp.size;
        let mut open = None;
        let mut unreported = 0;
        let produce = |worker: &mut Worker| {
            let first = sources.start;
            let mut weight = 0;
            while !sources.is_empty() && size(sources.start) < LARGE_FILE && weight < CHUNK as u64 {
                weight += size(sources.start) + 8192;
                sources.start += 1;
            }
            if sources.start > first || sources.is_empty() {
                return Ok(
                    (sources.start > first).then_some(Unit::SmallFiles(first..sources.start))
                );
            }
            let mut pieces = Vec::new();
            let mut harvest = Harvest::default();
            let mut used = 0;
            if open.is_none() {
                open = self.open(first, &mut harvest);
                unreported = size(first);
            }
            while let Some(file) = open.as_mut().filter(|_| used + 64 * pieces.len() < CHUNK) {
                match file
                    .next(&mut worker.buffer, used)
                    .map_err(|refusal| harvest.refusals.push((first, refusal)))
                {
                    Ok(Some(piece)) => used = pieces.push_mut(piece).bytes.end,
                    _ => open = None,
                }
            }
            let progress = if open.is_some() { unreported.min(used as u64) } else { unreported };
            unreported -= progress;
            sources.start += usize::from(open.is_none());
            self.context.advance(progress).map(|()| Some(Unit::Pieces(pieces, harvest)))
        };
        let work = |worker: &mut Worker, unit| match unit {
            Unit::Pieces(pieces, mut harvest) => {
                pieces.iter().for_each(|piece| self.search(piece, worker, &mut harvest));
                Ok(harvest)
            }
            Unit::SmallFiles(numbers) => {
                let mut harvest = Harvest::default();
                for number in numbers {
                    self.open(number, &mut harvest)
                        .map(|pieces| self.search_all(pieces, number, worker, &mut harvest))
                        .transpose()?;
                    self.context.advance(size(number))?;
                }
                Ok(harvest)
            }
        };
        ordered(Worker::default, produce, work, |harvest| {
            summary.documents += harvest.documents;
            summary.bytes += harvest.bytes;
            let mut warnings = harvest.notices;
            for (number, refusal) in harvest.refusals {
                if let Refusal::Binary(kind) = refusal {
                    summary.count_binary(kind);
                }
                warnings.extend(refusal.warning(&self.listing.sources[number], 0));
            }
            warnings.iter().for_each(|warning| summary.warn(self.context, warning));
            harvest.hits.into_iter().try_for_each(|(label, hit)| sink(&label, hit))
        })
    }

    fn search_all(
        &self,
        mut pieces: Pieces,
        source: usize,
        worker: &mut Worker,
        harvest: &mut Harvest,
    ) -> Result<()> {
        while let Ok(Some(piece)) = pieces
            .next(&mut worker.buffer, 0)
            .map_err(|refusal| harvest.refusals.push((source, refusal)))
        {
            self.search(&piece, worker, harvest);
            self.context.advance(0)?;
        }
        Ok(())
    }

    fn search(&self, piece: &Piece, worker: &mut Worker, harvest: &mut Harvest) {
        let Searcher { patterns, options } = self.searcher;
        let bytes = &worker.buffer[piece.bytes.clone()];
        let alphabet = match piece.label.is_sequence {
            false => Alphabet::Text,
            true if is_rna(bytes) => Alphabet::Rna,
            true => Alphabet::Dna,
        };
        let matcher = self.matchers[alphabet as usize]
            .get_or_init(|| Matcher::new(patterns, self.wanted, self.radius, options, alphabet));
        let haystack = worker.decoder.decode(bytes, matcher.folding);
        let found = matcher.find(
            haystack,
            haystack.index(piece.core.start)..haystack.index(piece.core.end),
            &mut worker.space,
        );
        harvest.hits.extend(
            hits_in(piece, bytes, haystack, matcher, found, options.context)
                .map(|hit| (piece.label.clone(), hit)),
        );
        harvest.documents += u64::from(piece.is_first);
        harvest.bytes += piece.core.len() as u64;
    }
}
