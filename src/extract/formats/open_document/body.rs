//! The text in OpenDocument's XML, and the pictures and objects that it refers to.

use crate::extract::formats::role::Role;
use std::ops::Range;

use super::fonts::Fonts;
use super::unread::Watcher;
use crate::extract::Refusal;
use crate::extract::formats::archive::resolve;
use crate::extract::formats::content::{Content, check_box, end_line};
use crate::extract::formats::pictures::{Picture, UNKNOWN_SHARE, points, share_of_page};
use crate::extract::formats::xml::{Element, Node, walk};
use crate::extract::parts::PartKind;
use crate::extract::tables::TableReader;

const LEFT_OUT: [&str; 7] = [
    "automatic-styles",
    "tracked-changes",
    "annotation",
    "note-citation",
    "ruby-text",
    "desc",
    "content-validations",
];
/// Placeholders on a slide whose text is not the slide's own.
const MARGINS: [&str; 4] = ["date-time", "footer", "header", "page-number"];
/// Fields that a program fills in by itself.
const AUTOMATIC: [&str; 22] = [
    "page-number",
    "page-count",
    "word-count",
    "character-count",
    "date",
    "time",
    "creation-date",
    "creation-time",
    "modification-date",
    "modification-time",
    "print-date",
    "print-time",
    "editing-cycles",
    "file-name",
    "sheet-name",
    "page-name",
    "chapter",
    "title",
    "subject",
    "author-name",
    "initial-creator",
    "creator",
];
/// In a flat file, a picture's name is this and then its bytes in base64.
pub(super) const INLINE: &str = "data:";

/// What some XML shows, and the parts that it refers to.
#[derive(Default)]
pub(in crate::extract::formats) struct Body {
    pub(in crate::extract::formats) content: Content,
    pub(super) pictures: Vec<Picture<String>>,
    /// The pictures of styles, and previews.
    pub(super) decorations: Vec<String>,
    pub(super) embedded: Vec<String>,
    /// Where the text and the pictures of each slide lie.
    pub(super) slides: Vec<(Range<usize>, Range<usize>)>,
}

impl Body {
    pub(in crate::extract::formats) fn parse(xml: &str) -> Result<Self, Refusal> {
        Reader { reads_tables: true, ..Reader::default() }.read(xml, |_, _| {})
    }

    /// `watch` sees each node that is read, and may take from the text so far.
    pub(in crate::extract::formats) fn parse_with(
        xml: &str,
        watch: impl FnMut(Node, &mut String),
    ) -> Result<Self, Refusal> {
        Reader::default().read(xml, watch)
    }

    /// The master pages, with their headers and footers.
    pub(super) fn parse_aside(xml: &str) -> Result<Self, Refusal> {
        Reader { is_aside: true, ..Reader::default() }.read(xml, |_, _| {})
    }
}

#[derive(Default)]
struct Reader {
    body: Body,
    is_aside: bool,
    reads_tables: bool,
    text: String,
    /// Notes stand in the middle of a sentence. They move to the end, where DOCX keeps them.
    notes: String,
    margins: String,
    /// Characters outside any paragraph, in the element being read.
    loose: String,
    watcher: Watcher,
    fonts: Fonts,
    tables: TableReader,
    /// How many cells to come are only the right part of a wider one.
    covered_cells: usize,
    cell_repeats: usize,
    in_paragraph: usize,
    in_note: usize,
    left_out: usize,
    role: Role,
    in_automatic_field: bool,
    /// Of the picture or object being read from a flat file.
    base64: Option<String>,
    in_picture: bool,
    /// Where the text and the pictures of the current slide begin.
    slide_start: Option<(usize, usize)>,
    /// Of the frame being read.
    share: Option<f64>,
    /// The entries of a drop-down list that came from Word, and the chosen one.
    entries: Vec<String>,
    chosen: Option<usize>,
}

impl Reader {
    fn read(
        mut self,
        xml: &str,
        mut watch: impl FnMut(Node, &mut String),
    ) -> Result<Body, Refusal> {
        walk(xml, |node| {
            if let Node::Open(element) = node
                && LEFT_OUT.contains(&element.name())
            {
                self.left_out += 1;
            }
            if self.left_out > 0 {
                return self.note_left_out(node);
            }
            match node {
                Node::Open(element) => {
                    self.watcher.open(element, &self.text);
                    self.fonts.open(element);
                    self.open(element);
                }
                Node::Close(name) => {
                    self.close(name);
                    self.watcher.close(&self.text);
                    self.fonts.close();
                }
                Node::Text(text) => self.write(&self.fonts.shown(text)),
            }
            watch(node, &mut self.text);
        })?;
        let mut parts = self.watcher.parts;
        parts.add_prose(PartKind::HeaderOrFooter, &self.margins);
        let text = self.text + &self.notes;
        let content = Content { text, parts, tables: self.tables.finish(), ..Content::default() };
        Ok(Body { content, ..self.body })
    }

    fn note_left_out(&mut self, node: Node) {
        self.watcher.note_left_out(node);
        if let Node::Open(element) = node {
            self.fonts.define(element);
        }
        match node {
            Node::Close(name) if LEFT_OUT.contains(&name) => self.left_out -= 1,
            Node::Open(element) if element.name().ends_with("-image") => {
                self.body.decorations.extend(element.attribute("href"));
            }
            _ => {}
        }
    }

