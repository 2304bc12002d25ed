//! Document formats: telling them apart, and one file for the text of each.

mod archive;
mod epub;
mod html;
mod layout;
mod mail;
mod office;
mod pdf;
mod rtf;
mod xml;

use super::decode::{self, HEAD, Head};
use super::document::decode_text;
use super::{ReadOptions, Refusal, guarded};
use crate::Observer;
use crate::kernel::isolate::{Failure, isolated};

/// Elements or groups nested deeper than this are refused.
const MOST_NESTING: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Html,
    Pdf,
    Rtf,
    Mail,
    /// DOCX, ODT or EPUB, by what is inside.
    Zip,
    /// Named as a document that is read, but plainly something else.
    Damaged(&'static str),
    /// Not read. Carries the kind, where that is known.
    Other(Option<&'static str>),
}

const DOCUMENT_EXTENSIONS: [&str; 4] = ["pdf", "docx", "odt", "epub"];

/// Binary files that are counted by kind. Content decides first, so each of these is known to be no text.
const KINDS: [(&str, &[&str]); 11] = [
    ("doc", &["doc", "dot"]),
    ("xls", &["xls"]),
    ("xlsx", &["xlsx", "xlsm"]),
    ("ppt", &["ppt", "pps"]),
    ("pptx", &["pptx"]),
    ("msg", &["msg"]),
    ("ods", &["ods"]),
    ("odp", &["odp"]),
    ("image", &["png", "jpg", "jpeg", "gif", "bmp", "tif", "tiff", "webp", "heic", "ico"]),
    ("audio or video", &["mp3", "mp4", "m4a", "wav", "flac", "ogg", "mov", "avi", "mkv", "webm"]),
    ("archive", &["zip", "jar", "tar", "tgz", "7z", "rar", "xz", "bz2"]),
];

fn kind_by_magic(head: &[u8]) -> Option<&'static str> {
    match head {
        [0x89, b'P', b'N', b'G', ..] | [0xFF, 0xD8, 0xFF, ..] | [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..] => {
            Some("image")
        }
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] if !head.is_ascii() => Some("image"),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => Some("old Office"),
        [0xFD, b'7', b'z', b'X', b'Z', ..] | [b'7', b'z', 0xBC, 0xAF, ..] => Some("archive"),
        _ => (head.get(257..263) == Some(b"ustar\0") || head.get(257..265) == Some(b"ustar  \0")).then_some("archive"),
    }
}

impl Format {
    /// Tells the format from a file's first bytes and, where they leave it open, its extension.
    pub(crate) fn of(bytes: &[u8], extension: &str, options: &ReadOptions) -> Self {
        let head = &bytes[..bytes.len().min(HEAD)];
        let by_name = || KINDS.iter().find(|(_, extensions)| extensions.contains(&extension)).map(|&(kind, _)| kind);
        let promised = DOCUMENT_EXTENSIONS.into_iter().find(|&known| options.extract && known == extension);
        if options.extract {
            if head.starts_with(b"%PDF-") || (extension == "pdf" && memchr::memmem::find(head, b"%PDF-").is_some()) {
                return Self::Pdf;
            }
            if head.starts_with(b"PK\x03\x04") {
                // OpenDocument and EPUB name themselves in a first entry; Word files hold one of two known ones.
                let is_document =
                    [&b"mimetypeapplication/"[..], b"[Content_Types].xml", b"_rels/", b"word/", b"META-INF/container"]
                        .iter()
                        .any(|mark| memchr::memmem::find(head, mark).is_some());
                return by_name()
                    .filter(|&kind| kind != "archive" || !is_document)
                    .map_or(Self::Zip, |kind| Self::Other(Some(kind)));
            }
        }
        let (class, magic) = (decode::classify(head, options.encoding), kind_by_magic(head));
        if magic.is_some() || matches!(class, Head::Binary) {
            return match (promised, magic) {
                (Some("docx"), Some("old Office")) => Self::Damaged("encrypted, or an old Word file under a new name"),
                (Some(_), None) => Self::Damaged("damaged: its content is not what its name says"),
                _ => Self::Other(by_name().or(magic)),
            };
        }
        if !options.extract {
            return Self::Text;
        }
        let decoded = if let Head::Known(encoding, mark) = class { Some(encoding.decode(&head[mark..])) } else { None };
        let start = decoded.as_ref().map_or(head, |text| text.as_bytes()).trim_ascii_start();
        if start.starts_with(b"{\\rtf") {
            Self::Rtf
        } else if matches!(extension, "html" | "htm" | "xhtml") || html::looks_like(start) {
            Self::Html
        } else if matches!(extension, "eml" | "mht" | "mhtml") || mail::looks_like(start) {
            Self::Mail
        } else {
            Self::Text
        }
    }
}

pub(crate) fn extract(
    format: Format,
    bytes: &[u8],
    options: &ReadOptions,
    observer: &dyn Observer,
    notice: &mut Option<String>,
) -> Result<String, Refusal> {
    match format {
        Format::Text => Ok(decode_text(bytes, options, false)?.into_owned()),
        Format::Html => guarded("HTML file", || Ok(html::text(&decode_text(bytes, options, true)?))),
        Format::Rtf => rtf::text(bytes),
        Format::Zip => guarded("document", || archive::text(bytes, options)),
        Format::Mail if mail::may_nest_deeply(bytes) => {
            in_isolation("message", options, observer, || mail::text(bytes, options))
        }
        Format::Mail => guarded("message", || mail::text(bytes, options)),
        Format::Pdf => {
            let text = in_isolation("PDF", options, observer, || pdf::text(bytes, options.max_size))?;
            if !text.contains(char::is_alphanumeric) {
                *notice = Some("has no text; a scanned PDF needs OCR first".into());
            }
            Ok(text)
        }
        Format::Damaged(cause) => Err(Refusal::Broken(cause.into())),
        Format::Other(kind) => Err(Refusal::Binary(kind)),
    }
}

