//! The lines of a summary that say what to look at or try next.

use super::session::Session;
use crate::job::HeldBackRow;
use crate::report::{counted, grouped};
use crate::verify::Threshold;
use crate::{Effort, ReadSummary};

pub(super) fn same_size_hint(read: &ReadSummary) -> Option<String> {
    let files = grouped(read.same_size);
    (read.same_size > 0).then(|| {
        format!(
            "{files} files without text share a size; --identical matches those with equal bytes."
        )
    })
}

/// How many documents were held back, and a line for each cause.
pub(super) fn held_back_lines(held_back: &[HeldBackRow]) -> Vec<String> {
    if held_back.is_empty() {
        return Vec::new();
    }
    let mut lines = vec![format!(
        "Held back {} whose text matches a kept one; --text-only drops them.",
        counted(held_back.len() as u64, "document")
    )];
    lines.extend(held_back_causes(held_back));
    lines
}

pub(super) fn held_back_causes(held_back: &[HeldBackRow]) -> Vec<String> {
    let mut causes: Vec<_> = held_back.iter().map(|held| held.cause).collect();
    causes.sort_unstable();
    let mut lines = Vec::new();
    for same in causes.chunk_by(|a, b| a == b) {
        let verb = if same.len() == 1 { "has" } else { "have" };
        let count = grouped(same.len() as u64);
        lines.push(format!("{count:>8} {verb} {} that the keeper lacks", same[0]));
    }
    lines
}

/// Says that some of an index's documents are judged by fewer kinds of unread part.
pub(super) fn older_documents_line(older: u64) -> Option<String> {
    (older > 0).then(|| {
        format!(
            "The index holds {} from an older release. Against those, only attachments, embedded \
             files, form data and pictures hold a drop back, until `index add` meets them again.",
            counted(older, "document")
        )
    })
}

/// What to try when a run `found` nothing, or less than it narrowly missed.
pub(super) fn advice(
    read: &ReadSummary,
    effort: &Effort,
    threshold: Threshold,
    found: u64,
    session: &Session,
) -> Option<String> {
    let survey = format!("nearcopy survey{}", session.typed.input);
    let near_misses = effort.candidates.saturating_sub(found);
    if found == 0 && read.documents - read.no_text < 2 {
        Some(
            "Fewer than two documents have text. If one file holds many, try --as lines, --as csv or --as jsonl."
                .into(),
        )
    } else if found == 0 {
        Some(format!(
            "Try a lower threshold (-t 0.5), or let a survey find the setting that fits: {survey}"
        ))
    } else if near_misses > found && threshold.value() > 0.5 {
        Some(format!(
            "More documents came close than matched. To see whether another setting fits better: {survey}"
        ))
    } else {
        None
    }
}
