//! One file to its text. Every encoding and document format comes in through [`read`].

use std::borrow::Cow;
use std::io::Read;

use super::ReadOptions;
use super::records::csv_table::tables_of;
use super::source::Source;
use crate::Observer;
use crate::extract::Refusal;
use crate::extract::decode::{HEAD, decode_text};
use crate::extract::formats::Format;
use crate::extract::formats::content::Sent;
use crate::extract::holdings::Holdings;
use crate::extract::ocr::{Scan, pages_of_image};
use crate::extract::parts::Unread;
use crate::extract::unpack::{Packing, read_within, unpack};
use crate::support::name::extension;

pub(crate) struct Text<'b> {
    pub(crate) text: Cow<'b, str>,
    pub(crate) holdings: Holdings,
    /// Whether the text is the file's own characters, so that reading it again costs little.
    pub(crate) plain: bool,
    /// `None` for an image.
    pub(crate) format: Option<Format>,
    pub(crate) is_packed: bool,
    pub(crate) sent: Option<Sent>,
    /// Whether it has pages, and no text without OCR.
    pub(crate) is_scan: bool,
    /// Something that the user should hear although the file was read.
    pub(crate) notice: Option<String>,
}

/// Why a file is read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// To learn all that decides about a drop.
    Judge,
    /// For its text alone.
    Compare,
}

/// Reads a file into `buffer` and finds its text. `most` bounds what is held, below the options'
/// own limits.
pub(crate) fn read<'b>(
    source: &Source,
    options: &ReadOptions,
    most: u64,
    purpose: Purpose,
    observer: &dyn Observer,
    buffer: &'b mut Vec<u8>,
) -> Result<Text<'b>, Refusal> {
    let bytes = source.open()?;
    let extension = extension(&source.path);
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
    let format = options.format_of(buffer, &extension);
    let limit =
        if format == Ok(Format::Text) { options.max_size } else { options.max_wrapper_size() };
    match format {
        // Packed bytes of no known kind are unpacked all the same, so that a bomb is named.
        Err(Refusal::Binary(kind)) if kind.is_some() || !packed => {
            return Err(Refusal::Binary(kind));
        }
        Err(Refusal::Scan) if options.ocr.is_none() => return Err(Refusal::Scan),
        _ if !packed && source.stamp.size > limit => return Err(Refusal::TooLarge(limit)),
        _ if !packed && source.stamp.size > most => return Err(Refusal::TooLarge(most)),
        _ if !ended => {
            read_within(rest, limit.min(most), if packed { 0 } else { source.stamp.size }, buffer)?
        }
        _ => {}
    }
    let known_format = format.as_ref().ok().copied();
    let read = if format == Ok(Format::Text) {
        let text = decode_text(buffer, options.encoding, false)?;
        let holdings = match extension.as_str() {
            "csv" | "tsv" if purpose == Purpose::Judge && options.extract => {
                Holdings::new(Unread::default(), tables_of(&text))
            }
            _ => Holdings::default(),
        };
        Text {
            text,
            holdings,
            plain: !packed,
            format: known_format,
            is_packed: packed,
            sent: None,
            is_scan: false,
            notice: None,
        }
    } else {
        let is_pdf = format == Ok(Format::Pdf);
        let extractor = options.extractor(observer);
        let content = match format {
            Err(Refusal::Scan) => pages_of_image(buffer)?,
            format => extractor.extract(format?, buffer)?,
        };
        let recall = &|reading| options.scan_memory.as_ref()?.meet(&source.path, reading);
        let languages = options.ocr.as_deref();
        let mut content =
            Scan { bytes: buffer, is_pdf, languages, recall, extractor }.read(content)?;
        let lacks_text = is_pdf && !content.text.contains(char::is_alphanumeric);
        let notice = match options.ocr {
            _ if !lacks_text => None,
            Some(_) => Some("has no text, and OCR found none".into()),
            None => Some("has no text; a scanned PDF needs OCR first, which --ocr does".into()),
        };
        let is_scan = content.is_scan;
        let sent = content.sent.take();
        let (text, holdings) = content.into_text_and_holdings();
        Text {
            text: text.into(),
            holdings,
            plain: false,
            format: known_format,
            is_packed: packed,
            sent,
            is_scan,
            notice,
        }
    };
    if read.text.len() as u64 > options.max_size {
        return Err(Refusal::TooLarge(options.max_size));
    }
    Ok(read)
}
