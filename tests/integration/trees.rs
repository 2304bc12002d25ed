//! Random trees of small files, in which folders are often copies of each other.

use std::collections::{BTreeMap, BTreeSet};

use proptest::prelude::*;

use crate::support::*;

/// Each file's path below `t`, and the number of its content.
pub type Tree = BTreeMap<String, usize>;

const FOLDERS: [&str; 5] = ["a", "b", "docs", "backup", "x (2)"];

/// Odd contents are text, and even ones are not.
pub fn content(number: usize) -> Vec<u8> {
    let text = words(100 * number, 100 * number + 10 + number % 3);
    if number % 2 == 1 { text.into_bytes() } else { [b"\0\x01\0", text.as_bytes()].concat() }
}

pub fn trees() -> impl Strategy<Value = Tree> {
    any::<u32>().prop_map(|seed| {
        let mut dice = Dice(u64::from(seed) << 20);
        let contents = 3 + dice.below(14);
        let mut folders = vec!["t".to_owned()];
        let mut tree = Tree::from([("t/first".to_owned(), 1)]);
        for _ in 0..2 + dice.below(9) {
            let parent = &folders[dice.below(folders.len())];
            let folder = format!("{parent}/{}", FOLDERS[dice.below(FOLDERS.len())]);
            let model = format!("{}/", folders[dice.below(folders.len())]);
            if dice.below(2) == 0 && tree.len() < 60 {
                for (path, number) in tree.clone() {
                    if let Some(below) = path.strip_prefix(&model).filter(|_| dice.below(12) > 0) {
                        tree.insert(format!("{folder}/{below}"), number);
                    }
                }
            }
            for _ in 0..dice.below(4) {
                let name = ["one", "two", "three", "four", ".hidden"][dice.below(5)];
                tree.insert(format!("{folder}/{name}"), dice.below(contents));
            }
            folders.push(folder);
        }
        tree
    })
}

pub fn plant(tree: &Tree) -> Folder {
    let folder = Folder::new();
    for (path, &number) in tree {
        folder.write(path, content(number));
    }
    folder
}

pub fn lies_in(path: &str, folder: &str) -> bool {
    path == folder || path.starts_with(&format!("{folder}/"))
}

pub fn folders_of(tree: &Tree) -> BTreeSet<&str> {
    tree.keys().flat_map(|path| path.match_indices('/').map(|(at, _)| &path[..at])).collect()
}

/// The cells of each row, with `/` between the steps of a path.
pub fn cells(rows: Vec<String>) -> Vec<Vec<String>> {
    let split = |row: String| row.replace('\\', "/").split(',').map(str::to_owned).collect();
    rows.into_iter().map(split).collect()
}

/// Every file, link and folder below `root`, with all that a move and its undoing must keep.
pub fn state_of(root: &std::path::Path) -> BTreeMap<String, (Vec<u8>, String)> {
    let mut state = BTreeMap::new();
    for entry in walkdir::WalkDir::new(root).into_iter().flatten() {
        let path = entry.path();
        let own = entry.metadata().unwrap();
        let target = std::fs::read_link(path).ok();
        // A folder that stays has had entries removed and put back, which changes its time.
        let time = own.is_file().then(|| own.modified().unwrap());
        let content = if own.is_file() { std::fs::read(path).unwrap() } else { Vec::new() };
        let name =
            path.strip_prefix(root.parent().unwrap()).unwrap().to_str().unwrap().replace('\\', "/");
        state.insert(
            name,
            (
                content,
                format!(
                    "{:?} {:?} {time:?} {target:?}",
                    own.file_type().is_dir(),
                    own.permissions().readonly()
                ),
            ),
        );
    }
    state
}
