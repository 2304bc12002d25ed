//! `--report`: one self-contained page. All that users wrote travels as JSON and is shown as text.

use std::io::Write;

use serde_json::{Value, json};

use super::curve::measure_name;
use super::diff::{Piece, diff};
use super::table::push_csv_text;
use crate::dedup::{HeldBack, Plan, Removal};
use crate::parallel::ordered_each;
use crate::{Matching, PartKind, Result};

const MOST_ROWS: usize = 1000;
const MOST_HELD_BACK: usize = 200;
const MOST_BYTES_A_ROW: usize = 30_000;
const MOST_BYTES_OF_TEXT: usize = 6 << 20;
/// Rows that are not listed still reach the downloaded plan, up to this size.
const MOST_BYTES_OF_PLAN: usize = 8 << 20;
const CONTEXT_WORDS: usize = 60;

#[derive(Clone, Copy)]
struct Row {
    /// The keeper, or the earlier document.
    a: usize,
    b: usize,
    score: f64,
    jaccard: f64,
    /// Set if `b` is held back for this.
    missing: Option<PartKind>,
}

/// Counts every pair by score, and keeps some of each score to show.
pub(crate) struct Page {
    /// For each whole percent: how many pairs, and the first of them.
    bins: Vec<(u64, Vec<Row>)>,
}

/// The documents that a page speaks of.
pub(crate) struct Subject<'s> {
    pub(crate) name: &'s (dyn Fn(usize) -> Result<String> + Sync),
    pub(crate) text: &'s (dyn Fn(usize) -> Result<String> + Sync),
    pub(crate) matching: &'s Matching,
    /// A figure and its label, for each tile.
    pub(crate) totals: Vec<(String, String)>,
    pub(crate) plan: Option<&'s Plan<'s>>,
}

impl Page {
    pub(crate) fn new() -> Self {
        Self { bins: vec![(0, Vec::new()); 101] }
    }

    pub(crate) fn add(&mut self, a: usize, b: usize, score: f64, jaccard: f64) {
        let (count, rows) = &mut self.bins[percent(score)];
        *count += 1;
        rows.extend((rows.len() < MOST_ROWS).then_some(Row { a, b, score, jaccard, missing: None }));
    }

    /// Takes from every score in turn, so that a large run still shows what each looks like.
    fn sample(&self) -> Vec<Row> {
        (0..MOST_ROWS)
            .flat_map(|turn| self.bins.iter().filter_map(move |(_, rows)| rows.get(turn).copied()))
            .take(MOST_ROWS)
            .collect()
    }

    pub(crate) fn write(&self, subject: &Subject, out: &mut impl Write) -> Result<()> {
        let mut sample = self.sample();
        let held_back = subject.plan.map_or(&[][..], Plan::held_back);
        sample.extend(held_back.iter().take(MOST_HELD_BACK).map(|&HeldBack { removal, cause }| {
            let Removal { document, kept, jaccard, score } = removal;
            Row { a: kept, b: document, score, jaccard, missing: Some(cause) }
        }));
        let allowance = (MOST_BYTES_OF_TEXT / sample.len().max(1)).min(MOST_BYTES_A_ROW);
        let mut rows = Vec::new();
        ordered_each(
            sample.iter(),
            || (),
            |(), row| describe(row, subject, allowance),
            |row| {
                rows.push(row);
                Ok(())
            },
        )?;
        let data = json!({
            "measure": measure_name(subject.matching.measure),
            "threshold": subject.matching.threshold.value(),
            "shingling": subject.matching.shingling.to_string(),
            "totals": subject.totals,
            "histogram": self.bins.iter().map(|bin| bin.0).collect::<Vec<_>>(),
            "rows": rows,
            "heldBack": held_back.len(),
            "isPlan": subject.plan.is_some(),
            "unlistedPlan": subject.plan.map(|plan| unlisted_rows(plan, &sample)).transpose()?,
        });
        let (before, after) = include_str!("page.html").split_once("<!-- content -->").unwrap_or_default();
        // With no `<` in it, the data cannot end its element.
        let data = data.to_string().replace('<', "\\u003c");
        let (style, script) = (include_str!("page.css"), include_str!("page.js"));
        let before = before.replace("<!-- style -->", &format!("<style>\n{style}</style>"));
        Ok(write!(
            out,
            "{before}<script type=\"application/json\" id=\"data\">{data}</script>\n<script>\n{script}</script>{after}"
        )?)
    }
}

fn percent(score: f64) -> usize {
    ((score * 100.0 + 1e-9) as usize).min(100)
}

fn plan_line(document: &str, kept: &str, jaccard: f64) -> String {
    let mut line = Vec::new();
    for name in [document, kept] {
        push_csv_text(&mut line, name);
        line.push(b',');
    }
    format!("{}{jaccard:.6}\n", String::from_utf8_lossy(&line))
}

/// The plan's other rows as CSV, or `None` if they are too many to carry.
fn unlisted_rows(plan: &Plan, listed: &[Row]) -> Result<Option<String>> {
    let listed: ahash::AHashSet<usize> = listed.iter().map(|row| row.b).collect();
    let mut lines = String::new();
    for &Removal { document, kept, jaccard, .. } in
        plan.removals().iter().filter(|removal| !listed.contains(&removal.document))
    {
        lines += &plan_line(&plan.name(document)?, &plan.name(kept)?, jaccard);
        if lines.len() > MOST_BYTES_OF_PLAN {
            return Ok(None);
        }
    }
    Ok(Some(lines))
}

fn describe(row: &Row, subject: &Subject, allowance: usize) -> Result<Value> {
    let (a, b) = ((subject.name)(row.a)?, (subject.name)(row.b)?);
    let line = subject.plan.map(|_| plan_line(&b, &a, row.jaccard));
    let mut described = json!({ "a": a, "b": b, "ids": [row.a, row.b], "score": row.score, "percent": percent(row.score), "line": line });
    described["missing"] = json!(row.missing.map(|part| part.to_string()));
    match (subject.text)(row.a).and_then(|a| Ok((a, (subject.text)(row.b)?))) {
        Ok((a, b)) => {
            let (a, b) = (unwrapped(&a), unwrapped(&b));
            let context = if a.len() + b.len() <= allowance.min(8000) {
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

/// Joins the lines of hard-wrapped paragraphs, which would otherwise wrap twice in a narrow column.
fn unwrapped(text: &str) -> String {
    let mut lines = text.lines().peekable();
    let mut joined = String::with_capacity(text.len());
    while let Some(line) = lines.next() {
        let runs_on =
            (60..200).contains(&line.len()) && lines.peek().is_some_and(|next| next.starts_with(char::is_alphabetic));
        joined.extend([line, if runs_on { " " } else { "\n" }]);
    }
    joined
}

/// Fits a diff into about `allowance` bytes. One long change may take a third of it, so that what follows is seen too.
fn shorten(pieces: Vec<Piece>, allowance: usize) -> Vec<Value> {
    let clip = |text: &str| match text.floor_char_boundary(allowance / 3) {
        end if end < text.len() => format!("{} [… {} more characters] ", &text[..end], text[end..].chars().count()),
        _ => text.to_owned(),
    };
    let (mut shown, mut used) = (Vec::new(), 0);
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
