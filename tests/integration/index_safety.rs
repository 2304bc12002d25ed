//! An index stays sound beside stale logs, readers and other handles, and forgets what is removed.

use std::fs;
use std::io::Read;

use nearcopy::index::{AddOptions, Index};
use nearcopy::{Collection, Context, Corpus};

use crate::fixtures::mail;
use crate::support::*;

fn read(texts: &dyn nearcopy::Texts) -> Collection<'_> {
    Collection::read(&Corpus::texts(texts), None, &Default::default(), &Context::default()).unwrap()
}

fn unpacked(fixture: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(fixture).read_to_end(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_stale_log_is_not_replayed_into_a_new_index() {
    let folder =
        Folder::with(&[("old.jsonl", &jsonl((0..50).map(|n| words(n, n)))), ("new", PROSE)]);
    folder.run("index add i old.jsonl").expect(0, "");
    let writer = rusqlite::Connection::open(folder.path("i")).unwrap();
    writer.execute_batch("UPDATE documents SET name = 'stale'").unwrap();
    let log = fs::read(folder.path("i-wal")).unwrap();
    drop(writer);
    fs::remove_file(folder.path("i")).unwrap();
    folder.write("i-wal", log);
    folder.run("index add i new").expect(0, "Added 1");
    folder.run("index check i").expect(0, "holds 1 document.");
}

#[test]
fn closing_the_file_elsewhere_loses_no_add() {
    let folder = Folder::with(&[("a", PROSE)]);
    let index = Index::open_or_create(folder.path("i"), &Default::default()).unwrap();
    index.add(&read(&vec!["one"]), &AddOptions::default()).unwrap();
    // In the middle of a call, the whole folder is read and another process comes and goes.
    let meddle = |_| {
        Corpus::paths([folder.path("")]).for_each(&Context::default(), |_| Ok(()))?;
        folder.run("index add i a").expect(0, "");
        assert!(folder.path("i-wal").exists());
        Ok(())
    };
    index.query(&read(&vec!["one"]), meddle).unwrap();
    index.add(&read(&vec!["two"]), &AddOptions::default()).unwrap();
    folder.run("index check i").expect(0, "3 documents");
}

// It changes to another user, by Unix permissions.
#[cfg(unix)]
#[test]
fn a_reader_leaves_nothing_that_stops_the_owner() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt};
    use std::os::unix::process::CommandExt;

    let folder = Folder::with(&[("a", PROSE), ("b", "other")]);
    let set_mode = |name: &str, mode| {
        fs::set_permissions(folder.path(name), fs::Permissions::from_mode(mode)).unwrap()
    };
    set_mode("", 0o777);
    fs::hard_link(NEARCOPY, folder.path("nearcopy"))
        .or_else(|_| fs::copy(NEARCOPY, folder.path("nearcopy")).map(drop))
        .unwrap();
    // Permissions mean nothing to root.
    let is_root = fs::metadata(folder.path("a")).unwrap().uid() == 0;
    let run = |arguments: &str| {
        let mut command = std::process::Command::new(folder.path("nearcopy"));
        if is_root {
            command.uid(1001).gid(1001);
        }
        let output =
            command.args(arguments.split(' ')).current_dir(folder.path("")).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8(output.stderr).unwrap())
    };
    assert_eq!(run("index add i a").0, 0);
    set_mode("i", 0o444);
    assert!(run("index query i a").1.contains("Found 1 pair"));
    assert!(run("index add i b").1.contains("cannot be written"));
    assert!(!folder.path("i-wal").exists() && !folder.path("i-shm").exists());
    set_mode("i", 0o644);
    // The first release left such files.
    for name in ["i-wal", "i-shm"] {
        folder.write(name, "");
        set_mode(name, 0o444);
    }
    assert_eq!(run("index add i b").0, 0);
}

#[test]
fn no_version_of_a_removed_text_stays_in_the_file() {
    let version =
        |tag: &str| {
            jsonl((0..1500).map(|n| {
                format!("{tag}{}secret{n}{}", n % 2, " pad".repeat(n % 3 * tag.len() % 2))
            }))
        };
    let folder = Folder::with(&[("1.jsonl", &version("old")), ("2.jsonl", &version("next"))]);
    folder.run("index add i 1.jsonl").expect(0, "");
    folder.run("index add i 2.jsonl").expect(0, "replaced 1,500");
    let even: Vec<String> = (0..1500).step_by(2).map(|n| n.to_string()).collect();
    folder.run(&format!("index remove i {}", even.join(" "))).expect(0, "Removed 750");
    let bytes = String::from_utf8_lossy(&fs::read(folder.path("i")).unwrap()).into_owned();
    assert!(bytes.contains("1secret") && !bytes.contains("0secret"));
}

