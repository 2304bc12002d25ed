//! `--inside`: the members of archives and the attachments of mail.

use std::fs;
use std::io::{Cursor, Write};

use crate::fixtures::{self, message, multipart, zip};
use crate::office_fixtures::{every_format, msg};
use crate::support::*;

type Files = Vec<(String, Vec<u8>)>;

fn zip_of(files: &[(impl AsRef<str>, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(name.as_ref(), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn tar_header(name: &[u8], size: u64) -> tar::Header {
    let mut header = tar::Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name);
    header.set_size(size);
    header.set_cksum();
    header
}

fn tar_of(files: &[(impl AsRef<[u8]>, Vec<u8>)]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, content) in files {
        archive.append(&tar_header(name.as_ref(), content.len() as u64), &content[..]).unwrap();
    }
    archive.into_inner().unwrap()
}

fn mail_of(files: &Files) -> String {
    let part = |(name, content): &(String, Vec<u8>)| {
        let escaped: String = content.iter().map(|byte| format!("={byte:02X}")).collect();
        format!(
            "Content-Type: application/octet-stream\nContent-Transfer-Encoding: quoted-printable\n\
             Content-Disposition: attachment; filename={name}\n\n{escaped}"
        )
    };
    let parts: Vec<String> =
        ["\nSee these.".to_owned()].into_iter().chain(files.iter().map(part)).collect();
    message("files", &multipart("mixed", &parts))
}

fn documents() -> Files {
    let text = words(1, 40);
    let mut files: Files = every_format(&[&text], 7)
        .into_iter()
        .map(|(name, bytes)| (name.to_owned(), bytes))
        .collect();
    files.push(("z.pdf".into(), fixtures::pdf(&fixtures::line(&text))));
    files.push(("z.txt.gz".into(), gzip(words(2, 41))));
    files.sort();
    files
}

#[test]
fn a_folder_and_each_of_its_containers_give_the_same_pairs() {
    let files = documents();
    let folder = Folder::new();
    for (name, content) in &files {
        folder.write(format!("plain/{name}"), content);
    }
    let envelope = "From office@example.org Mon Jan  5 09:00:00 2015\n";
    let containers = [
        ("a.zip", "a.zip!/", zip_of(&files)),
        ("a.tar", "a.tar!/", tar_of(&files)),
        ("a.tar.gz", "a.tar.gz!/", gzip(tar_of(&files))),
        ("a.eml", "a.eml!/", mail_of(&files).into_bytes()),
        ("letter.txt", "letter.txt!/", mail_of(&files).into_bytes()),
        ("bundle.txt", "bundle.txt!/", tar_of(&files)),
        ("a.mbox", "a.mbox:1!/", format!("{envelope}{}\n", mail_of(&files)).into_bytes()),
        ("b.zip", "b.zip!/in.tgz!/in.zip!/", {
            zip_of(&[("in.tgz", gzip(tar_of(&[("in.zip", zip_of(&files))])))])
        }),
    ];
    let pairs = |path: &str, prefix: &str| -> Vec<String> {
        let rows = folder.rows(&format!("pairs {path} --inside -t 0.5"));
        let rows = rows.iter().map(|row| row.replace('\\', "/").replace(prefix, ""));
        // Of the places, only the names and the scores are compared.
        rows.map(|row| row.split(',').take(3).collect::<Vec<_>>().join(",")).collect()
    };
    let expected = pairs("plain", "plain/");
    assert!(expected.len() > 30);
    for (name, prefix, content) in containers {
        folder.write(name, content);
        assert_eq!(pairs(name, prefix), expected, "{name}");
    }
}

fn drive() -> Folder {
    let folder = Folder::with(&[("d/lease.txt", PROSE), ("d/z copy.txt", PROSE), ("q.txt", PROSE)]);
    folder.write("d/a.zip", zip(&[("in/lease.txt", PROSE), ("again.txt", PROSE)]));
    folder.write("d/b.eml", fixtures::mail("Here it is.", &[PROSE]));
    folder.write("d/c.msg", msg("lease", "As you asked.", PROSE.as_bytes()));
    folder
}

#[test]
fn every_command_reads_members() {
    let folder = drive();
    folder.run("pairs d").expect(0, "--inside would open 1 archive and 2 attachments");
    assert_eq!(folder.rows("pairs d --inside").len(), 15);
    folder.run("index add i d --inside").expect(0, "");
    for command in [
        "groups d --inside",
        "passages d --inside --min-words 20",
        "search harbour d --inside",
        "decontaminate d --against q.txt --inside",
        "survey d --inside --format csv",
        "text d --inside",
        "index query i q.txt",
    ] {
        let out = folder.run(command).expect(0, "").out;
        assert!(
            out.contains("a.zip!/in/lease.txt") && out.contains("b.eml!/a.bin"),
            "{command}: {out}"
        );
    }
    assert!(folder.run("text d/a.zip!/in/lease.txt").expect(0, "").out.contains(PROSE));
    assert!(folder.run("compare q.txt d/b.eml!/a.bin").expect(0, "").out.contains("1.000"));
    folder.run("text d/a.zip!/absent.txt").expect(2, "absent.txt");
    folder.run("index add i d --inside").expect(0, "unchanged 8");
}

#[test]
fn no_member_is_in_a_plan_and_archives_are_copied_whole() {
    let folder = drive();
    let outcome = folder.run("dedup d --inside --out o").expect(0, "has no effect");
    assert!(outcome.rows().len() == 1 && !outcome.out.contains("!/"), "{outcome:?}");
    folder.run("passages d --inside --out p").expect(0, "");
    for copy in ["o/a.zip", "p/a.zip"] {
        assert_eq!(fs::read(folder.path(copy)).unwrap(), fs::read(folder.path("d/a.zip")).unwrap());
    }
    folder.write("plan.csv", "document,kept\nq.txt,d/a.zip!/again.txt\n");
    folder.run("dedup d q.txt --inside --plan plan.csv --move-to m").expect(3, "q.txt stays");
    folder.run("index add i d/a.zip --inside").expect(0, "");
    assert!(folder.rows("dedup q.txt --against i").is_empty());

    let mut options = nearcopy::ReadOptions::default();
    options.inside = true;
    let corpus = nearcopy::Corpus::paths([folder.path("d")]).with_options(options);
    let context = nearcopy::Context::default();
    let collection =
        nearcopy::Collection::read(&corpus, None, &Default::default(), &context).unwrap();
    let plan = collection.dedup(&Default::default()).unwrap();
    let [row] = plan.removals() else { panic!("{plan:?}") };
    assert!(
        plan.name(row.kept).unwrap().ends_with("lease.txt")
            && !plan.name(row.kept).unwrap().contains('!')
    );
}

#[test]
fn names_are_decoded_told_apart_and_never_written_to() {
    let folder = Folder::new();
    let text = || PROSE.as_bytes().to_vec();
    folder
        .write("a.tar", tar_of(&[("a.txt", text()), ("a.txt", text()), ("../../out.txt", text())]));
    folder.write("b.tar", tar_of(&[(b"Gr\x94\xE1e und \x9Abung.txt", text())]));
    let russian = encoding_rs::IBM866.encode("договор аренды помещения.txt").0;
    folder.write("c.tar", tar_of(&[(russian, text())]));
    let out = folder.run("text a.tar b.tar c.tar --inside").expect(0, "").out;
    for name in
        ["a.tar!/a.txt", "!/a (2).txt", "!/../../out.txt", "Größe und Übung", "договор аренды"]
    {
        assert!(out.contains(name), "{name}: {out}");
    }
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
}

#[test]
fn a_bad_member_is_named_and_the_rest_is_read() {
    let folder = Folder::new();
    let whole = zip(&[("bad.txt", PROSE), ("one.txt", PROSE), ("two.txt", PROSE)]);
    let directory = memchr::memmem::find(&whole, b"PK\x01\x02").unwrap();
    for (at, cause) in [
        (directory + 8, "encrypted"),
        (directory + 16, "truncated or damaged"),
        (50, "truncated or damaged"),
    ] {
        let mut changed = whole.clone();
        changed[at] ^= 1;
        folder.write("a.zip", changed);
        let outcome =
            folder.run("pairs a.zip --inside").expect(3, &format!("a.zip!/bad.txt: {cause}"));
        assert_eq!(outcome.rows().len(), 1);
    }
    folder.write("a.zip", &whole[..directory]);
    folder.run("pairs a.zip --inside").expect(3, "a.zip: truncated or damaged zip");
    let files = ["one", "two", "cut"].map(|name| (name, PROSE.as_bytes().to_vec()));
    folder.write("a.tar", &tar_of(&files)[..2048 + 512 + 20]);
    assert_eq!(folder.run("pairs a.tar --inside").expect(3, "a.tar").rows().len(), 1);
}

#[test]
fn formats_that_stay_shut_name_a_program() {
    let folder = Folder::new();
    folder.write("d/a.7z", b"7z\xBC\xAF\x27\x1C\0\x04\0\0");
    folder.write("d/b.rar", b"Rar!\x1A\x07\0\0\0\0");
    folder.write("d/c.pst", b"!BDN\0\0\0\0SM\0\0");
    let err = folder.run("pairs d --inside").expect(0, "").err;
    for kind in ["7z", "RAR", "PST"] {
        assert!(err.contains(&format!("{kind} files are never opened; ")), "{err}");
    }
}

/// Runs with at most 30 processor-seconds, and 400 MB of data.
#[cfg(target_os = "linux")]
fn capped(folder: &Folder, arguments: &str) -> Outcome {
    let set_up = |shell: &mut std::process::Command| {
        shell.args(["-c", "ulimit -t 30; ulimit -d 400000; exec \"$0\" \"$@\""]);
    };
    finish(folder.wrapped("sh", &format!("{arguments} --inside -j2 --memory 128M"), set_up), b"")
}

#[test]
#[cfg(target_os = "linux")]
fn what_passes_a_limit_is_refused_by_name_under_a_cap() {
    let folder = Folder::new();
    let nested = (0..5).fold(PROSE.as_bytes().to_vec(), |inner, level| {
        zip_of(&[(if level == 0 { "a.txt" } else { "in.zip" }, inner)])
    });
    folder.write("deep.zip", nested);
    capped(&folder, "pairs deep.zip")
        .expect(3, "in.zip: its members lie deeper than the limit of 4");

    // Packed streams may be joined, so one megabyte of zeros is packed only once.
    let megabyte = gzip(vec![0; 1 << 20]);
    let mut bomb = gzip(tar_header(b"zeros", 4 << 30).as_bytes());
    bomb.extend(megabyte.repeat(64));
    folder.write("bomb.tgz", bomb);
    capped(&folder, "pairs bomb.tgz")
        .expect(3, "bomb.tgz!/zeros: with it, its archive unpacks to more");

    let headers = gzip(tar_header(b"folder/", 0).as_bytes().repeat(10_000));
    folder.write("many.tgz", headers.repeat(101));
    capped(&folder, "pairs many.tgz").expect(2, "raise --memory");
    folder
        .run("pairs many.tgz --inside")
        .expect(3, "many.tgz: has more than the limit of 1,000,000");
}

#[test]
#[cfg(target_os = "linux")]
fn an_archive_larger_than_the_memory_streams() {
    let folder = Folder::new();
    let mut film = b"\0\0\0\x18ftypmp42".to_vec();
    film.resize(1 << 20, 0);
    let mut packed = gzip(tar_header(b"film.mp4", 450 << 20).as_bytes());
    packed.extend(gzip(film).repeat(450));
    packed.extend(gzip(tar_of(&["one", "two"].map(|name| (name, PROSE.as_bytes().to_vec())))));
    folder.write("large.tgz", packed);
    assert_eq!(capped(&folder, "pairs large.tgz").expect(0, "").rows().len(), 1);
}
