//! The pieces of JSON: values, names, and the punctuation between them.
//!
//! It takes what Python writes and `serde_json` refuses: lone surrogates, `NaN` and `Infinity`.

use std::ops::Range;

use super::json_strings::{self, Buffer};
use super::nested::Value;
use crate::extract::decode::narrow_text;

pub(crate) const MOST_NESTING: usize = 128;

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
fn unescape(json: &[u8], at: usize, out: &mut Buffer) -> Result<usize, Fault> {
    json_strings::unescape(json, at, out).map_err(|(at, expected)| Fault::Syntax { at, expected })
}
