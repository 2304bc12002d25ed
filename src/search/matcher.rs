//! Picks a filter for each pattern, and verifies what the filters propose.

use std::collections::BTreeMap;
use std::ops::Range;

use super::bases::{self, can_match, reverse_complement};
use super::edits::{Aligner, local_bests};
use super::filters::{Sample, SampleKeys, occurrences, scan, scan_masks};
use super::symbols::{Folding, Haystack, characters, symbol};
use super::{Method, Pattern, SearchOptions};
use crate::kernel::Cpu;
use crate::lsh::bands_needed;
use crate::support::random::Random;

/// Up to this many pieces, a vectorised pass for each beats one pass over a table.
const MOST_ANCHORED_PIECES: usize = 16;
const MOST_LSH_TABLES: usize = 1 << 12;

/// A pattern on one strand.
pub(super) struct Needle {
    pub(super) pattern: usize,
    pub(super) reverse: bool,
    characters: Vec<char>,
    symbols: Vec<u8>,
    radius: usize,
}

/// A verified window, in characters of its haystack.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Found {
    pub(super) start: u32,
    pub(super) needle: u32,
    pub(super) distance: u32,
    pub(super) end: u32,
}

/// What kind of document is searched.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Alphabet {
    Text,
    Dna,
    Rna,
}

pub(super) struct Matcher {
    pub(super) needles: Vec<Needle>,
    pub(super) folding: Folding,
    /// Set if ambiguity codes count: T or U, whichever the sequences have.
    fourth_base: Option<u8>,
    /// The needles with ambiguity codes, which no filter can look for.
    ambiguous: Vec<u32>,
    edits: bool,
    top: Option<usize>,
    scanned: Vec<u32>,
    /// A needle and one of its pieces.
    anchored: Vec<(u32, Range<usize>)>,
    tables: Vec<SampleKeys>,
}

/// A thread's working space.
#[derive(Default)]
pub(super) struct Space {
    aligner: Aligner,
    proposals: Vec<(u32, isize)>,
    ends: Vec<(usize, usize)>,
}

/// The samples of the tables, each with the needles and shifts that it is taken at.
type Samples = BTreeMap<Sample, Vec<(u32, usize)>>;

impl Matcher {
    /// Looks for the patterns numbered `wanted`, within `radius`.
    pub(super) fn new(
        patterns: &[Pattern],
        wanted: &[usize],
        radius: usize,
        options: &SearchOptions,
        alphabet: Alphabet,
    ) -> Self {
        let in_sequences = alphabet != Alphabet::Text;
        let folding =
            Folding { case: options.ignore_case || in_sequences, spaces: options.fold_spaces };
        let fourth_base = (options.iupac && in_sequences).then_some(if alphabet == Alphabet::Rna {
            b'u'
        } else {
            b't'
        });
        let mut needles = Vec::new();
        for &pattern in wanted {
            let mut forward = characters(patterns[pattern].text(), folding);
            if let Some(fourth) = fourth_base {
                forward
                    .iter_mut()
                    .filter(|base| matches!(base, 't' | 'u'))
                    .for_each(|base| *base = fourth.into());
            }
            let backward = (in_sequences && options.both_strands)
                .then(|| reverse_complement(&forward, alphabet == Alphabet::Rna));
            for (reverse, characters) in [(false, Some(forward)), (true, backward)] {
                let Some(characters) = characters else { continue };
                // Deleting the whole pattern is no match.
                let radius = radius.min(characters.len() - usize::from(options.edits));
                needles.push(Needle {
                    pattern,
                    reverse,
                    symbols: characters.iter().map(|&c| symbol(c)).collect(),
                    characters,
                    radius,
                });
            }
        }
        let mut matcher = Self {
            needles,
            folding,
            fourth_base,
            ambiguous: Vec::new(),
            edits: options.edits,
            top: options.top,
            scanned: Vec::new(),
            anchored: Vec::new(),
            tables: Vec::new(),
        };
        matcher.choose_filters(options);
        matcher
    }