    fn write(&mut self, text: &str) {
        if let Some(base64) = &mut self.base64 {
            return base64.extend(text.split_whitespace());
        }
        match self.role {
            _ if self.in_paragraph == 0 => self.loose.push_str(text),
            _ if self.in_automatic_field && (self.is_aside || self.role == Role::Margin) => {}
            Role::Own => self.out().push_str(text),
            Role::Margin => self.margins.push_str(text),
            Role::Prompt => {}
        }
    }

    /// Notes the characters that an element has outside any paragraph.
    fn end_loose_text(&mut self, name: &str) {
        let kind = match name {
            "footer-decl" | "header-decl" | "date-time-decl" => Some(PartKind::HeaderOrFooter),
            // A picture's title, a list's number, and the patterns of a table of contents.
            "title" | "number" => None,
            _ if name.starts_with("index-") => None,
            _ => Some(PartKind::Unknown),
        };
        if let Some(kind) = kind {
            self.watcher.parts.add_prose(kind, &self.loose);
        }
        self.loose.clear();
    }

    fn open_table(&mut self, element: &Element) {
        match element.name() {
            "table" => self.tables.begin_table(),
            "table-cell" | "covered-table-cell" => {
                self.tables.begin_cell(self.text.len());
                self.cell_repeats = element.number("number-columns-repeated").unwrap_or(1).min(256);
                if let Some(span) = element.number::<usize>("number-columns-spanned") {
                    self.covered_cells = span.saturating_sub(1);
                }
                let formula = element.attribute("formula").unwrap_or_default();
                self.watcher.parts.add_code(PartKind::Formula, &formula);
            }
            _ => {}
        }
    }

    fn close_table(&mut self, name: &str) {
        match name {
            "table" => self.tables.end_table(),
            "table-row" => self.tables.end_row(),
            "covered-table-cell" if self.covered_cells > 0 => {
                self.covered_cells = self.covered_cells.saturating_sub(self.cell_repeats);
            }
            "table-cell" | "covered-table-cell" => {
                (0..self.cell_repeats).for_each(|_| self.tables.end_cell(self.text.as_bytes()));
            }
            _ => {}
        }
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
                self.role = match element.attribute("class") {
                    Some(class) if MARGINS.contains(&class.as_str()) => Role::Margin,
                    Some(_) if self.is_aside => Role::Prompt,
                    _ => Role::Own,
                };
                let length = |name| points(&element.attribute(name)?);
                self.share = share_of_page(length("width"), length("height"));
            }
            "image" if element.has_prefix("draw") => {
                self.in_picture = true;
                // A slide's table comes with a picture of itself.
                match element.attribute("href") {
                    Some(link) if link.contains("TablePreview") => self.body.decorations.push(link),
                    Some(link) => self.add_picture(resolve("", &link)),
                    None => {}
                }
            }
            "binary-data" => self.base64 = Some(INLINE.into()),
            "page" if element.has_prefix("draw") => {
                self.slide_start = Some((self.text.len(), self.body.pictures.len()))
            }
            "object" | "object-ole" | "plugin" => {
                self.body.embedded.extend(element.attribute("href").map(|link| resolve("", &link)))
            }
            "param" => self.field_setting(element),
            _ if element.has_prefix("form") => self.control(element),
            name if self.in_paragraph > 0 && AUTOMATIC.contains(&name) => {
                self.in_automatic_field = true
            }
            _ if self.reads_tables => self.open_table(element),
            _ => {}
        }
    }

    fn close(&mut self, name: &str) {
        self.in_automatic_field = false;
        if !self.loose.is_empty() {
            self.end_loose_text(name);
        }
        match name {
            "p" | "h" => {
                self.in_paragraph -= 1;
                end_line(self.out());
                end_line(&mut self.margins);
            }
            "note-body" => self.in_note -= 1,
            "frame" => self.role = Role::Own,
            "image" => self.in_picture = false,
            "binary-data" => match self.base64.take() {
                Some(picture) if self.in_picture => self.add_picture(picture),
                object => self.body.embedded.extend(object),
            },
            "page" => {
                if let Some((text, pictures)) = self.slide_start.take() {
                    self.body
                        .slides
                        .push((text..self.text.len(), pictures..self.body.pictures.len()));
                }
            }
            "fieldmark" => {
                let shown = std::mem::take(&mut self.entries)
                    .into_iter()
                    .nth(self.chosen.take().unwrap_or(0));
                self.out().extend(shown);
            }
            _ if self.reads_tables => self.close_table(name),
            _ => {}
        }
    }

    fn add_picture(&mut self, source: String) {
        let share = self.share.take().unwrap_or(UNKNOWN_SHARE);
        self.body.pictures.push(Picture { source, share });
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
            "hidden" | "value-range" | "password" | "file" => {
                let value =
                    element.attribute("current-value").or_else(|| element.attribute("value"));
                self.watcher.parts.add_code(PartKind::FormData, &value.unwrap_or_default());
                None
            }
            _ => None,
        };
        self.out().extend(shown.map(|words| words + "\n"));
    }
}
