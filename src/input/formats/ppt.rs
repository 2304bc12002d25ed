//! PPT: each slide with its notes, in order, and then what was written on the masters.
//!
//! Saving may leave older versions of a slide in the file, so records are reached through its
//! directory. The record types are those of [MS-PPT].

use std::collections::{BTreeMap, BTreeSet};

use super::binary::{Compound, drawing_pictures, size_at, slice, u16_at, u32_at, utf16};
use super::content::{Content, FEW_WORDS, end_line, has_fewer_words};
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

pub(super) const STREAM: &str = "PowerPoint Document";
const ENCRYPTED_TOKEN: u32 = 0xF3D1_C4DF;
const MOST_DEPTH: usize = 32;

const SLIDE_ATOM: u16 = 0x03EF;
const SLIDE_REFERENCE: u16 = 0x03F3;
const PLACEHOLDER: u16 = 0x0BC3;
const TEXT_REFERENCE: u16 = 0x0F9E;
const TEXT_HEADER: u16 = 0x0F9F;
const WIDE_TEXT: u16 = 0x0FA0;
const NARROW_TEXT: u16 = 0x0FA8;
const SLIDE_LIST: u16 = 0x0FF0;
const EMBEDDED_FILE: u16 = 0x1011;
const SHAPE: u16 = 0xF004;

#[derive(Clone, Copy)]
struct Record<'a> {
    kind: u16,
    variant: u16,
    is_container: bool,
    body: &'a [u8],
}

fn record_at(bytes: &[u8], at: usize) -> Option<Record<'_>> {
    let (head, body) = (u16_at(bytes, at)?, slice(bytes, at + 8, size_at(bytes, at + 4)?)?);
    Some(Record {
        kind: u16_at(bytes, at + 2)?,
        variant: head >> 4,
        is_container: head & 15 == 15,
        body,
    })
}

impl<'a> Record<'a> {
    fn children(self) -> impl Iterator<Item = Record<'a>> {
        let (body, mut at) = (if self.is_container { self.body } else { &[] }, 0);
        std::iter::from_fn(move || record_at(body, at).inspect(|child| at += 8 + child.body.len()))
    }

    fn text(self) -> Option<String> {
        let text = match self.kind {
            WIDE_TEXT => utf16(self.body),
            NARROW_TEXT => self.body.iter().copied().map(char::from).collect(),
            _ => return None,
        };
        Some(text.replace(['\r', '\u{B}'], "\n"))
    }
}

/// A slide, a page of notes or a master.
struct Page<'a> {
    id: u32,
    record: Record<'a>,
    /// The texts of its placeholders, where the list of slides holds those.
    outline: Vec<String>,
}

impl Page<'_> {
    fn write(&self, record: Record, is_master: bool, depth: usize, text: &mut String) {
        if record.kind == SHAPE {
            let placeholder =
                record.children().flat_map(Record::children).find(|atom| atom.kind == PLACEHOLDER);
            // These stand for the date, the slide's number, the footer and the header.
            if placeholder.is_some_and(|atom| is_master || matches!(atom.body.get(4), Some(7..=10)))
            {
                return;
            }
        }
        let referred_to = || {
            self.outline
                .get(size_at(record.body, 0).filter(|_| record.kind == TEXT_REFERENCE)?)
                .cloned()
        };
        if let Some(own) = record.text().or_else(referred_to) {
            text.push_str(&own);
            end_line(text);
        }
        for child in record.children().filter(|_| depth < MOST_DEPTH) {
            self.write(child, is_master, depth + 1, text);
        }
    }
}

