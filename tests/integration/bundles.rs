//! Mailboxes and web archives as records, and the packings around any file.

use std::io::{Read, Write};

use proptest::prelude::*;

use crate::fixtures::mail;
use crate::support::*;

fn letter(body: &str, attachment: &str) -> String {
    format!("From office@example.org Thu Feb 29 09:00:00 2024\n{}\n", mail(body, &[attachment]))
}

fn record(kind: &str, address: &str, block: &[u8]) -> Vec<u8> {
    let head = format!(
        "WARC/1.1\r\nWARC-Type: {kind}\r\nWARC-Target-URI: {address}\r\nContent-Length: {}\r\n\r\n",
        block.len()
    );
    [head.as_bytes(), block, b"\r\n\r\n"].concat()
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn a_mailbox_is_written_back_without_its_copies(
        bodies in prop::collection::vec(("[ab]", "(\n|\nFrom here on|\n>From x|é){0,3}", "[12]"), 1..8),
        line_end in "\n|\r\n",
    ) {
        let letters: Vec<String> = bodies
            .iter()
            .map(|(word, more, part)| {
                letter(&format!("{word} {more}\n"), part).replace('\n', &line_end)
            })
            .collect();
        let folder = Folder::with(&[("Inbox", &letters.concat())]);
        folder
            .run("dedup . -t 1 --shingle word:99 --out out")
            .expect(0, &format!("Read {} document", letters.len()));
        let key = |at: usize| (nearcopy::text::words(&letters[at]), &bodies[at].2);
        let kept = (0..letters.len()).filter(|&at| (0..at).all(|earlier| key(earlier) != key(at)));
        prop_assert_eq!(
            folder.read("out/Inbox"),
            kept.map(|at| letters[at].as_str()).collect::<String>()
        );
    }
}

#[test]
fn a_message_goes_by_its_line() {
    let one = letter(PROSE, "x");
    let folder = Folder::with(&[("a.mbox", &one.repeat(2))]);
    assert_eq!(
        folder.rows("dedup a.mbox"),
        [format!("a.mbox:{},a.mbox:1,1.000000", one.lines().count() + 1)]
    );
}

#[test]
fn a_message_without_headers_keeps_its_body() {
    let folder =
        Folder::with(&[("a.mbox", "From nobody Thu Feb 29 09:00:00 2024\n\nonly a body\n")]);
    assert_eq!(folder.run("text a.mbox").out.trim(), "only a body");
}

#[test]
fn mail_that_was_saved_anew_is_read_whole_or_named() {
    let message = mail(PROSE, &["x"]);
    let apple = format!("\u{FEFF}{}\n{message}<?xml version=\"1.0\"?>\n<plist/>", message.len());
    let folder = Folder::with(&[("a.eml", &message), ("b.emlx", &apple.replace('\n', "\r\n"))]);
    folder.write("c.mbox", letter(PROSE, "x").replace('\n', "\r"));
    folder.write("d.mbox", utf16(&format!("\u{FEFF}{}", letter(PROSE, "x")), u16::to_le_bytes));
    let outcome = folder
        .run("dedup .")
        .expect(3, "c.mbox: its lines end with CR")
        .expect(3, "d.mbox: a mailbox in UTF-16");
    assert_eq!(outcome.rows(), ["./b.emlx,./a.eml,1.000000"]);
}

#[test]
fn pages_go_by_their_address_and_each_stays_a_gzip_member() {
    let packed = gzip(format!("<p>{PROSE}</p><script>x</script>"));
    let head = format!(
        "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\nContent-Encoding: gzip\r\nTransfer-Encoding: chunked\r\n\r\n{:x}\r\n",
        packed.len()
    );
    let records = [
        record("warcinfo", "", b"software: none"),
        record(
            "response",
            "<http://example.org/a>",
            &[head.as_bytes(), &packed, b"\r\n0\r\n\r\n"].concat(),
        ),
        record("conversion", "http://example.org/b", PROSE.as_bytes()),
        record(
            "response",
            "http://example.org/c",
            format!("HTTP/1.1 404 Not Found\r\n\r\n{PROSE}").as_bytes(),
        ),
    ];
    let folder = Folder::new();
    folder.write("a.warc.gz", records.iter().flat_map(gzip).collect::<Vec<u8>>());
    assert_eq!(
        folder.rows("dedup a.warc.gz --out out"),
        ["http://example.org/b,http://example.org/a,1.000000"]
    );
    let written = std::fs::read(folder.path("out/a.warc.gz")).unwrap();
    let mut rest = &written[..];
    for kept in [0, 1, 3] {
        let mut member = Vec::new();
        flate2::bufread::GzDecoder::new(&mut rest).read_to_end(&mut member).unwrap();
        assert_eq!(member, records[kept]);
    }
    folder.write("cut.warc", &records.concat()[..records.concat().len() - 20]);
    assert_eq!(folder.run("pairs cut.warc").expect(3, "record 4 is truncated").rows().len(), 1);
}

