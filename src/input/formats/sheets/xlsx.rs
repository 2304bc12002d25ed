//! XLSX.

use super::book::Book;
use super::styles::{Styles, truth};
use crate::input::formats::archive::Archive;
use crate::input::formats::content::{Content, Picture, UNKNOWN_SHARE, unread_pictures};
use crate::input::formats::ooxml::{Relationships, drawing_text};
use crate::input::formats::xml::{Element, Node, walk};
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

pub(in crate::input::formats) const MAIN_PART: &str = "xl/workbook.xml";

/// Gathers the text of a string, without its guide to pronunciation.
#[derive(Default)]
struct Runs {
    text: String,
    in_text: bool,
    in_guide: bool,
}

impl Runs {
    fn note(&mut self, node: &Node) {
        match node {
            Node::Open(element) if element.name() == "rPh" => self.in_guide = true,
            Node::Open(element) => self.in_text = matches!(element.name(), "t" | "v"),
            Node::Close("rPh") => self.in_guide = false,
            Node::Close(_) => self.in_text = false,
            Node::Text(text) if self.in_text && !self.in_guide => self.text.push_str(text),
            Node::Text(_) => {}
        }
    }

    /// Characters that XML cannot hold are written as in `_x000D_`.
    fn take(&mut self) -> String {
        let text = std::mem::take(&mut self.text);
        let (mut plain, mut rest) = (String::new(), text.as_str());
        while let Some((before, after)) = rest.split_once("_x") {
            let code = after
                .get(..5)
                .and_then(|code| u32::from_str_radix(code.strip_suffix('_')?, 16).ok());
            plain.push_str(before);
            rest = match code.and_then(char::from_u32) {
                Some(c) => {
                    plain.push(c);
                    &after[5..]
                }
                None => {
                    plain.push_str("_x");
                    after
                }
            };
        }
        if plain.is_empty() { text } else { plain + rest }
    }
}

fn shared_strings(xml: &str) -> Result<Vec<String>, Refusal> {
    let (mut strings, mut runs) = (Vec::new(), Runs::default());
    walk(xml, |node| match node {
        Node::Close("si") => strings.push(runs.take()),
        other => runs.note(&other),
    })?;
    Ok(strings)
}

fn styles(xml: &str) -> Result<Styles, Refusal> {
    let (mut styles, mut in_cell_styles) = (Styles::default(), false);
    walk(xml, |node| match node {
        Node::Open(element) => match element.name() {
            // Those of conditional formats come later, and may reuse an id.
            "numFmt" if styles.code_of_style.is_empty() => {
                styles
                    .codes
                    .extend(element.number("numFmtId").zip(element.attribute("formatCode")));
            }
            "cellXfs" => in_cell_styles = true,
            "xf" if in_cell_styles => {
                styles.code_of_style.push(element.number("numFmtId").unwrap_or(0))
            }
            _ => {}
        },
        Node::Close("cellXfs") => in_cell_styles = false,
        _ => {}
    })?;
    Ok(styles)
}

/// The column of a reference such as `AB12`, from 1.
fn column_of(cell: &Element) -> Option<u32> {
    let reference = cell.attribute("r")?;
    let letters = reference.bytes().take_while(u8::is_ascii_uppercase).take(5);
    Some(letters.fold(0, |column, letter| 26 * column + u32::from(letter - b'A') + 1))
}

/// The days since the start of 1900 that a spreadsheet counts, for a date in ISO 8601.
fn serial_day(date: &str) -> Option<f64> {
    const DAY_OF_1970: f64 = 25_569.0;
    let with_time = if date.contains('T') {
        date.trim_end_matches('Z').to_owned()
    } else {
        format!("{date}T00:00:00")
    };
    let time: chrono::NaiveDateTime = with_time.parse().ok()?;
    Some(time.and_utc().timestamp_millis() as f64 / 86_400_000.0 + DAY_OF_1970)
}

