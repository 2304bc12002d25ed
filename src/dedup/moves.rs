//! `--move-to` and `undo`.

use std::ffi::OsString;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use ahash::AHashSet;

use super::journal::{FILE_NAME, Journal, Move};
use super::plan::{Plan, Removal};
use super::transfer::{are_one_file, are_twins, transfer};
use crate::error::{AtPath, describe};
use crate::input::record::Place;
use crate::pipeline::sets::Loader;
use crate::store::replace::{create_folders, folder_of, staging_name};
use crate::support::name::path_name;
use crate::write::{Outcome, Targets};
use crate::{Context, Error, Result, Stage, Warning};

/// Moves that share one sync of the journal.
const BATCH: usize = 128;

/// In bytes, on most disks.
const LONGEST_NAME: usize = 255;

fn exists(path: &Path) -> io::Result<bool> {
    match path.symlink_metadata() {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(false)
        }
        // No file has a name that is too long, but its path may be too long only from here.
        Err(error) if error.kind() == ErrorKind::InvalidFilename => {
            if !exists(folder_of(path))? {
                return Ok(false);
            }
            let mut names = fs::read_dir(folder_of(path))?.flatten().map(|entry| entry.file_name());
            if names.any(|name| Some(&*name) == path.file_name()) { Err(error) } else { Ok(false) }
        }
        found => found.map(|_| true),
    }
}

/// `wanted`, or `name (2).ext` and so on if that is taken.
fn free_name(folder: &Path, wanted: &Path, taken: &mut AHashSet<PathBuf>) -> PathBuf {
    let mut name = wanted.to_owned();
    for number in 2.. {
        if !exists(&folder.join(&name)).unwrap_or(false) && taken.insert(name.clone()) {
            break;
        }
        let mut ending = OsString::from(format!(" ({number})"));
        ending
            .extend(wanted.extension().into_iter().flat_map(|extension| [".".as_ref(), extension]));
        let mut file = wanted.file_stem().unwrap_or_default().to_owned();
        if file.len() + ending.len() > LONGEST_NAME {
            let stem = file.to_string_lossy();
            file =
                stem[..stem.floor_char_boundary(LONGEST_NAME.saturating_sub(ending.len()))].into();
        }
        file.push(ending);
        name = wanted.with_file_name(file);
    }
    name
}

impl Plan<'_> {
    /// Moves the dropped files into `folder`, with a journal from which [`undo`] brings them back.
    ///
    /// A file stays if it or its keeper has changed since they were compared. A file of records
    /// always stays.
    ///
    /// # Errors
    /// If `folder` or its journal cannot be written. A file that cannot be moved is a warning.
    pub fn move_to(&self, folder: impl AsRef<Path>) -> Result<Outcome> {
        let folder = folder.as_ref();
        let collection = self.collection;
        let context = &collection.context;
        let targets = Targets::new(&collection.listing)?;
        create_folders(folder).at(folder)?;
        let working_links: Vec<&PathBuf> =
            collection.listing.links.iter().filter(|link| link.exists()).collect();
        let mut journal = Journal::open(folder, true)?;
        let mut taken: AHashSet<PathBuf> =
            journal.moves.iter().map(|entry| entry.to.clone()).collect();
        context.observer.stage(Stage::Write, self.removals.len() as u64);
        let mut outcome = Outcome::default();
        let mut loader = Loader::new(collection);
        let mut told_of = None;
        for removals in self.removals.chunks(BATCH) {
            let mut batch = Vec::new();
            for removal in removals {
                let row = collection.catalog.row(removal.document as u32)?;
                let source = collection.source(&row);
                if row.first_line == 0 && source.is_file() {
                    let to = free_name(folder, &targets.relative(source), &mut taken);
                    batch.push((
                        removal,
                        source,
                        Move { from: targets.absolute(source), to, kept: self.name(removal.kept)? },
                    ));
                } else if told_of.replace(row.source) != Some(row.source) {
                    outcome.record(
                        context,
                        || source.name(),
                        Err("not moved: only whole files are; use --out to drop records".into()),
                    )?;
                }
            }
            journal.announce(&batch.iter().map(|(_, _, entry)| entry).collect::<Vec<_>>())?;
            let mut not_made = Vec::new();
            for (removal, source, entry) in &batch {
                let target = folder.join(&entry.to);
                let result = match self.objection(&mut loader, removal, &entry.from)? {
                    Some(cause) => Err(cause.to_owned()),
                    None => match transfer(&entry.from, &target) {
                        Err(error)
                            if matches!(
                                error.kind(),
                                ErrorKind::StorageFull | ErrorKind::QuotaExceeded
                            ) =>
                        {
                            return Err(error).at(&target);
                        }
                        moved => moved.map_err(|error| {
                            format!("cannot go to {}: {}", path_name(&target), describe(&error))
                        }),
                    },
                };
                if result.is_err() {
                    not_made.push(entry);
                }
                outcome.record(
                    context,
                    || source.name(),
                    result.map_err(|cause| format!("not moved: {cause}")),
                )?;
            }
            // A move that failed halfway may have left a copy, which `undo` must still hear of.
            not_made.retain(|entry| !exists(&folder.join(&entry.to)).unwrap_or(true));
            not_made.iter().for_each(|entry| remove_emptied_folders(folder, entry));
            journal.withdraw(&not_made)?;
        }
        for link in working_links.into_iter().filter(|link| !link.exists()) {
            let cause = "this link now leads nowhere, as its file was moved; `undo` brings it back";
            context.observer.warn(&Warning::notice(path_name(link), cause));
        }
        Ok(outcome)
    }

    /// Why a move must not go ahead, as of now.
    fn objection(
        &self,
        loader: &mut Loader,
        removal: &Removal,
        from: &Path,
    ) -> Result<Option<&'static str>> {
        let mut is_as_compared = |document: usize| -> Result<bool> {
            if self.outsider(document).is_some() {
                return Ok(self.text(document).is_ok());
            }
            let row = self.collection.catalog.row(document as u32)?;
            // Times are coarse, so a text that is cheap to read again is read again.
            Ok(self.collection.source(&row).is_unchanged()
                && (row.place() == Place::Transient
                    || loader.with_text(document as u32, |_, _| ())?.is_some()))
        };
        Ok(if from.is_symlink() {
            Some("it is a symbolic link")
        } else if !is_as_compared(removal.kept)? {
            Some("the document kept in its place has changed or gone")
        } else if !is_as_compared(removal.document)? {
            Some("it changed after it was compared")
        } else {
            None
        })
    }
}

