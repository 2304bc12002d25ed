//! The formatting of a DOC file, as far as it changes what is shown or kept. It lies in pages of
//! 512 bytes, each with a list of properties for each run of the main stream.

use std::ops::Range;

use super::fonts::{Font, fonts, properties_of_normal_style};
use super::streams::Streams;
use crate::extract::formats::binary::{size_at, slice, u16_at};
use crate::extract::formats::flow::Marking;
use crate::extract::formats::symbols::by_code;

const PAGE: usize = 512;

/// Properties of characters.
const DELETED: u16 = 0x0800;
const INSERTED: u16 = 0x0801;
const HIDDEN: u16 = 0x083C;
const FONT: u16 = 0x4A4F;
const SYMBOL: u16 = 0x6A09;

/// What is special about some characters.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Run {
    pub(super) marking: Option<Marking>,
    pub(super) is_reformatted: bool,
    /// Where the state of a form's field lies in the data stream, or else a picture.
    pub(super) data: Option<usize>,
    pub(super) is_form_field: bool,
    pub(super) font: Font,
    /// What stands in the place of each of its characters.
    pub(super) symbol: Option<char>,
}

/// How a paragraph lies in a table.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Paragraph {
    pub(super) is_in_table: bool,
    pub(super) ends_row: bool,
    pub(super) ends_inner_cell: bool,
    pub(super) ends_inner_row: bool,
}

/// The stretches of the main stream that differ from the default, in order.
#[derive(Default)]
pub(super) struct Stretches<T>(Vec<(Range<usize>, T)>);

impl<T: Copy + Default + PartialEq> Stretches<T> {
    /// The value at an offset, and up to where it holds.
    pub(super) fn at(&self, offset: usize) -> (T, usize) {
        match self.0.get(self.0.partition_point(|(bytes, _)| bytes.end <= offset)) {
            Some((bytes, value)) if bytes.contains(&offset) => (*value, bytes.end),
            Some((bytes, _)) => (T::default(), bytes.start),
            None => (T::default(), usize::MAX),
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `field` points to the list of pages. `value_at` reads the properties at an offset in one.
    fn read(
        streams: Streams,
        field: usize,
        entry_length: usize,
        value_at: impl Fn(&[u8], usize) -> Option<T>,
    ) -> Option<Self> {
        let pages = streams.pointed_to(field)?;
        let width = if streams.is_old() { 2 } else { 4 };
        let count = pages.len().checked_sub(4)? / (4 + width);
        let mut stretches = Vec::new();
        for number in 0..count.min(streams.main.len() / PAGE) {
            let at = 4 * (count + 1) + width * number;
            let place = if width == 2 { u16_at(pages, at)?.into() } else { size_at(pages, at)? };
            let start = PAGE * (place & 0x3F_FFFF);
            let page = slice(streams.main, start, PAGE)?;
            let runs = usize::from(page[PAGE - 1]);
            for run in 0..runs {
                let at = 2 * usize::from(*page.get(4 * (runs + 1) + entry_length * run)?);
                let value = if at > 0 { value_at(page, at) } else { None };
                if let Some(value) = value.filter(|value| *value != T::default()) {
                    stretches.push((size_at(page, 4 * run)?..size_at(page, 4 * run + 4)?, value));
                }
            }
        }
        stretches.sort_by_key(|(bytes, _)| bytes.start);
        Some(Self(stretches))
    }
}

pub(super) fn runs(streams: Streams) -> Option<Stretches<Run>> {
    let fonts = fonts(streams);
    Stretches::read(streams, if streams.is_old() { 0xB8 } else { 0xFA }, 1, |page, at| {
        let list = slice(page, at + 1, page[at].into())?;
        if streams.is_old() {
            Some(run_with(old_properties(list), &fonts))
        } else {
            Some(run_with(properties(list), &fonts))
        }
    })
}

/// The font of an old file's text, where it names no other.
pub(super) fn usual_font(streams: Streams) -> Font {
    let list = properties_of_normal_style(streams).unwrap_or_default();
    run_with(old_properties(list), &fonts(streams)).font
}

fn run_with<'p>(properties: impl Iterator<Item = (u16, &'p [u8])>, fonts: &[Font]) -> Run {
    let font_at = |value: &[u8], at| {
        let known = u16_at(value, at).and_then(|number| fonts.get(usize::from(number)));
        known.copied().unwrap_or_default()
    };
    let mut run = Run::default();
    for (code, value) in properties {
        let is_set = value.first().is_some_and(|flags| flags & 1 == 1);
        match code {
            DELETED if is_set => run.marking = Some(Marking::Deleted),
            FONT => run.font = font_at(value, 0),
            SYMBOL => {
                let code = u16_at(value, 2).or(value.get(2).map(|&code| code.into()));
                run.symbol = code.and_then(|code| by_code(code.into(), font_at(value, 0).symbols));
            }
            _ if run.marking == Some(Marking::Deleted) => {}
            INSERTED if is_set => run.marking = Some(Marking::Inserted),
            HIDDEN if is_set && run.marking.is_none() => run.marking = Some(Marking::Hidden),
            0x0806 => run.is_form_field = is_set,
            0x6A03 => run.data = size_at(value, 0),
            0xCA57 | 0xCA89 => run.is_reformatted = value.get(1) == Some(&1),
            _ => {}
        }
    }
    run
}

