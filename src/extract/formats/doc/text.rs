//! Writes the characters of a DOC file's stories into a flow.

use std::collections::BTreeSet;
use std::ops::Range;

use super::formatting::{self, Paragraph, Run, Stretches};
use super::forms::form_value;
use super::streams::{Piece, Streams};
use crate::extract::decode::guess_narrow;
use crate::extract::formats::binary::{slice, utf16};
use crate::extract::formats::code_pages::CodePage;
use crate::extract::formats::flow::{Flow, Marking};
use crate::extract::formats::symbols::shown;

const PICTURE: u8 = 0x01;
const END_OF_CELL: u8 = 0x07;
const END_OF_PARAGRAPH: u8 = 0x0D;
const FIELD_BEGINS: u8 = 0x13;
const FIELD_RESULT: u8 = 0x14;
const FIELD_ENDS: u8 = 0x15;
const UNBROKEN_HYPHEN: u8 = 0x1E;

pub(super) struct Characters<'s> {
    streams: Streams<'s>,
    pieces: Vec<Piece>,
    runs: Stretches<Run>,
    paragraphs: Stretches<Paragraph>,
    /// Of the characters that take one byte.
    code_page: CodePage,
    /// Whether a row has begun, and whether the last character ended a cell.
    in_row: bool,
    after_cell: bool,
    /// Where the pictures among the text lie in the data stream. Word 6's are only counted.
    pub(super) pictures: BTreeSet<usize>,
    pub(super) old_pictures: usize,
}

impl<'s> Characters<'s> {
    pub(super) fn new(streams: Streams<'s>) -> Option<Self> {
        let mut characters = Self {
            streams,
            pieces: streams.pieces()?,
            runs: formatting::runs(streams).unwrap_or_default(),
            paragraphs: Stretches::default(),
            code_page: CodePage::WESTERN,
            in_row: false,
            after_cell: false,
            pictures: BTreeSet::new(),
            old_pictures: 0,
        };
        if streams.is_old() {
            let body = characters.stretches(0..streams.story_length(0)?)?;
            let mut bytes: Vec<u8> = body.iter().flat_map(|stretch| stretch.1).copied().collect();
            bytes.retain(|&byte| byte >= b' ');
            let guess = || guess_narrow(&bytes, None).as_web().map(CodePage::Web);
            let code_page = formatting::usual_font(streams).code_page.or_else(guess);
            characters.code_page = code_page.unwrap_or(CodePage::WESTERN);
        } else {
            characters.paragraphs = formatting::paragraphs(streams).unwrap_or_default();
        }
        Some(characters)
    }

    /// The offset and the bytes of each stretch of a story, and whether its characters are wide.
    fn stretches(&self, story: Range<usize>) -> Option<Vec<(usize, &'s [u8], bool)>> {
        let mut stretches = Vec::new();
        let mut count = 0;
        for piece in &self.pieces {
            let own = piece.characters.start.max(story.start)..piece.characters.end.min(story.end);
            let width = 1 + usize::from(piece.is_wide);
            if !own.is_empty() {
                let offset = piece.offset + width * (own.start - piece.characters.start);
                let bytes = slice(self.streams.main, offset, width * own.len())?;
                stretches.push((offset, bytes, piece.is_wide));
                count += own.len();
            }
        }
        // Only in a damaged file do pieces overlap.
        (count <= story.len() && story.end <= self.streams.main.len()).then_some(stretches)
    }

    /// `None` if the story does not lie in the file.
    pub(super) fn write(&mut self, story: Range<usize>, flow: &mut Flow) -> Option<()> {
        for (mut offset, mut bytes, is_wide) in self.stretches(story)? {
            let width = 1 + usize::from(is_wide);
            while !bytes.is_empty() {
                let (run, end) = self.runs.at(offset);
                let is_control = |unit: &[u8]| unit[0] < b' ' && (!is_wide || unit[1] == 0);
                let in_run =
                    bytes.chunks_exact(width).take(end.saturating_sub(offset).div_ceil(width));
                let plain = in_run.take_while(|unit| !is_control(unit)).count();
                let taken = bytes.split_off(..width * plain.max(1))?;
                if run.is_reformatted {
                    flow.mark_reformatted();
                }
                if plain == 0 && is_control(taken) {
                    self.control(taken[0], offset, run, flow);
                } else {
                    self.after_cell = false;
                    let text = self.decode(taken, is_wide, run)?;
                    // A field's code is in plain letters, whichever font its result has.
                    let font = run.font.symbols.filter(|_| !flow.is_in_code());
                    write_run(&shown(&text, font), run, flow);
                }
                offset += taken.len();
            }
        }
        flow.end_story();
        Some(())
    }

    fn decode(&self, bytes: &[u8], is_wide: bool, run: Run) -> Option<String> {
        let text = if is_wide {
            utf16(bytes)
        } else if run.font.symbols.is_some() {
            bytes.iter().copied().map(char::from).collect()
        } else {
            run.font.code_page.unwrap_or(self.code_page).decode(bytes).ok()?
        };
        // A bracket holds the place of a symbol.
        Some(match run.symbol {
            Some(symbol) => text.replace('(', &symbol.to_string()),
            None => text,
        })
    }

    fn control(&mut self, code: u8, offset: usize, run: Run, flow: &mut Flow) {
        let after_cell = std::mem::take(&mut self.after_cell);
        match code {
            PICTURE if run.is_form_field && run.marking != Some(Marking::Deleted) => {
                flow.text.extend(run.data.and_then(|at| form_value(self.streams.data, at)));
            }
            PICTURE if self.streams.is_old() => self.old_pictures += 1,
            PICTURE if !run.is_form_field => self.pictures.extend(run.data),
            b'\t' => write_run("\t", run, flow),
            UNBROKEN_HYPHEN => write_run("-", run, flow),
            0x0A..=0x0C | 0x0E => write_run("\n", run, flow),
            _ if run.marking == Some(Marking::Deleted) => flow.mark(run.marking, "\n"),
            FIELD_BEGINS => flow.begin_field(),
            FIELD_RESULT => flow.begin_result(),
            FIELD_ENDS => flow.end_field(),
            END_OF_CELL => {
                write_run("\t", Run::default(), flow);
                // Without the formatting, a row is taken to end at an empty cell.
                let ends_row = self.paragraphs.at(offset).0.ends_row
                    || (self.paragraphs.is_empty() && after_cell);
                if ends_row {
                    flow.end_marked_row(1)
                } else {
                    flow.end_marked_cell(1)
                }
                self.in_row = !ends_row;
                self.after_cell = !ends_row;
            }
            END_OF_PARAGRAPH => {
                write_run("\n", Run::default(), flow);
                match self.paragraphs.at(offset).0 {
                    Paragraph { ends_inner_row: true, .. } => flow.end_marked_row(2),
                    Paragraph { ends_inner_cell: true, .. } => flow.end_marked_cell(2),
                    Paragraph { is_in_table: false, .. } if !self.in_row => {
                        flow.end_paragraph_outside_tables()
                    }
                    _ => {}
                }
            }
            // Anchors of drawings and notes, and optional hyphens.
            _ => {}
        }
    }
}

fn write_run(text: &str, run: Run, flow: &mut Flow) {
    if run.marking == Some(Marking::Deleted) {
        flow.mark(run.marking, text);
    } else if flow.is_in_code() {
        flow.add_code(text);
    } else {
        flow.mark(run.marking, text);
        flow.text.push_str(text);
    }
}