#[test]
fn version_1_gains_parts_as_its_documents_are_met_again() {
    let folder = Folder::with(&[("copy.eml", &mail(&words(1, 100), &["scan"]))]);
    folder.write("i", unpacked(include_bytes!("../fixtures/version-1.index.gz")));
    folder.run("dedup copy.eml --against i").expect(0, "Held back 1");
    assert!(folder.run("index info i").out.contains("format_version: 1"));
    folder.run("index add i copy.eml --only-new").expect(0, "Added 1");
    assert!(folder.run("index info i").out.contains("format_version: 3"));
    folder.run("index check i").expect(0, "4 documents");
    folder.run("index add i copy.eml").expect(0, "unchanged 1");
    folder.write("copy.eml", mail(&words(1, 100), &["another scan"]));
    folder.run("index add i copy.eml").expect(0, "replaced 1");
}

#[test]
fn an_index_of_version_2_opens_whole() {
    let folder = Folder::with(&[
        ("same.eml", &mail(&words(1, 50), &["scan"])),
        ("other.eml", &mail(&words(1, 50), &["map"])),
    ]);
    folder.write("photo.png", b"\x89PNG\0\0\0");
    folder.write("i", unpacked(include_bytes!("../fixtures/version-2.index.gz")));
    folder.run("index check i").expect(0, "2 documents");
    let plan = folder.rows("dedup same.eml other.eml photo.png --identical --against i");
    assert_eq!(plan, ["same.eml,letter.eml,1.000000", "photo.png,picture.png,1.000000"]);
}

fn commented(comment: &str) -> Vec<u8> {
    format!(r"{{\rtf1 {}{{\*\annotation {comment}}}}}", words(1, 50)).into_bytes()
}

#[test]
fn an_older_document_is_judged_as_it_was_until_it_is_added_again() {
    for fixture in [
        &include_bytes!("../fixtures/version-1.index.gz")[..],
        include_bytes!("../fixtures/version-2.index.gz"),
    ] {
        let folder = Folder::with(&[("a.txt", &words(1, 50))]);
        folder.write("b.rtf", commented("stop"));
        // The fixture's documents have lost their files, so one is put in as an older release would.
        folder.write("i", unpacked(fixture));
        folder.rows("index add new.index a.txt");
        let connection = rusqlite::Connection::open(folder.path("i")).unwrap();
        connection.execute("ATTACH ? AS new", [folder.path("new.index").to_str()]).unwrap();
        connection
            .execute_batch(
                "PRAGMA foreign_keys = ON; DELETE FROM documents; DELETE FROM segments; DELETE FROM postings;
                 DELETE FROM settings WHERE name != 'scrubbed';
                 INSERT INTO settings SELECT * FROM new.settings WHERE name NOT IN ('scrubbed', 'rule');
                 INSERT INTO documents SELECT * FROM new.documents; INSERT INTO texts SELECT * FROM new.texts;
                 INSERT INTO segments SELECT * FROM new.segments; INSERT INTO postings SELECT * FROM new.postings",
            )
            .unwrap();
        drop(connection);

        let before =
            folder.run("dedup b.rtf --against i").expect(0, "1 document from an older release");
        assert_eq!(before.rows(), ["b.rtf,a.txt,1.000000"]);
        folder.run("index add i a.txt").expect(0, "unchanged 1").expect(0, "Brought 1 document");
        assert!(folder.run("index info i").out.contains("format_version: 3"));
        for index in ["i", "new.index"] {
            let after =
                folder.run(&format!("dedup b.rtf --against {index}")).expect(0, "1 has comments");
            assert!(after.rows().is_empty() && !after.err.contains("older"));
        }
    }
}

#[test]
fn an_index_of_version_3_opens_whole() {
    let table = |marks: [&str; 2]| {
        (0..9).map(|n| format!("point {n},{},{}\n", marks[0], marks[1])).collect::<String>()
    };
    let folder = Folder::with(&[
        ("d/same.csv", &table(["X", ""])),
        ("d/other.csv", &table(["", "X"])),
        ("d/same.eml", &mail(&words(101, 150), &["scan"])),
        ("d/other.eml", &mail(&words(101, 150), &["scan"]).replace("office@", "board@")),
        ("d/live.txt", &words(201, 250)),
    ]);
    folder.write("d/same.rtf", commented("Stop!"));
    folder.write("d/other.rtf", commented("go on"));
    folder.write("i", unpacked(include_bytes!("../fixtures/version-3.index.gz")));
    folder.run("index check i").expect(0, "4 documents");
    assert_eq!(
        folder.run("dedup d --against i").expect(0, "Held back 3").rows(),
        [
            "d/same.csv,s/list.csv,1.000000",
            "d/same.eml,s/letter.eml,1.000000",
            "d/same.rtf,s/draft.rtf,1.000000"
        ]
    );
}
