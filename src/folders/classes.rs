//! Which files are copies of which. Those that can stand for each other form a *class*.

use std::hash::Hash;

use ahash::AHashMap;

use super::identity::{Identity, identify};
use super::tree::{Content, Tree};
use crate::context::{Passes, Relay};
use crate::error::describe;
use crate::extract::parts::Rule;
use crate::input::listing::Listing;
use crate::input::scan::WORKING_SPACE;
use crate::input::source::Source;
use crate::store::{Budget, Gate};
use crate::support::parallel::ordered_each;
use crate::verify::Threshold;
use crate::{Collection, Context, Matching, ReadOptions, ReadSummary, Result, Stage, Warning};

/// Of files with one text and different unread parts, each is held against so many others.
const MOST_VARIANTS: usize = 64;

pub(super) struct Classes {
    /// By file. A class goes by its first file.
    pub(super) of_file: Vec<usize>,
    /// For a class, the others whose files are copies of its own. That need not hold the other way.
    stand_ins: AHashMap<usize, Vec<usize>>,
}

impl Classes {
    /// The classes whose files are copies of this one's, itself first.
    pub(super) fn copies_of(&self, class: usize) -> impl Iterator<Item = usize> {
        std::iter::once(class).chain(self.stand_ins.get(&class).into_iter().flatten().copied())
    }

    fn root(&mut self, mut file: usize) -> usize {
        while self.of_file[file] != file {
            self.of_file[file] = self.of_file[self.of_file[file]];
            file = self.of_file[file];
        }
        file
    }

    fn unite<K: Hash + Eq>(&mut self, key_of: impl Fn(usize) -> Option<K>) {
        let mut firsts = AHashMap::new();
        for file in 0..self.of_file.len() {
            let Some(key) = key_of(file) else { continue };
            let first = self.root(*firsts.entry(key).or_insert(file));
            let own = self.root(file);
            self.of_file[own.max(first)] = own.min(first);
        }
        for file in 0..self.of_file.len() {
            self.of_file[file] = self.root(file);
        }
    }

    fn add_stand_in(&mut self, file: usize, copy: usize) {
        self.stand_ins.entry(self.of_file[file]).or_default().push(self.of_file[copy]);
    }

    /// A file with the same text and more comments or the like is a copy too.
    fn add_fuller_variants(&mut self, identities: &[Identity]) {
        let firsts = (0..identities.len()).filter(|&file| self.of_file[file] == file);
        let mut by_text: Vec<(u128, usize)> =
            firsts.filter_map(|file| Some((identities[file].text?, file))).collect();
        by_text.sort_unstable();
        for variants in by_text.chunk_by(|a, b| a.0 == b.0) {
            for &(_, file) in variants {
                for &(_, other) in variants.iter().take(MOST_VARIANTS).filter(|one| one.1 != file) {
                    if identities[file]
                        .parts
                        .missing_from(&identities[other].parts, Rule::Current)
                        .is_none()
                    {
                        self.add_stand_in(file, other);
                    }
                }
            }
        }
    }
}

pub(super) struct Reading<'r> {
    pub(super) options: &'r ReadOptions,
    pub(super) context: &'r Context<'r>,
    pub(super) budget: &'r Budget,
    pub(super) summary: &'r mut ReadSummary,
}

fn source_of(tree: &Tree, file: usize) -> Option<&Source<'static>> {
    if let Content::Bytes(source) = &tree.files[file].content { Some(source) } else { None }
}

