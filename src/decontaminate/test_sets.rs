//! Reads the test sets: every document of the reference is an item.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ahash::AHashMap;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::items::Items;
use super::matcher::Matcher;
use super::options::LeakOptions;
use crate::input::listing::Listing;
use crate::input::record::Record;
use crate::input::scan::{Scanner, note_fields_never_met};
use crate::input::source::{Body, Source, location};
use crate::kernel::Cpu;
use crate::report::clip;
use crate::store::Budget;
use crate::support::name::path_name;
use crate::text::units::{WordSpace, hash_words};
use crate::{Context, Error, ReadSummary, Result};

/// Memory at the peak, for each word of the items and for each item.
const BYTES_PER_WORD: u64 = 14;
const BYTES_PER_ITEM: u64 = 200;
/// How much of an item's text, or of a stretch that holds it, is kept for the page.
pub(super) const MOST_BYTES_SHOWN: usize = 4000;

pub(crate) struct Item {
    pub(crate) name: Arc<str>,
    pub(crate) set: usize,
    /// Empty unless a page is wanted.
    pub(crate) text: Box<str>,
    source: usize,
    line: u64,
}

pub(crate) struct TestSets {
    pub(crate) matcher: Matcher,
    pub(crate) items: Vec<Item>,
    pub(crate) set_names: Vec<String>,
    /// Stands for the items' names and words.
    pub(super) digest: u128,
    /// Test files and records that could not be read.
    pub(super) unreadable: u64,
}

#[derive(Default)]
struct Batch {
    items: Vec<(Item, Range<usize>)>,
    words: Vec<u64>,
}

/// The argument by which a source was reached.
fn argument_of<'s>(source: &'s Source, roots: &'s [PathBuf]) -> &'s Path {
    let reaches =
        |root: &&PathBuf| source.outermost_path().starts_with(root) || source.path == **root;
    roots.iter().filter(reaches).max_by_key(|root| root.as_os_str().len()).unwrap_or(&source.path)
}

fn set_name(source: &Source, roots: &[PathBuf]) -> String {
    match source.layout {
        _ if matches!(source.body, Body::Texts(_)) => "against".into(),
        layout if layout.holds_records() => source.name(),
        _ => path_name(argument_of(source, roots)),
    }
}

impl TestSets {
    /// Reads the `sources` of the reference. `shows_texts` keeps what a page needs.
    pub(super) fn read(
        listing: &Listing,
        sources: Range<usize>,
        options: &LeakOptions,
        shows_texts: bool,
        context: &Context,
        budget: &Budget,
    ) -> Result<Self> {
        let mut all = Items::default();
        let mut items = Vec::new();
        let mut digest = Xxh3::new();
        let mut memory = 0;
        let visit = |space: &mut Box<WordSpace>, batch: &mut Batch, record: Record| {
            let start = batch.words.len();
            hash_words(Cpu::best(), record.text, space, &mut batch.words);
            let item = Item {
                name: record.name().into(),
                set: 0,
                text: if shows_texts {
                    clip(record.text, MOST_BYTES_SHOWN).into()
                } else {
                    "".into()
                },
                source: record.source_number,
                line: record.lines.start,
            };
            batch.items.push((item, start..batch.words.len()));
            Ok(())
        };
        let collect = |batch: Batch| {
            digest.update(bytemuck::cast_slice(&batch.words));
            for (item, words) in batch.items {
                digest.update(item.name.as_bytes());
                digest.update(&words.len().to_le_bytes());
                memory += BYTES_PER_ITEM + BYTES_PER_WORD * words.len() as u64;
                memory += item.text.len() as u64;
                all.push(&batch.words[words], options);
                items.push(item);
            }
            // The items are all that stays in memory, so they may take more than half of it.
            budget.admit(memory / 3 * 2, || format!("a test set of {} items or more", items.len()))
        };
        let mut read = ReadSummary::default();
        let scanner = Scanner::new(listing, context, budget);
        let missed = scanner.run(sources.clone(), &mut read, Box::default, visit, collect)?;
        note_fields_never_met(listing, missed.fields_found, context);

        let set_names = name_sets(listing, sources, &mut items);
        check_usable(&set_names, &items, all.lengths(), options)?;
        tell_namesakes_apart(listing, &mut items);
        let matcher = Matcher::of_items(all, options)?;
        Ok(Self {
            matcher,
            items,
            set_names,
            digest: digest.digest128(),
            unreadable: read.unreadable,
        })
    }
}

/// Gives each item its set. A file of records is one even if it is empty, and so is an argument
/// that has no other.
fn name_sets(listing: &Listing, sources: Range<usize>, items: &mut [Item]) -> Vec<String> {
    let roots = &listing.reference_roots;
    let mut names = Vec::new();
    let mut numbers = AHashMap::new();
    let mut rest = items;
    for number in sources.clone() {
        let source = &listing.sources[number];
        let count = rest.partition_point(|item| item.source == number);
        let own = rest.split_off_mut(..count).unwrap_or_default();
        if count > 0 || source.layout.holds_records() {
            let set = *numbers.entry(set_name(source, roots)).or_insert_with_key(|name| {
                names.push(name.clone());
                names.len() - 1
            });
            own.iter_mut().for_each(|item| item.set = set);
        }
    }
    let has_set = |argument: &Path| {
        let mut below = listing.sources[sources.clone()].iter();
        below.any(|one| {
            (one.path == argument || one.outermost_path().starts_with(argument))
                && numbers.contains_key(&set_name(one, roots))
        })
    };
    let barren = roots.iter().filter(|argument| !has_set(argument));
    names.extend(barren.map(|argument| path_name(argument)));
    names
}

/// A set in which nothing is looked for would pass as clean.
fn check_usable(
    set_names: &[String],
    items: &[Item],
    lengths: &[u32],
    options: &LeakOptions,
) -> Result<()> {
    if set_names.is_empty() {
        return Err(Error::option("--against", "it names no test set"));
    }
    let mut longest = vec![None; set_names.len()];
    for (item, &length) in items.iter().zip(lengths) {
        longest[item.set] = longest[item.set].max(Some(length as usize));
    }
    for (name, longest) in set_names.iter().zip(longest) {
        let reason = match longest {
            None => "no document could be read from it".to_owned(),
            Some(0) => {
                "none has a word; name the field of the text with --against-field".to_owned()
            }
            Some(words) if words < options.min_words => format!(
                "all are too short, the longest with {words} words; lower --min-words (now {})",
                options.min_words
            ),
            Some(_) => continue,
        };
        return Err(Error::input(name, format!("has no item to look for: {reason}")));
    }
    Ok(())
}

fn tell_namesakes_apart(listing: &Listing, items: &mut [Item]) {
    let mut keys: Vec<(u64, usize)> =
        items.iter().enumerate().map(|(at, item)| (xxh3_64(item.name.as_bytes()), at)).collect();
    keys.sort_unstable();
    for &(_, at) in keys.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1).flatten() {
        let Item { name, source, line, .. } = &mut items[at];
        *name = format!("{name} ({})", location(&listing.sources[*source], *line)).into();
    }
}
