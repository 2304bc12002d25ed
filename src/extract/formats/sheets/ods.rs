//! ODS, which stores each cell's text as it is shown.

use super::book::Book;
use super::formula::from_open_document;
use crate::extract::Refusal;
use crate::extract::formats::open_document::Body;
use crate::extract::formats::xml::Node;

/// A filled cell, and how many columns it stands for.
struct Cell {
    column: u32,
    repeats: u32,
    text: String,
}

/// Moves the text of the cells into `book`, and returns the rest of the body.
pub(in crate::extract::formats) fn parse(xml: &str, book: &mut Book) -> Result<Body, Refusal> {
    let mut row = 0_u32;
    let mut row_repeats = 1;
    let mut column = 0_u32;
    let mut repeats = 1;
    let mut cells = Vec::new();
    let mut cell_start = 0;
    let mut value = None;
    let mut tables = 0;
    let body = Body::parse_with(xml, |node, text| match node {
        Node::Open(element) if element.name() == "table" => tables += 1,
        Node::Close("table") => {
            tables -= 1;
            if tables == 0 {
                row = 0;
                book.next_sheet();
            }
        }
        Node::Open(element) if matches!(element.name(), "named-range" | "named-expression") => {
            let range = element.attribute("cell-range-address").map(|range| format!("=[{range}]"));
            let formula = range.or_else(|| element.attribute("expression")).unwrap_or_default();
            // The area to print, and its like, are settings.
            if element.attribute("range-usable-as").is_none() {
                book.put_name(
                    &element.attribute("name").unwrap_or_default(),
                    &from_open_document(&formula),
                );
            }
        }
        // A chart in a flat file has a table of its own.
        _ if tables != 1 => {}
        Node::Open(element) if element.name() == "table-row" => {
            row_repeats = element.number("number-rows-repeated").unwrap_or(1);
            column = 0;
        }
        Node::Open(element) if matches!(element.name(), "table-cell" | "covered-table-cell") => {
            let [repeated, number, date, formula] =
                element.attributes(["number-columns-repeated", "value", "date-value", "formula"]);
            repeats = repeated.and_then(|count| count.trim().parse().ok()).unwrap_or(1);
            cell_start = text.len();
            value = number.or(date);
            if let Some(formula) = formula {
                book.put_formula(row, column, &from_open_document(&formula));
            }
        }
        Node::Close("table-cell" | "covered-table-cell") => {
            let shown = text.split_off(text.floor_char_boundary(cell_start));
            // A program that only writes data may leave the shown text out.
            let text = if shown.trim().is_empty() {
                value.take().unwrap_or_default()
            } else {
                shown.trim_matches('\n').to_owned()
            };
            if !text.trim().is_empty() && repeats > 0 {
                cells.push(Cell { column, repeats, text });
            }
            column = column.saturating_add(repeats);
        }
        Node::Close("table-row") => {
            let rows = row..row.saturating_add(row_repeats);
            row = rows.end;
            put_rows(rows, &std::mem::take(&mut cells), book);
        }
        _ => {}
    })?;
    Ok(body)
}

/// Empty cells may be repeated to the sheet's far corner, and cost nothing here.
fn put_rows(rows: std::ops::Range<u32>, cells: &[Cell], book: &mut Book) {
    if cells.is_empty() {
        return;
    }
    for row in rows {
        for cell in cells {
            for step in 0..cell.repeats {
                if book.is_over_limit() {
                    return;
                }
                book.put(row, cell.column.saturating_add(step), &cell.text);
            }
        }
    }
}
