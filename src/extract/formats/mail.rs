//! A mail message: its subject and one body, then those of the messages that it encloses.

use std::borrow::Cow;

use ahash::AHashSet;
use mail_parser::decoders::base64::base64_decode;
use mail_parser::parsers::MessageStream;
use mail_parser::{HeaderName, Message, MessageParser, MessagePart, MimeHeaders, PartType};

use super::content::{Content, Sent, end_line};
use super::envelope::{Envelope, is_marked_deleted};
use super::mail_parts::{Attachment, Found, digest_of_attachment};
use super::pictures::{Picture, has_fewer_words, share_by_bytes};
use super::{html, mail_charset};
use crate::extract::Refusal;
use crate::extract::decode::{self, Encoding, Head};
use crate::extract::parts::{PartKind, Rule};
use crate::text::words;

/// Parts that lie deeper than this are not read.
const MOST_DEPTH: usize = 64;
/// A plain body with fewer words may be only a note that the message is in HTML.
const LONGEST_STUB: usize = 60;

/// The names of the headers at the start, in lower case.
fn header_names(start: &[u8]) -> Vec<Vec<u8>> {
    let lines = start.split(|&byte| byte == b'\n').take_while(|line| !line.trim_ascii().is_empty());
    let names = lines.filter(|line| !line[0].is_ascii_whitespace()).map_while(|line| {
        let name = &line[..memchr::memchr(b':', line)?];
        name.iter().all(u8::is_ascii_graphic).then(|| name.to_ascii_lowercase())
    });
    names.collect()
}

/// Whether the first line of a text shows that it is no message.
pub(crate) fn is_ruled_out(start: &[u8]) -> bool {
    let start = start.trim_ascii_start();
    let Some(end) = memchr::memchr(b'\n', start) else { return false };
    let line = &start[..=end];
    let is_plain = line.is_ascii() && !line.contains(&0);
    is_plain && header_names(line).is_empty() && inside_emlx(line).is_none()
}

/// MHTML, which needs no sender.
pub(super) fn looks_like_saved_page(start: &[u8]) -> bool {
    let names = header_names(start);
    let has = |wanted: &str| names.iter().any(|name| name == wanted.as_bytes());
    let is_of = |kind: &str| memchr::memmem::find(start, kind.as_bytes()).is_some();
    has("mime-version") && has("content-type") && (is_of("multipart/related") || is_of("text/html"))
}

/// A header block with a sender, and a field that only mail software writes.
pub(super) fn looks_like(start: &[u8]) -> bool {
    let names = header_names(start);
    let has = |wanted: &str| names.iter().any(|name| name == wanted.as_bytes());
    has("received")
        || (has("from")
            && (has("mime-version")
                || has("message-id")
                || (has("date") && has("to") && has("subject"))))
}

/// Whether the lines after a `From ` line are the headers of a message.
pub(crate) fn opens_mailbox(headers: &[u8]) -> bool {
    let has = |name: &str| {
        headers
            .split(|&byte| byte == b'\n')
            .take_while(|line| !line.trim_ascii().is_empty())
            .any(|line| line.starts_with(name.as_bytes()))
    };
    looks_like(headers)
        || has("X-Mozilla-Status:")
        || has("X-GM-THRID:")
        || (has("From:") && has("Subject:"))
}

/// The parser recurses once for each enclosed message, and every level needs a `Content-Type`.
pub(super) fn may_nest_deeply(bytes: &[u8]) -> bool {
    let names_a_type = |&colon: &usize| {
        bytes[..colon]
            .trim_ascii_end()
            .last_chunk::<4>()
            .is_some_and(|name| name.eq_ignore_ascii_case(b"type"))
    };
    memchr::memchr_iter(b':', bytes).filter(names_a_type).nth(64).is_some()
}

pub(super) fn read(bytes: &[u8], encoding: Option<Encoding>) -> Result<Content, Refusal> {
    let mut found = Found::default();
    read_into(bytes, encoding, &mut found)?;
    Ok(found.finish())
}

pub(crate) fn sent_of(headers: &[u8]) -> Option<Sent> {
    Envelope::of(&MessageParser::default().parse_headers(headers)?).sent()
}

pub(super) fn attachments(bytes: &[u8], is_emlx: bool) -> Result<Vec<Attachment>, Refusal> {
    let mut found = Found::with_attachments();
    read_into(inside_emlx(bytes).filter(|_| is_emlx).unwrap_or(bytes), None, &mut found)?;
    Ok(found.attachments.unwrap_or_default())
}

fn read_into(bytes: &[u8], encoding: Option<Encoding>, found: &mut Found) -> Result<(), Refusal> {
    let bytes = narrowed(bytes);
    let message = MessageParser::default()
        .parse(bytes.trim_ascii_start())
        .ok_or_else(|| Refusal::broken("message", "it has no headers"))?;
    if let Some(kind) = message.content_type()
        && matches!(kind.subtype(), Some("encrypted" | "pkcs7-mime" | "x-pkcs7-mime"))
    {
        let is_signed = kind.attribute("smime-type") == Some("signed-data");
        return Err(Refusal::Broken(
            if is_signed { "sealed inside its S/MIME signature" } else { "encrypted" }.into(),
        ));
    }
    Reader { message: &message, encoding }.message(0, found);
    found.content.is_deleted = is_marked_deleted(&message);
    Ok(())
}

