//! Moves files into a folder. Each move is in the journal before it is made.

use std::ffi::OsString;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use ahash::AHashSet;

use super::folder_state::FolderState;
use super::journal::{Journal, Move};
use super::transfer::{exists, remove_emptied_folders, transfer};
use crate::error::{AtPath, describe};
use crate::store::replace::create_folders;
use crate::support::name::path_name;
use crate::write::Outcome;
use crate::{Context, Result, Stage, Warning};

/// Moves that share one sync of the journal.
pub(crate) const BATCH: usize = 128;
pub(crate) const CHANGED: &str = "it changed after it was compared";
pub(crate) const KEEPER_CHANGED: &str = "the document kept in its place has changed or gone";

/// In bytes, on most disks.
const LONGEST_NAME: usize = 255;

/// A move that is to be made.
pub(crate) struct Wish {
    /// For messages.
    pub(crate) name: String,
    /// From the root.
    pub(crate) from: PathBuf,
    /// Inside the folder, unless that name is taken.
    pub(crate) to: PathBuf,
    /// The keeper's name. Litter has none.
    pub(crate) kept: String,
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

pub(crate) struct Mover<'m> {
    folder: &'m Path,
    context: &'m Context<'m>,
    journal: Journal,
    taken: AHashSet<PathBuf>,
    pub(crate) outcome: Outcome,
}

impl<'m> Mover<'m> {
    pub(crate) fn new(folder: &'m Path, files: usize, context: &'m Context<'m>) -> Result<Self> {
        create_folders(folder).at(folder)?;
        let journal = Journal::open(folder, true)?;
        let taken = journal.moves.iter().map(|entry| entry.to.clone()).collect();
        context.observer.stage(Stage::Write, files as u64);
        Ok(Self { folder, context, journal, taken, outcome: Outcome::default() })
    }

    /// `objection` is asked right before each move why it must not go ahead.
    pub(crate) fn move_batch(
        &mut self,
        wishes: &[Wish],
        mut objection: impl FnMut(usize) -> Result<Option<&'static str>>,
    ) -> Result<()> {
        let folder = self.folder;
        let mut moves = Vec::new();
        for wish in wishes {
            let to = free_name(folder, &wish.to, &mut self.taken);
            moves.push(Move { from: wish.from.clone(), to, kept: wish.kept.clone(), folder: None });
        }
        self.journal.announce(&moves.iter().collect::<Vec<_>>())?;
        let mut not_made = Vec::new();
        for (at, entry) in moves.iter().enumerate() {
            let target = folder.join(&entry.to);
            let result = match objection(at)? {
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
            } else if entry.is_litter() {
                continue;
            }
            let result = result.map_err(|cause| format!("not moved: {cause}"));
            self.outcome.record(self.context, || wishes[at].name.clone(), result)?;
        }
        // A move that failed halfway may have left a copy, which `undo` must still hear of.
        not_made.retain(|entry| !exists(&folder.join(&entry.to)).unwrap_or(true));
        not_made.iter().for_each(|entry| remove_emptied_folders(folder, &entry.to));
        self.journal.withdraw(&not_made)
    }

    /// Removes those that are empty, and returns how many. Each must come after the folders in it.
    pub(crate) fn remove_folders(&mut self, folders: Vec<(Wish, FolderState)>) -> Result<u64> {
        let entry = |(wish, state): (Wish, FolderState)| Move {
            from: wish.from,
            to: wish.to,
            kept: String::new(),
            folder: Some(state),
        };
        let moves: Vec<Move> = folders.into_iter().map(entry).collect();
        self.journal.announce(&moves.iter().collect::<Vec<_>>())?;
        Ok(moves.iter().filter(|entry| fs::remove_dir(&entry.from).is_ok()).count() as u64)
    }
}

/// `links` led somewhere before the moves.
pub(crate) fn name_broken_links<'l>(links: impl Iterator<Item = &'l PathBuf>, context: &Context) {
    for link in links.filter(|link| link.is_symlink() && !link.exists()) {
        let cause = "this link now leads nowhere, as its file was moved; `undo` brings it back";
        context.observer.warn(&Warning::notice(path_name(link), cause));
    }
}
