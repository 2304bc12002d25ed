//! Reads all files below the arguments, and learns which are copies of which.
//!
//! Bytes are compared first, so only one of each set of equal files is read for its text: its *model*.

use std::io;
use std::path::PathBuf;

use ahash::AHashMap;

use super::classes::Classes;
use super::identity::{Identity, identify};
use super::likeness::Form;
use super::survey::Survey;
use super::tree::{Content, Tree};
use crate::context::{Passes, Relay};
use crate::error::describe;
use crate::extract::parts::Rule;
use crate::input::listing::Listing;
use crate::input::scan::WORKING_SPACE;
use crate::input::source::Source;
use crate::store::Gate;
use crate::support::name::extension;
use crate::support::parallel::ordered_each;
use crate::verify::Threshold;
use crate::{Collection, Context, Matching, ReadOptions, ReadSummary, Result, Stage, Warning};

#[derive(Clone, Copy)]
pub(crate) struct Reading<'r> {
    pub(crate) options: &'r ReadOptions,
    pub(crate) context: &'r Context<'r>,
    /// Hears of a text that cannot be read. That is no failure, since the file goes by its bytes.
    pub(crate) lenient: &'r Relay<'r>,
    /// With one, the texts are kept for finding near-copies.
    pub(crate) threshold: Option<Threshold>,
    /// Whether the members of archives are compared by their text too.
    pub(crate) reads_members: bool,
}

/// The models that have a text.
pub(crate) struct Texts<'t> {
    pub(crate) collection: Collection<'t>,
    /// By document.
    pub(crate) files: Vec<usize>,
}

pub(crate) struct Drive<'d> {
    pub(crate) tree: Tree,
    pub(crate) classes: Classes,
    /// By file, if another has its size.
    pub(crate) digests: Vec<Option<u128>>,
    /// By file, the first with its bytes and its extension.
    pub(crate) models: Vec<usize>,
    /// By file; only those of models are known.
    forms: Vec<Form>,
    pub(crate) texts: Option<Texts<'d>>,
    pub(crate) read: ReadSummary,
    how: Reading<'d>,
}

impl<'d> Drive<'d> {
    pub(crate) fn read(paths: &[PathBuf], how: Reading<'d>) -> Result<Self> {
        how.options.prepare()?;
        let mut read = ReadSummary::default();
        let tree = Survey::new(how.options, how.context, &how.context.budget()?, &mut read)?
            .list(paths)?;
        let count = tree.files.len();
        let mut drive = Self {
            tree,
            classes: Classes::new(count),
            digests: vec![None; count],
            models: (0..count).collect(),
            forms: vec![Form::Bytes; count],
            texts: None,
            read,
            how,
        };
        drive.compare_bytes()?;
        let mut with_text = drive.find_forms()?;
        if let Some(threshold) = how.threshold {
            with_text = drive.read_texts(with_text, threshold)?;
        }
        drive.compare_texts(&with_text)?;
        Ok(drive)
    }

    pub(crate) fn form(&self, file: usize) -> &Form {
        &self.forms[self.models[file]]
    }

    /// Does `work` for each file on all cores. One for which it fails is named, and is nobody's copy.
    fn each<T: Send>(
        &mut self,
        files: &[usize],
        work: impl Fn(&Source, &mut Vec<u8>) -> io::Result<T> + Sync,
    ) -> Result<Vec<(usize, T)>> {
        let context = self.how.context;
        let tree = &self.tree;
        context.observer.stage(Stage::Read, files.iter().map(|&file| tree.files[file].size).sum());
        let do_some = |buffer: &mut Vec<u8>, some: &[usize]| {
            let mut results = Vec::new();
            for &file in some {
                results
                    .extend(tree.files[file].source().map(|source| (file, work(source, buffer))));
                buffer.clear();
                buffer.shrink_to(1 << 21);
                context.advance(tree.files[file].size)?;
            }
            Ok(results)
        };
        let at_once =
            if self.how.options.ocr.is_some() { 1 } else { (files.len() / 256).clamp(1, 32) };
        let mut results = Vec::new();
        ordered_each(files.chunks(at_once), Vec::new, do_some, |some| {
            results.extend(some);
            Ok(())
        })?;
        let mut done = Vec::new();
        for (file, result) in results {
            match result {
                Ok(value) => done.push((file, value)),
                Err(error) => {
                    let file = &mut self.tree.files[file];
                    let name = file.source().map(Source::name).unwrap_or_default();
                    self.read.warn(context, &Warning::failure(name, describe(&error)));
                    file.content = Content::Unknown;
                }
            }
        }
        Ok(done)
    }

