//! The single XML file that Excel 2003 could save, and that many programs still export as `.xls`.

use super::book::Book;
use crate::extract::Refusal;
use crate::extract::formats::content::Content;
use crate::extract::formats::xml::{Node, walk};
use crate::extract::parts::PartKind;

pub(in crate::extract::formats) fn read(xml: &str, book: &mut Book) -> Result<Content, Refusal> {
    // Both count from 1.
    let mut row = 0_u32;
    let mut column = 0_u32;
    let mut text = String::new();
    let mut in_data = false;
    let mut in_comment = false;
    walk(xml, |node| match node {
        Node::Open(element) => {
            let attribute = |name| element.attribute(name).unwrap_or_default();
            match element.name() {
                "Row" => {
                    row = element.number("Index").unwrap_or(row.saturating_add(1));
                    column = 0;
                }
                "Cell" => {
                    column = element.number("Index").unwrap_or(column.saturating_add(1));
                    // Its references are counted from its own cell already.
                    let formula = attribute("Formula");
                    let formula = formula.trim_start_matches('=').as_bytes();
                    book.put_relative_formula(column.saturating_sub(1), formula);
                    book.extras.parts.add_link(&attribute("HRef"));
                }
                "NamedRange" => book.put_name(&attribute("Name"), &attribute("RefersTo")),
                "Header" | "Footer" => book.put_margin(&attribute("Data")),
                "Comment" => in_comment = true,
                "Data" => in_data = true,
                _ => {}
            }
        }
        Node::Close("Comment") => in_comment = false,
        Node::Close("Data") => {
            in_data = false;
            if in_comment {
                book.extras.parts.add_prose(PartKind::Comment, &text);
            } else {
                let shown = text.trim_end_matches("T00:00:00.000");
                book.put(row.saturating_sub(1), column.saturating_sub(1), shown);
            }
            text.clear();
        }
        Node::Close("Worksheet") => {
            row = 0;
            book.next_sheet();
        }
        Node::Text(piece) if in_data => text.push_str(piece),
        _ => {}
    })?;
    book.finish()
}