fn add_sheet(
    xml: &str,
    strings: &[String],
    styles: &mut Styles,
    book: &mut Book,
) -> Result<(), Refusal> {
    let (mut row, mut column, mut style, mut kind) = (0_u32, 0_u32, 0, None);
    let mut runs = Runs::default();
    walk(xml, |node| match node {
        Node::Open(element) if element.name() == "row" => {
            (row, column) = (element.number("r").unwrap_or(row.saturating_add(1)), 0);
        }
        Node::Open(element) if element.name() == "c" => {
            column = column_of(element).unwrap_or(column.saturating_add(1));
            (style, kind) = (element.number("s").unwrap_or(0), element.attribute("t"));
            runs.text.clear();
        }
        Node::Close("c") => {
            let value = runs.take();
            let shown = match kind.as_deref() {
                Some("s") => {
                    value.trim().parse().ok().and_then(|number: usize| strings.get(number).cloned())
                }
                Some("b") => Some(truth(matches!(value.trim(), "1" | "true")).to_owned()),
                Some("d") => serial_day(&value).map(|day| styles.show(day, style)),
                None | Some("n") => {
                    value.trim().parse().ok().map(|number| styles.show(number, style))
                }
                Some(_) => None,
            };
            book.put(row.saturating_sub(1), column.saturating_sub(1), &shown.unwrap_or(value));
        }
        other => runs.note(&other),
    })
}

/// Adds what lies over the cells of `sheets`: text boxes, charts, pictures and embedded files. Then
/// it finishes the book.
pub(super) fn finish(
    archive: &mut Archive,
    links: &Relationships,
    sheets: &[String],
    book: &mut Book,
) -> Result<Content, Refusal> {
    let (mut embedded, mut pictures) = (links.of_kind("vbaProject"), Vec::new());
    for sheet in sheets {
        let links = Relationships::of(archive, sheet)?;
        embedded.extend(
            ["oleObject", "package", "ctrlProp"].into_iter().flat_map(|kind| links.of_kind(kind)),
        );
        for drawing in links.of_kind("drawing") {
            book.extras.text += &drawing_text(&archive.part(&drawing)?.unwrap_or_default())?;
            let links = Relationships::of(archive, &drawing)?;
            embedded.extend(links.of_kind("chart"));
            pictures.extend(
                links
                    .of_kind("image")
                    .into_iter()
                    .map(|source| Picture { source, share: UNKNOWN_SHARE }),
            );
        }
    }
    let mut content = book.finish()?;
    archive.add_unread(embedded, PartKind::EmbeddedFile, &mut content.parts)?;
    archive.add_unread(
        unread_pictures(&content.text, pictures),
        PartKind::Picture,
        &mut content.parts,
    )?;
    Ok(content)
}

pub(in crate::input::formats) fn read(
    archive: &mut Archive,
    book: &mut Book,
) -> Result<Content, Refusal> {
    let links = Relationships::of(archive, MAIN_PART)?;
    let mut part_of_kind = |kind: &str| -> Result<String, Refusal> {
        let name = links.of_kind(kind).pop().unwrap_or_else(|| format!("xl/{kind}.xml"));
        Ok(archive.part(&name)?.unwrap_or_default())
    };
    let strings = shared_strings(&part_of_kind("sharedStrings")?)?;
    let (mut styles, mut sheets) = (styles(&part_of_kind("styles")?)?, Vec::new());
    walk(&archive.required_part(MAIN_PART)?, |node| match node {
        Node::Open(element) if element.name() == "sheet" => {
            sheets.extend(element.relationship().map(|id| links.target(&id)))
        }
        Node::Open(element)
            if matches!(element.attribute("date1904").as_deref(), Some("1" | "true")) =>
        {
            styles.count_days_from_1904()
        }
        _ => {}
    })?;
    sheets.retain(|sheet| !sheet.is_empty());
    for sheet in &sheets {
        add_sheet(&archive.required_part(sheet)?, &strings, &mut styles, book)?;
        book.next_sheet();
    }
    finish(archive, &links, &sheets, book)
}
