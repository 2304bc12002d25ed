//! A mail message: its subject and one body.

use mail_parser::{MessageParser, MimeHeaders, PartType};

use super::{end_line, html};
use crate::input::decode::{self, Head};
use crate::input::{ReadOptions, Refusal};

/// A header block with a sender, and a field that only mail software writes.
pub(super) fn looks_like(start: &[u8]) -> bool {
    let lines = start.split(|&byte| byte == b'\n').take_while(|line| !line.trim_ascii().is_empty());
    let names = lines.filter(|line| !line[0].is_ascii_whitespace()).map_while(|line| {
        let name = &line[..memchr::memchr(b':', line)?];
        name.iter().all(u8::is_ascii_graphic).then(|| name.to_ascii_lowercase())
    });
    let names: Vec<Vec<u8>> = names.collect();
    let has = |wanted: &str| names.iter().any(|name| name == wanted.as_bytes());
    has("received")
        || (has("from") && (has("mime-version") || has("message-id") || (has("date") && has("to") && has("subject"))))
}

/// The parser recurses once for each enclosed message, and every level needs a `Content-Type`.
pub(super) fn may_nest_deeply(bytes: &[u8]) -> bool {
    let names_a_type = |&colon: &usize| {
        bytes[..colon].trim_ascii_end().last_chunk::<4>().is_some_and(|name| name.eq_ignore_ascii_case(b"type"))
    };
    memchr::memchr_iter(b':', bytes).filter(names_a_type).nth(64).is_some()
}

pub(super) fn text(bytes: &[u8], options: &ReadOptions) -> Result<String, Refusal> {
    let narrowed;
    let bytes = match decode::classify(bytes, None) {
        Head::Known(encoding, mark) if encoding.is_wide() => {
            narrowed = encoding.decode(&bytes[mark..]);
            narrowed.as_bytes()
        }
        Head::Known(_, mark) => &bytes[mark..],
        _ => bytes,
    };
    let message = MessageParser::default()
        .parse(bytes.trim_ascii_start())
        .ok_or_else(|| Refusal::broken("message", "it has no headers"))?;
    if message
        .content_type()
        .is_some_and(|kind| matches!(kind.subtype(), Some("encrypted" | "pkcs7-mime" | "x-pkcs7-mime")))
    {
        return Err(Refusal::Broken("encrypted".into()));
    }
    let body = |parts: &[u32]| {
        let mut body = String::new();
        for part in parts.iter().filter_map(|&part| message.part(part)) {
            let (PartType::Text(content) | PartType::Html(content)) = &part.body else { continue };
            // The parser takes a body that declares no charset for UTF-8.
            let raw = message.raw_message().get(part.offset_body as usize..part.offset_end as usize);
            let misread = raw.filter(|_| content.contains('\u{FFFD}') && part.encoding == mail_parser::Encoding::None);
            let content = misread.map_or(content.as_ref().into(), |raw| {
                options.encoding.unwrap_or_else(|| decode::guess_narrow(raw, None)).decode(raw)
            });
            body.push_str(&if matches!(part.body, PartType::Html(_)) { html::text(&content).into() } else { content });
            end_line(&mut body);
        }
        Some(body).filter(|body| !body.trim().is_empty())
    };
    let mut text = message.subject().unwrap_or_default().to_owned();
    end_line(&mut text);
    text.extend(body(&message.text_body).or_else(|| body(&message.html_body)));
    Ok(text)
}
