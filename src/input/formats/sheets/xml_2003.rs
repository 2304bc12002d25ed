//! The single XML file that Excel 2003 could save, and that many programs still export as `.xls`.

use super::book::Book;
use crate::input::formats::content::Content;
use crate::input::formats::xml::{Node, walk};
use crate::input::refusal::Refusal;

pub(in crate::input::formats) fn read(xml: &str, book: &mut Book) -> Result<Content, Refusal> {
    let (mut row, mut column, mut text, mut in_data, mut in_comment) =
        (0_u32, 0_u32, String::new(), false, false);
    walk(xml, |node| match node {
        Node::Open(element) => match element.name() {
            "Row" => (row, column) = (element.number("Index").unwrap_or(row.saturating_add(1)), 0),
            "Cell" => column = element.number("Index").unwrap_or(column.saturating_add(1)),
            "Comment" => in_comment = true,
            "Data" => in_data = !in_comment,
            _ => {}
        },
        Node::Close("Comment") => in_comment = false,
        Node::Close("Data") => {
            in_data = false;
            let shown = std::mem::take(&mut text);
            book.put(
                row.saturating_sub(1),
                column.saturating_sub(1),
                shown.trim_end_matches("T00:00:00.000"),
            );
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
