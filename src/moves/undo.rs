//! `undo`

use std::fs;
use std::io;
use std::path::Path;

use super::journal::{Journal, Move};
use super::transfer::{are_one_file, are_twins, exists, remove_emptied_folders, transfer};
use crate::error::{AtPath, describe};
use crate::input::bins::JOURNAL_NAME;
use crate::store::replace::staging_name;
use crate::support::name::path_name;
use crate::write::Outcome;
use crate::{Context, Error, Result, Stage};

/// Brings back the files that were moved into `folder`, and the folders that they left empty. It
/// never overwrites, and is safe to run again.
///
/// # Errors
/// If the journal is missing, damaged or in use. A file that cannot be restored is a warning.
pub fn undo(folder: impl AsRef<Path>, context: &Context) -> Result<Outcome> {
    undo_after(folder.as_ref(), 0, context)
}

/// How many entries the journal in `folder` has.
#[cfg(feature = "cli")]
pub(crate) fn count_entries(folder: &Path) -> Result<usize> {
    if !folder.join(JOURNAL_NAME).exists() {
        return Ok(0);
    }
    Ok(Journal::open(folder, false)?.moves.len())
}

/// Leaves the `earlier` entries of the journal alone.
pub(crate) fn undo_after(folder: &Path, earlier: usize, context: &Context) -> Result<Outcome> {
    let mut outcome = Outcome::default();
    if fs::read_dir(folder).at(folder)?.next().is_none() {
        return Ok(outcome);
    }
    if !folder.join(JOURNAL_NAME).exists() {
        let cause = format!("has no {JOURNAL_NAME}; name the folder that was given to --move-to");
        return Err(Error::file(folder, cause));
    }
    let mut journal = Journal::open(folder, false)?;
    let moves = std::mem::take(&mut journal.moves);
    let entries: Vec<&Move> = moves.iter().skip(earlier).rev().collect();
    let files = entries.iter().filter(|entry| !entry.is_litter()).count();
    context.observer.stage(Stage::Write, files as u64);
    // A move that was announced and never made is no loss if another entry brings the file back.
    let mut absent = Vec::new();
    let mut made = Vec::new();
    for &entry in &entries {
        let stored = folder.join(&entry.to);
        let restored = match entry.folder {
            Some(_) if entry.from.is_dir() => continue,
            Some(state) => state.create(&entry.from).map(|()| {
                made.push((state, &entry.from));
                true
            }),
            None => restore(&stored, &entry.from),
        };
        match restored {
            Ok(_) if entry.is_litter() => {}
            Ok(false) => absent.push(entry),
            restored => outcome.record(
                context,
                || path_name(if entry.folder.is_some() { &entry.from } else { &stored }),
                restored.map(drop).map_err(|error| format!("not restored: {}", describe(&error))),
            )?,
        }
        remove_emptied_folders(folder, &entry.to);
    }
    made.iter().rev().for_each(|(state, home)| state.finish(home));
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
    if !can_retry && earlier == 0 {
        fs::remove_file(&journal.path).at(&journal.path)?;
    } else if !can_retry {
        journal.withdraw(&entries)?;
    }
    Ok(outcome)
}

/// False if there is nothing to bring back.
fn restore(stored: &Path, home: &Path) -> io::Result<bool> {
    // A move that was killed while it copied may have left part of a copy on either side.
    for target in [stored, home] {
        let _ = fs::remove_file(staging_name(target));
    }
    match (exists(stored)?, exists(home)?) {
        (false, _) => return Ok(false),
        (true, false) => transfer(stored, home)?,
        (true, true) if are_one_file(stored, home)? => return Ok(false),
        (true, true) if are_twins(stored, home)? => fs::remove_file(stored)?,
        (true, true) => return Err(io::Error::other(format!("{} is in the way", path_name(home)))),
    }
    Ok(true)
}
