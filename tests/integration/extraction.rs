//! The text that a person sees is read, wherever a format keeps it, and its words stay whole.

use crate::fixtures::*;
use crate::support::*;

#[track_caller]
fn assert_reads(cases: &[(&str, Vec<u8>, &str)]) {
    let folder = Folder::new();
    for (extension, bytes, expected) in cases {
        folder.write(format!("a.{extension}"), bytes);
        let text = folder.run(&format!("text a.{extension}")).expect(0, "").out;
        assert_eq!(text.split_whitespace().collect::<Vec<_>>().join(" "), *expected, "{extension}");
    }
}

#[test]
fn forms_give_their_values() {
    let list = r#"<w:p><w:ffData><w:ddList><w:result w:val="1"/><w:listEntry w:val="red"/><w:listEntry w:val="blue"/></w:ddList></w:ffData></w:p>"#;
    let fields = [
        "<< /Subtype /Widget /Parent << /FT /Tx /V <FEFF00E9007400E9> >> >>".to_owned(),
        "<< /Subtype /Widget /FT /Ch /V (b) /Opt [[(r) (red)] [(b) (blue)]] >>".to_owned(),
        "<< /Subtype /Widget /FT /Tx /F 2 /V (hidden) >>".to_owned(),
    ];
    let inputs = "<input value=Ann><input type=hidden value=no><input type=radio checked>yes<select><option>red<option selected>blue<option>no</select>";
    let controls = r#"<form:text form:current-value="Ann"/><form:option form:label="red"/><form:option form:label="blue" form:current-selected="true"/>"#;
    let drop_down = br"{\rtf1{\field{\*\fldinst FORMDROPDOWN{\*\formfield{\fftype2\ffres1{\*\ffl red}{\*\ffl blue}}}}{\fldrslt}} {\*\formfield{\fftype1\ffres25\ffdefres1}}}";
    assert_reads(&[
        ("docx", docx(list, ("a", "")), "blue"),
        (
            "pdf",
            Pdf { page: "/Annots [6 0 R 7 0 R 8 0 R]", more: &fields, ..Pdf::default() }.bytes(),
            "été blue",
        ),
        ("html", inputs.into(), "Ann ☒ yes blue"),
        ("odt", odt(controls, ("a", "")), "Ann blue"),
        ("rtf", drop_down.into(), "blue ☒"),
    ]);
}

