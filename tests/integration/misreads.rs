//! Ordinary files that are easily misread: each gives the right text, or is named.

use crate::fixtures::*;
use crate::office_fixtures::*;
use crate::support::*;

/// The text of a file, with its white space collapsed.
#[track_caller]
pub fn text_of(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let folder = Folder::new();
    folder.write(name, bytes);
    let text = folder.run(&format!("text {name}")).expect(0, "").out;
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
pub fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, cause: &str) {
    let folder = Folder::new();
    folder.write(name, bytes);
    let outcome = folder.run(&format!("text {name}")).expect(3, cause);
    assert!(outcome.err.contains(name) && outcome.out.trim().is_empty(), "{outcome:?}");
}

const SHARED_CELL: &str = r#"<row><c t="s"><v>0</v></c></row>"#;

#[test]
fn parts_are_found_however_their_names_are_spelt() {
    let links =
        link("r1", "worksheet", "Sheets\\One%20a.xml") + &link("r2", "sharedStrings", "t.xml");
    let workbook = zip(&[
        ("_RELS\\.rels", &link("r", "officeDocument", "/Data/book.xml")),
        ("data\\book.xml", r#"<x:workbook><sheet r:id="r1"/></x:workbook>"#),
        ("data\\_rels\\BOOK.xml.rels", &links),
        ("data\\T.xml", "<sst><si><t>copper pipe</t></si></sst>"),
        ("data\\sheets\\one%20a.xml", SHARED_CELL),
    ]);
    assert_eq!(text_of("a.xlsx", &workbook), "copper pipe");
    assert_eq!(
        why_kept(("txt", b"copper pipe"), ("xlsx", &workbook), "").unwrap(),
        "table entries"
    );

    let document = zip(&[
        ("_rels/.rels", &link("r", "officeDocument", "main.xml")),
        ("main.xml", &format!("<w:document>{}</w:document>", paragraph("body"))),
        ("_rels/main.xml.rels", &link("n", "footnotes", "notes.xml")),
        ("Notes.xml", &paragraph("note")),
    ]);
    assert_eq!(text_of("a.docx", document), "body note");
}

#[test]
fn a_failed_look_up_names_the_file() {
    assert_refused(
        "a.xlsx",
        xlsx(r#"<row><c t="s"><v>7</v></c></row>"#),
        "texts of some cells are missing",
    );
    let diagram = docx(r#"<dgm:relIds r:dm="r9"/>"#, ("x.xml", ""));
    assert_refused("a.docx", diagram, "its part r9 is missing");
    let lost = zip(&[("_rels/.rels", &link("r", "officeDocument", "word/gone.xml"))]);
    assert_refused("a.docx", lost, "its part word/gone.xml is missing");
    let book = zip(&[
        ("META-INF/container.xml", r#"<rootfile full-path="p.opf"/>"#),
        ("p.opf", r#"<itemref idref="chapter"/>"#),
    ]);
    assert_refused("a.epub", book, "its part chapter is missing");
    assert_refused("a.rtf", br"{\rtf1\ansicpg737 \'80\'81}", "its code page 737 is not known");
    assert_eq!(text_of("a.rtf", br"{\rtf1\pca Gr\'81\'e1e}"), "Grüße");
}

fn workbook_with_styles(styles: &str, rows: &str) -> Vec<u8> {
    zip(&[
        ("xl/workbook.xml", r#"<workbook><sheet r:id="r1"/></workbook>"#),
        ("xl/_rels/workbook.xml.rels", &link("r1", "worksheet", "s.xml")),
        ("xl/styles.xml", styles),
        ("xl/s.xml", rows),
    ])
}

#[test]
fn a_number_keeps_its_digits_under_any_format() {
    for (code, shown) in [
        ("&quot;£&quot;General", ["£1203.5", "-£17"]),
        ("General;\\(General\\);;@", ["1203.5", "(17)"]),
        ("[Red]General\\ &quot;general&quot;", ["1203.5 general", "-17 general"]),
        ("&quot;due&quot;;&quot;paid&quot;", ["due 1203.5", "paid -17"]),
        (";;;", ["1203.5", "-17"]),
    ] {
        let styles = format!(
            r#"<numFmt numFmtId="164" formatCode="{code}"/><cellXfs><xf numFmtId="164"/></cellXfs>"#
        );
        let workbook =
            workbook_with_styles(&styles, "<row><c><v>1203.5</v></c><c><v>-17</v></c></row>");
        assert_eq!(text_of("a.xlsx", workbook).replace("£-", "-£"), shown.join(" "), "{code}");
    }
}

#[test]
fn odd_records_of_a_workbook_are_read() {
    let formula = [&[0, 0, 0, 0, 1, 0][..], &42.5_f64.to_le_bytes(), &[0; 8]].concat();
    let broken_format = biff(0x41E, b"\xA5\0\x40\0\x01x");
    assert_eq!(
        text_of("a.xls", xls_with(&[], 9, &broken_format, &biff(0x406, &formula))),
        "42.5 2024-02-29"
    );
}

/// A Word 95 file with one font, of this character set, for the characters from `styled` on.
fn old_doc(flags: u8, text: &[u8], character_set: u8, styled: usize) -> Vec<u8> {
    let mut main = vec![0; 0x600];
    let mut put = |at: usize, bytes: &[u8]| main[at..][..bytes.len()].copy_from_slice(bytes);
    put(0, &[0xDC, 0xA5, 0x68, 0]);
    put(0x0B, &[flags]);
    put(0x18, &numbers(&[0x600]));
    put(0x34, &numbers(&[if flags == 0 { text.len() } else { text.len() / 2 }]));
    put(0xB8, &numbers(&[0x300, 10]));
    put(0x308, &[2, 0]);
    put(0xD0, &numbers(&[0x320, 14]));
    put(0x322, &[11, 0, 0, 0, character_set, 0, b'T', b'i', b'm', b'e', b's', 0]);
    put(0x400, &numbers(&[0x600 + styled, 0x600 + text.len()]));
    put(0x408, &[0x10]);
    put(0x420, &[5, 85, 1, 93, 0, 0]);
    put(0x5FF, &[1]);
    compound(&[("WordDocument", &[&main, text].concat())])
}

#[test]
fn old_word_files_follow_their_fonts() {
    assert_eq!(text_of("a.doc", old_doc(0, b"s\xF8n p\xF8ed", 238, 4)), "søn před");
    assert_eq!(text_of("a.doc", old_doc(0, b"\xE4\xE0", 204, 0)), "да");
    assert_eq!(text_of("a.doc", old_doc(0x10, &wide("in 東京"), 0, 0)), "in 東京");
}

#[test]
fn ruby_reads_as_its_base_in_every_format() {
    let code = r"EQ \* jc2 \o\ad(\s\up 9(とうきょう),東京)";
    let ruby =
        "<w:ruby><w:rt><w:r><w:t>とうきょう</w:t></w:r></w:rt><w:r><w:t>東京</w:t></w:r></w:ruby>";
    let files = [
        ("doc", doc(&[&format!("\u{13}{code}\u{15}\r")], 0)),
        ("docx", docx(ruby, ("x.xml", ""))),
        (
            "odt",
            odt(
                "<text:p><text:ruby>東京<text:ruby-text>とうきょう</text:ruby-text></text:ruby></text:p>",
                ("meta.xml", ""),
            ),
        ),
    ];
    for (extension, file) in &files {
        assert_eq!(text_of(&format!("a.{extension}"), file), "東京");
        assert_eq!(why_kept(("doc", &files[0].1), (extension, file), ""), None, "{extension}");
        assert_eq!(
            why_kept(("txt", "東京".as_bytes()), (extension, file), "").unwrap(),
            "hidden text"
        );
    }
}

#[test]
fn word_art_and_smart_art_are_text() {
    let words = wide("Spring fair\0");
    let property = [&[0xC0, 0xC0][..], &numbers(&[words.len()]), &words].concat();
    let shape = escher(15, 0xF004, &escher(0x13, 0xF00B, &property));
    assert_eq!(text_of("a.ppt", ppt_with(&["Title"], &[], &shape)), "Title Spring fair");
    assert_eq!(
        text_of("a.xls", xls_with(&[], 9, &[], &biff(0xEC, &shape))),
        "2024-02-29 Spring fair"
    );
    let data = [&[0; 68][..], &shape].concat();
    let anchor = ("\u{1}", &[0x03, 0x6A, 0, 0, 0, 0][..], &[][..]);
    assert_eq!(text_of("a.doc", formatted_doc(&[anchor], &data)), "Spring fair");
    let rtf = br"{\rtf1 Title{\shp{\*\shpinst{\sp{\sn fLine}{\sv 1}}{\sp{\sn gtextUNICODE}{\sv Spring fair}}}}end}";
    assert_eq!(text_of("a.rtf", rtf), "Title Spring fair end");
    let workbook = zip(&[
        ("xl/workbook.xml", r#"<workbook><sheet r:id="r1"/></workbook>"#),
        ("xl/_rels/workbook.xml.rels", &link("r1", "worksheet", "s.xml")),
        ("xl/s.xml", ""),
        ("xl/_rels/s.xml.rels", &link("d", "drawing", "d.xml")),
        ("xl/d.xml", ""),
        ("xl/_rels/d.xml.rels", &link("m", "diagramData", "m.xml")),
        ("xl/m.xml", "<a:p><a:t>Plan</a:t></a:p><a:p><a:t>Build</a:t></a:p>"),
    ]);
    assert_eq!(text_of("a.xlsx", workbook), "Plan Build");
}

#[test]
fn a_drop_down_without_entries_shows_nothing() {
    let field = [
        &[0; 68][..],
        &[0xFF; 4],
        &[2, 0],
        &[0; 4],
        &[0; 26],
        &[0xFF, 0xFF, 0, 0, 0, 0],
        &[2, 0],
        &wide("no"),
    ];
    let mark = ("\u{1}", &[0x06, 0x08, 1, 0x03, 0x6A, 0, 0, 0, 0][..], &[][..]);
    assert_eq!(
        text_of("a.doc", formatted_doc(&[("Choose", &[], &[]), mark], &field.concat())),
        "Choose"
    );
}

#[test]
fn the_content_decides_over_the_name() {
    let table = r#"<div><table><tr><td style="color:red">harbour</td><td>dues</td></table></div>"#;
    let saved = |headers: &str, pages: &[&str]| {
        let pages: Vec<_> =
            pages.iter().map(|page| format!("Content-Type: text/html\n\n{page}")).collect();
        format!("MIME-Version: 1.0\n{headers}{}", multipart("related", &pages))
    };
    for (name, bytes) in [
        ("a.xls", table.as_bytes().to_vec()),
        ("a.doc", saved("", &[table]).into()),
        ("b.xls", saved("X-Document-Type: Workbook\n", &["<frameset></frameset>", table]).into()),
        ("a.2019", doc(&["harbour dues"], 0)),
        ("a.txt", ppt(&["harbour dues"])),
        ("c.xls", xlsb(&["harbour dues"])),
    ] {
        assert_eq!(text_of(name, bytes), "harbour dues", "{name}");
    }
}

#[test]
fn a_message_is_read_from_html_inside_rtf_and_by_its_locale() {
    let rtf = br"{\rtf1\ansi\fromhtml1 {\*\htmltag1 <p>caf\'e9 &amp;}\htmlrtf {\b only drawn\htmlrtf0  bar\htmlrtf }\htmlrtf0{\*\htmltag2 </p>}}";
    let packed = [&numbers(&[rtf.len() + 12, rtf.len()])[..], b"MELA\0\0\0\0", rtf].concat();
    let properties =
        [vec![0; 32], numbers(&[0x3FF1_0003, 0, 1031, 0, 0x3FDE_0003, 0, 1251, 0])].concat();
    let message = compound(&[
        ("__properties_version1.0", &properties),
        ("__substg1.0_0037001E", b"Gr\xFC\xDFe"),
        ("__substg1.0_10090102", &packed),
    ]);
    assert_eq!(text_of("a.msg", message), "Grüße café & bar");
}

/// A font of CID-keyed CFF outlines, with `count` empty glyphs from the number `first` on.
fn collection_font(first: u16, count: u16) -> String {
    let index = |items: &[&[u8]]| {
        let mut bytes = [&(items.len() as u16).to_be_bytes()[..], &[1, 1]].concat();
        bytes.extend((1..=items.len()).map(|taken| 1 + items[..taken].concat().len() as u8));
        [bytes, items.concat()].concat()
    };
    let number = |value: usize| [0x1C, (value >> 8) as u8, value as u8];
    let tables = [
        [&[2][..], &first.to_be_bytes(), &(count - 1).to_be_bytes()].concat(),
        vec![0; 2 + usize::from(count)],
        index(&vec![&[14][..]; 1 + usize::from(count)]),
        index(&[&[&number(0)[..], &number(0), &[18]].concat()]),
    ];
    let front = |start: usize| {
        let mut top = [&number(391)[..], &number(392), &number(4), &[12, 30]].concat();
        for (at, operator) in [&[15][..], &[12, 37], &[17], &[12, 36]].into_iter().enumerate() {
            top.extend([&number(start + tables[..at].concat().len())[..], operator].concat());
        }
        [
            vec![1, 0, 4, 2],
            index(&[b"G"]),
            index(&[&top]),
            index(&[b"Adobe", b"Japan1"]),
            vec![0, 0],
        ]
        .concat()
    };
    let font = [front(front(0).len()), tables.concat()].concat();
    stream(
        "/Subtype /CIDFontType0C /Filter /ASCIIHexDecode",
        &font.iter().map(|byte| format!("{byte:02X}")).collect::<String>(),
    )
}

#[test]
fn a_pdf_font_is_read_by_the_collection_that_it_names() {
    for (encoding, codes) in [("Identity-H", "034B034D"), ("90ms-RKSJ-H", "82A082A2")] {
        let more = [
            format!("<< /Type /Font /Subtype /Type0 /BaseFont /ABCDEF+G /Encoding /{encoding} /DescendantFonts [7 0 R] >>"),
            "<< /Type /Font /Subtype /CIDFontType0 /BaseFont /G /FontDescriptor 8 0 R /CIDSystemInfo << /Registry (Adobe) /Ordering (Japan1) /Supplement 4 >> >>".to_owned(),
            "<< /Type /FontDescriptor /FontName /G /Flags 4 /FontFile3 9 0 R >>".to_owned(),
            collection_font(842, 8),
        ];
        let content = &format!("BT /F 10 Tf 50 750 Td <{codes}> Tj ET");
        let file =
            String::from_utf8(Pdf { content, more: &more, ..Pdf::default() }.bytes()).unwrap();
        assert_eq!(text_of("a.pdf", file.replace("/F 5 0 R", "/F 6 0 R")), "あい");
    }
}

#[test]
fn a_font_of_symbols_reads_as_what_it_draws() {
    for (font, typed, drawn) in [("Symbol", "m\u{F071}", "μθ"), ("Wingdings", "þ\u{F0A8}", "☒☐")]
    {
        let run = format!(
            r#"<w:p><w:r><w:rPr><w:rFonts w:ascii="{font}"/></w:rPr><w:t>{typed}</w:t></w:r><w:r><w:t>m</w:t></w:r></w:p>"#
        );
        let units: String =
            typed.encode_utf16().map(|unit| format!(r"\u{}?", unit.cast_signed())).collect();
        let style = format!(
            r#"<style:font-face style:name="F1" svg:font-family="'{font}'"/><office:automatic-styles><style:style style:name="T"><style:text-properties style:font-name="F1"/></style:style></office:automatic-styles>"#
        );
        let cell_styles = format!(
            r#"<font/><font><name val="{font}"/></font><cellXfs><xf/><xf fontId="1"/></cellXfs>"#
        );
        let cells = format!(r#"<row><c s="1" t="str"><v>{typed}</v></c>{}</row>"#, inline("m"));
        let mut face = wide(font);
        face.resize(68, 0);
        let runs =
            [numbers(&[4]), vec![0; 6], numbers(&[2, 1 << 16]), vec![1, 0], numbers(&[2, 0])]
                .concat();
        let slide =
            [escher(0, 0xFA0, &wide(&format!("{typed}m"))), escher(0, 0xFA1, &runs)].concat();
        let slide_run =
            format!(r#"</a:t><a:latin typeface="{font}"/><a:t>{typed}</a:t></a:r><a:r><a:t>m"#);
        for (name, bytes) in [
            ("a.docx", docx(&run, ("x.xml", ""))),
            (
                "a.rtf",
                format!(r"{{\rtf1{{\fonttbl{{\f1\fcharset2 {font};}}}}{{\f1{units}}}m}}").into(),
            ),
            (
                "a.odt",
                odt(
                    &format!(
                        r#"{style}<text:p><text:span text:style-name="T">{typed}</text:span>m</text:p>"#
                    ),
                    ("meta.xml", ""),
                ),
            ),
            ("a.pptx", pptx(&[&slide_run], "")),
            ("a.ppt", ppt_with(&[""], &escher(0x10, 0xFB7, &face), &slide)),
            ("a.xlsx", workbook_with_styles(&cell_styles, &cells)),
            ("a.html", format!(r#"<p><span style="font-family:{font}">{typed}</span>m"#).into()),
            ("a.doc", doc_in_font(font, typed)),
        ] {
            assert_eq!(text_of(name, bytes).replace(' ', ""), format!("{drawn}m"), "{name}");
        }
    }
    assert_eq!(text_of("a.doc", doc(&["\u{13}SYMBOL 113 \\f \"Symbol\" \\s 10\u{15}"], 0)), "θ");
}

/// `typed` in the font, and then an `m` in the usual one.
fn doc_in_font(font: &str, typed: &str) -> Vec<u8> {
    let file = formatted_doc(&[(typed, &[0x4F, 0x4A, 0, 0], &[]), ("m", &[], &[])], &[]);
    let read = |name: &str| {
        let mut file = cfb::CompoundFile::open(std::io::Cursor::new(&file)).unwrap();
        let mut bytes = Vec::new();
        std::io::Read::read_to_end(&mut file.open_stream(name).unwrap(), &mut bytes).unwrap();
        bytes
    };
    let entry = [vec![0; 39], wide(font), vec![0, 0]].concat();
    let fonts = [&[1, 0, 0, 0, entry.len() as u8][..], &entry].concat();
    let mut main = read("WordDocument");
    main[0x112..0x11A].copy_from_slice(&numbers(&[read("0Table").len(), fonts.len()]));
    compound(&[("WordDocument", &main), ("0Table", &[read("0Table"), fonts].concat())])
}

#[test]
fn ticks_and_unknown_symbols_hold_a_drop_back() {
    let form = |answer: &str| docx(&(paragraph(PROSE) + &paragraph(answer)), ("x.xml", ""));
    for [one, other] in
        [["✓ yes no", "yes ✓ no"], ["● yes ○ no", "○ yes ● no"], ["a \u{F031} b", "a \u{F032} b"]]
    {
        assert_eq!(
            why_kept(("docx", &form(one)), ("docx", &form(other)), "").unwrap(),
            "form data"
        );
    }
    assert_eq!(why_kept(("docx", &form("item")), ("docx", &form("\u{F0B7} item")), ""), None);
}

#[test]
fn lines_that_end_in_cr_alone_are_counted() {
    for end in ["\n", "\r\n", "\r"] {
        let folder = Folder::with(&[
            ("a.txt", PROSE),
            ("b.txt", &format!("one{end}two{end}  {PROSE}{end}last")),
        ]);
        let hits = folder.run("search harbour b.txt -d 0 --format csv").expect(0, "");
        assert!(hits.out.contains(",3,7,"), "{end:?}: {hits:?}");
        let row = &folder.run("passages a.txt b.txt --min-words 9 --format jsonl").out;
        assert!(row.contains(r#""line":3"#), "{end:?}: {row}");
    }
}
