//! XLSX. `calamine` gives values without their formats, and none of what lies over the cells.

use std::collections::HashMap;

use super::book::Book;
use super::formula;
use super::styles::{Styles, truth};
use crate::extract::Refusal;
use crate::extract::formats::archive::Archive;
use crate::extract::formats::content::Content;
use crate::extract::formats::ooxml::{Paragraphs, Relationships, diagram_text};
use crate::extract::formats::pictures::{PAGE_AREA, Picture, UNKNOWN_SHARE};
use crate::extract::formats::shapes::Shapes;
use crate::extract::formats::symbols::{SymbolFont, shown};
use crate::extract::formats::xml::{Element, Node, walk};
use crate::extract::parts::{PartKind, Rule};

/// Gathers the text of a string, without its guide to pronunciation.
#[derive(Default)]
struct Runs {
    text: String,
    in_text: bool,
    in_guide: bool,
    font: Option<SymbolFont>,
}

impl Runs {
    fn note(&mut self, node: &Node) {
        match node {
            Node::Open(element) if element.name() == "rPh" => self.in_guide = true,
            Node::Open(element) if element.name() == "rFont" => self.font = font_of(element),
            Node::Close("r") => self.font = None,
            Node::Open(element) => self.in_text = matches!(element.name(), "t" | "v"),
            Node::Close("rPh") => self.in_guide = false,
            Node::Close(_) => self.in_text = false,
            Node::Text(text) if self.in_text && !self.in_guide => {
                self.text.push_str(&shown(text, self.font))
            }
            Node::Text(_) => {}
        }
    }

    fn take(&mut self) -> String {
        unescaped(std::mem::take(&mut self.text))
    }
}

fn font_of(name: &Element) -> Option<SymbolFont> {
    SymbolFont::named(&name.attribute("val")?)
}

