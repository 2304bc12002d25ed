//! RTF: the body with its text boxes and forms, then its footnotes.
//!
//! The crates for RTF know neither the code pages of fonts, nor fields and revisions.

mod destination;
mod fonts;
mod form_field;

use self::destination::Destination;
use self::fonts::Fonts;
use self::form_field::FormField;
use super::code_pages::CodePage;
use super::content::Content;
use super::flow::{Flow, Marking};
use super::pictures::{Picture, TWIPS_PER_POINT, UNKNOWN_SHARE, share_of_page};
use crate::extract::parts::{PartKind, Rule};
use crate::extract::{MOST_NESTING, Refusal};

/// What a group inherits from the one around it.
#[derive(Clone, Copy)]
struct Group {
    destination: Destination,
    deleted: bool,
    inserted: bool,
    invisible: bool,
    in_table: bool,
    /// Whether it only renders a wrapped page for readers of RTF.
    is_rendering: bool,
    font: Option<i64>,
    /// Characters that follow each `\u` for the sake of older readers.
    stand_ins: i64,
}

struct Reader {
    group: Group,
    unwraps_page: bool,
    fonts: Fonts,
    /// Why some text could not be decoded.
    failure: Option<String>,
    /// The name of the property of a shape that is being read.
    property: Vec<u8>,
    /// Waiting to be decoded together, since one character may span several escapes.
    bytes: Vec<u8>,
    units: Vec<u16>,
    to_skip: i64,
    /// Whether `\*` opened this group, which says to pass it over if its first word is unknown.
    starred: bool,
    at_group_start: bool,
    depth: usize,
    /// A drop cap is a paragraph of its own, although it is only the first letter of the next.
    in_drop_cap: bool,
    body: Flow,
    footnotes: String,
    /// The open header or comment, and how deep its group lies.
    aside: Option<(PartKind, Flow, usize)>,
    /// How deep the groups of the open fields lie.
    field_depths: Vec<usize>,
    /// How deep the group of the open WordArt lies.
    shape_text_depth: Option<usize>,
    in_row: bool,
    field: Option<FormField>,
    /// The entry that a drop-down list has just shown. The field's result may repeat it.
    chosen_entry: String,
    /// The picture or object being read, and the first digit of a byte.
    data: Vec<u8>,
    high_digit: Option<u8>,
    /// The width and height of the picture being read, in points.
    size: (Option<f64>, Option<f64>),
    /// By how much its area is scaled.
    scale: f64,
    /// Those of the body before they are scaled, as the former rule saw them.
    unscaled_pictures: Vec<Picture<u128>>,
    pictures: Vec<Picture<u128>>,
    /// What the headers and comments that have ended held.
    asides: Content,
}

pub(super) fn read(bytes: &[u8]) -> Result<Content, Refusal> {
    parse(bytes, false)
}

/// The HTML of a message that was wrapped in RTF, as [MS-OXRTFEX] has it.
pub(super) fn wrapped_page(bytes: &[u8]) -> Result<Option<String>, Refusal> {
    if memchr::memmem::find(&bytes[..bytes.len().min(256)], b"\\fromhtml1").is_none() {
        return Ok(None);
    }
    Ok(Some(parse(bytes, true)?.text))
}

fn parse(mut rest: &[u8], unwraps_page: bool) -> Result<Content, Refusal> {
    let mut reader = Reader {
        group: Group {
            destination: Destination::Body,
            deleted: false,
            inserted: false,
            invisible: false,
            in_table: false,
            is_rendering: false,
            font: None,
            stand_ins: 1,
        },
        unwraps_page,
        fonts: Fonts::default(),
        failure: None,
        property: Vec::new(),
        bytes: Vec::new(),
        units: Vec::new(),
        to_skip: 0,
        starred: false,
        at_group_start: false,
        depth: 0,
        in_drop_cap: false,
        body: Flow::default(),
        aside: None,
        field_depths: Vec::new(),
        shape_text_depth: None,
        in_row: false,
        footnotes: String::new(),
        field: None,
        chosen_entry: String::new(),
        data: Vec::new(),
        high_digit: None,
        size: (None, None),
        scale: 1.0,
        unscaled_pictures: Vec::new(),
        pictures: Vec::new(),
        asides: Content::default(),
    };
    let mut outer = Vec::new();
    rest = &rest[memchr::memchr(b'{', rest).unwrap_or(0)..];
    while let Some((&byte, after)) = rest.split_first() {
        rest = after;
        match byte {
            b'{' if outer.len() == MOST_NESTING => {
                return Err(Refusal::Broken(format!(
                    "nested deeper than the limit of {MOST_NESTING} levels"
                )));
            }
            b'{' => {
                outer.push(reader.group);
                reader.to_skip = 0;
                reader.at_group_start = true;
                reader.depth = outer.len();
            }
            b'}' => {
                reader.end_group(outer.pop().unwrap_or(reader.group));
                if outer.is_empty() {
                    return reader.finish();
                }
            }
            b'\\' => rest = reader.control(rest),
            b'\r' | b'\n' | 0 => {}
            _ => reader.byte(byte),
        }
    }
    Err(Refusal::broken("RTF file", "it is truncated"))
}

