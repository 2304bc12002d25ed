//! Makers of small spreadsheets, slides, old Word files and Outlook messages.

use std::io::{Cursor, Write};

use crate::fixtures::zip;
use crate::support::utf16;

pub fn compound(streams: &[(&str, &[u8])]) -> Vec<u8> {
    let empty = cfb::CompoundFile::create(Cursor::new(Vec::new())).unwrap();
    with_streams(empty.into_inner().into_inner(), streams)
}

/// A compound file with more streams, or other ones.
pub fn with_streams(file: Vec<u8>, streams: &[(&str, &[u8])]) -> Vec<u8> {
    let mut file = cfb::CompoundFile::open(Cursor::new(file)).unwrap();
    for (path, bytes) in streams {
        file.create_storage_all(path.rsplit_once('/').map_or("/", |(folder, _)| folder)).unwrap();
        file.create_stream(path).unwrap().write_all(bytes).unwrap();
    }
    file.into_inner().into_inner()
}

/// A Word file of one run for each text, with its properties and those of its paragraph. `data`
/// is its data stream.
pub fn formatted_doc(runs: &[(&str, &[u8], &[u8])], data: &[u8]) -> Vec<u8> {
    let mut main = vec![0; 0x800];
    let mut bounds = vec![main.len()];
    for (text, ..) in runs {
        main.extend(wide(text));
        bounds.push(main.len());
    }
    for (page, entry_length) in [(0x400, 1), (0x600, 13)] {
        main[page..][..4 * bounds.len()].copy_from_slice(&numbers(&bounds));
        main[page + 511] = runs.len() as u8;
        let mut free = 510;
        for (at, &(_, of_run, of_paragraph)) in runs.iter().enumerate() {
            let list = match entry_length {
                1 => [&[of_run.len() as u8], of_run].concat(),
                _ => [&[(of_paragraph.len() as u8 + 4) / 2, 0, 0], of_paragraph, &[0]].concat(),
            };
            free = (free - list.len()) & !1;
            main[page + free..][..list.len()].copy_from_slice(&list);
            main[page + 4 * bounds.len() + entry_length * at] = (free / 2) as u8;
        }
    }
    let count = (main.len() - 0x800) / 2;
    let pieces =
        [vec![2], numbers(&[16, 0, count]), vec![0, 0], numbers(&[0x800]), vec![0, 0]].concat();
    let table = [numbers(&[0, 0, 2, 0, 0, 3]), pieces].concat();
    main[..4].copy_from_slice(&[0xEC, 0xA5, 0xC1, 0]);
    main[0x4C..0x50].copy_from_slice(&numbers(&[count]));
    main[0xFA..0x10A].copy_from_slice(&numbers(&[0, 12, 12, 12]));
    main[0x1A2..0x1AA].copy_from_slice(&numbers(&[24, table.len() - 24]));
    compound(&[("WordDocument", &main), ("0Table", &table), ("Data", data)])
}

pub fn wide(text: &str) -> Vec<u8> {
    utf16(text, u16::to_le_bytes)
}

pub fn numbers(values: &[usize]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u32).to_le_bytes()).collect()
}

/// The pieces lie in the file in reverse, as after a fast save. `notes` characters at the end are
/// headers.
pub fn doc(pieces: &[&str], headers: usize) -> Vec<u8> {
    let mut main = vec![0; 0x400];
    let mut starts = vec![0];
    let mut places = Vec::new();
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

pub fn ppt(slides: &[&str]) -> Vec<u8> {
    ppt_with(slides, &[], &[])
}

/// With more records for the document, and for each slide.
pub fn ppt_with(slides: &[&str], global: &[u8], more: &[u8]) -> Vec<u8> {
    let record = escher;
    let references: Vec<u8> = (0..slides.len())
        .flat_map(|at| record(0, 0x3F3, &numbers(&[at + 2, 0, 0, 256 + at, 0])))
        .collect();
    let mut stream = record(15, 0x3E8, &[global, &record(15, 0xFF0, &references)].concat());
    let mut offsets = vec![0];
    for slide in slides {
        // An older version of the slide stays in the file.
        stream.extend(record(15, 0x3EE, &record(0, 0xFA8, b"stale")));
        offsets.push(stream.len());
        let shape = record(15, 0xF004, &record(0, 0xFA0, &wide(slide)));
        stream.extend(record(15, 0x3EE, &[&shape, more].concat()));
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
pub fn xls(cells: &[&str], step: usize) -> Vec<u8> {
    xls_with(cells, step, &[], &[])
}

pub fn biff(kind: u16, body: &[u8]) -> Vec<u8> {
    [&kind.to_le_bytes()[..], &(body.len() as u16).to_le_bytes(), body].concat()
}

/// A record of a drawing, or of a presentation.
pub fn escher(head: u16, kind: u16, body: &[u8]) -> Vec<u8> {
    [&head.to_le_bytes()[..], &kind.to_le_bytes(), &numbers(&[body.len()]), body].concat()
}

/// With more records for the whole workbook, and for its sheet.
pub fn xls_with(cells: &[&str], step: usize, global: &[u8], more: &[u8]) -> Vec<u8> {
    let record = biff;
    let mut strings = record(0xFC, &[0; 8]);
    for text in cells.iter().map(|cell| wide(cell)) {
        for (at, piece) in text.chunks(2 * step).enumerate() {
            let length =
                if at == 0 { (text.len() as u16 / 2).to_le_bytes().to_vec() } else { Vec::new() };
            strings.extend(record(0x3C, &[&length[..], &[1], piece].concat()));
        }
    }
    let begin = record(0x809, &[0, 6, 5, 0]);
    let end = record(0xA, &[]);
    let head = [
        &begin[..],
        &record(0x41E, b"\xA4\0\x0A\0\0yyyy-mm-dd"),
        &record(0xE0, &[0, 0, 0xA4, 0]),
        global,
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
    compound(&[(
        "Workbook",
        &[head, sheet, end.clone(), begin, date, labels, more.to_vec(), end].concat(),
    )])
}

pub fn link(id: &str, kind: &str, target: &str) -> String {
    format!(r#"<Relationship Id="{id}" Type="x/{kind}" Target="{target}"/>"#)
}

pub fn xlsb(cells: &[&str]) -> Vec<u8> {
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

pub fn xlsx(rows: &str) -> Vec<u8> {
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

pub fn inline(text: &str) -> String {
    format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#)
}

pub fn pptx(slides: &[&str], picture: &str) -> Vec<u8> {
    let shape = |placeholder: &str, text: &str| {
        format!("<p:sp>{placeholder}<a:p><a:r><a:t>{text}</a:t></a:r></a:p></p:sp>")
    };
    let mut parts = Vec::new();
    let mut ids = String::new();
    let mut links = String::new();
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

pub fn flat(kind: &str, body: &str) -> String {
    let styles = "<office:master-styles><text:p>Header</text:p></office:master-styles>";
    format!(
        "<?xml version=\"1.0\"?><office:document>{styles}<office:body><office:{kind}>{body}</office:{kind}></office:body></office:document>"
    )
}

pub fn msg(subject: &str, body: &str, attachment: &[u8]) -> Vec<u8> {
    compound(&[
        ("__properties_version1.0", &[0; 32]),
        ("__substg1.0_0037001F", &wide(subject)),
        ("__substg1.0_1000001F", &wide(body)),
        ("/__attach_version1.0_#00000000/__substg1.0_37010102", attachment),
    ])
}

/// The same lines in each format, by file name.
pub fn every_format(lines: &[&str], step: usize) -> Vec<(&'static str, Vec<u8>)> {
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
