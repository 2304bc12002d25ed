//! The page of `pairs`.

use std::io::Write;

use serde_json::json;

use super::html::write_pair_page;
use super::rows::{Documents, MOST_BYTES_OF_TEXT, MOST_ROWS, Row, Scores};
use crate::report::grouped;
use crate::support::size;
use crate::{Collection, Pair, Result};

/// A page of pairs in the making. It counts every pair, and keeps some of each score to show.
#[derive(Debug)]
pub struct PairPage<'c> {
    collection: &'c Collection<'c>,
    scores: Scores,
}

impl<'c> PairPage<'c> {
    /// A page for pairs of this collection.
    pub fn new(collection: &'c Collection<'c>) -> Self {
        Self { collection, scores: Scores::default() }
    }

    /// Adds a pair.
    pub fn add(&mut self, pair: &Pair) {
        let score = pair.overlap.score(self.collection.matching.measure);
        self.scores.add(Row { a: pair.a, b: pair.b, score, jaccard: pair.overlap.jaccard() });
    }

    /// Writes the page.
    ///
    /// # Errors
    /// If `out` or the temporary files fail. A text that cannot be read again is marked on the
    /// page.
    pub fn write(&self, mut out: impl Write) -> Result<()> {
        let collection = self.collection;
        let read = self.collection.summary();
        let documents = Documents {
            name: &|number| collection.name(number),
            text: &|number| collection.text(number),
        };
        let rows = documents.describe(&self.scores.sample(MOST_ROWS), MOST_BYTES_OF_TEXT)?;
        let mut data = self.scores.view(&collection.matching, rows);
        data["totals"] = json!([
            (grouped(read.documents), "documents"),
            (size::show(read.bytes), "of text"),
            (grouped(self.scores.total()), "pairs"),
        ]);
        write_pair_page(&data, &mut out)
    }
}
