//! Office documents that were saved as one XML file.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use xxhash_rust::xxh3::xxh3_128;

use super::content::Content;
use super::escher::add_unplaced;
use super::pictures::{Picture, share_by_bytes};
use super::word_story::Story;
use super::xml::{each_inside, element, root_name};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flat {
    OpenDocument,
    Word2003,
    Excel2003,
    /// All the parts of a DOCX or a PPTX.
    Package,
}

impl Flat {
    pub(super) fn of(start: &[u8]) -> Option<Self> {
        let has = |mark: &str| memchr::memmem::find(start, mark.as_bytes()).is_some();
        match root_name(start)? {
            b"office:document" => Some(Self::OpenDocument),
            b"w:wordDocument" => Some(Self::Word2003),
            b"pkg:package" => Some(Self::Package),
            b"Workbook" | b"ss:Workbook" if has("microsoft-com:office:spreadsheet") => {
                Some(Self::Excel2003)
            }
            _ => None,
        }
    }
}

/// The element that holds a document's own text.
pub(super) fn body<'x>(xml: &'x str, name: &str) -> Result<&'x str, Refusal> {
    element(xml, name)
        .ok_or_else(|| Refusal::broken("XML document", "it is truncated, or has no body"))
}

fn decode(base64: &str) -> Vec<u8> {
    BASE64_STANDARD
        .decode(base64.split_whitespace().collect::<String>())
        .unwrap_or_else(|_| base64.into())
}

/// The quoted value that follows `opening` in a tag.
fn attribute<'t>(tag: &'t str, opening: &str) -> Option<&'t str> {
    tag.split_once(opening)?.1.split(['"', '\'']).nth(1)
}

pub(super) fn package_parts(xml: &str) -> Vec<(String, Vec<u8>)> {
    let part = |(tag, inside): (&str, &str)| {
        let name = attribute(tag, "pkg:name=")?.trim_start_matches('/').to_owned();
        let bytes = match each_inside(inside, "pkg:xmlData").pop() {
            Some((_, xml)) => xml.into(),
            None => decode(each_inside(inside, "pkg:binaryData").pop()?.1),
        };
        Some((name, bytes))
    };
    each_inside(xml, "pkg:part").into_iter().filter_map(part).collect()
}

pub(super) fn read_word_2003(xml: &str) -> Result<Content, Refusal> {
    let body = body(xml, "w:body")?;
    let Story { mut content, pictures: shown, .. } = Story::parse(body)?;
    for (_, margin) in [each_inside(body, "w:hdr"), each_inside(body, "w:ftr")].concat() {
        content.add_aside(PartKind::HeaderOrFooter, &Story::parse_aside(margin)?.content);
    }
    let mut digests = HashMap::new();
    let mut found = Vec::new();
    for (tag, base64) in each_inside(body, "w:binData") {
        let image = decode(base64);
        digests.insert(attribute(tag, "w:name=").unwrap_or_default(), xxh3_128(&image));
        found.push(Picture { source: xxh3_128(&image), share: share_by_bytes(image.len()) });
    }
    let known = |picture: Picture<String>| {
        Some(Picture { source: *digests.get(picture.source.as_str())?, share: picture.share })
    };
    let mut placed = shown.into_iter().filter_map(known).collect();
    add_unplaced(&mut placed, &found);
    content.parts.add_pictures(Rule::Current, &content.text, placed);
    content.parts.add_pictures(Rule::Former, &content.text, found);
    for (_, objects) in each_inside(xml, "w:docOleData") {
        content.parts.add_digest(Rule::Both, PartKind::EmbeddedFile, xxh3_128(objects.as_bytes()));
    }
    for (_, macros) in each_inside(xml, "w:docSuppData") {
        content.parts.add_code(PartKind::Macro, macros);
    }
    Ok(content)
}
