//! All that is not compared holds a drop back, unless it is harmless.

use proptest::prelude::*;

use crate::fixtures::*;
use crate::office_fixtures::*;
use crate::support::*;

/// A package's parts: the name, the content, and whether a change to its `WORD` is harmless.
type Package = Vec<(&'static str, String, bool)>;

fn text() -> String {
    words(1, 150)
}

fn links(list: &[(&str, &str)]) -> String {
    let internal: String = list.iter().map(|(kind, target)| link(kind, kind, target)).collect();
    internal
        + r#"<Relationship Id="x" Type="x/hyperlink" Target="https://WORD.example/" TargetMode="External"/>"#
}

fn packages() -> Vec<(&'static str, Package)> {
    let plain = |name, is_harmless| (name, "<a>WORD</a>".to_owned(), is_harmless);
    let word = vec![
        (
            "word/document.xml",
            paragraph(&text()) + "<w:del><w:delText>WORD</w:delText></w:del>",
            false,
        ),
        (
            "word/_rels/document.xml.rels",
            links(&[
                ("header", "h.xml"),
                ("comments", "c.xml"),
                ("theme", "t.xml"),
                ("customXml", "x.xml"),
            ]),
            false,
        ),
        ("word/h.xml", format!("<w:hdr>{}</w:hdr>", paragraph("WORD")), false),
        ("word/c.xml", paragraph("WORD"), false),
        plain("word/x.xml", false),
        plain("word/vbaProject.bin", false),
        plain("_xmlsignatures/sig1.xml", false),
        plain("word/t.xml", true),
        plain("word/styles.xml", true),
        plain("docProps/core.xml", true),
    ];
    let sheet = vec![
        (
            "xl/workbook.xml",
            r#"<w><sheet r:id="worksheet"/><definedName name="a">WORD</definedName></w>"#.into(),
            false,
        ),
        (
            "xl/_rels/workbook.xml.rels",
            links(&[("worksheet", "s.xml"), ("externalLink", "e.xml")]),
            false,
        ),
        ("xl/s.xml", format!("<row>{}<c><f>WORD(A1)</f></c></row>", inline(&text())), false),
        (
            "xl/_rels/s.xml.rels",
            links(&[("comments", "c.xml"), ("drawing", "d.xml"), ("printerSettings", "p.bin")]),
            false,
        ),
        ("xl/c.xml", "<text><t>WORD</t></text>".into(), false),
        ("xl/d.xml", "<a:t>WORD</a:t>".into(), false),
        ("xl/_rels/d.xml.rels", links(&[("chart", "chart.xml")]), false),
        ("xl/chart.xml", "<c:barChart><c:v>WORD</c:v></c:barChart>".into(), false),
        plain("xl/e.xml", false),
        plain("xl/p.bin", true),
        plain("xl/calcChain.xml", true),
    ];
    let footer = r#"<p:sp><p:ph type="ftr"/><a:p><a:t>WORD</a:t></a:p></p:sp>"#;
    let slides = vec![
        ("ppt/presentation.xml", r#"<p:sldId r:id="slide" note="WORD"/>"#.into(), true),
        (
            "ppt/_rels/presentation.xml.rels",
            links(&[("slide", "s.xml"), ("viewProps", "v.xml")]),
            false,
        ),
        ("ppt/s.xml", format!("<a:p><a:t>{}</a:t></a:p>{footer}", text()), false),
        ("ppt/_rels/s.xml.rels", links(&[("comments", "c.xml")]), false),
        ("ppt/c.xml", "<p:text>WORD</p:text>".into(), false),
        plain("ppt/slide-that-is-not-listed.xml", false),
        plain("ppt/v.xml", true),
    ];
    let note = "<office:annotation><text:p>WORD</text:p></office:annotation>";
    let open = vec![
        ("content.xml", format!("<text:p>{}{note}</text:p>", text()), false),
        (
            "styles.xml",
            "<office:master-styles><text:p>WORD</text:p></office:master-styles>".into(),
            false,
        ),
        plain("Basic/Standard/Module1.xml", false),
        plain("META-INF/documentsignatures.xml", false),
        plain("meta.xml", true),
        plain("Thumbnails/thumbnail.png", true),
    ];
    let manifest = r#"<p><item id="a" href="a.xhtml"/><item href="a.css" media-type="text/css"/><itemref idref="a"/>WORD</p>"#;
    let book = vec![
        ("META-INF/container.xml", r#"<c><rootfile full-path="p.opf"/>WORD</c>"#.into(), true),
        ("p.opf", manifest.into(), true),
        ("a.xhtml", format!("<p>{}</p><div hidden>WORD</div>", text()), false),
        plain("appendix.xhtml", false),
        plain("a.css", true),
    ];
    vec![("docx", word), ("xlsx", sheet), ("pptx", slides), ("odt", open), ("epub", book)]
}

fn packed(package: &Package) -> Vec<u8> {
    zip(&package.iter().map(|(name, content, _)| (*name, content.as_str())).collect::<Vec<_>>())
}

/// A file of each kind of container, with a part of this name that no reader knows.
fn with_unknown(name: &str, content: Option<&str>) -> Vec<(&'static str, Vec<u8>)> {
    let text = text();
    let added = |wrap: &dyn Fn(&str) -> String| content.map(wrap).unwrap_or_default();
    let mut files = Vec::new();
    for (extension, package) in packages() {
        let mut parts: Vec<_> =
            package.iter().map(|(name, xml, _)| (*name, xml.as_str())).collect();
        parts.extend(content.map(|content| (name, content)));
        files.push((extension, zip(&parts)));
    }
    let stream = Vec::from_iter(content.map(|content| (name, content.as_bytes())));
    for (extension, file) in [
        ("doc", doc(&[&text], 0)),
        ("xls", xls(&[&text], 900)),
        ("ppt", ppt(&[&text])),
        ("msg", msg("Rent", &text, b"")),
    ] {
        files.push((extension, with_streams(file, &stream)));
    }
    let entry = &added(&|content| format!("/{name} ({content})"));
    let note = &added(&|content| {
        format!("/Annots [<< /Subtype /{name} /Rect [0 0 1 1] /X ({content}) >>]")
    });
    for (root, page) in [(entry.as_str(), ""), ("", entry), ("", note)] {
        files.push(("pdf", Pdf { content: &line(&text), root, page, ..Pdf::default() }.bytes()));
    }
    let group = added(&|content| format!(r"{{\*\{name} {content}}}"));
    files.push(("rtf", format!(r"{{\rtf1 {text}{group}}}").into()));
    let parts =
        [format!("\n{text}"), added(&|content| format!("Content-Type: x/{name}\n\n{content}"))];
    files.push(("eml", message("", &multipart("mixed", &parts[..1 + stream.len()])).into()));
    let key = added(&|content| format!(r#", "{name}": "{content}""#));
    files.push(("ipynb", format!(r#"{{"cells": [{{"source": "{text}"{key}}}]}}"#).into()));
    files
}

proptest! {
    #![proptest_config(cases(8))]

    #[test]
    fn a_part_that_no_reader_knows_holds_a_file_back(name in "zz[a-z]{1,8}", content in "[a-z]{1,20}") {
        let plain = with_unknown(&name, None);
        for ((extension, first), (_, second)) in plain.iter().zip(with_unknown(&name, Some(&content))) {
            let cause = why_kept((extension, first), (extension, &second), "-t 1");
            prop_assert!(cause.is_some_and(|cause| cause != "no match"), "{}", extension);
            prop_assert_eq!(why_kept((extension, &second), (extension, first), "-t 1"), None);
        }
    }

    #[test]
    fn a_changed_part_holds_a_file_back_unless_it_is_harmless(word in "x[a-z]{1,9}") {
        for (extension, package) in packages() {
            for (at, (name, content, is_harmless)) in package.iter().enumerate() {
                let mut changed = package.clone();
                changed[at].1 = content.replace("WORD", &word);
                // The order of the entries changes at a save too.
                changed.reverse();
                let cause = why_kept((extension, &packed(&package)), (extension, &packed(&changed)), "-t 1");
                prop_assert_eq!(cause.is_none(), *is_harmless, "{} of {}", name, extension);
            }
        }
    }
}

/// Documents with one text, which hold `word` in something of each kind.
fn of_each_kind(word: &str) -> Vec<(&'static str, &'static str, Vec<u8>)> {
    let text = text();
    let address = format!("https://example.org/{word}");
    let in_docx = |more: &str| docx(&(paragraph(&text) + more), ("a", ""));
    let beside_docx = |kind: &str, target: &str, content: &str| {
        zip(&[
            ("word/document.xml", &paragraph(&text)),
            ("word/_rels/document.xml.rels", &link("r", kind, target)),
            ("word/p.xml", content),
        ])
    };
    let in_odt = |before: &str, more: &str| {
        odt(&format!("{before}<text:p>{text}{more}</text:p>"), ("a", ""))
    };
    let in_rtf = |more: &str| format!(r"{{\rtf1 {text}{more}}}").into_bytes();
    let in_doc =
        |more: &str, properties| formatted_doc(&[(&text, &[], &[]), (more, properties, &[])], &[]);
    let in_pdf = |annotation: &str| {
        let page = &format!("/Annots [<< {annotation} >>]");
        Pdf { content: &line(&text), page, ..Pdf::default() }.bytes()
    };
    let in_xls = |more: &[u8]| xls_with(&[&text], 900, &[], more);
    let in_ppt = |container, more: &str| {
        ppt_with(&[&text], &[], &escher(15, container, &escher(1 << 4, 0xFBA, &wide(more))))
    };
    let narrow = [&[word.len() as u8, 0, 0], word.as_bytes()].concat();
    let page_field = r#"<w:p><w:r><w:t>Page </w:t></w:r><w:fldSimple w:instr="PAGE"><w:t>7</w:t></w:fldSimple></w:p>"#;
    let deletion = format!(
        "<text:tracked-changes><text:deletion><text:p>{word}</text:p></text:deletion></text:tracked-changes>"
    );
    let pages = format!(
        "<office:master-styles><text:p>{word}<text:page-number>7</text:page-number></text:p></office:master-styles>"
    );
    let moniker = [
        numbers(&[0; 6]),
        numbers(&[2, 3, 0x79EA_C9E0, 0, 0, 0, 2 * address.len()]),
        wide(&address),
    ];
    vec![
        ("comments", "docx", beside_docx("comments", "p.xml", &paragraph(word))),
        (
            "comments",
            "odt",
            in_odt(
                "",
                &format!(
                    "<office:annotation><dc:date>1</dc:date><text:p>{word}!</text:p></office:annotation>"
                ),
            ),
        ),
        ("comments", "rtf", in_rtf(&format!(r"{{\*\atnid A}}{{\*\annotation {word}}}"))),
        ("comments", "pdf", in_pdf(&format!("/Subtype /Text /Contents ({word})"))),
        ("comments", "ppt", in_ppt(0x2EE0, word)),
        (
            "a header or footer",
            "docx",
            beside_docx("footer", "p.xml", &(paragraph(word) + page_field)),
        ),
        (
            "a header or footer",
            "odt",
            odt(&format!("<text:p>{text}</text:p>"), ("styles.xml", &pages)),
        ),
        (
            "a header or footer",
            "rtf",
            in_rtf(&format!(r"{{\footer {word} {{\field{{\*\fldinst PAGE}}{{\fldrslt 7}}}}}}")),
        ),
        ("a header or footer", "doc", doc(&[&text, word, "\x13PAGE\x147\x15"], word.len() + 8)),
        ("a header or footer", "ppt", in_ppt(0xFD9, word)),
        (
            "tracked changes",
            "docx",
            in_docx(&format!("<w:del><w:delText>{word}</w:delText></w:del>")),
        ),
        ("tracked changes", "odt", in_odt(&deletion, "")),
        ("tracked changes", "rtf", in_rtf(&format!(r"{{\deleted {word}}}"))),
        ("tracked changes", "doc", in_doc(word, &[0, 8, 1])),
        ("hidden text", "rtf", in_rtf(&format!(r"{{\v {word}}}"))),
        ("hidden text", "docx", in_docx(&format!("<w:r><w:vanish/><w:t>{word}</w:t></w:r>"))),
        ("hidden text", "doc", in_doc(word, &[0x3C, 8, 1])),
        ("hidden text", "html", format!("<p>{text}<div hidden>{word}</div>").into()),
        ("links", "docx", beside_docx("hyperlink", &address, "")),
        ("links", "odt", in_odt("", &format!(r#"<text:a xlink:href="{address}"/>"#))),
        (
            "links",
            "rtf",
            in_rtf(&format!(r#"{{\field{{\*\fldinst HYPERLINK "{address}" \\o "tip"}}}}"#)),
        ),
        ("links", "doc", in_doc(&format!("\x13HYPERLINK \"{address}\"\x15"), &[])),
        ("links", "pdf", in_pdf(&format!("/Subtype /Link /A << /S /URI /URI ({address}) >>"))),
        ("links", "ppt", in_ppt(0xFD7, &address)),
        ("formulas", "docx", in_docx(&format!(r#"<w:fldSimple w:instr="MERGEFIELD {word}"/>"#))),
        ("formulas", "doc", in_doc(&format!("\x13 MERGEFIELD {word} \\* MERGEFORMAT\x15"), &[])),
        (
            "a signature",
            "pdf",
            in_pdf(&format!("/Subtype /Widget /FT /Sig /V << /Contents ({word}) >>")),
        ),
        (
            "cell output",
            "ipynb",
            serde_json::json!({"cells": [{"source": text, "outputs": [{"text": [word]}]}]})
                .to_string()
                .into(),
        ),
        ("a header or footer", "xls", in_xls(&biff(0x15, &narrow))),
        ("links", "xls", in_xls(&biff(0x1B8, &moniker.concat()))),
        (
            "form data",
            "xls",
            in_xls(&biff(
                0x5D,
                &[&[0x15, 0, 6, 0, 0x0B, 0, 1, 0, 0, 0, 0x12, 0, 2, 0], &word.as_bytes()[..2]]
                    .concat(),
            )),
        ),
    ]
}

#[test]
fn each_kind_is_named_and_is_the_same_part_in_every_format() {
    let files = of_each_kind("first");
    for (number, (cause, extension, first)) in files.iter().enumerate() {
        let second = &of_each_kind("second")[number].2;
        let found = why_kept((extension, first), (extension, second), "");
        assert_eq!(found.as_deref(), Some(*cause), "{extension}");
        let keeper = files.iter().find(|other| other.0 == *cause).unwrap();
        if *extension != "xls" {
            assert_eq!(
                why_kept((keeper.1, &keeper.2), (extension, first), ""),
                None,
                "{cause} in {extension}"
            );
        }
    }
}

#[test]
fn a_formula_counts_in_any_format_and_as_often_as_it_occurs() {
    let in_xlsx = |formulas: &[&str]| {
        let row = |formula: &&str| format!("<row>{}<c>{formula}</c></row>", inline(PROSE));
        xlsx(&formulas.iter().map(row).collect::<String>())
    };
    let spelt = in_xlsx(&["<f>LEN(A1)*2</f>", "<f>len(A2) * 2</f>"]);
    let shared = in_xlsx(&[r#"<f t="shared" si="0">LEN(A1)*2</f>"#, r#"<f t="shared" si="0"/>"#]);
    let cell = |row| {
        format!(
            r#"<table:table-row><table:table-cell><text:p>{PROSE}</text:p></table:table-cell><table:table-cell table:formula="of:=LEN([.A{row}])*2"/></table:table-row>"#
        )
    };
    let open = flat("spreadsheet", &format!("<table:table>{}{}</table:table>", cell(1), cell(2)));
    let formula = |row: u8| {
        let tokens = [12, 0, 0x44, row, 0, 0, 0xC0, 0x41, 32, 0, 0x1E, 2, 0, 5];
        biff(
            6,
            &[&[row, 0, 1, 0, 0, 0, 3, 0, 0, 0, 0, 0, 0xFF, 0xFF][..], &[0; 6], &tokens].concat(),
        )
    };
    let old = xls_with(&[PROSE, PROSE], 900, &[], &[formula(0), formula(1)].concat());
    for other in [("xlsx", &shared[..]), ("fods", open.as_bytes()), ("xls", &old)] {
        assert_eq!(why_kept(other, ("xlsx", &spelt), ""), None, "{}", other.0);
    }
    for fewer in
        [in_xlsx(&["<f>LEN(A1)*2</f>", ""]), in_xlsx(&["<f>LEN(A1)*2</f>", "<f>LEN(A1)*2</f>"])]
    {
        assert_eq!(why_kept(("xlsx", &fewer), ("xlsx", &spelt), "").as_deref(), Some("formulas"));
    }
}

/// Documents of 150 words with one picture, whose sides are this share of a page's.
fn with_picture(image: &str, side: f64) -> Vec<(&'static str, Vec<u8>)> {
    let text = text();
    let [width, height] = [595.0, 842.0].map(|points| (points * side) as usize);
    let size = format!(r#"cx="{}" cy="{}""#, width * 12_700, height * 12_700);
    let shape = format!(r#"<pic><a:blip r:embed="i"/><a:ext {size}/></pic>"#);
    let to_image = link("i", "image", "i.png");
    let blip = escher(0x6E0 << 4, 0xF01E, &[&[0; 17], image.as_bytes()].concat());
    let store = escher(2, 0xF007, &[&[0; 36], &blip[..]].concat());
    let shorts = |values: &[usize]| -> Vec<u8> {
        values.iter().flat_map(|&n| (n as u16).to_le_bytes()).collect()
    };
    let drawing = |anchor: &[usize]| {
        let properties = escher(0x13, 0xF00B, &[4, 0x41, 1, 0, 0, 0]);
        escher(15, 0xF004, &[properties, escher(0, 0xF010, &shorts(anchor))].concat())
    };
    let inline_entry = [
        numbers(&[68 + blip.len()]),
        shorts(&[68, 100]),
        vec![0; 20],
        shorts(&[20 * width, 20 * height, 1000, 1000]),
        vec![0; 32],
        blip.clone(),
    ];
    let hex: String = image.bytes().map(|byte| format!("{byte:02x}")).collect();
    let scale = (100.0 * side) as usize;
    let png = [
        &b"\x89PNG\r\n\x1A\n\0\0\0\rIHDR"[..],
        &(width as u32 * 4 / 3).to_be_bytes(),
        &(height as u32 * 4 / 3).to_be_bytes(),
        image.as_bytes(),
    ]
    .concat();
    let png = base64::Engine::encode(&base64::prelude::BASE64_STANDARD, png);
    let related = [
        format!("Content-Type: text/html\n\n{text}<img src=cid:a>"),
        format!("Content-Type: image/png\nContent-Transfer-Encoding: base64\n\n{png}"),
    ];
    let frame = format!(
        r#"<draw:page><text:p>{text}</text:p><draw:frame svg:width="{width}pt" svg:height="{height}pt"><draw:image xlink:href="i.png"/></draw:frame></draw:page>"#
    );
    vec![
        ("xlsx", zip(&[
            ("xl/workbook.xml", r#"<sheet r:id="s"/>"#),
            ("xl/_rels/workbook.xml.rels", &link("s", "worksheet", "s.xml")),
            ("xl/s.xml", &inline(&text)),
            ("xl/_rels/s.xml.rels", &link("d", "drawing", "d.xml")),
            ("xl/d.xml", &shape),
            ("xl/_rels/d.xml.rels", &to_image),
            ("xl/i.png", image),
        ])),
        ("pptx", zip(&[
            ("ppt/presentation.xml", r#"<p:sldId r:id="s"/>"#),
            ("ppt/_rels/presentation.xml.rels", &link("s", "slide", "s.xml")),
            ("ppt/s.xml", &format!("<a:t>{text}</a:t>{shape}")),
            ("ppt/_rels/s.xml.rels", &to_image),
            ("ppt/i.png", image),
        ])),
        ("odp", odt(&frame, ("i.png", image))),
        ("xls", xls_with(&[&text], 900, &biff(0xEB, &store), &biff(0xEC, &drawing(&[0, 0, 0, 0, 0, width / 48, 0, height / 15, 0])))),
        ("ppt", ppt_with(&[&text], &[escher(1, 0x3E9, &numbers(&[595, 842])), escher(15, 0x40B, &store)].concat(), &drawing(&[0, 0, width, height]))),
        ("doc", formatted_doc(&[(&text, &[], &[]), ("\x01", &[3, 0x6A, 0, 0, 0, 0], &[])], &inline_entry.concat())),
        ("rtf", format!(r"{{\rtf1 {text}{{\pict\picwgoal11900\pichgoal16840\picscalex{scale}\picscaley{scale} {hex}}}}}").into()),
        ("pdf", pdf_with_picture(&text, (800.0 * side * side) as usize, image)),
        ("eml", message("", &multipart("related", &related)).into()),
        ("ipynb", serde_json::json!({"cells": [{"source": text, "outputs": [{"data": {"image/png": png}}]}]}).to_string().into()),
    ]
}

#[test]
fn a_picture_counts_by_the_size_at_which_it_is_shown() {
    for (side, cause) in [(0.9, Some("a picture")), (0.1, None)] {
        for ((extension, first), (_, second)) in
            with_picture("no 1", side).iter().zip(with_picture("no 2", side))
        {
            let found = why_kept((extension, first), (extension, &second), "");
            assert_eq!(found.as_deref(), cause, "{extension}");
        }
    }
}
