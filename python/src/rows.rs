//! Results as plain tuples.

use nearcopy::Collection;
use nearcopy::dedup::Plan;
use nearcopy::verify::{Measure, Overlap};
use pyo3::prelude::*;

use crate::source::Source;

/// A text in memory goes by its position, which Python maps to its id; any other document by its
/// name.
#[derive(IntoPyObject)]
pub enum Label {
    Position(usize),
    Name(String),
}

pub fn label(
    source: &Source,
    position: usize,
    name: impl FnOnce() -> nearcopy::Result<String>,
) -> nearcopy::Result<Label> {
    if source.count().is_some() { Ok(Label::Position(position)) } else { name().map(Label::Name) }
}

pub type PairRow = (Label, Label, f64, usize, usize, usize, f64);

pub fn pair_row(a: Label, b: Label, overlap: Overlap, measure: Measure) -> PairRow {
    (
        a,
        b,
        overlap.jaccard(),
        overlap.shared,
        overlap.size_a,
        overlap.size_b,
        overlap.score(measure),
    )
}

/// The number of documents that are not the reference's.
pub fn own_count(collection: &Collection) -> usize {
    collection.len() - collection.references()
}

/// Whether a document is not of the input, and its label on its own side. One of an index goes by
/// name.
pub type Sided = (bool, Label);

pub fn sided(
    collection: &Collection,
    (source, against): (&Source, Option<&Source>),
    document: usize,
    name: impl FnOnce() -> nearcopy::Result<String>,
) -> nearcopy::Result<Sided> {
    let own = own_count(collection);
    let label = match against {
        _ if document < own => label(source, document, name)?,
        Some(against) => label(against, document - own, name)?,
        None => Label::Name(name()?),
    };
    Ok((document >= own, label))
}

/// The dropped document's label, whether its keeper is the reference's, the keeper's label, and
/// their Jaccard.
pub type RemovalRow = (Label, bool, Label, f64);
/// The rows to drop, and those that were held back, each with its cause.
pub type PlanRows = (Vec<RemovalRow>, Vec<(RemovalRow, String)>);

pub fn removal_rows(
    plan: &Plan,
    collection: &Collection,
    source: &Source,
    against: Option<&Source>,
) -> nearcopy::Result<PlanRows> {
    let row = |removal: &nearcopy::dedup::Removal| -> nearcopy::Result<RemovalRow> {
        let document = removal.document;
        let kept = removal.kept;
        let (is_others, keeper) = sided(collection, (source, against), kept, || plan.name(kept))?;
        Ok((label(source, document, || plan.name(document))?, is_others, keeper, removal.jaccard))
    };
    let held_back =
        plan.held_back().iter().map(|held| Ok((row(&held.removal)?, held.cause.to_string())));
    Ok((
        plan.removals().iter().map(row).collect::<Result<_, _>>()?,
        held_back.collect::<nearcopy::Result<_>>()?,
    ))
}
