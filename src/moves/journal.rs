//! The record of moves that `undo` reads: a line with the format's version, then a JSON line for
//! each move.
//!
//! A line says only that a move was about to be made. Whether it was is read from the files
//! themselves, unless a later line withdraws it.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::folder_state::FolderState;
use crate::error::AtPath;
use crate::input::bins::JOURNAL_NAME;
use crate::support::name::{name_path, path_name};
use crate::{Error, Result};

const FIRST_VERSION: u32 = 1;
/// A journal gets this version with its first removed folder.
const VERSION: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Header {
    nearcopy_journal: u32,
}

#[derive(Serialize, Deserialize)]
struct Line {
    from: String,
    to: String,
    kept: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    withdrawn: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    folder: Option<FolderState>,
}

pub(super) struct Move {
    /// From the root.
    pub(super) from: PathBuf,
    /// Inside the journal's folder.
    pub(super) to: PathBuf,
    /// The keeper's name, for people who read the journal.
    pub(super) kept: String,
    /// For a folder, which is removed and not moved.
    pub(super) folder: Option<FolderState>,
}

impl Move {
    /// Whether it is an emptied folder, or went with one.
    pub(super) fn is_litter(&self) -> bool {
        self.kept.is_empty()
    }
}

/// Holds a lock, so that two runs never act in one folder at once.
pub(super) struct Journal {
    file: File,
    pub(super) path: PathBuf,
    pub(super) moves: Vec<Move>,
    /// The bytes that are whole lines. A crash may have left part of another.
    intact: u64,
}

impl Journal {
    pub(super) fn open(folder: &Path, create: bool) -> Result<Self> {
        let path = folder.join(JOURNAL_NAME);
        let mut file = OpenOptions::new()
            .read(true)
            .write(true)
            .truncate(false)
            .create(create)
            .open(&path)
            .at(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::file(
                folder,
                "another run is moving files here; try again when it has finished",
            ));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).at(&path)?;
        let intact = bytes.iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
        let moves = parse(&bytes[..intact]).map_err(|cause| Error::file(&path, cause))?;
        Ok(Self { file, path, moves, intact: intact as u64 })
    }

    /// Returns once the moves are on disk.
    pub(super) fn announce(&mut self, moves: &[&Move]) -> Result<()> {
        self.append(moves, false)
    }

    /// Records that these moves were announced and not made.
    pub(super) fn withdraw(&mut self, moves: &[&Move]) -> Result<()> {
        if moves.is_empty() { Ok(()) } else { self.append(moves, true) }
    }

    fn append(&mut self, moves: &[&Move], withdrawn: bool) -> Result<()> {
        let mut lines = Vec::new();
        let mut write = || {
            let has_folders = moves.iter().any(|entry| entry.folder.is_some());
            let header =
                Header { nearcopy_journal: if has_folders { VERSION } else { FIRST_VERSION } };
            if self.intact == 0 {
                serde_json::to_writer(&mut lines, &header)?;
                lines.push(b'\n');
            } else if has_folders {
                // Only the digit changes, so a crash leaves one header or the other.
                self.file.seek(SeekFrom::Start(0))?;
                self.file.write_all(&serde_json::to_vec(&header)?)?;
            }
            for entry in moves {
                serde_json::to_writer(
                    &mut lines,
                    &Line {
                        from: path_name(&entry.from),
                        to: path_name(&entry.to),
                        kept: entry.kept.clone(),
                        withdrawn,
                        folder: entry.folder,
                    },
                )?;
                lines.push(b'\n');
            }
            self.file.set_len(self.intact)?;
            self.file.seek(SeekFrom::Start(self.intact))?;
            self.file.write_all(&lines)?;
            crate::kernel::system::sync_data(&self.file)?;
            if self.intact == 0 {
                crate::store::replace::sync_folder_of(&self.path)
            } else {
                Ok(())
            }
        };
        write().at(&self.path)?;
        self.intact += lines.len() as u64;
        Ok(())
    }
}

fn parse(bytes: &[u8]) -> Result<Vec<Move>, String> {
    let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
    match lines.next().map(serde_json::from_slice::<Header>) {
        None | Some(Ok(Header { nearcopy_journal: FIRST_VERSION | VERSION })) => {}
        Some(Ok(Header { nearcopy_journal: version })) => {
            return Err(format!("has format version {version}; it needs a newer nearcopy"));
        }
        Some(Err(_)) => return Err("is not a nearcopy journal".into()),
    }
    let mut moves: Vec<Move> = Vec::new();
    for (number, line) in (2u64..).zip(lines) {
        let Line { from, to, kept, withdrawn, folder } =
            serde_json::from_slice(line).map_err(|_| format!("line {number} is damaged"))?;
        let entry = Move { from: name_path(&from), to: name_path(&to), kept, folder };
        let stays_inside = !to.is_empty()
            && entry.to.components().all(|part| matches!(part, Component::Normal(_)));
        if !stays_inside || !entry.from.is_absolute() {
            return Err(format!("line {number} leads outside its folder"));
        }
        if !withdrawn {
            moves.push(entry);
        } else if let Some(announced) = moves.iter().rposition(|earlier| earlier.to == entry.to) {
            moves.remove(announced);
        }
    }
    Ok(moves)
}
