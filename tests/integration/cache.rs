//! `--cache` changes no result.

use std::fs;
use std::path::PathBuf;

use crate::fixtures::{line, pdf};
use crate::office_fixtures::every_format;
use crate::support::*;

fn entries(folder: &Folder) -> Vec<PathBuf> {
    let all =
        walkdir::WalkDir::new(folder.path("d/cache")).sort_by_file_name().into_iter().flatten();
    all.filter(|entry| entry.file_type().is_file()).map(|entry| entry.into_path()).collect()
}

#[test]
fn texts_are_the_same_from_a_new_a_full_and_a_damaged_cache() {
    let folder = Folder::new();
    for (name, content) in every_format(&[PROSE], 7) {
        folder.write(format!("d/{name}"), content);
    }
    folder.write("d/a.pdf", pdf(&line("the first version")));
    let plain = folder.run("text d").out;
    let cached = || folder.run("text d --cache d/cache").expect(0, "").out;
    assert_eq!(cached(), plain);
    let made = entries(&folder);
    let times =
        || made.iter().map(|path| path.metadata().unwrap().modified().unwrap()).collect::<Vec<_>>();
    let before = times();
    assert!(made.len() > 5 && cached() == plain && times() == before);

    for (number, path) in made.iter().enumerate() {
        let mut bytes = fs::read(path).unwrap();
        bytes[3] ^= 1;
        fs::write(path, &bytes[..bytes.len() * (number % 3) / 2]).unwrap();
    }
    assert!(cached() == plain && entries(&folder) == made);

    folder.write("d/a.pdf", pdf(&line("the later version")));
    assert_eq!(cached(), plain.replace("the first version", "the later version"));
    #[cfg(unix)]
    for entry in walkdir::WalkDir::new(folder.path("d/cache")) {
        let mode = std::os::unix::fs::MetadataExt::mode(&entry.unwrap().metadata().unwrap());
        assert_eq!(mode & 0o077, 0);
    }
}

#[test]
fn runs_may_share_a_cache_and_a_file_in_its_way_is_named() {
    let folder = Folder::with(&[("taken", "x")]);
    for number in 0..40 {
        folder.write(format!("d/{number}.pdf"), pdf(&line(&words(number, number + 30))));
    }
    let plain = folder.rows("pairs d");
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| assert_eq!(folder.rows("pairs d --cache d/cache"), plain));
        }
    });
    assert_eq!(entries(&folder).len(), 40);
    folder.run("pairs d --cache taken").expect(2, "taken");
}