/// The newest version of each record by its id, and the id of the document's own.
fn directory(stream: &[u8], mut edit_offset: usize) -> Option<(BTreeMap<u32, Record<'_>>, u32)> {
    let (mut records, mut seen) = (BTreeMap::new(), BTreeSet::new());
    let document = u32_at(record_at(stream, edit_offset)?.body, 16)?;
    while edit_offset != 0 && seen.insert(edit_offset) {
        let edit = record_at(stream, edit_offset)?.body;
        let (entries, mut at) = (record_at(stream, size_at(edit, 12)?)?.body, 0);
        while let Some(entry) = u32_at(entries, at) {
            at += 4;
            for id in (entry & 0xF_FFFF..).take(entry as usize >> 20) {
                if let Some(record) = record_at(stream, size_at(entries, at)?) {
                    records.entry(id).or_insert(record);
                }
                at += 4;
            }
        }
        edit_offset = size_at(edit, 8)?;
    }
    Some((records, document))
}

fn pages<'a>(
    document: Record<'a>,
    variant: u16,
    records: &BTreeMap<u32, Record<'a>>,
) -> Option<Vec<Page<'a>>> {
    let (mut pages, mut seen): (Vec<Page>, _) = (Vec::new(), BTreeSet::new());
    let lists =
        document.children().filter(|list| list.kind == SLIDE_LIST && list.variant == variant);
    for atom in lists.flat_map(Record::children) {
        if atom.kind == SLIDE_REFERENCE {
            let id = u32_at(atom.body, 0).filter(|&id| seen.insert(id))?;
            pages.push(Page {
                id: u32_at(atom.body, 12)?,
                record: *records.get(&id)?,
                outline: Vec::new(),
            });
        } else if atom.kind == TEXT_HEADER {
            pages.last_mut()?.outline.push(String::new());
        } else if let Some(text) = atom.text() {
            *pages.last_mut()?.outline.last_mut()? = text;
        }
    }
    Some(pages)
}

/// The content, and whether a slide has too few words to stand for its pictures.
pub(super) fn content_of(stream: &[u8], edit_offset: usize) -> Option<(Content, bool)> {
    let (records, document) = directory(stream, edit_offset)?;
    let list = |variant: u16| pages(*records.get(&document)?, variant, &records);
    let mut notes: BTreeMap<u32, Page> =
        list(2).unwrap_or_default().into_iter().map(|page| (page.id, page)).collect();
    let (mut content, mut has_sparse_slide) = (Content::default(), false);
    for slide in list(0)? {
        let start = content.text.len();
        slide.write(slide.record, false, 0, &mut content.text);
        has_sparse_slide |= has_fewer_words(&content.text[start..], FEW_WORDS);
        let notes_id = slide
            .record
            .children()
            .find(|atom| atom.kind == SLIDE_ATOM)
            .and_then(|atom| u32_at(atom.body, 16));
        if let Some(page) = notes_id.and_then(|id| notes.remove(&id)) {
            page.write(page.record, false, 0, &mut content.text);
        }
    }
    let mut seen = BTreeSet::new();
    for master in list(1).unwrap_or_default() {
        let mut text = String::new();
        master.write(master.record, true, 0, &mut text);
        if seen.insert(text.clone()) {
            content.text.push_str(&text);
        }
    }
    for record in records.values().filter(|record| record.kind == EMBEDDED_FILE) {
        content.parts.add(PartKind::EmbeddedFile, record.body);
    }
    Some((content, has_sparse_slide))
}

pub(super) fn read(file: &mut Compound) -> Result<Content, Refusal> {
    let user = file.stream("Current User")?;
    if u32_at(&user, 12) == Some(ENCRYPTED_TOKEN) || file.has("EncryptedSummary") {
        return Err(Refusal::encrypted());
    }
    let stream = file.stream(STREAM)?;
    let (mut content, has_sparse_slide) =
        size_at(&user, 16).and_then(|edit_offset| content_of(&stream, edit_offset)).ok_or_else(
            || Refusal::broken("presentation", "it is damaged, or older than PowerPoint 97"),
        )?;
    let mut pictures = drawing_pictures(&file.stream("Pictures")?);
    if has_sparse_slide {
        pictures.iter_mut().for_each(|picture| picture.share = 1.0);
    }
    content.add_pictures(pictures);
    Ok(content)
}
