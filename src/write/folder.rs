//! Writes sources into a folder, such that a file appears only when complete and never replaces
//! another.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use ahash::AHashSet;

use super::data_set_info;
use super::edit::Change;
use super::edits::Edits;
use super::outcome::Outcome;
use super::rewrite::{Fault, rewrite};
use super::side_files::Changed;
use super::targets::Targets;
use crate::error::{AtPath, describe};
use crate::input::listing::Listing;
use crate::input::seekable::Seekable;
use crate::input::source::{Body, Layout, Source};
use crate::store::replace::{Draft, folder_of};
use crate::support::parallel::ordered_each;
use crate::{Context, Error, Result, Warning};

/// Gives the changes to the documents of one source, by their numbers, in order.
pub(super) type Changes<'c> =
    dyn Fn(Range<usize>) -> Box<dyn Iterator<Item = Result<Change>> + 'c> + Sync + 'c;

/// A source, and what it is to lose.
pub(crate) struct Shard<'s> {
    pub(crate) source: &'s Source<'s>,
    /// The lines or rows to leave out, rising.
    pub(crate) dropped: Vec<Range<u64>>,
    /// The numbers by which [`Changes`] knows its documents.
    pub(crate) documents: Range<usize>,
}

impl Shard<'_> {
    /// Whether it is one document that is dropped, or a member, which is copied with its container.
    pub(crate) fn is_left_out(&self) -> bool {
        self.source.is_member()
            || (self.source.layout == Layout::Document && !self.dropped.is_empty())
    }
}

pub(crate) struct OutFolder<'o> {
    listing: &'o Listing<'o>,
    folder: &'o Path,
    targets: Targets<'o>,
    /// Whether every table gains a column.
    pub(super) annotates: bool,
    /// Whether a file that is there already will do, if it has the very bytes that it would get.
    pub(crate) accepts_equal_files: bool,
    /// Whether each file of records is on disk before it gets its name.
    pub(crate) is_durable: bool,
}

impl<'o> OutFolder<'o> {
    pub(crate) fn new(listing: &'o Listing<'o>, folder: &'o Path) -> Result<Self> {
        let is_in_memory = |source: &Source| matches!(source.body, Body::Texts(_));
        if listing.sources.iter().any(|source| !source.reference && is_in_memory(source)) {
            return Err(Error::option("--out", "texts in memory have no files to write"));
        }
        let targets = Targets::new(listing)?;
        Ok(Self {
            listing,
            folder,
            targets,
            annotates: false,
            accepts_equal_files: false,
            is_durable: false,
        })
    }

    pub(crate) fn target(&self, source: &Source) -> PathBuf {
        self.folder.join(self.targets.relative(source))
    }

