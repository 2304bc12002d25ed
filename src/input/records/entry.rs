//! The text of one message of a mailbox, or of one page of a web archive.

use std::borrow::Cow;

use super::headers::{header, split_headers};
use super::mailbox::split_envelope;
use crate::Observer;
use crate::extract::Encoding;
use crate::extract::Refusal;
use crate::extract::decode::{Head, classify};
use crate::extract::formats::{Content, Format};
use crate::extract::unpack::{read_within, unpack};
use crate::input::ReadOptions;

/// `entry` starts with its `From ` line.
pub(crate) fn read_message(
    entry: &[u8],
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Content, Refusal> {
    options.extractor(observer).extract(Format::Mail, &message_of(entry))
}

/// A mailbox's entry as a file of its own would have it.
pub(crate) fn message_of(entry: &[u8]) -> Vec<u8> {
    let mut message = Vec::with_capacity(entry.len());
    let entry = entry.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(entry).trim_ascii_start();
    let lines = split_envelope(entry).map_or(entry, |(_, rest)| rest);
    for line in lines.split_inclusive(|&byte| byte == b'\n') {
        // A mailbox puts one more `>` before each line of a body that could be taken for the start
        // of a message.
        let quotes = line.iter().take_while(|&&byte| byte == b'>').count();
        message.extend_from_slice(if quotes > 0 && line[quotes..].starts_with(b"From ") {
            &line[1..]
        } else {
            line
        });
    }
    // The parser would take the body of a message without headers for its headers.
    if message.starts_with(b"\n") || message.starts_with(b"\r\n") {
        message.splice(..0, *b"Subject:\n");
    }
    message
}

/// A page's address and content. `None` for a record that is no page, such as a request or a
/// redirect.
pub(crate) fn read_page(
    entry: &[u8],
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Option<(String, Content)>, Refusal> {
    let Some((headers, rest)) = split_headers(entry) else { return Ok(None) };
    let length = header(headers, "Content-Length").and_then(|length| length.parse().ok());
    let block = &rest[..length.unwrap_or(0).min(rest.len())];
    let (media_type, body) = match header(headers, "WARC-Type") {
        Some("response") if block.starts_with(b"HTTP/") => {
            let (http, body) = final_response(block);
            if class_of(http) != Some(b'2') {
                return Ok(None);
            }
            (header(http, "Content-Type"), decode_body(http, body, options.max_wrapper_size())?)
        }
        Some("conversion" | "resource") => (header(headers, "Content-Type"), block.into()),
        _ => return Ok(None),
    };
    let media_type = media_type.unwrap_or_default().to_ascii_lowercase();
    if ["css", "javascript", "font", "image/"].iter().any(|kind| media_type.contains(kind)) {
        return Err(Refusal::Binary(Some("page resource")));
    }
    let extension = if media_type.contains("html") { "html" } else { "" };
    let format = match options.format_of(&body, extension)? {
        Format::Html | Format::Mail if media_type.starts_with("text/plain") => Format::Text,
        format => format,
    };
    let charset = media_type
        .split_once("charset=")
        .and_then(|(_, name)| name.trim_matches(['"', ' ', ';']).parse::<Encoding>().ok());
    // Servers often name a charset that the page is not in.
    let believed = charset.filter(|charset| {
        !charset.is_wide() && std::str::from_utf8(&body).is_err() && charset.suits(&body)
    });
    let mut extractor = options.extractor(observer);
    extractor.limits = extractor.limits.with_encoding(options.encoding.or(believed)).without_ocr();
    let address = header(headers, "WARC-Target-URI").unwrap_or_default().trim_matches(['<', '>']);
    Ok(Some((address.to_owned(), extractor.extract(format, &body)?)))
}

/// The first digit of a response's status.
fn class_of(http: &[u8]) -> Option<u8> {
    http.split(|&byte| byte == b' ').nth(1)?.first().copied()
}

/// The headers and the body that follow any interim responses, such as `100 Continue`.
fn final_response(mut block: &[u8]) -> (&[u8], &[u8]) {
    loop {
        let (http, body) = split_headers(block).unwrap_or((block, &[]));
        if class_of(http) != Some(b'1') || !body.starts_with(b"HTTP/") {
            return (http, body);
        }
        block = body;
    }
}

fn has_zlib_header(bytes: &[u8]) -> bool {
    let start = bytes.first_chunk().map_or(0, |&start| u16::from_be_bytes(start));
    start & 0x8F20 == 0x0800 && start.is_multiple_of(31)
}

/// Undoes the chunks and the compression of HTTP. Some crawlers have done that, and left the
/// headers as they were.
fn decode_body<'b>(http: &[u8], body: &'b [u8], limit: u64) -> Result<Cow<'b, [u8]>, Refusal> {
    let is_chunked = header(http, "Transfer-Encoding")
        .is_some_and(|coding| coding.eq_ignore_ascii_case("chunked"));
    let whole = if is_chunked {
        join_chunks(body).map_or(body.into(), Cow::Owned)
    } else {
        Cow::Borrowed(body)
    };
    let mut unpacked = Vec::new();
    match header(http, "Content-Encoding").map(str::to_ascii_lowercase).as_deref() {
        Some("gzip" | "x-gzip" | "zstd") => {
            read_within(unpack(&whole[..])?.0, limit, 0, &mut unpacked)?
        }
        Some("deflate") if has_zlib_header(&whole) => {
            read_within(flate2::read::ZlibDecoder::new(&whole[..]), limit, 0, &mut unpacked)?
        }
        // Many servers leave that header out.
        Some("deflate") => {
            let read =
                read_within(flate2::read::DeflateDecoder::new(&whole[..]), limit, 0, &mut unpacked);
            if read.is_err() && !matches!(classify(&whole, None), Head::Binary) {
                return Ok(whole);
            }
            read?
        }
        Some("br") if std::str::from_utf8(&whole).is_err() => {
            read_within(
                brotli_decompressor::Decompressor::new(&whole[..], 1 << 14),
                limit,
                0,
                &mut unpacked,
            )?;
        }
        _ => return Ok(whole),
    }
    Ok(unpacked.into())
}

fn join_chunks(mut rest: &[u8]) -> Option<Vec<u8>> {
    let mut whole = Vec::new();
    while !rest.is_empty() {
        let line = std::str::from_utf8(rest.split_off(..=memchr::memchr(b'\n', rest)?)?).ok()?;
        let size = usize::from_str_radix(line.split(';').next()?.trim(), 16).ok()?;
        if size == 0 {
            break;
        }
        whole.extend_from_slice(rest.split_off(..size.min(rest.len()))?);
        rest = rest.trim_ascii_start();
    }
    Some(whole)
}
