//! The page on which a plan of `dedup` is reviewed.

use std::io::Write;

use serde_json::json;

use super::describe::Documents;
use super::review::{Review, Row, about};
use crate::Result;
use crate::dedup::{Plan, Removal};
use crate::extract::parts::Rule;
use crate::report::grouped;
use crate::support::size;

fn row_of(removal: &Removal) -> Row {
    Row::new(removal.kept, removal.document, removal.score, removal.jaccard)
}

/// Writes a page on which to review a plan, and to download it with other rows or keepers.
///
/// # Errors
/// If `out` or the temporary files fail. A text that cannot be read again is marked on the page.
pub fn write_plan(plan: &Plan, mut out: impl Write) -> Result<()> {
    Review::of_plan(plan)?.write(&mut out)
}

fn is_reversible(plan: &Plan, removal: &Removal) -> Result<bool> {
    let matching = plan.matching();
    if removal.kept >= plan.collection.len()
        || (matching.measure.has_direction() && removal.jaccard < 1.0)
    {
        return Ok(false);
    }
    let own = plan.collection.holdings(removal.document as u32)?;
    let kept = plan.collection.holdings(removal.kept as u32)?;
    let holds_all =
        matching.text_only || kept.missing_from(&own, Rule::Current, matching.threshold).is_none();
    Ok(holds_all && own.is_deleted == kept.is_deleted)
}

impl<'r> Review<'r> {
    pub(crate) fn of_plan(plan: &'r Plan<'r>) -> Result<Self> {
        let mut rows = Vec::new();
        for removal in plan.removals() {
            rows.push(Row {
                is_planned: true,
                is_reversible: is_reversible(plan, removal)?,
                ..row_of(removal)
            });
        }
        let held_back = plan.held_back().iter();
        rows.extend(
            held_back.map(|held| Row { held_back: Some(held.cause), ..row_of(&held.removal) }),
        );
        let all = Documents { collection: plan.collection, plan: Some(plan) };
        let (documents, numbers) = all.describe(&mut rows)?;

        let totals = plan.totals()?;
        let mut tiles = vec![
            (grouped(totals.kept + totals.dropped), "documents".to_owned()),
            (grouped(totals.kept), format!("kept, {}", size::show(totals.kept_bytes))),
            (grouped(totals.dropped), format!("dropped, {}", size::show(totals.dropped_bytes))),
        ];
        if totals.held_back > 0 {
            tiles.push((grouped(totals.held_back), "held back".into()));
        }
        let mut about = about("dedup", plan.matching(), plan.matching().threshold);
        about.insert("totals".into(), json!(tiles));
        Ok(Self { about, documents, rows, text_of: Box::new(move |at| all.text(numbers[at])) })
    }
}
