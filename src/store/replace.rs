//! A file that takes its name only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use crate::kernel::system;

/// Has no name until it is committed, so that no exit leaves a partial file behind.
pub(crate) struct Draft {
    file: File,
    target: PathBuf,
    /// Set if the folder cannot be written, so that the draft lies elsewhere.
    is_away: bool,
    /// Whether it is staged under [`staging_name`], and not under a random name.
    has_known_stage: bool,
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a new name in a folder survive a power cut.
pub(crate) fn sync_folder_of(path: &Path) -> io::Result<()> {
    system::sync_folder(folder_of(path))
}

/// Makes a folder and its missing parents, such that they survive a power cut.
pub(crate) fn create_folders(folder: &Path) -> io::Result<()> {
    let is_missing = |above: &&Path| !above.as_os_str().is_empty() && !above.exists();
    let missing: Vec<&Path> = folder.ancestors().take_while(is_missing).collect();
    fs::create_dir_all(folder)?;
    missing.into_iter().try_for_each(sync_folder_of)
}

/// Renames within one file system, and never replaces anything.
///
/// A crash may leave the file under both names.
pub(crate) fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match system::rename_new(from, to) {
        Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput) => {}
        renamed => return renamed,
    }
    match fs::hard_link(from, to) {
        Ok(()) => {
            let removed = sync_folder_of(to).and_then(|()| fs::remove_file(from));
            if removed.is_err() && from.exists() {
                fs::remove_file(to)?;
            }
            removed
        }
        Err(error)
            if matches!(error.kind(), ErrorKind::AlreadyExists | ErrorKind::CrossesDevices) =>
        {
            Err(error)
        }
        // A disk without links, such as exFAT, offers nothing better than a look just before.
        Err(_) if to.symlink_metadata().is_ok() => Err(ErrorKind::AlreadyExists.into()),
        Err(_) => fs::rename(from, to),
    }
}

/// Where a [recoverable](Draft::recoverable) draft lies just before it takes the name `target`.
pub(crate) fn staging_name(target: &Path) -> PathBuf {
    let name = target.file_name().unwrap_or_default().as_encoded_bytes();
    target.with_file_name(format!(".nearcopy-{:016x}", xxhash_rust::xxh3::xxh3_64(name)))
}

impl Draft {
    /// For a target that no other process writes. What a kill leaves of it can be found by [`staging_name`].
    pub(crate) fn recoverable(target: &Path) -> io::Result<Self> {
        let _ = fs::remove_file(staging_name(target));
        Ok(Self { has_known_stage: true, ..Self::new(target)? })
    }

    pub(crate) fn new(target: &Path) -> io::Result<Self> {
        let folder = folder_of(target);
        fs::metadata(folder)?;
        match system::open_draft(folder) {
            Ok(file) => {
                Ok(Self { file, target: target.to_owned(), is_away: false, has_known_stage: false })
            }
            // A container may be given one file to write, in a folder that it cannot.
            Err(_) if OpenOptions::new().write(true).open(target).is_ok() => Ok(Self {
                file: tempfile::tempfile()?,
                target: target.to_owned(),
                is_away: true,
                has_known_stage: false,
            }),
            Err(error) => Err(error),
        }
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Gives the content a hidden name beside the target, by a link or else by a copy.
    fn stage(&mut self) -> io::Result<tempfile::TempPath> {
        let mut builder = tempfile::Builder::new();
        let known = staging_name(&self.target);
        if self.has_known_stage {
            builder.prefix(known.file_name().unwrap_or_default()).rand_bytes(0);
        } else {
            builder.prefix(".nearcopy-");
        }
        let folder = folder_of(&self.target);
        if let Ok(linked) = builder.make_in(folder, |path| system::name_file(&self.file, path)) {
            return Ok(linked.into_temp_path());
        }
        let mut copy = builder.make_in(folder, |path| File::create_new(path))?;
        self.file.rewind()?;
        io::copy(&mut self.file, copy.as_file_mut())?;
        system::copy_attributes(&self.file, copy.as_file())?;
        self.file = copy.as_file().try_clone()?;
        Ok(copy.into_temp_path())
    }

    /// Takes the target's name unless something has it. If `durable`, returns once all is on disk.
    pub(crate) fn create(mut self, durable: bool) -> io::Result<()> {
        let sync = |file: &File| if durable { system::sync_all(file) } else { Ok(()) };
        sync(&self.file)?;
        if system::name_file(&self.file, &self.target).is_err() {
            let staged = self.stage()?;
            sync(&self.file)?;
            rename_new(&staged, &self.target)?;
        }
        if durable { sync_folder_of(&self.target) } else { Ok(()) }
    }

    /// Takes the target's place, and its permissions, in one step. A target that cannot be
    /// replaced, such as a mounted file, is overwritten.
    pub(crate) fn replace(mut self) -> io::Result<()> {
        if self.is_away {
            return self.overwrite();
        }
        let staged = self.stage()?;
        if let Ok(old) = fs::metadata(&self.target) {
            system::copy_owner(&old, &self.file);
            let _ = self.file.set_permissions(old.permissions());
            system::sync_data(&self.file)?;
        }
        match fs::rename(&staged, &self.target) {
            Err(error)
                if matches!(error.kind(), ErrorKind::ResourceBusy | ErrorKind::CrossesDevices) =>
            {
                self.overwrite()
            }
            replaced => replaced,
        }
    }

    fn overwrite(mut self) -> io::Result<()> {
        let mut target = OpenOptions::new().write(true).truncate(true).open(&self.target)?;
        self.file.rewind()?;
        io::copy(&mut self.file, &mut target)?;
        system::sync_data(&target)
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
