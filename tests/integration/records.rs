//! Files of records, as programs, spreadsheets and people save them.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use crate::support::*;

const PAIR: &str = "1,3,1.000000,1,1,1";

/// Rows of an id, a text or null, and a list of as many tags as the id. Two rows make a group.
pub fn parquet(texts: &[Option<&str>], compression: Compression) -> Vec<u8> {
    let schema =
        "message m { required int64 id; optional binary text (UTF8); repeated int64 tags; }";
    let schema = Arc::new(parquet::schema::parser::parse_message_type(schema).unwrap());
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let mut file = SerializedFileWriter::new(Vec::new(), schema, properties).unwrap();
    for rows in (1i64..).zip(texts).collect::<Vec<_>>().chunks(2) {
        let mut group = file.next_row_group().unwrap();
        for at in 0..3 {
            let mut column = group.next_column().unwrap().unwrap();
            for &(id, text) in rows {
                let repeats: Vec<i16> = (0..id).map(|tag| (tag > 0).into()).collect();
                match at {
                    0 => column.typed::<Int64Type>().write_batch(&[id], None, None),
                    1 => column.typed::<ByteArrayType>().write_batch(
                        &Vec::from_iter(text.map(Into::into)),
                        Some(&[text.is_some().into()]),
                        None,
                    ),
                    _ => column.typed::<Int64Type>().write_batch(
                        &vec![id; id as usize],
                        Some(&vec![1; id as usize]),
                        Some(&repeats),
                    ),
                }
                .unwrap();
            }
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}

#[test]
fn every_way_of_saving_gives_the_clean_result() {
    let lines = "{\"id\": 1, \"text\": \"café, au lait\"}\n\n{\"id\": 2, \"text\": null}\n{\"id\": \"3\", \"text\": \"Caf\\u00e9\\nau lait \\ud83d\"}";
    let table = "id,text\n1,\"café, au lait\"\n2,\n3,\"Café\nau lait\"\n";
    let array = "[\n {\n  \"id\": 1,\n  \"text\": \"café au lait\"\n },\n {\"id\": 3, \"text\": \"café au lait\"}\n]\n";
    let texts = [Some("café au lait"), None, Some("Café au lait")];
    let (start, end) = lines.split_at(20);
    let files: Vec<(&str, Vec<u8>)> = vec![
        ("a.jsonl", lines.into()),
        ("b.JSONL", format!("\u{FEFF}{}", lines.replace('\n', "\r\n")).into()),
        ("c.ndjson", utf16(&format!("\u{FEFF}{lines}"), u16::to_le_bytes)),
        ("d.jsonl.gz", [gzip(start), gzip(end)].concat()),
        ("e.json.zst", zstd::encode_all(lines.as_bytes(), 1).unwrap()),
        ("no-extension", lines.into()),
        ("a.json", array.into()),
        ("b.json", array.replace(['[', ']'], "").replace("},", "}").into()),
        ("a.csv", table.into()),
        (
            "b.csv",
            format!(
                "\u{FEFF}Export;;\r\n\r\n{}",
                table.replace(',', ";").replace("id;text", " ID ;Text").replace('\n', "\r\n")
            )
            .into(),
        ),
        ("c.csv", format!("sep=^\n{}", table.replace(',', "^")).into()),
        ("d.tsv", utf16(&table.replace(',', "\t"), u16::to_be_bytes)),
        ("e.csv", encoding_rs::WINDOWS_1252.encode(&table.replace('\n', "\r")).0.into()),
        ("a.parquet", parquet(&texts, Compression::SNAPPY)),
        ("b.parquet", parquet(&texts, Compression::ZSTD(Default::default()))),
        ("c.parquet", parquet(&texts, Compression::GZIP(Default::default()))),
        ("d.parquet", parquet(&texts, Compression::BROTLI(Default::default()))),
        ("e.data", parquet(&texts, Compression::LZ4_RAW)),
    ];
    let folder = Folder::new();
    for (name, content) in files {
        folder.write(name, &content);
        assert_eq!(folder.rows(&format!("pairs {name}")), [PAIR], "{name}");
        let piped = folder
            .pipe(if name.ends_with("sv") { "pairs - --as csv" } else { "pairs -" }, &content);
        assert_eq!(piped.expect(0, "").rows(), [PAIR], "{name} on standard input");
    }
}

#[test]
fn fields_nest_join_and_are_listed_when_missing() {
    let record = r#"{"meta": {"key": 7, "title": "green"}, "body": "door"}"#;
    let folder = Folder::with(&[("t.jsonl", record), ("t.csv", "name;body\nx;y\n")]);
    folder.write("t.parquet", parquet(&[Some("x")], Compression::UNCOMPRESSED));
    assert_eq!(
        folder.run("text t.jsonl --text-field meta.title --text-field body").out,
        "green\ndoor"
    );
    folder
        .run("pairs t.jsonl")
        .expect(2, r#"t.jsonl: no field "text"; choose with --text-field among "meta.key", "meta.title", "body""#);
    folder.run("pairs t.jsonl --text-field body --id-field key").expect(2, "--id-field");
    folder.run("pairs t.csv").expect(2, r#""name", "body""#);
    folder.run("pairs t.parquet --text-field body").expect(2, r#""id", "text", "tags""#);
    // In a folder, one stray file does not end the run.
    folder.run("pairs .").expect(3, "t.jsonl: no field");
}

#[test]
fn records_are_named_by_line_and_stay_distinguishable() {
    let folder = Folder::with(&[
        ("t.jsonl", "{\"id\":7,\"text\":\"a\"}\n\n{\"text\":\"a\"}\n{\"id\":7,\"text\":\"a\"}\n"),
        ("t.txt", "b\r\n\r\nb\r\n"),
    ]);
    let names =
        ["7 (t.jsonl:1),t.jsonl:3", "7 (t.jsonl:1),7 (t.jsonl:4)", "t.jsonl:3,7 (t.jsonl:4)"];
    assert_eq!(folder.rows("pairs t.jsonl"), names.map(|names| format!("{names},1.000000,1,1,1")));
    assert_eq!(folder.rows("pairs t.txt --as lines"), ["t.txt:1,t.txt:3,1.000000,1,1,1"]);
}

#[test]
fn tables_in_folders_are_documents_until_a_field_is_named() {
    let folder =
        Folder::with(&[("t.csv", "text\na\na\n"), ("settings.json", "{\n\"text\": \"b\"\n}")]);
    folder.run("pairs .").expect(0, "Read 2 documents");
    assert_eq!(folder.rows("pairs . --text-field text"), ["./t.csv:2,./t.csv:3,1.000000,1,1,1"]);
}

#[test]
fn a_bad_record_is_named_and_the_rest_is_read() {
    let one = r#"{"id":1,"text":"a"}"#;
    let three = r#"{"id":3,"text":"a"}"#;
    let packed = gzip(format!(
        "{one}\n{three}\n{}",
        jsonl((0..9000).map(|n| words(n, n + 1))).replace("\"id\":", "\"n\":")
    ));
    let folder = Folder::new();
    for (name, content, message) in [
        (
            "a.jsonl",
            format!("{one}\n{{\"text\": \"a\n{three}\n").into_bytes(),
            "a.jsonl:2: malformed JSON: expected a closing quote",
        ),
        (
            "b.jsonl",
            format!("{one}\n{{\"body\": 1}}\n{three}\n").into(),
            "b.jsonl:2: no field \"text\"",
        ),
        ("c.jsonl.gz", packed[..packed.len() / 2].into(), "c.jsonl.gz: truncated or damaged gzip"),
        ("d.json", format!("[{one},{three},{{\"te").into(), "cut short after record 2"),
        ("g.json", format!("// export\n[{one},{three}]").into(), "g.json:1: malformed JSON"),
        ("e.csv", "id,text\n1,a\n2,a,b\n3,a\n".into(), "e.csv:3: 3 cells under a header of 2"),
        ("f.csv", "id,text\n1,a\n3,a\n4,\"b\n5,c\n".into(), "line 4 is never closed"),
    ] {
        folder.write(name, content);
        assert_eq!(
            folder.run(&format!("pairs {name}")).expect(3, message).rows(),
            [PAIR],
            "{name}"
        );
    }
}

#[test]
fn damaged_parquet_never_panics() {
    let whole = parquet(&[Some("a"), None, Some("a")], Compression::SNAPPY);
    let folder = Folder::new();
    for at in (0..whole.len()).step_by(3) {
        let mut damaged = whole.clone();
        damaged[at] ^= 0x55;
        folder.write(format!("{at}.parquet"), damaged);
    }
    folder.run("pairs .").expect(3, "not a readable Parquet file");
}
