//! Writes all sources of a collection, without the documents that are dropped.

use std::path::Path;

use super::folder::{Changes, OutFolder, Shard};
use super::outcome::Outcome;
use super::revisits::spare_revisited;
use super::side_files::is_side_file;
use crate::input::source::Layout;
use crate::{Collection, Error, Result, Stage, Warning};

/// `dropped` rises. With `annotates`, every table gains a column.
pub(crate) fn write_corpus(
    collection: &Collection,
    folder: &Path,
    dropped: impl Iterator<Item = usize>,
    annotates: bool,
    changes: &Changes,
) -> Result<Outcome> {
    let context = &collection.context;
    let mut out = OutFolder::new(&collection.listing, folder)?;
    out.annotates = annotates;
    let shards = shards_of(collection, dropped)?;
    let loses_rows =
        |shard: &&Shard| shard.source.layout == Layout::Workbook && !shard.dropped.is_empty();
    if let Some(workbook) = shards.iter().find(loses_rows) {
        return Err(Error::input(
            workbook.source.name(),
            "--out cannot take rows out of a workbook; save it as CSV. Nothing was written",
        ));
    }
    out.prepare(shards.iter().map(|shard| shard.source))?;
    context.observer.stage(Stage::Write, shards.len() as u64);
    let (side_files, shards): (Vec<Shard>, Vec<Shard>) =
        shards.into_iter().partition(|shard| is_side_file(shard.source));
    let outcome = out.write_changed(&shards, changes, context)?;
    let changed = shards.iter().filter(|Shard { source, dropped, documents }| {
        source.layout != Layout::Document
            && (annotates || !dropped.is_empty() || changes(documents.clone()).next().is_some())
    });
    let changed = changed.map(|shard| shard.source.path.as_path());
    Ok(outcome.plus(out.write_side_files(side_files, changed, context)?))
}

/// The sources that are to be written.
fn shards_of<'c>(
    collection: &'c Collection,
    dropped: impl Iterator<Item = usize>,
) -> Result<Vec<Shard<'c>>> {
    let sources = &collection.listing.sources;
    let mut lines = vec![Vec::new(); sources.len()];
    let mut documents = vec![0..0; sources.len()];
    let mut dropped = dropped.peekable();
    collection.catalog.each_row(|document, row| {
        let document = document as usize;
        let own = &mut documents[row.source as usize];
        *own = if own.end == 0 { document } else { own.start }..document + 1;
        if dropped.next_if_eq(&document).is_some() {
            lines[row.source as usize].push(row.lines());
        }
        Ok(())
    })?;
    for (source, spared) in sources.iter().zip(spare_revisited(sources, &mut lines)) {
        if spared > 0 {
            let cause =
                format!("keeps {spared} of the pages to drop, since revisit records refer to them");
            collection.context.observer.warn(&Warning::notice(source.name(), cause));
        }
    }
    let shards = sources.iter().zip(lines).zip(documents);
    let shards = shards.map(|((source, dropped), documents)| Shard { source, dropped, documents });
    Ok(shards.filter(|shard| !shard.source.reference && !shard.is_left_out()).collect())
}
