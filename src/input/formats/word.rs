//! DOCX: the body with its tables, then the notes. Deleted revisions and comments are left out.

use super::archive::Archive;
use super::content::{
    Content, Picture, UNKNOWN_SHARE, check_box, end_line, points, share_of_page, unread_pictures,
};
use super::ooxml::{Relationships, drawing_text};
use super::xml::{Element, Node, walk};
use crate::input::Refusal;
use crate::input::parts::PartKind;

/// `Fallback` repeats a text box for older programs; `tabs` holds tab stops that are no tabs.
/// Only Word 2003's XML has headers and footers among the text.
const LEFT_OUT: [&str; 8] =
    ["del", "moveFrom", "Fallback", "tabs", "rt", "pPrChange", "hdr", "ftr"];
const UNITS_PER_POINT: f64 = 12_700.0;

/// Reads a document of another format that is shown inside this one, within a limit on its bytes.
pub(super) type ReadInner<'r> = &'r dyn Fn(&[u8], &str, u64) -> Result<Content, Refusal>;

/// What another part of the package adds at one place of the text.
enum Insertion {
    /// A whole document, perhaps HTML or RTF.
    Document,
    /// SmartArt.
    Diagram,
}

/// A drop-down list or check box of the older kind, whose value is in no run of text.
#[derive(Default)]
struct Field {
    is_box: bool,
    entries: Vec<String>,
    default: usize,
    value: Option<usize>,
}

/// One part's text. Other parts are referred to by the ids of their relationships.
#[derive(Default)]
pub(super) struct Story {
    pub(super) text: String,
    insertions: Vec<(usize, Insertion, String)>,
    pictures: Vec<Picture<String>>,
    embedded: Vec<String>,
    in_text: usize,
    left_out: usize,
    field: Option<Field>,
    /// A drop cap is a paragraph of its own, although it is only the first letter of the next.
    in_drop_cap: bool,
    /// Of the drawing being read.
    share: Option<f64>,
}

impl Story {
    pub(super) fn parse(xml: &str) -> Result<Self, Refusal> {
        let mut story = Self::default();
        walk(xml, |node| match node {
            Node::Open(element) if LEFT_OUT.contains(&element.name()) => story.left_out += 1,
            Node::Close(name) if LEFT_OUT.contains(&name) => story.left_out -= 1,
            _ if story.left_out > 0 => {}
            Node::Open(element) => story.open(element),
            Node::Close(name) => story.close(name),
            Node::Text(text) if story.in_text > 0 => story.text.push_str(text),
            Node::Text(_) => {}
        })?;
        Ok(story)
    }

    fn open(&mut self, element: &Element) {
        match element.name() {
            "t" => self.in_text += 1,
            "p" if self.in_drop_cap => self.in_drop_cap = false,
            "p" => end_line(&mut self.text),
            "tab" | "ptab" => self.text.push('\t'),
            "br" | "cr" => self.text.push('\n'),
            "noBreakHyphen" => self.text.push('-'),
            "framePr" => {
                self.in_drop_cap = element.attribute("dropCap").is_some_and(|kind| kind != "none")
            }
            "sym" => self.text.extend(symbol(element)),
            // WordArt.
            "textpath" => self.text.extend(element.attribute("string").map(|words| words + "\n")),
            "ffData" => self.field = Some(Field::default()),
            "altChunk" => self.insert(Insertion::Document, element.attribute("id")),
            "relIds" => self.insert(Insertion::Diagram, element.attribute("dm")),
            "extent" => {
                let length =
                    |name| Some(element.attribute(name)?.parse::<f64>().ok()? / UNITS_PER_POINT);
                self.share = share_of_page(length("cx"), length("cy"));
            }
            "shape" => {
                let style = element.attribute("style").unwrap_or_default();
                let length = |name| {
                    points(style.split(';').find_map(|rule| rule.trim().strip_prefix(name))?)
                };
                self.share = share_of_page(length("width:"), length("height:"));
            }
            "blip" | "imagedata" => {
                let share = self.share.take().unwrap_or(UNKNOWN_SHARE);
                let id =
                    ["embed", "link", "id"].into_iter().find_map(|name| element.attribute(name));
                self.pictures.extend(id.map(|source| Picture { source, share }));
            }
            "OLEObject" | "objectEmbed" | "control" | "chart" | "subDoc" | "contentPart" => {
                self.embedded.extend(element.attribute("id"));
            }
            _ => {
                if let Some(field) = &mut self.field {
                    field.note(element);
                }
            }
        }
    }