/// The message inside a file of Apple Mail, between a line with its length and a list of its flags.
pub(super) fn inside_emlx(bytes: &[u8]) -> Option<&[u8]> {
    let (length, rest) = bytes.split_at(memchr::memchr(b'\n', &bytes[..bytes.len().min(24)])? + 1);
    std::str::from_utf8(length).ok()?.trim().parse::<u64>().ok()?;
    // The length is wrong once the file has been saved with other line ends, so the list is looked for.
    let is_list = |&start: &usize| memchr::memmem::find(&rest[start..], b"<plist").is_some();
    Some(&rest[..memchr::memmem::rfind(rest, b"<?xml").filter(is_list).unwrap_or(rest.len())])
}

/// Without a byte-order mark, and in UTF-8 if it was in a wide encoding.
fn narrowed(bytes: &[u8]) -> Cow<'_, [u8]> {
    match decode::classify(bytes, None) {
        Head::Known(encoding, mark) if encoding.is_wide() => {
            encoding.decode(&bytes[mark..]).into_owned().into_bytes().into()
        }
        Head::Known(_, mark) => bytes[mark..].into(),
        _ => bytes.into(),
    }
}

pub(super) fn read_emlx(bytes: &[u8], encoding: Option<Encoding>) -> Result<Content, Refusal> {
    let bytes = narrowed(bytes);
    let message = inside_emlx(&bytes).unwrap_or(&bytes);
    let mut content = read(message, encoding)?;
    // Apple Mail keeps large attachments in other files, so only the same message is known to have
    // the same ones.
    if memchr::memmem::find(message, b"\nX-Apple-Content-Length:").is_some() {
        let digest = xxhash_rust::xxh3::xxh3_128(message);
        content.parts.add_digest(Rule::Both, PartKind::Attachment, digest);
    }
    content.is_deleted |= apple_flags(&bytes).is_some_and(|flags| flags & 2 != 0);
    Ok(content)
}

/// The flags in the list at the end of a file of Apple Mail. The second says that it is deleted.
fn apple_flags(bytes: &[u8]) -> Option<u64> {
    let list = &bytes[memchr::memmem::rfind(bytes, b"<key>flags</key>")?..];
    std::str::from_utf8(list).ok()?.split_once("<integer>")?.1.split('<').next()?.parse().ok()
}

struct Reader<'m> {
    message: &'m Message<'m>,
    /// For text that names no charset, or a wrong one.
    encoding: Option<Encoding>,
}

impl<'m> Reader<'m> {
    fn message(&self, depth: usize, found: &mut Found) {
        let subject =
            self.message.headers().iter().rfind(|header| header.name == HeaderName::Subject);
        let mut envelope = Envelope::of(self.message);
        if let Some(raw) = subject.map(|header| self.raw(header.offset_start, header.offset_end)) {
            let of_body = self.message.parts.iter().find_map(charset);
            envelope.subject = mail_charset::header(raw, of_body, self.encoding);
            found.content.text.push_str(&envelope.subject);
            end_line(&mut found.content.text);
        }
        if !self.is_saved_page(&envelope) {
            envelope.add_to(&mut found.content);
        }
        self.part(0, false, depth, found);
    }

    fn is_saved_page(&self, envelope: &Envelope) -> bool {
        self.message.is_content_type("multipart", "related") && envelope.is_of_saved_page()
    }

