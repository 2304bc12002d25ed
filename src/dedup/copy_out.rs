//! `--out`: writes what is kept into another folder.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::path::Path;

use ahash::AHashSet;

use super::plan::{Outcome, Plan};
use super::targets::Targets;
use crate::error::{AtPath, describe};
use crate::input::records::rewrite::{Fault, without};
use crate::input::source::{Body, Layout, Source};
use crate::parallel::ordered_each;
use crate::store::replace::{Draft, folder_of};
use crate::{Error, Result, Stage};

impl Plan<'_> {
    /// Writes what is kept under `folder`: files as copies, and records in their own format and compression.
    ///
    /// If any of the names is taken, nothing is written. Each file appears only when complete.
    pub fn write_kept(&self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let (folder, collection) = (folder.as_ref(), self.collection);
        let targets = Targets::new(&collection.listing)?;
        let mut dropped = vec![Vec::new(); collection.listing.sources.len()];
        for removal in &self.removals {
            let row = collection.catalog.row(removal.document as u32)?;
            dropped[row.source as usize].push(row.lines());
        }
        let (mut jobs, mut taken) = (Vec::new(), AHashSet::new());
        for (source, dropped) in collection.listing.sources.iter().zip(dropped) {
            if matches!(source.body, Body::Texts(_)) && !source.reference {
                return Err(Error::option("--out", "texts in memory have no files to write"));
            }
            if !source.reference && (source.layout != Layout::Document || dropped.is_empty()) {
                let target = folder.join(targets.relative(source));
                if target.symlink_metadata().is_ok() || !taken.insert(target.clone()) {
                    return Err(Error::file(
                        &target,
                        "exists already, and --out never overwrites; nothing was written",
                    ));
                }
                jobs.push((source, dropped, target));
            }
        }
        fs::create_dir_all(folder).at(folder)?;
        collection.context.observer.stage(Stage::Write, jobs.len() as u64);
        let mut outcome = Outcome::default();
        // Files are written side by side, so only a few large ones need helpers.
        let threads = rayon::current_num_threads().div_ceil(jobs.len().max(1));
        ordered_each(
            jobs.into_iter(),
            || (),
            |(), (source, dropped, target)| {
                Ok((source, self.write_one(source, &dropped, &target, threads).at(&target)?))
            },
            |(source, result)| outcome.record(&collection.context, || source.name(), result),
        )?;
        Ok(outcome)
    }

    /// The outer error is the target's and ends the run; the inner one is the source's.
    fn write_one(
        &self,
        source: &Source,
        dropped: &[Range<u64>],
        target: &Path,
        threads: usize,
    ) -> io::Result<Result<(), String>> {
        let bytes = match source.open() {
            Ok(bytes) => bytes,
            Err(error) => return Ok(Err(format!("not written: {}", describe(&error)))),
        };
        fs::create_dir_all(folder_of(target))?;
        let mut out = BufWriter::with_capacity(1 << 18, Draft::new(target)?);
        let written = without(source, bytes, self.collection.listing.options(source), dropped, threads, &mut out);
        out.flush()?;
        let draft = out.into_parts().0;
        let verdict = match written {
            Err(Fault::Write(error)) => return Err(error),
            // Line numbers are all that say which records to drop.
            _ if !dropped.is_empty() && !source.is_unchanged() => {
                return Ok(Err("not written: it changed after it was compared".into()));
            }
            Err(Fault::Read(cause)) if source.layout == Layout::Parquet || dropped.is_empty() => {
                return Ok(Err(format!("not written: {cause}")));
            }
            Err(Fault::Read(cause)) => Err(format!("written only as far as it could be read: {cause}")),
            Ok(()) => Ok(()),
        };
        if source.is_file() {
            let metadata = fs::metadata(&source.path)?;
            // Not every disk has permissions, or lets this user set them.
            let _ = draft.file().set_permissions(metadata.permissions());
            if dropped.is_empty() {
                let _ = draft.file().set_modified(metadata.modified()?);
            }
        }
        draft.create(false).map(|()| verdict)
    }
}
