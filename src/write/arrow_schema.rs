//! The Arrow schema that writers store in a Parquet file's metadata: a FlatBuffers message, in
//! base64.
//!
//! It is amended in place, so that whatever else it says stays as it is. The slot
//! numbers are those of `Message.fbs` and `Schema.fbs` in the Arrow format.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parquet::basic::{Repetition, Type as Physical};
use parquet::file::metadata::KeyValue;
use parquet::schema::types::{Type, TypePtr};

pub(super) const KEY: &str = "ARROW:schema";

const CONTINUATION: [u8; 4] = [0xFF; 4];
const MOST_LEAVES: usize = 1 << 20;

const MESSAGE_VERSION: usize = 0;
const MESSAGE_HEADER: usize = 2;
const SCHEMA_FIELDS: usize = 1;
const SCHEMA_METADATA: usize = 2;
const FIELD_DICTIONARY: usize = 4;
const FIELD_CHILDREN: usize = 5;
const HEADER_IS_SCHEMA: u32 = 1;
const TYPE_IS_INT: u32 = 2;

/// Gives a file a last column of 64-bit integers, in all its schemas.
pub(super) fn add_integer_column(
    schema: &mut TypePtr,
    notes: &mut [KeyValue],
    name: &str,
) -> parquet::errors::Result<()> {
    let field = Type::primitive_type_builder(name, Physical::INT64)
        .with_repetition(Repetition::REQUIRED)
        .build()?;
    let fields = schema.get_fields().iter().cloned().chain([Arc::new(field)]).collect();
    *schema = Arc::new(Type::group_type_builder(schema.name()).with_fields(fields).build()?);
    amend(notes, None, Some(name));
    add_to_spark_schema(notes, name);
    Ok(())
}

/// Spark reads only the columns that its own schema lists.
fn add_to_spark_schema(notes: &mut [KeyValue], name: &str) {
    const SPARK_KEY: &str = "org.apache.spark.sql.parquet.row.metadata";
    let stored =
        notes.iter().find(|note| note.key == SPARK_KEY).and_then(|note| note.value.as_ref());
    if let Some(Ok(mut spark)) = stored.map(|json| serde_json::from_str::<serde_json::Value>(json))
        && let Some(fields) = spark.get_mut("fields").and_then(|fields| fields.as_array_mut())
    {
        fields.push(
            serde_json::json!({"name": name, "type": "long", "nullable": true, "metadata": {}}),
        );
        set_note(notes, SPARK_KEY, &spark.to_string());
    }
}

/// Changes an entry of a file's metadata. The Arrow schema has its own copy, and that is the one
/// which pyarrow reads.
pub(super) fn set_note(notes: &mut [KeyValue], key: &str, value: &str) {
    notes
        .iter_mut()
        .filter(|note| note.key == key)
        .for_each(|note| note.value = Some(value.to_owned()));
    amend(notes, Some((key, value)), None);
}

fn amend(notes: &mut [KeyValue], entry: Option<(&str, &str)>, new_field: Option<&str>) {
    for note in notes.iter_mut().filter(|note| note.key == KEY) {
        let arrow = note.value.as_deref().and_then(ArrowSchema::decode);
        note.value =
            arrow.and_then(|arrow| arrow.encode_with(entry, new_field)).or(note.value.take());
    }
}

/// Tables, vectors and strings are known by their places in the message.
pub(super) struct ArrowSchema {
    message: Vec<u8>,
}

