//! Writes each source of a collection, such that a file appears only when complete and never
//! replaces another.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use ahash::AHashSet;

use super::edit::Change;
use super::edits::Edits;
use super::outcome::Outcome;
use super::revisits::spare_revisited;
use super::rewrite::{Fault, rewrite};
use super::side_files::Changed;
use super::targets::Targets;
use crate::error::{AtPath, describe};
use crate::input::source::{Body, Layout, Source};
use crate::store::replace::{Draft, folder_of};
use crate::support::parallel::ordered_each;
use crate::{Collection, Error, Result, Stage, Warning};

/// Gives the changes to the documents of one source, by their numbers, in order.
type Changes<'c> =
    dyn Fn(Range<usize>) -> Box<dyn Iterator<Item = Result<Change>> + 'c> + Sync + 'c;

/// `dropped` rises. With `annotates`, every table gains a column.
pub(crate) fn write_corpus<'c>(
    collection: &Collection,
    folder: &Path,
    dropped: impl Iterator<Item = usize>,
    annotates: bool,
    changes: &Changes<'c>,
) -> Result<Outcome> {
    let listing = &collection.listing;
    let targets = Targets::new(&collection.listing)?;
    let mut lines = vec![Vec::new(); listing.sources.len()];
    let mut documents = vec![0..0; listing.sources.len()];
    let mut dropped = dropped.peekable();
    collection.catalog.each_row(|document, row| {
        let document = document as usize;
        let own = &mut documents[row.source as usize];
        *own = if own.end == 0 { document } else { own.start }..document + 1;
        if dropped.next_if_eq(&document).is_some() {
            lines[row.source as usize].push(row.lines());
        }
        Ok(())
    })?;
    let notice = |source: &Source, cause: String| {
        collection.context.observer.warn(&Warning::notice(source.name(), cause));
    };
    for (source, spared) in
        listing.sources.iter().zip(spare_revisited(&listing.sources, &mut lines))
    {
        if spared > 0 {
            notice(
                source,
                format!("keeps {spared} of the pages to drop, since revisit records refer to them"),
            );
        }
    }
    let mut jobs = Vec::new();
    let mut taken = AHashSet::new();
    for ((source, lines), documents) in listing
        .sources
        .iter()
        .zip(lines)
        .zip(documents)
        .filter(|((source, _), _)| !source.reference)
    {
        if matches!(source.body, Body::Texts(_)) {
            return Err(Error::option("--out", "texts in memory have no files to write"));
        }
        if source.layout != Layout::Document || lines.is_empty() {
            if source.layout == Layout::Workbook && !lines.is_empty() {
                return Err(Error::input(
                    source.name(),
                    "--out cannot take rows out of a workbook; save it as CSV. Nothing was written",
                ));
            }
            let target = folder.join(targets.relative(source));
            if target.symlink_metadata().is_ok() || !taken.insert(target.clone()) {
                return Err(Error::file(
                    &target,
                    "exists already, and --out never overwrites; nothing was written",
                ));
            }
            jobs.push((source, lines, documents, target));
        }
    }
    let changed = jobs.iter().filter(|(source, lines, documents, _)| {
        source.layout != Layout::Document
            && (annotates || !lines.is_empty() || changes(documents.clone()).next().is_some())
    });
    let changed = Changed::new(changed.map(|&(source, ..)| source.path.as_path()));
    for (source, ..) in jobs.extract_if(.., |(source, ..)| changed.outdates(source, annotates)) {
        notice(source, "left out, since it describes the files as they were".into());
    }
    fs::create_dir_all(folder).at(folder)?;
    collection.context.observer.stage(Stage::Write, jobs.len() as u64);
    let mut outcome = Outcome::default();
    // Files are written side by side, so only a few large ones need helpers.
    let threads = rayon::current_num_threads().div_ceil(jobs.len().max(1));
    ordered_each(
        jobs.into_iter(),
        || (),
        |(), (source, lines, documents, target)| {
            let is_whole_file = source.layout == Layout::Document;
            let (documents, annotates) =
                if annotates && is_whole_file { (0..0, false) } else { (documents, annotates) };
            let mut failure = None;
            let changes = changes(documents)
                .map_while(|change| change.map_err(|error| failure = Some(error)).ok());
            let changes = (Box::new(changes) as Box<dyn Iterator<Item = Change>>).peekable();
            let written = write_one(
                collection,
                source,
                Edits { dropped: &lines, changes, annotates },
                &target,
                threads,
            )
            .at(&target)?;
            failure.map_or(Ok(()), Err)?;
            let (draft, verdict) = written;
            draft.map(|draft| draft.create(false)).transpose().at(&target)?;
            Ok((source, verdict))
        },
        |(source, result)| outcome.record(&collection.context, || source.name(), result),
    )?;
    Ok(outcome)
}

/// The file, if it is worth keeping, and what went wrong with the source. An error is the target's,
/// and ends the run.
fn write_one(
    collection: &Collection,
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
    let is_copy = edits.is_empty();
    let written =
        rewrite(source, bytes, collection.listing.options(source), &mut edits, threads, &mut out);
    out.flush()?;
    let draft = out.into_parts().0;
    let verdict = match written {
        Err(Fault::Write(error)) => return Err(error),
        // Line numbers are all that say which records to change.
        _ if !is_copy && !source.is_unchanged() => {
            return not_written("it changed after it was compared");
        }
        Err(Fault::Read(cause)) if source.layout == Layout::Parquet || is_copy => {
            return not_written(&cause);
        }
        Err(Fault::Read(cause)) => Err(format!("written only as far as it could be read: {cause}")),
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
