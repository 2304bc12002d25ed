//! Looks for all items at once in one text after another.

use std::ops::Range;

use super::alignment::Aligner;
use super::blocks::{Block, each_block};
use super::items::Items;
use super::leads::{Lead, Leads, Recent};
use super::options::LeakOptions;
use super::piece_table::{Piece, PieceTable};
use super::pieces::{Chooser, Counts, LONGEST, extend, hash_of};
use crate::kernel::Cpu;
use crate::passages::words::Words;
use crate::support::parallel::{ordered_each, pieces};
use crate::text::units::{WordSpace, hash_words};
use crate::{Result, Texts};

/// Runs of a text that are looked up together. Their hashes stay in the nearest cache.
const STRETCH: usize = 1024;
/// Buffers past this many words are given up after use.
const LARGE: usize = 1 << 18;

/// An item in a text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Leak {
    /// The item's position among all.
    pub item: usize,
    /// How many words it has.
    pub words: usize,
    /// The fewest words that must be changed, added or left out to make a stretch of the text.
    pub edits: usize,
    /// The first byte of that stretch's first word.
    pub start: usize,
    /// Just past the last byte of its last word.
    pub end: usize,
}

impl Leak {
    /// The share of the item's words that is left after taking off the edits.
    pub fn score(&self) -> f64 {
        (self.words - self.edits) as f64 / self.words as f64
    }
}

/// Items, made ready to be looked for. Any number of threads may share it.
pub struct Matcher {
    options: LeakOptions,
    items: Items,
    blocks: Vec<Block>,
    /// By length, from 1.
    tables: [PieceTable; LONGEST],
}

impl std::fmt::Debug for Matcher {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Matcher").field("options", &self.options).finish_non_exhaustive()
    }
}

#[derive(Default)]
struct Parts {
    blocks: Vec<Block>,
    /// By length, from 1.
    pieces: [Vec<Piece>; LONGEST],
}

impl Parts {
    fn add(&mut self, pattern: u32, words: &[u64], chosen: &[Range<usize>]) {
        each_block(pattern, words, chosen, |block, own| {
            for piece in own {
                self.pieces[piece.len() - 1].push(Piece {
                    hash: hash_of(&words[piece.clone()]),
                    block: self.blocks.len() as u32,
                    offset: piece.start as u32 - block.start,
                });
            }
            self.blocks.push(block);
        });
    }

    fn append(&mut self, more: Self) {
        let before = self.blocks.len() as u32;
        for (own, more) in self.pieces.iter_mut().zip(more.pieces) {
            own.extend(more.iter().map(|&piece| Piece { block: before + piece.block, ..piece }));
        }
        self.blocks.extend(more.blocks);
    }
}

impl Matcher {
    /// Items under [`LeakOptions::min_words`] keep their positions, and are never found.
    ///
    /// # Errors
    /// If an option is out of range.
    pub fn new(items: &dyn Texts, options: &LeakOptions) -> Result<Self> {
        options.check()?;
        let mut all = Items::default();
        let mut space = Box::<WordSpace>::default();
        let mut words = Vec::new();
        for item in 0..items.count() {
            words.clear();
            hash_words(Cpu::best(), items.text(item), &mut space, &mut words);
            all.push(&words, options);
        }
        Self::of_items(all, options)
    }

    pub(super) fn of_items(mut items: Items, options: &LeakOptions) -> Result<Self> {
        items.shrink();
        let counts = Counts::new(items.all_words());
        let divide = |chooser: &mut Chooser, patterns: Range<usize>| {
            let mut parts = Parts::default();
            for pattern in patterns.map(|pattern| pattern as u32) {
                let words = items.words(pattern);
                let count = options.most_edits(words.len()) + 1;
                parts.add(pattern, words, chooser.choose(words, count, &counts));
            }
            Ok(parts)
        };
        let mut all = Parts::default();
        ordered_each(pieces(0..items.pattern_count(), 256), Chooser::default, divide, |more| {
            all.append(more);
            Ok(())
        })?;
        drop(counts);
        let tables = all.pieces.map(PieceTable::new);
        Ok(Self { options: options.clone(), items, blocks: all.blocks, tables })
    }

    pub(crate) fn items(&self) -> &Items {
        &self.items
    }

    /// What one thread needs to look into texts.
    pub fn searcher(&self) -> Searcher<'_> {
        Searcher {
            matcher: self,
            space: Box::default(),
            words: Vec::new(),
            runs: Vec::new(),
            checked: Recent::default(),
            leads: Leads::default(),
            aligner: Aligner::default(),
        }
    }
}

