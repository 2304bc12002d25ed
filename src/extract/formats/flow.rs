//! The running text of a word processor, with the fields, revisions and tables in it.
//!
//! DOC, DOCX and RTF spell the same things in different ways, and each writes them into a [`Flow`].

use super::asides::is_automatic_field;
use super::content::{Content, end_line};
use super::field_text::{Shown, shown_by};
use crate::extract::parts::{PartKind, Unread};
use crate::extract::tables::TableReader;

/// What makes a stretch of text an unread part, whether or not it is also compared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Marking {
    Inserted,
    Deleted,
    Hidden,
}

#[derive(Default)]
struct Field {
    code: String,
    /// Where its result starts in the text, once the code has ended.
    result: Option<usize>,
}

#[derive(Default)]
pub(super) struct Flow {
    pub(super) text: String,
    pub(super) parts: Unread,
    pub(super) tables: TableReader,
    /// In a header or a comment, page numbers and their like are left out.
    is_aside: bool,
    fields: Vec<Field>,
    /// How many of the open fields are still in their code.
    fields_in_code: usize,
    marking: Option<Marking>,
    marked: String,
    /// Where the last cell ended, or the last paragraph outside any table.
    cell_boundary: usize,
}

impl Flow {
    pub(super) fn aside() -> Self {
        Self { is_aside: true, ..Self::default() }
    }

    /// Gathers marked text. Programs cut it into runs at will, so neighbouring runs are one part.
    pub(super) fn mark(&mut self, marking: Option<Marking>, text: &str) {
        if marking != self.marking {
            let (kind, label) = match std::mem::replace(&mut self.marking, marking) {
                Some(Marking::Inserted) => (PartKind::TrackedChange, "+"),
                Some(Marking::Deleted) => (PartKind::TrackedChange, "-"),
                Some(Marking::Hidden) | None => (PartKind::HiddenText, ""),
            };
            self.parts.add_labelled_prose(kind, label, &self.marked);
            self.marked.clear();
        }
        if marking.is_some() {
            self.marked.push_str(text);
        }
    }

    /// A change of looks has no words, but it is a revision that waits for someone's decision.
    pub(super) fn mark_reformatted(&mut self) {
        self.parts.add_exact(PartKind::TrackedChange, b"format");
    }

    pub(super) fn end_line(&mut self) {
        self.mark(None, "");
        end_line(&mut self.text);
    }

    pub(super) fn is_in_code(&self) -> bool {
        self.fields_in_code > 0
    }

    pub(super) fn begin_field(&mut self) {
        self.fields.push(Field::default());
        self.fields_in_code += 1;
    }

    pub(super) fn add_code(&mut self, code: &str) {
        // Fields nest only a few deep, unless the file is damaged.
        match self.fields.iter_mut().rev().take(16).find(|field| field.result.is_none()) {
            Some(field) => field.code.push_str(code),
            None => self.parts.add_field(code),
        }
    }

    pub(super) fn begin_result(&mut self) {
        if let Some(field) = self.fields.last_mut().filter(|field| field.result.is_none()) {
            field.result = Some(self.text.len());
            self.fields_in_code -= 1;
        }
    }

    pub(super) fn end_field(&mut self) {
        self.begin_result();
        let Some(Field { code, result: Some(start) }) = self.fields.pop() else { return };
        let has_result = self.text.len() > start;
        match shown_by(&code).filter(|_| !has_result) {
            Some(Shown::Symbol(symbol)) => self.write_result(&symbol.to_string()),
            Some(Shown::Ruby { base, guide }) => {
                self.write_result(&base);
                self.parts.add_prose(PartKind::HiddenText, &guide);
            }
            Some(Shown::Words(words)) => {
                self.write_result(&words);
                self.parts.add_field(&code);
            }
            None => self.parts.add_field(&code),
        }
        if self.is_aside && is_automatic_field(&code) {
            self.text.truncate(self.text.floor_char_boundary(start));
            self.text.push(' ');
        }
    }

    fn write_result(&mut self, text: &str) {
        if self.is_in_code() { self.add_code(text) } else { self.text.push_str(text) }
    }

    /// DOC and RTF mark only the ends of cells and rows. A table ends where a paragraph lies outside.
    pub(super) fn end_paragraph_outside_tables(&mut self) {
        self.close_tables_to(0);
        self.cell_boundary = self.text.len();
    }

    /// `depth` is 1 for a table in the body, and 2 for one inside that.
    pub(super) fn end_marked_cell(&mut self, depth: usize) {
        self.close_tables_to(depth);
        while self.tables.depth() < depth {
            self.tables.begin_table();
            self.tables.begin_cell(self.cell_boundary);
        }
        self.tables.end_cell(self.text.as_bytes());
        self.cell_boundary = self.text.len();
    }

    pub(super) fn end_marked_row(&mut self, depth: usize) {
        self.close_tables_to(depth);
        self.tables.end_row();
    }

    fn close_tables_to(&mut self, depth: usize) {
        while self.tables.depth() > depth {
            self.tables.end_table();
        }
    }

    /// Ends whatever a damaged file has left open.
    pub(super) fn end_story(&mut self) {
        self.mark(None, "");
        while !self.fields.is_empty() {
            self.end_field();
        }
        self.end_paragraph_outside_tables();
    }

    pub(super) fn finish(mut self) -> Content {
        self.end_story();
        let tables = self.tables.finish();
        Content { text: self.text, parts: self.parts, tables, ..Content::default() }
    }
}
