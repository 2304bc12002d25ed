//! `--out`, `--move-to` and `undo` lose nothing, whatever happens to them.

use std::collections::BTreeMap;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use nearcopy::{Collection, Context, Corpus};
use parquet::basic::Compression;
use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::support::*;

fn snapshot(root: &Path) -> BTreeMap<PathBuf, (Vec<u8>, SystemTime)> {
    let files = walkdir::WalkDir::new(root)
        .into_iter()
        .flatten()
        .filter(|entry| entry.file_type().is_file());
    let state =
        |path: &Path| (fs::read(path).unwrap(), fs::metadata(path).unwrap().modified().unwrap());
    files
        .map(|file| (file.path().strip_prefix(root).unwrap().to_owned(), state(file.path())))
        .collect()
}

#[test]
fn out_copies_what_is_kept_and_never_overwrites() {
    let folder = Folder::with(&[
        ("d/a", PROSE),
        ("d/sub/b", PROSE),
        ("d/sub/c", "other"),
        ("d/empty", ""),
        ("d/image", "\0\x01\x02"),
    ]);
    let mut expected = snapshot(&folder.path("d"));
    expected.remove(Path::new("sub/b"));
    folder.run("dedup d --out d/clean").expect(0, "Wrote 4 files");
    assert_eq!(snapshot(&folder.path("d/clean")), expected);
    fs::remove_file(folder.path("d/clean/a")).unwrap();
    folder.run("dedup d --out d/clean").expect(2, "never overwrites");
    assert!(!folder.path("d/clean/a").exists());
}

#[test]
fn out_keeps_records_byte_for_byte_in_their_own_format() {
    let lines = [
        "{\"text\":  \"a b\", \"n\": 1.0}\r\n\n",
        "{\"text\": \"A B\"}\r\n",
        "broken\n{\"text\": \"c\"}",
    ];
    let table = ["\u{FEFF}Title\r\nn;text\r\n1;a b\r\n", "2;\"a\nb\"\r\n", "3;\u{A0A}\r\n"];
    let array = ["[\n{\"text\": \"a b\"}", ",\n{\"text\": \"a b\"}", ",\n{\"text\":\n\"c\"}\n]\n"];
    type Codec = (fn(&str) -> Vec<u8>, fn(&[u8]) -> Vec<u8>);
    let plain: Codec = (|text| text.into(), <[u8]>::to_vec);
    let wide: Codec = (|text| utf16(text, u16::to_le_bytes), <[u8]>::to_vec);
    let zstd: Codec = (
        |text| zstd::encode_all(text.as_bytes(), 1).unwrap(),
        |bytes| zstd::decode_all(bytes).unwrap(),
    );
    let gunzip = |bytes: &[u8]| {
        let mut text = Vec::new();
        flate2::read::GzDecoder::new(bytes).read_to_end(&mut text).unwrap();
        text
    };
    let gz: Codec = (|text| gzip(text), gunzip);
    for (name, parts, (encode, decode)) in [
        ("t.jsonl", lines, plain),
        ("t.jsonl.gz", lines, gz),
        ("t.jsonl.zst", lines, zstd),
        ("t.csv", table, plain),
        ("t.csv", table, wide),
        ("t.json", array, plain),
    ] {
        let folder = Folder::new();
        folder.write(name, encode(&parts.concat()));
        assert_eq!(folder.run(&format!("dedup {name} --out clean")).rows().len(), 1, "{name}");
        assert_eq!(
            decode(&fs::read(folder.path("clean").join(name)).unwrap()),
            decode(&encode(&[parts[0], parts[2]].concat())),
            "{name}"
        );
    }
    let folder = Folder::new();
    folder.pipe("dedup - --out clean", jsonl(["a", "a"]).as_bytes()).expect(0, "");
    assert_eq!(folder.read("clean/stdin.jsonl"), jsonl(["a"]));
}

#[test]
fn out_keeps_every_parquet_column() {
    let folder = Folder::new();
    folder.write(
        "t.parquet",
        crate::records::parquet(
            &[Some("a"), Some("a"), Some("a"), Some("a"), None, Some("b")],
            Compression::SNAPPY,
        ),
    );
    folder.run("dedup t.parquet --out clean").expect(0, "drops 3");
    let open =
        |name: &str| SerializedFileReader::new(fs::File::open(folder.path(name)).unwrap()).unwrap();
    let rows =
        |name: &str| open(name).into_iter().map(|row| row.unwrap().to_string()).collect::<Vec<_>>();
    assert_eq!(rows("clean/t.parquet"), [0, 4, 5].map(|row| rows("t.parquet")[row].clone()));
    assert_eq!(
        open("clean/t.parquet").metadata().row_group(0).column(1).compression(),
        Compression::SNAPPY
    );
}

#[test]
fn undo_never_overwrites_and_can_be_run_again() {
    let folder = Folder::with(&[
        ("d/a", PROSE),
        ("d/sub/b.txt", PROSE),
        ("d/c", PROSE),
        ("d/spare/sub/b.txt", "a stranger"),
    ]);
    let before = snapshot(&folder.path("d"));
    folder.run("dedup d --move-to d/spare").expect(0, "Moved 2 files");
    assert_eq!(folder.read("d/spare/sub/b (2).txt"), PROSE);
    folder.write("d/c", "written since");
    folder.run("undo d/spare").expect(3, "d/c is in the way");
    fs::remove_file(folder.path("d/c")).unwrap();
    folder.run("undo d/spare").expect(0, "Restored 1 file");
    assert_eq!(snapshot(&folder.path("d")), before);
    folder.run("undo d").expect(2, "has no .nearcopy-journal");
}

