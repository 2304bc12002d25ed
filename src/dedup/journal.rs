//! The record of moves that `undo` reads: a line with the format's version, then a JSON line for
//! each move.
//!
//! A line says only that a move was about to be made. Whether it was is read from the files
//! themselves, unless a later line withdraws it.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::AtPath;
use crate::support::name::{name_path, path_name};
use crate::{Error, Result};

pub(crate) const FILE_NAME: &str = ".nearcopy-journal";
const VERSION: u32 = 1;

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
}

pub(super) struct Move {
    /// From the root.
    pub(super) from: PathBuf,
    /// Inside the journal's folder.
    pub(super) to: PathBuf,
    /// The keeper's name, for people who read the journal.
    pub(super) kept: String,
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
        let path = folder.join(FILE_NAME);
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
            if self.intact == 0 {
                serde_json::to_writer(&mut lines, &Header { nearcopy_journal: VERSION })?;
                lines.push(b'\n');
            }
            for entry in moves {
                serde_json::to_writer(
                    &mut lines,
                    &Line {
                        from: path_name(&entry.from),
                        to: path_name(&entry.to),
                        kept: entry.kept.clone(),
                        withdrawn,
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
        None | Some(Ok(Header { nearcopy_journal: VERSION })) => {}
        Some(Ok(Header { nearcopy_journal: version })) => {
            return Err(format!("has format version {version}; it needs a newer nearcopy"));
        }
        Some(Err(_)) => return Err("is not a nearcopy journal".into()),
    }
    let mut moves: Vec<Move> = Vec::new();
    for (number, line) in (2u64..).zip(lines) {
        let Line { from, to, kept, withdrawn } =
            serde_json::from_slice(line).map_err(|_| format!("line {number} is damaged"))?;
        let entry = Move { from: name_path(&from), to: name_path(&to), kept };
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
