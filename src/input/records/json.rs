//! Picks a record's text and id out of JSON in one pass. Only objects below a field need allocations.

use std::borrow::Cow;

use super::json_strings::Buffer;
pub(crate) use super::json_syntax::Fault;
use super::json_syntax::{MOST_NESTING, after_item, name, scalar, skip_space, tree};
use super::nested::Below;
use super::rows::{bit_of_field, no_field, text_fields};
use crate::extract::decode::narrow_text;
use crate::extract::parts::Unread;
use crate::input::ReadOptions;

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

#[derive(Default)]
struct Slot {
    seen: bool,
    value: Buffer,
}

pub(crate) struct Parser {
    pub(crate) fields: Fields,
    slots: Vec<Slot>,
    path: Buffer,
    discarded: Buffer,
    parts: Unread,
    /// The bits of the text fields that any record so far had.
    pub(crate) fields_found: u64,
    /// Every leaf's path, gathered only to explain a missing field.
    leaves: Option<Vec<String>>,
    /// The wanted leaves with their slots, gathered only to edit a record.
    wanted_leaves: Option<Vec<(usize, Leaf)>>,
}

/// Where a value lies in a record, and its text.
pub(crate) type Leaf = (std::ops::Range<usize>, String);

#[derive(Default)]
pub(crate) struct Parsed<'a> {
    /// Empty if it has none.
    pub(crate) id: Cow<'a, str>,
    pub(crate) text: Cow<'a, str>,
    pub(crate) parts: Unread,
}

impl Parser {
    pub(crate) fn new(fields: Fields) -> Self {
        let slots = fields.paths.iter().map(|_| Slot::default()).collect();
        Self {
            fields,
            slots,
            path: Buffer::default(),
            discarded: Buffer::default(),
            parts: Unread::default(),
            fields_found: 0,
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
        for (number, slot) in self.slots[..self.slots.len() - 1].iter().enumerate() {
            self.fields_found |= if slot.seen { bit_of_field(number) } else { 0 };
        }
        let [first, more @ .., id] = self.slots.as_mut_slice() else {
            return Ok(Parsed::default());
        };
        for slot in more.iter().filter(|slot| slot.value.len > 0) {
            first.value.separate();
            first.value.push(slot.value.bytes());
        }
        Ok(Parsed {
            id: narrow_text(id.value.bytes()),
            text: narrow_text(first.value.bytes()),
            parts: std::mem::take(&mut self.parts),
        })
    }

    /// A record's text, and the values that it is made of, in the text's order.
    pub(crate) fn text_with_leaves(&mut self, json: &[u8]) -> Option<(String, Vec<Leaf>)> {
        self.wanted_leaves = Some(Vec::new());
        let text = self.parse(json).ok()?.text.into_owned();
        let mut leaves = self.wanted_leaves.take()?;
        leaves.retain(|(slot, _)| slot + 1 < self.slots.len());
        leaves.sort_by_key(|(slot, _)| *slot);
        Some((text, leaves.into_iter().map(|(_, leaf)| leaf).collect()))
    }

    /// Parses the object that `json` opens with, and returns where it ends.
    pub(crate) fn parse_prefix(&mut self, json: &[u8]) -> Result<usize, Fault> {
        for slot in &mut self.slots {
            slot.seen = false;
            slot.value.len = 0;
        }
        self.path.len = 0;
        self.parts = Unread::default();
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

    /// Checks that a file's first `records` have some text field, and the id if the options name it.
    pub(crate) fn check_fields<'j>(
        &mut self,
        records: impl Iterator<Item = &'j [u8]>,
    ) -> Result<(), String> {
        let id = self.slots.len() - 1;
        let mut has_text = false;
        let mut has_id = !self.fields.id_required;
        let mut example = None;
        for json in records {
            if self.parse_prefix(json).is_ok() {
                example.get_or_insert(json);
                has_text |= self.saw_text_field();
                has_id |= self.slots[id].seen;
            }
            if has_text && has_id {
                return Ok(());
            }
        }
        example
            .map_or(Ok(()), |json| Err(self.explain_missing(json, if has_text { id } else { 0 })))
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
        if close == b'}'
            && depth > 0
            && let Some(end) = self.take_object(json, at, depth)?
        {
            return Ok(end);
        }
        let mut at = skip_space(json, at + 1);
        if json.get(at) == Some(&close) {
            self.wanted_slot();
            return Ok(at + 1);
        }
        let outer = self.path.len;
        let mut is_closed = false;
        while !is_closed {
            if close == b'}' {
                if outer > 0 {
                    self.path.push(b".");
                }
                at = name(json, at, &mut self.path)?;
            }
            (at, is_closed) = after_item(json, self.value(json, at, depth + 1)?, close)?;
            self.path.len = outer;
        }
        Ok(at)
    }

    /// Takes all the text below the object at `at`, if a text field holds it. Returns where it ends,
    /// unless other fields lie inside it.
    fn take_object(
        &mut self,
        json: &[u8],
        at: usize,
        depth: usize,
    ) -> Result<Option<usize>, Fault> {
        let path = self.path.bytes();
        let texts = &self.fields.paths[..self.slots.len() - 1];
        let Some(number) = texts.iter().position(|field| field.as_bytes() == path) else {
            return Ok(None);
        };
        let (value, end) = tree(json, at, depth, &mut self.discarded)?;
        let below = Below::of(value);
        let slot = &mut self.slots[number];
        slot.seen = true;
        for (text, place) in below.texts {
            slot.value.separate();
            slot.value.push(text.as_bytes());
            if let Some(leaves) = &mut self.wanted_leaves {
                leaves.push((number, (place, text)));
            }
        }
        self.parts.add_all(&below.parts);
        let is_inside =
            |field: &String| field.len() > path.len() && field.as_bytes().starts_with(path);
        Ok((!self.fields.paths.iter().any(is_inside)).then_some(end))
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
        let end = scalar(json, at, out)?;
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
                    .map(|record| (record.id.to_string(), record.text.to_string())),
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
            parser(&[]).parse(br#"{"score": NaN, "text": "a\ud83d b"}"#).unwrap().text,
            "a\u{FFFD} b"
        );
        assert_eq!(
            parser(&["b", "chat.say"])
                .parse(br#"{"chat": [{"say": "x"}, {"say": "y"}], "b": 7}"#)
                .unwrap()
                .text,
            "7\nx\ny"
        );
        assert_eq!(
            parser(&[]).parse(format!("{{\"a\":{}", "[".repeat(100_000)).as_bytes()).err(),
            Some(Fault::TooDeep)
        );
    }
}
