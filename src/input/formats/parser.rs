//! Hands a file's bytes to the reader of its format.

use serde::{Deserialize, Serialize};

use super::archive::Archive;
use super::{Content, Format, epub, html, mail, open_document, pdf, rtf, word};
use crate::input::decode::{Encoding, decode_text};
use crate::input::source::extension;
use crate::input::{ReadOptions, Refusal, guarded};

/// How deep documents that are shown inside documents are followed.
const MOST_INNER_DOCUMENTS: usize = 2;

/// The options that parsers need. They travel to a worker process.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Limits {
    encoding: Option<Encoding>,
    text_size: u64,
    /// For all the unpacked parts of a container.
    unpacked_size: u64,
    /// How many documents this one lies inside.
    depth: usize,
}

impl From<&ReadOptions> for Limits {
    fn from(options: &ReadOptions) -> Self {
        Self {
            encoding: options.encoding,
            text_size: options.max_size,
            unpacked_size: options.max_wrapper_size(),
            depth: 0,
        }
    }
}

/// The reader of a format that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Parser {
    Text,
    Html,
    Pdf,
    Rtf,
    Mail,
    Zip,
}

impl Parser {
    pub(crate) fn of(format: Format) -> Result<Self, Refusal> {
        match format {
            Format::Text => Ok(Self::Text),
            Format::Html => Ok(Self::Html),
            Format::Pdf => Ok(Self::Pdf),
            Format::Rtf => Ok(Self::Rtf),
            Format::Mail => Ok(Self::Mail),
            Format::Zip => Ok(Self::Zip),
            Format::Damaged(cause) => Err(Refusal::Broken(cause.into())),
            Format::Other(kind) => Err(Refusal::Binary(kind)),
        }
    }

    /// What messages call such a file.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Html => "HTML file",
            Self::Pdf => "PDF",
            Self::Rtf => "RTF file",
            Self::Mail => "message",
            Self::Zip => "document",
        }
    }

    /// Whether these bytes could crash or hang the parser, so that it needs a process of its own.
    pub(crate) fn needs_isolation(self, bytes: &[u8]) -> bool {
        match self {
            Self::Pdf => true,
            Self::Mail => mail::may_nest_deeply(bytes),
            Self::Text | Self::Html | Self::Rtf | Self::Zip => false,
        }
    }

    /// Parses in this process.
    pub(crate) fn parse(self, bytes: &[u8], limits: Limits) -> Result<Content, Refusal> {
        guarded(self.noun(), || self.read(bytes, limits).map(Content::finish))
    }

    fn read(self, bytes: &[u8], limits: Limits) -> Result<Content, Refusal> {
        match self {
            Self::Text => {
                Ok(Content { text: decode_text(bytes, limits.encoding, false)?.into(), ..Content::default() })
            }
            Self::Html => Ok(html::read(&decode_text(bytes, limits.encoding, true)?)),
            Self::Pdf => pdf::read(bytes, limits.text_size),
            Self::Rtf => rtf::read(bytes),
            Self::Mail => mail::read(bytes, limits.encoding),
            Self::Zip => read_zip(&mut Archive::open(bytes, limits.unpacked_size)?, limits),
        }
    }
}

fn read_zip(archive: &mut Archive, limits: Limits) -> Result<Content, Refusal> {
    if let Some(main) = word::main_part(archive)? {
        let inner = |bytes: &[u8], name: &str, unpacked_size| {
            read_inner(bytes, name, Limits { encoding: None, unpacked_size, depth: limits.depth + 1, ..limits })
        };
        return word::read(archive, &main, &inner);
    }
    if archive.has(epub::CONTAINER) {
        return epub::read(archive);
    }
    let media_type = archive.part("mimetype")?.unwrap_or_default();
    let kind = match media_type.trim().strip_prefix("application/vnd.oasis.opendocument.") {
        Some(kind) if kind.starts_with("text") => return open_document::read(archive),
        Some("spreadsheet") => "ods",
        Some("presentation") => "odp",
        None if archive.has("content.xml") => return open_document::read(archive),
        _ if archive.has("xl/workbook.xml") => "xlsx",
        _ if archive.has("ppt/presentation.xml") => "pptx",
        _ => "archive",
    };
    Err(Refusal::Binary(Some(kind)))
}

fn read_inner(bytes: &[u8], name: &str, limits: Limits) -> Result<Content, Refusal> {
    let parser = Parser::of(Format::of(bytes, &extension(name.as_ref()), &ReadOptions::default()))?;
    if limits.depth > MOST_INNER_DOCUMENTS || parser.needs_isolation(bytes) {
        return Err(Refusal::Binary(None));
    }
    parser.read(bytes, limits)
}
