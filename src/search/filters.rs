//! Filters: each proposes where in a text a pattern's window may start.

use crate::kernel::Cpu;
use crate::support::random::fold;

/// Windows that the scan compares at once.
const LANES: usize = 64;

/// Proposes every window with at most `radius` differing symbols.
pub(super) fn scan(
    cpu: Cpu,
    text: &[u8],
    pattern: &[u8],
    radius: usize,
    propose: impl FnMut(usize),
) {
    scan_by(cpu, text, pattern, radius, |found, wanted| found != wanted, propose);
}

/// Like [`scan`], over sets of bases: two differ if they share none. An empty set in the pattern is
/// left to verification.
pub(super) fn scan_masks(
    cpu: Cpu,
    text: &[u8],
    pattern: &[u8],
    radius: usize,
    propose: impl FnMut(usize),
) {
    scan_by(
        cpu,
        text,
        pattern,
        radius,
        |found, wanted| (found & wanted == 0) & (wanted != 0),
        propose,
    );
}

#[inline(always)]
fn scan_by(
    cpu: Cpu,
    text: &[u8],
    pattern: &[u8],
    radius: usize,
    differ: impl Fn(u8, u8) -> bool,
    mut propose: impl FnMut(usize),
) {
    let windows = (text.len() + 1).saturating_sub(pattern.len());
    let whole = if radius < 255 { windows - windows % LANES } else { 0 };
    let radius = radius.min(255) as u8;
    cpu.run(
        #[inline(always)]
        |_| {
            let (head, tail) = pattern.split_at(pattern.len().min(2 * usize::from(radius) + 6));
            for start in (0..whole).step_by(LANES) {
                let mut differences = [0u8; LANES];
                let mut count = |symbols: &[u8], from: usize| {
                    for (column, &symbol) in
                        text[start + from..].array_windows::<LANES>().zip(symbols)
                    {
                        for lane in 0..LANES {
                            differences[lane] = differences[lane]
                                .saturating_add(u8::from(differ(column[lane], symbol)));
                        }
                    }
                    differences.iter().fold(u8::MAX, |least, &count| least.min(count)) <= radius
                };
                // Most blocks are out of reach after a few symbols.
                if count(head, 0) && count(tail, head.len()) {
                    (0..LANES)
                        .filter(|&lane| differences[lane] <= radius)
                        .for_each(|lane| propose(start + lane));
                }
            }
        },
    );
    (whole..windows).for_each(propose);
}

/// Proposes every place where `piece` occurs. Three of its symbols are tested 64 places at a time.
pub(super) fn occurrences(cpu: Cpu, text: &[u8], piece: &[u8], mut propose: impl FnMut(usize)) {
    // The commonest symbols of prose make the worst anchors.
    let mut places: Vec<usize> = (0..piece.len()).collect();
    places.sort_by_key(|&at| b"dlhrsnioate ".iter().position(|&common| common == piece[at]));
    let anchors = [0, 1, 2].map(|rank| places[rank % places.len()]);
    let starts = (text.len() + 1).saturating_sub(piece.len());
    let whole = starts - starts % 64;
    let mut check = |start: usize| {
        if text[start..].starts_with(piece) {
            propose(start);
        }
    };
    cpu.run(
        #[inline(always)]
        |cpu| {
            let [first, second, third] = anchors.map(|at| {
                text.get(at..at + whole).unwrap_or_default().as_chunks::<32>().0.as_chunks::<2>().0
            });
            let wanted = anchors.map(|at| piece[at]);
            for (block, ((first, second), third)) in first.iter().zip(second).zip(third).enumerate()
            {
                let mut mask = 0;
                for half in 0..2 {
                    mask |= u64::from(
                        cpu.three_bytes([&first[half], &second[half], &third[half]], wanted),
                    ) << (32 * half);
                }
                while mask != 0 {
                    check(64 * block + mask.trailing_zeros() as usize);
                    mask &= mask - 1;
                }
            }
        },
    );
    (whole..starts).for_each(check);
}

/// Some places of a window, as masks over its eight-byte words. A hash of those places is one LSH
/// function.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sample {
    words: Vec<(usize, u64)>,
    /// One past the last place.
    span: usize,
}