#[test]
fn text_in_other_parts_and_boxes_is_read_in_its_place() {
    let around = |middle: &str| paragraph("one") + middle + &paragraph("three");
    assert_reads(&[
        ("docx", docx(&around(r#"<w:altChunk r:id="r1"/>"#), ("a.html", "<b>two</b>")), "one two three"),
        ("docx", docx(&around(r#"<w:altChunk r:id="r1"/>"#), ("a.rtf", r"{\rtf1 two}")), "one two three"),
        ("docx", docx(&around(r#"<dgm:relIds r:dm="r1"/>"#), ("d.xml", "<dgm:t><a:p><a:t>two</a:t></a:p></dgm:t>")), "one two three"),
        ("docx", docx(&around(r#"<v:textpath string="two"/>"#), ("a", "")), "one two three"),
        ("rtf", br"{\rtf1 one{\shp{\*\shpinst{\sp{\sn a}{\sv 1}}{\shptxt two\par}}{\shprslt no}}{\b\*\cs7 three}}".into(), "one two three"),
        ("rtf", br"{\rtf1{\upr{no}{\*\ud{one }}}{\object{\*\objclass no}{\result two }}{\*\moMath{\mjc no}{\mr three}}}".into(), "one two three"),
        ("html", br#"<p>one<div hidden id="S:0">two</div><table hidden><tr id="S:a"><td>three</table><div hidden id=x>no</div>"#.into(), "one two three"),
        ("html", br#"<template shadowrootmode=open>one</template><iframe srcdoc="<p>two"></iframe><div hidden=until-found>three</div>"#.into(), "one two three"),
    ]);
}

#[test]
fn mail_gives_its_real_body_and_what_it_encloses() {
    let forms = |plain: &str, html: &str| {
        message(
            "one",
            &multipart(
                "alternative",
                &[format!("\n{plain}"), format!("Content-Type: text/html\n\n{html}")],
            ),
        )
    };
    let forwarded =
        ["\ntwo".into(), format!("Content-Type: message/rfc822\n\n{}", message("three", "\nfour"))];
    let digest = ["two", "three"].map(|subject| format!("\n{}", message(subject, "\nx")));
    assert_reads(&[
        ("eml", forms("Use HTML.", "<p>two three four").into(), "one two three four"),
        ("eml", forms("two three four", "<p>two").into(), "one two three four"),
        ("eml", message("one", &multipart("mixed", &forwarded)).into(), "one two three four"),
        ("eml", message("one", &multipart("digest", &digest)).into(), "one two x three x"),
    ]);
}

#[test]
fn typesetting_leaves_words_whole() {
    let spaced =
        |spacing: f64| pdf(&format!("BT /F 10 Tf {spacing} Tc 50 700 Td (Terms of a hire) Tj ET"));
    let drop_cap =
        r#"<w:p><w:pPr><w:framePr w:dropCap="drop"/></w:pPr><w:r><w:t>O</w:t></w:r></w:p>"#
            .to_owned()
            + &paragraph("nce more");
    assert_reads(&[
        ("pdf", spaced(1.5), "Terms of a hire"),
        ("pdf", spaced(4.0), "Terms of a hire"),
        (
            "pdf",
            pdf("BT /F 10 Tf 50 700 Td [(x) -280 (=) -280 (y) -280 (1) -280 (2)] TJ ET"),
            "x = y 1 2",
        ),
        (
            "pdf",
            pdf("BT /F 40 Tf 50 676 Td (O) Tj /F 10 Tf 33 24 Td (nce more) Tj ET"),
            "Once more",
        ),
        (
            "pdf",
            Pdf { content: &line(r"o\001ce"), encoding: "/Differences [1 /ffi]", ..Pdf::default() }
                .bytes(),
            "office",
        ),
        ("docx", docx(&drop_cap, ("a", "")), "Once more"),
        ("rtf", br"{\rtf1\pard\dropcapli3\dropcapt1 O\par\pard nce more}".into(), "Once more"),
        ("html", "har&shy;bour ﬂoor".into(), "harbour floor"),
    ]);
}

#[test]
fn charsets_are_found_where_the_evidence_is_thin_or_the_label_wrong() {
    let encoded = |label: &str, text: &str| {
        encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text).0.into_owned()
    };
    let body = |charset: &str, bytes: &[u8]| {
        [message("", &format!("Content-Type: text/plain{charset}\n")).as_bytes(), bytes].concat()
    };
    let table = "id,sex 1,女 2,女 3,男 4,女 5,女 6,学生 7,女";
    let russian = "Уважаемые жильцы, отопление будет включено утром";
    let mut cases = vec![
        ("txt", encoded("gbk", table), table),
        (
            "html",
            [b"<meta charset=MacCyrillic>", &encoded("x-mac-cyrillic", "Да Нет")[..]].concat(),
            "Да Нет",
        ),
        (
            "eml",
            body("", b"Content-Transfer-Encoding: quoted-printable\n\nGr=FC=DFe aus M=FCnchen"),
            "Grüße aus München",
        ),
        (
            "eml",
            body("; charset=utf-8", b"Content-Transfer-Encoding: base64\n\nTfxuY2hlbg=="),
            "München",
        ),
        ("eml", body("; charset=iso-8859-1", "\nMünchen".as_bytes()), "München"),
        ("eml", body("; charset=iso-8859-1", &encoded("cp1251", &format!("\n{russian}"))), russian),
        (
            "eml",
            b"From: a@example.org\nSubject: M\xFCnchen =?utf-8?Q?caf=E9?=\n\n".into(),
            "München café",
        ),
        (
            "eml",
            b"From: a@example.org\nSubject: =?utf-8?Q?caf=C3?=\n =?utf-8?B?qQ==?= x\n\n".into(),
            "café x",
        ),
        ("txt.gz", [gzip("one "), vec![0; 600], gzip("two"), vec![0; 3]].concat(), "one two"),
    ];
    for text in ["It costs £825, or £15 a week.", "A naïve guess", "20°C in 40 m²"] {
        cases.push(("txt", encoded("cp1252", text), text));
    }
    assert_reads(&cases);
}

#[test]
fn a_named_worker_reads_as_a_fork_does_and_a_wrong_one_is_named() {
    let folder = Folder::new();
    (0..6).for_each(|n| folder.write(format!("{n}.pdf"), pdf(&line(&words(n, 9)))));
    let read = |worker: Option<nearcopy::worker::Worker>| {
        let mut options = nearcopy::ReadOptions::default();
        let mut texts = Vec::new();
        options.worker = worker;
        let corpus = nearcopy::Corpus::paths([folder.path("")]).with_options(options);
        let summary = corpus.for_each(&Default::default(), |document| {
            texts.push(document.text);
            Ok(())
        });
        (texts, summary.unwrap().unreadable)
    };
    let forked = read(None);
    assert_eq!(forked.0.len(), 6);
    assert_eq!(read(Some(nearcopy::worker::Worker::new(NEARCOPY, ["worker"]))), forked);
    assert_eq!(read(Some(nearcopy::worker::Worker::new(NEARCOPY, ["--help"]))), (Vec::new(), 6));
}
