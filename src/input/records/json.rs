//! Picks a record's text and id out of JSON in one pass, without allocating.
//!
//! It takes what Python writes and strict parsers refuse: lone surrogates, `NaN` and `Infinity`.

use std::borrow::Cow;

use super::{no_field, text_fields};
use crate::input::ReadOptions;
use crate::input::decode::narrow_text;
use crate::kernel::Cpu;

const MOST_NESTING: usize = 128;
/// Bytes of a string that room is made for at a time.
const STRETCH: usize = 1 << 14;

/// The dotted paths to collect: the text's, then the id's.
#[derive(Clone, PartialEq)]
pub(crate) struct Fields {
    paths: Vec<String>,
    id_required: bool,
}

impl Fields {
    pub(crate) fn new(options: &ReadOptions) -> Self {
        let mut paths = text_fields(options);
        paths.push(options.id_field.clone().unwrap_or_else(|| "id".into()));
        Self { paths, id_required: options.id_field.is_some() && !options.id_is_a_value }
    }
}

#[derive(Debug, PartialEq)]
pub(crate) enum Fault {
    Syntax { at: usize, expected: &'static str },
    TooDeep,
    NoField(String),
}

impl Fault {
    pub(crate) fn cause(&self) -> String {
        match self {
            Self::Syntax { at, expected } => {
                format!("malformed JSON: expected {expected} at byte {}", at + 1)
            }
            Self::TooDeep => format!("nested deeper than the limit of {MOST_NESTING} levels"),
            Self::NoField(cause) => cause.clone(),
        }
    }
}

#[derive(Default)]
struct Slot {
    seen: bool,
    value: Buffer,
}

/// Bytes with room past their end, so that whole blocks can be copied in.
#[derive(Default)]
struct Buffer {
    room: Vec<u8>,
    len: usize,
}

impl Buffer {
    #[inline(always)]
    fn spare(&mut self, count: usize) -> &mut [u8] {
        if self.room.len() < self.len + count {
            self.room.resize(self.len + count + self.len / 8 + 4096, 0);
        }
        &mut self.room[self.len..self.len + count]
    }

    #[inline(always)]
    fn push(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    fn separate(&mut self) {
        if self.len > 0 {
            self.push(b"\n");
        }
    }

    fn bytes(&self) -> &[u8] {
        &self.room[..self.len]
    }
}

pub(crate) struct Parser {
    pub(crate) fields: Fields,
    slots: Vec<Slot>,
    path: Buffer,
    discarded: Buffer,
    /// Every leaf's path, gathered only to explain a missing field.
    leaves: Option<Vec<String>>,
    /// The wanted leaves with their slots, gathered only to edit a record.
    wanted_leaves: Option<Vec<(usize, Leaf)>>,
}

/// Where a value lies in a record, and its text.
pub(super) type Leaf = (std::ops::Range<usize>, String);

/// A record's id, empty if it has none, and its text.
pub(crate) type Parsed<'a> = (Cow<'a, str>, Cow<'a, str>);

impl Parser {
    pub(crate) fn new(fields: Fields) -> Self {
        let slots = fields.paths.iter().map(|_| Slot::default()).collect();
        Self {
            fields,
            slots,
            path: Buffer::default(),
            discarded: Buffer::default(),
            leaves: None,
            wanted_leaves: None,
        }
    }

    /// Parses one object that fills `json`.
    pub(crate) fn parse(&mut self, json: &[u8]) -> Result<Parsed<'_>, Fault> {
        let end = skip_space(json, self.parse_prefix(json)?);
        if end < json.len() {
            return Err(Fault::Syntax { at: end, expected: "the end of the record" });
        }
        if !self.saw_text_field() {
            return Err(Fault::NoField(self.explain_missing(json, 0)));
        }
        let [first, more @ .., id] = self.slots.as_mut_slice() else {
            return Ok(Parsed::default());
        };
        for slot in more.iter().filter(|slot| slot.value.len > 0) {
            first.value.separate();
            first.value.push(slot.value.bytes());
        }
        Ok((narrow_text(id.value.bytes()), narrow_text(first.value.bytes())))
    }

    /// A record's text, and the values that it is made of, in the text's order.
    pub(super) fn text_with_leaves(&mut self, json: &[u8]) -> Option<(String, Vec<Leaf>)> {
        self.wanted_leaves = Some(Vec::new());
        let text = self.parse(json).ok()?.1.into_owned();
        let mut leaves = self.wanted_leaves.take()?;
        leaves.retain(|(slot, _)| slot + 1 < self.slots.len());
        leaves.sort_by_key(|(slot, _)| *slot);
        Some((text, leaves.into_iter().map(|(_, leaf)| leaf).collect()))
    }

