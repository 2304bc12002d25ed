//! The page of `pairs`.

use std::io::Write;

use serde_json::json;

use super::describe::Documents;
use super::review::{Review, Row, about};
use crate::report::grouped;
use crate::support::size;
use crate::{Collection, Pair, Result};

/// A page of pairs in the making. It holds every pair.
#[derive(Debug)]
pub struct PairPage<'c> {
    collection: &'c Collection<'c>,
    rows: Vec<Row>,
}

impl<'c> PairPage<'c> {
    /// A page for pairs of this collection.
    pub fn new(collection: &'c Collection<'c>) -> Self {
        Self { collection, rows: Vec::new() }
    }

    /// Adds a pair.
    pub fn add(&mut self, pair: &Pair) {
        let score = pair.overlap.score(self.collection.matching.measure);
        self.rows.push(Row::new(pair.a, pair.b, score, pair.overlap.jaccard()));
    }

    /// Writes the page.
    ///
    /// # Errors
    /// If `out` or the temporary files fail. A text that cannot be read again is marked on the
    /// page.
    pub fn write(&self, mut out: impl Write) -> Result<()> {
        let collection = self.collection;
        let read = self.collection.summary();
        let mut rows = self.rows.clone();
        let all = Documents { collection, plan: None };
        let (documents, numbers) = all.describe(&mut rows)?;
        let tiles = [
            (grouped(read.documents), "documents"),
            (size::show(read.bytes), "of text"),
            (grouped(rows.len() as u64), "pairs"),
        ];
        let mut about = about("pairs", &collection.matching, collection.matching.threshold);
        about.insert("totals".into(), json!(tiles));
        let text_of = Box::new(move |at: usize| all.text(numbers[at]));
        Review { about, documents, rows, text_of }.write(&mut out)
    }
}
