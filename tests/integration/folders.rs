//! `folders`, held to a comparison of every folder with every other.

use proptest::prelude::*;

use crate::fixtures::{self, zip};
use crate::support::*;
use crate::trees::*;

struct Naive<'n>(&'n Tree);

impl Naive<'_> {
    fn files(&self, folder: &str) -> Vec<usize> {
        self.0.iter().filter(|(path, _)| lies_in(path, folder)).map(|(_, &number)| number).collect()
    }

    /// The files of `folder` with a copy in `other` that lies outside all that are `gone`.
    fn found(&self, folder: &str, other: &str, gone: &[&str]) -> Vec<usize> {
        let stays = |path: &str| !gone.iter().any(|gone| lies_in(path, gone));
        let has = |wanted: &usize| {
            self.0.iter().any(|(path, own)| own == wanted && lies_in(path, other) && stays(path))
        };
        self.files(folder).into_iter().filter(has).collect()
    }

    fn most_found(&self, folder: &str, gone: &[&str]) -> usize {
        let others = folders_of(self.0).into_iter();
        let apart = others.filter(|other| !lies_in(other, folder) && !lies_in(folder, other));
        apart.map(|other| self.found(folder, other, gone).len()).max().unwrap_or(0)
    }

    fn can_all_go(&self, gone: &[&str]) -> bool {
        gone.iter().all(|folder| self.most_found(folder, gone) == self.files(folder).len())
    }

    /// Whether each of its files has a copy in a folder that goes, and does not lie in it.
    fn is_original(&self, folder: &str, gone: &[&str]) -> bool {
        let outside = gone.iter().filter(|gone| !lies_in(gone, folder));
        let copies: Vec<usize> = outside.flat_map(|gone| self.files(gone)).collect();
        self.files(folder).iter().all(|file| copies.contains(file))
    }
}

fn bytes(files: &[usize]) -> usize {
    files.iter().map(|&number| content(number).len()).sum()
}

proptest! {
    #![proptest_config(cases(if cfg!(windows) { 6 } else { 150 }))]
    #[test]
    fn rows_are_those_of_a_naive_comparison(tree in trees(), share in 5..=10usize) {
        let naive = Naive(&tree);
        let rows = cells(plant(&tree).rows(&format!("folders t --min-share {}", share as f64 / 10.0)));
        let gone: Vec<&str> = rows.iter().filter(|row| row[2] != "overlaps").map(|row| &*row[0]).collect();
        for row in &rows {
            let (folder, other) = (&row[0], &row[1]);
            let (files, found) = (naive.files(folder), naive.found(folder, other, &[]));
            let figures = [files.len(), bytes(&files), found.len(), bytes(&found)];
            prop_assert_eq!(&row[3..], figures.map(|figure| figure.to_string()));
            prop_assert!(files.len() >= 2 && !lies_in(other, folder) && !lies_in(folder, other));
            prop_assert_eq!(found.len(), naive.most_found(folder, &[]));
            prop_assert!(10 * found.len() >= share * files.len());
            prop_assert!(gone.iter().all(|above| above == folder || !lies_in(folder, above)));
            if row[2] != "overlaps" {
                prop_assert_eq!(naive.found(folder, other, &gone), files);
                let is_mutual = naive.found(other, folder, &[]) == naive.files(other);
                prop_assert_eq!(row[2] == "same", is_mutual);
            }
        }
        prop_assert!(rows.is_sorted_by_key(|row| -row[6].parse::<i64>().unwrap()));
        for folder in folders_of(&tree) {
            let files = naive.files(folder).len();
            if files < 2 || gone.iter().any(|above| lies_in(folder, above)) {
                continue;
            }
            let mut more: Vec<&str> = gone.iter().copied().filter(|one| !lies_in(one, folder)).collect();
            more.push(folder);
            prop_assert!(!naive.can_all_go(&more), "{} could go too", folder);
            let is_due = 10 * naive.most_found(folder, &[]) >= share * files && !naive.is_original(folder, &gone);
            prop_assert_eq!(rows.iter().any(|row| row[0] == folder), is_due, "{}", folder);
        }
    }
}

