//! Files that can stand for each other form a *class*.

use std::hash::Hash;

use ahash::AHashMap;

use super::identity::Identity;

/// Of files with one text and different unread parts, each is held against so many others.
const MOST_VARIANTS: usize = 64;

pub(crate) struct Classes {
    /// By file. A class goes by its first file.
    pub(crate) of_file: Vec<usize>,
    /// For a class, the others whose files are copies of its own. That need not hold the other way.
    stand_ins: AHashMap<usize, Vec<usize>>,
}

impl Classes {
    pub(super) fn new(files: usize) -> Self {
        Self { of_file: (0..files).collect(), stand_ins: AHashMap::new() }
    }

    /// The classes whose files are copies of this one's, itself first.
    pub(crate) fn copies_of(&self, class: usize) -> impl Iterator<Item = usize> {
        std::iter::once(class).chain(self.stand_ins.get(&class).into_iter().flatten().copied())
    }

    fn root(&mut self, mut file: usize) -> usize {
        while self.of_file[file] != file {
            self.of_file[file] = self.of_file[self.of_file[file]];
            file = self.of_file[file];
        }
        file
    }

    /// Files with one key come into one class.
    pub(super) fn unite<K: Hash + Eq>(&mut self, keyed: impl Iterator<Item = (Option<K>, usize)>) {
        let mut firsts = AHashMap::new();
        for (key, file) in keyed {
            let Some(key) = key else { continue };
            let first = self.root(*firsts.entry(key).or_insert(file));
            let own = self.root(file);
            self.of_file[own.max(first)] = own.min(first);
        }
        for file in 0..self.of_file.len() {
            self.of_file[file] = self.root(file);
        }
    }

    pub(super) fn add_stand_in(&mut self, file: usize, copy: usize) {
        self.stand_ins.entry(self.of_file[file]).or_default().push(self.of_file[copy]);
    }

    /// A file with the same text and more comments or the like is a copy too.
    pub(super) fn unite_by_text(&mut self, identities: &[(usize, Identity)]) {
        let key = |one: &Identity| Some((one.text?, one.parts.identity()));
        self.unite(identities.iter().map(|(file, one)| (key(one), *file)));
        let mut by_text: Vec<(usize, &Identity)> = identities
            .iter()
            .filter(|(_, one)| one.text.is_some())
            .map(|(file, one)| (self.of_file[*file], one))
            .collect();
        by_text.sort_by_key(|(class, one)| (one.text, *class));
        by_text.dedup_by_key(|(class, one)| (one.text, *class));
        for variants in by_text.chunk_by(|a, b| a.1.text == b.1.text) {
            for &(class, own) in variants {
                for &(other, fuller) in variants.iter().take(MOST_VARIANTS) {
                    if other != class && own.is_held_by(fuller) {
                        self.add_stand_in(class, other);
                    }
                }
            }
        }
    }
}
