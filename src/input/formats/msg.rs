//! An Outlook message: its subject and body, then those of the messages that it encloses.
//!
//! Each property is a stream that is named by its number and type, as [MS-OXMSG] says.

use std::path::Path;

use xxhash_rust::xxh3::xxh3_128;

use super::binary::{Compound, code_page, u32_at, utf16};
use super::content::{Content, Picture, end_line, share_by_size};
use super::{html, mail_charset, rtf};
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

pub(super) const STREAM: &str = "__properties_version1.0";
const MOST_DEPTH: usize = 16;

const CLASS: &str = "001A";
const SUBJECT: &str = "0037";
const PLAIN_BODY: &str = "1000";
const HTML_BODY: &str = "1013";
const CONTENT_ID: &str = "3712";
const RTF_BODY: &str = "__substg1.0_10090102";
const ATTACHED_BYTES: &str = "__substg1.0_37010102";
const ATTACHED_OBJECT: &str = "__substg1.0_3701000D";
const MESSAGE_CODE_PAGE: u32 = 0x3FFD_0003;
const INTERNET_CODE_PAGE: u32 = 0x3FDE_0003;

pub(super) fn read(file: &mut Compound) -> Result<Content, Refusal> {
    let (mut content, mut pictures) = (Content::default(), Vec::new());
    add_message(file, Path::new("/"), 0, &mut content, &mut pictures)?;
    content.add_pictures(pictures);
    Ok(content)
}

/// A property that is text, whether stored as UTF-16, in a code page or as bytes.
fn string(
    file: &mut Compound,
    folder: &Path,
    property: &str,
    charset: Option<&str>,
) -> Result<String, Refusal> {
    let mut stream = |kind: &str| file.stream(folder.join(format!("__substg1.0_{property}{kind}")));
    let mut text = utf16(&stream("001F")?);
    for kind in ["001E", "0102"] {
        if text.is_empty() {
            let bytes = stream(kind)?;
            let length = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
            text = mail_charset::text(&bytes[..length], charset, None, property == HTML_BODY);
        }
    }
    Ok(text.trim_end_matches('\0').to_owned())
}

fn add_message(
    file: &mut Compound,
    folder: &Path,
    depth: usize,
    content: &mut Content,
    pictures: &mut Vec<Picture<u128>>,
) -> Result<(), Refusal> {
    let properties = file.stream(folder.join(STREAM))?;
    let entries = properties.get(if depth == 0 { 32 } else { 24 }..).unwrap_or_default();
    let charset = |tag: u32| {
        let entry = entries.chunks(16).find(|entry| u32_at(entry, 0) == Some(tag))?;
        code_page(u32_at(entry, 8)?.into()).map(encoding_rs::Encoding::name)
    };
    let (own_charset, html_charset) = (charset(MESSAGE_CODE_PAGE), charset(INTERNET_CODE_PAGE));
    if depth == 0 && string(file, folder, CLASS, None)?.eq_ignore_ascii_case("IPM.Note.SMIME") {
        return Err(Refusal::Broken("encrypted, or sealed inside its S/MIME signature".into()));
    }
    content.text.push_str(&string(file, folder, SUBJECT, own_charset.or(html_charset))?);
    end_line(&mut content.text);

    let mut body =
        string(file, folder, PLAIN_BODY, own_charset.or(html_charset))?.replace("\r\n", "\n");
    if body.trim().is_empty() {
        body = html::shown(&string(file, folder, HTML_BODY, html_charset)?).text;
    }
    if body.trim().is_empty() && file.has(folder.join(RTF_BODY)) {
        let packed = file.stream(folder.join(RTF_BODY))?;
        let unpacked = compressed_rtf::decompress_rtf(&packed)
            .map_err(|error| Refusal::broken("message", error))?;
        // Each character stands for a byte.
        body = rtf::read(&unpacked.chars().map(|c| c as u8).collect::<Vec<u8>>())?.text;
    }
    content.text.push_str(&body);
    end_line(&mut content.text);

    for attachment in file.folders(folder, "__attach_version1.0_") {
        let object = attachment.join(ATTACHED_OBJECT);
        if file.has(object.join(STREAM)) && depth < MOST_DEPTH {
            add_message(file, &object, depth + 1, content, pictures)?;
        } else if file.has(&object) {
            file.add_unread(
                &attachment,
                ATTACHED_OBJECT,
                PartKind::Attachment,
                &mut content.parts,
            )?;
        } else {
            let bytes = file.stream(attachment.join(ATTACHED_BYTES))?;
            let is_image = [&b"\x89PNG"[..], b"\xFF\xD8\xFF", b"GIF8"]
                .iter()
                .any(|magic| bytes.starts_with(magic));
            // Outlook names the pictures that it shows in the body, such as a logo, after this
            // pattern.
            if is_image && string(file, &attachment, CONTENT_ID, None)?.starts_with("image") {
                pictures
                    .push(Picture { source: xxh3_128(&bytes), share: share_by_size(bytes.len()) });
            } else {
                content.parts.add(PartKind::Attachment, &bytes);
            }
        }
    }
    Ok(())
}