impl Sample {
    pub(super) fn new(places: impl IntoIterator<Item = usize>) -> Self {
        let mut words = std::collections::BTreeMap::new();
        let mut span = 0;
        for place in places {
            *words.entry(place - place % 8).or_default() |= 0xFF << (8 * (place % 8));
            span = span.max(place + 1);
        }
        Self { words: words.into_iter().collect(), span }
    }

    #[inline(always)]
    fn step(key: u64, word: [u8; 8], mask: u64) -> u64 {
        fold(key ^ (u64::from_le_bytes(word) & mask), 0x9E37_79B9_7F4A_7C15)
    }

    #[inline(always)]
    fn key(&self, window: &[u8]) -> u64 {
        self.words.iter().fold(0, |key, &(at, mask)| {
            let word = window[at..].first_chunk::<8>().copied().unwrap_or_else(|| {
                std::array::from_fn(|byte| window.get(at + byte).copied().unwrap_or(0))
            });
            Self::step(key, word, mask)
        })
    }
}

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    needle: u32,
    /// Where in the pattern the sample was taken.
    shift: u32,
}

/// The patterns' keys under one sample. The text slides past it once, however many they are.
pub(super) struct SampleKeys {
    sample: Sample,
    /// A bit for each key's low bits, so that most places of the text cost one load.
    present: Vec<u64>,
    /// Where the entries of each word of `present` start.
    starts: Vec<u32>,
    entries: Vec<Entry>,
}

impl SampleKeys {
    /// Each of `stretches` is a needle's number, a shift, and its symbols from that shift on.
    pub(super) fn new(sample: Sample, stretches: &[(u32, usize, &[u8])]) -> Self {
        let words = stretches.len().next_power_of_two().max(64);
        let word = |key: u64| (key >> 6) as usize & (words - 1);
        let mut entries: Vec<Entry> = stretches
            .iter()
            .map(|&(needle, shift, symbols)| Entry {
                key: sample.key(symbols),
                needle,
                shift: shift as u32,
            })
            .collect();
        entries.sort_by_key(|entry| word(entry.key));
        let mut present = vec![0; words];
        let mut starts = vec![0; words + 1];
        for entry in &entries {
            present[word(entry.key)] |= 1 << (entry.key & 63);
            starts[word(entry.key) + 1] += 1;
        }
        (0..words).for_each(|at| starts[at + 1] += starts[at]);
        Self { sample, present, starts, entries }
    }

    /// Proposes a needle and its window's start, which under edits may lie before the text.
    pub(super) fn slide(&self, text: &[u8], mut propose: impl FnMut(u32, isize)) {
        let last_word = self.present.len() - 1;
        let word_of = |key: u64| (key >> 6) as usize & last_word;
        let is_present = |key: u64| self.present[word_of(key)] >> (key & 63) & 1;
        let mut probe = |at: usize, key: u64| {
            let entries = &self.entries
                [self.starts[word_of(key)] as usize..self.starts[word_of(key) + 1] as usize];
            entries
                .iter()
                .filter(|entry| entry.key == key)
                .for_each(|entry| propose(entry.needle, at as isize - entry.shift as isize));
        };
        let mut done = 0;
        if let [(0, mask)] = self.sample.words[..] {
            // Which places pass is unpredictable, so 64 of them are tested before any is followed
            // up.
            while let Some(block) = text[done..].first_chunk::<71>() {
                let mut passed = block.array_windows::<8>().rev().fold(0u64, |passed, &word| {
                    passed << 1 | is_present(Sample::step(0, word, mask))
                });
                while passed != 0 {
                    let at = done + passed.trailing_zeros() as usize;
                    probe(at, self.sample.key(&text[at..]));
                    passed &= passed - 1;
                }
                done += 64;
            }
        }
        let keys = (done..(text.len() + 1).saturating_sub(self.sample.span))
            .map(|at| (at, self.sample.key(&text[at..])));
        keys.filter(|&(_, key)| is_present(key) != 0).for_each(|(at, key)| probe(at, key));
    }
}
