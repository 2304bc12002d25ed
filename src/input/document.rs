//! One file to its text. Every encoding and document format comes in through [`read`].

use std::borrow::Cow;
use std::io::Read;

use super::decode::{self, HEAD, Head};
use super::formats::{self, Format};
use super::source::{Source, extension};
use super::unpack::{Packing, read_within, unpack};
use super::{ReadOptions, Refusal};
use crate::Observer;

pub(crate) struct Text<'b> {
    pub(crate) text: Cow<'b, str>,
    /// Whether the text is the file's own characters, so that reading it again costs little.
    pub(crate) plain: bool,
    /// Something that the user should hear although the file was read.
    pub(crate) notice: Option<String>,
}

/// Reads a file into `buffer` and finds its text. `most` bounds what is held, below the options' own limits.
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
    let mut rest: Box<dyn Read> = if packed { unpack(bytes.reader_at(0))?.0 } else { Box::new(file) };
    if packed {
        buffer.clear();
        ended = (&mut rest).take(HEAD as u64).read_to_end(buffer)? < HEAD;
    }
    let format = Format::of(buffer, &extension, options);
    let limit = if format == Format::Text { options.max_size } else { options.max_wrapper_size() };
    match format {
        // Packed bytes of no known kind are unpacked all the same, so that a bomb is named.
        Format::Other(kind) if kind.is_some() || !packed => return Err(Refusal::Binary(kind)),
        _ if !packed && source.stamp.size > limit => return Err(Refusal::TooLarge(limit)),
        _ if !packed && source.stamp.size > most => return Err(Refusal::TooLarge(most)),
        _ if !ended => read_within(rest, limit.min(most), if packed { 0 } else { source.stamp.size }, buffer)?,
        _ => {}
    }
    let mut notice = None;
    let text = match format {
        Format::Text => decode_text(buffer, options, false)?,
        _ => formats::extract(format, buffer, options, observer, &mut notice)?.into(),
    };
    if text.len() as u64 > options.max_size {
        return Err(Refusal::TooLarge(options.max_size));
    }
    Ok(Text { text, plain: format == Format::Text && !packed, notice })
}

/// The characters of a file. `markup` may declare its own charset.
pub(crate) fn decode_text<'b>(bytes: &'b [u8], options: &ReadOptions, markup: bool) -> Result<Cow<'b, str>, Refusal> {
    match decode::classify(bytes, options.encoding) {
        Head::Known(encoding, mark) => Ok(encoding.decode(&bytes[mark..])),
        Head::Binary => Err(Refusal::Binary(None)),
        Head::Narrow => match simdutf8::basic::from_utf8(bytes) {
            Ok(text) if memchr::memchr(0x1B, &bytes[..bytes.len().min(HEAD)]).is_none() => Ok(text.into()),
            _ => {
                let declared = (markup || bytes.starts_with(b"<?xml")).then(|| decode::declared(bytes)).flatten();
                Ok(decode::guess_narrow(bytes, declared).decode(bytes))
            }
        },
    }
}
