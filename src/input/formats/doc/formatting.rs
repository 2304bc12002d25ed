//! The formatting of a DOC file, as far as it changes what is shown or kept. It lies in pages of
//! 512 bytes, each with a list of properties for each run of the main stream.

use std::ops::Range;

use super::streams::Streams;
use crate::input::formats::binary::{size_at, slice, u16_at};
use crate::input::formats::flow::Marking;

const PAGE: usize = 512;

/// What is special about some characters.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Run {
    pub(super) marking: Option<Marking>,
    pub(super) is_reformatted: bool,
    /// Where the state of a form's field lies in the data stream, or else a picture.
    pub(super) data: Option<usize>,
    pub(super) is_form_field: bool,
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
        let count = pages.len().checked_sub(4)? / 8;
        let mut stretches = Vec::new();
        for number in 0..count.min(streams.main.len() / PAGE) {
            let start = PAGE * (size_at(pages, 4 * (count + 1 + number))? & 0x3F_FFFF);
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
    Stretches::read(streams, 0xFA, 1, |page, at| {
        let mut run = Run::default();
        for (code, value) in properties(slice(page, at + 1, page[at].into())?) {
            let is_set = value.first().is_some_and(|flags| flags & 1 == 1);
            match code {
                0x0800 if is_set => run.marking = Some(Marking::Deleted),
                _ if run.marking == Some(Marking::Deleted) => {}
                0x0801 if is_set => run.marking = Some(Marking::Inserted),
                0x083C if is_set && run.marking.is_none() => run.marking = Some(Marking::Hidden),
                0x0806 => run.is_form_field = is_set,
                0x6A03 => run.data = size_at(value, 0),
                0xCA57 | 0xCA89 => run.is_reformatted = value.get(1) == Some(&1),
                _ => {}
            }
        }
        Some(run)
    })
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
