//! OpenDocument: the body with its tables and forms, then the notes. Deleted revisions and comments are left out.

use super::archive::{Archive, resolve};
use super::content::{Content, Picture, UNKNOWN_SHARE, check_box, end_line, points, share_of_page, unread_pictures};
use super::xml::{Element, Node, walk};
use crate::input::Refusal;
use crate::input::parts::PartKind;

const LEFT_OUT: [&str; 6] = ["tracked-changes", "annotation", "note-citation", "ruby-text", "binary-data", "desc"];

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
    /// Of the frame being read.
    share: Option<f64>,
    /// The entries of a drop-down list that came from Word, and the chosen one.
    entries: Vec<String>,
    chosen: Option<usize>,
}

impl Body {
    pub(super) fn parse(xml: &str) -> Result<Self, Refusal> {
        let mut body = Self::default();
        walk(xml, |node| match node {
            Node::Open(element) if LEFT_OUT.contains(&element.name()) => body.left_out += 1,
            Node::Close(name) if LEFT_OUT.contains(&name) => body.left_out -= 1,
            _ if body.left_out > 0 => {}
            Node::Open(element) => body.open(element),
            Node::Close(name) => body.close(name),
            Node::Text(text) if body.in_paragraph > 0 => body.out().push_str(text),
            Node::Text(_) => {}
        })?;
        body.text.push_str(&body.notes);
        Ok(body)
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
                let length = |name| points(&element.attribute(name)?);
                self.share = share_of_page(length("width"), length("height"));
            }
            "image" if element.has_prefix("draw") => {
                let share = self.share.take().unwrap_or(UNKNOWN_SHARE);
                self.pictures
                    .extend(element.attribute("href").map(|link| Picture { source: resolve("", &link), share }));
            }
            "object" | "object-ole" | "plugin" => self.embedded.extend(element.attribute("href")),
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
            "fieldmark" => {
                let shown = std::mem::take(&mut self.entries).into_iter().nth(self.chosen.take().unwrap_or(0));
                self.out().extend(shown);
            }
            _ => {}
        }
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

pub(super) fn read(archive: &mut Archive) -> Result<Content, Refusal> {
    if archive.part("META-INF/manifest.xml")?.is_some_and(|manifest| manifest.contains("encryption-data")) {
        return Err(Refusal::encrypted());
    }
    let Body { text, pictures, embedded, .. } = Body::parse(&archive.required_part("content.xml")?)?;
    let mut content = Content { text, ..Content::default() };
    // An object in OpenDocument's own format is a folder.
    let locate = |link: &String| {
        let name = resolve("", link);
        if archive.has(&name) { name } else { name + "/content.xml" }
    };
    let embedded = embedded.iter().map(locate).collect();
    archive.add_unread(embedded, PartKind::EmbeddedFile, &mut content.parts)?;
    archive.add_unread(unread_pictures(&content.text, pictures), PartKind::Picture, &mut content.parts)?;
    Ok(content)
}
