//! Moves and writers on disks that lack a feature, and on folders that are reached in two ways.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, symlink};

use crate::support::*;

/// Runs the command with these system calls failing, as `call:error=NAME`.
fn run_failing(folder: &Folder, faults: &[&str], arguments: &str) -> Outcome {
    let command = folder.wrapped("strace", arguments, |strace| {
        strace
            .args(["-f", "-qq", "-o", "/dev/null"])
            .args(faults.iter().map(|fault| format!("--inject={fault}")));
    });
    finish(command, b"")
}

/// Runs the command with `source` also mounted at `target`. `None` where the system allows no
/// mounts.
fn run_mounted(folder: &Folder, source: &str, target: &str, arguments: &str) -> Option<Outcome> {
    let script = format!("mount --bind {source} {target} || exit 77; exec \"$@\"");
    let command = folder.wrapped("unshare", arguments, |unshare| {
        unshare.args(["-rm", "sh", "-c", &script, "sh"]);
    });
    let outcome = finish(command, b"");
    if outcome.code == 77 || outcome.err.starts_with("unshare:") {
        // The test runner hides what `eprintln!` writes in a test that passes.
        let test = std::thread::current().name().unwrap_or_default().to_owned();
        let notice = format!("SKIPPED {test}: this system allows no mounts\n");
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        return None;
    }
    Some(outcome)
}

#[test]
fn every_writer_works_without_links_or_permissions() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("old.csv", "old")]);
    let faults = ["linkat:error=EPERM", "renameat2:error=EINVAL", "fchmod,fchown:error=EPERM"];
    for arguments in
        ["dedup d --out o", "pairs d -o old.csv", "index add i d", "dedup d --move-to s", "undo s"]
    {
        run_failing(&folder, &faults, arguments).expect(0, "");
    }
    assert!(
        folder.read("o/a") == PROSE
            && folder.read("d/b") == PROSE
            && folder.read("old.csv").contains("jaccard")
    );
}

#[test]
fn a_move_keeps_the_owner_and_attributes() {
    for faults in
        [&["renameat2:error=EINVAL"][..], &["renameat2:error=EXDEV:when=1", "linkat:error=ENOENT"]]
    {
        let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE)]);
        // Each of these fails on some disks or for some users, and then there is nothing to keep.
        let _ = xattr::set(folder.path("d/b"), "user.tag", b"red");
        let _ = std::os::unix::fs::chown(folder.path("d/b"), Some(1001), Some(1001));
        let state = |name| {
            let metadata = fs::metadata(folder.path(name)).unwrap();
            (
                xattr::get(folder.path(name), "user.tag").ok(),
                metadata.uid(),
                metadata.mode(),
                metadata.modified().unwrap(),
            )
        };
        let before = state("d/b");
        run_failing(&folder, faults, "dedup d --move-to s").expect(0, "Moved 1 file");
        assert_eq!(state("s/b"), before);
    }
}

#[test]
fn a_mounted_output_is_overwritten() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("host.csv", ""), ("out.csv", "")]);
    let Some(outcome) = run_mounted(&folder, "host.csv", "out.csv", "pairs d -o out.csv") else {
        return;
    };
    outcome.expect(0, "");
    assert!(folder.read("host.csv").contains("d/a,d/b"));
}

#[test]
fn undo_never_deletes_a_file_that_it_reaches_twice() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("alias/x", "")]);
    folder.run("dedup d --move-to s").expect(0, "");
    for name in ["b", ".nearcopy-journal"] {
        fs::rename(folder.path("s").join(name), folder.path("d").join(name)).unwrap();
    }
    fs::hard_link(folder.path("d/b"), folder.path("elsewhere")).unwrap();
    let Some(outcome) = run_mounted(&folder, "d", "alias", "undo alias") else { return };
    outcome.expect(0, "");
    assert_eq!(folder.read("d/b"), PROSE);
}

#[test]
fn undo_is_not_stuck_on_a_move_that_never_happened() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("d/c", PROSE)]);
    run_failing(&folder, &["renameat2:error=EACCES:when=1"], "dedup d --move-to s")
        .expect(3, "d/b: not moved");
    fs::remove_file(folder.path("d/b")).unwrap();
    folder.run("undo s").expect(0, "Restored 1 file");

    folder.run("dedup d --move-to s").expect(0, "");
    fs::remove_file(folder.path("s/c")).unwrap();
    folder.run("undo s").expect(3, "neither there nor in s");
    folder.run("undo s").expect(0, "Restored 0 files");
}

#[test]
fn a_link_that_a_move_leaves_dangling_is_named() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE)]);
    symlink("b", folder.path("d/current")).unwrap();
    folder.run("dedup d --move-to s").expect(0, "d/current: this link now leads nowhere");
}

#[test]
fn inputs_inside_the_reference_are_dropped_only_when_asked() {
    let folder = Folder::with(&[("home/z", PROSE), ("home/backup/a", PROSE)]);
    let outcome = folder.run("dedup home/backup --against home").expect(0, "add --drop-inside-ref");
    assert!(outcome.rows().is_empty() && !outcome.err.contains("lower threshold"));
    assert_eq!(
        folder.rows("dedup home/backup --against home --drop-inside-ref"),
        ["home/backup/a,home/z,1.000000"]
    );
}

#[test]
fn a_share_that_refuses_the_full_sync_gets_the_plain_one() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE)]);
    run_failing(&folder, &["fdatasync:error=EOPNOTSUPP"], "dedup d --move-to s")
        .expect(0, "Moved 1 file");
    assert_eq!(folder.read("s/b"), PROSE);
}

#[test]
fn an_output_has_the_usual_permissions_where_its_draft_needs_a_name() {
    let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE), ("o/usual", "")]);
    // Only the draft is opened by the folder's own name.
    let command = folder.wrapped("strace", "pairs d -o o/pairs.csv", |strace| {
        strace.args([
            "-f",
            "-qq",
            "-o",
            "/dev/null",
            "-P",
            "o",
            "--inject=openat:error=EOPNOTSUPP:when=1",
        ]);
    });
    finish(command, b"").expect(0, "");
    let mode = |name| folder.path(name).metadata().unwrap().mode();
    assert_eq!(mode("o/pairs.csv"), mode("o/usual"));
}

#[test]
fn a_name_of_the_greatest_length_is_moved_and_comes_back() {
    let name = "n".repeat(251) + ".txt";
    let folder = Folder::with(&[
        ("d/a.txt", PROSE),
        (&format!("d/{name}"), PROSE),
        (&format!("s/{name}"), "taken"),
    ]);
    folder.run("dedup d --move-to s").expect(0, "Moved 1 file");
    folder.run("undo s").expect(0, "Restored 1 file");
    assert_eq!(folder.read(&format!("d/{name}")), PROSE);

    // A disk with shorter names refuses the move.
    let too_long = ["renameat2,statx:error=ENAMETOOLONG"];
    let command = folder.wrapped("strace", "dedup d --move-to t", |strace| {
        strace.args(["-f", "-qq", "-o", "/dev/null", "-P", &format!("t/{name}")]);
        strace.args(too_long.map(|fault| format!("--inject={fault}")));
    });
    finish(command, b"").expect(3, "not moved");
    folder.run("undo t").expect(0, "");
    assert!(!folder.path("t/.nearcopy-journal").exists());
}