/// Brings back the files that were moved into `folder`. It never overwrites, and is safe to run
/// again.
///
/// # Errors
/// If the journal is missing, damaged or in use. A file that cannot be restored is a warning.
pub fn undo(folder: impl AsRef<Path>, context: &Context) -> Result<Outcome> {
    let folder = folder.as_ref();
    let mut outcome = Outcome::default();
    if fs::read_dir(folder).at(folder)?.next().is_none() {
        return Ok(outcome);
    }
    if !folder.join(FILE_NAME).exists() {
        return Err(Error::file(
            folder,
            format!("has no {FILE_NAME}; name the folder that was given to --move-to"),
        ));
    }
    let journal = Journal::open(folder, false)?;
    context.observer.stage(Stage::Write, journal.moves.len() as u64);
    // A move that was announced and never made is no loss if another entry brings the file back.
    let mut absent = Vec::new();
    for entry in journal.moves.iter().rev() {
        let stored = folder.join(&entry.to);
        // A move that was killed while it copied may have left part of a copy on either side.
        for target in [&stored, &entry.from] {
            let _ = fs::remove_file(staging_name(target));
        }
        match restore(&stored, &entry.from) {
            Ok(false) => absent.push(entry),
            restored => outcome.record(
                context,
                || path_name(&stored),
                restored.map(drop).map_err(|error| format!("not restored: {}", describe(&error))),
            )?,
        }
        remove_emptied_folders(folder, entry);
    }
    // Another run could do nothing for a file that is in neither place, so the journal is not kept
    // for it.
    let can_retry = outcome.failed > 0;
    for entry in absent.into_iter().filter(|entry| !exists(&entry.from).unwrap_or(true)) {
        outcome.record(
            context,
            || path_name(&entry.from),
            Err(format!("not restored: it is neither there nor in {}", path_name(folder))),
        )?;
    }
    if !can_retry {
        fs::remove_file(&journal.path).at(&journal.path)?;
    }
    Ok(outcome)
}

fn remove_emptied_folders(folder: &Path, entry: &Move) {
    for inner in entry.to.ancestors().skip(1).filter(|inner| !inner.as_os_str().is_empty()) {
        let _ = fs::remove_dir(folder.join(inner));
    }
}

/// False if there is nothing to bring back.
fn restore(stored: &Path, home: &Path) -> io::Result<bool> {
    match (exists(stored)?, exists(home)?) {
        (false, _) => return Ok(false),
        (true, false) => transfer(stored, home)?,
        (true, true) if are_one_file(stored, home)? => return Ok(false),
        (true, true) if are_twins(stored, home)? => fs::remove_file(stored)?,
        (true, true) => return Err(io::Error::other(format!("{} is in the way", path_name(home)))),
    }
    Ok(true)
}