    fn raw(&self, start: u32, end: u32) -> &'m [u8] {
        self.message.raw_message.get(start as usize..end as usize).unwrap_or_default()
    }

    /// A part's bytes, with only the transfer encoding undone.
    fn bytes(&self, part: &'m MessagePart) -> Cow<'m, [u8]> {
        let raw = self.raw(part.offset_body, part.offset_end);
        match (&part.body, part.encoding) {
            (PartType::Binary(bytes) | PartType::InlineBinary(bytes), _) => bytes.as_ref().into(),
            (_, mail_parser::Encoding::Base64) => base64_decode(raw).map_or(raw.into(), Cow::Owned),
            (_, mail_parser::Encoding::QuotedPrintable) => {
                MessageStream::new(raw).decode_quoted_printable_mime(b"").1
            }
            (_, mail_parser::Encoding::None) => raw.into(),
        }
    }

    /// Of a part's bytes, as the former rule had it.
    fn former_digest(&self, part: &'m MessagePart) -> u128 {
        let mut bytes = self.bytes(part).into_owned();
        // The line ends of a text that is not in base64 are those of whoever saved the message.
        if part.is_text() && part.encoding != mail_parser::Encoding::Base64 {
            bytes.retain(|&byte| byte != b'\r');
        }
        xxhash_rust::xxh3::xxh3_128(&bytes)
    }

    fn add_attachment(&self, part: &'m MessagePart, found: &mut Found) {
        if let Some(attachments) = &mut found.attachments {
            let name = part.attachment_name().unwrap_or_default().to_owned();
            attachments.push(Attachment { name, bytes: self.bytes(part).into_owned() });
        }
        let parts = &mut found.content.parts;
        parts.add_digest(
            Rule::Current,
            PartKind::Attachment,
            digest_of_attachment(&self.bytes(part)),
        );
        parts.add_digest(Rule::Former, PartKind::Attachment, self.former_digest(part));
    }

    /// `is_resource` says that the part serves a page, as its picture or its style sheet.
    fn part(&self, number: u32, is_resource: bool, depth: usize, found: &mut Found) {
        let Some(part) = self.message.part(number) else { return };
        let kind = part.content_type().map_or("text", |kind| kind.ctype());
        let subtype = part.content_type().and_then(|kind| kind.subtype()).unwrap_or("plain");
        let is_attached =
            part.content_disposition().is_some_and(|disposition| disposition.is_attachment());
        let is_body =
            !is_attached && !is_resource && (number == 0 || part.attachment_name().is_none());
        match &part.body {
            _ if depth >= MOST_DEPTH => self.add_attachment(part, found),
            PartType::Message(_)
                if found.attachments.is_some() && part.attachment_name().is_some() =>
            {
                self.add_attachment(part, found)
            }
            PartType::Message(message) => {
                Reader { message, encoding: self.encoding }.message(depth + 1, found)
            }
            PartType::Multipart(parts) if subtype == "alternative" => {
                self.alternatives(parts, depth + 1, found)
            }
            PartType::Multipart(parts) => {
                // The first page of a workbook that Excel saved is only a frame around its sheets.
                let is_workbook = self.message.header_raw("X-Document-Type").is_some();
                for (at, &inner) in parts.iter().enumerate() {
                    let is_sheet = is_workbook
                        && self.message.part(inner).is_some_and(|part| part.is_text_html());
                    self.part(inner, subtype == "related" && at > 0 && !is_sheet, depth + 1, found);
                }
            }
            PartType::Html(parsed) if is_body => {
                let html = self.text(part, parsed);
                let is_page = self.is_saved_page(&Envelope::of(self.message));
                let shown = if is_page { html::shown(&html) } else { html::shown_in_mail(&html) };
                if is_page {
                    found.content.tables.append(&shown.content.tables);
                }
                let (text, remote_pictures) = found.take_page(shown);
                found.content.text.push_str(&text);
                found.former_pictures.extend(remote_pictures);
            }
            PartType::Text(parsed) if is_body && (subtype == "plain" || number == 0) => {
                found.content.text.push_str(&self.text(part, parsed));
                end_line(&mut found.content.text);
            }
            _ if is_resource && !is_attached && (kind == "image" || subtype == "css") => {
                let share = share_by_bytes(part.len());
                found.former_pictures.push(Picture { source: self.former_digest(part), share });
                if kind == "image" {
                    found.add_carried_picture(
                        part.content_id().unwrap_or_default(),
                        &self.bytes(part),
                    );
                }
            }
            _ => self.add_attachment(part, found),
        }
    }

    fn text(&self, part: &'m MessagePart, parsed: &str) -> String {
        let bytes = self.bytes(part);
        // The parser knows the charsets that are written in seven bits.
        if bytes.is_ascii() && charset(part).is_some() {
            return parsed.to_owned();
        }
        mail_charset::text(&bytes, charset(part), self.encoding, part.is_text_html())
    }

    /// Takes the first form of a body, which is the plain one, unless a later form says what it
    /// does not.
    fn alternatives(&self, parts: &[u32], depth: usize, found: &mut Found) {
        let before = std::mem::take(&mut found.content.text);
        let mut text = String::new();
        for &number in parts {
            self.part(number, false, depth, found);
            let (chosen, other) = fuller(text, std::mem::take(&mut found.content.text));
            text = chosen;
            if !other.is_empty() {
                found.other_forms.extend([&other, "\n"]);
            }
        }
        found.content.text = before + &text;
    }
}

fn charset<'p>(part: &'p MessagePart) -> Option<&'p str> {
    part.content_type()?.attribute("charset")
}

/// Of two forms of one body, the text to compare, and the other if it has words that this lacks.
fn fuller(plain: String, rich: String) -> (String, String) {
    if plain.trim().is_empty() {
        return (rich, plain);
    }
    let [in_plain, in_rich] =
        [&plain, &rich].map(|text| words(text).into_iter().collect::<AHashSet<_>>());
    let shared = in_plain.intersection(&in_rich).count();
    let is_stub = has_fewer_words(&plain, LONGEST_STUB) && in_plain.len() < in_rich.len();
    if shared == in_rich.len() {
        (plain, String::new())
    } else if 10 * shared >= 9 * in_rich.len() {
        (plain, rich)
    } else if is_stub || 2 * shared >= in_plain.len() {
        (rich, plain)
    } else {
        (plain + &rich, String::new())
    }
}
