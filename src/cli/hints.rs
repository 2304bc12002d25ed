//! The lines of a summary that say what to look at or try next.

use super::session::Session;
use crate::dedup::Plan;
use crate::report::{counted, grouped};
use crate::{Collection, ReadSummary};

pub(super) fn same_size_hint(read: &ReadSummary) -> Option<String> {
    let files = grouped(read.same_size);
    (read.same_size > 0).then(|| {
        format!(
            "{files} files without text share a size; --identical matches those with equal bytes."
        )
    })
}

pub(super) fn held_back_line(plan: &Plan) -> Option<String> {
    let mut causes: Vec<_> = plan.held_back().iter().map(|held| held.cause).collect();
    causes.sort_unstable();
    causes.dedup();
    let causes = causes.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or ");
    (!causes.is_empty()).then(|| {
        format!(
            "Held back {}: the text matches a kept one, but that one lacks {causes}. --text-only drops them.",
            counted(plan.held_back().len() as u64, "document")
        )
    })
}

/// What to try when a run `found` nothing, or less than it narrowly missed.
pub(super) fn advice(collection: &Collection, found: u64, session: &Session) -> Option<String> {
    let read = collection.summary();
    let survey = format!("nearcopy survey{}", session.typed.input);
    let near_misses = collection.effort().candidates.saturating_sub(found);
    if found == 0 && read.documents - read.no_text < 2 {
        Some(
            "Fewer than two documents have text. If one file holds many, try --as lines, --as csv or --as jsonl."
                .into(),
        )
    } else if found == 0 {
        Some(format!(
            "Try a lower threshold (-t 0.5), or let a survey find the setting that fits: {survey}"
        ))
    } else if near_misses > found && collection.matching.threshold.value() > 0.5 {
        Some(format!(
            "More documents came close than matched. To see whether another setting fits better: {survey}"
        ))
    } else {
        None
    }
}