    /// Parses the object that `json` opens with, and returns where it ends.
    pub(crate) fn parse_prefix(&mut self, json: &[u8]) -> Result<usize, Fault> {
        for slot in &mut self.slots {
            (slot.seen, slot.value.len) = (false, 0);
        }
        self.path.len = 0;
        // Files joined with `cat` carry a byte-order mark in the middle.
        let start = skip_space(json, if json.starts_with(b"\xEF\xBB\xBF") { 3 } else { 0 });
        if json.get(start) != Some(&b'{') {
            return Err(Fault::Syntax { at: start, expected: "an object" });
        }
        self.value(json, start, 0)
    }

    pub(crate) fn saw_text_field(&self) -> bool {
        self.slots[..self.slots.len() - 1].iter().any(|slot| slot.seen)
    }

    /// Checks that each field which the options name is in at least one of a file's first
    /// `records`.
    pub(crate) fn check_fields<'j>(
        &mut self,
        records: impl Iterator<Item = &'j [u8]>,
    ) -> Result<(), String> {
        let mut missing: Vec<usize> =
            (0..self.slots.len() - usize::from(!self.fields.id_required)).collect();
        let mut example = None;
        for json in records {
            if self.parse_prefix(json).is_ok() {
                example.get_or_insert(json);
                missing.retain(|&slot| !self.slots[slot].seen);
            }
            if missing.is_empty() {
                break;
            }
        }
        example
            .zip(missing.first())
            .map_or(Ok(()), |(json, &slot)| Err(self.explain_missing(json, slot)))
    }

    fn explain_missing(&mut self, json: &[u8], slot: usize) -> String {
        self.leaves = Some(Vec::new());
        let _ = self.parse_prefix(json);
        let flag = if slot + 1 == self.slots.len() { "--id-field" } else { "--text-field" };
        no_field(&self.fields.paths[slot], flag, &self.leaves.take().unwrap_or_default())
    }

    /// Parses the value at `at`, whose path is `self.path`. The items of an array share its path.
    fn value(&mut self, json: &[u8], at: usize, depth: usize) -> Result<usize, Fault> {
        let close = match json.get(at) {
            Some(b'{') => b'}',
            Some(b'[') => b']',
            _ => return self.leaf(json, at),
        };
        if depth == MOST_NESTING {
            return Err(Fault::TooDeep);
        }
        let mut at = skip_space(json, at + 1);
        if json.get(at) == Some(&close) {
            self.wanted_slot();
            return Ok(at + 1);
        }
        let outer = self.path.len;
        loop {
            if close == b'}' {
                if json.get(at) != Some(&b'"') {
                    return Err(Fault::Syntax { at, expected: "a name in double quotes" });
                }
                if outer > 0 {
                    self.path.push(b".");
                }
                at = skip_space(json, unescape(json, at + 1, &mut self.path)?);
                if json.get(at) != Some(&b':') {
                    return Err(Fault::Syntax { at, expected: "a colon" });
                }
                at = skip_space(json, at + 1);
            }
            at = skip_space(json, self.value(json, at, depth + 1)?);
            self.path.len = outer;
            match json.get(at) {
                Some(b',') => at = skip_space(json, at + 1),
                Some(&byte) if byte == close => return Ok(at + 1),
                _ => return Err(Fault::Syntax { at, expected: "a comma or a closing bracket" }),
            }
        }
    }

    /// Marks the slots that want the current path, and returns the first and last of them.
    fn wanted_slot(&mut self) -> Option<(usize, usize)> {
        let mut found = None;
        for (at, (path, slot)) in self.fields.paths.iter().zip(&mut self.slots).enumerate() {
            if path.as_bytes() == self.path.bytes() {
                slot.seen = true;
                found = Some((found.map_or(at, |(first, _)| first), at));
            }
        }
        found
    }

    fn leaf(&mut self, json: &[u8], at: usize) -> Result<usize, Fault> {
        if let Some(leaves) = &mut self.leaves {
            let path = String::from_utf8_lossy(self.path.bytes()).into_owned();
            if leaves.len() < 100 && !leaves.contains(&path) {
                leaves.push(path);
            }
        }
        let wanted = self.wanted_slot();
        self.discarded.len = 0;
        let out = wanted.map_or(&mut self.discarded, |(slot, _)| &mut self.slots[slot].value);
        let start = out.len + usize::from(out.len > 0);
        let end = if json.get(at) == Some(&b'"') {
            out.separate();
            unescape(json, at + 1, out)?
        } else {
            let rest = &json[at.min(json.len())..];
            let word = &rest[..rest
                .iter()
                .take_while(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(byte))
                .count()];
            match word {
                b"null" | b"NaN" => {}
                _ if matches!(word, b"true" | b"false" | b"Infinity" | b"-Infinity")
                    || is_number(word) =>
                {
                    out.separate();
                    out.push(word);
                }
                _ => return Err(Fault::Syntax { at, expected: "a value" }),
            }
            at + word.len()
        };
        if let (Some(leaves), Some((slot, _))) = (&mut self.wanted_leaves, wanted) {
            leaves.push((
                slot,
                (at..end, narrow_text(out.bytes().get(start..).unwrap_or_default()).into_owned()),
            ));
        }
        // The id may be one of the text fields.
        if let Some((first, last)) = wanted
            && let Ok([from, to]) = self.slots.get_disjoint_mut([first, last])
        {
            to.value.len = 0;
            to.value.push(from.value.bytes());
        }
        Ok(end)
    }
}

