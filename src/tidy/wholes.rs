//! What may not be taken singly: hidden files, and the parts of what works only as a whole.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use ahash::{AHashMap, AHashSet};
use walkdir::WalkDir;

use super::places::Places;
use super::signs::{SAVED_PAGE, parts_of_pages, whole_around, whole_of};
use crate::input::filter::is_hidden_name;
use crate::kernel::system;

/// A folder of which all must go, or nothing that is bound to it.
pub(super) struct Whole {
    pub(super) folder: PathBuf,
    /// `None` where it only has something hidden in it.
    pub(super) kind: Option<&'static str>,
}

#[derive(Clone, Default)]
pub(super) struct Binding {
    /// The outermost.
    pub(super) whole: Option<Rc<Whole>>,
    /// Whether it is hidden, or lies in a hidden folder below its argument.
    pub(super) is_hidden: bool,
}

struct Contents {
    /// What holds for all in the folder.
    binding: Binding,
    hidden: AHashSet<String>,
    parts_of_pages: AHashSet<String>,
}

/// Lists a folder only when something in it is asked about. All paths are absolute.
#[derive(Default)]
pub(super) struct Wholes {
    folders: AHashMap<PathBuf, Rc<Contents>>,
}

fn lower_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn whole(folder: &Path, kind: Option<&'static str>) -> Rc<Whole> {
    Rc::new(Whole { folder: folder.to_owned(), kind })
}

impl Wholes {
    /// Of a file or a folder.
    pub(super) fn binding(&mut self, path: &Path, places: &Places) -> Binding {
        let is_covered =
            |folder: &&Path| self.folders.contains_key(*folder) || places.covers(folder);
        let Some(folder) = path.parent().filter(is_covered) else {
            let around = path.ancestors().skip(1).filter_map(|above| {
                let kind = whole_around(&lower_name(above), |name| above.join(name).exists())?;
                Some(whole(above, Some(kind)))
            });
            return Binding { whole: around.last(), is_hidden: false };
        };
        let contents = self.contents(folder, places);
        let name = lower_name(path);
        let mut binding = contents.binding.clone();
        if contents.hidden.contains(&name) {
            binding.is_hidden = true;
            binding.whole.get_or_insert_with(|| whole(folder, None));
        } else if contents.parts_of_pages.contains(&name) {
            binding.whole.get_or_insert_with(|| whole(folder, Some(SAVED_PAGE)));
        }
        binding
    }

    fn contents(&mut self, folder: &Path, places: &Places) -> Rc<Contents> {
        if let Some(contents) = self.folders.get(folder) {
            return contents.clone();
        }
        let mut names = AHashSet::new();
        let mut hidden = AHashSet::new();
        for entry in WalkDir::new(folder).min_depth(1).max_depth(1).into_iter().flatten() {
            let name = lower_name(entry.path());
            if is_hidden_name(name.as_bytes()) || system::marks(&entry).is_hidden {
                hidden.insert(name.clone());
            }
            names.insert(name);
        }
        let mut binding = self.binding(folder, places);
        if let (None, Some(kind)) = (&binding.whole, whole_of(&lower_name(folder), &names)) {
            binding.whole = Some(whole(folder, Some(kind)));
        }
        let contents =
            Rc::new(Contents { binding, hidden, parts_of_pages: parts_of_pages(&names) });
        self.folders.insert(folder.to_owned(), contents.clone());
        contents
    }
}
