//! PPTX: each slide with its notes, in order, and then what was written on the layouts and masters.

use std::collections::BTreeSet;

use super::archive::Archive;
use super::content::{Content, end_line};
use super::ooxml::{Relationships, diagram_text, note_fonts};
use super::pictures::PAGE_AREA;
use super::role::Role;
use super::shapes::{Shapes, area};
use super::symbols::SlideFonts;
use super::xml::{Element, Node, walk};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule};
use crate::extract::tables::TableReader;

/// One slide, page of notes, layout or master. Other parts are known by the ids of their
/// relationships.
#[derive(Default)]
struct Page {
    text: String,
    margins: String,
    tables: TableReader,
    shapes: Shapes,
    diagrams: Vec<String>,
    embedded: Vec<String>,
    /// Pictures that repeat something for older programs.
    fallbacks: Vec<String>,
    is_master: bool,
    role: Role,
    fonts: SlideFonts,
    in_text: bool,
    in_field: bool,
    /// Whether the cell being read is the right part of a wider one.
    in_merged_cell: bool,
    left_out: usize,
}

impl Page {
    fn parse(xml: &str, is_master: bool) -> Result<Self, Refusal> {
        let mut page = Self { is_master, ..Self::default() };
        walk(xml, |node| {
            match node {
                Node::Open(element) if element.name() == "Fallback" => page.left_out += 1,
                Node::Close("Fallback") => page.left_out -= 1,
                Node::Open(element) if page.left_out > 0 => {
                    return page.fallbacks.extend(element.attribute("embed"));
                }
                _ if page.left_out > 0 => return,
                Node::Open(element) => page.open(element),
                Node::Close(name) => page.close(name),
                Node::Text(text) if page.in_text => match page.role {
                    Role::Own => page.fonts.write(text, &mut page.text),
                    Role::Margin if !page.in_field => page.margins.push_str(text),
                    Role::Margin | Role::Prompt => {}
                },
                Node::Text(_) => {}
            }
            page.shapes.note(node);
        })?;
        Ok(page)
    }

    fn open(&mut self, element: &Element) {
        note_fonts(element, &mut self.fonts);
        match element.name() {
            "t" => self.in_text = true,
            "fld" => self.in_field = true,
            "br" => self.end_line(),
            "ph" if self.is_master => self.role = Role::Prompt,
            "ph" => {
                let kind = element.attribute("type");
                let is_margin = matches!(kind.as_deref(), Some("dt" | "ftr" | "hdr" | "sldNum"));
                self.role = if is_margin { Role::Margin } else { Role::Own };
            }
            "tbl" => self.tables.begin_table(),
            "tc" => {
                self.in_merged_cell =
                    matches!(element.attribute("hMerge").as_deref(), Some("1" | "true"));
                self.tables.begin_cell(self.text.len());
            }
            "relIds" => self.diagrams.extend(element.attribute("dm")),
            "oleObj" | "chart" | "control" | "contentPart" => {
                self.embedded.extend(element.relationship())
            }
            "videoFile" | "audioFile" => self.embedded.extend(element.attribute("link")),
            _ => {}
        }
    }

    fn close(&mut self, name: &str) {
        self.in_text = false;
        match name {
            "sp" | "pic" | "graphicFrame" => self.role = Role::Own,
            "fld" => self.in_field = false,
            "p" => self.end_line(),
            "tc" if !self.in_merged_cell => self.tables.end_cell(self.text.as_bytes()),
            "tr" => self.tables.end_row(),
            "tbl" => self.tables.end_table(),
            _ => {}
        }
    }

    fn end_line(&mut self) {
        end_line(&mut self.text);
        end_line(&mut self.margins);
    }
}

/// Adds a slide or a page of notes, and returns the parts that it refers to.
fn add_page(
    archive: &mut Archive,
    name: &str,
    page_area: f64,
    content: &mut Content,
) -> Result<Relationships, Refusal> {
    let mut page = Page::parse(&archive.required_part(name)?, false)?;
    let links = Relationships::of(archive, name)?;
    for id in &page.diagrams {
        page.text.push_str(&diagram_text(archive, &links.target(id))?);
    }
    let parts = &mut content.parts;
    archive.add_pictures(Rule::Current, &page.text, page.shapes.pictures(&links, page_area), parts);
    archive.add_pictures(Rule::Former, &page.text, page.shapes.unsized_pictures(&links), parts);
    for id in &page.fallbacks {
        archive.pass_over(&links.target(id));
    }
    links.add_embedded(&page.embedded, archive, parts);
    parts.add_prose(PartKind::HeaderOrFooter, &page.margins);
    content.tables.append(&page.tables.finish());
    content.text.push_str(&page.text);
    Ok(links)
}

pub(super) fn read(archive: &mut Archive, main: &str) -> Result<Content, Refusal> {
    let links = Relationships::of(archive, main)?;
    let mut slides = Vec::new();
    let mut page_area = PAGE_AREA;
    walk(&archive.required_part(main)?, |node| match node {
        Node::Open(element) if element.name() == "sldId" => {
            slides
                .push(links.target(&element.relationship().unwrap_or_else(|| "of a slide".into())));
        }
        Node::Open(element) if element.name() == "sldSz" => {
            page_area = area(element).unwrap_or(PAGE_AREA);
        }
        _ => {}
    })?;
    let mut content = Content::default();
    let mut backgrounds = BTreeSet::new();
    for slide in slides {
        let links = add_page(archive, &slide, page_area, &mut content)?;
        for notes in links.of_kind("notesSlide") {
            add_page(archive, &notes, page_area, &mut content)?;
        }
        backgrounds.extend(links.of_kind("slideLayout"));
    }
    for layout in backgrounds.clone() {
        backgrounds.extend(Relationships::of(archive, &layout)?.of_kind("slideMaster"));
    }
    let mut seen = BTreeSet::new();
    for name in backgrounds {
        let text = Page::parse(&archive.part(&name)?.unwrap_or_default(), true)?.text;
        if seen.insert(text.clone()) {
            content.text.push_str(&text);
        }
    }
    links.add_embedded_kinds(&["vbaProject"], archive, &mut content.parts);
    Ok(content)
}
