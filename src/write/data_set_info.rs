//! Brings the JSON of a saved Hugging Face data set in line with the Arrow files that were written.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use super::edit::GROUP_SIZE;
use crate::input::data_sets::{INFO, STATE, listed_files, read_json};
use crate::input::records::arrow::Batches;
use crate::input::seekable::Seekable;

/// The new content of the file at `source`, which goes to `target`. `None` if it stays as it is.
pub(super) fn amend(source: &Path, target: &Path, adds_column: bool) -> Option<Vec<u8>> {
    let before = read_json(source)?;
    let mut json = before.clone();
    let folders = Folders { old: source.parent()?, new: target.parent()? };
    match source.file_name()?.to_str()? {
        INFO => amend_info(&mut json, folders, adds_column),
        STATE => amend_state(&mut json, folders),
        _ => None,
    };
    (json != before).then(|| format!("{json:#}").into_bytes())
}

/// One folder, as it was read and as it is written.
#[derive(Clone, Copy)]
struct Folders<'f> {
    old: &'f Path,
    new: &'f Path,
}

#[derive(PartialEq)]
struct Shard {
    rows: u64,
    bytes: u64,
}

fn measure(folder: &Path, names: &[PathBuf]) -> Option<Vec<Shard>> {
    let shard = |name: &PathBuf| {
        let file = File::open(folder.join(name)).ok()?;
        let bytes = file.metadata().ok()?.len();
        let batches = Batches::open(Seekable::File(Arc::new(file)), bytes, 0).ok()?;
        Some(Shard { rows: batches.count_rows().ok()?, bytes })
    };
    names.iter().map(shard).collect()
}

/// `datasets` finds the cached results of `map` by the fingerprint, so other rows need another.
fn amend_state(state: &mut Value, folders: Folders) -> Option<()> {
    let names: Vec<PathBuf> = listed_files(folders.old)?.iter().map(PathBuf::from).collect();
    let shards = measure(folders.new, &names)?;
    if shards != measure(folders.old, &names)? {
        let sizes: Vec<_> = shards.iter().map(|shard| (shard.rows, shard.bytes)).collect();
        let old = state.get_mut("_fingerprint")?;
        let new = xxhash_rust::xxh3::xxh3_64(format!("{old}{sizes:?}").as_bytes());
        *old = json!(format!("{new:016x}"));
    }
    Some(())
}

/// The files of a split, from the folder of a description that counts it.
fn files_of(split: &str, folder: &Path) -> Option<Vec<PathBuf>> {
    let is_saved_in = |folder: &Path| {
        read_json(&folder.join(STATE)).is_some_and(|state| state["_split"] == split)
    };
    for place in [PathBuf::new(), Path::new("..").join(split)] {
        if is_saved_in(&folder.join(&place)) {
            return Some(
                listed_files(&folder.join(&place))?.iter().map(|n| place.join(n)).collect(),
            );
        }
    }
    // The library's own cache has all splits in one folder.
    let is_own = |name: &String| {
        name.ends_with(&format!("-{split}.arrow"))
            || (name.contains(&format!("-{split}-0")) && name.ends_with(".arrow"))
    };
    let names = fs::read_dir(folder).ok()?.flatten().flat_map(|one| one.file_name().into_string());
    let mut files: Vec<PathBuf> = names.filter(is_own).map(PathBuf::from).collect();
    files.sort_unstable();
    (!files.is_empty()).then_some(files)
}

fn amend_info(info: &mut Value, folders: Folders, adds_column: bool) -> Option<()> {
    if adds_column && let Some(features) = info.get_mut("features").and_then(Value::as_object_mut) {
        features.insert(GROUP_SIZE.into(), json!({"dtype": "int64", "_type": "Value"}));
    }
    let mut gained = 0;
    for (name, split) in info.get_mut("splits")?.as_object_mut()? {
        gained += amend_split(split, name, folders).unwrap_or(0);
    }
    for total in ["dataset_size", "size_in_bytes"] {
        if let Some(bytes) = info[total].as_i64() {
            info[total] = json!(bytes.saturating_add(gained).max(0));
        }
    }
    Some(())
}

/// Returns by how many bytes it has grown.
fn amend_split(split: &mut Value, name: &str, folders: Folders) -> Option<i64> {
    let files = files_of(name, folders.old)?;
    let shards = measure(folders.new, &files)?;
    if shards == measure(folders.old, &files)? {
        return None;
    }
    let split = split.as_object_mut()?;
    let rows: Vec<u64> = shards.iter().map(|shard| shard.rows).collect();
    let bytes: u64 = shards.iter().map(|shard| shard.bytes).sum();
    split.insert("num_examples".into(), json!(rows.iter().sum::<u64>()));
    if let Some(lengths) = split.get_mut("shard_lengths").filter(|lengths| lengths.is_array()) {
        *lengths = json!(rows);
    }
    let before = split.insert("num_bytes".into(), json!(bytes))?.as_i64()?;
    Some((bytes as i64).saturating_sub(before))
}
