//! The pieces of JSON: strings, numbers, and the punctuation between them.
//!
//! It takes what Python writes and `serde_json` refuses: lone surrogates, `NaN` and `Infinity`.

use std::ops::Range;

use super::nested::Value;
use crate::extract::decode::narrow_text;
use crate::kernel::Cpu;

pub(crate) const MOST_NESTING: usize = 128;
/// Bytes of a string that room is made for at a time.
const STRETCH: usize = 1 << 14;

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

/// Bytes with room past their end, so that whole blocks can be copied in.
#[derive(Default)]
pub(crate) struct Buffer {
    room: Vec<u8>,
    pub(crate) len: usize,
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
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    pub(crate) fn separate(&mut self) {
        if self.len > 0 {
            self.push(b"\n");
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.room[..self.len]
    }
}

/// Appends the string, number or truth value at `at` as a line, and returns what follows it.
#[inline(always)]
pub(crate) fn scalar(json: &[u8], at: usize, out: &mut Buffer) -> Result<usize, Fault> {
    if json.get(at) == Some(&b'"') {
        out.separate();
        return unescape(json, at + 1, out);
    }
    let rest = &json[at.min(json.len())..];
    let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let word = &rest[..rest.iter().take_while(is_in_word).count()];
    match word {
        b"null" | b"NaN" => {}
        _ if matches!(word, b"true" | b"false" | b"Infinity" | b"-Infinity") || is_number(word) => {
            out.separate();
            out.push(word);
        }
        _ => return Err(Fault::Syntax { at, expected: "a value" }),
    }
    Ok(at + word.len())
}

/// Appends the name at `at`, and returns where its value starts.
#[inline(always)]
pub(crate) fn name(json: &[u8], at: usize, out: &mut Buffer) -> Result<usize, Fault> {
    if json.get(at) != Some(&b'"') {
        return Err(Fault::Syntax { at, expected: "a name in double quotes" });
    }
    let at = skip_space(json, unescape(json, at + 1, out)?);
    if json.get(at) != Some(&b':') {
        return Err(Fault::Syntax { at, expected: "a colon" });
    }
    Ok(skip_space(json, at + 1))
}

/// Passes what follows an item. Returns where that ends, and whether it was the bracket `close`.
#[inline(always)]
pub(crate) fn after_item(json: &[u8], at: usize, close: u8) -> Result<(usize, bool), Fault> {
    let at = skip_space(json, at);
    match json.get(at) {
        Some(b',') => Ok((skip_space(json, at + 1), false)),
        Some(&byte) if byte == close => Ok((at + 1, true)),
        _ => Err(Fault::Syntax { at, expected: "a comma or a closing bracket" }),
    }
}

/// The whole value at `at`, and what follows it.
pub(crate) fn tree(
    json: &[u8],
    at: usize,
    depth: usize,
    scratch: &mut Buffer,
) -> Result<(Value<Range<usize>>, usize), Fault> {
    scratch.len = 0;
    let close = match json.get(at) {
        Some(b'{') => b'}',
        Some(b'[') => b']',
        first => {
            let end = scalar(json, at, scratch)?;
            if scratch.len == 0 && first != Some(&b'"') {
                return Ok((Value::Null, end));
            }
            return Ok((Value::Text(narrow_text(scratch.bytes()).into_owned(), at..end), end));
        }
    };
    if depth == MOST_NESTING {
        return Err(Fault::TooDeep);
    }
    let mut at = skip_space(json, at + 1);
    if json.get(at) == Some(&close) {
        return Ok((Value::Null, at + 1));
    }
    let mut fields = Vec::new();
    let mut is_closed = false;
    while !is_closed {
        scratch.len = 0;
        if close == b'}' {
            at = name(json, at, scratch)?;
        }
        let name = narrow_text(scratch.bytes()).into_owned();
        let (value, end) = tree(json, at, depth + 1, scratch)?;
        fields.push((name, value));
        (at, is_closed) = after_item(json, end, close)?;
    }
    if close == b']' {
        return Ok((Value::List(fields.into_iter().map(|(_, item)| item).collect()), at));
    }
    Ok((Value::Object(fields), at))
}

fn is_number(word: &[u8]) -> bool {
    matches!(word, [b'0'..=b'9', ..] | [b'-', b'0'..=b'9', ..])
        && (word.iter().all(u8::is_ascii_digit)
            || std::str::from_utf8(word).is_ok_and(|word| word.parse::<f64>().is_ok()))
}

pub(crate) fn skip_space(json: &[u8], mut at: usize) -> usize {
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
                let low = cpu.either_byte(&halves[0], b'"', b'\\');
                let high = cpu.either_byte(&halves[1], b'"', b'\\');
                let plain = (u64::from(low) | u64::from(high) << 32).trailing_zeros() as usize;
                let found = usize::from(plain < 64);
                target[plain] = ESCAPES[usize::from(block[plain + 1])];
                if std::hint::black_box(
                    found & usize::from((block[plain] == b'"') | (target[plain] == 0)),
                ) != 0
                {
                    written += plain;
                    at += plain;
                    break true;
                }
                written = written + plain + found;
                at = at + plain + 2 * found;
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
    let letters = b"\"\\/bfnrt";
    let meanings = b"\"\\/\x08\x0C\n\r\t";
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
    let mut table = [1 << 16; 256];
    let mut digit = 0;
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
    let room = out.spare(json.len());
    let mut at = 0;
    let mut written = 0;
    let mut plain = 0;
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
            at += 6;
            written += length;
            plain = 0;
        } else if plain < MOST_PLAIN && next[0] != b'\\' && next[0] != b'"' {
            target[0] = next[0];
            at += 1;
            written += 1;
            plain += 1;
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
