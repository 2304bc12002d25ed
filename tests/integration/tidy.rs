//! What `tidy` takes, and what it keeps.

use std::fs;
use std::time::{Duration, SystemTime};

use crate::fixtures::{self, docx, line, paragraph, pdf, pdf_with_picture, zip};
use crate::support::*;
use crate::trees::cells;

/// Each row as `document match kept`, below `t`.
pub fn plan(folder: &Folder, flags: &str) -> Vec<String> {
    let rows = cells(folder.rows(format!("tidy t {flags}").trim()));
    let mut rows: Vec<String> =
        rows.iter().map(|row| format!("{} {} {}", &row[0][2..], row[3], &row[1][2..])).collect();
    rows.sort();
    rows
}

fn copies(names: &[&str]) -> Folder {
    let folder = Folder::new();
    names.iter().for_each(|name| folder.write(format!("t/{name}"), PROSE));
    folder
}

fn set_day(folder: &Folder, name: &str, day: u64) {
    let file = fs::File::options().write(true).open(folder.path(name)).unwrap();
    file.set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(86_400 * day)).unwrap();
}

#[test]
fn each_kind_of_match_is_named_and_only_the_exact_ones_are_taken() {
    let text = words(1, 60);
    let folder = Folder::with(&[("t/a.txt", &format!("{text}\n")), ("t/older.txt", &words(1, 59))]);
    folder.write("t/unix/a.txt", format!("{text}\n"));
    folder.write("t/wide.txt", utf16(&format!("\u{FEFF}{text}  \r\n"), u16::to_le_bytes));
    folder.write("t/a.pdf", pdf(&line(&text)));
    folder.write("t/x.bin", b"\0\x01\x02");
    folder.write("t/y.bin", b"\0\x01\x02");
    folder.write("t/empty one", "");
    folder.write("t/empty two", "");
    set_day(&folder, "t/older.txt", 1);
    let exact = ["unix/a.txt identical a.txt", "wide.txt same-text a.txt", "y.bin identical x.bin"];
    assert_eq!(plan(&folder, ""), exact);
    assert_eq!(plan(&folder, "--take other-format")[0], "a.pdf other-format a.txt");
    assert_eq!(plan(&folder, "--take similar")[0], "older.txt similar a.txt");
    assert_eq!(plan(&folder, "--take similar -t 1"), exact);
    let outcome = folder.run("tidy t --take similar").expect(0, "only with --take other-format");
    assert!(outcome.out.starts_with("document,kept,jaccard,match,bytes,modified,kept_modified\n"));
    assert!(outcome.out.contains(",0.982143,similar,227,1970-01-02T00:00:00Z,"), "{outcome:?}");
    assert!(outcome.err.contains("nearcopy tidy t --take similar --move-to "), "{outcome:?}");
}

#[test]
fn other_pictures_markup_or_punctuation_are_not_the_same_text() {
    let long = words(1, 400);
    let pairs = [
        ("pdf", pdf_with_picture(&long, 10, "abc"), pdf_with_picture(&long, 10, "xyz")),
        ("html", format!("<p>{PROSE}").into(), format!("<p><b>{PROSE}").into()),
        ("txt", format!("{PROSE} -5").into(), format!("{PROSE} 5").into()),
        ("csv", format!("{PROSE},,x").into(), format!("{PROSE},x,").into()),
    ];
    for (ending, first, second) in pairs {
        let folder = Folder::new();
        folder.write(format!("t/a.{ending}"), first);
        folder.write(format!("t/b.{ending}"), second);
        assert!(plan(&folder, "").is_empty(), "{ending}");
    }
}

#[test]
fn what_dedup_holds_back_stays() {
    let folder = Folder::with(&[
        ("t/a.eml", &fixtures::mail(PROSE, &["one"])),
        ("t/b.eml", &fixtures::mail(PROSE, &["two"])),
    ]);
    let outcome =
        folder.run("tidy t --take similar").expect(0, "1 has an attachment that the keeper lacks");
    assert!(outcome.rows().is_empty());
    let envelope = "From office@example.org Mon Jan  5 09:00:00 2015\n";
    let message =
        |body: &str| format!("{envelope}{}\n\n", fixtures::message("hello", &format!("\n{body}")));
    let folder = Folder::new();
    folder.write("t/a.mbox", message(&words(1, 900)) + &message("yes"));
    folder.write("t/b.mbox", message(&words(1, 900)) + &message("no"));
    folder.write("t/c.mbox", message(&words(1, 900)) + &message("no"));
    assert_eq!(plan(&folder, "--take similar"), ["c.mbox identical b.mbox"]);
}

#[test]
fn the_keeper_is_the_original_for_dedup_too() {
    for copy in [
        "Copy of a",
        "a - Copy",
        "a (2).txt",
        "backup/a",
        "old/a",
        "a.bak",
        "a - Kopie",
        "Trash/a",
        "nearcopy-spare/a",
    ] {
        let folder = copies(&[copy, "x/y/the original"]);
        assert_eq!(plan(&folder, ""), [format!("{copy} identical x/y/the original")]);
        assert_eq!(cells(folder.rows("dedup t --keep original"))[0][1], "t/x/y/the original");
    }
    let folder = copies(&["backup/backup/a", "backup/x/y/a"]);
    assert_eq!(plan(&folder, ""), ["backup/backup/a identical backup/x/y/a"]);
}

