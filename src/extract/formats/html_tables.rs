//! The tables of a web page, whose cells and rows need no end tags.

use crate::extract::tables::{TableReader, Tables};

#[derive(Default)]
struct OpenTable {
    in_cell: bool,
    /// A table around other tables only lays out the page.
    is_layout: bool,
}

#[derive(Default)]
pub(super) struct HtmlTables {
    reader: TableReader,
    open: Vec<OpenTable>,
}

impl HtmlTables {
    /// `text` is the page's text so far.
    pub(super) fn note(&mut self, tag: &[u8], is_end_tag: bool, text: &[u8]) {
        if tag == b"table" && !is_end_tag {
            if let Some(outer) = self.open.last_mut() {
                outer.is_layout = true;
            }
            self.open.push(OpenTable::default());
            return self.reader.begin_table();
        }
        if !matches!(tag, b"td" | b"th" | b"tr" | b"table") {
            return;
        }
        let Some(table) = self.open.last_mut() else { return };
        if std::mem::take(&mut table.in_cell) {
            self.reader.end_cell(text);
        }
        match tag {
            b"tr" => self.reader.end_row(),
            b"table" => {
                if table.is_layout {
                    self.reader.discard_table()
                } else {
                    self.reader.end_table()
                }
                self.open.pop();
            }
            _ if !is_end_tag => {
                table.in_cell = true;
                self.reader.begin_cell(text.len());
            }
            _ => {}
        }
    }

    pub(super) fn finish(mut self, text: &[u8]) -> Tables {
        while !self.open.is_empty() {
            self.note(b"table", true, text);
        }
        self.reader.finish()
    }
}
