//! The drawing records that DOC, XLS and PPT share, as [MS-ODRAW] has them. PPT is made of records
//! of the same form throughout.

use xxhash_rust::xxh3::xxh3_128;

use super::binary::{size_at, slice, u16_at, u32_at, utf16};
use super::pictures::{Picture, UNKNOWN_SHARE, share_by_bytes};
use crate::extract::parts::{PartKind, Unread};

pub(super) const GROUP: u16 = 0xF003;
pub(super) const SHAPE: u16 = 0xF004;
const STORED_PICTURE: u16 = 0xF007;
const GROUP_SPACE: u16 = 0xF009;
const SHAPE_ID: u16 = 0xF00A;
const PROPERTIES: [u16; 3] = [0xF00B, 0xF121, 0xF122];
const PLACE_IN_GROUP: u16 = 0xF00F;
const ANCHOR: u16 = 0xF010;

/// Properties of a shape.
const WORD_ART: u16 = 0xC0;
const PICTURE: u16 = 0x104;
const FILL_PICTURE: u16 = 0x186;
const LINK: u16 = 0x382;

#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub(super) kind: u16,
    pub(super) variant: u16,
    pub(super) is_container: bool,
    pub(super) body: &'a [u8],
}

pub(super) fn record_at(bytes: &[u8], at: usize) -> Option<Record<'_>> {
    let head = u16_at(bytes, at)?;
    Some(Record {
        kind: u16_at(bytes, at + 2)?,
        variant: head >> 4,
        is_container: head & 15 == 15,
        body: slice(bytes, at + 8, size_at(bytes, at + 4)?)?,
    })
}

impl<'a> Record<'a> {
    pub(super) fn children(self) -> impl Iterator<Item = Record<'a>> {
        let body = if self.is_container { self.body } else { &[] };
        let mut at = 0;
        std::iter::from_fn(move || record_at(body, at).inspect(|child| at += 8 + child.body.len()))
    }

    /// The image in it, if it is a picture.
    fn image(self) -> Option<&'a [u8]> {
        let is_picture = matches!(
            (self.kind, self.variant & !1),
            (0xF01A, 0x3D4)
                | (0xF01B, 0x216)
                | (0xF01C, 0x542)
                | (0xF01D | 0xF02A, 0x46A | 0x6E2)
                | (0xF01E, 0x6E0)
                | (0xF01F, 0x7A8)
                | (0xF029, 0x6E4)
        );
        // One or two ids of 16 bytes, and a tag, precede the image.
        let start = if self.variant & 1 == 0 { 17 } else { 33 };
        is_picture.then(|| self.body.get(start..).unwrap_or(self.body))
    }
}

/// Every record at any depth, each container before what it holds. Excel cuts containers short, so
/// their lengths are not trusted.
pub(super) fn flattened(bytes: &[u8]) -> impl Iterator<Item = Record<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        if u16_at(bytes, at)? & 15 == 15 {
            let kind = u16_at(bytes, at + 2)?;
            let empty = Record { kind, variant: 0, is_container: true, body: &[] };
            let container = record_at(bytes, at).unwrap_or(empty);
            at += 8;
            return Some(container);
        }
        record_at(bytes, at).inspect(|atom| at += 8 + atom.body.len())
    })
}

/// The pictures wherever they lie in `bytes`, each known by the digest of its image. Their sizes
/// are only guessed.
pub(super) fn scan_for_pictures(bytes: &[u8]) -> Vec<Picture<u128>> {
    let mut pictures = Vec::new();
    let mut done = 0;
    // Every picture's type has this high byte.
    for start in memchr::memchr_iter(0xF0, bytes).filter_map(|at| at.checked_sub(3)) {
        if start >= done
            && bytes[start] & 15 == 0
            && let Some(record) = record_at(bytes, start)
            && let Some(image) = record.image()
        {
            pictures.push(Picture { source: xxh3_128(image), share: share_by_bytes(image.len()) });
            done = start + 8 + record.body.len();
        }
    }
    pictures
}

/// Adds those of the `found` pictures that no shape is known to show.
pub(super) fn add_unplaced(placed: &mut Vec<Picture<u128>>, found: &[Picture<u128>]) {
    let known: ahash::AHashSet<u128> = placed.iter().map(|picture| picture.source).collect();
    placed.extend(found.iter().filter(|picture| !known.contains(&picture.source)).cloned());
}

/// The digests of the pictures that shapes refer to by number.
pub(super) struct Store(Vec<Option<u128>>);

impl Store {
    /// A picture lies in its entry, or else at an offset in `elsewhere`.
    pub(super) fn new(records: &[u8], elsewhere: &[u8]) -> Self {
        let mut digests = ahash::AHashMap::new();
        let digest = |entry: Record| {
            let after_name = 36 + usize::from(*entry.body.get(33)?);
            if let Some(inside) = record_at(entry.body, after_name) {
                return inside.image().map(xxh3_128);
            }
            let offset = size_at(entry.body, 28)?;
            let read = || record_at(elsewhere, offset)?.image().map(xxh3_128);
            *digests.entry(offset).or_insert_with(read)
        };
        Self(
            flattened(records).filter(|record| record.kind == STORED_PICTURE).map(digest).collect(),
        )
    }

