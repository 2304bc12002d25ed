//! Files that give no text, and can match only by their bytes.

use std::collections::BTreeMap;

use super::catalog::Catalog;
use crate::error::describe;
use crate::input::listing::Listing;
use crate::support::parallel::ordered_each;
use crate::{Context, Result, Stage, Warning};

/// The sizes that occur more than once, rising, and how many files have one of them.
fn shared_sizes(mut sizes: Vec<u64>) -> (Vec<u64>, u64) {
    sizes.sort_unstable();
    let mut shared = Vec::new();
    let mut files = 0;
    for run in sizes.chunk_by(|a, b| a == b).filter(|run| run.len() > 1 && run[0] > 0) {
        shared.push(run[0]);
        files += run.len() as u64;
    }
    (shared, files)
}

/// How many of the files without text could be copies, going by their sizes.
pub(super) fn count_same_size(catalog: &Catalog) -> u64 {
    let wordless = catalog.wordless_files.iter().map(|file| file.1);
    shared_sizes(wordless.chain(catalog.missed.sizes.iter().copied()).collect()).1
}

/// The groups of wordless files with equal bytes. Only files that share a size are read.
pub(super) fn groups(
    catalog: &Catalog,
    listing: &Listing,
    context: &Context,
) -> Result<Vec<Vec<u32>>> {
    let (shared, _) = shared_sizes(catalog.wordless_files.iter().map(|file| file.1).collect());
    let files: Vec<_> = catalog
        .wordless_files
        .iter()
        .filter(|file| shared.binary_search(&file.1).is_ok())
        .collect();
    context.observer.stage(Stage::Read, files.iter().map(|file| file.1).sum());
    let mut groups = BTreeMap::<(u64, u128), Vec<u32>>::new();
    ordered_each(
        files.into_iter(),
        || (),
        |(), &(document, size)| {
            let row = catalog.row(document)?;
            Ok((document, size, row, listing.sources[row.source as usize].digest()))
        },
        |(document, size, row, digest)| {
            match digest {
                Ok(digest) => groups.entry((size, digest)).or_default().push(document),
                // It has been named already.
                Err(_) if row.is_stand_in() => {}
                Err(error) => {
                    let name = listing.sources[row.source as usize].name();
                    context.observer.warn(&Warning::failure(name, describe(&error)));
                }
            }
            context.advance(size)
        },
    )?;
    Ok(groups.into_values().collect())
}
