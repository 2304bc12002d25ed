//! All that the review page shows, for `tidy`, `dedup`, `pairs` and each setting of a survey.

use std::io::Write;

use serde::Serialize;
use serde::ser::SerializeTuple;
use serde_json::{Map, Value, json};

use super::html::write_review_page;
use super::pieces::{MOST_BYTES_A_ROW, across_scores, side_by_side};
use crate::folders::likeness::Match;
use crate::report::table::push_csv_text;
use crate::support::parallel::ordered_each;
use crate::verify::Threshold;
use crate::{Matching, PartKind, Result};

/// A file can carry the texts of so many rows, in about so many bytes.
const MOST_DIFFS: usize = 1000;
pub(super) const MOST_BYTES_OF_TEXT: usize = 6 << 20;

/// A document that a row names.
#[derive(Default)]
pub(crate) struct Document {
    pub(crate) name: String,
    pub(super) bytes: u64,
    /// Of a file or a message, in seconds since 1970.
    pub(super) time: Option<i64>,
    pub(super) sender: Option<String>,
    pub(crate) is_file: bool,
    /// Whether it may go without the rest of its folder.
    pub(crate) may_go_singly: bool,
}

/// A page may hold a million, so they are lists and not objects.
impl Serialize for Document {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut cell = Vec::new();
        push_csv_text(&mut cell, &self.name);
        let cell = (cell != self.name.as_bytes()).then(|| String::from_utf8_lossy(&cell));
        let Self { name, bytes, time, sender, .. } = self;
        (name, bytes, time, sender, u8::from(self.is_file), u8::from(self.may_go_singly), cell)
            .serialize(serializer)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Row {
    /// The keeper, or the earlier document.
    pub(crate) a: usize,
    pub(crate) b: usize,
    pub(super) score: f64,
    pub(super) jaccard: f64,
    pub(super) kind: Match,
    pub(super) numbers_differ: bool,
    /// Whether the plan has it before any review.
    pub(super) is_planned: bool,
    /// Whether `b` would do as the keeper of `a`.
    pub(crate) is_reversible: bool,
    /// The rows of a folder that goes whole share a number.
    pub(super) folder: Option<usize>,
    pub(crate) held_back: Option<PartKind>,
}

impl Row {
    pub(super) fn new(a: usize, b: usize, score: f64, jaccard: f64) -> Self {
        Self {
            a,
            b,
            score,
            jaccard,
            kind: Match::Similar,
            numbers_differ: false,
            is_planned: false,
            is_reversible: false,
            folder: None,
            held_back: None,
        }
    }
}

impl Serialize for Row {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut list = serializer.serialize_tuple(10)?;
        list.serialize_element(&self.a)?;
        list.serialize_element(&self.b)?;
        list.serialize_element(&self.score)?;
        list.serialize_element(&(self.jaccard != self.score).then_some(self.jaccard))?;
        list.serialize_element(&(self.kind as u8))?;
        for flag in [self.numbers_differ, self.is_planned, self.is_reversible] {
            list.serialize_element(&u8::from(flag))?;
        }
        list.serialize_element(&self.folder)?;
        list.serialize_element(
            &self.held_back.map(|cause| (cause.to_string(), cause.difference())),
        )?;
        list.end()
    }
}

type TextOf<'t> = dyn Fn(usize) -> Result<String> + Sync + 't;

#[derive(Serialize)]
pub(crate) struct Review<'r> {
    /// What the page says above its rows.
    #[serde(flatten)]
    pub(super) about: Map<String, Value>,
    pub(crate) documents: Vec<Document>,
    pub(crate) rows: Vec<Row>,
    #[serde(skip)]
    pub(super) text_of: Box<TextOf<'r>>,
}

/// A review, and either some of its texts or the word that a server has them all.
#[derive(Serialize)]
pub(super) struct View<'v> {
    #[serde(flatten)]
    review: &'v Review<'v>,
    diffs: Map<String, Value>,
    #[serde(rename = "isServed")]
    is_served: bool,
}

/// The start of [`Review::about`]. `mode` is the command's name.
pub(super) fn about(mode: &str, matching: &Matching, threshold: Threshold) -> Map<String, Value> {
    let fields = [
        ("mode", json!(mode)),
        ("isPlan", json!(matches!(mode, "tidy" | "dedup"))),
        ("measure", json!(matching.measure.name())),
        ("threshold", json!(threshold.value())),
        ("shingling", json!(matching.shingling.to_string())),
    ];
    fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

impl Review<'_> {
    fn diff_within(&self, a: usize, b: usize, allowance: usize) -> Value {
        match (self.text_of)(a).and_then(|a| Ok((a, (self.text_of)(b)?))) {
            Ok((a, b)) => json!({ "pieces": side_by_side(&a, &b, allowance) }),
            Err(error) => json!({ "problem": error.to_string() }),
        }
    }

    /// `None` if there is no such row.
    #[cfg(feature = "cli")]
    pub(crate) fn diff(&self, row: usize) -> Option<Value> {
        self.rows.get(row).map(|row| self.diff_within(row.a, row.b, 10 * MOST_BYTES_A_ROW))
    }

    /// With about so many `bytes` of text, from the rows that most need a look.
    pub(super) fn view(&self, bytes: usize) -> Result<View<'_>> {
        let (near, exact): (Vec<usize>, Vec<usize>) =
            (0..self.rows.len()).partition(|&row| !self.rows[row].kind.is_exact());
        let mut chosen =
            across_scores(near.into_iter().map(|row| (self.rows[row].score, row)), MOST_DIFFS);
        chosen.extend(exact.into_iter().take((MOST_DIFFS - chosen.len()) / 5));
        let allowance = (bytes / chosen.len().max(1)).min(MOST_BYTES_A_ROW);
        let mut diffs = Map::new();
        let diff = |(): &mut (), row: usize| {
            Ok((row, self.diff_within(self.rows[row].a, self.rows[row].b, allowance)))
        };
        ordered_each(
            chosen.into_iter(),
            || (),
            diff,
            |(row, diff)| {
                diffs.insert(row.to_string(), diff);
                Ok(())
            },
        )?;
        Ok(View { review: self, diffs, is_served: false })
    }

    /// As a file that needs nothing else.
    pub(crate) fn write(&self, out: &mut dyn Write) -> Result<()> {
        write_review_page(&self.view(MOST_BYTES_OF_TEXT)?, false, out)
    }

    #[cfg(feature = "cli")]
    pub(crate) fn write_served(&self, out: &mut dyn Write) -> Result<()> {
        write_review_page(&View { review: self, diffs: Map::new(), is_served: true }, true, out)
    }
}
