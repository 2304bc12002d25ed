//! The page on which a plan is reviewed and pruned.

use std::io::Write;

use serde_json::json;

use super::html::write_pair_page;
use super::rows::{Documents, MOST_BYTES_OF_TEXT, MOST_ROWS, Row, Scores};
use crate::Result;
use crate::dedup::{Plan, Removal};
use crate::report::grouped;
use crate::report::table::push_csv_text;
use crate::support::size;

const MOST_HELD_BACK: usize = 200;
/// Rows that are not listed still reach the downloaded plan, up to this size.
const MOST_BYTES_OF_PLAN: usize = 8 << 20;

fn row_of(removal: &Removal) -> Row {
    Row { a: removal.kept, b: removal.document, score: removal.score, jaccard: removal.jaccard }
}

/// Writes a page on which to review a plan, and to download it without some of its rows.
///
/// # Errors
/// If `out` or the temporary files fail. A text that cannot be read again is marked on the page.
pub fn write_plan(plan: &Plan, mut out: impl Write) -> Result<()> {
    let mut scores = Scores::default();
    for removal in plan.removals() {
        scores.add(row_of(removal));
    }
    let mut listed = scores.sample(MOST_ROWS);
    let dropped = listed.len();
    let held_back = plan.held_back();
    listed.extend(held_back.iter().take(MOST_HELD_BACK).map(|held| row_of(&held.removal)));
    let documents =
        Documents { name: &|number| plan.name(number), text: &|number| plan.text(number) };
    let mut rows = documents.describe(&listed, MOST_BYTES_OF_TEXT)?;
    for (described, row) in rows.iter_mut().zip(&listed) {
        described["line"] = json!(plan_line(plan, row)?);
    }
    for (described, held) in rows[dropped..].iter_mut().zip(held_back) {
        described["missing"] = json!(held.cause.to_string());
        described["difference"] = json!(held.cause.difference());
    }

    let totals = plan.totals()?;
    let mut tiles = vec![
        (grouped(totals.kept + totals.dropped), "documents".to_owned()),
        (grouped(totals.kept), format!("kept, {}", size::show(totals.kept_bytes))),
        (grouped(totals.dropped), format!("dropped, {}", size::show(totals.dropped_bytes))),
    ];
    if totals.held_back > 0 {
        tiles.push((grouped(totals.held_back), "held back".into()));
    }
    let mut data = scores.view(plan.matching(), rows);
    data["totals"] = json!(tiles);
    data["isPlan"] = json!(true);
    data["heldBack"] = json!(held_back.len());
    data["unlistedPlan"] = json!(unlisted_rows(plan, &listed)?);
    write_pair_page(&data, &mut out)
}

fn plan_line(plan: &Plan, row: &Row) -> Result<String> {
    let mut line = Vec::new();
    for document in [row.b, row.a] {
        push_csv_text(&mut line, &plan.name(document)?);
        line.push(b',');
    }
    Ok(format!("{}{:.6}\n", String::from_utf8_lossy(&line), row.jaccard))
}

/// The plan's other rows as CSV, or `None` if they are too many to carry.
fn unlisted_rows(plan: &Plan, listed: &[Row]) -> Result<Option<String>> {
    let listed: ahash::AHashSet<usize> = listed.iter().map(|row| row.b).collect();
    let mut lines = String::new();
    for removal in plan.removals().iter().filter(|removal| !listed.contains(&removal.document)) {
        lines += &plan_line(plan, &row_of(removal))?;
        if lines.len() > MOST_BYTES_OF_PLAN {
            return Ok(None);
        }
    }
    Ok(Some(lines))
}