    /// Makes the folder, unless one of the names is taken.
    pub(crate) fn prepare<'s>(&self, sources: impl Iterator<Item = &'s Source<'s>>) -> Result<()> {
        let mut taken = AHashSet::new();
        for target in sources.map(|source| self.target(source)) {
            let is_in_the_way = !self.accepts_equal_files && target.symlink_metadata().is_ok();
            if is_in_the_way || !taken.insert(target.clone()) {
                let reason = "exists already, and --out never overwrites; nothing was written";
                return Err(Error::file(&target, reason));
            }
        }
        fs::create_dir_all(self.folder).at(self.folder)
    }

    /// Writes shards that only lose whole records.
    pub(crate) fn write(&self, shards: &[Shard], context: &Context) -> Result<Outcome> {
        self.write_changed(shards, &|_| Box::new(std::iter::empty()), context)
    }

    pub(super) fn write_changed(
        &self,
        shards: &[Shard],
        changes: &Changes,
        context: &Context,
    ) -> Result<Outcome> {
        let mut outcome = Outcome::default();
        // Files are written side by side, so only a few large ones need helpers.
        let threads = rayon::current_num_threads().div_ceil(shards.len().max(1));
        let write_shard = |(): &mut (), shard: &Shard| {
            let source = shard.source;
            let holds_records = source.layout.holds_records();
            let annotates = self.annotates && holds_records;
            let is_spared = self.annotates && !holds_records;
            let mut failure = None;
            let changes = changes(if is_spared { 0..0 } else { shard.documents.clone() })
                .map_while(|change| change.map_err(|error| failure = Some(error)).ok());
            let changes = (Box::new(changes) as Box<dyn Iterator<Item = Change>>).peekable();
            let edits = Edits { dropped: &shard.dropped, changes, annotates };
            let target = self.target(source);
            let (draft, verdict) = self.draft(source, edits, &target, threads).at(&target)?;
            failure.map_or(Ok(()), Err)?;
            let is_durable = self.is_durable && holds_records;
            draft.map(|draft| self.name(draft, &target, is_durable)).transpose()?;
            Ok((source.name(), verdict))
        };
        ordered_each(
            shards.iter(),
            || (),
            write_shard,
            |(name, verdict)| outcome.record(context, || name, verdict),
        )?;
        Ok(outcome)
    }

    /// Writes those of the `side_files` that still hold, now that the `changed` files are written.
    pub(crate) fn write_side_files<'p>(
        &self,
        mut side_files: Vec<Shard>,
        changed: impl Iterator<Item = &'p Path>,
        context: &Context,
    ) -> Result<Outcome> {
        let changed = Changed::new(changed);
        for stale in side_files.extract_if(.., |one| changed.outdates(one.source, self.annotates)) {
            let cause = "left out, since it describes the files as they were";
            context.observer.warn(&Warning::notice(stale.source.name(), cause));
        }
        self.write(&side_files, context)
    }

    fn name(&self, draft: Draft, target: &Path, is_durable: bool) -> Result<()> {
        if !self.accepts_equal_files || target.symlink_metadata().is_err() {
            return draft.create(is_durable).at(target);
        }
        if has_bytes_of(draft.file(), target).at(target)? {
            return Ok(());
        }
        let reason = "exists already, and is not what this run writes there; --resume needs the \
                      same test sets, options and input, and --out never overwrites";
        Err(Error::file(target, reason))
    }

    /// The file, if it is worth keeping, and what went wrong with the source. An error is the
    /// target's, and ends the run.
    fn draft(
        &self,
        source: &Source,
        mut edits: Edits,
        target: &Path,
        threads: usize,
    ) -> io::Result<(Option<Draft>, Result<(), String>)> {
        let not_written = |cause: &str| Ok((None, Err(format!("not written: {cause}"))));
        let bytes = match source.open() {
            Ok(bytes) => bytes,
            Err(error) => return not_written(&describe(&error)),
        };
        fs::create_dir_all(folder_of(target))?;
        let mut out = BufWriter::with_capacity(1 << 18, Draft::new(target)?);
        let amended = match source.layout {
            Layout::SideFile => data_set_info::amend(&source.path, target, self.annotates),
            _ => None,
        };
        let is_copy = edits.is_empty() && amended.is_none();
        let written = match amended {
            Some(json) => out.write_all(&json).map_err(Fault::Write),
            None => {
                rewrite(source, bytes, self.listing.options(source), &mut edits, threads, &mut out)
            }
        };
        out.flush()?;
        let draft = out.into_parts().0;
        let verdict = match written {
            Err(Fault::Write(error)) => return Err(error),
            // Line numbers are all that say which records to change.
            _ if !is_copy && !source.is_unchanged() => {
                return not_written("it changed after it was compared");
            }
            Err(Fault::Read(cause))
                if matches!(source.layout, Layout::Parquet | Layout::Arrow) || is_copy =>
            {
                return not_written(&cause);
            }
            Err(Fault::Read(cause)) => {
                Err(format!("written only as far as it could be read: {cause}"))
            }
            Err(Fault::Uncut(count)) => Err(format!(
                "written with {count} of its texts uncut, since their bytes are not valid in its encoding"
            )),
            Ok(()) => Ok(()),
        };
        if source.is_file() {
            let metadata = fs::metadata(&source.path)?;
            // Not every disk has permissions, or lets this user set them.
            let _ = draft.file().set_permissions(metadata.permissions());
            if is_copy {
                let _ = draft.file().set_modified(metadata.modified()?);
            }
        }
        Ok((Some(draft), verdict))
    }
}

fn has_bytes_of(file: &File, path: &Path) -> io::Result<bool> {
    let mut own = Seekable::File(file.try_clone()?.into()).reader_at(0);
    let mut other = File::open(path)?;
    let mut blocks = [Vec::new(), Vec::new()];
    loop {
        blocks.iter_mut().for_each(Vec::clear);
        (&mut own).take(1 << 18).read_to_end(&mut blocks[0])?;
        (&mut other).take(1 << 18).read_to_end(&mut blocks[1])?;
        if blocks[0] != blocks[1] || blocks[0].is_empty() {
            return Ok(blocks[0] == blocks[1]);
        }
    }
}