fn relations(folder: &Folder, flags: &str) -> Vec<String> {
    let rows = cells(folder.run(format!("folders t {flags}").trim()).rows());
    rows.iter().map(|row| format!("{} {} {}", row[0], row[2], row[1])).collect()
}

fn two_folders() -> Folder {
    let folder = Folder::new();
    for name in ["work", "backup"] {
        for number in 1..=5 {
            folder.write(format!("t/{name}/{number}"), content(number));
        }
    }
    folder
}

#[test]
fn every_file_counts_but_litter() {
    let folder = two_folders();
    for litter in [".DS_Store", "Thumbs.db"] {
        folder.write(format!("t/backup/{litter}"), "x");
    }
    folder.write("t/backup/empty", "");
    assert_eq!(relations(&folder, ""), ["t/backup same t/work"]);
    assert_eq!(
        relations(&folder, "--exclude 3"),
        ["t/backup overlaps t/work", "t/work overlaps t/backup"]
    );
    folder.write("t/backup/.secret", "only here");
    assert_eq!(relations(&folder, ""), ["t/backup overlaps t/work", "t/work inside t/backup"]);
}

#[test]
#[cfg(unix)]
fn a_link_is_no_copy_of_its_file() {
    let folder = two_folders();
    std::fs::remove_file(folder.path("t/work/1")).unwrap();
    std::os::unix::fs::symlink("../backup/1", folder.path("t/work/1")).unwrap();
    assert!(relations(&folder, "").iter().all(|row| row.contains("overlaps")));
    std::os::unix::fs::symlink("work", folder.path("t/second door")).unwrap();
    assert!(relations(&folder, "--follow").iter().all(|row| row.contains("overlaps")));
}

#[test]
fn a_deleted_copy_does_not_count() {
    let folder = two_folders();
    std::fs::rename(folder.path("t/work"), folder.path("t/$RECYCLE.BIN")).unwrap();
    assert_eq!(relations(&folder, ""), ["t/$RECYCLE.BIN same t/backup"]);
}

#[test]
fn the_same_text_is_a_copy_and_a_near_one_needs_a_threshold() {
    let folder = two_folders();
    folder.write("t/work/letter", format!("{PROSE}\nand more\n"));
    folder.write("t/backup/letter", format!("{PROSE}  \r\nand more\r\n"));
    assert_eq!(relations(&folder, ""), ["t/backup same t/work"]);
    folder.write("t/backup/letter", format!("{PROSE}\nand less\n"));
    assert_eq!(relations(&folder, "").len(), 2);
    assert_eq!(relations(&folder, "-t 0.8"), ["t/backup same t/work"]);
    folder.write("t/work/a.eml", fixtures::mail(PROSE, &["one"]));
    folder.write("t/backup/a.eml", fixtures::mail(PROSE, &["two"]));
    assert!(relations(&folder, "-t 0.8").iter().all(|row| row.contains("overlaps")));
}

#[test]
fn an_archive_that_is_unpacked_can_go_and_never_its_folder() {
    let files = [("t/backup/a", PROSE), ("t/backup/b", "the second")];
    let folder = Folder::with(&files);
    folder.write("t/a.zip", zip(&[("x/a", PROSE), ("x/b", "the second")]));
    assert_eq!(relations(&folder, ""), ["t/a.zip same t/backup"]);
    let size = folder.path("t/a.zip").metadata().unwrap().len();
    folder.run("folders t").expect(0, &format!("1 can go, which would free {size} B"));
    folder.run("folders t/backup/a").expect(2, "neither a folder nor a zip or tar archive");
}

#[test]
fn a_licence_in_every_folder_hides_no_copy() {
    let folder = Folder::new();
    for number in 0..600 {
        folder.write(format!("t/p{number}/LICENSE"), PROSE);
        folder.write(format!("t/p{number}/own"), format!("package {}", number.min(598)));
    }
    assert_eq!(relations(&folder, ""), ["t/p599 same t/p598"]);
}
