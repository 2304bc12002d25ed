//! Hands a file's bytes to the reader of its format.

use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::built_in_password::unlock_package;
use super::compound::Compound;
use super::content::Content;
use super::detect::Format;
use super::flat::{self, Flat};
use super::mail_parts::Attachment;
use super::main_part::{self, Office};
use super::open_document::{self, Body, Package};
use super::sheets::{Book, ods, xls, xlsb, xlsx, xml_2003};
use super::xml::first_element;
use super::{doc, epub, html, leftovers, mail, msg, notebook, pdf, pictures, ppt, pptx, rtf, word};
use crate::extract::decode::{Encoding, decode_text};
use crate::extract::{Refusal, guarded};
use crate::support::name::extension;

/// How deep documents that are shown inside documents are followed.
const MOST_INNER_DOCUMENTS: usize = 2;

/// The options that parsers need. They travel to a worker process.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Limits {
    encoding: Option<Encoding>,
    /// Whether a workbook is read as records.
    is_table: bool,
    for_ocr: bool,
    /// Whether a picture is an unread part even amid plenty of text.
    pub(crate) counts_all_pictures: bool,
    text_size: u64,
    /// For all the unpacked parts of a container.
    unpacked_size: u64,
    /// How many documents this one lies inside.
    depth: usize,
}

impl Limits {
    pub(crate) fn new(
        encoding: Option<Encoding>,
        for_ocr: bool,
        text_size: u64,
        unpacked_size: u64,
    ) -> Self {
        Self {
            encoding,
            is_table: false,
            counts_all_pictures: false,
            for_ocr,
            text_size,
            unpacked_size,
            depth: 0,
        }
    }

    pub(crate) fn with_encoding(self, encoding: Option<Encoding>) -> Self {
        Self { encoding, ..self }
    }

    pub(crate) fn without_ocr(self) -> Self {
        Self { for_ocr: false, ..self }
    }

    /// Makes a workbook's text a [`SheetRow`](super::sheets::SheetRow) on each line.
    pub(crate) fn for_table(self) -> Self {
        Self { is_table: true, ..self }
    }

    fn book(self) -> Book {
        Book::new(if self.is_table { self.unpacked_size } else { self.text_size }, self.is_table)
    }
}

/// The image of one page of a PDF, for OCR.
pub(crate) fn page_image(bytes: &[u8], number: usize) -> Result<Vec<u8>, Refusal> {
    guarded("PDF", || pdf::page_image(bytes, number))
}

impl Format {
    /// What messages call such a file.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Html => "HTML file",
            Self::Pdf => "PDF",
            Self::Rtf => "RTF file",
            Self::Mail | Self::AppleMail => "message",
            Self::Zip | Self::Compound | Self::FlatXml => "document",
            Self::Notebook => "notebook",
        }
    }

    /// Whether these bytes could crash or hang the parser, so that it needs a process of its own.
    pub(crate) fn needs_isolation(self, bytes: &[u8]) -> bool {
        match self {
            Self::Pdf | Self::Compound => true,
            Self::Mail | Self::AppleMail => mail::may_nest_deeply(bytes),
            Self::Zip => memchr::memmem::find(bytes, b"workbook.bin").is_some(),
            Self::Text | Self::Html | Self::Rtf | Self::FlatXml | Self::Notebook => false,
        }
    }

    /// Parses in this process.
    pub(crate) fn parse(self, bytes: &[u8], limits: Limits) -> Result<Content, Refusal> {
        pictures::count_all(limits.counts_all_pictures);
        guarded(self.noun(), || self.read(bytes, limits).map(Content::finish))
    }

    /// Whether parsing takes so much longer than reading that a cache is worth it.
    pub(crate) fn is_slow_to_read(self) -> bool {
        matches!(self, Self::Pdf | Self::Rtf | Self::Zip | Self::Compound | Self::FlatXml)
    }

    /// The files that are attached to a message, found in this process. Other documents have none.
    pub(crate) fn attachments(self, bytes: &[u8]) -> Result<Vec<Attachment>, Refusal> {
        guarded(self.noun(), || match self {
            Self::Mail | Self::AppleMail => mail::attachments(bytes, self == Self::AppleMail),
            Self::Compound => msg::attachments(&mut Compound::open(bytes)?),
            _ => Ok(Vec::new()),
        })
    }

    fn read(self, bytes: &[u8], limits: Limits) -> Result<Content, Refusal> {
        match self {
            Self::Text => Ok(Content {
                text: decode_text(bytes, limits.encoding, false)?.into(),
                ..Content::default()
            }),
            Self::Html => Ok(html::read(&decode_text(bytes, limits.encoding, true)?)),
            Self::Pdf => pdf::read(bytes, limits.text_size, limits.for_ocr),
            Self::Rtf => rtf::read(bytes),
            Self::Mail => mail::read(bytes, limits.encoding),
            Self::AppleMail => mail::read_emlx(bytes, limits.encoding),
            Self::Compound => {
                let mut file = Compound::open(bytes)?;
                let mut content = read_compound(&mut file, limits)?;
                leftovers::add_compound(&mut file, &mut content.parts)?;
                Ok(content)
            }
            Self::FlatXml => read_flat(&decode_text(bytes, None, true)?, limits),
            Self::Notebook => notebook::read(&decode_text(bytes, None, false)?),
            Self::Zip => read_package(Archive::open(bytes, limits.unpacked_size)?, limits),
        }
    }
}