    /// The pictures that `shapes` show. `share_of` sizes a shape that lies in no group.
    pub(super) fn place(
        &self,
        shapes: &[Shape],
        share_of: impl Fn(&Shape) -> Option<f64>,
    ) -> Vec<Picture<u128>> {
        let mut pictures = Vec::new();
        // The share of a page for each unit of area in the group being read.
        let mut scale = None;
        for shape in shapes {
            let share = match shape.place_in_group {
                Some(place) => scale.map(|scale: f64| scale * area(place)),
                None => {
                    let share = share_of(shape);
                    scale =
                        share.zip(shape.space).map(|(share, space)| share / area(space).max(1.0));
                    share
                }
            };
            let numbers = [PICTURE, FILL_PICTURE].into_iter().filter_map(|id| shape.property(id));
            for (number, _) in numbers {
                if let Some(&Some(source)) = self.0.get((number as usize).wrapping_sub(1)) {
                    pictures
                        .push(Picture { source, share: share.unwrap_or(UNKNOWN_SHARE).min(1.0) });
                }
            }
        }
        pictures
    }
}

/// Left, top, right and bottom.
pub(super) type Rectangle = [i32; 4];

pub(super) fn rectangle_at(bytes: &[u8], at: usize) -> Option<Rectangle> {
    let side = |number: usize| u32_at(bytes, at + 4 * number).map(u32::cast_signed);
    Some([side(0)?, side(1)?, side(2)?, side(3)?])
}

pub(super) fn area([left, top, right, bottom]: Rectangle) -> f64 {
    ((f64::from(right) - f64::from(left)) * (f64::from(bottom) - f64::from(top))).abs()
}

#[derive(Default)]
pub(super) struct Shape<'a> {
    pub(super) id: u32,
    /// Where it lies on the page, in a form that each program has its own of.
    pub(super) anchor: &'a [u8],
    pub(super) place_in_group: Option<Rectangle>,
    /// For a group, the coordinates in which its members are placed.
    space: Option<Rectangle>,
    properties: Vec<Record<'a>>,
}

impl<'a> Shape<'a> {
    pub(super) fn all_in(records: &'a [u8]) -> Vec<Self> {
        let mut shapes: Vec<Self> = Vec::new();
        for record in flattened(records) {
            if record.kind == SHAPE {
                shapes.push(Self::default());
            } else if let Some(shape) = shapes.last_mut() {
                shape.note(record);
            }
        }
        shapes
    }

    pub(super) fn of(container: Record<'a>) -> Self {
        let mut shape = Self::default();
        container.children().for_each(|record| shape.note(record));
        shape
    }

    fn note(&mut self, record: Record<'a>) {
        match record.kind {
            SHAPE_ID => self.id = u32_at(record.body, 0).unwrap_or(0),
            ANCHOR => self.anchor = record.body,
            PLACE_IN_GROUP => self.place_in_group = rectangle_at(record.body, 0),
            GROUP_SPACE => self.space = rectangle_at(record.body, 0),
            kind if PROPERTIES.contains(&kind) => self.properties.push(record),
            _ => {}
        }
    }

    /// A property's number, and its bytes if the number is their length.
    pub(super) fn property(&self, wanted: u16) -> Option<(u32, &'a [u8])> {
        const HAS_BYTES: u16 = 1 << 15;
        self.properties.iter().find_map(|list| {
            let mut offset = 6 * usize::from(list.variant);
            for entry in list.body.chunks_exact(6).take(list.variant.into()) {
                let id = u16_at(entry, 0)?;
                let value = u32_at(entry, 2)?;
                let length = if id & HAS_BYTES == 0 { 0 } else { value as usize };
                if id & 0x3FFF == wanted {
                    return Some((value, slice(list.body, offset, length).unwrap_or_default()));
                }
                offset += length;
            }
            None
        })
    }

    /// Its words as a line, if it is WordArt.
    pub(super) fn word_art(&self) -> Option<String> {
        let words = utf16(self.property(WORD_ART)?.1).replace("\r\n", "\n");
        let words = words.trim_end_matches('\0');
        (!words.is_empty()).then(|| format!("{words}\n"))
    }

    pub(super) fn add_link(&self, parts: &mut Unread) {
        if let Some((_, link)) = self.property(LINK).filter(|(_, link)| link.len() > 16) {
            add_hyperlink(&link[16..], parts);
        }
    }
}

/// Adds the target of a hyperlink object of [MS-OSHARED]. Any but a web address counts by its bytes.
pub(super) fn add_hyperlink(object: &[u8], parts: &mut Unread) {
    match web_address(object) {
        Some(address) => parts.add_link(&address),
        None => parts.add_exact(PartKind::Link, object),
    }
}

/// Empty for a place in the same document.
fn web_address(object: &[u8]) -> Option<String> {
    const HAS_TARGET: u32 = 1;
    const HAS_PLACE: u32 = 1 << 3;
    const HAS_LABEL: u32 = 1 << 4;
    const HAS_FRAME: u32 = 1 << 7;
    const WEB_ADDRESS: u32 = 0x79EA_C9E0;
    let flags = u32_at(object, 4)?;
    let mut at = 8;
    for _ in [HAS_LABEL, HAS_FRAME].iter().filter(|&&flag| flags & flag != 0) {
        at += 4 + 2 * size_at(object, at)?;
    }
    if flags & HAS_TARGET == 0 {
        return Some(String::new());
    }
    u32_at(object, at).filter(|&class| class == WEB_ADDRESS)?;
    let bytes = slice(object, at + 20, size_at(object, at + 16)?)?;
    let mut address = utf16(bytes).split('\0').next()?.to_owned();
    if flags & HAS_PLACE != 0 {
        at += 20 + bytes.len();
        address += &format!("#{}", utf16(slice(object, at + 4, 2 * size_at(object, at)?)?));
    }
    Some(address)
}
