//! What is noted of a folder before it is removed, so that `undo` can make it again.

use std::fs;
use std::io;
use std::path::Path;

use filetime::FileTime;
use serde::{Deserialize, Serialize};

use crate::store::replace::create_folders;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct FolderState {
    /// Seconds since 1970, and nanoseconds.
    modified: (i64, u32),
    /// The mode, the user and the group, where the system has them.
    access: Option<[u32; 3]>,
}

impl FolderState {
    pub(crate) fn of(folder: &Path) -> io::Result<Self> {
        let metadata = fs::metadata(folder)?;
        let time = FileTime::from_last_modification_time(&metadata);
        Ok(Self {
            modified: (time.unix_seconds(), time.nanoseconds()),
            access: access_of(&metadata),
        })
    }

    /// Makes the folder, as private as it was, and open to its owner.
    pub(super) fn create(&self, folder: &Path) -> io::Result<()> {
        create_folders(folder)?;
        self.set_access(folder, 0o700);
        Ok(())
    }

    /// Call it once the folder's files are back. A disk may not know these things, which is no loss.
    pub(super) fn finish(&self, folder: &Path) {
        let _ = filetime::set_file_mtime(
            folder,
            FileTime::from_unix_time(self.modified.0, self.modified.1),
        );
        self.set_access(folder, 0);
    }

    #[cfg(unix)]
    fn set_access(&self, folder: &Path, more_rights: u32) {
        use std::os::unix::fs::{PermissionsExt, chown};
        let Some([mode, user, group]) = self.access else { return };
        let _ = chown(folder, Some(user), Some(group));
        let _ = fs::set_permissions(folder, fs::Permissions::from_mode(mode | more_rights));
    }

    #[cfg(not(unix))]
    fn set_access(&self, _: &Path, _: u32) {}
}

#[cfg(unix)]
fn access_of(metadata: &fs::Metadata) -> Option<[u32; 3]> {
    use std::os::unix::fs::MetadataExt;
    Some([metadata.mode() & 0o7777, metadata.uid(), metadata.gid()])
}

#[cfg(not(unix))]
fn access_of(_: &fs::Metadata) -> Option<[u32; 3]> {
    None
}
