//! What the page has had moved so far, and which further moves it may ask for.

use std::path::Path;

use ahash::AHashSet;

use crate::dedup::SavedPlan;
use crate::dedup::saved::SavedRow;
use crate::job::Match;
use crate::report::Review;
use crate::support::name::name_path;

/// A ticked row, as the page sends it: the numbers of a document and its keeper, that of their kind
/// of match, and their score. All of it is verified before a move.
#[derive(Clone, Copy, serde::Deserialize)]
pub(super) struct Choice(usize, usize, usize, f64);

pub(super) struct Desk<'d> {
    review: &'d Review<'d>,
    /// By document.
    may_go: Vec<bool>,
    /// The choices whose documents are away.
    made: Vec<Choice>,
}

impl<'d> Desk<'d> {
    pub(super) fn new(review: &'d Review<'d>) -> Self {
        let mut may_go = vec![false; review.documents.len()];
        for row in review.rows.iter().filter(|row| row.held_back.is_none()) {
            may_go[row.b] = true;
            may_go[row.a] |= row.is_reversible && review.documents[row.a].may_go_singly;
        }
        Self { review, may_go, made: Vec::new() }
    }

    pub(super) fn moved(&self) -> Vec<usize> {
        self.made.iter().map(|choice| choice.0).collect()
    }

    /// The documents that must stay, since a moved one is only similar to them.
    pub(super) fn needed(&self) -> AHashSet<usize> {
        let near = self.made.iter().filter(|choice| !Match::ALL[choice.2].is_exact());
        near.map(|choice| choice.1).collect()
    }

    /// An error says why the choices are not of this plan.
    pub(super) fn plan_of(&self, choices: &[Choice]) -> Result<SavedPlan, &'static str> {
        let documents = &self.review.documents;
        let going: AHashSet<usize> = choices.iter().map(|choice| choice.0).collect();
        let needed = self.needed();
        let mut rows = Vec::new();
        for &Choice(document, keeper, kind, jaccard) in choices {
            if self.may_go.get(document) != Some(&true)
                || keeper >= documents.len()
                || kind >= Match::ALL.len()
            {
                return Err("A row is not of this plan.");
            }
            if going.contains(&keeper) || needed.contains(&document) {
                return Err("That would leave a file without its keeper.");
            }
            rows.push(SavedRow {
                line: 0,
                document: documents[document].name.clone(),
                kept: documents[keeper].name.clone(),
                kind: Match::ALL[kind].name().into(),
                jaccard: Some(jaccard),
            });
        }
        Ok(SavedPlan::of_rows(rows))
    }

    /// After a move or an undo, learns from the disk which of the choices so far are made.
    /// Returns by how many files that has changed.
    pub(super) fn look_again(&mut self, tried: &[Choice]) -> usize {
        let before = self.made.len();
        let mut met = AHashSet::new();
        self.made.extend(tried);
        self.made.retain(|choice| {
            let document = &self.review.documents[choice.0];
            document.is_file && met.insert(choice.0) && is_away(&name_path(&document.name))
        });
        self.made.len().abs_diff(before)
    }
}

fn is_away(path: &Path) -> bool {
    path.symlink_metadata().is_err()
}
