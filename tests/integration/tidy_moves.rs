//! `tidy` acts on any choice of its rows, and `undo` brings all back.

use std::collections::BTreeSet;
use std::fs;

use proptest::prelude::*;

use crate::support::*;
use crate::tidy::plan;
use crate::trees::*;

/// Turns some files into the same text with other line ends, or a similar one, and adds litter.
fn mess_up(folder: &Folder, tree: &Tree, dice: &mut Dice) {
    for (path, &number) in tree {
        let ending: &[u8] = match dice.below(8) {
            0 if number % 2 == 1 => b"\r\n",
            1 if number % 2 == 1 => b"more",
            _ => b"",
        };
        folder.write(path, [&content(number), ending].concat());
    }
    for name in folders_of(tree) {
        match dice.below(8) {
            0 => folder.write(format!("{name}/.DS_Store"), "x"),
            1 => folder.write(format!("{name}/nothing/empty"), ""),
            2 => fs::create_dir(folder.path(format!("{name}/unused"))).unwrap(),
            _ => {}
        }
    }
}

fn is_copy(kind: &str, file: &[u8], keeper: &[u8]) -> bool {
    let set = |bytes: &[u8]| {
        naive_sets(&[String::from_utf8_lossy(bytes).into_owned()], "word:5").remove(0)
    };
    match kind {
        "identical" => file == keeper,
        "same-text" => file.trim_ascii_end() == keeper.trim_ascii_end(),
        _ => {
            5 * set(file).intersection(&set(keeper)).count()
                >= 4 * set(file).union(&set(keeper)).count()
        }
    }
}

proptest! {
    #![proptest_config(cases(if cfg!(windows) { 6 } else { 100 }))]
    #[test]
    fn after_any_ticks_each_moved_file_has_its_copy_and_undo_restores_all(tree in trees(), seed: u32, with_paths: bool) {
        let mut dice = Dice(u64::from(seed) << 20);
        let folder = plant(&tree);
        mess_up(&folder, &tree, &mut dice);
        let before = state_of(&folder.path("t"));
        let all = folder.run(["tidy t", "tidy t --take similar"][dice.below(2)]).expect(0, "");
        prop_assert!(state_of(&folder.path("t")) == before);
        let spared = dice.below(3);
        let ticked: Vec<String> = all.rows().into_iter().filter(|_| dice.below(6) >= spared).collect();
        folder.write("plan.csv", format!("{}\n{}", all.out.lines().next().unwrap(), ticked.join("\n")));
        let outcome = folder.run(&format!("tidy{} --plan plan.csv --move-to spare", if with_paths { " t" } else { "" }));
        let after = state_of(&folder.path("t"));

        let mut moved = BTreeSet::new();
        for row in cells(ticked) {
            let (file, keeper) = (&row[0], &row[1]);
            if after.contains_key(file) {
                prop_assert!(spared > 0 && file.ends_with(".hidden") && outcome.code == 3, "{:?}", outcome);
                continue;
            }
            prop_assert!(is_copy(&row[3], &before[file].0, &after[keeper].0), "{:?}", row);
            prop_assert!(!keeper.ends_with(".hidden") || file.ends_with(".hidden"));
            if let Some(parent) = file.strip_suffix("/.hidden") {
                prop_assert!(!after.contains_key(parent), "{} went singly", file);
            }
            moved.insert(file.clone());
        }
        for path in tree.keys() {
            prop_assert_eq!(after.contains_key(path), !moved.contains(path));
        }
        for name in folders_of(&tree) {
            let is_emptied = tree.keys().all(|path| !lies_in(path, name) || moved.contains(path));
            prop_assert_eq!(after.contains_key(name), !is_emptied, "{}", name);
        }
        folder.run("undo spare").expect(0, "");
        prop_assert!(state_of(&folder.path("t")) == before);
        prop_assert_eq!(fs::read_dir(folder.path("spare")).unwrap().count(), 0);
    }
}

