//! One part of a DOCX file that holds running text: the body, the notes, a header or the comments.

use super::content::{Content, check_box};
use super::flow::{Flow, Marking};
use super::pictures::{PAGE_AREA, Picture, UNKNOWN_SHARE, points, share_of_page};
use super::shapes::{area, share_of_twin};
use super::symbols::{SymbolFont, by_code, shown};
use super::xml::{Element, Node, walk};
use crate::extract::Refusal;
use crate::extract::parts::PartKind;

/// `Fallback` repeats a text box for older programs, `tabs` holds tab stops that are no tabs, and
/// `rt` is a guide to pronunciation.
const LEFT_OUT: [&str; 3] = ["Fallback", "tabs", "rt"];
/// Elements whose text places a drawing, or is read elsewhere.
const NO_WORDS: [&str; 8] = [
    "posOffset",
    "align",
    "pctWidth",
    "pctHeight",
    "pctPosHOffset",
    "pctPosVOffset",
    "binData",
    "LockedField",
];

/// What another part of the package adds at one place of the text.
pub(super) enum Insertion {
    /// A whole document, perhaps HTML or RTF.
    Document,
    /// SmartArt.
    Diagram,
}

/// A drop-down list or check box of the older kind, whose value is in no run of text.
#[derive(Default)]
struct FormField {
    is_box: bool,
    entries: Vec<String>,
    default: usize,
    value: Option<usize>,
}

/// Other parts are referred to by the ids of their relationships.
#[derive(Default)]
pub(super) struct Story {
    pub(super) content: Content,
    pub(super) insertions: Vec<(usize, Insertion, String)>,
    pub(super) pictures: Vec<Picture<String>>,
    /// Second forms of those pictures.
    pub(super) twins: Vec<Picture<String>>,
    /// Pictures that repeat something for older programs, or are a background.
    pub(super) decorations: Vec<String>,
    pub(super) embedded: Vec<String>,
}

impl Story {
    pub(super) fn parse(xml: &str) -> Result<Self, Refusal> {
        Reader::default().read(xml)
    }

    /// A header, a footer or the comments.
    pub(super) fn parse_aside(xml: &str) -> Result<Self, Refusal> {
        Reader { flow: Flow::aside(), is_aside: true, ..Reader::default() }.read(xml)
    }
}

/// What the characters in the open element are.
#[derive(Clone, Copy, Default, PartialEq)]
enum Characters {
    Text,
    FieldCode,
    NoWords,
    #[default]
    Unknown,
}

#[derive(Default)]
struct Reader {
    story: Story,
    flow: Flow,
    is_aside: bool,
    characters: Characters,
    unknown: String,
    /// How many elements of each kind are open.
    left_out: usize,
    deleted: usize,
    inserted: usize,
    is_hidden: bool,
    font: Option<SymbolFont>,
    /// The guide to pronunciation being read.
    guide: Option<String>,
    form_field: Option<FormField>,
    /// A drop cap is a paragraph of its own, although it is only the first letter of the next.
    in_drop_cap: bool,
    /// Of the drawing being read.
    share: Option<f64>,
}

impl Reader {
    fn read(mut self, xml: &str) -> Result<Story, Refusal> {
        walk(xml, |node| match node {
            Node::Open(element) if self.leaves_out(element.name()) => {
                if element.name().ends_with("Change") {
                    self.flow.mark_reformatted();
                }
                if element.name() == "rt" {
                    self.guide = Some(String::new());
                }
                self.left_out += 1;
            }
            Node::Close("rt") => {
                let guide = self.guide.take().unwrap_or_default();
                self.flow.parts.add_prose(PartKind::HiddenText, &guide);
                self.left_out -= 1;
            }
            Node::Text(text) if self.guide.is_some() => {
                self.guide.get_or_insert_default().push_str(text)
            }
            Node::Close(name) if self.leaves_out(name) => self.left_out -= 1,
            Node::Open(element) if self.left_out > 0 => self.note_decoration(element),
            _ if self.left_out > 0 => {}
            Node::Open(element) => self.open(element),
            Node::Close(name) => self.close(name),
            Node::Text(text) => match self.characters {
                Characters::Text => self.write(&shown(text, self.font)),
                Characters::FieldCode => self.flow.add_code(text),
                Characters::Unknown => self.unknown.push_str(text),
                Characters::NoWords => {}
            },
        })?;
        self.flow.parts.add_prose(PartKind::Unknown, &self.unknown);
        Ok(Story { content: self.flow.finish(), ..self.story })
    }

    fn leaves_out(&self, name: &str) -> bool {
        // Only Word 2003's XML has headers and footers among the text.
        LEFT_OUT.contains(&name)
            || name.ends_with("PrChange")
            || (!self.is_aside && matches!(name, "hdr" | "ftr"))
    }

    fn note_decoration(&mut self, element: &Element) {
        if matches!(element.name(), "blip" | "imagedata" | "fill") {
            self.story.decorations.extend(picture_id(element));
        }
    }

    fn write(&mut self, text: &str) {
        if self.deleted > 0 {
            return self.flow.mark(Some(Marking::Deleted), text);
        }
        if self.inserted > 0 {
            self.flow.mark(Some(Marking::Inserted), text);
        } else {
            self.flow.mark(self.is_hidden.then_some(Marking::Hidden), text);
        }
        self.flow.text.push_str(text);
    }

