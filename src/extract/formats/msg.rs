//! An Outlook message: its subject and body, then those of the messages that it encloses.
//!
//! The crates for MSG give a message's usual fields, but not the rest that a drop would lose.

use std::path::Path;

use mail_parser::MessageParser;
use xxhash_rust::xxh3::xxh3_128;

use super::compound::Compound;
use super::content::{Content, end_line};
use super::envelope::Envelope;
use super::mail_parts::{Attachment, Found, digest_of_attachment};
use super::msg_properties::{HTML_BODY, LIST, Properties};
use super::pictures::{Picture, share_by_bytes};
use super::{html, rtf};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule};

pub(super) const STREAM: &str = LIST;
const MOST_DEPTH: usize = 16;

const CLASS: u16 = 0x001A;
const SUBJECT: u16 = 0x0037;
const SENT: u16 = 0x0039;
const HEADERS: u16 = 0x007D;
const DELIVERED: u16 = 0x0E06;
const PLAIN_BODY: u16 = 0x1000;
const RTF_BODY: u16 = 0x1009;
const MESSAGE_ID: u16 = 0x1035;
const ATTACHED: u16 = 0x3701;
const CONTENT_ID: u16 = 0x3712;
const INTERNET_CODE_PAGE: u16 = 0x3FDE;
const LOCALE: u16 = 0x3FF1;
const MESSAGE_CODE_PAGE: u16 = 0x3FFD;
/// Addresses and then names, of the one for whom a message was sent and then of the one who sent it.
const SENDER: [u16; 6] = [0x5D02, 0x0065, 0x5D01, 0x0C1F, 0x0042, 0x0C1A];
const RECIPIENT: [u16; 3] = [0x39FE, 0x3003, 0x3001];
/// The lines To, Cc and Bcc as they are shown.
const SHOWN_RECIPIENTS: [u16; 3] = [0x0E04, 0x0E03, 0x0E02];
/// Where an attachment lies that is only referred to.
const ATTACHED_PATH: [u16; 3] = [0x370D, 0x3708, 0x3707];
/// The long name, the short one, and the one that is shown.
const ATTACHED_NAME: [u16; 3] = [0x3707, 0x3704, 0x3001];

pub(super) fn read(file: &mut Compound) -> Result<Content, Refusal> {
    let mut found = Found::default();
    add_message(file, Path::new("/"), 0, &mut found)?;
    Ok(found.finish())
}

pub(super) fn attachments(file: &mut Compound) -> Result<Vec<Attachment>, Refusal> {
    let mut found = Found::with_attachments();
    if file.has(STREAM) {
        add_message(file, Path::new("/"), 0, &mut found)?;
    }
    Ok(found.attachments.unwrap_or_default())
}

fn add_message(
    file: &mut Compound,
    folder: &Path,
    depth: usize,
    found: &mut Found,
) -> Result<(), Refusal> {
    let mut message = Properties::read(file, folder, if depth == 0 { 32 } else { 24 })?;
    message.charset = message
        .code_page(MESSAGE_CODE_PAGE)
        .or(message.code_page_of_locale(LOCALE))
        .or(message.code_page(INTERNET_CODE_PAGE));
    let class = message.string(file, CLASS)?.to_ascii_lowercase();
    if depth == 0 && class == "ipm.note.smime" {
        return Err(Refusal::Broken("encrypted, or sealed inside its S/MIME signature".into()));
    }
    let is_mail = class.is_empty()
        || ["ipm.note", "ipm.post", "report."].iter().any(|kind| class.starts_with(kind));
    if !is_mail {
        message.add_fields(file, &mut found.content.parts)?;
    }
    let subject = message.string(file, SUBJECT)?;
    found.content.text.push_str(&subject);
    end_line(&mut found.content.text);
    Envelope { subject, ..envelope(file, &message)? }.add_to(&mut found.content);

    let page = add_body(file, &message, found)?;
    for folder in file.folders(folder, "__attach_version1.0_") {
        let mut attachment = Properties::read(file, &folder, 8)?;
        if found.attachments.is_some() {
            attachment.charset = message.charset;
        }
        let object = attachment.path(ATTACHED, "000D");
        if file.has(object.join(LIST)) && depth < MOST_DEPTH {
            add_message(file, &object, depth + 1, found)?;
        } else if file.has(&object) {
            let name = object.file_name().unwrap_or_default().to_string_lossy();
            file.add_unread(&folder, &name, PartKind::Attachment, &mut found.content.parts)?;
        } else {
            add_attached_file(file, &attachment, &page, found)?;
        }
    }
    Ok(())
}