#[test]
fn a_saved_plan_needs_no_flags_and_each_row_must_still_be_what_it_says() {
    let folder = Folder::with(&[
        ("t/a", &words(1, 60)),
        ("t/b", &words(1, 60)),
        ("t/x", &words(101, 160)),
        ("t/x old", &words(101, 140)),
    ]);
    folder.run("tidy t -t 0.6 --take similar -o plan.jsonl").expect(0, "");
    folder.run("tidy t -t 0.6 --take similar -o plan.csv").expect(0, "");
    for saved in ["plan.csv", "plan.jsonl"] {
        assert_eq!(folder.rows(&format!("tidy --plan {saved}")).len(), 2);
    }
    folder.write("t/b", words(1, 61));
    folder.write("t/x old", words(101, 139));
    let outcome = folder
        .run("tidy --plan plan.csv --move-to spare")
        .expect(3, "t/b stays: its bytes are not");
    outcome.expect(3, "t/x old stays: it scores 0.625000").expect(3, "Moved 0 files");
    for keeper in ["t/b", "t/../t/a"] {
        folder.write("plan.csv", format!("document,kept\nt/a,{keeper}\nt/b,t/a\n"));
        folder.run("tidy --plan plan.csv --move-to spare").expect(2, "which this row keeps");
    }
}

#[test]
fn what_was_moved_away_is_no_keeper() {
    let folder = Folder::with(&[("t/some/deep/folder/a", PROSE), ("t/copy", PROSE)]);
    folder.run("tidy t --move-to t/s").expect(0, "Moved 1 file");
    fs::rename(folder.path("t/s/copy"), folder.path("t/s/a")).unwrap();
    assert!(plan(&folder, "").is_empty());
}

#[test]
fn a_journal_of_dedup_takes_the_folders_of_tidy() {
    let folder = Folder::with(&[("t/a", PROSE), ("t/b", PROSE), ("u/a", PROSE), ("u/x/b", PROSE)]);
    let before = state_of(&folder.path("u"));
    folder.run("dedup t --move-to spare").expect(0, "");
    assert!(folder.read("spare/.nearcopy-journal").starts_with("{\"nearcopy_journal\":1}\n"));
    folder.run("tidy u --move-to spare").expect(0, "removed 1 emptied folder");
    assert!(folder.read("spare/.nearcopy-journal").starts_with("{\"nearcopy_journal\":2}\n"));
    folder.run("undo spare").expect(0, "Restored 2 files");
    assert!(state_of(&folder.path("u")) == before && folder.path("t/b").exists());
}

#[test]
#[cfg(unix)]
fn a_folder_comes_back_from_another_disk_with_its_links_rights_and_time() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    for name in ["work", "backup"] {
        folder.write(format!("t/{name}/a"), PROSE);
        fs::hard_link(folder.path(format!("t/{name}/a")), folder.path(format!("t/{name}/b")))
            .unwrap();
        symlink("a", folder.path(format!("t/{name}/link"))).unwrap();
    }
    let backup = folder.path("t/backup");
    fs::set_permissions(&backup, fs::Permissions::from_mode(0o710)).unwrap();
    let state = || {
        backup
            .metadata()
            .map(|own| (own.permissions(), own.modified().unwrap(), state_of(&backup)))
            .ok()
    };
    let before = state();
    let other = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    for spare in [folder.path("spare"), other.path().to_owned()] {
        folder.run(&format!("tidy t --move-to {}", spare.display())).expect(0, "Moved 3 files");
        assert!(state().is_none());
        folder.run(&format!("undo {}", spare.display())).expect(0, "");
        assert!(state() == before);
    }
}

#[test]
fn a_kill_among_the_moves_and_removals_loses_nothing() {
    let folder = Folder::new();
    for number in 0..60 {
        for name in ["work", "backup"] {
            folder.write(format!("t/{name}/{number}/a"), content(number));
            folder.write(format!("t/{name}/{number}/Thumbs.db"), "x");
        }
    }
    let before = state_of(&folder.path("t"));
    let mut dice = Dice(3);
    for round in 0..if cfg!(windows) { 3 } else { 30 } {
        let watched = folder.path(format!("t/backup/{}", dice.below(60)));
        let watched = [watched.join("a"), watched.join("Thumbs.db"), watched][round % 3].clone();
        for arguments in ["tidy t -q -o plan.csv --move-to spare", "undo -q spare"] {
            let was_there = watched.exists();
            let mut child = folder.command(arguments).spawn().unwrap();
            while watched.exists() == was_there && child.try_wait().unwrap().is_none() {
                std::thread::yield_now();
            }
            child.kill().unwrap();
            child.wait().unwrap();
        }
        folder.run("undo spare").expect(0, "");
        assert!(state_of(&folder.path("t")) == before, "round {round}");
    }
}