impl Reading<'_> {
    /// With a `threshold`, a file that `dedup` would keep in place of another is a copy of it too.
    pub(super) fn classes(
        &mut self,
        tree: &mut Tree,
        threshold: Option<Threshold>,
    ) -> Result<Classes> {
        let mut identities = self.identify_all(tree)?;
        self.digest_shared_sizes(tree, &mut identities)?;
        for (file, identity) in tree.files.iter_mut().zip(&identities) {
            file.is_deleted |= identity.is_deleted;
        }
        let mut classes =
            Classes { of_file: (0..tree.files.len()).collect(), stand_ins: AHashMap::new() };
        classes.unite(|file| identities[file].bytes);
        classes.unite(|file| Some((identities[file].text?, identities[file].parts.identity())));
        classes.unite(|file| match &tree.files[file].content {
            Content::Link(target) => Some(target),
            _ => None,
        });
        classes.add_fuller_variants(&identities);
        if let Some(threshold) = threshold {
            self.add_near_copies(tree, &identities, threshold, &mut classes)?;
        }
        Ok(classes)
    }

    fn identify_all(&mut self, tree: &mut Tree) -> Result<Vec<Identity>> {
        let Self { context, budget, .. } = *self;
        let options = ReadOptions { counts_all_pictures: true, ..self.options.clone() };
        context.observer.stage(Stage::Read, tree.files.iter().map(|file| file.size).sum());
        let gate = Gate::new(budget);
        let quiet = Relay::new(context.observer, Passes::Nothing);
        let identify_some = |buffer: &mut Vec<u8>, files: &[super::tree::File]| {
            let mut identities = Vec::new();
            for file in files {
                let _pass = gate.enter(file.size.min(options.max_wrapper_size()) * WORKING_SPACE);
                identities.push(match &file.content {
                    Content::Bytes(one) => {
                        identify(one, &options, budget.longest_text(), &quiet, buffer)
                    }
                    _ => Ok(Identity::default()),
                });
                buffer.clear();
                buffer.shrink_to(1 << 21);
                context.advance(file.size)?;
            }
            Ok(identities)
        };
        let mut read = Vec::new();
        let at_once = if options.ocr.is_some() { 1 } else { 16 };
        ordered_each(tree.files.chunks(at_once), Vec::new, identify_some, |some| {
            read.extend(some);
            Ok(())
        })?;
        let mut identities = Vec::with_capacity(read.len());
        for (file, identity) in read.into_iter().enumerate() {
            let identity =
                identity.map_err(|error| self.give_up(tree, file, &error)).unwrap_or_default();
            self.summary.documents += u64::from(identity.text.is_some());
            self.summary.bytes += identity.text_size;
            identities.push(identity);
        }
        Ok(identities)
    }

    fn give_up(&mut self, tree: &mut Tree, file: usize, error: &std::io::Error) {
        let name = source_of(tree, file).map(Source::name).unwrap_or_default();
        self.summary.warn(self.context, &Warning::failure(name, describe(error)));
        tree.files[file].content = Content::Unknown;
    }

    /// A file without text is read only if another has its size.
    fn digest_shared_sizes(&mut self, tree: &mut Tree, identities: &mut [Identity]) -> Result<()> {
        let readable = (0..tree.files.len()).filter(|&file| source_of(tree, file).is_some());
        let mut by_size: Vec<(u64, usize)> =
            readable.map(|file| (tree.files[file].size, file)).collect();
        by_size.sort_unstable();
        let shared = by_size.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1).flatten();
        let mut wanted: Vec<usize> =
            shared.map(|one| one.1).filter(|&file| identities[file].bytes.is_none()).collect();
        wanted.sort_unstable();
        let context = self.context;
        context.observer.stage(Stage::Verify, wanted.len() as u64);
        let mut digests = Vec::new();
        let digest = |(): &mut (), &file: &usize| Ok(source_of(tree, file).map(Source::digest));
        ordered_each(
            wanted.iter(),
            || (),
            digest,
            |digest| {
                digests.extend(digest);
                context.advance(1)
            },
        )?;
        for (file, digest) in wanted.into_iter().zip(digests) {
            identities[file].bytes = digest.map_err(|error| self.give_up(tree, file, &error)).ok();
        }
        Ok(())
    }

    fn add_near_copies(
        &self,
        tree: &Tree,
        identities: &[Identity],
        threshold: Threshold,
        classes: &mut Classes,
    ) -> Result<()> {
        let is_compared = |&file: &usize| {
            classes.of_file[file] == file
                && identities[file].text_size > 0
                && !identities[file].is_mailbox
        };
        let files: Vec<usize> = (0..identities.len()).filter(is_compared).collect();
        let sources = files.iter().filter_map(|&file| source_of(tree, file).cloned()).collect();
        let listing = Listing::of_sources(sources, [self.options.clone(), self.options.clone()]);
        let quiet = Relay::new(self.context.observer, Passes::Stages);
        let context = Context { observer: &quiet, ..self.context.clone() };
        let matching = Matching { threshold, ..Matching::default() };
        let collection =
            Collection::of_listing(listing, false, ReadSummary::default(), &matching, &context)?;
        let file_of = |document: usize| {
            collection.catalog.row(document as u32).map(|row| files[row.source as usize])
        };
        collection.each_pair_in_pool(|pair| {
            for (own, other) in [(pair.a, pair.b), (pair.b, pair.a)] {
                let keeper = collection.holdings(other as u32)?;
                if collection
                    .holdings(own as u32)?
                    .missing_from(&keeper, Rule::Current, threshold)
                    .is_none()
                {
                    classes.add_stand_in(file_of(own)?, file_of(other)?);
                }
            }
            Ok(())
        })
    }
}
