//! The same text pairs with itself however it was saved, and bad files are refused by name.

use crate::fixtures::*;
use crate::support::*;

fn documents() -> Vec<(&'static str, Vec<u8>)> {
    let word = "<w:document><w:body><w:p><w:pPr><w:tabs><w:tab/></w:tabs></w:pPr><w:r><w:t>Har</w:t></w:r><w:del><w:r><w:delText>no</w:delText>\
        </w:r></w:del><w:r><w:t>bour</w:t><w:tab/><w:t>caf&#233;</w:t></w:r></w:p><w:tbl><w:tr><w:tc><w:p><w:r><w:t>one</w:t></w:r></w:p></w:tc>\
        <w:tc><w:p><w:r><w:t>two</w:t></w:r></w:p></w:tc></w:tr></w:tbl></w:body></w:document>";
    let open = "<o:text><text:tracked-changes><text:p>no</text:p></text:tracked-changes><text:h>Har<text:span>bour</text:span><text:s/>café\
        <text:note><text:note-citation>1</text:note-citation><text:note-body><text:p>note</text:p></text:note-body></text:note></text:h>\
        <table:table-cell><text:p>one</text:p></table:table-cell><text:p>two</text:p></o:text>";
    let package = r#"<package><item id="a" href="a%20b.xhtml"/><item id="z" href="../z.xhtml"/><itemref idref="z"/><itemref idref="a"/></package>"#;
    let mail = "From: office@example.org\r\nMIME-Version: 1.0\r\nSubject: =?iso-8859-1?Q?Harbour_caf=E9?=\r\n\
        Content-Type: multipart/alternative; boundary=b\r\n\r\n--b\r\nContent-Type: text/plain\r\nContent-Transfer-Encoding: base64\r\n\r\n\
        b25lIHR3byBub3Rl\r\n--b\r\nContent-Type: text/html\r\n\r\n<p>one two note</p>\r\n--b--\r\n";
    vec![
        ("html", b"<!DOCTYPE html><meta charset=latin1><title>no</title><style>p{}</style><script>if (a<b) no('<p>')</script>\
            <h1>Har<b>bour</b>&nbsp;caf\xE9</h1><table><td>one<td>two</table><div hidden><div>no</div>no</div><!-- no -->n&#111;te".to_vec()),
        ("docx", zip(&[("word/document.xml", word), ("word/footnotes.xml", "<w:footnotes><w:p><w:t>note</w:t></w:p></w:footnotes>")])),
        ("odt", zip(&[("mimetype", "application/vnd.oasis.opendocument.text"), ("content.xml", open)])),
        ("epub", zip(&[
            ("META-INF/container.xml", r#"<container><rootfile full-path="book/p.opf"/></container>"#),
            ("book/p.opf", package),
            ("book/a b.xhtml", "<title/><p>one two</p><p>note</p>"),
            ("z.xhtml", "<h1>Harbour café</h1>"),
        ])),
        ("rtf", br"{\rtf1\ansi{\fonttbl{\f0 Times;}}{\*\generator no}Har{\b bour}{\deleted no} caf\u233\'e9{\footnote note}\par one\cell two\row}".to_vec()),
        ("eml", mail.into()),
        ("pdf", pdf(r"BT /F 12 Tf 14 TL 50 700 Td (Har-) Tj T* [(bour) -300 (c) 20 (af\351)] TJ (one two note) ' ET")),
    ]
}

#[test]
fn every_format_gives_the_same_words_by_name_or_by_content() {
    let folder = Folder::new();
    for (extension, content) in documents() {
        for (name, content) in [
            (format!("a.{}", extension.to_uppercase()), content.clone()),
            ("b.dat".into(), content.clone()),
            ("c.gz".into(), gzip(content)),
        ] {
            folder.write(&name, content);
            let text = folder.run(&format!("text {name}")).expect(0, "").out;
            assert_eq!(
                nearcopy::text::words(&text).join(" "),
                "harbour café one two note",
                "{extension} as {name}"
            );
        }
    }
    assert!(folder.run("text a.RTF --no-extract").out.starts_with(r"{\rtf1"));
}

#[test]
fn encodings_are_detected() {
    let russian = "Уважаемые жильцы, отопление в нашем доме будет включено в понедельник утром.";
    let japanese = "図書館は空調設備の交換のため、七月十日から二十四日まで休館いたします。";
    let samples = [
        ("windows-1252", "Le marché se tient désormais près de la gare, à côté du théâtre."),
        ("windows-1250", "Żółty łoś przeszedł wczoraj przez most i zniknął w gęstym lesie."),
        ("windows-1251", russian),
        ("koi8-r", russian),
        ("windows-1253", "Η βιβλιοθήκη θα παραμείνει κλειστή την επόμενη εβδομάδα για εργασίες."),
        ("windows-1255", "הספרייה תהיה סגורה בשבוע הבא בגלל עבודות שיפוץ בבניין"),
        ("windows-1256", "ستكون المكتبة مغلقة في الأسبوع القادم بسبب أعمال الصيانة"),
        ("windows-874", "ห้องสมุดจะปิดให้บริการในสัปดาห์หน้าเพื่อปรับปรุงอาคาร"),
        ("shift_jis", japanese),
        ("euc-jp", japanese),
        ("iso-2022-jp", japanese),
        ("euc-kr", "도서관은 다음 주에 건물 수리 때문에 문을 닫습니다."),
        ("gbk", "因更换空调设备和整理书库，本馆将于七月十日暂停开放。"),
        ("big5", "因更換空調設備和整理書庫，本館將於七月十日暫停開放。"),
    ];
    let folder = Folder::new();
    for (label, text) in samples {
        let marked = format!("\u{FEFF}{text}");
        let utf32 = |text: &str, order: fn(u32) -> [u8; 4]| {
            text.chars().flat_map(|c| order(c.into())).collect::<Vec<u8>>()
        };
        let legacy =
            encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(text).0.into_owned();
        let wide = [text, &marked].map(|text| {
            [
                utf16(text, u16::to_le_bytes),
                utf16(text, u16::to_be_bytes),
                utf32(text, u32::to_le_bytes),
                utf32(text, u32::to_be_bytes),
            ]
        });
        for (number, bytes) in
            wide.into_iter().flatten().chain([legacy, marked.into_bytes()]).enumerate()
        {
            folder.write("t.txt", bytes);
            assert_eq!(folder.run("text t.txt").out, text, "{label}, form {number}");
        }
    }
    folder.write("t.txt", [russian.as_bytes(), b" \xFF\xC3 ok"].concat());
    assert_eq!(folder.run("text t.txt").out, format!("{russian} \u{FFFD}\u{FFFD} ok"));
    folder.write("t.txt", b"\xE4\xE0");
    assert_eq!(folder.run("text t.txt --encoding cp1251").out, "да");
}

#[test]
fn what_is_not_read_is_counted_or_named() {
    let folder = Folder::new();
    folder.write("a.vsd", b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1\0\0");
    folder.write("b.zip", zip(&[("notes.txt", "text")]));
    folder.write("c.png", b"\x89PNG\r\n\x1A\n\0\0");
    folder.write("d.bin", (0..=255u8).collect::<Vec<_>>());
    folder.write("scan.pdf", pdf("0 0 9 9 re f"));
    folder.run("pairs .").expect(0, "scan.pdf: has no text").expect(
        0,
        "1 binary, 1 archive (format not read), 1 image (format not read), 1 old Office",
    );
}

#[test]
fn bad_files_are_refused_by_name_and_the_rest_is_reported() {
    let folder = Folder::with(&[("a", PROSE), ("b", PROSE)]);
    let lock = format!(
        "/ID [(a) (a)] /Encrypt << /Filter /Standard /V 1 /R 2 /P -1 /O ({0}) /U ({0}) >>",
        "x".repeat(32)
    );
    let nested_mail = "From: a@example.org\nContent-Type: message/rfc822\n\n".repeat(30_000);
    let mut files = vec![
        ("locked.pdf".to_owned(), Pdf { trailer: &lock, ..Pdf::default() }.bytes(), "encrypted"),
        ("locked.docx".into(), b"\xD0\xCF\x11\xE0\0\0\0\0".into(), "encrypted"),
        (
            "locked.odt".into(),
            zip(&[("content.xml", "x"), ("META-INF/manifest.xml", "<m:encryption-data/>")]),
            "encrypted",
        ),
        ("deep.docx".into(), zip(&[("word/document.xml", &"<a>".repeat(2000))]), "nested deeper"),
        ("deep.rtf".into(), format!("{{\\rtf1{}", "{".repeat(2000)).into(), "nested deeper"),
        ("deep.gz".into(), (0..9).fold(b"x".to_vec(), |bytes, _| gzip(bytes)), "packed more than"),
        (
            "bomb.gz".into(),
            gzip(vec![b'a'; 3 << 20]),
            "larger than the limit of 2 MiB; raise --max-size",
        ),
        ("long.txt".into(), vec![b'a'; 3 << 20], "larger than the limit of 2 MiB"),
    ];
    let cut = documents().into_iter().filter(|(extension, _)| !["html", "eml"].contains(extension));
    files.extend(cut.map(|(extension, bytes)| {
        (format!("cut.{extension}"), bytes[..bytes.len() / 2].to_vec(), "truncated")
    }));
    files.iter().for_each(|(name, content, _)| folder.write(name, content));
    folder.write("deep.eml", nested_mail);
    let outcome = folder.run("pairs . --max-size 2M").expect(3, "");
    assert_eq!(outcome.rows().len(), 1);
    for (name, _, cause) in files {
        assert!(
            outcome
                .err
                .lines()
                .any(|line| line.contains(&format!("{name}: ")) && line.contains(cause)),
            "{name}: {}",
            outcome.err
        );
    }
}

#[test]
fn a_slow_pdf_meets_the_time_limit() {
    let folder = Folder::new();
    folder.write("slow.pdf", pdf(&"BT /F 9 Tf (a) Tj ET ".repeat(200_000)));
    folder
        .run("pairs . --time-limit 0.001")
        .expect(3, "slow.pdf: still not read after 1ms; raise --time-limit");
}

#[test]
#[cfg_attr(windows, ignore = "it caps memory with ulimit")]
fn a_bomb_is_refused_under_a_memory_cap() {
    let folder = Folder::new();
    folder.write("bomb.gz", gzip(vec![0; 1 << 20]).repeat(4000));
    let mut command = std::process::Command::new("sh");
    command
        .args(["-c", "ulimit -v 1000000; exec \"$0\" pairs -j2 \"$1\"", NEARCOPY])
        .arg(folder.path("bomb.gz"));
    let output = command.output().unwrap();
    assert!(
        output.status.code() == Some(3)
            && String::from_utf8_lossy(&output.stderr).contains("limit of 256 MiB"),
        "{output:?}"
    );
}
