//! OpenDocument: the body with its tables and forms, then the notes. Deleted revisions and comments
//! are left out.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::archive::{Archive, resolve};
use super::content::{
    Content, FEW_WORDS, Picture, UNKNOWN_SHARE, check_box, end_line, has_fewer_words, points,
    share_of_page, unread_pictures,
};
use super::xml::{Element, Node, walk};
use crate::input::Refusal;
use crate::input::parts::PartKind;

const LEFT_OUT: [&str; 6] =
    ["tracked-changes", "annotation", "note-citation", "ruby-text", "desc", "content-validations"];
/// Placeholders on a slide whose text is not the slide's own.
const MARGINS: [&str; 4] = ["date-time", "footer", "header", "page-number"];
/// In a flat file, a picture's name is this and then its bytes in base64.
const INLINE: &str = "data:";

/// The text of `content.xml`, and the parts that it refers to.
#[derive(Default)]
pub(super) struct Body {
    pub(super) text: String,
    /// Notes stand in the middle of a sentence. They move to the end, where DOCX keeps them.
    notes: String,
    pictures: Vec<Picture<String>>,
    embedded: Vec<String>,
    in_paragraph: usize,
    in_note: usize,
    left_out: usize,
    in_margin: bool,
    /// Of the picture or object being read from a flat file.
    base64: Option<String>,
    in_picture: bool,
    /// Where the text and the pictures of the current slide begin.
    slide_start: (usize, usize),
    /// Of the frame being read.
    share: Option<f64>,
    /// The entries of a drop-down list that came from Word, and the chosen one.
    entries: Vec<String>,
    chosen: Option<usize>,
}

impl Body {
    pub(super) fn parse(xml: &str) -> Result<Self, Refusal> {
        Self::parse_with(xml, |_, _| {})
    }

    /// `watch` sees each node that is read, and may take from the text so far.
    pub(super) fn parse_with(
        xml: &str,
        mut watch: impl FnMut(Node, &mut String),
    ) -> Result<Self, Refusal> {
        let mut body = Self::default();
        walk(xml, |node| {
            match node {
                Node::Open(element) if LEFT_OUT.contains(&element.name()) => body.left_out += 1,
                Node::Close(name) if LEFT_OUT.contains(&name) => body.left_out -= 1,
                _ if body.left_out > 0 => return,
                Node::Open(element) => body.open(element),
                Node::Close(name) => body.close(name),
                Node::Text(text) => match &mut body.base64 {
                    Some(base64) => base64.extend(text.split_whitespace()),
                    None if body.in_paragraph > 0 && !body.in_margin => body.out().push_str(text),
                    None => {}
                },
            }
            watch(node, &mut body.text);
        })?;
        body.text.push_str(&body.notes);
        Ok(body)
    }

    /// Adds the unread parts to `content`. A flat file has no archive.
    pub(super) fn add_parts(
        self,
        mut archive: Option<&mut Archive>,
        content: &mut Content,
    ) -> Result<(), Refusal> {
        let pictures = unread_pictures(&content.text, self.pictures)
            .into_iter()
            .map(|name| (PartKind::Picture, name));
        let mut unread: Vec<_> = pictures
            .chain(self.embedded.into_iter().map(|name| (PartKind::EmbeddedFile, name)))
            .collect();
        unread.sort_unstable();
        unread.dedup();
        for (kind, name) in unread {
            let bytes = match (name.strip_prefix(INLINE), &mut archive) {
                (Some(base64), _) => BASE64_STANDARD.decode(base64).ok(),
                (None, Some(archive)) if archive.has(&name) => archive.bytes(&name)?,
                // An object in OpenDocument's own format is a folder.
                (None, Some(archive)) => archive.bytes(&format!("{name}/content.xml"))?,
                (None, None) => None,
            };
            content.parts.add(kind, bytes.as_deref().unwrap_or(name.as_bytes()));
        }
        Ok(())
    }

    fn out(&mut self) -> &mut String {
        if self.in_note > 0 { &mut self.notes } else { &mut self.text }
    }