    fn compare_bytes(&mut self) -> Result<()> {
        let files = &self.tree.files;
        let readable = (0..files.len()).filter(|&file| files[file].source().is_some());
        let mut by_size: Vec<(u64, usize)> =
            readable.map(|file| (files[file].size, file)).collect();
        by_size.sort_unstable();
        let shared = by_size.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1).flatten();
        let mut wanted: Vec<usize> = shared.map(|one| one.1).collect();
        wanted.sort_unstable();
        let mut firsts = AHashMap::new();
        for (file, digest) in self.each(&wanted, |source, _| source.digest())? {
            self.digests[file] = Some(digest);
            let extension = self.tree.files[file].path().map(extension);
            self.models[file] = *firsts.entry((digest, extension)).or_insert(file);
        }
        self.classes.unite(self.digests.iter().copied().zip(0..));
        self.classes.unite(self.tree.files.iter().map(|file| file.link_target()).zip(0..));
        Ok(())
    }

    /// Returns the models that may have a text.
    fn find_forms(&mut self) -> Result<Vec<usize>> {
        let Reading { options, reads_members, .. } = self.how;
        let end = if reads_members { self.tree.files.len() } else { self.tree.real_files() };
        let mut models: Vec<usize> = (0..end).filter(|&file| self.models[file] == file).collect();
        for (file, form) in self.each(&models, |source, _| Form::of(source, options))? {
            self.forms[file] = form;
        }
        models.retain(|&file| self.forms[file] != Form::Bytes);
        Ok(models)
    }

    /// Returns those of the files that may have the same text as another.
    fn read_texts(&mut self, files: Vec<usize>, threshold: Threshold) -> Result<Vec<usize>> {
        let Reading { options, context, lenient, .. } = self.how;
        let (files, mut rivals): (Vec<usize>, Vec<usize>) =
            files.into_iter().partition(|&file| self.forms[file].is_one_text());
        let sources = files.iter().filter_map(|&file| self.tree.files[file].source().cloned());
        let listing = Listing::of_sources(sources.collect(), [options.clone(), options.clone()]);
        let context = Context { observer: lenient, ..context.clone() };
        let matching = Matching { threshold, ..Matching::default() };
        let collection =
            Collection::of_listing(listing, false, ReadSummary::default(), &matching, &context)?;
        let mut by_words = Vec::new();
        let mut of_documents = Vec::new();
        collection.catalog.each_row(|document, row| {
            let file = files[row.source as usize];
            of_documents.push(file);
            self.tree.files[file].is_marked_deleted =
                collection.catalog.is_marked_deleted(document);
            by_words.extend(collection.catalog.has_text(document).then_some((row.digest, file)));
            Ok(())
        })?;
        by_words.sort_unstable();
        let shared = by_words.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1);
        rivals.extend(shared.flatten().map(|one| one.1));
        rivals.sort_unstable();
        self.read.documents = collection.summary().documents;
        self.read.bytes = collection.summary().bytes;
        self.texts = Some(Texts { collection, files: of_documents });
        Ok(rivals)
    }

    fn compare_texts(&mut self, files: &[usize]) -> Result<()> {
        let Reading { options, context, lenient, .. } = self.how;
        let budget = context.budget()?;
        let gate = Gate::new(&budget);
        // What is wrong with a text is said once.
        let quiet = Relay::new(context.observer, Passes::Nothing);
        let observer = if self.texts.is_some() { &quiet } else { lenient };
        let identities: Vec<(usize, Identity)> = self.each(files, |source, buffer| {
            let _pass =
                gate.enter(source.stamp.size.min(options.max_wrapper_size()) * WORKING_SPACE);
            Ok(identify(source, options, budget.longest_text(), observer, buffer))
        })?;
        for (file, identity) in &identities {
            self.tree.files[*file].is_marked_deleted |= identity.is_deleted;
            if self.texts.is_none() {
                self.read.documents += u64::from(identity.text.is_some());
                self.read.bytes += identity.text_size;
            }
        }
        for (file, &model) in self.models.iter().enumerate() {
            self.tree.files[file].is_marked_deleted = self.tree.files[model].is_marked_deleted;
        }
        self.classes.unite_by_text(&identities);
        Ok(())
    }

    /// From now on, a file for which `dedup` would drop another counts as a copy of that.
    pub(super) fn count_near_copies(&mut self) -> Result<()> {
        let Some(Texts { collection, files }) = &self.texts else { return Ok(()) };
        let threshold = collection.matching.threshold;
        let classes = &mut self.classes;
        collection.each_pair_in_pool(|pair| {
            for (own, other) in [(pair.a, pair.b), (pair.b, pair.a)] {
                let keeper = collection.holdings(other as u32)?;
                let missing = collection.holdings(own as u32)?.missing_from(
                    &keeper,
                    Rule::Current,
                    threshold,
                );
                if missing.is_none() {
                    classes.add_stand_in(files[own], files[other]);
                }
            }
            Ok(())
        })
    }
}
