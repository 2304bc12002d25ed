//! Results as plain tuples, and summaries as JSON.

use nearcopy::job::{HeldBackRow, Name, PlanRow};
use pyo3::prelude::*;

/// A text in memory goes by its side and position, which Python maps to its id; any other document
/// by its name.
#[derive(IntoPyObject)]
pub enum Label {
    Own(usize),
    OfReference((usize,)),
    Name(String),
}

pub fn label(name: &Name) -> Label {
    match name.position {
        Some(position) if name.is_reference => Label::OfReference((position,)),
        Some(position) => Label::Own(position),
        None => Label::Name(name.text.to_string()),
    }
}

pub type Removal = (Label, Label, f64);

pub fn removal(row: &PlanRow) -> Removal {
    (label(&row.document), label(&row.kept), row.jaccard)
}

/// A row, and its cause.
pub type HeldBack = (Removal, String);

pub fn held_back(rows: &[HeldBackRow]) -> Vec<HeldBack> {
    rows.iter().map(|held| (removal(&held.row), held.cause.to_string())).collect()
}

/// Gathers the rows of a job as `translate` gives them.
pub fn gather<R, T>(
    rows: &mut Vec<T>,
    translate: impl Fn(R) -> T,
) -> impl FnMut(R) -> nearcopy::Result<()> {
    move |row| {
        rows.push(translate(row));
        Ok(())
    }
}

pub fn json(summary: &impl serde::Serialize) -> String {
    serde_json::json!(summary).to_string()
}