impl Reader {
    fn finish(self) -> Result<Content, Refusal> {
        if let Some(cause) = self.failure {
            return Err(Refusal::broken("RTF file", cause));
        }
        let mut content = self.body.finish();
        content.text += &self.footnotes;
        content.parts.add_all(&self.asides.parts);
        content.parts.add_pictures(Rule::Current, &content.text, self.pictures);
        content.parts.add_pictures(Rule::Former, &content.text, self.unscaled_pictures);
        Ok(content)
    }

    fn flow(&mut self) -> &mut Flow {
        self.aside.as_mut().map_or(&mut self.body, |(_, flow, _)| flow)
    }

    fn end_group(&mut self, outer: Group) {
        self.flush();
        if let Destination::Data(kind) = self.group.destination
            && outer.destination != self.group.destination
        {
            self.end_data(kind);
        }
        if let Some(field) = self.field.take_if(|field| field.depth == self.depth) {
            let shown = field.shown().unwrap_or_default();
            self.flow().text.push_str(&shown);
            self.chosen_entry = shown;
        }
        if self.shape_text_depth.take_if(|depth| *depth == self.depth).is_some() {
            self.flow().end_line();
        }
        while self.field_depths.pop_if(|depth| *depth == self.depth).is_some() {
            self.flow().end_field();
        }
        if let Some((kind, flow, _)) = self.aside.take_if(|(.., depth)| *depth == self.depth) {
            self.asides.add_aside(kind, &flow.finish());
        }
        self.to_skip = 0;
        self.starred = false;
        self.at_group_start = false;
        self.group = outer;
        self.depth = self.depth.saturating_sub(1);
    }

    fn end_data(&mut self, kind: PartKind) {
        let digest = xxhash_rust::xxh3::xxh3_128(&std::mem::take(&mut self.data));
        let (width, height) = std::mem::take(&mut self.size);
        let scale = std::mem::replace(&mut self.scale, 1.0);
        let share = share_of_page(width, height).unwrap_or(UNKNOWN_SHARE);
        if kind != PartKind::Picture {
            return self.flow().parts.add_digest(Rule::Both, kind, digest);
        }
        let scaled = share_of_page(width.map(|width| width * scale), height).unwrap_or(share);
        self.pictures.push(Picture { source: digest, share: scaled });
        if self.aside.is_none() {
            self.unscaled_pictures.push(Picture { source: digest, share });
        }
    }

    fn flush(&mut self) {
        if self.bytes.is_empty() && self.units.is_empty() {
            return;
        }
        // A field's code is in plain letters, whichever font its result has.
        let is_drawn = self.group.destination != Destination::FieldCode;
        let decoded = self.fonts.decode(self.group.font, &self.units, &self.bytes, is_drawn);
        self.units.clear();
        self.bytes.clear();
        let text = match decoded {
            Ok(text) => text,
            Err(cause) => return self.failure = Some(cause),
        };
        let marking = match self.group {
            Group { deleted: true, .. } => Some(Marking::Deleted),
            Group { destination: Destination::FieldCode, .. } => {
                return self.flow().add_code(&text);
            }
            Group { invisible: true, .. } => Some(Marking::Hidden),
            Group { inserted: true, .. } => Some(Marking::Inserted),
            _ => None,
        };
        self.flow().mark(marking, &text);
        if self.group.deleted || self.group.invisible {
            return;
        }
        match (self.group.destination, &mut self.field) {
            (Destination::Footnote, _) => self.footnotes.push_str(&text),
            (Destination::ListEntry, Some(field)) => field.entries.push_str(&text),
            _ => {
                if std::mem::take(&mut self.chosen_entry) != text {
                    self.flow().text.push_str(&text);
                }
            }
        }
    }

