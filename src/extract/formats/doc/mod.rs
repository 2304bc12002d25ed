//! DOC, from Word 6 on: the body with its tables, then the notes and text boxes.
//!
//! The offsets are those of [MS-DOC]. No crate that is kept up reads Word 6, forms and revisions.

mod drawings;
mod fonts;
mod formatting;
mod forms;
mod streams;
mod text;

use self::streams::Streams;
use self::text::Characters;
use super::binary::u16_at;
use super::compound::Compound;
use super::content::{Content, end_line};
use super::escher::Shape;
use super::flow::Flow;
use crate::extract::Refusal;
use crate::extract::parts::PartKind;

pub(super) const STREAM: &str = "WordDocument";
const IS_ENCRYPTED: u16 = 1 << 8;
const HAS_SECOND_TABLE: u16 = 1 << 9;
/// The stories follow each other: body, footnotes, headers, macros, comments, endnotes, text boxes,
/// and those in headers. Each is compared, or is an unread part of this kind.
const STORIES: [Option<PartKind>; 8] = [
    None,
    None,
    Some(PartKind::HeaderOrFooter),
    Some(PartKind::Macro),
    Some(PartKind::Comment),
    None,
    None,
    Some(PartKind::HeaderOrFooter),
];

pub(super) fn read(file: &mut Compound) -> Result<Content, Refusal> {
    let main = file.stream(STREAM)?;
    let flags = u16_at(&main, 0x0A).unwrap_or(0);
    if flags & IS_ENCRYPTED != 0 {
        return Err(Refusal::encrypted());
    }
    let table = file.stream(if flags & HAS_SECOND_TABLE != 0 { "1Table" } else { "0Table" })?;
    let data = file.stream("Data")?;
    let mut content = content_of(Streams { main: &main, table: &table, data: &data })
        .ok_or_else(|| Refusal::broken("Word file", "it is truncated or damaged"))?;
    file.add_unread("ObjectPool", "", PartKind::EmbeddedFile, &mut content.parts)?;
    file.add_unread("/", "Macros", PartKind::Macro, &mut content.parts)?;
    Ok(content)
}

fn content_of(streams: Streams) -> Option<Content> {
    let mut characters = Characters::new(streams)?;
    let mut body = Flow::default();
    let mut asides = Vec::new();
    let mut start = 0;
    for (story, kind) in STORIES.into_iter().enumerate() {
        let end = start + streams.story_length(story)?;
        match kind {
            None => characters.write(start..end, &mut body)?,
            Some(kind) if start < end => {
                let mut aside = Flow::aside();
                // The text can do without it, so one that is damaged counts by the file's bytes.
                if characters.write(start..end, &mut aside).is_none() {
                    aside.parts.add(kind, streams.main);
                }
                asides.push((kind, aside.finish()));
            }
            Some(_) => {}
        }
        start = end;
    }
    let mut content = body.finish();
    end_line(&mut content.text);
    for (kind, aside) in asides {
        content.add_aside(kind, &aside);
    }
    let [mut shapes, in_headers] = drawings::shapes(streams);
    let inline = drawings::inline_shapes(streams, &characters);
    content.text.extend(shapes.iter().chain(&inline).filter_map(Shape::word_art));
    for watermark in in_headers.iter().filter_map(Shape::word_art) {
        content.parts.add_prose(PartKind::HeaderOrFooter, &watermark);
    }
    shapes.extend(in_headers);
    for shape in &shapes {
        shape.add_link(&mut content.parts);
    }
    drawings::add_pictures(streams, &characters, &shapes, &mut content);
    Some(content)
}
