//! The passages of one document that are word for word.

use std::sync::Arc;

use super::passage::Row;
use super::repeats::{Repeat, document_of, word_of};
use super::words::Words;
use crate::Result;

/// Gives the words of a source, or `None` if it can no longer be read.
pub(super) type Sources<'s> = dyn FnMut(u32) -> Result<Option<Arc<Words>>> + 's;

/// How many words two texts have in common from their starts.
pub(super) fn common_length(a: &[u64], b: &[u64]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// A row starts at each repeated window that is not wholly inside the row before, and goes on as
/// far as its source does.
pub(super) fn find(
    own: &Words,
    repeats: &[Repeat],
    size: usize,
    sources: &mut Sources,
) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let mut next_window = 0;
    for repeat in repeats {
        let first = word_of(repeat.own);
        let end = word_of(repeat.own) + repeat.count as usize;
        while first.max(next_window) < end {
            let start = first.max(next_window);
            let Some(source) = sources(document_of(repeat.earliest))? else { break };
            let source_start = word_of(repeat.earliest) + (start - first);
            let length = common_length(&own.hashes[start..], &source.hashes[source_start..]);
            next_window = start + 1;
            if length < size {
                continue;
            }
            let row = Row {
                own: own.stretch(start..start + length),
                source: source.stretch(source_start..source_start + length),
                jaccard: 1.0,
            };
            if own.has_same_words(&row.own, &source, &row.source) {
                rows.push(row);
                next_window = start + length - size + 1;
            }
        }
    }
    Ok(rows)
}