fn is_number(word: &[u8]) -> bool {
    matches!(word, [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..])
        && (word.iter().all(u8::is_ascii_digit)
            || std::str::from_utf8(word).is_ok_and(|word| word.parse::<f64>().is_ok()))
}

fn skip_space(json: &[u8], mut at: usize) -> usize {
    while json.get(at).is_some_and(u8::is_ascii_whitespace) {
        at += 1;
    }
    at
}

/// Appends the string whose content starts at `at`, and returns what follows its closing quote.
fn unescape(json: &[u8], mut at: usize, out: &mut Buffer) -> Result<usize, Fault> {
    Cpu::best().run(
        #[inline(always)]
        |cpu| loop {
            // A whole block is copied, and its plain start and first short escape are kept. Line
            // breaks fall anywhere, so whether there was one must not be a branch.
            let room = out.spare((json.len() - at).min(STRETCH) + 1);
            let mut written = 0;
            let stopped = loop {
                let (Some(block), Some(target)) =
                    (json[at..].first_chunk::<66>(), room[written..].first_chunk_mut::<65>())
                else {
                    break false;
                };
                let halves = block.as_chunks::<32>().0;
                target[..64].copy_from_slice(&block[..64]);
                let (low, high) = (
                    cpu.either_byte(&halves[0], b'"', b'\\'),
                    cpu.either_byte(&halves[1], b'"', b'\\'),
                );
                let plain = (u64::from(low) | u64::from(high) << 32).trailing_zeros() as usize;
                let found = usize::from(plain < 64);
                target[plain] = ESCAPES[usize::from(block[plain + 1])];
                if std::hint::black_box(
                    found & usize::from((block[plain] == b'"') | (target[plain] == 0)),
                ) != 0
                {
                    (written, at) = (written + plain, at + plain);
                    break true;
                }
                (written, at) = (written + plain + found, at + plain + 2 * found);
            };
            out.len += written;
            if !stopped && json.len() - at >= 66 {
                continue;
            }
            if !stopped {
                let plain =
                    json[at..].iter().take_while(|&&byte| byte != b'"' && byte != b'\\').count();
                out.push(&json[at..at + plain]);
                at += plain;
            }
            at += match json[at..] {
                [b'"', ..] => return Ok(at + 1),
                [b'\\', b'u', ..] if let taken @ 1.. = unescape_run(&json[at..], out) => taken,
                [b'\\', b'u', ..] => unescape_unicode(&json[at..], out)
                    .ok_or(Fault::Syntax { at, expected: "four hex digits after \\u" })?,
                [b'\\', letter, ..] if ESCAPES[usize::from(letter)] != 0 => {
                    out.push(&[ESCAPES[usize::from(letter)]]);
                    2
                }
                [b'\\', _, ..] => return Err(Fault::Syntax { at, expected: "a known escape" }),
                _ => return Err(Fault::Syntax { at, expected: "a closing quote" }),
            };
        },
    )
}

static ESCAPES: [u8; 256] = {
    let (letters, meanings) = (b"\"\\/bfnrt", b"\"\\/\x08\x0C\n\r\t");
    let mut table = [0; 256];
    let mut at = 0;
    while at < letters.len() {
        table[letters[at] as usize] = meanings[at];
        at += 1;
    }
    table
};

/// Each hex digit's value. Any other byte has a value that no four digits reach.
static HEX: [u32; 256] = {
    let (mut table, mut digit) = ([1 << 16; 256], 0);
    while digit < 16 {
        table[b"0123456789abcdef"[digit] as usize] = digit as u32;
        table[b"0123456789ABCDEF"[digit] as usize] = digit as u32;
        digit += 1;
    }
    table
};