#[test]
fn the_newest_version_stays_and_copies_name_it() {
    let folder = Folder::new();
    for (name, last, day) in [("1.1", 59, 10), ("x/1.1", 59, 90), ("z/1.2", 60, 20)] {
        folder.write(
            format!("t/{name}.docx"),
            docx(&paragraph(&words(1, last)), ("docProps/app.xml", "<a/>")),
        );
        set_day(&folder, &format!("t/{name}.docx"), day);
    }
    folder.write("t/1.pdf", pdf(&line(&words(1, 60))));
    assert_eq!(plan(&folder, ""), ["x/1.1.docx identical 1.1.docx"]);
    let all = [
        "1.1.docx similar z/1.2.docx",
        "1.pdf other-format z/1.2.docx",
        "x/1.1.docx similar z/1.2.docx",
    ];
    assert_eq!(plan(&folder, "--take similar,other-format"), all);
    assert!(
        cells(folder.rows("groups t --keep original")).iter().all(|row| row[1] == "t/z/1.2.docx")
    );
}

#[test]
fn nothing_is_taken_singly_out_of_a_whole() {
    let wholes = [
        ("w/.git/HEAD", "w/src/a", "w/b"),
        ("w/package.json", "w/src/a", "w/b"),
        ("w.app/x", "w.app/Contents/a", "w.app/b"),
        ("node_modules/x", "node_modules/p/a", "node_modules/q/a"),
        ("page.html", "page_files/a", "page_files/b"),
        ("x", ".a", "sub/.config/a"),
    ];
    for (sign, first, second) in wholes {
        let folder = copies(&[first, second, "a"]);
        folder.write(format!("t/{sign}"), "something else");
        assert!(
            folder.run("tidy t").expect(0, "Left in place: 2 files").rows().is_empty(),
            "{sign}"
        );
        folder.write("plan.csv", format!("document,kept\nt/{first},t/a\n"));
        folder.run("tidy --plan plan.csv --move-to m").expect(3, "goes only with all of");
        assert!(folder.path(format!("t/{first}")).exists());
    }
    let folder = copies(&["w/src/a", "w/src/b", "w/.git/HEAD"]);
    assert!(
        folder.run("tidy t/w/src").expect(0, "a version-control working tree").rows().is_empty()
    );
    assert!(plan(&copies(&["long name", ".cache/a"]), "").is_empty());
}

fn projects(names: [&str; 2]) -> Folder {
    let folder = Folder::new();
    for name in names {
        for (at, file) in [".git/HEAD", ".env", "a", "src/b"].iter().enumerate() {
            folder.write(format!("t/{name}/{file}"), words(100 * at, 100 * at + 9));
        }
    }
    folder
}

#[test]
fn a_whole_goes_with_its_folder_and_all_keepers_lie_in_one() {
    let folder = projects(["b", "a"]);
    let rows =
        [".env", ".git/HEAD", "a", "src/b"].map(|file| format!("b/{file} identical a/{file}"));
    assert_eq!(plan(&folder, ""), rows);
    folder.run("tidy t").expect(0, "t/b: the same as t/a");
    folder.write("t/b/.git/index", "its own");
    folder.write("t/a/.git/index", "and its own");
    assert!(plan(&folder, "").is_empty());
}

#[test]
fn an_original_never_goes_for_an_installed_copy_a_fuller_backup_or_a_hidden_one() {
    let folder = copies(&["own/a", "own/b", "app/node_modules/own/a", "app/node_modules/own/b"]);
    folder.write("t/app/node_modules/more", "of its own");
    assert_eq!(plan(&folder, ""), ["own/b identical own/a"]);
    for other in ["backup", ".snapshot"] {
        let folder = Folder::new();
        for (at, file) in ["a", "b", "c"].iter().enumerate() {
            folder.write(format!("t/{other}/{file}"), words(100 * at, 100 * at + 9));
            folder.write(
                format!("t/work/{file}"),
                if at < 2 { words(100 * at, 100 * at + 9) } else { String::new() },
            );
        }
        let rows = ["backup/a identical work/a", "backup/b identical work/b"];
        assert_eq!(plan(&folder, ""), if other == "backup" { &rows[..] } else { &[] });
    }
}

#[test]
fn archives_are_named_and_bad_files_go_by_their_bytes() {
    let folder = Folder::with(&[
        ("t/d/a", PROSE),
        ("t/d/b", "the second"),
        ("t/x.pdf", "%PDF-1.4 cut"),
        ("t/y.pdf", "%PDF-1.4 cut"),
    ]);
    folder.write("t/d.zip", zip(&[("a", PROSE), ("b", "the second")]));
    let outcome = folder
        .run("tidy t")
        .expect(0, "t/d.zip: the same as t/d")
        .expect(0, "compared by its bytes alone");
    assert_eq!(outcome.rows().len(), 1);
    folder.run("tidy absent").expect(2, "absent");
    assert_eq!(folder.rows("tidy t/x.pdf t/y.pdf t/x.pdf").len(), 1);
}

#[test]
#[cfg(unix)]
fn links_keep_their_files() {
    use std::os::unix::fs::symlink;
    let folder = copies(&["a", "x/linked"]);
    symlink("x/linked", folder.path("t/link")).unwrap();
    fs::hard_link(folder.path("t/a"), folder.path("t/second name")).unwrap();
    assert!(plan(&folder, "").is_empty());

    let folder = copies(&["a", "x/y/a"]);
    symlink("x/y", folder.path("t/door")).unwrap();
    folder.run("tidy t --move-to spare").expect(0, "Moved 1 file");
    assert!(folder.path("t/door").is_dir());

    let folder = projects(["a", "b"]);
    for name in ["a", "b"] {
        symlink("src/b", folder.path(format!("t/{name}/link"))).unwrap();
    }
    assert!(plan(&folder, "").contains(&"b/link identical a/link".to_owned()));
    symlink("b/src", folder.path("t/door")).unwrap();
    assert!(plan(&folder, "").is_empty());
}
