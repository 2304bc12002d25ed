//! The kinds of match between two files.

use std::io::{self, Read};

use crate::ReadOptions;
use crate::extract::Refusal;
use crate::extract::decode::HEAD;
use crate::extract::formats::Format;
use crate::extract::unpack::unpack;
use crate::input::records::bundle::Bundle;
use crate::input::records::mailbox::split_envelope;
use crate::input::source::Source;
use crate::support::name::extension;
use crate::support::named::name_values;

/// What a file and its keeper have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Match {
    /// The same bytes.
    Identical,
    /// One format, the same pictures, and the same text but for encoding, line ends and trailing spaces.
    SameText,
    /// Two formats, and a match at the threshold.
    OtherFormat,
    /// One format, and a match at the threshold.
    Similar,
}

name_values!(Match {
    Identical: "identical",
    SameText: "same-text",
    OtherFormat: "other-format",
    Similar: "similar",
});

impl Match {
    pub(crate) const ALL: [Self; 4] =
        [Self::Identical, Self::SameText, Self::OtherFormat, Self::Similar];

    /// Whether a copy of a copy is then a copy too.
    pub(crate) fn is_exact(self) -> bool {
        matches!(self, Self::Identical | Self::SameText)
    }

    /// For two files that match at a threshold.
    pub(crate) fn near(a: &Form, b: &Form) -> Self {
        if a == b { Self::Similar } else { Self::OtherFormat }
    }
}

/// The format of a file, as its owner would tell it from others.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Form {
    #[default]
    Bytes,
    /// An image that OCR is to read.
    Scan(String),
    /// Its text does not show which messages it has.
    Mailbox,
    /// With its extension, where one container holds several formats.
    Document(Format, String),
}

impl Form {
    pub(crate) fn of(source: &Source, options: &ReadOptions) -> io::Result<Self> {
        let bytes = source.open()?;
        let mut head = Vec::with_capacity(HEAD);
        let unpacked = || unpack(bytes.reader_at(0)).map(|(stream, _)| stream);
        if unpacked().and_then(|stream| stream.take(HEAD as u64).read_to_end(&mut head)).is_err() {
            // Damaged packing leaves a file that can still be compared by its bytes.
            return bytes.reader_at(0).read(&mut [0]).map(|_| Self::Bytes);
        }
        let extension = extension(&source.path);
        let start = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&head).trim_ascii_start();
        let has_envelope = split_envelope(start).is_some();
        let has_several_messages = || {
            let Ok(stream) = unpacked() else { return false };
            let mut mailbox = Bundle::new(stream, true);
            (0..2).all(|_| mailbox.next(&mut |_| {}) != Ok(false))
        };
        Ok(match options.format_of(&head, &extension) {
            Ok(Format::Text) if has_envelope => Self::Mailbox,
            Ok(Format::Mail) if has_envelope && has_several_messages() => Self::Mailbox,
            Ok(format @ (Format::Zip | Format::Compound | Format::FlatXml)) => {
                Self::Document(format, extension)
            }
            Ok(format) => Self::Document(format, String::new()),
            Err(Refusal::Scan) if options.ocr.is_some() => Self::Scan(extension),
            Err(_) => Self::Bytes,
        })
    }

    /// Whether its text stands for all of it.
    pub(crate) fn is_one_text(&self) -> bool {
        matches!(self, Self::Document(..) | Self::Scan(_))
    }

    pub(crate) fn is_pdf(&self) -> bool {
        matches!(self, Self::Document(Format::Pdf, _))
    }
}