impl ArrowSchema {
    pub(super) fn decode(text: &str) -> Option<Self> {
        let bytes = STANDARD.decode(text).ok()?;
        Some(Self {
            message: bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..)?.to_vec(),
        })
    }

    fn short(&self, at: usize) -> Option<usize> {
        Some(u16::from_le_bytes(*self.message.get(at..)?.first_chunk()?).into())
    }

    fn word(&self, at: usize) -> Option<u32> {
        Some(u32::from_le_bytes(*self.message.get(at..)?.first_chunk()?))
    }

    fn follow(&self, at: usize) -> Option<usize> {
        Some(at + self.word(at)? as usize)
    }

    /// Where a table's value lies, if the table has it.
    fn slot(&self, table: usize, number: usize) -> Option<usize> {
        let layout = table.checked_add_signed(-(self.word(table)? as i32 as isize))?;
        if 4 + 2 * number >= self.short(layout)? {
            return None;
        }
        self.short(layout + 4 + 2 * number)
            .filter(|&offset| offset > 0)
            .map(|offset| table + offset)
    }

    /// The tables in the vector that a slot leads to.
    fn tables(&self, table: usize, number: usize) -> Option<Vec<usize>> {
        let Some(slot) = self.slot(table, number) else { return Some(Vec::new()) };
        let vector = self.follow(slot)?;
        (0..self.word(vector)? as usize).map(|item| self.follow(vector + 4 + 4 * item)).collect()
    }

    fn key(&self, pair: usize) -> Option<&[u8]> {
        let string = self.follow(self.slot(pair, 0)?)?;
        self.message.get(string + 4..)?.get(..self.word(string)? as usize)
    }

    fn schema(&self) -> Option<usize> {
        self.follow(self.slot(self.follow(0)?, MESSAGE_HEADER)?)
    }

    /// For each of Parquet's columns, whether it holds categories.
    pub(super) fn categorical_leaves(&self) -> Option<Vec<bool>> {
        let mut leaves = Vec::new();
        let mut waiting = self.tables(self.schema()?, SCHEMA_FIELDS)?;
        waiting.reverse();
        for _ in 0..MOST_LEAVES {
            let Some(field) = waiting.pop() else { return Some(leaves) };
            let children = self.tables(field, FIELD_CHILDREN)?;
            if children.is_empty() {
                leaves.push(self.slot(field, FIELD_DICTIONARY).is_some());
            }
            waiting.extend(children.into_iter().rev());
        }
        None
    }

    /// The schema with an entry of its metadata set, or with a new last field of 64-bit integers.
    ///
    /// Offsets only lead forwards, so the new tables go before the old message and refer into it.
    fn encode_with(&self, entry: Option<(&str, &str)>, new_field: Option<&str>) -> Option<String> {
        let schema = self.schema()?;
        let version = self.short(self.slot(self.follow(0)?, MESSAGE_VERSION)?)? as u32;
        let mut fields: Vec<Node> =
            self.tables(schema, SCHEMA_FIELDS)?.into_iter().map(Node::Old).collect();
        if let Some(name) = new_field {
            let bits = Node::Number(64);
            let is_signed = Node::Number(1);
            let is_nullable = Node::Number(0);
            let integer = Node::Table(vec![bits, is_signed]);
            let kind = Node::Number(TYPE_IS_INT);
            fields.push(Node::Table(vec![
                Node::Text(name),
                is_nullable,
                kind,
                integer,
                Node::Absent,
                Node::Vector(Vec::new()),
            ]));
        }
        let others = self
            .tables(schema, SCHEMA_METADATA)?
            .into_iter()
            .filter(|&pair| self.key(pair) != entry.map(|entry| entry.0.as_bytes()));
        let metadata = others
            .map(Node::Old)
            .chain(entry.map(|(key, value)| Node::Table(vec![Node::Text(key), Node::Text(value)])))
            .collect();
        let schema = Node::Table(vec![Node::Absent, Node::Vector(fields), Node::Vector(metadata)]);

        let mut builder = Builder { bytes: vec![0; 4], to_old: Vec::new() };
        builder.fill(
            0,
            &Node::Table(vec![Node::Number(version), Node::Number(HEADER_IS_SCHEMA), schema]),
        );
        builder.bytes.resize(builder.bytes.len().next_multiple_of(8), 0);
        for (slot, place) in std::mem::take(&mut builder.to_old) {
            builder.point(slot, builder.bytes.len() + place);
        }
        let mut message = [builder.bytes, self.message.clone()].concat();
        message.resize(message.len().next_multiple_of(8), 0);
        Some(
            STANDARD.encode(
                [&CONTINUATION[..], &(message.len() as u32).to_le_bytes(), &message].concat(),
            ),
        )
    }
}

/// A value to write. Each takes a slot of four bytes in its table or vector.
enum Node<'n> {
    Absent,
    Number(u32),
    Text(&'n str),
    Table(Vec<Node<'n>>),
    Vector(Vec<Node<'n>>),
    /// A table at this place in the old message.
    Old(usize),
}

struct Builder {
    bytes: Vec<u8>,
    /// Slots that lead into the old message, and where to.
    to_old: Vec<(usize, usize)>,
}

impl Builder {
    fn set(&mut self, slot: usize, value: u32) {
        self.bytes[slot..slot + 4].copy_from_slice(&value.to_le_bytes());
    }

    fn point(&mut self, slot: usize, target: usize) {
        self.set(slot, (target - slot) as u32);
    }

    /// Appends a word and room for `size` bytes, makes `slot` lead there, and returns where the
    /// room starts.
    fn open(&mut self, slot: usize, word: usize, size: usize) -> usize {
        let start = self.bytes.len().next_multiple_of(4);
        self.bytes.resize(start + 4 + size.next_multiple_of(4), 0);
        self.point(slot, start);
        self.set(start, word as u32);
        start + 4
    }

    fn fill(&mut self, slot: usize, node: &Node) {
        let (start, items) = match node {
            Node::Absent => return,
            Node::Number(number) => return self.set(slot, *number),
            Node::Old(place) => return self.to_old.push((slot, *place)),
            Node::Text(text) => {
                let start = self.open(slot, text.len(), text.len() + 1);
                return self.bytes[start..][..text.len()].copy_from_slice(text.as_bytes());
            }
            Node::Vector(items) => (self.open(slot, items.len(), 4 * items.len()), items),
            Node::Table(items) => {
                let offset = |(at, item): (usize, &Node)| {
                    if matches!(item, Node::Absent) { 0 } else { 4 + 4 * at }
                };
                let layout = [4 + 2 * items.len(), 4 + 4 * items.len()]
                    .into_iter()
                    .chain(items.iter().enumerate().map(offset));
                self.bytes.extend(layout.flat_map(|short| (short as u16).to_le_bytes()));
                (self.open(slot, (4 + 2 * items.len()).next_multiple_of(4), 4 * items.len()), items)
            }
        };
        for (at, item) in items.iter().enumerate() {
            self.fill(start + 4 * at, item);
        }
    }
}
