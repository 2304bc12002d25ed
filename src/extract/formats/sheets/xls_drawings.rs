//! The pictures that lie over the cells of an XLS file, and their sizes.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_128;

use super::xls_record::Record;
use crate::extract::formats::binary::u16_at;
use crate::extract::formats::content::Content;
use crate::extract::formats::escher::{Shape, Store, add_unplaced, scan_for_pictures};
use crate::extract::formats::pictures::{Picture, TWIPS_PER_POINT, UNKNOWN_SHARE, share_of_page};
use crate::extract::formats::shapes::CELL;
use crate::extract::parts::Rule;

const COLUMNS: u16 = 0x007D;
const OLD_PICTURE: u16 = 0x007F;
const DRAWING: u16 = 0x00EC;
const ROW: u16 = 0x0208;
/// Widths count 256ths of a digit.
const POINTS_PER_WIDTH: f64 = 5.25 / 256.0;

/// The widths of a sheet's columns, or the heights of its rows, where they are not the usual.
#[derive(Default)]
struct Lengths(BTreeMap<u16, f64>);

impl Lengths {
    /// From one place to another. Each is a line's number, and a fraction of that line.
    fn between(&self, from: (u16, f64), to: (u16, f64), usual: f64) -> f64 {
        let length = |number: u16| self.0.get(&number).copied().unwrap_or(usual);
        let lines = from.0..to.0.max(from.0);
        // So many lines make a page, whatever their lengths.
        let unusual = self.0.range(lines.clone()).take(1000);
        let whole = unusual.fold(lines.len() as f64 * usual, |sum, (_, own)| sum + own - usual);
        whole - from.1 * length(from.0) + to.1 * length(to.0)
    }
}

pub(super) struct Drawings {
    store: Store,
    stored: Vec<Picture<u128>>,
    placed: Vec<Picture<u128>>,
    /// Of the sheet being read.
    records: Vec<u8>,
    widths: Lengths,
    heights: Lengths,
}

impl Drawings {
    pub(super) fn new(store: &[u8]) -> Self {
        Self {
            store: Store::new(store, &[]),
            stored: scan_for_pictures(store),
            placed: Vec::new(),
            records: Vec::new(),
            widths: Lengths::default(),
            heights: Lengths::default(),
        }
    }

    pub(super) fn note(&mut self, record: &mut Record) {
        let number = |at: usize| u16_at(record.body, at).unwrap_or(0);
        match record.kind {
            COLUMNS if !self.stored.is_empty() => {
                let width = f64::from(number(4)) * POINTS_PER_WIDTH;
                self.widths
                    .0
                    .extend((number(0)..=number(2).min(255)).map(|column| (column, width)));
            }
            ROW if !self.stored.is_empty() => {
                self.heights.0.insert(number(0), f64::from(number(6) & 0x7FFF) / TWIPS_PER_POINT);
            }
            DRAWING => record.append_to(&mut self.records),
            OLD_PICTURE => {
                let mut image = Vec::new();
                record.append_to(&mut image);
                self.placed.push(Picture { source: xxh3_128(&image), share: UNKNOWN_SHARE });
            }
            _ => {}
        }
    }

    pub(super) fn end_sheet(&mut self, extras: &mut Content) {
        let records = std::mem::take(&mut self.records);
        let widths = std::mem::take(&mut self.widths);
        let heights = std::mem::take(&mut self.heights);
        let share = |shape: &Shape| {
            let place = |at: usize, parts: f64| {
                Some((u16_at(shape.anchor, at)?, f64::from(u16_at(shape.anchor, at + 2)?) / parts))
            };
            let width = widths.between(place(2, 1024.0)?, place(10, 1024.0)?, CELL.0);
            let height = heights.between(place(6, 256.0)?, place(14, 256.0)?, CELL.1);
            share_of_page(Some(width), Some(height))
        };
        let shapes = Shape::all_in(&records);
        self.placed.extend(self.store.place(&shapes, share));
        for shape in shapes {
            extras.text.extend(shape.word_art());
            shape.add_link(&mut extras.parts);
        }
    }

    pub(super) fn add_pictures(mut self, content: &mut Content) {
        add_unplaced(&mut self.placed, &self.stored);
        content.parts.add_pictures(Rule::Current, &content.text, self.placed);
        content.parts.add_pictures(Rule::Former, &content.text, self.stored);
    }
}
