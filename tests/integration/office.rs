//! Spreadsheets, slides, old Word files, Outlook messages and flat XML, from fixtures built here.

use std::io::{Cursor, Write};

use proptest::prelude::*;

use crate::fixtures::zip;
use crate::support::*;

fn compound(streams: &[(&str, &[u8])]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    for (path, bytes) in streams {
        file.create_storage_all(path.rsplit_once('/').map_or("/", |(folder, _)| folder)).unwrap();
        file.create_stream(path).unwrap().write_all(bytes).unwrap();
    }
    file.into_inner().into_inner()
}

fn wide(text: &str) -> Vec<u8> {
    utf16(text, u16::to_le_bytes)
}

fn numbers(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u32).to_le_bytes()).collect()
}

/// The pieces lie in the file in reverse, as after a fast save. `notes` characters at the end are
/// headers.
fn doc(pieces: &[&str], headers: usize) -> Vec<u8> {
    let (mut main, mut starts, mut places) = (vec![0; 0x400], vec![0], Vec::new());
    for piece in pieces {
        starts.push(starts.last().unwrap() + piece.encode_utf16().count());
    }
    for piece in pieces.iter().rev() {
        let place = if piece.is_ascii() { (2 * main.len()) | 1 << 30 } else { main.len() };
        places.splice(..0, [&[0, 0][..], &numbers(&[place]), &[0, 0]].concat());
        main.extend(if piece.is_ascii() { piece.as_bytes().to_vec() } else { wide(piece) });
    }
    let table = [vec![2], numbers(&[12 * pieces.len() + 4]), numbers(&starts), places].concat();
    main[..4].copy_from_slice(&[0xEC, 0xA5, 0xC1, 0]);
    main[0x4C..0x58].copy_from_slice(&numbers(&[starts.last().unwrap() - headers, 0, headers]));
    main[0x1A2..0x1AA].copy_from_slice(&numbers(&[0, table.len()]));
    compound(&[("WordDocument", &main), ("0Table", &table)])
}

fn ppt(slides: &[&str]) -> Vec<u8> {
    let record = |head: u16, kind: u16, body: &[u8]| {
        [&head.to_le_bytes()[..], &kind.to_le_bytes(), &numbers(&[body.len()]), body].concat()
    };
    let references: Vec<u8> = (0..slides.len())
        .flat_map(|at| record(0, 0x3F3, &numbers(&[at + 2, 0, 0, 256 + at, 0])))
        .collect();
    let (mut stream, mut offsets) = (record(15, 0x3E8, &record(15, 0xFF0, &references)), vec![0]);
    for slide in slides {
        // An older version of the slide stays in the file.
        stream.extend(record(15, 0x3EE, &record(0, 0xFA8, b"stale")));
        offsets.push(stream.len());
        stream.extend(record(15, 0x3EE, &record(15, 0xF004, &record(0, 0xFA0, &wide(slide)))));
    }
    let directory = stream.len();
    stream.extend(record(
        0,
        0x1772,
        &[numbers(&[1 | offsets.len() << 20]), numbers(&offsets)].concat(),
    ));
    let user = numbers(&[0, 0, 20, 0xE391_C05F, stream.len()]);
    stream.extend(record(0, 0xFF5, &numbers(&[0, 0, 0, directory, 1])));
    compound(&[("PowerPoint Document", &stream), ("Current User", &user)])
}

/// A column of strings, whose table is cut into records of `step` characters, and then a date.
fn xls(cells: &[&str], step: usize) -> Vec<u8> {
    let record = |kind: u16, body: &[u8]| {
        [&kind.to_le_bytes()[..], &(body.len() as u16).to_le_bytes(), body].concat()
    };
    let mut strings = record(0xFC, &[0; 8]);
    for text in cells.iter().map(|cell| wide(cell)) {
        for (at, piece) in text.chunks(2 * step).enumerate() {
            let length =
                if at == 0 { (text.len() as u16 / 2).to_le_bytes().to_vec() } else { Vec::new() };
            strings.extend(record(0x3C, &[&length[..], &[1], piece].concat()));
        }
    }
    let (begin, end) = (record(0x809, &[0, 6, 5, 0]), record(0xA, &[]));
    let head = [
        &begin[..],
        &record(0x41E, b"\xA4\0\x0A\0\0yyyy-mm-dd"),
        &record(0xE0, &[0, 0, 0xA4, 0]),
        &strings,
    ]
    .concat();
    let labels: Vec<u8> = (0..cells.len())
        .flat_map(|row| record(0xFD, &[numbers(&[row]), vec![0, 0], numbers(&[row])].concat()))
        .collect();
    let date = record(
        0x203,
        &[&numbers(&[65_535 | 255 << 16])[..], &[0, 0], &45_351_f64.to_le_bytes()].concat(),
    );
    let sheet = record(0x85, &numbers(&[head.len() + 12]));
    compound(&[("Workbook", &[head, sheet, end.clone(), begin, date, labels, end].concat())])
}

