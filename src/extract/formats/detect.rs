//! Tells a file's format from its first bytes and its name.

use serde::{Deserialize, Serialize};

use super::flat::Flat;
use super::{html, mail};
use crate::extract::Refusal;
use crate::extract::decode::{self, Encoding, HEAD, Head};

/// A format that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Format {
    Text,
    Html,
    Pdf,
    Rtf,
    Mail,
    AppleMail,
    /// An Office, OpenDocument or EPUB package, by what is inside.
    Zip,
    /// DOC, XLS, PPT or MSG, by what is inside.
    Compound,
    FlatXml,
    Notebook,
}

const DOCUMENT_EXTENSIONS: [&str; 10] =
    ["pdf", "docx", "odt", "epub", "xlsx", "xlsm", "xlsb", "pptx", "ods", "odp"];
/// The container of old Office files is opened under any name but these, which are those of other
/// programs that use it.
const OTHER_COMPOUND_EXTENSIONS: [&str; 16] = [
    "msi", "msp", "mst", "msm", "db", "suo", "max", "vsd", "pub", "mpp", "hwp", "rvt", "sldprt",
    "sldasm", "ipt", "iam",
];
/// Web programs give these names to the pages that they export.
const OFFICE_EXTENSIONS: [&str; 7] = ["doc", "dot", "docx", "rtf", "xls", "xlsx", "ppt"];

/// Binary files that are counted by kind. Content decides first, so each of these is known to be no
/// text.
const KINDS: [(&str, &[&str]); 10] = [
    ("doc", &["doc", "dot"]),
    ("xls", &["xls"]),
    ("ppt", &["ppt", "pps"]),
    ("msg", &["msg"]),
    ("image", &["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "heic", "ico"]),
    ("audio or video", &["mp3", "mp4", "m4a", "wav", "flac", "ogg", "mov", "avi", "mkv", "webm"]),
    ("archive", &["zip", "jar", "tar", "tgz", "xz", "bz2"]),
    ("7z", &["7z"]),
    ("RAR", &["rar"]),
    ("PST", &["pst", "ost"]),
];

/// PNG, JPEG or TIFF. Tesseract would take any other input for a list of files to read.
fn is_scan(head: &[u8]) -> bool {
    let magics = [&b"\x89PNG\r\n\x1A\n"[..], b"\xFF\xD8\xFF", b"II*\0", b"MM\0*"];
    head.len() >= 16 && magics.iter().any(|magic| head.starts_with(magic))
}

fn kind_by_magic(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x89, b'P', b'N', b'G', ..]
        | [0xFF, 0xD8, 0xFF, ..]
        | [b'I', b'I', 42, 0, ..]
        | [b'M', b'M', 0, 42, ..] => Some("image"),
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] if !head.is_ascii() => Some("image"),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Some("old Office"),
        [0xFD, b'7', b'z', b'X', b'Z', ..] => Some("archive"),
        [b'7', b'z', 0xBC, 0xAF, ..] => Some("7z"),
        [b'R', b'a', b'r', b'!', 0x1A, 0x07, ..] => Some("RAR"),
        [b'!', b'B', b'D', b'N', _, _, _, _, b'S', b'M' | b'O', ..] => Some("PST"),
        _ => (head.get(257..263) == Some(b"ustar\0") || head.get(257..265) == Some(b"ustar  \0"))
            .then_some("archive"),
    }
}

impl Format {
    /// Tells the format from a file's first bytes and, where they leave it open, its extension.
    /// Unless it `extracts`, all is plain text or binary. An image is a [`Refusal::Scan`].
    pub(crate) fn of(
        bytes: &[u8],
        extension: &str,
        extracts: bool,
        encoding: Option<Encoding>,
    ) -> Result<Self, Refusal> {
        let head = &bytes[..bytes.len().min(HEAD)];
        let by_name = || {
            KINDS
                .iter()
                .find(|(_, extensions)| extensions.contains(&extension))
                .map(|&(kind, _)| kind)
        };
        let promised =
            DOCUMENT_EXTENSIONS.into_iter().find(|&known| extracts && known == extension);
        if extracts {
            if head.starts_with(b"%PDF-")
                || (extension == "pdf" && memchr::memmem::find(head, b"%PDF-").is_some())
            {
                return Ok(Self::Pdf);
            }
            if head.starts_with(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1")
                && !OTHER_COMPOUND_EXTENSIONS.contains(&extension)
            {
                return Ok(Self::Compound);
            }
            if is_scan(head) {
                return Err(Refusal::Scan);
            }
            if head.starts_with(b"PK\x03\x04") {
                // OpenDocument and EPUB name themselves in a first entry; Office files start with
                // one of a few known ones.
                let is_document = [
                    &b"mimetypeapplication/"[..],
                    b"[Content_Types].xml",
                    b"_rels/",
                    b"word/",
                    b"xl/work",
                    b"ppt/slide",
                    b"docProps/",
                    b"META-INF/container",
                ]
                .iter()
                .any(|mark| memchr::memmem::find(head, mark).is_some());
                return by_name()
                    .filter(|_| !is_document && !OFFICE_EXTENSIONS.contains(&extension))
                    .map_or(Ok(Self::Zip), |kind| Err(Refusal::Binary(Some(kind))));
            }
        }
        let class = decode::classify(head, encoding);
        let magic = kind_by_magic(head);
        if magic.is_some() || matches!(class, Head::Binary) {
            return match (promised, magic) {
                (_, Some("old Office"))
                    if matches!(extension, "docx" | "docm" | "dotx") && extracts =>
                {
                    Err(Refusal::Broken("encrypted, or an old Word file under a new name".into()))
                }
                (Some(_), None) => {
                    Err(Refusal::Broken("damaged: its content is not what its name says".into()))
                }
                _ => Err(Refusal::Binary(by_name().or(magic))),
            };
        }
        if !extracts {
            return Ok(Self::Text);
        }
        let decoded = if let Head::Known(encoding, mark) = class {
            Some(encoding.decode(&head[mark..]))
        } else {
            None
        };
        let start = decoded.as_ref().map_or(head, |text| text.as_bytes()).trim_ascii_start();
        if start.starts_with(b"{\\rtf") {
            Ok(Self::Rtf)
        } else if matches!(extension, "mbox" | "mbx" | "emlx")
            && !start.contains(&b'\n')
            && start.contains(&b'\r')
        {
            Err(Refusal::Broken("its lines end with CR alone; convert them to LF".into()))
        } else if matches!(extension, "mbox" | "mbx")
            && matches!(class, Head::Known(encoding, _) if encoding.is_wide())
        {
            Err(Refusal::Broken("a mailbox in UTF-16 or UTF-32; convert it to UTF-8".into()))
        } else if Flat::of(start).is_some() {
            Ok(Self::FlatXml)
        } else if extension == "ipynb" && start.starts_with(b"{") {
            Ok(Self::Notebook)
        } else if mail::inside_emlx(start)
            .is_some_and(|message| extension == "emlx" || mail::looks_like(message))
        {
            Ok(Self::AppleMail)
        } else if matches!(extension, "html" | "htm" | "xhtml") || html::looks_like(start) {
            Ok(Self::Html)
        } else if matches!(extension, "eml" | "mht" | "mhtml")
            || mail::looks_like(start)
            || mail::looks_like_saved_page(start)
        {
            Ok(Self::Mail)
        } else if OFFICE_EXTENSIONS.contains(&extension) && html::has_markup(start) {
            Ok(Self::Html)
        } else {
            Ok(Self::Text)
        }
    }
}