    fn open(&mut self, element: &Element) {
        match element.name() {
            "p" | "h" => {
                self.in_paragraph += 1;
                end_line(self.out());
            }
            "note-body" => self.in_note += 1,
            "s" => self.out().push(' '),
            "tab" => self.out().push('\t'),
            "line-break" => self.out().push('\n'),
            "frame" if element.has_prefix("draw") => {
                self.in_margin = element
                    .attribute("class")
                    .is_some_and(|class| MARGINS.contains(&class.as_str()));
                let length = |name| points(&element.attribute(name)?);
                self.share = share_of_page(length("width"), length("height"));
            }
            "image" if element.has_prefix("draw") => {
                self.in_picture = true;
                // A slide's table comes with a picture of itself.
                if let Some(link) =
                    element.attribute("href").filter(|link| !link.contains("TablePreview"))
                {
                    self.add_picture(resolve("", &link));
                }
            }
            "binary-data" => self.base64 = Some(INLINE.into()),
            "page" if element.has_prefix("draw") => {
                self.slide_start = (self.text.len(), self.pictures.len())
            }
            "object" | "object-ole" | "plugin" => {
                self.embedded.extend(element.attribute("href").map(|link| resolve("", &link)))
            }
            "param" => self.field_setting(element),
            _ if element.has_prefix("form") => self.control(element),
            _ => {}
        }
    }

    fn close(&mut self, name: &str) {
        match name {
            "p" | "h" => {
                self.in_paragraph -= 1;
                end_line(self.out());
            }
            "note-body" => self.in_note -= 1,
            "frame" => self.in_margin = false,
            "image" => self.in_picture = false,
            "binary-data" => match self.base64.take() {
                Some(picture) if self.in_picture => self.add_picture(picture),
                object => self.embedded.extend(object),
            },
            // A slide with a mere heading does not stand for its pictures.
            "page"
                if has_fewer_words(
                    self.text.get(self.slide_start.0..).unwrap_or_default(),
                    FEW_WORDS,
                ) =>
            {
                self.pictures
                    .iter_mut()
                    .skip(self.slide_start.1)
                    .for_each(|picture| picture.share = 1.0);
            }
            "fieldmark" => {
                let shown = std::mem::take(&mut self.entries)
                    .into_iter()
                    .nth(self.chosen.take().unwrap_or(0));
                self.out().extend(shown);
            }
            _ => {}
        }
    }

    fn add_picture(&mut self, source: String) {
        self.pictures.push(Picture { source, share: self.share.take().unwrap_or(UNKNOWN_SHARE) });
    }

    /// A setting of a field that came from Word.
    fn field_setting(&mut self, element: &Element) {
        let value = element.attribute("value").unwrap_or_default();
        match element.attribute("name").as_deref() {
            Some("Checkbox_Checked") => self.out().push(check_box(value == "true")),
            Some("Dropdown_ListEntry") => self.entries.push(value),
            Some("Dropdown_Selected") => self.chosen = value.parse().ok(),
            _ => {}
        }
    }

    /// Adds what a control of a form shows.
    fn control(&mut self, element: &Element) {
        let is = |name, value| element.attribute(name).as_deref() == Some(value);
        let label = element.attribute("label");
        let shown = match element.name() {
            "checkbox" | "radio" => {
                let ticked = is("current-state", "checked") || is("current-selected", "true");
                Some(format!("{} {}", check_box(ticked), label.unwrap_or_default()))
            }
            "option" => label.filter(|_| is("current-selected", "true")),
            "fixed-text" | "button" | "frame" => label,
            "text" | "textarea" | "formatted-text" | "number" | "date" | "time" | "combobox" => {
                element.attribute("current-value").or_else(|| element.attribute("value"))
            }
            _ => None,
        };
        self.out().extend(shown.map(|words| words + "\n"));
    }
}

/// The XML of a package's body.
pub(super) fn main_part(archive: &mut Archive) -> Result<String, Refusal> {
    if archive
        .part("META-INF/manifest.xml")?
        .is_some_and(|manifest| manifest.contains("encryption-data"))
        || archive.has("encrypted-package")
    {
        return Err(Refusal::encrypted());
    }
    archive.required_part("content.xml")
}