/// Looks for a [`Matcher`]'s items, reusing its buffers from one text to the next.
pub struct Searcher<'m> {
    matcher: &'m Matcher,
    space: Box<WordSpace>,
    words: Vec<u64>,
    /// The hashes of the runs of one length that start in the current stretch.
    runs: Vec<u64>,
    /// The pieces of one block lead to the same check.
    checked: Recent,
    leads: Leads,
    aligner: Aligner,
}

impl std::fmt::Debug for Searcher<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Searcher").field("matcher", &self.matcher).finish_non_exhaustive()
    }
}

impl Searcher<'_> {
    /// One leak for each item that the text holds, by item. The text must be under 4 GiB.
    pub fn find(&mut self, text: &str) -> Vec<Leak> {
        if self.words.capacity() > LARGE {
            self.words = Vec::new();
        }
        self.words.clear();
        hash_words(Cpu::best(), text, &mut self.space, &mut self.words);
        self.checked.forget_all();
        self.leads.clear();
        for stretch in pieces(0..self.words.len(), STRETCH) {
            Cpu::best().run(
                #[inline(always)]
                |cpu| self.look_up(cpu, stretch),
            );
        }

        let Self { matcher, space, words, leads, aligner, .. } = self;
        let mut leaks = Vec::new();
        let mut placed = None;
        for leads in leads.sorted().chunk_by(|a, b| a.0 == b.0) {
            let pattern = matcher.items.words(leads[0].0);
            let most = matcher.options.most_edits(pattern.len());
            let Some((edits, found)) = closest(pattern, most, words, leads, aligner) else {
                continue;
            };
            let placed =
                placed.get_or_insert_with(|| Words::new(0, text.to_owned(), words.len(), space));
            let start = placed.place(found.start).start;
            let end = placed.place(found.end - 1).end;
            let leak = |item| Leak { item, words: pattern.len(), edits, start, end };
            leaks.extend(matcher.items.of(leads[0].0).map(leak));
        }
        leaks.sort_unstable_by_key(|leak| leak.item);
        leaks
    }

    /// Whether the last text had a word.
    pub(crate) fn has_seen_words(&self) -> bool {
        !self.words.is_empty()
    }

    /// Adds the leads from the runs that start in `stretch`.
    #[inline(always)]
    fn look_up(&mut self, cpu: Cpu, stretch: Range<usize>) {
        let Self { matcher, words, runs, checked, leads, .. } = self;
        runs.clear();
        runs.resize(stretch.len(), 0);
        let mut likely = [0_u16; STRETCH];
        for (before, table) in matcher.tables.iter().enumerate() {
            let last_words = words.get(stretch.start + before..).unwrap_or_default();
            runs.truncate(last_words.len());
            for (run, &word) in runs.iter_mut().zip(last_words) {
                *run = extend(*run, word);
            }
            if table.is_empty() {
                continue;
            }
            // Without a branch here, many reads of a large filter are under way at once.
            let mut count = 0;
            for (at, &run) in runs.iter().enumerate() {
                likely[count % STRETCH] = at as u16;
                count += usize::from(table.may_have(run));
            }
            for at in likely[..count].iter().map(|&at| usize::from(at)) {
                for piece in table.with_hash(runs[at]) {
                    let block_start = (stretch.start + at) as i64 - i64::from(piece.offset);
                    if checked.has(piece.block, block_start) {
                        continue;
                    }
                    checked.insert(piece.block, block_start);
                    let block = &matcher.blocks[piece.block as usize];
                    let lead = (block.pattern, block_start - i64::from(block.start));
                    if !leads.is_recent(lead) && block.may_lie_at(cpu, words, block_start) {
                        leads.push(lead);
                    }
                }
            }
        }
    }
}

/// The least edits of a pattern near its `leads`, which rise, and the words of that stretch.
fn closest(
    pattern: &[u64],
    most: usize,
    text: &[u64],
    leads: &[Lead],
    aligner: &mut Aligner,
) -> Option<(usize, Range<usize>)> {
    let mut starts = leads.iter().filter_map(|lead| usize::try_from(lead.1).ok());
    if let Some(start) = starts.find(|&start| text[start..].starts_with(pattern)) {
        return Some((0, start..start + pattern.len()));
    }
    let inside = |place: i64| place.clamp(0, text.len() as i64) as usize;
    let reach = (pattern.len() + 2 * most) as i64;
    let mut best = None;
    let mut allowed = most;
    for near in leads.chunk_by(|a, b| b.1 - a.1 <= reach) {
        let first = inside(near[0].1 - most as i64);
        let end = inside(near[near.len() - 1].1 + (pattern.len() + most) as i64);
        if allowed > 0
            && end - first + allowed >= pattern.len()
            && let Some((edits, found)) = aligner.closest(pattern, &text[first..end], allowed)
        {
            best = Some((edits, first + found.start..first + found.end));
            // A later stretch must be closer.
            allowed = edits.saturating_sub(1);
        }
    }
    best
}