fn link(id: &str, kind: &str, target: &str) -> String {
    format!(r#"<Relationship Id="{id}" Type="x/{kind}" Target="{target}"/>"#)
}

fn xlsb(cells: &[&str]) -> Vec<u8> {
    let record = |kind: &[u8], body: &[u8]| {
        [kind, &[body.len() as u8 | 0x80, (body.len() >> 7) as u8], body].concat()
    };
    let string = |text: &str| [numbers(&[text.encode_utf16().count()]), wide(text)].concat();
    let cell = |(row, text): (usize, &&str)| {
        [record(&[0], &numbers(&[row])), record(&[6], &[numbers(&[0, 0]), string(text)].concat())]
            .concat()
    };
    let mut archive = ::zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("xl/workbook.bin", record(&[0x9C, 1], &[numbers(&[0, 1]), string("r1")].concat())),
        ("xl/_rels/workbook.bin.rels", link("r1", "worksheet", "s.bin").into_bytes()),
        ("xl/s.bin", cells.iter().enumerate().flat_map(cell).collect()),
    ] {
        archive.start_file(name, ::zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn xlsx(rows: &str) -> Vec<u8> {
    let styles = r#"<s><numFmt numFmtId="164" formatCode="yyyy\-mm\-dd"/><cellXfs><xf/><xf numFmtId="164"/><xf numFmtId="4"/></cellXfs></s>"#;
    zip(&[
        ("xl/workbook.xml", r#"<workbook><sheet r:id="r1"/></workbook>"#),
        ("xl/_rels/workbook.xml.rels", &link("r1", "worksheet", "s.xml")),
        (
            "xl/sharedStrings.xml",
            "<sst><si><t>text</t></si><si><r><t>東京</t></r><rPh><t>トウキョウ</t></rPh></si></sst>",
        ),
        ("xl/styles.xml", styles),
        ("xl/s.xml", &format!("<sheetData>{rows}</sheetData>")),
    ])
}

fn inline(text: &str) -> String {
    format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#)
}

fn pptx(slides: &[&str], picture: &str) -> Vec<u8> {
    let shape = |placeholder: &str, text: &str| {
        format!("<p:sp>{placeholder}<a:p><a:r><a:t>{text}</a:t></a:r></a:p></p:sp>")
    };
    let (mut parts, mut ids, mut links) = (Vec::new(), String::new(), String::new());
    for (at, text) in slides.iter().enumerate() {
        let name = format!("s{}.xml", slides.len() - at);
        ids += &format!(r#"<p:sldId id="{at}" r:id="r{at}"/>"#);
        links += &link(&format!("r{at}"), "slide", &name);
        parts.push((
            format!("ppt/_rels/{name}.rels"),
            link("l", "slideLayout", "layout.xml") + &link("i", "image", "i.png"),
        ));
        parts.push((
            format!("ppt/{name}"),
            shape("<p:ph/>", text)
                + &shape(r#"<p:ph type="sldNum"/>"#, "7")
                + r#"<a:blip r:embed="i"/>"#,
        ));
    }
    let layout = shape("<p:ph/>", "Click to edit");
    let mut parts: Vec<(&str, &str)> =
        parts.iter().map(|(name, xml)| (name.as_str(), xml.as_str())).collect();
    parts.extend([
        ("ppt/presentation.xml", &*ids),
        ("ppt/_rels/presentation.xml.rels", &links),
        ("ppt/layout.xml", &layout),
        ("ppt/i.png", picture),
    ]);
    zip(&parts)
}

fn flat(kind: &str, body: &str) -> String {
    let styles = "<office:master-styles><text:p>Header</text:p></office:master-styles>";
    format!(
        "<?xml version=\"1.0\"?><office:document>{styles}<office:body><office:{kind}>{body}</office:{kind}></office:body></office:document>"
    )
}

fn msg(subject: &str, body: &str, attachment: &[u8]) -> Vec<u8> {
    compound(&[
        ("__properties_version1.0", &[0; 32]),
        ("__substg1.0_0037001F", &wide(subject)),
        ("__substg1.0_1000001F", &wide(body)),
        ("/__attach_version1.0_#00000000/__substg1.0_37010102", attachment),
    ])
}

/// The same lines in each format, by file name.
fn every_format(lines: &[&str], step: usize) -> Vec<(&'static str, Vec<u8>)> {
    let each = |open: &str, close: &str| {
        lines.iter().map(|line| format!("{open}{line}{close}")).collect::<String>()
    };
    let paragraphs: Vec<String> = lines.iter().map(|line| format!("{line}\r")).collect();
    let word = each("<w:p><w:r><w:t>", "</w:t></w:r></w:p>");
    let cells: Vec<_> = lines
        .iter()
        .map(|line| serde_json::json!({"source": [line], "outputs": [{"text": "42"}]}))
        .collect();
    let message = format!(
        "From: office@example.org\nContent-Type: text/plain; charset=utf-8\n\n{}",
        lines.join("\n")
    );
    vec![
        ("a.doc", doc(&paragraphs.iter().map(String::as_str).collect::<Vec<_>>(), 0)),
        ("a.ppt", ppt(lines)),
        ("a.pptx", pptx(lines, "picture")),
        ("a.xlsb", xlsb(lines)),
        ("a.xlsx", xlsx(&lines.iter().map(|line| format!("<row>{}</row>", inline(line))).collect::<String>())),
        ("a.msg", msg(lines[0], &lines[1..].join("\r\n"), b"")),
        ("a.emlx", format!("{}\n{message}<?xml?><plist>flags</plist>", message.len()).into()),
        ("a.fodt", flat("text", &each("<text:p>", "</text:p>")).into()),
        ("a.fodp", flat("presentation", &each("<draw:page><text:p>", "</text:p></draw:page>")).into()),
        ("a.fods", flat("spreadsheet", &format!("<table:table>{}</table:table>", each("<table:table-row><table:table-cell><text:p>", "</text:p></table:table-cell></table:table-row>"))).into()),
        ("2003.xml", format!("<w:wordDocument><w:body>{word}<w:hdr><w:t>Header</w:t></w:hdr></w:body></w:wordDocument>").into()),
        ("2007.xml", format!(r#"<pkg:package><pkg:part pkg:name="/word/document.xml"><pkg:xmlData>{word}</pkg:xmlData></pkg:part></pkg:package>"#).into()),
        ("a.ipynb", serde_json::json!({"cells": cells}).to_string().into()),
        ("a.xls", xls(lines, step)),
    ]
}

proptest! {
    #![proptest_config(cases(25))]

    #[test]
    fn every_format_gives_its_lines_in_order(
        lines in prop::collection::vec("[a-z]{1,6}|[a-zéЖ日😀]{1,20}", 1..6),
        step in 1..9usize,
    ) {
        let folder = Folder::new();
        for (name, bytes) in
            every_format(&lines.iter().map(String::as_str).collect::<Vec<_>>(), step)
        {
            folder.write(name, bytes);
        }
        let out = folder.run("text .").expect(0, "Read 14 documents").out;
        for shown in out.split("==> ").skip(1) {
            let (name, text) = shown.split_once(" <==").unwrap();
            let expected = lines
                .iter()
                .map(String::as_str)
                .chain(name.ends_with(".xls").then_some("2024-02-29"));
            prop_assert_eq!(
                text.split_whitespace().collect::<Vec<_>>(),
                expected.collect::<Vec<_>>(),
                "{}",
                name
            );
        }
    }

    /// A damaged file is read or named, and no parser panics, which would read "broke the parser".
    #[test]
    fn fuzz_office_files(seed: u32) {
        let (folder, mut dice) = (Folder::new(), Dice(u64::from(seed) << 20));
        for (name, whole) in every_format(&["one", "два", "三"], 2) {
            let filled: Vec<usize> =
                (8..whole.len()).filter(|&at| whole[at] != 0 && whole[at] != 0xFF).collect();
            for copy in 0..20 {
                let mut bytes = whole.clone();
                for _ in 0..=dice.below(3) {
                    let at =
                        (filled[dice.below(filled.len())] + dice.below(4)).min(bytes.len() - 1);
                    bytes[at] = [0, 1, 0x7F, 0xFF, dice.bits() as u8][dice.below(5)];
                }
                folder.write(format!("{copy}{name}"), bytes);
            }
        }
        let outcome = folder.run("text . -q --time-limit 20");
        prop_assert!(matches!(outcome.code, 0 | 3) && outcome.out.contains("два"));
        prop_assert_eq!(
            outcome
                .err
                .lines()
                .find(|line| line.contains("broke the parser") || line.contains("still not read")),
            None
        );
    }
}

fn text_of(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let folder = Folder::new();
    folder.write(name, bytes);
    folder.run(&format!("text {name}")).expect(0, "").out
}

#[test]
fn word_leaves_out_the_codes_of_fields_and_the_headers() {
    let body = "see \x13HYPERLINK \x13X\x14y\x15\x14the site\x15\x07co\x1Fop\x1Eop\r";
    assert_eq!(text_of("a.doc", doc(&[body, "Header\r"], 7)), "see the site\tcoop-op\n");
}

#[test]
fn numbers_and_dates_read_as_shown_even_in_the_far_corner() {
    let cells = r#"<c t="s"><v>1</v></c><c s="1"><v>45351</v></c><c s="2"><v>1234.5</v></c><c><v>0.30000000000000004</v></c><c t="b"><f>A1</f><v>1</v></c>"#;
    let far = r#"<row r="1048576"><c r="XFD1048576"><v>123456789012</v></c></row>"#;
    assert_eq!(
        text_of("a.xlsx", xlsx(&format!("<row>{cells}</row>{far}"))),
        "東京\t2024-02-29\t1,234.50\t0.3\tTRUE\n123456789012\n"
    );

    let rows = |cell: &str| {
        let row = format!(
            r#"<table:table-row table:number-rows-repeated="1048575"><table:table-cell table:number-columns-repeated="16383">{cell}</table:table-cell></table:table-row>"#
        );
        let last = r#"<table:table-row><table:table-cell table:number-columns-repeated="2"><text:p>end</text:p></table:table-cell></table:table-row>"#;
        flat("spreadsheet", &format!("<table:table>{row}{last}</table:table>"))
    };
    assert_eq!(text_of("a.fods", rows("")), "end\tend\n");
    Folder::with(&[("bomb.fods", &rows("<text:p>x</text:p>"))])
        .run("text bomb.fods --max-size 1M")
        .expect(3, "larger than the limit");
}

#[test]
fn a_workbook_with_a_text_field_is_a_table() {
    let row = |id: &str, text: &str| format!("<row>{}<c/>{}</row>", inline(id), inline(text));
    let folder = Folder::new();
    folder.write(
        "a.xlsx",
        xlsx(&[row("Report", ""), row("id", "Body"), row("x", PROSE), row("", PROSE)].concat()),
    );
    assert_eq!(folder.rows("dedup a.xlsx --text-field body"), ["a.xlsx:4,x,1.000000"]);
    folder.run("pairs a.xlsx --text-field title").expect(2, "among \"id\", \"Body\"");
    folder.run("dedup a.xlsx --text-field body --out out").expect(2, "save it as CSV");
}

#[test]
fn attachments_and_the_pictures_of_slides_hold_a_file_back() {
    let folder = Folder::new();
    for (name, part) in [("a", "one"), ("b", "two"), ("c", "one")] {
        folder.write(format!("{name}.msg"), msg("Rent", PROSE, part.as_bytes()));
        folder.write(format!("{name}.pptx"), pptx(&["Our site in May"], part));
    }
    assert_eq!(
        folder.run("dedup .").expect(0, "Held back 2").rows(),
        ["./c.msg,./a.msg,1.000000", "./c.pptx,./a.pptx,1.000000"]
    );
}

#[test]
fn bad_files_are_named_and_grouped_by_cause() {
    let folder = Folder::new();
    (0..30)
        .for_each(|n| folder.write(format!("{n}.pptx"), compound(&[("EncryptedPackage", b"x")])));
    folder.write("cut.doc", &doc(&[PROSE], 0)[..700]);
    folder.write("other.bak", compound(&[("Catalog", b"x")]));
    let err = folder
        .run("pairs .")
        .expect(3, "cut.doc: truncated or damaged")
        .expect(3, "30  encrypted")
        .expect(3, "1 binary")
        .err;
    assert_eq!(err.matches(".pptx: encrypted").count(), 20);
    assert_eq!(folder.run("pairs . --all-warnings").err.matches(".pptx: encrypted").count(), 30);
}
