//! The characters of a message whose charset may be missing or wrong.

use mail_parser::decoders::base64::base64_decode;
use mail_parser::decoders::charsets::map::charset_decoder;
use mail_parser::decoders::quoted_printable::quoted_printable_decode_char;

use crate::extract::decode::{self, Encoding};

/// Believes the `label` unless the bytes speak against it. `chosen` takes the place of a guess.
pub(super) fn text(
    bytes: &[u8],
    label: Option<&str>,
    chosen: Option<Encoding>,
    is_html: bool,
) -> String {
    // Programs write these two when they do not know.
    let label = label.filter(|label| {
        !["us-ascii", "ascii"].iter().any(|vague| label.eq_ignore_ascii_case(vague))
    });
    let declared = label.and_then(|label| label.parse::<Encoding>().ok());
    if let Some(wide) = declared.filter(|declared| declared.is_wide()) {
        let (encoding, mark) = decode::marked(bytes).unwrap_or((wide, 0));
        return encoding.decode(&bytes[mark..]).into_owned();
    }
    let is_utf8 = std::str::from_utf8(bytes).is_ok();
    let only_parser_knows = label.filter(|_| bytes.is_ascii() || (declared.is_none() && !is_utf8));
    if let Some(decoder) = only_parser_knows.and_then(|label| charset_decoder(label.as_bytes())) {
        return decoder(bytes);
    }
    let in_page = if is_html { decode::declared(bytes) } else { None };
    let believed = [declared, in_page].into_iter().flatten().find(|encoding| encoding.suits(bytes));
    let encoding = match (believed, chosen) {
        (None, Some(chosen)) if !is_utf8 => chosen,
        _ => decode::guess_narrow(bytes, believed),
    };
    encoding.decode(bytes).into_owned()
}

/// A stretch of a header: encoded words of one charset, or what stands between them.
struct Stretch<'h> {
    label: Option<&'h str>,
    bytes: Vec<u8>,
}

/// The value of a header. Bytes outside encoded words are taken to be in the body's charset.
pub(super) fn header(mut raw: &[u8], of_body: Option<&str>, chosen: Option<Encoding>) -> String {
    let mut stretches: Vec<Stretch> = Vec::new();
    while let Some(&first) = raw.first() {
        let (label, bytes, rest) = match encoded_word(raw) {
            // Space between two encoded words does not count.
            Some((label, bytes, rest)) if encoded_word(rest.trim_ascii_start()).is_some() => {
                (Some(label), bytes, rest.trim_ascii_start())
            }
            Some((label, bytes, rest)) => (Some(label), bytes, rest),
            None => (None, vec![first], &raw[1..]),
        };
        match stretches.last_mut() {
            // One character may be split between two words.
            Some(last) if last.label == label && !bytes.starts_with(b"\x1B$") => {
                last.bytes.extend(bytes)
            }
            _ => stretches.push(Stretch { label, bytes }),
        }
        raw = rest;
    }
    let of_body =
        of_body.filter(|label| label.parse::<Encoding>().is_ok_and(|encoding| !encoding.is_wide()));
    let decoded =
        |stretch: &Stretch| text(&stretch.bytes, stretch.label.or(of_body), chosen, false);
    stretches
        .iter()
        .map(decoded)
        .collect::<String>()
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
}

/// The charset and the bytes of the `=?charset?Q?text?=` that `raw` opens with, and what follows
/// it.
fn encoded_word(raw: &[u8]) -> Option<(&str, Vec<u8>, &[u8])> {
    let mut fields = raw.strip_prefix(b"=?")?.splitn(4, |&byte| byte == b'?');
    let label = fields.next()?;
    let method = fields.next()?;
    let payload = fields.next()?;
    let rest = fields.next()?.strip_prefix(b"=")?;
    let bytes = match method {
        b"B" | b"b" => base64_decode(payload)?,
        b"Q" | b"q" => unquote(payload),
        _ => return None,
    };
    // A language may follow a star.
    Some((std::str::from_utf8(label).ok()?.split('*').next()?, bytes, rest))
}

fn unquote(mut payload: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(&first) = payload.first() {
        let escaped = match *payload {
            [b'=', high, low, ..] => quoted_printable_decode_char(high, low),
            _ => None,
        };
        bytes.push(escaped.unwrap_or(if first == b'_' { b' ' } else { first }));
        payload = &payload[if escaped.is_some() { 3 } else { 1 }..];
    }
    bytes
}