fn read_package(mut archive: Archive, limits: Limits) -> Result<Content, Refusal> {
    let mut content = read_zip(&mut archive, limits)?;
    leftovers::add_package(&mut archive, &mut content.parts);
    Ok(content)
}

fn read_zip(archive: &mut Archive, limits: Limits) -> Result<Content, Refusal> {
    let inner = |bytes: &[u8], name: &str, unpacked_size| {
        let limits = Limits { encoding: None, unpacked_size, depth: limits.depth + 1, ..limits };
        read_inner(bytes, name, limits)
    };
    if let Some((kind, main)) = main_part::find(archive)? {
        return match kind {
            Office::Document => word::read(archive, &main, &inner),
            Office::Workbook => xlsx::read(archive, &main, &mut limits.book()),
            Office::BinaryWorkbook => xlsb::read(archive, &main, &mut limits.book()),
            Office::Presentation => pptx::read(archive, &main),
        };
    }
    if archive.has(epub::CONTAINER) {
        return epub::read(archive);
    }
    let media_type = archive.part("mimetype")?.unwrap_or_default();
    let is_open_document =
        match media_type.trim().strip_prefix("application/vnd.oasis.opendocument.") {
            Some(kind) => ["text", "spreadsheet", "presentation", "graphics"]
                .iter()
                .any(|known| kind.starts_with(known)),
            None => archive.has("content.xml"),
        };
    if !is_open_document {
        return Err(Refusal::Binary(Some("archive")));
    }
    read_open_document(&open_document::main_part(archive)?, Package::Packed(archive), limits)
}

fn read_open_document(xml: &str, package: Package, limits: Limits) -> Result<Content, Refusal> {
    let kind = xml
        .split_once("<office:body")
        .and_then(|(_, rest)| rest.split('<').nth(1))
        .unwrap_or_default();
    let mut body;
    let mut content;
    if kind.starts_with("office:spreadsheet") {
        let mut book = limits.book();
        body = ods::parse(xml, &mut book)?;
        book.extras.text = std::mem::take(&mut body.content.text);
        content = book.finish()?;
    } else {
        body = Body::parse(xml)?;
        content = std::mem::take(&mut body.content);
    }
    package.add_parts(body, &mut content)?;
    Ok(content)
}

fn read_compound(file: &mut Compound, limits: Limits) -> Result<Content, Refusal> {
    if file.has("EncryptedPackage") {
        let zip =
            unlock_package(&file.stream("EncryptionInfo")?, &file.stream("EncryptedPackage")?);
        read_package(
            Archive::open(&zip.ok_or_else(Refusal::encrypted)?, limits.unpacked_size)?,
            limits,
        )
    } else if file.has(doc::STREAM) {
        doc::read(file)
    } else if xls::STREAMS.iter().any(|name| file.has(name)) {
        xls::read(file, &mut limits.book())
    } else if file.has(ppt::STREAM) {
        ppt::read(file)
    } else if file.has(msg::STREAM) {
        msg::read(file)
    } else {
        Err(Refusal::Binary(Some("compound file")))
    }
}

fn read_flat(xml: &str, limits: Limits) -> Result<Content, Refusal> {
    match Flat::of(xml.as_bytes()) {
        Some(Flat::OpenDocument) => {
            let styles = first_element(xml, "office:automatic-styles");
            let body = [styles.unwrap_or_default(), flat::body(xml, "office:body")?].concat();
            read_open_document(&body, Package::Flat(xml), limits)
        }
        Some(Flat::Word2003) => flat::read_word_2003(xml),
        Some(Flat::Excel2003) => xml_2003::read(xml, &mut limits.book()),
        Some(Flat::Package) => {
            let parts = flat::package_parts(flat::body(xml, "pkg:package")?);
            read_package(Archive::of_parts(parts, limits.unpacked_size), limits)
        }
        None => Err(Refusal::broken("XML document", "its encoding is not the one that it names")),
    }
}

fn read_inner(bytes: &[u8], name: &str, limits: Limits) -> Result<Content, Refusal> {
    let format = Format::of(bytes, &extension(name.as_ref()), true, None)?;
    if limits.depth > MOST_INNER_DOCUMENTS || format.needs_isolation(bytes) {
        return Err(Refusal::Binary(None));
    }
    format.read(bytes, limits)
}
