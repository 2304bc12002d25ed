//! A file that takes its name only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Seek, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use crate::kernel::os;

/// Has no name until it is committed, so that no exit leaves a partial file behind.
pub(crate) struct Draft {
    file: File,
    target: PathBuf,
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes a new name in a folder survive a power cut.
pub(crate) fn sync_folder_of(path: &Path) -> io::Result<()> {
    match File::open(folder_of(path))?.sync_all() {
        // Some file systems cannot sync a folder.
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        synced => synced,
    }
}

impl Draft {
    pub(crate) fn new(target: &Path) -> io::Result<Self> {
        let folder = folder_of(target);
        #[cfg(target_os = "linux")]
        let nameable =
            std::os::unix::fs::OpenOptionsExt::custom_flags(OpenOptions::new().read(true).write(true), libc::O_TMPFILE)
                .open(folder)
                .ok();
        #[cfg(not(target_os = "linux"))]
        let nameable = None;
        fs::metadata(folder)?;
        Ok(Self { file: nameable.map_or_else(|| tempfile::tempfile_in(folder), Ok)?, target: target.to_owned() })
    }

    pub(crate) fn file(&self) -> &File {
        &self.file
    }

    /// Gives the content a hidden name beside the target, by a link or else by a copy.
    fn stage(&mut self) -> io::Result<tempfile::TempPath> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".nearcopy-").permissions(fs::Permissions::from_mode(0o666));
        let folder = folder_of(&self.target);
        if let Ok(linked) = builder.make_in(folder, |path| os::name_file(&self.file, path)) {
            return Ok(linked.into_temp_path());
        }
        let mut copy = builder.tempfile_in(folder)?;
        self.file.rewind()?;
        io::copy(&mut self.file, copy.as_file_mut())?;
        let metadata = self.file.metadata()?;
        let _ = copy.as_file().set_permissions(metadata.permissions());
        copy.as_file().set_modified(metadata.modified()?)?;
        self.file = copy.as_file().try_clone()?;
        Ok(copy.into_temp_path())
    }

    /// Takes the target's name unless something has it. If `durable`, returns once all is on disk.
    pub(crate) fn create(mut self, durable: bool) -> io::Result<()> {
        let sync = |file: &File| if durable { file.sync_all() } else { Ok(()) };
        sync(&self.file)?;
        if os::name_file(&self.file, &self.target).is_err() {
            let staged = self.stage()?;
            sync(&self.file)?;
            staged.persist_noclobber(&self.target)?;
        }
        if durable { sync_folder_of(&self.target) } else { Ok(()) }
    }

    /// Takes the target's place, and its permissions, in one step.
    pub(crate) fn replace(mut self) -> io::Result<()> {
        let staged = self.stage()?;
        if let Ok(old) = fs::metadata(&self.target) {
            self.file.set_permissions(old.permissions())?;
            self.file.sync_data()?;
        }
        Ok(staged.persist(&self.target)?)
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
