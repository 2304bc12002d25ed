//! RTF: the body with its text boxes and forms, then its footnotes.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::binary::code_page;
use super::content::{Content, Picture, UNKNOWN_SHARE, check_box, share_of_page, unread_pictures};
use crate::input::parts::{PartKind, Parts};
use crate::input::{MOST_NESTING, Refusal};

const TWIPS_PER_POINT: f64 = 20.0;

#[derive(Clone, Copy, PartialEq)]
enum Destination {
    Body,
    Footnote,
    FontTable,
    /// Not text itself, but it may hold a text box, a picture or a form's field.
    Wrapper,
    /// The bytes of a picture or of an embedded object.
    Data(PartKind),
    /// An entry of a drop-down list.
    ListEntry,
    Ignored,
}

/// A field of a form. Its value is in no run of text unless it is a text field.
#[derive(Default)]
struct Field {
    /// How deep its group lies.
    depth: usize,
    kind: i64,
    default: i64,
    value: Option<i64>,
    entries: String,
}

impl Field {
    const CHECK_BOX: i64 = 1;
    const DROP_DOWN: i64 = 2;
    /// Word writes this value where the default holds.
    const UNSET: i64 = 25;

    fn shown(&self) -> Option<String> {
        let value = self.value.filter(|&value| value != Self::UNSET).unwrap_or(self.default);
        match self.kind {
            Self::CHECK_BOX => Some(check_box(value != 0).into()),
            Self::DROP_DOWN => {
                self.entries.split('\n').skip(1).nth(value as usize).map(str::to_owned)
            }
            _ => None,
        }
    }
}

/// What a group inherits from the one around it.
#[derive(Clone, Copy)]
struct Group {
    destination: Destination,
    deleted: bool,
    invisible: bool,
    font: Option<i64>,
    /// Characters that follow each `\u` for the sake of older readers.
    stand_ins: i64,
}

struct Reader {
    group: Group,
    default_encoding: &'static Encoding,
    default_font: Option<i64>,
    font_encodings: HashMap<i64, &'static Encoding>,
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
    body: String,
    footnotes: String,
    field: Option<Field>,
    /// Where the entry that a drop-down list shows lies in the body. The field's result may repeat
    /// it.
    chosen_entry: std::ops::Range<usize>,
    /// The picture or object being read, and the first digit of a byte.
    data: Vec<u8>,
    high_digit: Option<u8>,
    /// The width and height of the picture being read, in points.
    size: (Option<f64>, Option<f64>),
    pictures: Vec<Picture<u128>>,
    parts: Parts,
}

/// A font's `\fcharset` and the code page it stands for.
const CHARSETS: [(i64, i64); 14] = [
    (77, 10000),
    (128, 932),
    (129, 949),
    (134, 936),
    (136, 950),
    (161, 1253),
    (162, 1254),
    (163, 1258),
    (177, 1255),
    (178, 1256),
    (186, 1257),
    (204, 1251),
    (222, 874),
    (238, 1250),
];

