//! The text below a field that holds objects or lists, in JSON, Parquet and Arrow alike.

use xxhash_rust::xxh3::xxh3_128;

use crate::extract::parts::{PartKind, Rule, Unread};

/// `P` says where a value lies in its record.
#[derive(Default)]
pub(crate) enum Value<P> {
    #[default]
    Null,
    Text(String, P),
    /// The digest of bytes that are no text.
    Bytes(u128),
    List(Vec<Self>),
    Object(Vec<(String, Self)>),
}

/// What some values hold.
pub(crate) struct Below<P> {
    /// In their order, each with its place.
    pub(crate) texts: Vec<(String, P)>,
    pub(crate) parts: Unread,
}

impl<P> Below<P> {
    pub(crate) fn of(value: Value<P>) -> Self {
        let mut below = Self { texts: Vec::new(), parts: Unread::default() };
        below.add(value);
        below
    }

    fn add(&mut self, value: Value<P>) {
        match value {
            Value::Null => {}
            Value::Text(text, place) => self.texts.push((text, place)),
            Value::Bytes(digest) => {
                self.parts.add_digest(Rule::Current, PartKind::Attachment, digest)
            }
            Value::List(items) => items.into_iter().for_each(|item| self.add(item)),
            Value::Object(fields) => self.add_object(fields),
        }
    }

    /// An object with a `type` is a part of a chat.
    fn add_object(&mut self, mut fields: Vec<(String, Value<P>)>) {
        fields.retain(|(_, value)| !matches!(value, Value::Null));
        let find = |wanted: &str| fields.iter().position(|(name, _)| name == wanted);
        let Some(Value::Text(kind, _)) = find("type").map(|at| &fields[at].1) else {
            return fields.into_iter().for_each(|(_, value)| self.add(value));
        };
        let is_plain = kind.ends_with("text");
        let part = if kind.contains("image") { PartKind::Picture } else { PartKind::Attachment };
        // A whole message, and the result of a tool, have their text in `content`.
        if let Some(at) = find("text").or_else(|| find("content")) {
            self.add(fields.remove(at).1);
            fields.retain(|(name, _)| !is_plain && name != "type" && !is_id(name));
        }
        if !fields.is_empty() {
            self.parts.add_digest(Rule::Current, part, Value::Object(fields).digest());
        }
    }
}

/// A time that a table stores as nanoseconds since 1970, as a person would write it.
pub(super) fn spell_time(nanoseconds: i128) -> Option<String> {
    let seconds = nanoseconds.div_euclid(1_000_000_000);
    let rest = nanoseconds.rem_euclid(1_000_000_000);
    Some(chrono::DateTime::from_timestamp(seconds.try_into().ok()?, rest as u32)?.to_rfc3339())
}

fn is_id(name: &str) -> bool {
    name == "id" || name.ends_with("_id")
}

impl<P> Value<P> {
    /// Of its values. Formats differ in the order of fields, in nulls, and in what wraps a list.
    fn digest(&self) -> u128 {
        match self {
            Self::Null => 0,
            Self::Text(text, _) => xxh3_128(text.as_bytes()),
            Self::Bytes(digest) => *digest,
            Self::List(items) => items.iter().fold(0, |sum, item| {
                xxh3_128([sum, item.digest()].map(u128::to_le_bytes).as_flattened())
            }),
            Self::Object(fields) => fields.iter().fold(0, |sum, (name, value)| {
                sum.wrapping_add(value.digest().wrapping_mul(xxh3_128(name.as_bytes()) | 1))
            }),
        }
    }
}
