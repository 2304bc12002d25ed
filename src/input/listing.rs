//! Arguments to the list of sources, in input order.

use std::collections::hash_map::Entry;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ahash::AHashMap;
use rayon::prelude::*;

use super::corpus::Origin;
use super::filter::{Filter, is_hidden_name};
use super::members::{add_members, container_of, named_members};
use super::source::{Body, Source};
use super::walk::{Met, walk};
use super::{Corpus, ReadOptions, ReadSummary, bins, data_sets};
use crate::error::{AtPath, describe};
use crate::kernel::system::{self, FileKey, Stamp};
use crate::store::{Budget, Share, Spool};
use crate::support::name::path_name;
use crate::{Context, Error, Result, Warning};

/// Memory that a listed file takes beside its path, at the peak.
const BYTES_PER_FILE: u64 = 300;

pub(crate) struct Listing<'a> {
    /// The corpus's sources, then the reference's.
    pub(crate) sources: Vec<Source<'a>>,
    /// The corpus's arguments.
    pub(crate) roots: Vec<PathBuf>,
    pub(crate) reference_roots: Vec<PathBuf>,
    /// The symbolic links that were met, followed or not.
    pub(crate) links: Vec<PathBuf>,
    /// Whether a file that gives no text is a document all the same.
    pub(crate) keeps_all_files: bool,
    pub(crate) memory: u64,
    /// The files that both sides name in the same way. They are the reference's.
    pub(crate) on_both_sides: u64,
    pub(super) options: [ReadOptions; 2],
}

impl<'a> Listing<'a> {
    pub(crate) fn new(
        corpus: &Corpus<'a>,
        reference: Option<&Corpus<'a>>,
        context: &Context,
        budget: &Budget,
        summary: &mut ReadSummary,
    ) -> Result<Self> {
        for corpus in [Some(corpus), reference].into_iter().flatten() {
            corpus.options.prepare()?;
        }
        let mut lister =
            Lister { sources: Vec::new(), links: Vec::new(), memory: 0, context, budget, summary };
        lister.add_corpus(corpus, false)?;
        reference.map(|reference| lister.add_corpus(reference, true)).transpose()?;
        let Lister { mut sources, links, mut memory, summary, .. } = lister;
        let listed = sources.len();
        let on_both_sides = drop_repeats(&mut sources);
        summary.repeated += (listed - sources.len()) as u64;
        for source in sources.iter_mut().filter(|source| source.protected && !source.reference) {
            source.protected = !corpus.options.drop_inside_ref;
            summary.inside_reference += u64::from(source.protected);
        }
        let options = [corpus.options.clone(), reference.unwrap_or(corpus).options.clone()];
        let working_folder = std::env::current_dir().unwrap_or_default();
        sources
            .par_iter_mut()
            .filter(|source| matches!(source.body, Body::File | Body::Pipe(_)))
            .for_each(|source| {
                source.layout = source.choose_layout(&options[usize::from(source.reference)]);
                source.is_deleted =
                    source.is_file() && bins::is_deleted(&source.path, &working_folder);
            });
        for leftover in data_sets::mark_side_files(&mut sources) {
            let cause = "passed over, since it is no part of the data set in its folder";
            summary.warn(context, &Warning::notice(sources[leftover].name(), cause));
        }
        if options.iter().any(|options| options.inside) {
            sources = add_members(sources, &options, context, budget, summary, &mut memory)?;
        }
        let roots = expanded(corpus.given_paths());
        let reference_roots = expanded(reference.map_or(&[], Corpus::given_paths));
        Ok(Self {
            sources,
            roots,
            reference_roots,
            links,
            keeps_all_files: false,
            memory,
            on_both_sides,
            options,
        })
    }

    pub(crate) fn options(&self, source: &Source) -> &ReadOptions {
        &self.options[usize::from(source.reference)]
    }

    pub(crate) fn reads_scans(&self) -> bool {
        self.options.iter().any(|options| options.ocr.is_some())
    }

    /// The same sources, read under changed options.
    pub(crate) fn with_options(&self, change: impl Fn(&mut ReadOptions)) -> Self {
        let mut options = self.options.clone();
        options.iter_mut().for_each(change);
        Self::of_sources(self.sources.clone(), options)
    }

