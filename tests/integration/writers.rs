//! What `--out` writes is what was read, less the dropped rows; and no output replaces an input.

use std::fs;
use std::io::Read;

use parquet::file::reader::{FileReader, SerializedFileReader};
use proptest::prelude::*;

use crate::support::*;

/// A format's name, and its file for these numbered texts.
fn files(rows: &[(usize, &str)]) -> Vec<(&'static str, String)> {
    let each = |row: fn(usize, &str) -> String| {
        rows.iter().map(|&(id, text)| row(id, text)).collect::<Vec<_>>()
    };
    let objects = each(|id, text| {
        format!("{{\"id\": {id},\n\t\"text\": \"{text}\", \"x\": [\"表]\", {{}}]}}")
    });
    vec![
        ("t.jsonl", each(|id, text| format!("{{\"text\":\"{text}\" ,\"id\":{id}}}\r\n")).concat()),
        (
            "t.csv",
            "id;text\r\n".to_owned()
                + &each(|id, text| format!("{id};\"{text}\n\"\"\"\r\n")).concat(),
        ),
        (
            "t.tsv",
            "id\ttext\tx\n".to_owned()
                + &each(|id, text| format!("{id}\t{text}\t{}\n", ["\"a", "b\"", "c"][id % 3]))
                    .concat(),
        ),
        ("t.json", format!(" [ {}\n]", objects.join(" ,\n"))),
        ("u.json", objects.join("\n\n") + "\n"),
    ]
}

proptest! {
    #![proptest_config(cases(25))]
    #[test]
    fn out_is_the_input_less_the_planned_rows(
        texts in prop::collection::vec("[ab表能]", 2..12),
        encoding in prop::sample::select(vec!["utf-8", "shift_jis", "gbk", "utf-16be"]),
        packing in prop::sample::select(vec!["", ".gz", ".zst"]),
        keep in "first|longest",
    ) {
        let rows: Vec<(usize, &str)> = texts.iter().map(String::as_str).enumerate().collect();
        let encode = |text: &str| match encoding {
            "utf-16be" => utf16(&format!("\u{FEFF}{text}"), u16::to_be_bytes),
            _ => encoding_rs::Encoding::for_label(encoding.as_bytes())
                .unwrap()
                .encode(text)
                .0
                .into_owned(),
        };
        for (at, (name, text)) in files(&rows).into_iter().enumerate() {
            let folder = Folder::new();
            let name = format!("{name}{packing}");
            folder.write("ref", encode("a"));
            folder.write(
                &name,
                match packing {
                    ".gz" => gzip(encode(&text)),
                    ".zst" => zstd::encode_all(&encode(&text)[..], 1).unwrap(),
                    _ => encode(&text),
                },
            );
            let plan = folder.rows(&format!(
                "dedup {name} --against ref --keep {keep} --encoding {encoding} --out o"
            ));
            let kept: Vec<_> = rows
                .iter()
                .copied()
                .filter(|(id, _)| !plan.iter().any(|row| row.starts_with(&format!("{id},"))))
                .collect();
            prop_assert_eq!(
                kept.len(),
                texts
                    .iter()
                    .filter(|text| *text != "a")
                    .collect::<std::collections::BTreeSet<_>>()
                    .len()
            );
            let packed = fs::read(folder.path("o").join(&name)).unwrap();
            let mut written = Vec::new();
            match packing {
                ".gz" => drop(
                    flate2::read::GzDecoder::new(&packed[..]).read_to_end(&mut written).unwrap(),
                ),
                ".zst" => {
                    prop_assert!(
                        plan.is_empty() || packed[4] & 4 != 0,
                        "the frame has no checksum"
                    );
                    written = zstd::decode_all(&packed[..]).unwrap();
                }
                _ => written = packed,
            }
            prop_assert_eq!(written, encode(&files(&kept)[at].1), "{}", name);
        }
    }

    #[test]
    fn parquet_is_the_input_less_the_planned_rows(
        texts in prop::collection::vec(prop::option::of("[abc]"), 1..14),
    ) {
        let folder = Folder::new();
        let texts = texts.iter().map(Option::as_deref).collect::<Vec<_>>();
        folder.write(
            "t.parquet",
            crate::records::parquet(&texts, parquet::basic::Compression::SNAPPY),
        );
        folder.run("dedup t.parquet --out o").expect(0, "");
        let open = |name: &str| {
            SerializedFileReader::new(fs::File::open(folder.path(name)).unwrap()).unwrap()
        };
        let rows = |name: &str| open(name).into_iter().map(|row| row.unwrap().to_string());
        let stays = |at: usize| texts[at].is_none() || !texts[..at].contains(&texts[at]);
        prop_assert!(
            rows("o/t.parquet")
                .eq(rows("t.parquet").enumerate().filter(|row| stays(row.0)).map(|row| row.1))
        );
        prop_assert!(
            open("o/t.parquet").metadata().row_groups().iter().all(|group| group.num_rows() > 0)
        );
    }
}

#[test]
fn a_title_that_names_a_column_is_no_header() {
    let folder = Folder::with(&[
        ("t.tsv", "Notes\t\t\nid\tby\tNotes\n1\tAnn\tfirst\n"),
        ("t.csv", "Notes,,\nid,by,Notes\n1,Ann,first\n"),
    ]);
    for name in ["t.tsv", "t.csv"] {
        assert_eq!(folder.run(&format!("text {name} --text-field Notes")).out, "first");
    }
}

#[test]
fn no_output_replaces_an_input_or_an_index() {
    let folder = Folder::with(&[
        ("d/a.txt", PROSE),
        ("d/t.jsonl", &jsonl(["a"])),
        ("patterns", "harbour"),
        ("v.csv", "1,2\n3,4\n"),
    ]);
    let memory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let index = memory.path().join("i").display().to_string();
    folder.run(&format!("index add {index} d")).expect(0, "");
    for flag in ["-o", "--stats", "--report"] {
        for input in ["d/a.txt", "d/../d/t.jsonl"] {
            folder.run(&format!("pairs d {flag} {input}")).expect(2, "both an input and an output");
        }
        folder.run(&format!("dedup d {flag} {index}")).expect(2, "is an index");
        // Its own earlier results are no input.
        for _ in 0..2 {
            folder.run(&format!("pairs d {flag} d/results{flag}")).expect(0, "");
        }
    }
    folder.run(&format!("index query {index} d -o {index}-wal")).expect(2, "");
    for command in [
        "search -f patterns d -o patterns",
        "neighbors v.csv --stats v.csv",
        "compare d/a.txt patterns --stats patterns",
    ] {
        folder.run(command).expect(2, "both an input and an output");
    }
    folder.run(&format!("index check {index}")).expect(0, "sound");
    assert_eq!((folder.read("d/a.txt"), folder.read("patterns")), (PROSE.into(), "harbour".into()));
}
