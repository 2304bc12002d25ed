//! The pictures of a DOC file, at the sizes at which it shows them.

use ahash::AHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::streams::Streams;
use super::text::Characters;
use crate::extract::formats::binary::{size_at, slice, u16_at, u32_at};
use crate::extract::formats::content::Content;
use crate::extract::formats::escher::{
    Shape, Store, add_unplaced, area, record_at, rectangle_at, scan_for_pictures,
};
use crate::extract::formats::pictures::{
    PAGE_AREA, Picture, TWIPS_PER_POINT, UNKNOWN_SHARE, share_of_page,
};
use crate::extract::parts::Rule;

/// Fields of the file's header: the places of the shapes in the body and in the headers, and all
/// the drawings.
const PLACES: [usize; 2] = [0x1DA, 0x1E2];
const DRAWINGS: usize = 0x22A;

/// The shapes that float beside the text: those of the body, and those of the headers.
pub(super) fn shapes(streams: Streams<'_>) -> [Vec<Shape<'_>>; 2] {
    let records = streams.pointed_to(DRAWINGS).filter(|_| !streams.is_old()).unwrap_or_default();
    let mut shapes = [Vec::new(), Vec::new()];
    let mut at = 0;
    while let Some(drawing) = record_at(records, at) {
        // Each but the first follows a byte that says which story it is in.
        let is_in_header = at > 0 && records[at - 1] == 1;
        shapes[usize::from(is_in_header)].extend(Shape::all_in(drawing.body));
        at += 8 + drawing.body.len() + 1;
    }
    shapes
}

/// The shapes that stand in the text, as a letter does.
pub(super) fn inline_shapes<'s>(streams: Streams<'s>, characters: &Characters) -> Vec<Shape<'s>> {
    let shape = |&offset: &usize| Some(Shape::of(record_at(streams.data.get(offset..)?, 68)?));
    characters.pictures.iter().filter_map(shape).collect()
}

fn floating_pictures(streams: Streams, shapes: &[Shape]) -> Option<Vec<Picture<u128>>> {
    const ENTRY: usize = 26;
    let store = Store::new(record_at(streams.pointed_to(DRAWINGS)?, 0)?.body, streams.main);
    let mut shares = AHashMap::new();
    for places in PLACES.into_iter().filter_map(|field| streams.pointed_to(field)) {
        let count = places.len().saturating_sub(4) / (4 + ENTRY);
        for place in places.get(4 * (count + 1)..).unwrap_or_default().chunks_exact(ENTRY) {
            let points = area(rectangle_at(place, 4)?) / TWIPS_PER_POINT.powi(2);
            shares.insert(u32_at(place, 0)?, points / PAGE_AREA);
        }
    }
    Some(store.place(shapes, |shape| shares.get(&shape.id).copied()))
}

/// The pictures in the entry at the start of `data`, and its length.
fn inline_pictures(data: &[u8]) -> Option<(Vec<Picture<u128>>, usize)> {
    const FIRST_KIND_OF_SHAPE: u16 = 100;
    let entry = slice(data, 0, size_at(data, 0)?)?;
    // Each side has a length, and a scale in thousandths.
    let side = |at: usize| {
        let twips = f64::from(u16_at(entry, at)?) * f64::from(u16_at(entry, at + 4)?) / 1000.0;
        Some(twips / TWIPS_PER_POINT)
    };
    let share = share_of_page(side(28), side(30))?;
    let mut pictures = scan_for_pictures(entry);
    if u16_at(entry, 6)? < FIRST_KIND_OF_SHAPE {
        pictures.push(Picture { source: xxh3_128(entry.get(68..)?), share });
    }
    pictures.iter_mut().for_each(|picture| picture.share = share);
    Some((pictures, entry.len()))
}

pub(super) fn add_pictures(
    streams: Streams,
    characters: &Characters,
    shapes: &[Shape],
    content: &mut Content,
) {
    let found = [scan_for_pictures(streams.main), scan_for_pictures(streams.data)].concat();
    let mut placed = Vec::new();
    if !streams.is_old() {
        placed.extend(floating_pictures(streams, shapes).into_iter().flatten());
    }
    let mut done = 0;
    for &offset in &characters.pictures {
        let entry = streams.data.get(offset..).filter(|_| offset >= done);
        if let Some((pictures, length)) = entry.and_then(inline_pictures) {
            placed.extend(pictures);
            done = offset + length;
        }
    }
    if characters.old_pictures > 0 {
        // Word 6's pictures are not found one by one, so all that follows the text stands for them.
        let after_text = size_at(streams.main, 0x1C).and_then(|end| streams.main.get(end..));
        let source = xxh3_128(after_text.unwrap_or(streams.main));
        placed.push(Picture { source, share: UNKNOWN_SHARE * characters.old_pictures as f64 });
    }
    add_unplaced(&mut placed, &found);
    content.parts.add_pictures(Rule::Current, &content.text, placed);
    content.parts.add_pictures(Rule::Former, &content.text, found);
}