    /// Of sources that were found in some other way.
    pub(crate) fn of_sources(sources: Vec<Source<'a>>, options: [ReadOptions; 2]) -> Self {
        Self {
            sources,
            roots: Vec::new(),
            reference_roots: Vec::new(),
            links: Vec::new(),
            keeps_all_files: false,
            memory: 0,
            on_both_sides: 0,
            options,
        }
    }

    pub(crate) fn total_size(&self) -> u64 {
        self.sources.iter().map(|source| source.stamp.size).sum()
    }
}

/// Standard input for `-`, and otherwise the file.
fn open_pipe(path: &Path) -> Result<Box<dyn Read + Send>> {
    Ok(if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(path).at(path)?)
    })
}

/// The whole of a small file or of standard input, unpacked.
pub(crate) fn read_whole(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    crate::extract::unpack::unpack(open_pipe(path)?)
        .and_then(|(mut stream, _)| stream.read_to_end(&mut bytes))
        .at(path)?;
    Ok(bytes)
}

fn spool_pipe(path: &Path, context: &Context, budget: &Budget) -> Result<Spool> {
    let mut spool = Spool::new(budget, Share::Pipe);
    let mut pipe = open_pipe(path)?;
    let mut buffer = Vec::new();
    while (&mut pipe).take(1 << 20).read_to_end(&mut buffer).at(path)? > 0 {
        spool.append(&buffer)?;
        buffer.clear();
        context.advance(0)?;
    }
    Ok(spool)
}

/// Keeps one source for each file: the first, except that between the two sides the nearer argument
/// wins. Returns for how many the two were equally near.
fn drop_repeats(sources: &mut Vec<Source>) -> u64 {
    let mut owners: AHashMap<FileKey, usize> = AHashMap::with_capacity(sources.len());
    let mut repeated = vec![false; sources.len()];
    let mut on_both_sides = 0;
    for at in 0..sources.len() {
        if !sources[at].is_file() {
            continue;
        }
        match owners.entry(sources[at].stamp.file_key()) {
            Entry::Vacant(vacant) => drop(vacant.insert(at)),
            Entry::Occupied(mut owner) => {
                let earlier = &sources[*owner.get()];
                let later = &sources[at];
                let protected = later.reference;
                let takes_over =
                    later.reference && !earlier.reference && later.depth <= earlier.depth;
                on_both_sides += u64::from(takes_over && later.depth == earlier.depth);
                sources[*owner.get()].protected |= protected;
                repeated[if takes_over { owner.insert(at) } else { at }] = true;
            }
        }
    }
    let mut repeated = repeated.into_iter();
    sources.retain(|_| repeated.next() == Some(false));
    on_both_sides
}

/// Whether this is the file by which SQLite's users share a database, such as an index.
/// It holds no data, and closing it would drop the locks that this process has on it.
pub(crate) fn is_database_lock(path: &Path) -> bool {
    let is_named_so = path.as_os_str().as_encoded_bytes().ends_with(b"-shm");
    is_named_so
        && system::path_bytes(path)
            .strip_suffix(b"-shm")
            .is_some_and(|database| system::path_from_bytes(database.to_vec()).is_file())
}

fn expanded(paths: &[PathBuf]) -> Vec<PathBuf> {
    paths.iter().flat_map(|path| system::expand_wildcards(path)).collect()
}

struct Lister<'a, 'r> {
    sources: Vec<Source<'a>>,
    links: Vec<PathBuf>,
    memory: u64,
    context: &'r Context<'r>,
    budget: &'r Budget,
    summary: &'r mut ReadSummary,
}