    /// The chance that two symbols agree by luck, judged by the patterns' alphabet.
    fn luck(&self) -> f64 {
        let mut seen = [false; 256];
        self.needles
            .iter()
            .flat_map(|needle| &needle.symbols)
            .for_each(|&symbol| seen[usize::from(symbol)] = true);
        (1.0 / seen.iter().filter(|&&seen| seen).count() as f64).clamp(0.1, 0.3)
    }

    /// What verifying one proposal costs. All costs are rough nanoseconds.
    fn verification_cost(&self, length: usize) -> f64 {
        if self.edits {
            30.0 + 4.0 * (length * length.div_ceil(64)) as f64
        } else {
            20.0 + length as f64 / 16.0
        }
    }

    fn choose_filters(&mut self, options: &SearchOptions) {
        let luck = self.luck();
        let mut for_lsh: BTreeMap<(usize, usize), Vec<u32>> = BTreeMap::new();
        for (number, needle) in (0u32..).zip(&self.needles) {
            let length = needle.symbols.len();
            let pieces = needle.radius + 1;
            let covering_cost = pieces as f64
                * (0.02
                    + luck.powi((length / pieces).min(16) as i32) * self.verification_cost(length));
            let scan_cost = if self.edits {
                3.0 * length.div_ceil(64) as f64
            } else {
                length.min(2 * pieces + 4) as f64 / 80.0
            };
            match options.method {
                _ if self
                    .fourth_base
                    .is_some_and(|fourth| !bases::is_plain(&needle.symbols, fourth)) =>
                {
                    self.ambiguous.push(number)
                }
                _ if pieces > length => self.scanned.push(number),
                Method::Lsh => for_lsh.entry((length, needle.radius)).or_default().push(number),
                Method::Scan => self.scanned.push(number),
                Method::Auto if scan_cost < covering_cost => self.scanned.push(number),
                // With `radius` faults among `radius + 1` disjoint pieces, one piece is intact.
                _ => {
                    self.anchored.extend((0..pieces).map(|piece| {
                        (number, piece * length / pieces..(piece + 1) * length / pieces)
                    }))
                }
            }
        }
        let mut samples = Samples::new();
        if self.anchored.len() > MOST_ANCHORED_PIECES {
            for (needle, piece) in self.anchored.drain(..) {
                // Few distinct lengths mean few passes over the text.
                let length =
                    if piece.len() > 8 { piece.len().min(16) / 4 * 4 } else { piece.len() };
                samples.entry(Sample::new(0..length)).or_default().push((needle, piece.start));
            }
        }
        let mut random = Random::new(options.seed);
        for ((length, radius), needles) in for_lsh {
            self.plan_lsh(length, radius, &needles, options.miss_rate, &mut random, &mut samples);
        }
        let table = |(sample, mut stretches): (Sample, Vec<(u32, usize)>)| {
            stretches.sort_unstable();
            stretches.dedup();
            SampleKeys::new(
                sample,
                &stretches
                    .iter()
                    .map(|&(needle, shift)| {
                        (needle, shift, &self.needles[needle as usize].symbols[shift..])
                    })
                    .collect::<Vec<_>>(),
            )
        };
        self.tables = samples.into_iter().map(table).collect();
    }

    /// Draws L samples of K places each, with the K that costs least and the L that it needs.
    fn plan_lsh(
        &mut self,
        length: usize,
        radius: usize,
        needles: &[u32],
        miss_rate: f64,
        random: &mut Random,
        samples: &mut Samples,
    ) {
        // An insertion shifts all that follows it, so under edits the K places must be adjacent.
        let hit = |places: usize| match self.edits {
            true => 1.0 - (radius * places) as f64 / (length - places + 1) as f64,
            false => (1.0 - radius as f64 / length as f64).powi(places as i32),
        };
        let luck = self.luck();
        let shapes = (1..=length.min(32))
            .filter(|&places| hit(places) > 0.0)
            .map(|places| (places, bands_needed(hit(places), miss_rate)));
        let cost = |&(places, tables): &(usize, usize)| {
            tables as f64
                * (3.0
                    + needles.len() as f64
                        * luck.powi(places as i32)
                        * self.verification_cost(length))
        };
        let Some((places, tables)) = shapes
            .filter(|shape| shape.1 <= MOST_LSH_TABLES)
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
        else {
            return self.scanned.extend(needles);
        };
        for _ in 0..tables {
            let (sample, shift) = match self.edits {
                true => (Sample::new(0..places), random.below(length - places + 1)),
                false => (Sample::new((0..places).map(|_| random.below(length))), 0),
            };
            samples
                .entry(sample)
                .or_default()
                .extend(needles.iter().map(|&needle| (needle, shift)));
        }
    }