#[test]
fn xz_and_bzip2_are_read_and_written() {
    let folder = Folder::new();
    let records = jsonl([PROSE, "other", PROSE]);
    let mut xz =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    xz.write_all(records.as_bytes()).and_then(|()| bzip2.write_all(records.as_bytes())).unwrap();
    for (name, packed) in
        [("a.jsonl.xz", xz.finish().unwrap()), ("a.jsonl.bz2", bzip2.finish().unwrap())]
    {
        folder.write(name, &packed);
        assert_eq!(folder.rows(&format!("dedup {name} --out out")), ["2,0,1.000000"]);
        folder.run(&format!("pairs out/{name}")).expect(0, "Read 2 documents");
        assert_eq!(std::fs::read(folder.path("out").join(name)).unwrap()[..3], packed[..3]);
        folder.write(name, &packed[..packed.len() - 9]);
        folder.run(&format!("pairs {name}")).expect(3, "truncated or damaged");
    }
}

#[test]
fn a_line_of_a_body_starts_no_message() {
    let quoted =
        "From a@example.org Mon Jan  1 10:00:00 2024\nFrom: a@example.org\nSubject: old\n\ntext\n";
    let patch =
        "From 0123abc Mon Sep 17 00:00:00 2001\nFrom: a@example.org\nSubject: [PATCH]\n\ndiff\n";
    for (headers, body) in [
        (String::new(), "From Monday on:\nNote: closed\n"),
        (String::new(), "From our website\nhttps://example.org/news\n"),
        (String::new(), "From the list\nFrom: a@example.org\nSubject: old\n"),
        (String::new(), patch),
        (format!("Content-Length: {}\n", quoted.len() + 7), quoted),
    ] {
        let message = |subject: &str| {
            format!(
                "From b Thu Feb 29 09:00:00 2024\nSubject: {subject}\n{headers}\nfirst\n\n{body}\n"
            )
        };
        let folder = Folder::with(&[("a.mbox", &["one", "two", "one"].map(message).concat())]);
        folder.run("dedup a.mbox --out out").expect(0, "Read 3 documents");
        assert_eq!(folder.read("out/a.mbox"), message("one") + &message("two"));
    }
}

#[test]
fn the_envelopes_of_exports_start_messages() {
    for envelope in [
        "From - Mon Jan 01 10:00:00 2024",
        "From 1787@xxx Mon Jan 01 10:00:00 +0000 2024",
        "From user at example.org  Mon Mar  4 09:00:00 2024",
        "From ???@??? Mo, 1 Mär 2024 10:00",
        "From MAILER-DAEMON",
        "From ",
        "From x Mon Jan  1 10:00:00 2024\n>From - Mon Jan 1 2024 10:00:00",
    ] {
        // The length is wrong, as it often is.
        let one = format!(
            "{envelope}\nFrom: a@example.org\nSubject: s\nContent-Length: 9999\n\n{PROSE}\n\n"
        );
        let folder = Folder::with(&[("d/March.txt", &one.repeat(2)), ("d/single.txt", &one)]);
        let line = one.lines().count() + 1;
        let rows = folder.rows("dedup d -t 1");
        assert_eq!(rows, [format!("d/March.txt:{line},d/March.txt:1,1.000000")], "{envelope}");
    }
}

#[test]
fn a_page_is_read_through_interim_responses_raw_deflate_and_a_dictionary() {
    let mut raw = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::default());
    raw.write_all(PROSE.as_bytes()).unwrap();
    let head = b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\nContent-Encoding: deflate\r\n\r\n";
    let records = [raw.finish().unwrap(), PROSE.into()]
        .map(|body| record("response", "a", &[head, &body[..]].concat()));
    let dictionary = &records[1];
    let packed = records.each_ref().map(|record| {
        zstd::bulk::Compressor::with_dictionary(3, dictionary).unwrap().compress(record).unwrap()
    });
    for stored in [dictionary.clone(), zstd::encode_all(&dictionary[..], 3).unwrap()] {
        let frame =
            [&[0x5D, 0x2A, 0x4D, 0x18][..], &(stored.len() as u32).to_le_bytes(), &stored].concat();
        let folder = Folder::new();
        folder.write("a.warc.zst", [frame, packed.concat()].concat());
        assert_eq!(
            folder
                .run("dedup a.warc.zst -t 1 --out out")
                .expect(0, "Read 2 documents")
                .rows()
                .len(),
            1
        );
        let written = std::fs::read(folder.path("out/a.warc.zst")).unwrap();
        assert_eq!(zstd::decode_all(&written[..]).unwrap(), records[0]);
    }
}
