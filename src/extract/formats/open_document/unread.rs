//! The comments, revisions, hidden text, links and fields in OpenDocument's XML.

use ahash::AHashSet;

use crate::extract::formats::content::end_line;
use crate::extract::formats::xml::{Element, Node};
use crate::extract::parts::{PartKind, Unread};

/// A comment, a deletion or a guide to pronunciation, whose paragraphs are not in the text.
struct Aside {
    kind: PartKind,
    text: String,
    in_paragraph: usize,
}

/// Watches the elements of a body, and notes the unread parts among them.
#[derive(Default)]
pub(super) struct Watcher {
    pub(super) parts: Unread,
    depth: usize,
    aside: Option<Aside>,
    /// The style or the revision that is being described.
    described: String,
    hidden_styles: AHashSet<String>,
    insertions: AHashSet<String>,
    /// How deep the open hidden element lies, and where its text starts.
    hidden: Option<(usize, usize)>,
    insertion_start: Option<usize>,
}

impl Watcher {
    /// Takes a node that lies in something which the text leaves out.
    pub(super) fn note_left_out(&mut self, node: Node) {
        match (node, &mut self.aside) {
            (Node::Open(element), None) => self.open_left_out(element),
            (Node::Close("annotation" | "deletion"), Some(aside)) => {
                let label = if aside.kind == PartKind::Comment { "" } else { "-" };
                self.parts.add_labelled_prose(aside.kind, label, &aside.text);
                self.aside = None;
            }
            (Node::Close("ruby-text"), Some(aside)) if aside.kind == PartKind::HiddenText => {
                self.parts.add_prose(aside.kind, &aside.text);
                self.aside = None;
            }
            (Node::Open(element), Some(aside)) => match element.name() {
                "p" | "h" => aside.in_paragraph += 1,
                "s" | "tab" => aside.text.push(' '),
                "line-break" => end_line(&mut aside.text),
                "a" => self.parts.add_link(&element.attribute("href").unwrap_or_default()),
                _ => {}
            },
            (Node::Close("p" | "h"), Some(aside)) => {
                aside.in_paragraph = aside.in_paragraph.saturating_sub(1);
                end_line(&mut aside.text);
            }
            (Node::Text(text), Some(aside)) if aside.in_paragraph > 0 => aside.text.push_str(text),
            _ => {}
        }
    }

    fn open_left_out(&mut self, element: &Element) {
        let aside = |kind| Some(Aside { kind, text: String::new(), in_paragraph: 0 });
        let attribute = |name| element.attribute(name).unwrap_or_default();
        match element.name() {
            "annotation" => self.aside = aside(PartKind::Comment),
            "deletion" => self.aside = aside(PartKind::TrackedChange),
            "ruby-text" => {
                self.aside = Some(Aside {
                    kind: PartKind::HiddenText,
                    text: String::new(),
                    in_paragraph: 1,
                });
            }
            "changed-region" => self.described = attribute("id"),
            "insertion" => drop(self.insertions.insert(self.described.clone())),
            "format-change" => self.parts.add_exact(PartKind::TrackedChange, b"format"),
            // A sheet's revisions keep the cell's former value.
            "cell-address" | "change-track-table-cell" => {
                let values = ["row", "column", "value", "formula"].map(attribute);
                self.parts.add_code(PartKind::TrackedChange, &format!("cell {}", values.join(" ")));
            }
            "content-validation" => self.parts.add_code(PartKind::Formula, &attribute("condition")),
            "style" => self.described = attribute("name"),
            "text-properties" if attribute("display") == "none" => {
                self.hidden_styles.insert(self.described.clone());
            }
            _ => {}
        }
    }

    /// `text` is the text so far.
    pub(super) fn open(&mut self, element: &Element, text: &str) {
        self.depth += 1;
        let attribute = |name| element.attribute(name).unwrap_or_default();
        let mut is_hidden = false;
        match element.name() {
            "span" | "p" | "h" if !self.hidden_styles.is_empty() => {
                is_hidden = self.hidden_styles.contains(&attribute("style-name"));
            }
            "section" => is_hidden = !matches!(attribute("display").as_str(), "" | "true"),
            "hidden-text" => self.parts.add_prose(PartKind::HiddenText, &attribute("string-value")),
            "change-start" if self.insertions.contains(&attribute("change-id")) => {
                self.insertion_start = Some(text.len());
            }
            "change-end" => {
                let inserted = self.insertion_start.take().and_then(|start| text.get(start..));
                self.parts.add_labelled_prose(PartKind::TrackedChange, "+", inserted.unwrap_or(""));
            }
            "a" | "section-source" | "table-source" | "cell-range-source" | "floating-frame"
            | "area-rectangle" | "area-circle" | "area-polygon" | "event-listener" => {
                self.parts.add_link(&attribute("href"));
            }
            "database-display" => {
                self.parts.add_field(&format!("MERGEFIELD {}", attribute("column-name")));
            }
            "fieldmark-start" if attribute("type").ends_with("UNHANDLED") => {
                self.parts.add_code(PartKind::Formula, "field");
            }
            "variable-set" | "expression" | "table-formula" | "user-field-decl" => {
                let code = ["formula", "string-value"].map(attribute).concat();
                self.parts.add_code(PartKind::Formula, &code);
            }
            "conditional-text" | "hidden-paragraph" => {
                let code = ["condition", "string-value-if-true", "string-value-if-false"];
                self.parts.add_code(PartKind::Formula, &code.map(attribute).join(" "));
            }
            _ => {}
        }
        if is_hidden && self.hidden.is_none() {
            self.hidden = Some((self.depth, text.len()));
        }
    }

    pub(super) fn close(&mut self, text: &str) {
        if let Some((_, start)) = self.hidden.take_if(|(depth, _)| *depth == self.depth) {
            self.parts.add_prose(PartKind::HiddenText, text.get(start..).unwrap_or_default());
        }
        self.depth = self.depth.saturating_sub(1);
    }
}
