//! PPTX: each slide with its notes, in order, and then what was written on the layouts and masters.

use std::collections::BTreeSet;

use super::archive::Archive;
use super::content::{Content, Picture, UNKNOWN_SHARE, end_line, unread_pictures};
use super::ooxml::{Relationships, drawing_text};
use super::xml::{Element, Node, walk};
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

pub(super) const MAIN_PART: &str = "ppt/presentation.xml";

/// One slide, page of notes, layout or master. Other parts are known by the ids of their
/// relationships.
#[derive(Default)]
pub(super) struct Page {
    pub(super) text: String,
    diagrams: Vec<String>,
    pictures: Vec<String>,
    embedded: Vec<String>,
    is_master: bool,
    in_text: bool,
    /// Whether the shape being read is a placeholder whose text is no slide's own.
    in_placeholder: bool,
    left_out: usize,
}

impl Page {
    pub(super) fn parse(xml: &str, is_master: bool) -> Result<Self, Refusal> {
        let mut page = Self { is_master, ..Self::default() };
        walk(xml, |node| match node {
            Node::Open(element) if element.name() == "Fallback" => page.left_out += 1,
            Node::Close("Fallback") => page.left_out -= 1,
            _ if page.left_out > 0 => {}
            Node::Open(element) => page.open(element),
            Node::Close("sp" | "pic" | "graphicFrame") => page.in_placeholder = false,
            Node::Close("p") => end_line(&mut page.text),
            Node::Close(_) => page.in_text = false,
            Node::Text(text) if page.in_text && !page.in_placeholder => page.text.push_str(text),
            Node::Text(_) => {}
        })?;
        Ok(page)
    }

    fn open(&mut self, element: &Element) {
        match element.name() {
            "t" => self.in_text = true,
            "br" => end_line(&mut self.text),
            "ph" => {
                let is_margin = matches!(
                    element.attribute("type").as_deref(),
                    Some("dt" | "ftr" | "hdr" | "sldNum")
                );
                self.in_placeholder = self.is_master || is_margin;
            }
            "relIds" => self.diagrams.extend(element.attribute("dm")),
            "blip" => self
                .pictures
                .extend(element.attribute("embed").or_else(|| element.attribute("link"))),
            "oleObj" | "chart" | "control" | "contentPart" => {
                self.embedded.extend(element.relationship())
            }
            "videoFile" | "audioFile" => self.embedded.extend(element.attribute("link")),
            _ => {}
        }
    }
}

/// Adds a slide or a page of notes, and returns the parts that it refers to.
fn add_page(
    archive: &mut Archive,
    name: &str,
    content: &mut Content,
) -> Result<Relationships, Refusal> {
    let (mut page, links) =
        (Page::parse(&archive.required_part(name)?, false)?, Relationships::of(archive, name)?);
    for id in &page.diagrams {
        page.text.push_str(&drawing_text(&archive.part(&links.target(id))?.unwrap_or_default())?);
    }
    let pictures = page
        .pictures
        .iter()
        .map(|id| Picture { source: links.target(id), share: UNKNOWN_SHARE })
        .collect();
    archive.add_unread(
        unread_pictures(&page.text, pictures),
        PartKind::Picture,
        &mut content.parts,
    )?;
    archive.add_unread(
        page.embedded.iter().map(|id| links.target(id)).collect(),
        PartKind::EmbeddedFile,
        &mut content.parts,
    )?;
    content.text.push_str(&page.text);
    Ok(links)
}

pub(super) fn read(archive: &mut Archive) -> Result<Content, Refusal> {
    let (links, mut slides) = (Relationships::of(archive, MAIN_PART)?, Vec::new());
    walk(&archive.required_part(MAIN_PART)?, |node| {
        if let Node::Open(element) = node
            && element.name() == "sldId"
        {
            slides.extend(element.relationship().map(|id| links.target(&id)));
        }
    })?;
    let (mut content, mut backgrounds) = (Content::default(), BTreeSet::new());
    for slide in slides {
        let links = add_page(archive, &slide, &mut content)?;
        for notes in links.of_kind("notesSlide") {
            add_page(archive, &notes, &mut content)?;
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
    archive.add_unread(links.of_kind("vbaProject"), PartKind::EmbeddedFile, &mut content.parts)?;
    Ok(content)
}
