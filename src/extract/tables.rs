//! The values of a document's tables in their places.
//!
//! Text says nothing of the column that a mark stands in, and a thousand answers of "yes" and "no"
//! give only a few shingles. So each row also gets a key, made of its values and their columns, and
//! a keeper must have enough of those keys.

use ahash::AHashSet;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

use crate::support::random::mix;
use crate::text::normalize;
use crate::verify::Threshold;

/// A longer cell is prose, which is compared as text. Its start is enough to tell where it stands.
const LONGEST_VALUE: usize = 100;
/// The low bits of a row's key count its filled cells.
const WEIGHT: u64 = 0xFF;

fn weight(rows: impl IntoIterator<Item = u64>) -> usize {
    rows.into_iter().map(|row| (row & WEIGHT) as usize).sum()
}

/// The keys of the rows of a document's tables. Indexes store them, so their bits must not change.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Tables {
    /// In order, and each once.
    rows: Vec<u64>,
    /// Where each table ends. All the sheets of a workbook are one table.
    ends: Vec<usize>,
    /// A workbook or a CSV file is nothing but its table, so it never goes by its text alone.
    is_workbook: bool,
}

impl Tables {
    pub(crate) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub(crate) fn rows(&self) -> &[u64] {
        &self.rows
    }

    pub(crate) fn append(&mut self, other: &Self) {
        let offset = self.rows.len();
        self.ends.extend(other.ends.iter().map(|end| offset + end));
        self.rows.extend(&other.rows);
    }

    pub(crate) fn digest(&self) -> u128 {
        xxh3_128(&self.to_bytes())
    }

    /// Little-endian 64-bit values: 1 for a workbook, the number of tables, where each ends, and
    /// the rows.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let head = [u64::from(self.is_workbook), self.ends.len() as u64];
        let ends = self.ends.iter().map(|&end| end as u64);
        let values = head.into_iter().chain(ends).chain(self.rows.iter().copied());
        values.flat_map(u64::to_le_bytes).collect()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let mut values = bytes.as_chunks().0.iter().map(|&value| u64::from_le_bytes(value));
        let is_workbook = values.next()? == 1;
        let count = values.next()? as usize;
        let ends: Vec<usize> = values.by_ref().take(count).map(|end| end as usize).collect();
        let rows: Vec<u64> = values.collect();
        let is_sound = ends.is_sorted() && ends.last().is_none_or(|&end| end == rows.len());
        is_sound.then_some(Self { rows, ends, is_workbook })
    }

    /// Whether each of these tables meets the threshold against what `keeper` has of it.
    ///
    /// A row that the keeper lacks counts as changed while the keeper has other rows to set against
    /// it, and otherwise as added. So two tables of one size get their Jaccard similarity, and rows
    /// that only the keeper has cost nothing.
    pub(crate) fn are_held_by(&self, keeper: &Self, threshold: Threshold) -> bool {
        if self.is_empty() || keeper.is_empty() {
            return !self.is_workbook || self.is_empty();
        }
        let kept: AHashSet<u64> = keeper.rows.iter().copied().collect();
        let shared_of =
            |rows: &[u64]| weight(rows.iter().copied().filter(|row| kept.contains(row)));
        let others = weight(keeper.rows.iter().copied()).saturating_sub(shared_of(&self.rows));
        let mut start = 0;
        self.ends.iter().all(|&end| {
            let rows = &self.rows[std::mem::replace(&mut start, end)..end];
            let size = weight(rows.iter().copied());
            let shared = shared_of(rows);
            shared >= threshold.least_part(size + others.min(size - shared))
        })
    }
}

/// A document's tables, ready to be tried against many others.
pub(crate) struct TableProbe<'t> {
    tables: &'t Tables,
    threshold: Threshold,
    rows: AHashSet<u64>,
    least_shared: usize,
}

impl<'t> TableProbe<'t> {
    pub(crate) fn new(tables: &'t Tables, threshold: Threshold) -> Self {
        let rows: AHashSet<u64> = tables.rows.iter().copied().collect();
        let size = weight(tables.rows.iter().copied());
        let may_be_missing = size - threshold.least_part(size);
        let least_shared = weight(rows.iter().copied()).saturating_sub(may_be_missing);
        Self { tables, threshold, rows, least_shared }
    }

    /// As [`Tables::are_held_by`], but quick to say no.
    pub(crate) fn is_held_by(&self, keeper: &Tables) -> bool {
        let shared = weight(keeper.rows.iter().copied().filter(|row| self.rows.contains(row)));
        (keeper.is_empty() || shared >= self.least_shared)
            && self.tables.are_held_by(keeper, self.threshold)
    }
}

