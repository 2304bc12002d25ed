//! PPT: each slide with its notes, in order, and then what was written on the masters.
//!
//! Saving may leave older versions of a slide in the file, so records are reached through its
//! directory. The record types are those of [MS-PPT]. The crates that read PPT take every text in
//! the file, those of old versions too.

use std::collections::{BTreeMap, BTreeSet};

use super::binary::{size_at, u16_at, u32_at};
use super::compound::Compound;
use super::content::{Content, end_line};
use super::escher::{
    GROUP, Record, SHAPE, Shape, Store, add_unplaced, area, flattened, record_at, rectangle_at,
    scan_for_pictures,
};
use super::pictures::{FEW_WORDS, Picture, has_fewer_words};
use super::ppt_text::Fonts;
use super::ppt_unread::{add_to_margin, add_unread};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule};
use crate::extract::tables::TableReader;

pub(super) const STREAM: &str = "PowerPoint Document";
const ENCRYPTED_TOKEN: u32 = 0xF3D1_C4DF;
const MOST_DEPTH: usize = 32;

const DOCUMENT_ATOM: u16 = 0x03E9;
const SLIDE_ATOM: u16 = 0x03EF;
const SLIDE_REFERENCE: u16 = 0x03F3;
const PICTURE_STORE: u16 = 0x040B;
const PLACEHOLDER: u16 = 0x0BC3;
const TEXT_REFERENCE: u16 = 0x0F9E;
const TEXT_HEADER: u16 = 0x0F9F;
const SLIDE_LIST: u16 = 0x0FF0;
const EMBEDDED_FILE: u16 = 0x1011;
/// The property that makes a group a table.
const TABLE: u16 = 0x39F;

/// Each record in a container, with the one that follows it.
fn with_following(parent: Record<'_>) -> impl Iterator<Item = (Record<'_>, Option<Record<'_>>)> {
    parent.children().zip(parent.children().skip(1).map(Some).chain([None]))
}

/// A slide, a page of notes or a master.
struct Page<'a> {
    id: u32,
    record: Record<'a>,
    /// The texts of its placeholders, where the list of slides holds those.
    outline: Vec<String>,
    fonts: &'a Fonts,
}

/// What the pages have shown so far.
#[derive(Default)]
struct Written {
    text: String,
    margins: String,
    tables: TableReader,
}

impl Page<'_> {
    fn write(&self, record: Record, is_master: bool, depth: usize, out: &mut Written) {
        if record.kind == SHAPE
            && let Some(placeholder) =
                record.children().flat_map(Record::children).find(|atom| atom.kind == PLACEHOLDER)
        {
            if is_master {
                return;
            }
            // These stand for the date, the slide's number, the footer and the header.
            if matches!(placeholder.body.get(4), Some(7..=10)) {
                let texts =
                    flattened(record.body).filter_map(|atom| self.fonts.text_in(atom, None));
                return texts.for_each(|text| add_to_margin(&text, &mut out.margins));
            }
        }
        let referred_to = || {
            self.outline
                .get(size_at(record.body, 0).filter(|_| record.kind == TEXT_REFERENCE)?)
                .cloned()
        };
        let word_art = || Shape::of(record).word_art();
        if let Some(own) = if record.kind == SHAPE { word_art() } else { referred_to() } {
            out.text.push_str(&own);
            end_line(&mut out.text);
        }
        let is_table = record.kind == GROUP
            && record
                .children()
                .next()
                .is_some_and(|group| Shape::of(group).property(TABLE).is_some());
        let mut cells = Vec::new();
        for (child, following) in with_following(record).filter(|_| depth < MOST_DEPTH) {
            let start = out.text.len();
            if let Some(own) = self.fonts.text_in(child, following) {
                out.text.push_str(&own);
                end_line(&mut out.text);
            }
            self.write(child, is_master, depth + 1, out);
            // The lines between the cells are shapes too.
            if is_table
                && let Some(place) =
                    Shape::of(child).place_in_group.filter(|&place| area(place) > 0.0)
            {
                cells.push((place[1], place[0], start, out.text.len()));
            }
        }
        if is_table {
            cells.sort_unstable();
            out.tables.begin_table();
            for row in cells.chunk_by(|a, b| a.0 == b.0) {
                for (column, &(_, _, start, end)) in (0..).zip(row) {
                    out.tables.put(column, &out.text.as_bytes()[start..end]);
                }
                out.tables.end_row();
            }
            out.tables.end_table();
        }
    }
}

/// The pictures of a presentation.
struct Pictures {
    store: Store,
    slide_area: f64,
    /// All those that some page shows.
    shown: Vec<Picture<u128>>,
}

impl Pictures {
    fn new(document: Record, stream: &[u8]) -> Self {
        let child = |kind| document.children().find(|child| child.kind == kind);
        let size = child(DOCUMENT_ATOM).map_or(&[][..], |atom| atom.body);
        let side = |at| f64::from(u32_at(size, at).unwrap_or(0));
        Self {
            store: Store::new(child(PICTURE_STORE).map_or(&[], |store| store.body), stream),
            slide_area: (side(0) * side(4)).max(1.0),
            shown: Vec::new(),
        }
    }