    /// The hits that start in `core`, by start and needle.
    pub(super) fn find(
        &self,
        haystack: Haystack,
        core: Range<usize>,
        space: &mut Space,
    ) -> Vec<Found> {
        let mut found = Vec::new();
        if self.fourth_base.is_some_and(|fourth| !bases::is_plain(haystack.symbols, fourth)) {
            self.find_by_codes(haystack, 0..self.needles.len() as u32, &core, space, &mut found);
        } else {
            self.find_by_codes(haystack, self.ambiguous.iter().copied(), &core, space, &mut found);
            self.find_by_filters(haystack, core, space, &mut found);
        }
        found.sort_unstable();
        found.dedup();
        if let Some(top) = self.top {
            found.sort_by_key(|hit| (hit.needle, hit.distance));
            found = found
                .chunk_by(|a, b| a.needle == b.needle)
                .flat_map(|of_one| of_one.iter().take(top).copied())
                .collect();
            found.sort_unstable();
        }
        found
    }

    /// Compares every window with these needles, by the bases that each letter may stand for.
    fn find_by_codes(
        &self,
        haystack: Haystack,
        needles: impl Iterator<Item = u32>,
        core: &Range<usize>,
        space: &mut Space,
        found: &mut Vec<Found>,
    ) {
        let text = haystack.symbols;
        let mut masks = None;
        let masks_of = |symbols: &[u8]| -> Vec<u8> {
            symbols.iter().map(|&symbol| bases::mask(symbol)).collect()
        };
        for number in needles {
            let needle = &self.needles[number as usize];
            let mut own = Vec::new();
            if self.edits {
                self.alignments(
                    haystack,
                    number,
                    std::iter::once(1..text.len() + 1),
                    core,
                    space,
                    &mut own,
                );
            } else {
                let masks = masks.get_or_insert_with(|| masks_of(text));
                scan_masks(
                    Cpu::best(),
                    masks,
                    &masks_of(&needle.symbols),
                    needle.radius,
                    |start| {
                        let differs =
                            |&(at, &c): &(usize, &char)| !can_match(haystack.character(at), c);
                        let distance = (start..).zip(&needle.characters).filter(differs).count();
                        if distance <= needle.radius && core.contains(&start) {
                            let end = (start + needle.characters.len()) as u32;
                            own.push(Found {
                                start: start as u32,
                                needle: number,
                                distance: distance as u32,
                                end,
                            });
                        }
                    },
                );
            }
            own.retain(|hit| !bases::is_gap(&text[hit.start as usize..hit.end as usize]));
            self.keep_closest(own, found);
        }
    }

    /// Adds the hits of one needle, or the closest of them if only those are wanted.
    fn keep_closest(&self, mut own: Vec<Found>, found: &mut Vec<Found>) {
        if let Some(top) = self.top.filter(|&top| own.len() > top) {
            own.select_nth_unstable_by_key(top, |hit| (hit.distance, hit.start));
            own.truncate(top);
        }
        found.append(&mut own);
    }