#[derive(Clone, Copy)]
struct Row {
    first_column: u32,
    /// Of its values, and of their columns counted from the first.
    hash: u64,
    filled: u64,
}

#[derive(Default)]
struct OpenTable {
    rows: Vec<Row>,
    row: Option<Row>,
    next_column: u32,
    /// Where the current cell begins in the document's text.
    cell_start: usize,
    has_two_columns: bool,
}

/// Takes the cells of a document's tables as a reader meets them. Tables may lie inside each other.
#[derive(Default)]
pub(crate) struct TableReader {
    open: Vec<OpenTable>,
    done: Tables,
    seen: AHashSet<u64>,
    /// The last row that was the first of its kind, and how many rows have followed it.
    landmark: u64,
    distance: u64,
    value: Vec<u8>,
}

impl TableReader {
    pub(crate) fn for_workbook() -> Self {
        Self { done: Tables { is_workbook: true, ..Tables::default() }, ..Self::default() }
    }

    /// How many tables are open.
    pub(crate) fn depth(&self) -> usize {
        self.open.len()
    }

    /// Opens a table, or a sheet.
    pub(crate) fn begin_table(&mut self) {
        self.open.push(OpenTable::default());
    }

    /// `start` is the length of the document's text so far.
    pub(crate) fn begin_cell(&mut self, start: usize) {
        if let Some(table) = self.open.last_mut() {
            table.cell_start = start;
        }
    }

    /// Takes what the document's `text` has gained since the cell began as the row's next value.
    pub(crate) fn end_cell(&mut self, text: &[u8]) {
        let Some(table) = self.open.last_mut() else { return };
        let column = table.next_column;
        let value = text.get(table.cell_start..).unwrap_or_default();
        table.next_column += 1;
        table.cell_start = text.len();
        self.put(column, value);
    }

    /// The columns of a row must rise.
    pub(crate) fn put(&mut self, column: u32, value: &[u8]) {
        let Some(table) = self.open.last_mut() else { return };
        table.has_two_columns |= column > 0;
        spell(value, &mut self.value);
        if !self.value.is_empty() {
            let row = table.row.get_or_insert(Row { first_column: column, hash: 0, filled: 0 });
            let offset = u64::from(column.wrapping_sub(row.first_column));
            row.hash = xxh3_64_with_seed(&self.value, mix(row.hash ^ offset));
            row.filled += 1;
        }
    }

    pub(crate) fn end_row(&mut self) {
        if let Some(table) = self.open.last_mut() {
            table.rows.extend(table.row.take());
            table.next_column = 0;
        }
    }

    pub(crate) fn discard_table(&mut self) {
        self.open.pop();
    }

    pub(crate) fn end_table(&mut self) {
        self.end_row();
        let Some(table) = self.open.pop() else { return };
        // In a document, a single row or column only lays out text, which has the same order.
        if !self.done.is_workbook && (table.rows.len() < 2 || !table.has_two_columns) {
            return;
        }
        // Programs differ in whether they save the empty columns on the left.
        let margin = table.rows.iter().map(|row| row.first_column).min().unwrap_or(0);
        for row in table.rows {
            let mut key = mix(row.hash ^ u64::from(row.first_column - margin));
            // A new row is known by its values, so that it may move. A repeat has only its place.
            if self.seen.insert(key) {
                self.landmark = key;
                self.distance = 0;
            } else {
                self.distance += 1;
                key = mix(key ^ mix(self.landmark.wrapping_add(self.distance)));
            }
            self.done.rows.push(key & !WEIGHT | row.filled.min(WEIGHT));
        }
        if self.done.is_workbook {
            self.done.ends.clear();
        }
        self.done.ends.push(self.done.rows.len());
    }

    pub(crate) fn finish(mut self) -> Tables {
        while !self.open.is_empty() {
            self.end_table();
        }
        self.done
    }
}

/// The start of a value, normalised and without white space. Signs and marks stay.
fn spell(value: &[u8], spelt: &mut Vec<u8>) {
    spelt.clear();
    let value = value.trim_ascii_start();
    let start = &value[..value.len().min(8 * LONGEST_VALUE)];
    if start.is_ascii() {
        let visible = start.iter().filter(|&&byte| byte > b' ');
        spelt.extend(visible.take(LONGEST_VALUE).map(u8::to_ascii_lowercase));
    } else {
        let normal = normalize(&String::from_utf8_lossy(start));
        for c in normal.chars().filter(|&c| c > ' ' && !c.is_whitespace()).take(LONGEST_VALUE) {
            spelt.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
        }
    }
}
