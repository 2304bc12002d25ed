//! The folders that Hugging Face's `datasets` saves: Arrow files, and JSON that describes them.

use std::path::{Path, PathBuf};

use ahash::{AHashMap, AHashSet};
use serde_json::Value;

use super::source::{Layout, Source};

/// The features of a split, and the counts of all splits.
pub(crate) const INFO: &str = "dataset_info.json";
/// Which files a split has.
pub(crate) const STATE: &str = "state.json";
/// Which splits there are.
pub(crate) const SPLITS: &str = "dataset_dict.json";

pub(crate) fn read_json(path: &Path) -> Option<Value> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok()
}

/// The names of the Arrow files of the split in this folder, in order.
pub(crate) fn listed_files(folder: &Path) -> Option<Vec<String>> {
    let state = read_json(&folder.join(STATE))?;
    let files = state.get("_data_files")?.as_array()?;
    files.iter().map(|file| Some(file.get("filename")?.as_str()?.to_owned())).collect()
}

/// Marks the files of saved data sets that are no data. Returns those among them that are Arrow
/// files all the same: `map` and `filter` leave their results beside the data.
pub(super) fn mark_side_files(sources: &mut [Source]) -> Vec<usize> {
    let mut listed: AHashMap<PathBuf, Option<Vec<String>>> = AHashMap::new();
    for source in sources.iter().filter(|source| source.layout == Layout::Arrow) {
        let folder = source.path.parent().unwrap_or(Path::new(""));
        if !listed.contains_key(folder) && folder.join(INFO).is_file() {
            listed.insert(folder.to_owned(), listed_files(folder));
        }
    }
    let mut leftovers = Vec::new();
    if listed.is_empty() {
        return leftovers;
    }
    let above: AHashSet<&Path> = listed.keys().filter_map(|folder| folder.parent()).collect();
    for (number, source) in sources.iter_mut().enumerate() {
        let folder = source.path.parent().unwrap_or(Path::new(""));
        let name = source.path.file_name().unwrap_or_default().to_string_lossy();
        let is_side_file = match listed.get(folder) {
            _ if name == SPLITS => above.contains(folder),
            None => false,
            Some(_) if source.layout != Layout::Arrow => name == INFO || name == STATE,
            Some(_) if source.depth == 0 => false,
            Some(Some(files)) => !files.iter().any(|file| *file == name),
            Some(None) => name.starts_with("cache-"),
        };
        if is_side_file && std::mem::replace(&mut source.layout, Layout::SideFile) == Layout::Arrow
        {
            leftovers.push(number);
        }
    }
    leftovers
}