    fn find_by_filters(
        &self,
        haystack: Haystack,
        core: Range<usize>,
        space: &mut Space,
        found: &mut Vec<Found>,
    ) {
        let cpu = Cpu::best();
        let text = haystack.symbols;
        let mut proposals = std::mem::take(&mut space.proposals);
        proposals.clear();
        let mut propose = |needle: u32, start: isize| match self.edits {
            true => proposals.push((needle, start)),
            false => found.extend(self.substitutions(haystack, needle, start, &core)),
        };
        for (needle, piece) in &self.anchored {
            occurrences(cpu, text, &self.needles[*needle as usize].symbols[piece.clone()], |at| {
                propose(*needle, at as isize - piece.start as isize)
            });
        }
        self.tables.iter().for_each(|table| table.slide(text, &mut propose));

        proposals.sort_unstable();
        for of_one in proposals.chunk_by(|a, b| a.0 == b.0) {
            let needle = &self.needles[of_one[0].0 as usize];
            let length = needle.symbols.len() as isize;
            let radius = needle.radius as isize;
            let clamped = |end: isize| end.clamp(1, text.len() as isize + 1) as usize;
            let stretches = of_one.chunk_by(|a, b| b.1 - a.1 <= length + 2 * radius);
            let ends = stretches.map(|near| {
                clamped(near[0].1 + length - radius)
                    ..clamped(near[near.len() - 1].1 + length + radius + 1)
            });
            self.alignments(haystack, of_one[0].0, ends, &core, space, found);
        }
        space.proposals = proposals;

        for &number in &self.scanned {
            let needle = &self.needles[number as usize];
            let mut own = Vec::new();
            if self.edits {
                self.alignments(
                    haystack,
                    number,
                    std::iter::once(1..text.len() + 1),
                    &core,
                    space,
                    &mut own,
                );
            } else {
                scan(cpu, text, &needle.symbols, needle.radius, |start| {
                    own.extend(self.substitutions(haystack, number, start as isize, &core))
                });
            }
            self.keep_closest(own, found);
        }
    }

    #[inline]
    fn substitutions(
        &self,
        haystack: Haystack,
        number: u32,
        start: isize,
        core: &Range<usize>,
    ) -> Option<Found> {
        let needle = &self.needles[number as usize];
        let start = usize::try_from(start).ok().filter(|start| core.contains(start))?;
        let window = haystack.symbols.get(start..start + needle.symbols.len())?;
        let in_block = |(a, b): (&[u8], &[u8])| {
            usize::from(a.iter().zip(b).map(|(a, b)| u8::from(a != b)).sum::<u8>())
        };
        let mut distance = window.chunks(128).zip(needle.symbols.chunks(128)).map(in_block).sum();
        if distance <= needle.radius && !haystack.is_ascii() {
            distance = (start..)
                .zip(&needle.characters)
                .filter(|&(at, &c)| haystack.character(at) != c)
                .count();
        }
        (distance <= needle.radius).then_some(Found {
            start: start as u32,
            needle: number,
            distance: distance as u32,
            end: (start + window.len()) as u32,
        })
    }

    /// Appends the local bests among the matches that end in `stretches`: for each start, the
    /// nearest and then longest.
    fn alignments(
        &self,
        haystack: Haystack,
        number: u32,
        stretches: impl Iterator<Item = Range<usize>>,
        core: &Range<usize>,
        space: &mut Space,
        found: &mut Vec<Found>,
    ) {
        let needle = &self.needles[number as usize];
        let Space { aligner, ends, .. } = space;
        ends.clear();
        aligner.load(needle.characters.iter().copied(), self.fourth_base.is_some());
        stretches
            .filter(|stretch| !stretch.is_empty())
            .for_each(|stretch| aligner.near_ends(haystack, stretch, needle.radius, ends));
        if ends.is_empty() {
            return;
        }
        aligner.load(needle.characters.iter().rev().copied(), self.fourth_base.is_some());
        let hit = |(end, distance)| Found {
            start: aligner.start_of(haystack, end, distance) as u32,
            needle: number,
            distance: distance as u32,
            end: end as u32,
        };
        let mut own: Vec<Found> = local_bests(ends, needle.characters.len())
            .map(hit)
            .filter(|hit| core.contains(&(hit.start as usize)))
            .collect();
        own.sort_unstable_by_key(|hit| (hit.start, hit.distance, std::cmp::Reverse(hit.end)));
        own.dedup_by_key(|hit| hit.start);
        found.append(&mut own);
    }
}