    fn takes_text(&self) -> bool {
        self.group.destination.holds_text() && !self.group.is_rendering
    }

    fn byte(&mut self, byte: u8) {
        self.at_group_start &= byte == b' ';
        if self.to_skip > 0 {
            self.to_skip -= 1;
        } else if self.takes_text() {
            self.bytes.push(byte);
        } else if self.group.destination == Destination::FontTable {
            self.fonts.spell_name(self.group.font, byte);
        } else if self.group.destination == Destination::PropertyName {
            self.property.push(byte);
        } else if matches!(self.group.destination, Destination::Data(_))
            && let Some(digit) = char::from(byte).to_digit(16)
        {
            match self.high_digit.take() {
                Some(high) => self.data.push(high << 4 | digit as u8),
                None => self.high_digit = Some(digit as u8),
            }
        }
    }

    fn unit(&mut self, unit: u16) {
        if !self.bytes.is_empty() {
            self.flush();
        }
        if self.takes_text() {
            self.units.push(unit);
        }
    }

    /// Acts on what follows a backslash, and returns what follows that.
    fn control<'a>(&mut self, rest: &'a [u8]) -> &'a [u8] {
        let run = |text: &'a [u8], test: fn(&u8) -> bool| {
            text.split_at(text.iter().take_while(|byte| test(byte)).count())
        };
        let (word, rest) = run(rest, u8::is_ascii_alphabetic);
        if word.is_empty() {
            let Some((&symbol, rest)) = rest.split_first() else { return rest };
            match symbol {
                b'\'' => {
                    let Some(byte) = rest.get(..2).and_then(|hex| {
                        u8::from_str_radix(std::str::from_utf8(hex).ok()?, 16).ok()
                    }) else {
                        return rest;
                    };
                    self.byte(byte);
                    return &rest[2..];
                }
                b'\\' | b'{' | b'}' => self.byte(symbol),
                b'~' => self.byte(b' '),
                b'_' => self.byte(b'-'),
                b'\n' | b'\r' => self.byte(b'\n'),
                b'*' => self.starred = self.at_group_start,
                _ => {}
            }
            return rest;
        }
        let negative = matches!(rest, [b'-', b'0'..=b'9', ..]);
        let (digits, rest) = run(&rest[usize::from(negative)..], u8::is_ascii_digit);
        let size = digits.iter().fold(0i64, |size, digit| {
            size.saturating_mul(10).saturating_add((digit - b'0').into())
        });
        let rest = rest.strip_prefix(b" ").unwrap_or(rest);
        if word == b"bin" {
            let (data, rest) = rest.split_at(rest.len().min(size as usize));
            if matches!(self.group.destination, Destination::Data(_)) {
                self.data.extend_from_slice(data);
            }
            return rest;
        }
        self.word(word, (!digits.is_empty()).then_some(if negative { -size } else { size }));
        rest
    }

    fn word(&mut self, word: &[u8], number: Option<i64>) {
        let starred = std::mem::take(&mut self.starred);
        self.at_group_start = false;
        if self.group.destination == Destination::Ignored {
            return;
        }
        let value = number.unwrap_or(0);
        let character = match word {
            b"u" => {
                self.unit(value as u16);
                self.to_skip = self.group.stand_ins;
                return;
            }
            b"par" if self.in_drop_cap => {
                self.in_drop_cap = false;
                return;
            }
            b"par" | b"line" | b"row" | b"sect" | b"page" | b"column" | b"nestrow" => '\n',
            b"tab" | b"cell" | b"nestcell" => '\t',
            b"emspace" | b"enspace" | b"qmspace" => ' ',
            b"emdash" => '—',
            b"endash" => '–',
            b"bullet" => '•',
            b"lquote" => '‘',
            b"rquote" => '’',
            b"ldblquote" => '“',
            b"rdblquote" => '”',
            _ => return self.setting(word, number, starred),
        };
        self.unit(character as u16);
        if matches!(character, '\n' | '\t') && !self.group.deleted {
            self.note_table(word);
        }
    }

    fn note_table(&mut self, word: &[u8]) {
        if self.group.destination == Destination::Footnote {
            return;
        }
        self.flush();
        match word {
            b"cell" => self.flow().end_marked_cell(1),
            b"nestcell" => self.flow().end_marked_cell(2),
            b"row" => self.flow().end_marked_row(1),
            b"nestrow" => self.flow().end_marked_row(2),
            b"par" if !self.group.in_table && !self.in_row => {
                self.flow().end_paragraph_outside_tables()
            }
            _ => {}
        }
        self.in_row = word == b"cell" || (self.in_row && word != b"row");
    }

    fn setting(&mut self, word: &[u8], number: Option<i64>, starred: bool) {
        self.flush();
        let value = number.unwrap_or(0);
        let switched_on = number != Some(0);
        match word {
            b"uc" => self.group.stand_ins = value,
            b"f" => self.group.font = number,
            b"deff" => self.fonts.default = number,
            b"mac" => self.fonts.code_page = Some(CodePage::numbered(10000)),
            b"pc" => self.fonts.code_page = Some(CodePage::numbered(437)),
            b"pca" => self.fonts.code_page = Some(CodePage::numbered(850)),
            b"ansicpg" => self.fonts.code_page = Some(CodePage::numbered(value)),
            b"fcharset" => self.fonts.set_code_page(self.group.font, CodePage::of_font(value)),
            b"deleted" => self.group.deleted = switched_on,
            b"revised" => self.group.inserted = switched_on,
            b"crauth" | b"prauth" => self.flow().mark_reformatted(),
            b"intbl" => self.group.in_table = true,
            b"pard" => self.group.in_table = false,
            b"field" => {
                self.field_depths.push(self.depth);
                self.flow().begin_field();
            }
            b"fldrslt" => self.flow().begin_result(),
            b"v" => self.group.invisible = switched_on,
            b"plain" => {
                self.group = Group {
                    deleted: false,
                    inserted: false,
                    invisible: false,
                    font: None,
                    ..self.group
                }
            }
            b"dropcapli" => self.in_drop_cap = value > 0,
            b"picwgoal" => self.size.0 = Some(value as f64 / TWIPS_PER_POINT),
            b"pichgoal" => self.size.1 = Some(value as f64 / TWIPS_PER_POINT),
            b"picscalex" | b"picscaley" => self.scale *= value as f64 / 100.0,
            b"formfield" => {
                self.field = Some(FormField { depth: self.depth, ..FormField::default() });
                self.group.destination = Destination::Wrapper;
            }
            b"fftype" | b"ffres" | b"ffdefres" | b"ffl" => self.field_setting(word, value),
            b"htmlrtf" if self.unwraps_page => self.group.is_rendering = switched_on,
            b"htmltag" if self.unwraps_page => {
                self.group = Group {
                    destination: Destination::Body,
                    is_rendering: false,
                    font: None,
                    ..self.group
                };
            }
            b"sn" => {
                self.property.clear();
                self.group.destination = Destination::PropertyName;
            }
            // The words of WordArt.
            b"sv" if self.property.trim_ascii() == b"gtextUNICODE" => {
                self.group.destination = Destination::Body;
                self.shape_text_depth = Some(self.depth);
                self.flow().end_line();
            }
            b"footnote" if self.aside.is_none() => {
                self.group.destination = Destination::Footnote;
                self.footnotes.push('\n');
            }
            b"shptxt" | b"dptxbxtext" => {
                self.group.destination = Destination::Body;
                self.flow().text.push('\n');
            }
            _ => match self.group.destination.after(word, starred) {
                Some(Destination::Aside(kind)) => {
                    self.aside.get_or_insert_with(|| (kind, Flow::aside(), self.depth));
                    self.group.destination = Destination::Body;
                }
                Some(destination) => self.group.destination = destination,
                None => {}
            },
        }
    }

    fn field_setting(&mut self, word: &[u8], value: i64) {
        let Some(field) = &mut self.field else { return };
        match word {
            b"fftype" => field.kind = value,
            b"ffres" => field.value = Some(value),
            b"ffdefres" => field.default = value,
            _ => {
                field.entries.push('\n');
                self.group.destination = Destination::ListEntry;
            }
        }
    }
}