/// Runs `parse` in a process of its own. The answer comes back with a last byte that says what it is.
fn in_isolation(
    format: &str,
    options: &ReadOptions,
    observer: &dyn Observer,
    parse: impl FnOnce() -> Result<String, Refusal>,
) -> Result<String, Refusal> {
    let answer = || match guarded(format, parse) {
        Ok(text) => (text + "T").into_bytes(),
        Err(refusal) => (refusal.cause() + "E").into_bytes(),
    };
    match isolated(options.time_limit, || observer.cancelled(), answer) {
        Ok(mut bytes) => {
            let succeeded = bytes.pop() == Some(b'T');
            let text = String::from_utf8(bytes).map_err(|error| Refusal::broken(format, error))?;
            if succeeded { Ok(text) } else { Err(Refusal::Broken(text)) }
        }
        Err(Failure::Crashed) => Err(Refusal::broken(format, "its contents broke the parser")),
        Err(Failure::TimedOut) => {
            Err(Refusal::Broken(format!("still not read after {:?}; raise --time-limit", options.time_limit)))
        }
        Err(Failure::CannotStart(cause)) => Err(Refusal::Broken(format!("cannot start the {format} reader: {cause}"))),
    }
}

/// Ends the line, unless it has just been ended.
fn end_line(text: &mut String) {
    if !text.is_empty() && !text.ends_with('\n') {
        text.push('\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    /// Random runs of the pieces that a parser acts on reach far more of it than random bytes.
    fn soup(pieces: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
        let piece = prop_oneof![8 => prop::sample::select(pieces).prop_map(|piece| piece.as_bytes().to_vec()), 1 => prop::collection::vec(any::<u8>(), 1..4)];
        prop::collection::vec(piece, 0..60).prop_map(|pieces| pieces.concat())
    }

    const RTF: &[&str] = &[
        "{",
        "}",
        "\\",
        "\\*",
        "\\'",
        "e9",
        "\\u",
        "-",
        "1044",
        "99999999999",
        "55357",
        "\\uc",
        "\\bin",
        "\\f",
        "\\fcharset",
        "128",
        "\\fonttbl",
        "\\ansicpg",
        "\\par",
        " ",
        "\\deleted",
        "\\footnote",
        "\\plain",
        "0",
        "word",
        ";",
        "\n",
    ];
    const MARKUP: &[&str] = &[
        "<",
        ">",
        "</",
        "/>",
        "w:p",
        "w:t",
        "w:del",
        "text:note",
        "text:s",
        "p",
        "script",
        "template",
        "title",
        "pre",
        "svg",
        " hidden",
        "=",
        "\"",
        "&",
        "amp;",
        "#x",
        "D800;",
        "<!--",
        "-->",
        "<![CDATA[",
        "]]>",
        " ",
        "é",
    ];

    proptest! {
        #![proptest_config(crate::testing::cases(2000))]
        #[test]
        fn fuzz_rtf(body in soup(RTF)) {
            let bytes = [b"{\\rtf1 ", &body[..]].concat();
            prop_assert!(rtf::text(&bytes).map_or(0, |text| text.chars().count()) <= bytes.len());
        }

        #[test]
        fn fuzz_markup(bytes in soup(MARKUP)) {
            let markup = String::from_utf8_lossy(&bytes);
            prop_assert!(html::text(&markup).trim_end().chars().count() <= markup.len());
            for dialect in [&office::WORD, &office::OPEN_DOCUMENT] {
                let mut text = String::new();
                let _ = dialect.append(&markup, &mut text);
                prop_assert!(text.chars().count() <= markup.len());
            }
        }

        #[test]
        fn fuzz_decoding(bytes in prop_oneof![prop::collection::vec(any::<u8>(), 0..80), soup(&["\0", "a", "\u{FEFF}", "é", "\x1B$B", "\n", "\r", "<html", "charset=", "From: ", "\x04"])]) {
            let options = ReadOptions::default();
            Format::of(&bytes, "", &options);
            prop_assert!(decode_text(&bytes, &options, true).map_or(0, |text| text.chars().count()) <= bytes.len());
        }

        #[test]
        fn escaped_text_survives_every_format(words in prop::collection::vec("[a-zé<>&{}\\\\Ж日😀]{1,8}", 1..12)) {
            let escaped = |word: &String| word.replace('&', "&amp;").replace('<', "&lt;").replace('é', "&#233;");
            let wrap = |open: &str, close: &str| words.iter().map(|word| format!("{open}{}{close}", escaped(word))).collect::<String>();
            let in_rtf = |word: &String| word.encode_utf16().map(|unit| format!("\\u{}?", unit as i16)).collect::<String>() + "\\par ";
            let mut word_text = String::new();
            office::WORD.append(&wrap("<w:p><w:r><w:t>", "</w:t></w:r></w:p>"), &mut word_text).unwrap();
            let rtf_text = rtf::text(format!("{{\\rtf1 {}}}", words.iter().map(in_rtf).collect::<String>()).as_bytes()).unwrap();
            for text in [html::text(&wrap("<p><b>", "</b></p>")), word_text, rtf_text] {
                prop_assert_eq!(text.split_whitespace().collect::<Vec<_>>(), words.clone());
            }
        }
    }
}