    fn close(&mut self, name: &str) {
        match name {
            "t" => self.in_text -= 1,
            "p" if !self.in_drop_cap => end_line(&mut self.text),
            "ffData" => self.text.extend(self.field.take().and_then(Field::shown)),
            _ => {}
        }
    }

    fn insert(&mut self, insertion: Insertion, id: Option<String>) {
        self.insertions.extend(id.map(|id| (self.text.len(), insertion, id)));
    }
}

impl Field {
    fn note(&mut self, element: &Element) {
        let number = || match element.attribute("val").as_deref() {
            None | Some("true" | "on") => 1,
            Some(number) => number.parse().unwrap_or(0),
        };
        match element.name() {
            "checkBox" => self.is_box = true,
            "listEntry" => self.entries.extend(element.attribute("val")),
            "default" => self.default = number(),
            "result" | "checked" => self.value = Some(number()),
            _ => {}
        }
    }

    fn shown(self) -> Option<String> {
        let value = self.value.unwrap_or(self.default);
        if self.is_box {
            Some(check_box(value != 0).into())
        } else {
            self.entries.into_iter().nth(value)
        }
    }
}

/// A character from a font of symbols. Those of Wingdings that draw a box are known.
fn symbol(element: &Element) -> Option<char> {
    let code = u32::from_str_radix(&element.attribute("char")?, 16).ok()?;
    match (element.attribute("font").unwrap_or_default().as_str(), code & 0xFF) {
        ("Wingdings", 0x6F | 0xA8) | ("Wingdings 2", 0xA3) => Some(check_box(false)),
        ("Wingdings", 0x78 | 0xFD | 0xFE) | ("Wingdings 2", 0x51..=0x54) => Some(check_box(true)),
        _ => char::from_u32(code).filter(|_| code > 0xFF && code < 0xE000),
    }
}

/// The part that holds a Word document's body, if this is one.
pub(super) fn main_part(archive: &mut Archive) -> Result<Option<String>, Refusal> {
    if archive.has("word/document.xml") {
        return Ok(Some("word/document.xml".into()));
    }
    let mut main = None;
    walk(&archive.part("[Content_Types].xml")?.unwrap_or_default(), |node| {
        if let Node::Open(element) = node
            && element
                .attribute("ContentType")
                .is_some_and(|kind| kind.contains("word") && kind.ends_with(".main+xml"))
        {
            main =
                element.attribute("PartName").map(|name| name.trim_start_matches('/').to_owned());
        }
    })?;
    Ok(main)
}

pub(super) fn read(
    archive: &mut Archive,
    main: &str,
    read_inner: ReadInner,
) -> Result<Content, Refusal> {
    let (mut content, mut pictures) = (Content::default(), Vec::new());
    for name in [main, "word/footnotes.xml", "word/endnotes.xml"] {
        if name != main && !archive.has(name) {
            continue;
        }
        let story = Story::parse(&archive.required_part(name)?)?;
        let relationships = Relationships::of(archive, name)?;
        let mut copied = 0;
        for (at, insertion, id) in &story.insertions {
            content.text.push_str(&story.text[copied..*at]);
            copied = *at;
            insert(archive, insertion, &relationships.target(id), read_inner, &mut content)?;
        }
        content.text.push_str(&story.text[copied..]);
        let located = |picture: Picture<String>| Picture {
            source: relationships.target(&picture.source),
            ..picture
        };
        pictures.extend(story.pictures.into_iter().map(located));
        let embedded = story.embedded.iter().map(|id| relationships.target(id)).collect();
        archive.add_unread(embedded, PartKind::EmbeddedFile, &mut content.parts)?;
    }
    archive.add_unread(
        unread_pictures(&content.text, pictures),
        PartKind::Picture,
        &mut content.parts,
    )?;
    Ok(content)
}

fn insert(
    archive: &mut Archive,
    insertion: &Insertion,
    name: &str,
    read_inner: ReadInner,
    content: &mut Content,
) -> Result<(), Refusal> {
    match insertion {
        Insertion::Diagram => {
            end_line(&mut content.text);
            content.text.push_str(&drawing_text(&archive.part(name)?.unwrap_or_default())?);
        }
        Insertion::Document => {
            let Some(bytes) = archive.bytes(name)? else { return Ok(()) };
            match read_inner(&bytes, name, archive.allowance()) {
                Ok(inner) => {
                    archive.count_unpacked(inner.text.len() as u64)?;
                    content.append(&inner);
                }
                Err(_) => content.parts.add(PartKind::EmbeddedFile, &bytes),
            }
        }
    }
    Ok(())
}
