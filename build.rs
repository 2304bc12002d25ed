//! Names this version of the readers, so that `--cache` never gives a text that another one made.

use std::fs;
use std::hash::{DefaultHasher, Hasher};
use std::path::Path;

fn add(path: &Path, hasher: &mut DefaultHasher) {
    if let Ok(bytes) = fs::read(path) {
        hasher.write(&bytes);
    }
    let entries = fs::read_dir(path).into_iter().flatten().flatten();
    let mut below: Vec<_> = entries.map(|entry| entry.path()).collect();
    below.sort();
    below.iter().for_each(|path| add(path, hasher));
}

fn main() {
    let mut hasher = DefaultHasher::new();
    for path in ["src/extract", "src/text", "Cargo.lock"].map(Path::new) {
        if path.exists() {
            println!("cargo::rerun-if-changed={}", path.display());
            add(path, &mut hasher);
        }
    }
    println!("cargo::rustc-env=NEARCOPY_READERS={:016x}", hasher.finish());
}
