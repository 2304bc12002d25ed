//! One file to its text. Every encoding and document format comes in through [`read`].

use std::borrow::Cow;
use std::io::Read;

use super::decode::{HEAD, decode_text};
use super::formats::{Format, Limits, Parser};
use super::isolation::extract;
use super::ocr::{Scan, pages_of_image};
use super::parts::Parts;
use super::source::Source;
use super::unpack::{Packing, extension, read_within, unpack};
use super::{ReadOptions, Refusal};
use crate::Observer;

pub(crate) struct Text<'b> {
    pub(crate) text: Cow<'b, str>,
    pub(crate) parts: Parts,
    /// Whether the text is the file's own characters, so that reading it again costs little.
    pub(crate) plain: bool,
    /// Whether it has pages, and no text without OCR.
    pub(crate) is_scan: bool,
    /// Something that the user should hear although the file was read.
    pub(crate) notice: Option<String>,
}

/// Reads a file into `buffer` and finds its text. `most` bounds what is held, below the options'
/// own limits.
pub(crate) fn read<'b>(
    source: &Source,
    options: &ReadOptions,
    most: u64,
    observer: &dyn Observer,
    buffer: &'b mut Vec<u8>,
) -> Result<Text<'b>, Refusal> {
    let (bytes, extension) = (source.open()?, extension(&source.path));
    let mut file = bytes.reader_at(0);
    buffer.clear();
    // Most files are small enough to come in one piece; the rest are judged by their start first.
    let first_piece = (source.stamp.size + 1).clamp(HEAD as u64, 1 << 16);
    buffer.reserve(first_piece as usize);
    let mut ended = ((&mut file).take(first_piece).read_to_end(buffer)? as u64) < first_piece;
    let packed = Packing::of(buffer).is_some();
    let mut rest: Box<dyn Read> =
        if packed { unpack(bytes.reader_at(0))?.0 } else { Box::new(file) };
    if packed {
        buffer.clear();
        ended = (&mut rest).take(HEAD as u64).read_to_end(buffer)? < HEAD;
    }
    let format = Format::of(buffer, &extension, options);
    let limit = if format == Format::Text { options.max_size } else { options.max_wrapper_size() };
    match format {
        // Packed bytes of no known kind are unpacked all the same, so that a bomb is named.
        Format::Other(kind) if kind.is_some() || !packed => return Err(Refusal::Binary(kind)),
        Format::Scan if options.ocr.is_none() => return Err(Refusal::Scan),
        _ if !packed && source.stamp.size > limit => return Err(Refusal::TooLarge(limit)),
        _ if !packed && source.stamp.size > most => return Err(Refusal::TooLarge(most)),
        _ if !ended => {
            read_within(rest, limit.min(most), if packed { 0 } else { source.stamp.size }, buffer)?
        }
        _ => {}
    }
    let read = if format == Format::Text {
        let text = decode_text(buffer, options.encoding, false)?;
        Text { text, parts: Parts::NONE, plain: !packed, is_scan: false, notice: None }
    } else {
        let content = match format {
            Format::Scan => pages_of_image(buffer),
            _ => extract(Parser::of(format)?, buffer, Limits::from(options), options, observer)?,
        };
        let is_pdf = format == Format::Pdf;
        let content =
            Scan { path: &source.path, bytes: buffer, is_pdf, options, observer }.read(content)?;
        let lacks_text = is_pdf && !content.text.contains(char::is_alphanumeric);
        let notice = match options.ocr {
            _ if !lacks_text => None,
            Some(_) => Some("has no text, and OCR found none".into()),
            None => Some("has no text; a scanned PDF needs OCR first, which --ocr does".into()),
        };
        Text {
            text: content.text.into(),
            parts: content.parts,
            plain: false,
            is_scan: content.is_scan,
            notice,
        }
    };
    if read.text.len() as u64 > options.max_size {
        return Err(Refusal::TooLarge(options.max_size));
    }
    Ok(read)
}