/// All but the subject.
fn envelope(file: &mut Compound, message: &Properties) -> Result<Envelope, Refusal> {
    let headers = message.string(file, HEADERS)?;
    // Exchange puts a line of its own above them.
    let headers =
        headers.trim_start_matches("Microsoft Mail Internet Headers Version 2.0").trim_start();
    let parsed = MessageParser::default().parse_headers(headers.as_bytes());
    let sent = parsed.as_ref().map(Envelope::of).unwrap_or_default();

    let mut recipients = Vec::new();
    for folder in file.folders(&message.folder, "__recip_version1.0_") {
        let mut recipient = Properties::read(file, &folder, 8)?;
        recipient.charset = message.charset;
        recipients.push(recipient.address(file, &RECIPIENT)?);
    }
    if recipients.is_empty() {
        for number in SHOWN_RECIPIENTS {
            recipients.extend(message.string(file, number)?.split(';').map(str::to_owned));
        }
        recipients.retain(|recipient| !recipient.trim().is_empty());
    }
    // Exchange knows its own users by names of its own, and the headers by their addresses.
    let best = |own: Vec<String>, of_headers: Vec<String>| {
        let are_addresses = !own.is_empty() && own.iter().all(|one| one.contains('@'));
        if are_addresses || of_headers.is_empty() { own } else { of_headers }
    };
    let mut id = message.string(file, MESSAGE_ID)?;
    if id.is_empty() {
        id = sent.id;
    }
    let delivered = message.time(DELIVERED).filter(|_| id.is_empty());
    Ok(Envelope {
        senders: best(vec![message.address(file, &SENDER)?], sent.senders),
        recipients: best(recipients, sent.recipients),
        subject: String::new(),
        time: sent.time.or(message.time(SENT)).or(delivered),
        id,
    })
}

/// Takes the first form of the body that has any text: the plain one, HTML or RTF. Returns the HTML.
fn add_body(
    file: &mut Compound,
    message: &Properties,
    found: &mut Found,
) -> Result<String, Refusal> {
    let of_internet = message.code_page(INTERNET_CODE_PAGE);
    let charset = message.code_page(MESSAGE_CODE_PAGE).or(of_internet).or(message.charset);
    let plain = message.string_in(file, PLAIN_BODY, charset)?.replace("\r\n", "\n");
    let mut page = message.string_in(file, HTML_BODY, of_internet)?;
    let packed = file.stream(message.path(RTF_BODY, "0102"))?;
    let mut rich = String::new();
    let mut failure = None;
    if !packed.is_empty() {
        match rich_body(&packed) {
            Ok(RichBody::Page(inner)) if page.is_empty() => page = inner,
            Ok(RichBody::Page(inner)) => rich = html::shown_in_mail(&inner).content.text,
            Ok(RichBody::Text(text)) => rich = text,
            Err(refusal) => failure = Some(refusal),
        }
    }
    let mut forms = vec![plain, found.take_page(html::shown_in_mail(&page)).0, rich];
    forms.retain(|form| !form.trim().is_empty());
    match failure {
        Some(refusal) if forms.is_empty() => return Err(refusal),
        Some(_) => found.content.parts.add(PartKind::Unknown, &packed),
        None => {}
    }
    let mut forms = forms.into_iter();
    found.content.text.extend(forms.next());
    end_line(&mut found.content.text);
    found.other_forms.extend(forms.map(|form| form + "\n"));
    Ok(page)
}

enum RichBody {
    Text(String),
    /// The HTML that Outlook wrapped in RTF.
    Page(String),
}

fn rich_body(packed: &[u8]) -> Result<RichBody, Refusal> {
    // The crate sets aside whatever size the header states. Two packed bytes give at most 17.
    let stated_size =
        packed.get(4..).and_then(<[u8]>::first_chunk).copied().map(u32::from_le_bytes);
    if stated_size.is_some_and(|size| size as usize / 9 > packed.len()) {
        return Err(Refusal::broken("message", "its body states a size that it cannot have"));
    }
    let unpack =
        || compressed_rtf::decompress_rtf(packed).map_err(|e| Refusal::broken("message", e));
    // Each character stands for a byte.
    let bytes: Vec<u8> =
        crate::extract::guarded("message", unpack)?.chars().map(|c| c as u8).collect();
    match rtf::wrapped_page(&bytes)? {
        Some(page) => Ok(RichBody::Page(page)),
        None => Ok(RichBody::Text(rtf::read(&bytes)?.text)),
    }
}

fn add_attached_file(
    file: &mut Compound,
    attachment: &Properties,
    page: &str,
    found: &mut Found,
) -> Result<(), Refusal> {
    let bytes = file.stream(attachment.path(ATTACHED, "0102"))?;
    let is_image =
        [&b"\x89PNG"[..], b"\xFF\xD8\xFF", b"GIF8"].iter().any(|magic| bytes.starts_with(magic));
    let id = if is_image { attachment.string(file, CONTENT_ID)? } else { String::new() };
    // Outlook names the pictures that it shows in the body, such as a logo, after this pattern.
    let is_named_as_shown = id.starts_with("image");
    if is_named_as_shown {
        let share = share_by_bytes(bytes.len());
        found.former_pictures.push(Picture { source: xxh3_128(&bytes), share });
    } else {
        found.content.parts.add_digest(Rule::Former, PartKind::Attachment, xxh3_128(&bytes));
    }
    if is_named_as_shown || (!id.is_empty() && page.contains(&format!("cid:{id}"))) {
        found.add_carried_picture(&id, &bytes);
    } else {
        let parts = &mut found.content.parts;
        parts.add_digest(Rule::Current, PartKind::Attachment, digest_of_attachment(&bytes));
        if bytes.is_empty() {
            parts.add_link(&attachment.address(file, &ATTACHED_PATH)?);
        } else if let Some(attachments) = &mut found.attachments {
            attachments.push(Attachment { name: attachment.address(file, &ATTACHED_NAME)?, bytes });
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_that_states_an_impossible_size_is_refused() {
        let packed =
            [&12_u32.to_le_bytes()[..], &u32::MAX.to_le_bytes(), b"LZFu", &[0; 4]].concat();
        let cause = rich_body(&packed).err().unwrap().cause();
        assert!(cause.contains("a size that it cannot have"), "{cause}");
    }
}
