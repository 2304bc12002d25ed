//! Office documents that were saved as one XML file.

use std::collections::HashMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use xxhash_rust::xxh3::xxh3_128;

use super::content::{Content, Picture, share_by_size};
use super::word::Story;
use super::xml::{each_inside, element, root_name};
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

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

pub(super) fn package_parts(xml: &str) -> HashMap<String, Vec<u8>> {
    let part = |(tag, inside): (&str, &str)| {
        let name = tag
            .split_once("pkg:name=")?
            .1
            .split(['"', '\''])
            .nth(1)?
            .trim_start_matches('/')
            .to_owned();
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
    let mut content = Content { text: Story::parse(body)?.text, ..Content::default() };
    let images = each_inside(body, "w:binData").into_iter().map(|(_, base64)| decode(base64));
    content.add_pictures(
        images
            .map(|image| Picture { source: xxh3_128(&image), share: share_by_size(image.len()) })
            .collect(),
    );
    for (_, objects) in each_inside(xml, "w:docOleData") {
        content.parts.add(PartKind::EmbeddedFile, objects.as_bytes());
    }
    Ok(content)
}
