//! Makers of small documents.

use std::io::{Cursor, Write};

pub fn zip(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A PDF of one page. Each field but `content` and `more` is added to the dictionary of its name.
#[derive(Default)]
pub struct Pdf<'p> {
    pub content: &'p str,
    pub root: &'p str,
    pub page: &'p str,
    pub resources: &'p str,
    pub encoding: &'p str,
    pub trailer: &'p str,
    /// Objects 6, 7 and so on.
    pub more: &'p [String],
}

pub fn stream(keys: &str, data: &str) -> String {
    format!("<< {keys} /Length {} >>\nstream\n{data}\nendstream", data.len())
}

impl Pdf<'_> {
    pub fn bytes(&self) -> Vec<u8> {
        let Self { content, root, page, resources, encoding, trailer, more } = self;
        let resources = format!("/Resources << /Font << /F 5 0 R >> {resources} >>");
        let objects = [
            format!("<< /Type /Catalog /Pages 2 0 R {root} >>"),
            "<< /Type /Pages /Kids [3 0 R] /Count 1 >>".to_owned(),
            format!(
                "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 600 800] /Contents 4 0 R {resources} {page} >>"
            ),
            stream("", content),
            format!(
                "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding << /BaseEncoding /WinAnsiEncoding {encoding} >> >>"
            ),
        ];
        let size = 6 + more.len();
        let mut file = "%PDF-1.4\n".to_owned();
        let mut table = format!("xref\n0 {size}\n0000000000 65535 f \n");
        for (number, object) in (1..).zip(objects.iter().chain(*more)) {
            table += &format!("{:010} 00000 n \n", file.len());
            file += &format!("{number} 0 obj\n{object}\nendobj\n");
        }
        format!("{file}{table}trailer\n<< /Size {size} /Root 1 0 R {trailer} >>\nstartxref\n{}\n%%EOF\n", file.len())
            .into()
    }
}

pub fn pdf(content: &str) -> Vec<u8> {
    Pdf { content, ..Pdf::default() }.bytes()
}

/// The operators that draw one line of text.
pub fn line(text: &str) -> String {
    format!("BT /F 10 Tf 50 750 Td ({text}) Tj ET")
}

/// A page with `text` and a picture of this height, whose pixels are the bytes of `pixels`.
pub fn pdf_with_picture(text: &str, height: usize, pixels: &str) -> Vec<u8> {
    let keys = format!(
        "/Subtype /Image /Width {} /Height 1 /ColorSpace /DeviceGray /BitsPerComponent 8",
        pixels.len()
    );
    let content = &format!("q 600 0 0 {height} 0 0 cm /I Do Q {}", line(text));
    Pdf {
        content,
        resources: "/XObject << /I 6 0 R >>",
        more: &[stream(&keys, pixels)],
        ..Pdf::default()
    }
    .bytes()
}

pub fn paragraph(text: &str) -> String {
    format!("<w:p><w:r><w:t>{text}</w:t></w:r></w:p>")
}

/// A Word file whose body may refer to one other part by the id `r1`.
pub fn docx(body: &str, (name, content): (&str, &str)) -> Vec<u8> {
    zip(&[
        ("word/document.xml", &format!("<w:document><w:body>{body}</w:body></w:document>")),
        (
            "word/_rels/document.xml.rels",
            &format!(r#"<Relationships><Relationship Id="r1" Target="{name}"/></Relationships>"#),
        ),
        (&format!("word/{name}"), content),
    ])
}

pub fn odt(body: &str, part: (&str, &str)) -> Vec<u8> {
    zip(&[
        ("mimetype", "application/vnd.oasis.opendocument.text"),
        ("content.xml", &format!("<o:text>{body}</o:text>")),
        part,
    ])
}

/// A part of a message, made of these parts.
pub fn multipart(subtype: &str, parts: &[String]) -> String {
    let parts: String = parts.iter().map(|part| format!("--{subtype}\n{part}\n")).collect();
    format!("Content-Type: multipart/{subtype}; boundary={subtype}\n\n{parts}--{subtype}--\n")
}

pub fn message(subject: &str, part: &str) -> String {
    format!("From: office@example.org\nMIME-Version: 1.0\nSubject: {subject}\n{part}")
}

/// A message with these attachments.
pub fn mail(body: &str, attachments: &[impl AsRef<str>]) -> String {
    let header = "Content-Type: application/octet-stream\nContent-Disposition: attachment; filename=a.bin\n\n";
    let attached = attachments.iter().map(|content| format!("{header}{}", content.as_ref()));
    message(
        "",
        &multipart("mixed", &[format!("\n{body}")].into_iter().chain(attached).collect::<Vec<_>>()),
    )
}
