//! Chooses the pairs that a page lists, and describes each with its differences.

use serde_json::{Value, json};

use crate::report::diff::{Piece, diff};
use crate::support::parallel::ordered_each;
use crate::text::numbers;
use crate::{Matching, Result};

const MOST_BYTES_A_ROW: usize = 30_000;
pub(super) const MOST_ROWS: usize = 1000;
pub(super) const MOST_BYTES_OF_TEXT: usize = 6 << 20;
const CONTEXT_WORDS: usize = 60;

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    /// The keeper, or the earlier document.
    pub(super) a: usize,
    pub(super) b: usize,
    pub(super) score: f64,
    pub(super) jaccard: f64,
}

/// Counts every pair by score, and keeps some of each score to show.
#[derive(Debug)]
pub(super) struct Scores {
    /// For each whole percent: how many pairs, and the first of them.
    bins: Vec<(u64, Vec<Row>)>,
}

impl Default for Scores {
    fn default() -> Self {
        Self { bins: vec![(0, Vec::new()); 101] }
    }
}

impl Scores {
    pub(super) fn count(&mut self, score: f64) {
        self.bins[percent(score)].0 += 1;
    }

    pub(super) fn add(&mut self, row: Row) {
        self.count(row.score);
        let rows = &mut self.bins[percent(row.score)].1;
        if rows.len() < MOST_ROWS {
            rows.push(row);
        }
    }

    pub(super) fn total(&self) -> u64 {
        self.bins.iter().map(|bin| bin.0).sum()
    }

    /// Takes from every score in turn, so that a large run still shows what each looks like.
    pub(super) fn sample(&self, most: usize) -> Vec<Row> {
        let of_turn =
            |turn: usize| self.bins.iter().filter_map(move |(_, rows)| rows.get(turn).copied());
        (0..most).flat_map(of_turn).take(most).collect()
    }

    /// What the page needs to show these scores and `rows`.
    pub(super) fn view(&self, matching: &Matching, rows: Vec<Value>) -> Value {
        json!({
            "measure": matching.measure.name(),
            "threshold": matching.threshold.value(),
            "shingling": matching.shingling.to_string(),
            "histogram": self.bins.iter().map(|bin| bin.0).collect::<Vec<_>>(),
            "rows": rows,
        })
    }
}

fn percent(score: f64) -> usize {
    ((score * 100.0 + 1e-9) as usize).min(100)
}

/// The documents that a page speaks of.
pub(super) struct Documents<'d> {
    pub(super) name: &'d (dyn Fn(usize) -> Result<String> + Sync),
    pub(super) text: &'d (dyn Fn(usize) -> Result<String> + Sync),
}

impl Documents<'_> {
    /// All the texts together take about `bytes`.
    pub(super) fn describe(&self, rows: &[Row], bytes: usize) -> Result<Vec<Value>> {
        let allowance = (bytes / rows.len().max(1)).min(MOST_BYTES_A_ROW);
        let mut described = Vec::new();
        let collect = |row| {
            described.push(row);
            Ok(())
        };
        ordered_each(rows.iter(), || (), |(), row| self.describe_one(row, allowance), collect)?;
        Ok(described)
    }

    fn describe_one(&self, row: &Row, allowance: usize) -> Result<Value> {
        let a = (self.name)(row.a)?;
        let b = (self.name)(row.b)?;
        let mut described = json!({ "a": a, "b": b, "ids": [row.a, row.b], "score": row.score });
        described["percent"] = json!(percent(row.score));
        match (self.text)(row.a).and_then(|a| Ok((a, (self.text)(row.b)?))) {
            Ok((a, b)) => {
                described["numbersDiffer"] = json!(numbers::digest(&a) != numbers::digest(&b));
                let a = unwrapped(&a);
                let b = unwrapped(&b);
                let is_short = a.len() + b.len() <= allowance.min(8000);
                let context = if is_short {
                    usize::MAX
                } else {
                    CONTEXT_WORDS * allowance / MOST_BYTES_A_ROW
                };
                described["pieces"] = json!(shorten(diff(&a, &b, context), allowance));
            }
            Err(error) => described["problem"] = json!(error.to_string()),
        }
        Ok(described)
    }
}

/// Joins the lines of hard-wrapped paragraphs, which would otherwise wrap twice in a narrow column.
fn unwrapped(text: &str) -> String {
    let mut lines = text.lines().peekable();
    let mut joined = String::with_capacity(text.len());
    while let Some(line) = lines.next() {
        let runs_on = (60..200).contains(&line.len())
            && lines.peek().is_some_and(|next| next.starts_with(char::is_alphabetic));
        joined.extend([line, if runs_on { " " } else { "\n" }]);
    }
    joined
}

/// Fits a diff into about `allowance` bytes. One long change may take a third of it, so that what
/// follows is seen too.
fn shorten(pieces: Vec<Piece>, allowance: usize) -> Vec<Value> {
    let clip = |text: &str| match text.floor_char_boundary(allowance / 3) {
        end if end < text.len() => {
            format!("{} [… {} more characters] ", &text[..end], text[end..].chars().count())
        }
        _ => text.to_owned(),
    };
    let mut shown = Vec::new();
    let mut used = 0;
    for piece in pieces {
        if used > allowance {
            shown.push(json!(Piece::Cut(())));
            break;
        }
        let value = match piece {
            Piece::Same(a, b) => json!(Piece::Same(&clip(a), &clip(b))),
            Piece::Changed(a, b) => json!(Piece::Changed(&clip(a), &clip(b))),
            other => json!(other),
        };
        used += value.to_string().len();
        shown.push(value);
    }
    shown
}