#[test]
fn a_version_1_journal_is_undone_and_a_newer_one_refused() {
    let folder = Folder::with(&[("spare/x/a", PROSE)]);
    // The journal spells a byte that is not UTF-8 with a backslash, and Windows has no such names.
    let name = if cfg!(windows) { "a" } else { r"\xFE" };
    let from = format!("{}/{name}", folder.path("home").display());
    let entry = serde_json::json!({"from": from, "to": "x/a", "kept": "b"});
    folder.write("spare/.nearcopy-journal", format!("{{\"nearcopy_journal\":3}}\n{entry}\n"));
    folder.run("undo spare").expect(2, "version 3");
    folder.write(
        "spare/.nearcopy-journal",
        format!("{{\"nearcopy_journal\":1}}\n{entry}\n{{\"from\":\"/cut sh"),
    );
    folder.run("undo spare").expect(0, "Restored 1 file");
    assert_eq!(folder.run("text home").out, PROSE);
}

#[test]
fn records_are_never_moved() {
    let folder = Folder::with(&[("t.jsonl", &jsonl(["a", "a", "a"]))]);
    folder.run("dedup t.jsonl --move-to spare").expect(3, "use --out");
    assert_eq!(folder.read("t.jsonl"), jsonl(["a", "a", "a"]));
}

#[test]
fn a_file_stays_if_it_or_its_keeper_changed() {
    for (changed, content) in [
        ("d/a", Some(PROSE.replace("nine", "five"))),
        ("d/b", Some(PROSE.replace("nine", "five"))),
        ("d/a", None),
    ] {
        let folder = Folder::with(&[("d/a", PROSE), ("d/b", PROSE)]);
        let collection = Collection::read(
            &Corpus::paths([folder.path("d")]),
            None,
            &Default::default(),
            &Context::default(),
        )
        .unwrap();
        let plan = collection.dedup(&Default::default()).unwrap();
        content.map_or_else(
            || fs::remove_file(folder.path(changed)).unwrap(),
            |content| folder.write(changed, content),
        );
        assert_eq!(plan.move_to(folder.path("spare")).unwrap().failed, 1);
        assert!(folder.path("d/b").exists());
    }
}

/// A folder on another file system, where there is one.
fn elsewhere() -> tempfile::TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

#[test]
#[cfg_attr(windows, ignore = "it fills a disk with ulimit")]
fn a_target_that_cannot_be_written_loses_nothing() {
    let folder = Folder::with(&[
        ("d/a", &words(1, 9000)),
        ("d/sub/b", &words(1, 9000)),
        ("file", ""),
        ("spare/sub", ""),
    ]);
    let before = snapshot(&folder.path("d"));
    folder.run("dedup d --move-to file/spare").expect(2, "a file is in the way");
    folder.run("dedup d --move-to spare").expect(3, "not moved");
    // A limit on file size fails writes as a full disk does.
    let target = elsewhere();
    for action in ["--move-to", "--out"] {
        let mut limited = std::process::Command::new("sh");
        limited
            .args(["-c", "trap '' XFSZ; ulimit -f 8; exec \"$@\"", "sh", NEARCOPY, "dedup"])
            .arg(folder.path("d"))
            .arg(action)
            .arg(target.path());
        limited.output().unwrap();
        folder.run(&format!("undo {}", target.path().display())).expect(0, "");
        assert!(snapshot(&folder.path("d")) == before && snapshot(target.path()).is_empty());
    }
}

#[test]
fn a_kill_at_any_point_loses_nothing() {
    let folder = Folder::new();
    (0..150).for_each(|n| {
        folder.write(format!("d/{}/{n}", n % 7), format!("{}{}", words(n % 3, 60), " ".repeat(n)))
    });
    let before = snapshot(&folder.path("d"));
    let other = elsewhere();
    let mut dice = Dice(9);
    let mut interrupted = 0;
    // Wine is slow to start a process.
    let rounds = if cfg!(windows) { 12 } else { 100 };
    for round in 0..rounds {
        let spare = if round % 2 == 0 { other.path().to_owned() } else { folder.path("spare") };
        fs::create_dir_all(&spare).unwrap();
        let moving = format!("dedup d -q --move-to {}", spare.display());
        let undoing = format!("undo -q {}", spare.display());
        for (arguments, watched) in [(&moving, dice.below(150)), (&undoing, dice.below(150))] {
            // The kill comes as a file chosen at random arrives or leaves, so it falls among the
            // moves on any machine.
            let watched = folder.path(format!("d/{}/{watched}", watched % 7));
            let was_there = watched.exists();
            let mut child = folder.command(arguments).spawn().unwrap();
            while watched.exists() == was_there && child.try_wait().unwrap().is_none() {
                std::thread::sleep(Duration::from_micros(50));
            }
            child.kill().unwrap();
            interrupted += usize::from(!child.wait().unwrap().success());
            let contents: Vec<_> = snapshot(&folder.path("d"))
                .into_values()
                .chain(snapshot(&spare).into_values())
                .collect();
            assert!(
                before.values().all(|file| contents.contains(file)),
                "round {round}: {arguments}"
            );
        }
        folder.run(&undoing).expect(0, "");
        assert!(
            snapshot(&folder.path("d")) == before && snapshot(&spare).is_empty(),
            "round {round}"
        );
    }
    assert!(interrupted > rounds / 5, "only {interrupted} kills came in time");
}