    fn open(&mut self, element: &Element) {
        self.characters = Characters::Unknown;
        match element.name() {
            "r" => {
                self.is_hidden = false;
                self.font = None;
            }
            "rFonts" => {
                self.font = element.attribute("ascii").and_then(|name| SymbolFont::named(&name))
            }
            "t" => self.characters = Characters::Text,
            "delText" | "delInstrText" if self.deleted > 0 => self.characters = Characters::Text,
            "del" | "moveFrom" => self.deleted += 1,
            "ins" | "moveTo" => self.inserted += 1,
            "tab" | "ptab" => self.write("\t"),
            "br" | "cr" => self.write("\n"),
            "noBreakHyphen" => self.write("-"),
            name if NO_WORDS.contains(&name) => self.characters = Characters::NoWords,
            // A deleted picture or object is left over in the package, and counts there.
            _ if self.deleted > 0 => {}
            "vanish" => {
                self.is_hidden =
                    !matches!(element.attribute("val").as_deref(), Some("0" | "false" | "off"));
            }
            "p" if self.in_drop_cap => self.in_drop_cap = false,
            "p" => self.flow.end_line(),
            "framePr" => {
                self.in_drop_cap = element.attribute("dropCap").is_some_and(|kind| kind != "none")
            }
            "sym" => self.flow.text.extend(symbol(element)),
            // WordArt.
            "textpath" => {
                self.flow.text.extend(element.attribute("string").map(|words| words + "\n"))
            }
            "tbl" => self.flow.tables.begin_table(),
            "tc" => self.flow.tables.begin_cell(self.flow.text.len()),
            "altChunk" => self.insert(Insertion::Document, element.attribute("id")),
            "relIds" => self.insert(Insertion::Diagram, element.attribute("dm")),
            "OLEObject" | "objectEmbed" | "control" | "chart" | "subDoc" | "contentPart" => {
                self.story.embedded.extend(element.attribute("id"));
            }
            _ => {
                self.open_field(element);
                self.open_picture(element);
            }
        }
    }

    fn open_field(&mut self, element: &Element) {
        match element.name() {
            "instrText" => self.characters = Characters::FieldCode,
            "fldSimple" => {
                self.flow.begin_field();
                self.flow.add_code(&element.attribute("instr").unwrap_or_default());
                self.flow.begin_result();
            }
            "fldChar" => match element.attribute("fldCharType").as_deref() {
                Some("begin") => self.flow.begin_field(),
                Some("separate") => self.flow.begin_result(),
                _ => self.flow.end_field(),
            },
            // The address is among the relationships.
            "hyperlink" if element.relationship().is_some() => {
                self.flow.parts.add_link_fragment(&element.attribute("anchor").unwrap_or_default());
            }
            "hlink" => self.flow.parts.add_link(&element.attribute("dest").unwrap_or_default()),
            // Word 2003's XML marks its comments and insertions so.
            "annotation" => match element.attribute("type").as_deref() {
                Some("Word.Comment") => self.flow.parts.add_exact(PartKind::Comment, b""),
                Some("Word.Insertion" | "Word.Formatting") => self.flow.mark_reformatted(),
                _ => {}
            },
            "ffData" => self.form_field = Some(FormField::default()),
            _ => {
                if let Some(field) = &mut self.form_field {
                    field.note(element);
                }
            }
        }
    }

    fn open_picture(&mut self, element: &Element) {
        match element.name() {
            "extent" => self.share = Some((area(element).unwrap_or(0.0) / PAGE_AREA).min(1.0)),
            "shape" => {
                let style = element.attribute("style").unwrap_or_default();
                let length = |name| {
                    points(style.split(';').find_map(|rule| rule.trim().strip_prefix(name))?)
                };
                self.share = share_of_page(length("width:"), length("height:"));
            }
            "blip" | "imagedata" => {
                let share = self.share.take().unwrap_or(UNKNOWN_SHARE);
                self.story
                    .pictures
                    .extend(picture_id(element).map(|source| Picture { source, share }));
            }
            "svgBlip" | "imgLayer" => {
                let share =
                    self.story.pictures.last().map_or(0.0, |first| share_of_twin(first.share));
                self.story
                    .twins
                    .extend(picture_id(element).map(|source| Picture { source, share }));
            }
            _ => self.note_decoration(element),
        }
    }

    fn close(&mut self, name: &str) {
        self.characters = Characters::Unknown;
        match name {
            "del" | "moveFrom" => self.deleted -= 1,
            "ins" | "moveTo" => self.inserted -= 1,
            _ if self.deleted > 0 => {}
            "p" if !self.in_drop_cap => self.flow.end_line(),
            "tc" => self.flow.tables.end_cell(self.flow.text.as_bytes()),
            "tr" => self.flow.tables.end_row(),
            "tbl" => self.flow.tables.end_table(),
            "fldSimple" => self.flow.end_field(),
            "ffData" => self.flow.text.extend(self.form_field.take().and_then(FormField::shown)),
            _ => {}
        }
    }

    fn insert(&mut self, insertion: Insertion, id: Option<String>) {
        self.story.insertions.extend(id.map(|id| (self.flow.text.len(), insertion, id)));
    }
}

/// Word 2003's XML names a picture by `src`.
fn picture_id(element: &Element) -> Option<String> {
    ["embed", "link", "id", "src"].into_iter().find_map(|name| element.attribute(name))
}

impl FormField {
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

/// A character from a font of symbols.
fn symbol(element: &Element) -> Option<char> {
    let code = u32::from_str_radix(&element.attribute("char")?, 16).ok()?;
    by_code(code, SymbolFont::named(&element.attribute("font").unwrap_or_default()))
}