pub(super) fn paragraphs(streams: Streams) -> Option<Stretches<Paragraph>> {
    /// Properties that do not fit in a page lie in the data stream.
    const ELSEWHERE: [u16; 2] = [0x6645, 0x6646];
    Stretches::read(streams, 0x102, 13, |page, at| {
        let with_style = match usize::from(page[at]) {
            0 => slice(page, at + 2, 2 * usize::from(*page.get(at + 1)?))?,
            words => slice(page, at + 1, 2 * words - 1)?,
        };
        let mut list = with_style.get(2..)?;
        if let Some((_, place)) = properties(list).find(|(code, _)| ELSEWHERE.contains(code)) {
            let offset = size_at(place, 0)?;
            list = slice(streams.data, offset + 2, u16_at(streams.data, offset)?.into())?;
        }
        let mut paragraph = Paragraph::default();
        for (code, _) in properties(list).filter(|(_, value)| value.first() == Some(&1)) {
            match code {
                0x2416 => paragraph.is_in_table = true,
                0x2417 => paragraph.ends_row = true,
                0x244B => paragraph.ends_inner_cell = true,
                0x244C => paragraph.ends_inner_row = true,
                _ => {}
            }
        }
        Some(paragraph)
    })
}

/// The codes and values in a list. The top bits of a code give the length of its value.
fn properties(mut list: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    const COLUMNS_OF_TABLE: u16 = 0xD608;
    std::iter::from_fn(move || {
        let code = u16_at(list, 0)?;
        let length = match code >> 13 {
            _ if code == COLUMNS_OF_TABLE => 1 + usize::from(u16_at(list, 2)?),
            0 | 1 => 1,
            3 => 4,
            6 => 1 + usize::from(*list.get(2)?),
            7 => 3,
            _ => 2,
        };
        Some((code, &list.split_off(..2 + length)?[2..]))
    })
}

/// The same for the characters of Word 6, whose codes take one byte. Each is given its later code.
fn old_properties(mut list: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let code = *list.split_off_first()?;
        let length = match code {
            0 | 83 => 0,
            65..=67 | 71 | 75 | 85..=92 | 94 | 98 | 100 | 102 | 104 | 117 | 118 => 1,
            69 | 72 | 80 | 93 | 96 | 97 | 99 | 101 | 107 | 109..=112 => 2,
            73 | 95 => 3,
            70 => 4,
            68 | 74 | 81 | 82 | 103 | 105 | 106 | 108 => usize::from(*list.split_off_first()?),
            _ => return None,
        };
        let later = match code {
            65 => DELETED,
            66 => INSERTED,
            74 => SYMBOL,
            92 => HIDDEN,
            93 => FONT,
            _ => 0,
        };
        Some((later, list.split_off(..length)?))
    })
}