/// Characters that XML cannot hold are written as in `_x000D_`.
fn unescaped(text: String) -> String {
    if !text.as_bytes().contains(&b'_') {
        return text;
    }
    let mut plain = String::new();
    let mut rest = text.as_str();
    while let Some((before, after)) = rest.split_once("_x") {
        let code =
            after.get(..5).and_then(|code| u32::from_str_radix(code.strip_suffix('_')?, 16).ok());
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

fn shared_strings(xml: &str) -> Result<Vec<String>, Refusal> {
    let mut strings = Vec::new();
    let mut runs = Runs::default();
    walk(xml, |node| match node {
        Node::Close("si") => strings.push(runs.take()),
        other => runs.note(&other),
    })?;
    Ok(strings)
}

fn styles(xml: &str) -> Result<Styles, Refusal> {
    let mut styles = Styles::default();
    let mut in_cell_styles = false;
    walk(xml, |node| match node {
        Node::Open(element) => match element.name() {
            // Those of conditional formats come later, and may reuse an id.
            "numFmt" if styles.is_empty() => {
                styles
                    .codes
                    .extend(element.number("numFmtId").zip(element.attribute("formatCode")));
            }
            "cellXfs" => in_cell_styles = true,
            "xf" if in_cell_styles => styles.add(
                element.number("numFmtId").unwrap_or(0),
                element.number("fontId").unwrap_or(0),
            ),
            "font" if styles.is_empty() => styles.fonts.push(None),
            "name" if styles.is_empty() => {
                if let Some(font) = styles.fonts.last_mut() {
                    *font = font_of(element);
                }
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

/// Reads the cells of one sheet, and notes what else has characters in it.
struct Sheet<'s> {
    strings: &'s [String],
    styles: &'s mut Styles,
    book: &'s mut Book,
    /// Of the cell being read. Both count from 1.
    row: u32,
    column: u32,
    style: usize,
    kind: Option<String>,
    runs: Runs,
    /// The characters of the open element, unless they are a cell's value.
    other: String,
    /// Copies of a formula may only name the first, by a number.
    shared_formulas: HashMap<u32, String>,
    shared_number: Option<u32>,
    /// Whether the formulas being read only choose colours, or place something.
    in_looks: bool,
    /// Whether a cell refers to a string that the workbook does not have.
    lacks_string: bool,
}

impl Sheet<'_> {
    fn note(&mut self, node: Node) {
        match node {
            Node::Open(element) => self.open(element),
            Node::Close("c") => self.end_cell(),
            Node::Close(name) => self.close(name),
            Node::Text(text) if !self.runs.in_text => self.other.push_str(text),
            Node::Text(_) => {}
        }
        self.runs.note(&node);
    }

    fn open(&mut self, element: &Element) {
        self.other.clear();
        match element.name() {
            "row" if !self.in_looks => {
                self.row = element.number("r").unwrap_or(self.row.saturating_add(1));
                self.column = 0;
            }
            "c" => {
                self.column = column_of(element).unwrap_or(self.column.saturating_add(1));
                self.style = element.number("s").unwrap_or(0);
                self.kind = element.attribute("t");
                self.runs.text.clear();
            }
            "f" => self.shared_number = element.number("si"),
            "conditionalFormatting" | "anchor" => self.in_looks = true,
            "hyperlink" if element.relationship().is_some() => {
                let place = element.attribute("location").unwrap_or_default();
                self.book.extras.parts.add_link_fragment(&place);
            }
            "inputCells" => {
                let value = element.attribute("val").unwrap_or_default();
                self.book.extras.parts.add_code(PartKind::HiddenText, &value);
            }
            _ => {}
        }
    }

    fn close(&mut self, name: &str) {
        match name {
            "conditionalFormatting" | "anchor" => self.in_looks = false,
            _ if self.in_looks => {}
            "f" => self.end_formula(),
            _ if self.other.trim().is_empty() => {}
            // LibreOffice writes a 0 for each bound that a check on input does not use.
            "formula1" | "formula2" if self.other == "0" => {}
            "formula1" | "formula2" => self.book.put_name("", &self.other),
            "sqref" => {}
            _ if name.ends_with("Header") || name.ends_with("Footer") => {
                self.book.put_margin(&unescaped(std::mem::take(&mut self.other)));
            }
            _ => self.book.extras.parts.add_code(PartKind::Unknown, &self.other),
        }
        self.other.clear();
    }

    fn end_formula(&mut self) {
        let column = self.column.saturating_sub(1);
        let own = formula::relative(&self.other, self.row.saturating_sub(1), column);
        let formula = match self.shared_number {
            Some(number) if own.is_empty() => &*self.shared_formulas.entry(number).or_default(),
            Some(number) => &*self.shared_formulas.entry(number).insert_entry(own).into_mut(),
            None => &own,
        };
        self.book.put_relative_formula(column, formula.as_bytes());
    }

    fn end_cell(&mut self) {
        let value = self.runs.take();
        let shown = match self.kind.as_deref() {
            Some("s") if !value.trim().is_empty() => {
                let number = value.trim().parse().unwrap_or(usize::MAX);
                let Some(text) = self.strings.get(number) else { return self.lacks_string = true };
                Some(self.styles.draw(text, self.style).into_owned())
            }
            Some("b") => Some(truth(matches!(value.trim(), "1" | "true")).to_owned()),
            Some("d") => serial_day(&value).map(|day| self.styles.show(day, self.style)),
            None | Some("n") => {
                value.trim().parse().ok().map(|number| self.styles.show(number, self.style))
            }
            Some(_) => Some(self.styles.draw(&value, self.style).into_owned()),
        };
        let shown = shown.unwrap_or(value);
        self.book.put(self.row.saturating_sub(1), self.column.saturating_sub(1), &shown);
    }
}

fn add_sheet(
    xml: &str,
    strings: &[String],
    styles: &mut Styles,
    book: &mut Book,
) -> Result<(), Refusal> {
    let mut sheet = Sheet {
        strings,
        styles,
        book,
        row: 0,
        column: 0,
        style: 0,
        kind: None,
        runs: Runs::default(),
        other: String::new(),
        shared_formulas: HashMap::new(),
        shared_number: None,
        in_looks: false,
        lacks_string: false,
    };
    walk(xml, |node| sheet.note(node))?;
    if sheet.lacks_string {
        return Err(Refusal::broken("workbook", "the texts of some cells are missing from it"));
    }
    Ok(())
}

/// Adds what lies over the cells of `sheets`: text boxes, charts, pictures and embedded files. Then
/// it finishes the book.
pub(super) fn finish(
    archive: &mut Archive,
    links: &Relationships,
    sheets: &[String],
    book: &mut Book,
) -> Result<Content, Refusal> {
    let extras = &mut book.extras;
    links.add_embedded_kinds(&["vbaProject"], archive, &mut extras.parts);
    let mut pictures = Vec::new();
    let mut unsized_pictures = Vec::new();
    for sheet in sheets {
        let links = Relationships::of(archive, sheet)?;
        links.add_embedded_kinds(&["oleObject", "package", "ctrlProp"], archive, &mut extras.parts);
        for drawing in links.of_kind("drawing") {
            let mut paragraphs = Paragraphs::default();
            let mut shapes = Shapes::default();
            walk(&archive.required_part(&drawing)?, |node| {
                paragraphs.note(node);
                shapes.note(node);
            })?;
            extras.text += &paragraphs.text;
            let links = Relationships::of(archive, &drawing)?;
            for diagram in links.of_kind("diagramData") {
                extras.text += &diagram_text(archive, &diagram)?;
            }
            links.add_embedded_kinds(&["chart"], archive, &mut extras.parts);
            pictures.extend(shapes.pictures(&links, PAGE_AREA));
            let unknown = |source| Picture { source, share: UNKNOWN_SHARE };
            unsized_pictures.extend(links.of_kind("image").into_iter().map(unknown));
        }
    }
    let mut content = book.finish()?;
    // A picture that no shape is known to show has no known size.
    let placed: ahash::AHashSet<String> = pictures.iter().map(|one| one.source.clone()).collect();
    pictures.extend(unsized_pictures.iter().filter(|one| !placed.contains(&one.source)).cloned());
    archive.add_pictures(Rule::Current, &content.text, pictures, &mut content.parts);
    archive.add_pictures(Rule::Former, &content.text, unsized_pictures, &mut content.parts);
    Ok(content)
}

pub(in crate::extract::formats) fn read(
    archive: &mut Archive,
    main: &str,
    book: &mut Book,
) -> Result<Content, Refusal> {
    let links = Relationships::of(archive, main)?;
    let mut part_of_kind = |kind: &str| -> Result<String, Refusal> {
        let name = links.one_of_kind(kind, &format!("xl/{kind}.xml"), archive);
        name.map_or(Ok(String::new()), |name| archive.required_part(&name))
    };
    let strings = shared_strings(&part_of_kind("sharedStrings")?)?;
    let mut styles = styles(&part_of_kind("styles")?)?;
    let mut sheets = Vec::new();
    let mut name = String::new();
    let mut definition = String::new();
    walk(&archive.required_part(main)?, |node| match node {
        Node::Open(element) if element.name() == "sheet" => sheets
            .push(links.target(&element.relationship().unwrap_or_else(|| "of a sheet".into()))),
        Node::Open(element) if element.name() == "definedName" => {
            name = element.attribute("name").unwrap_or_default();
            definition.clear();
        }
        Node::Text(piece) => definition.push_str(piece),
        Node::Close("definedName") => book.put_name(&name, &definition),
        Node::Open(element)
            if matches!(element.attribute("date1904").as_deref(), Some("1" | "true")) =>
        {
            styles.count_days_from_1904()
        }
        _ => {}
    })?;
    // A module of macros is listed as a sheet with an empty id.
    sheets.retain(|sheet| !sheet.is_empty());
    for sheet in &sheets {
        add_sheet(&archive.required_part(sheet)?, &strings, &mut styles, book)?;
        book.next_sheet();
    }
    finish(archive, &links, &sheets, book)
}
