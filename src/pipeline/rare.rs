//! The join by rare shingles, which misses nothing. [`crate::prefix`] has the reasoning.

use super::collection::Collection;
use super::entries::{Layout, shared_entries};
use super::links::Linker;
use super::outlines::{Detail, Outlines};
use super::sets::each_set;
use super::sieve::{Sieve, Sieved};
use crate::prefix::{Frequencies, Prefix};
use crate::shingle::ShingleSet;
use crate::store::{Partitions, Share};
use crate::support::marks::Marks;
use crate::support::parallel::{lock, ordered_each};
use crate::{Result, Stage};

/// Links the heads whose prefixes meet, and returns their outlines.
pub(super) fn join(
    collection: &Collection,
    heads: &[u32],
    frequencies: &Frequencies,
    uses_prints: bool,
    linker: &mut Linker,
) -> Result<Outlines> {
    let Collection { matching, budget, .. } = collection;
    let layout = Layout::new(collection.len());
    let expected = (collection.count_shingles(heads) as f64 * (1.0 - matching.threshold.value()))
        as usize
        + heads.len();
    let mut entries = Partitions::new(budget, expected as u64);
    // Under containment a core may meet any shingle of the whole, so wholes list all that some core
    // has.
    let lists_wholes = matching.measure.has_direction();
    let mut in_cores =
        Marks::new(if lists_wholes { expected.min(budget.bytes(Share::Outlines) / 4) } else { 0 });
    let list_prefix = |prefix: &mut Prefix, head, set: &ShingleSet, out: &mut Vec<u64>| {
        frequencies.prefix(set, matching.measure, matching.threshold, prefix);
        let numbers = collection.catalog.numbers(head);
        out.extend(
            prefix
                .shingles(set)
                .map(|(shingle, in_core)| layout.entry(shingle ^ numbers, head, in_core)),
        );
    };
    let detail = Detail::for_screening(matching);
    let mut outlines = Outlines::build(collection, heads, detail, list_prefix, |some| {
        if lists_wholes {
            some.iter().for_each(|&entry| in_cores.insert_if(layout.key(entry), true));
        }
        entries.extend(some)
    })?;
    if !uses_prints {
        outlines.short_bitmap = usize::MAX;
    }
    if lists_wholes {
        let list_whole = |(): &mut (), head, set: ShingleSet, out: &mut Vec<u64>| {
            let numbers = collection.catalog.numbers(head);
            let wanted = set
                .hashes()
                .iter()
                .map(|shingle| shingle ^ numbers)
                .filter(|&shingle| in_cores.has(layout.key(shingle)));
            out.extend(wanted.map(|shingle| layout.entry(shingle, head, false)));
        };
        each_set(collection, heads, list_whole, |some| entries.extend(&some))?;
    }

    collection.context.observer.stage(Stage::Join, entries.len() as u64);
    let direction = linker.direction;
    let sieve_part = |(part, sieve): &mut (Vec<u64>, Sieve), number: usize| {
        entries.read(number, part)?;
        let mut cores = Vec::new();
        let mut members = Vec::new();
        let mut sieved = Sieved::default();
        for bucket in shared_entries(part, layout).chunk_by(|&a, &b| layout.key(a) == layout.key(b))
        {
            cores.clear();
            members.clear();
            cores.extend(
                bucket.iter().filter(|&entry| entry & 1 == 0).map(|&entry| layout.head(entry)),
            );
            members.extend(bucket.iter().map(|&entry| layout.head(entry)));
            cores.dedup();
            members.dedup();
            if members.len() > 1 && !cores.is_empty() {
                sieve.pass(&cores, &members, &mut sieved)?;
            }
        }
        Ok(sieved)
    };
    ordered_each(
        0..entries.len(),
        || (Vec::new(), Sieve::new(collection, &outlines, direction)),
        sieve_part,
        |sieved| {
            lock(&collection.effort).candidates += sieved.rejected;
            sieved.link(linker)?;
            collection.context.advance(1)
        },
    )?;
    Ok(outlines)
}
