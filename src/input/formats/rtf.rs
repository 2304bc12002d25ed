//! RTF: the body, then its footnotes.

use std::collections::HashMap;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::MOST_NESTING;
use crate::input::Refusal;

#[derive(Clone, Copy, PartialEq)]
enum Destination {
    Body,
    Footnote,
    FontTable,
    Ignored,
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
    starred: bool,
    body: String,
    footnotes: String,
}

fn code_page(number: i64) -> Option<&'static Encoding> {
    let label = match number {
        866 => "ibm866".to_owned(),
        932 => "shift_jis".to_owned(),
        936 => "gbk".to_owned(),
        949 => "euc-kr".to_owned(),
        950 => "big5".to_owned(),
        10000 => "macintosh".to_owned(),
        65001 => "utf-8".to_owned(),
        _ => format!("windows-{number}"),
    };
    Encoding::for_label(label.as_bytes())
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

pub(super) fn text(mut rest: &[u8]) -> Result<String, Refusal> {
    let mut reader = Reader {
        group: Group { destination: Destination::Body, deleted: false, invisible: false, font: None, stand_ins: 1 },
        default_encoding: WINDOWS_1252,
        default_font: None,
        font_encodings: HashMap::new(),
        bytes: Vec::new(),
        units: Vec::new(),
        to_skip: 0,
        starred: false,
        body: String::new(),
        footnotes: String::new(),
    };
    let mut outer = Vec::new();
    rest = &rest[memchr::memchr(b'{', rest).unwrap_or(0)..];
    while let Some((&byte, after)) = rest.split_first() {
        rest = after;
        match byte {
            b'{' if outer.len() == MOST_NESTING => {
                return Err(Refusal::Broken(format!("nested deeper than the limit of {MOST_NESTING} levels")));
            }
            b'{' => {
                reader.to_skip = 0;
                outer.push(reader.group);
            }
            b'}' => {
                reader.flush();
                (reader.to_skip, reader.starred) = (0, false);
                reader.group = outer.pop().unwrap_or(reader.group);
                if outer.is_empty() {
                    return Ok(reader.body + &reader.footnotes);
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
    fn is_shown(&self) -> bool {
        matches!(self.group.destination, Destination::Body | Destination::Footnote)
            && !self.group.deleted
            && !self.group.invisible
    }

    fn flush(&mut self) {
        if self.bytes.is_empty() && self.units.is_empty() {
            return;
        }
        let font = self.group.font.or(self.default_font).and_then(|font| self.font_encodings.get(&font));
        let out = if self.group.destination == Destination::Footnote { &mut self.footnotes } else { &mut self.body };
        out.extend(char::decode_utf16(self.units.drain(..)).map(|c| c.unwrap_or('\u{FFFD}')));
        out.push_str(&font.unwrap_or(&self.default_encoding).decode_without_bom_handling(&self.bytes).0);
        self.bytes.clear();
    }

    fn byte(&mut self, byte: u8) {
        if self.to_skip > 0 {
            self.to_skip -= 1;
        } else if self.is_shown() {
            self.bytes.push(byte);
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
        let run =
            |text: &'a [u8], test: fn(&u8) -> bool| text.split_at(text.iter().take_while(|byte| test(byte)).count());
        let (word, rest) = run(rest, u8::is_ascii_alphabetic);
        if word.is_empty() {
            let Some((&symbol, rest)) = rest.split_first() else { return rest };
            match symbol {
                b'\'' => {
                    let Some(byte) =
                        rest.get(..2).and_then(|hex| u8::from_str_radix(std::str::from_utf8(hex).ok()?, 16).ok())
                    else {
                        return rest;
                    };
                    self.byte(byte);
                    return &rest[2..];
                }
                b'\\' | b'{' | b'}' => self.byte(symbol),
                b'~' => self.byte(b' '),
                b'_' => self.byte(b'-'),
                b'\n' | b'\r' => self.byte(b'\n'),
                b'*' => self.starred = true,
                _ => {}
            }
            return rest;
        }
        let negative = matches!(rest, [b'-', b'0'..=b'9', ..]);
        let (digits, rest) = run(&rest[usize::from(negative)..], u8::is_ascii_digit);
        let size =
            digits.iter().fold(0i64, |size, digit| size.saturating_mul(10).saturating_add((digit - b'0').into()));
        let rest = rest.strip_prefix(b" ").unwrap_or(rest);
        if word == b"bin" {
            return rest.get(size as usize..).unwrap_or_default();
        }
        self.word(word, (!digits.is_empty()).then_some(if negative { -size } else { size }));
        rest
    }

    fn word(&mut self, word: &[u8], number: Option<i64>) {
        let starred = std::mem::take(&mut self.starred);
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
            b"plain" => self.group = Group { deleted: false, invisible: false, font: None, ..self.group },
            b"fonttbl" => self.group.destination = Destination::FontTable,
            b"footnote" => {
                self.group.destination = Destination::Footnote;
                self.footnotes.push('\n');
            }
            b"colortbl" | b"stylesheet" | b"info" | b"pict" | b"object" | b"fldinst" | b"header" | b"headerl"
            | b"headerr" | b"headerf" | b"footer" | b"footerl" | b"footerr" | b"footerf" | b"listtable"
            | b"listoverridetable" | b"listtext" | b"pntext" | b"revtbl" | b"annotation" | b"xe" | b"tc" | b"sp"
            | b"nonshppict" => self.group.destination = Destination::Ignored,
            _ if starred => self.group.destination = Destination::Ignored,
            _ => {}
        }
    }
}