/// Appends a run of `\uXXXX` escapes and the few plain bytes between them, and returns how much it
/// took.
///
/// Python writes whole texts so. It stops at a surrogate, and at whatever else needs more care.
#[inline(never)]
fn unescape_run(json: &[u8], out: &mut Buffer) -> usize {
    const MOST_PLAIN: usize = 4;
    let json = &json[..json.len().min(STRETCH)];
    let (room, mut at, mut written, mut plain) = (out.spare(json.len()), 0, 0, 0);
    while let (Some(next), Some(target)) =
        (json[at..].first_chunk::<6>(), room[written..].first_chunk_mut::<4>())
    {
        if let [b'\\', b'u', a, b, c, d] = *next {
            let code = HEX[usize::from(a)] << 12
                | HEX[usize::from(b)] << 8
                | HEX[usize::from(c)] << 4
                | HEX[usize::from(d)];
            let (bytes, length) = match code {
                0x80..0x800 => (0x80C0 | code >> 6 | (code & 63) << 8, 2),
                0x800..0xD800 | 0xE000..0x1_0000 => {
                    (0x80_80E0 | code >> 12 | (code >> 6 & 63) << 8 | (code & 63) << 16, 3)
                }
                _ => break,
            };
            *target = bytes.to_le_bytes();
            (at, written, plain) = (at + 6, written + length, 0);
        } else if plain < MOST_PLAIN && next[0] != b'\\' && next[0] != b'"' {
            target[0] = next[0];
            (at, written, plain) = (at + 1, written + 1, plain + 1);
        } else {
            break;
        }
    }
    out.len += written;
    at
}

/// Appends the character that `json` opens with as `\uXXXX`, and returns the escape's length.
#[inline]
fn unescape_unicode(json: &[u8], out: &mut Buffer) -> Option<usize> {
    let unit = |at: usize| {
        json.get(at..at + 6)?
            .strip_prefix(b"\\u")?
            .iter()
            .try_fold(0, |unit, &digit| Some(unit * 16 + char::from(digit).to_digit(16)?))
    };
    let first = unit(0)?;
    let low = (0xD800..0xDC00)
        .contains(&first)
        .then(|| unit(6))
        .flatten()
        .filter(|low| (0xDC00..0xE000).contains(low));
    let (code, length) =
        low.map_or((first, 6), |low| (0x10000 + ((first - 0xD800) << 10) + (low - 0xDC00), 12));
    out.len += char::from_u32(code).unwrap_or('\u{FFFD}').encode_utf8(out.spare(4)).len();
    Some(length)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn parser(fields: &[&str]) -> Parser {
        Parser::new(Fields::new(&ReadOptions {
            text_fields: fields.iter().map(|&field| field.into()).collect(),
            ..ReadOptions::default()
        }))
    }

    proptest! {
        #![proptest_config(crate::testing::cases(1000))]
        #[test]
        fn equals_serde(
            text in "(?s)([a-z ]{0,70}(.|\n)){0,6}",
            other in "(?s).{0,40}",
            id: i64,
            ascii_only: bool,
        ) {
            let mut json = serde_json::json!({"a": [1.5e30, {"text": other}], "id": id, "meta": {"text": text}, "z": null}).to_string();
            if ascii_only {
                json = json
                    .encode_utf16()
                    .map(|unit| {
                        if unit < 128 {
                            char::from(unit as u8).to_string()
                        } else {
                            format!("\\u{unit:04x}")
                        }
                    })
                    .collect();
            }
            prop_assert_eq!(
                parser(&["meta.text"])
                    .parse(json.as_bytes())
                    .map(|(id, text)| (id.to_string(), text.to_string())),
                Ok((id.to_string(), text))
            );
        }

        #[test]
        fn fuzz_json(pieces in prop::collection::vec(prop::sample::select(vec![
            "{", "}", "[", "]", "\"", "\"text\":", "\"id\":", ",", ":", "\\", "\\u", "d83d", "\\udc00", "1", "-", "e", "null", " ", "é", "0123456789012345678901234567",
        ]), 0..24)) {
            let json = format!("{{{}", pieces.concat());
            let ours = parser(&[]).parse(json.as_bytes()).err();
            if serde_json::from_str::<serde_json::Value>(&json).is_ok() {
                prop_assert!(matches!(ours, None | Some(Fault::NoField(_))), "{ours:?}");
            }
        }
    }

    #[test]
    fn takes_what_python_writes_and_bounds_nesting() {
        assert_eq!(
            parser(&[]).parse(br#"{"score": NaN, "text": "a\ud83d b"}"#).unwrap().1,
            "a\u{FFFD} b"
        );
        assert_eq!(
            parser(&["b", "chat.say"])
                .parse(br#"{"chat": [{"say": "x"}, {"say": "y"}], "b": 7}"#)
                .unwrap()
                .1,
            "7\nx\ny"
        );
        assert_eq!(
            parser(&[]).parse(format!("{{\"a\":{}", "[".repeat(100_000)).as_bytes()).err(),
            Some(Fault::TooDeep)
        );
    }
}