pub(super) fn read(mut rest: &[u8]) -> Result<Content, Refusal> {
    let mut reader = Reader {
        group: Group {
            destination: Destination::Body,
            deleted: false,
            invisible: false,
            font: None,
            stand_ins: 1,
        },
        default_encoding: WINDOWS_1252,
        default_font: None,
        font_encodings: HashMap::new(),
        bytes: Vec::new(),
        units: Vec::new(),
        to_skip: 0,
        starred: false,
        at_group_start: false,
        depth: 0,
        in_drop_cap: false,
        body: String::new(),
        footnotes: String::new(),
        field: None,
        chosen_entry: 0..0,
        data: Vec::new(),
        high_digit: None,
        size: (None, None),
        pictures: Vec::new(),
        parts: Parts::default(),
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
                (reader.to_skip, reader.at_group_start, reader.depth) = (0, true, outer.len());
            }
            b'}' => {
                reader.end_group(outer.pop().unwrap_or(reader.group));
                if outer.is_empty() {
                    return Ok(reader.finish());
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
    fn finish(self) -> Content {
        let mut content =
            Content { text: self.body + &self.footnotes, parts: self.parts, ..Content::default() };
        for digest in unread_pictures(&content.text, self.pictures) {
            content.parts.add_digest(PartKind::Picture, digest);
        }
        content
    }

    fn end_group(&mut self, outer: Group) {
        self.flush();
        if let Destination::Data(kind) = self.group.destination
            && outer.destination != self.group.destination
        {
            let digest = xxhash_rust::xxh3::xxh3_128(&std::mem::take(&mut self.data));
            let (width, height) = std::mem::take(&mut self.size);
            if kind == PartKind::Picture {
                self.pictures.push(Picture {
                    source: digest,
                    share: share_of_page(width, height).unwrap_or(UNKNOWN_SHARE),
                });
            } else {
                self.parts.add_digest(kind, digest);
            }
        }
        if let Some(field) = self.field.take_if(|field| field.depth == self.depth) {
            let start = self.body.len();
            self.body.extend(field.shown());
            self.chosen_entry = start..self.body.len();
        }
        (self.to_skip, self.starred, self.at_group_start) = (0, false, false);
        (self.group, self.depth) = (outer, self.depth.saturating_sub(1));
    }

    fn is_shown(&self) -> bool {
        matches!(
            self.group.destination,
            Destination::Body | Destination::Footnote | Destination::ListEntry
        ) && !self.group.deleted
            && !self.group.invisible
    }

    fn flush(&mut self) {
        if self.bytes.is_empty() && self.units.is_empty() {
            return;
        }
        let font =
            self.group.font.or(self.default_font).and_then(|font| self.font_encodings.get(&font));
        let mut text: String =
            char::decode_utf16(self.units.drain(..)).map(|c| c.unwrap_or('\u{FFFD}')).collect();
        text.push_str(
            &font.unwrap_or(&self.default_encoding).decode_without_bom_handling(&self.bytes).0,
        );
        self.bytes.clear();
        match (self.group.destination, &mut self.field) {
            (Destination::Footnote, _) => self.footnotes.push_str(&text),
            (Destination::ListEntry, Some(field)) => field.entries.push_str(&text),
            _ if self.body[std::mem::take(&mut self.chosen_entry)] == text => {}
            _ => self.body.push_str(&text),
        }
    }

    fn byte(&mut self, byte: u8) {
        self.at_group_start &= byte == b' ';
        if self.to_skip > 0 {
            self.to_skip -= 1;
        } else if self.is_shown() {
            self.bytes.push(byte);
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
        if self.is_shown() {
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
    }

    fn setting(&mut self, word: &[u8], number: Option<i64>, starred: bool) {
        self.flush();
        let (value, switched_on) = (number.unwrap_or(0), number != Some(0));
        match word {
            b"uc" => self.group.stand_ins = value,
            b"f" => self.group.font = number,
            b"deff" => self.default_font = number,
            b"mac" => self.default_encoding = encoding_rs::MACINTOSH,
            b"ansicpg" => self.default_encoding = code_page(value).unwrap_or(WINDOWS_1252),
            b"fcharset" => {
                let page = if value == 0 {
                    Some(1252)
                } else {
                    CHARSETS.iter().find(|known| known.0 == value).map(|known| known.1)
                };
                self.font_encodings.extend(self.group.font.zip(page.and_then(code_page)));
            }
            b"deleted" => self.group.deleted = switched_on,
            b"v" => self.group.invisible = switched_on,
            b"plain" => {
                self.group = Group { deleted: false, invisible: false, font: None, ..self.group }
            }
            b"dropcapli" => self.in_drop_cap = value > 0,
            b"picwgoal" => self.size.0 = Some(value as f64 / TWIPS_PER_POINT),
            b"pichgoal" => self.size.1 = Some(value as f64 / TWIPS_PER_POINT),
            b"formfield" => {
                self.field = Some(Field { depth: self.depth, ..Field::default() });
                self.group.destination = Destination::Wrapper;
            }
            b"fftype" | b"ffres" | b"ffdefres" | b"ffl" => self.field_setting(word, value),
            b"footnote" => {
                self.group.destination = Destination::Footnote;
                self.footnotes.push('\n');
            }
            b"shptxt" | b"dptxbxtext" => {
                self.group.destination = Destination::Body;
                self.body.push('\n');
            }
            _ => {
                self.group.destination =
                    destination(word, starred).unwrap_or(self.group.destination)
            }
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

/// Where the rest of a group goes after this word, if the word changes that.
fn destination(word: &[u8], starred: bool) -> Option<Destination> {
    match word {
        b"fonttbl" => Some(Destination::FontTable),
        b"pict" => Some(Destination::Data(PartKind::Picture)),
        b"objdata" => Some(Destination::Data(PartKind::EmbeddedFile)),
        // An object's rendering, the Unicode twin of a passage, and a run of a formula.
        b"result" | b"ud" | b"mr" => Some(Destination::Body),
        b"shpinst" | b"shppict" | b"sp" | b"do" | b"object" | b"fldinst" | b"upr" | b"moMath"
        | b"moMathPara" => Some(Destination::Wrapper),
        b"colortbl" | b"stylesheet" | b"info" | b"header" | b"headerl" | b"headerr"
        | b"headerf" | b"footer" | b"footerl" | b"footerr" | b"footerf" | b"listtable"
        | b"listoverridetable" | b"listtext" | b"pntext" | b"revtbl" | b"annotation" | b"xe"
        | b"tc" => Some(Destination::Ignored),
        // These repeat something for older readers.
        b"nonshppict" | b"shprslt" | b"mmathPict" => Some(Destination::Ignored),
        // Some programs put a star before the style of a run.
        b"cs" => None,
        _ if starred => Some(Destination::Ignored),
        _ => None,
    }
}
