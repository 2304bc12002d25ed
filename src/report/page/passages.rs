//! The page of `passages`: documents by how much of them is repeated, each beside its sources.

use std::collections::BTreeMap;
use std::io::Write;

use serde_json::{Value, json};

use super::html::write_page;
use crate::passages::{Passage, Passages};
use crate::report::grouped;
use crate::support::parallel::ordered_each;
use crate::{Collection, Result};

const MOST_DOCUMENTS: usize = 300;
const MOST_PASSAGES_A_DOCUMENT: usize = 40;
const MOST_BYTES_OF_TEXT: usize = 8 << 20;
const MOST_BYTES_A_STRETCH: usize = 6000;

struct Listed {
    repeated: u32,
    words: u32,
    /// The first few, and how many there are.
    passages: Vec<Passage>,
    count: usize,
}

/// Writes a page that shows documents with their passages marked, beside the sources.
///
/// # Errors
/// If `out` or the temporary files fail. A text that cannot be read again is marked on the page.
pub fn write_passages(passages: &Passages, mut out: impl Write) -> Result<()> {
    let mut shares: Vec<_> = passages.shares().collect();
    let share = |&(_, repeated, words): &(usize, u32, u32)| f64::from(repeated) / f64::from(words);
    shares.sort_by(|a, b| share(b).total_cmp(&share(a)));
    // Of many documents, some of every share are listed: the first ones alone would all be whole
    // copies.
    let count = shares.len().min(MOST_DOCUMENTS);
    let mut listed = BTreeMap::new();
    for (document, repeated, words) in (0..count).map(|at| shares[at * shares.len() / count]) {
        listed.insert(document, Listed { repeated, words, passages: Vec::new(), count: 0 });
    }
    let mut shown = 0;
    passages.for_each(|passage| {
        if let Some(document) = listed.get_mut(&passage.document) {
            document.count += 1;
            if document.count <= MOST_PASSAGES_A_DOCUMENT {
                document.passages.push(passage);
                shown += 1;
            }
        }
        Ok(())
    })?;
    let allowance = (MOST_BYTES_OF_TEXT / (3 * shown + count).max(1)).min(MOST_BYTES_A_STRETCH);
    let collection = passages.collection();
    let totals = passages.totals();
    let mut documents = Vec::new();
    ordered_each(
        listed.iter(),
        || (),
        |(), (&document, listed)| describe(collection, document, listed, allowance),
        |described| {
            documents.push(described);
            Ok(())
        },
    )?;
    let data = json!({
        "minWords": passages.options().min_words,
        "threshold": passages.options().threshold.value(),
        "documentCount": shares.len(),
        "documents": documents,
        "totals": [
            (grouped(totals.passages), "passages"),
            (grouped(totals.documents_with_passages), "documents have one"),
            (format!("{:.1}%", 100.0 * totals.repeated_words as f64 / totals.words.max(1) as f64), "of the words are repeated"),
        ],
    });
    let script = concat!(include_str!("list.js"), include_str!("passages.js"));
    write_page(include_str!("passages.html"), script, &data, &mut out)
}

fn clip(text: Option<&str>, allowance: usize) -> String {
    crate::report::clip(text.unwrap_or("[The text could not be read again.]"), allowance)
}

fn describe(
    collection: &Collection,
    document: usize,
    listed: &Listed,
    allowance: usize,
) -> Result<Value> {
    let text = collection.text(document).unwrap_or_default();
    let mut done = 0;
    let mut passages = Vec::new();
    let mut source = (usize::MAX, String::new());
    for passage in &listed.passages {
        if source.0 != passage.source {
            source = (passage.source, collection.text(passage.source).unwrap_or_default());
        }
        passages.push(json!({
            "before": clip(text.get(done.min(passage.start)..passage.start), allowance / 4),
            "text": clip(text.get(passage.start..passage.end), allowance),
            "line": passage.line,
            "words": passage.words,
            "jaccard": passage.jaccard,
            "source": collection.name(passage.source)?,
            "sourceLine": passage.source_line,
            "sourceText": clip(source.1.get(passage.source_start..passage.source_end), allowance),
        }));
        done = passage.end;
    }
    Ok(json!({
        "name": collection.name(document)?,
        "repeated": listed.repeated,
        "words": listed.words,
        "count": listed.count,
        "passages": passages,
        "after": clip(text.get(done..), allowance / 4),
    }))
}
