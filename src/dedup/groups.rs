//! Every document's group: a keeper, and the documents that were dropped for it.

use super::plan::Plan;

/// A document, and the group that it is in.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Member {
    /// The document's number.
    pub document: usize,
    /// The number of the group's keeper, which may be the document itself.
    pub group: usize,
    /// The group's members. A keeper from the reference is not counted.
    pub size: usize,
    /// The document's Jaccard similarity with the keeper.
    pub jaccard: f64,
}

/// How many documents were dropped for each keeper.
pub(super) struct Followers(Vec<usize>);

impl Followers {
    pub(super) fn new(plan: &Plan) -> Self {
        let mut keepers: Vec<usize> = plan.removals.iter().map(|removal| removal.kept).collect();
        keepers.sort_unstable();
        Self(keepers)
    }

    pub(super) fn of(&self, keeper: usize) -> usize {
        self.0.partition_point(|&other| other <= keeper)
            - self.0.partition_point(|&other| other < keeper)
    }
}

impl Plan<'_> {
    /// A row for every document but the reference's, in input order.
    pub fn groups(&self) -> impl Iterator<Item = Member> {
        let followers = Followers::new(self);
        let own = self.collection.catalog.references_from;
        let mut removals = self.removals.iter().peekable();
        (0..own).map(move |document| {
            let removal = removals.next_if(|removal| removal.document == document);
            let (group, jaccard) =
                removal.map_or((document, 1.0), |removal| (removal.kept, removal.jaccard));
            Member {
                document,
                group,
                size: followers.of(group) + usize::from(group < own),
                jaccard,
            }
        })
    }
}
