//! Tells the files that lie in a recycle bin.

use std::path::{Component, Path};

/// The folder for moved files, unless the user names one.
pub(crate) const SPARE_FOLDER: &str = "nearcopy-spare";
/// It lies in each folder that files were moved to.
pub(crate) const JOURNAL_NAME: &str = ".nearcopy-journal";

/// What systems, network drives and mail programs call the place for deleted things.
const NAMES: [&str; 16] = [
    SPARE_FOLDER,
    "$recycle.bin",
    "recycler",
    "recycled",
    "recycle bin",
    "recycle.bin",
    "#recycle",
    "@recycle",
    "@recycle.bin",
    ".recycle",
    ".deleted",
    "trash",
    "trashbox",
    "network trash folder",
    "deleted items",
    "deleted messages",
];

fn is_bin(name: &[u8]) -> bool {
    // A mail folder may be a file, or a folder with one of these endings.
    let stem = [&b".mbox"[..], b".sbd"].iter().find_map(|ending| name.strip_suffix(*ending));
    let stem = stem.unwrap_or(name);
    stem.get(..6).is_some_and(|start| start.eq_ignore_ascii_case(b".trash"))
        || NAMES.iter().any(|known| stem.eq_ignore_ascii_case(known.as_bytes()))
}

/// A message in a Maildir has its flags in its name, and `T` says that it is deleted.
fn is_trashed_message(name: &[u8]) -> bool {
    let flags = name.iter().rev().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let (start, flags) = name.split_at(name.len() - flags);
    flags.contains(&b'T') && [b":2,", b";2,", b"!2,"].iter().any(|mark| start.ends_with(*mark))
}

/// `path` may be relative to `working_folder`.
pub(crate) fn is_deleted(path: &Path, working_folder: &Path) -> bool {
    let above = if path.is_absolute() { Path::new("") } else { working_folder };
    let mut steps_up = 0;
    for step in above.components().chain(path.components()).rev() {
        match step {
            Component::ParentDir => steps_up += 1,
            Component::Normal(_) if steps_up > 0 => steps_up -= 1,
            Component::Normal(name) if is_bin(name.as_encoded_bytes()) => return true,
            _ => {}
        }
    }
    path.file_name().is_some_and(|name| is_trashed_message(name.as_encoded_bytes()))
}