impl<'a> Lister<'a, '_> {
    fn add_corpus(&mut self, corpus: &Corpus<'a>, reference: bool) -> Result<()> {
        let options = &corpus.options;
        let paths = match &corpus.origin {
            Origin::Paths(paths) => expanded(paths),
            Origin::Texts(texts) => {
                let size = (0..texts.count()).map(|index| texts.text(index).len() as u64).sum();
                return self.add(
                    PathBuf::new(),
                    Body::Texts(*texts),
                    Stamp { size, ..Stamp::default() },
                    0,
                    reference,
                );
            }
        };
        let filter = Filter::new(options, reference)?;
        // A missing path is an error before any slow work.
        let metadata = |path: &PathBuf| {
            let is_file = path != Path::new("-") && container_of(path).is_none();
            is_file.then(|| fs::metadata(path).at(path)).transpose()
        };
        for (path, metadata) in
            paths.iter().zip(paths.iter().map(metadata).collect::<Result<Vec<_>>>()?)
        {
            if path.is_symlink() {
                self.links.push(path.clone());
            }
            match metadata {
                Some(metadata)
                    if (metadata.is_file() || metadata.is_dir()) && filter.is_output(path) =>
                {
                    return Err(Error::file(path, "is both an input and an output of this run"));
                }
                Some(metadata) if metadata.is_dir() => self.add_folder(path, &filter)?,
                Some(metadata) if metadata.is_file() => {
                    self.add(path.clone(), Body::File, system::stamp(path).at(path)?, 0, reference)?
                }
                None if let Some(container) = container_of(path) => {
                    for mut member in
                        named_members(path, container, options, self.context, self.budget)?
                    {
                        member.reference = reference;
                        member.protected = reference;
                        self.sources.push(member);
                    }
                }
                _ if self
                    .sources
                    .iter()
                    .any(|source| !source.is_file() && source.path == *path) =>
                {
                    self.summary.repeated += 1
                }
                _ => {
                    let spool = spool_pipe(path, self.context, self.budget)?;
                    let stamp = Stamp { size: spool.len(), ..Stamp::default() };
                    self.add(path.clone(), Body::Pipe(Arc::new(spool)), stamp, 0, reference)?;
                }
            }
        }
        Ok(())
    }

    fn add(
        &mut self,
        path: PathBuf,
        body: Body<'a>,
        stamp: Stamp,
        depth: u32,
        reference: bool,
    ) -> Result<()> {
        self.memory += BYTES_PER_FILE + path.capacity() as u64;
        self.sources.push(Source::new(path, body, stamp, depth, reference));
        self.budget.admit(self.memory, || format!("a list of {} files or more", self.sources.len()))
    }

    fn add_folder(&mut self, root: &Path, filter: &Filter) -> Result<()> {
        let first = self.sources.len();
        let mut files = Vec::new();
        walk(root, filter.options.follow, |met| {
            match met {
                Met::LinkBackUp => self.summary.repeated += 1,
                Met::Failure(path, cause) => self.fail(&path, &cause),
                Met::Entry(entry, _) if !self.admits(&entry, root, filter) => {}
                Met::Entry(entry, _) if entry.file_type().is_dir() => {
                    self.context.advance(0)?;
                    return Ok(Some(entry.into_path()));
                }
                Met::Entry(entry, depth) => files.push((depth, entry.into_path())),
            }
            if files.len() >= 1 << 12 {
                self.add_files(std::mem::take(&mut files), filter)?;
            }
            Ok(None)
        })?;
        self.add_files(files, filter)?;
        self.sources[first..].par_sort_unstable_by(|a, b| system::compare_paths(&a.path, &b.path));
        Ok(())
    }

    /// Whether a file is read, or a folder entered. If not, it is counted by its reason.
    fn admits(&mut self, entry: &walkdir::DirEntry, root: &Path, filter: &Filter) -> bool {
        let path = entry.path();
        let kind = entry.file_type();
        if entry.path_is_symlink() {
            self.links.push(path.to_owned());
        }
        let marks = system::marks(entry);
        if !filter.options.hidden
            && (marks.is_hidden || is_hidden_name(entry.file_name().as_encoded_bytes()))
        {
            self.summary.hidden += 1;
        } else if filter.excludes(path, root) {
            self.summary.excluded += 1;
        } else if kind.is_dir() {
            return !filter.is_output(path);
        } else if kind.is_symlink() {
            self.summary.links += 1;
        } else if !kind.is_file() || is_database_lock(path) {
            self.summary.special += 1;
        } else if !filter.includes(path, root) {
            self.summary.excluded += 1;
        } else if marks.is_in_cloud {
            self.summary.in_cloud += 1;
        } else {
            return true;
        }
        false
    }

    fn add_files(&mut self, files: Vec<(u32, PathBuf)>, filter: &Filter) -> Result<()> {
        let stamps: Vec<_> = files.par_iter().map(|(_, path)| system::stamp(path)).collect();
        for ((depth, path), stamp) in files.into_iter().zip(stamps) {
            match stamp {
                Ok(stamp) if filter.is_output_file(&stamp) => {}
                Ok(stamp) => self.add(path, Body::File, stamp, depth, filter.reference)?,
                Err(error) => self.fail(&path, &error),
            }
        }
        Ok(())
    }

    fn fail(&mut self, path: &Path, cause: &io::Error) {
        self.summary.warn(self.context, &Warning::failure(path_name(path), describe(cause)));
    }
}