    fn of(&mut self, page: &Page) -> Vec<Picture<u128>> {
        let share = |shape: &Shape| {
            let side =
                |number: usize| u16_at(shape.anchor, 2 * number).map(|n| n.cast_signed().into());
            let area = match shape.anchor.len() {
                // The background.
                0 => self.slide_area,
                8 => area([side(0)?, side(1)?, side(2)?, side(3)?]),
                _ => area(rectangle_at(shape.anchor, 0)?),
            };
            Some(area / self.slide_area)
        };
        let pictures = self.store.place(&Shape::all_in(page.record.body), share);
        self.shown.extend_from_slice(&pictures);
        pictures
    }
}

/// The newest version of each record by its id, and the id of the document's own.
fn directory(stream: &[u8], mut edit_offset: usize) -> Option<(BTreeMap<u32, Record<'_>>, u32)> {
    let mut records = BTreeMap::new();
    let mut seen = BTreeSet::new();
    let document = u32_at(record_at(stream, edit_offset)?.body, 16)?;
    while edit_offset != 0 && seen.insert(edit_offset) {
        let edit = record_at(stream, edit_offset)?.body;
        let entries = record_at(stream, size_at(edit, 12)?)?.body;
        let mut at = 0;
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
    fonts: &'a Fonts,
) -> Option<Vec<Page<'a>>> {
    let mut pages: Vec<Page> = Vec::new();
    let mut seen = BTreeSet::new();
    let lists =
        document.children().filter(|list| list.kind == SLIDE_LIST && list.variant == variant);
    for (atom, following) in lists.flat_map(with_following) {
        if atom.kind == SLIDE_REFERENCE {
            let id = u32_at(atom.body, 0).filter(|&id| seen.insert(id))?;
            pages.push(Page {
                id: u32_at(atom.body, 12)?,
                record: *records.get(&id)?,
                outline: Vec::new(),
                fonts,
            });
        } else if atom.kind == TEXT_HEADER {
            pages.last_mut()?.outline.push(String::new());
        } else if let Some(text) = fonts.text_in(atom, following) {
            *pages.last_mut()?.outline.last_mut()? = text;
        }
    }
    Some(pages)
}

fn content_of(stream: &[u8], edit_offset: usize, picture_stream: &[u8]) -> Option<Content> {
    let (records, document) = directory(stream, edit_offset)?;
    let document = *records.get(&document)?;
    let fonts = Fonts::of(document);
    let list = |variant: u16| pages(document, variant, &records, &fonts);
    let mut notes: BTreeMap<u32, Page> = list(2)?.into_iter().map(|page| (page.id, page)).collect();
    let mut content = Content::default();
    let mut written = Written::default();
    let mut pictures = Pictures::new(document, picture_stream);
    let mut has_sparse_slide = false;
    for slide in list(0)? {
        let atom = slide.record.children().find(|atom| atom.kind == SLIDE_ATOM);
        let own_notes = atom.and_then(|atom| notes.remove(&u32_at(atom.body, 16)?));
        for (number, page) in std::iter::once(slide).chain(own_notes).enumerate() {
            let start = written.text.len();
            page.write(page.record, false, 0, &mut written);
            let text = &written.text[start..];
            has_sparse_slide |= number == 0 && has_fewer_words(text, FEW_WORDS);
            content.parts.add_pictures(Rule::Current, text, pictures.of(&page));
            add_unread(page.record, &mut content.parts);
        }
    }
    content.parts.add_prose(PartKind::HeaderOrFooter, &written.margins);
    content.tables = written.tables.finish();
    content.text = written.text;
    let mut seen = BTreeSet::new();
    for master in list(1)? {
        let mut own = Written::default();
        master.write(master.record, true, 0, &mut own);
        // Its pictures are looks.
        pictures.of(&master);
        if seen.insert(own.text.clone()) {
            content.text.push_str(&own.text);
        }
    }
    add_unread(document, &mut content.parts);
    for record in records.values().filter(|record| record.kind == EMBEDDED_FILE) {
        let digest = xxhash_rust::xxh3::xxh3_128(record.body);
        content.parts.add_digest(Rule::Both, PartKind::EmbeddedFile, digest);
    }
    let mut found = scan_for_pictures(picture_stream);
    if has_sparse_slide {
        found.iter_mut().for_each(|picture| picture.share = 1.0);
    }
    let shown = pictures.shown.len();
    add_unplaced(&mut pictures.shown, &found);
    content.parts.add_pictures(Rule::Current, &content.text, pictures.shown.split_off(shown));
    content.parts.add_pictures(Rule::Former, &content.text, found);
    Some(content)
}

pub(super) fn read(file: &mut Compound) -> Result<Content, Refusal> {
    let user = file.stream("Current User")?;
    if u32_at(&user, 12) == Some(ENCRYPTED_TOKEN) || file.has("EncryptedSummary") {
        return Err(Refusal::encrypted());
    }
    let stream = file.stream(STREAM)?;
    let pictures = file.stream("Pictures")?;
    let content = size_at(&user, 16).and_then(|offset| content_of(&stream, offset, &pictures));
    content.ok_or_else(|| {
        Refusal::broken("presentation", "it is damaged, or older than PowerPoint 97")
    })
}
