//! A plan: the documents to drop, and those that were held back.

use ahash::AHashSet;

use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::input::source::Source;
use crate::pipeline::identity::Identities;
use crate::verify::{Measure, Overlap};
use crate::{Collection, Matching, PartKind, Result};

/// One document to drop, and why.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Removal {
    /// The document's number.
    pub document: usize,
    /// The number of the kept document that it matches. Those of an index come after the
    /// collection's.
    pub kept: usize,
    /// Their Jaccard similarity.
    pub jaccard: f64,
    /// Their score under the measure in use.
    pub score: f64,
}

impl Removal {
    /// `overlap` has the dropped document first.
    pub(crate) fn new(document: usize, kept: usize, overlap: Overlap, measure: Measure) -> Self {
        let inside = if overlap.size_a == 0 {
            overlap.jaccard()
        } else {
            overlap.shared as f64 / overlap.size_a as f64
        };
        let score = if measure.has_direction() { inside } else { overlap.score(measure) };
        Self { document, kept, jaccard: overlap.jaccard(), score }
    }
}

/// A document that stays although its text matches a kept one, because it holds something which
/// that one lacks.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct HeldBack {
    /// The row that it would have in a plan made on text alone.
    pub removal: Removal,
    /// What the kept document lacks.
    pub cause: PartKind,
}

/// What has been decided about the documents that match a kept one.
#[derive(Default)]
pub(crate) struct Verdicts {
    pub(crate) removals: Vec<Removal>,
    pub(crate) held_back: Vec<HeldBack>,
}

/// What a plan keeps and drops. Documents under the reference count as neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Totals {
    /// Documents kept.
    pub kept: u64,
    /// Their bytes: a file's size, or a record's text.
    pub kept_bytes: u64,
    /// Documents dropped.
    pub dropped: u64,
    /// Their bytes.
    pub dropped_bytes: u64,
    /// Of the kept documents, those that were held back.
    pub held_back: u64,
}

/// Documents outside the collection that count as kept before all of its own: those of an index.
pub(crate) trait Outsiders: Send + Sync {
    fn name(&self, number: usize) -> Result<String>;
    /// An error if it is no longer there.
    fn text(&self, number: usize) -> Result<String>;
    /// With the rule under which it was stored.
    fn holdings(&self, number: usize) -> Result<(Holdings, Rule)>;
    /// The numbers of those with this name.
    fn named(&self, name: &str) -> Result<Vec<usize>>;
    /// Whether a document of the collection is itself one of them.
    fn include(
        &self,
        collection: &Collection,
        document: u32,
        identities: &mut Identities,
    ) -> Result<bool>;
}

/// The documents to drop. Making one changes no file.
pub struct Plan<'c> {
    pub(crate) collection: &'c Collection<'c>,
    pub(super) outsiders: Option<Box<dyn Outsiders + 'c>>,
    pub(super) removals: Vec<Removal>,
    pub(super) held_back: Vec<HeldBack>,
    /// Under containment, how many documents stay although they hold one of the reference.
    pub(crate) hold_reference: u64,
}

impl std::fmt::Debug for Plan<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Plan")
            .field("removals", &self.removals)
            .field("held_back", &self.held_back)
            .finish_non_exhaustive()
    }
}

impl Plan<'_> {
    /// A row for each document to drop, in input order.
    pub fn removals(&self) -> &[Removal] {
        &self.removals
    }

    /// The documents that stay only because of their unread parts, in input order.
    pub fn held_back(&self) -> &[HeldBack] {
        &self.held_back
    }

    pub(crate) fn matching(&self) -> &Matching {
        &self.collection.matching
    }

    /// Whether the plan drops this document.
    pub fn drops(&self, document: usize) -> bool {
        self.removals.binary_search_by_key(&document, |removal| removal.document).is_ok()
    }

    /// The name of a dropped or kept document.
    ///
    /// # Errors
    /// If there is no such document, or a temporary file fails.
    pub fn name(&self, document: usize) -> Result<String> {
        self.outsider(document).map_or_else(
            || self.collection.name(document),
            |(outsiders, number)| outsiders.name(number),
        )
    }

    /// The text of a dropped or kept document.
    ///
    /// # Errors
    /// If there is no such document, or it can no longer be read.
    pub fn text(&self, document: usize) -> Result<String> {
        self.outsider(document).map_or_else(
            || self.collection.text(document),
            |(outsiders, number)| outsiders.text(number),
        )
    }

    /// A member of an archive or a message cannot be moved, and is no safe place for the only copy.
    pub(crate) fn without_members(mut self) -> Result<Self> {
        let has_members = self.collection.listing.sources.iter().any(Source::is_member);
        if !has_members && self.outsiders.is_none() {
            return Ok(self);
        }
        let mut members = AHashSet::new();
        for row in self.removals.iter().chain(self.held_back.iter().map(|held| &held.removal)) {
            if self.is_member(row.document)? || self.is_member(row.kept)? {
                members.insert(row.document);
            }
        }
        self.removals.retain(|row| !members.contains(&row.document));
        self.held_back.retain(|held| !members.contains(&held.removal.document));
        Ok(self)
    }

    fn is_member(&self, document: usize) -> Result<bool> {
        let collection = self.collection;
        match self.outsider(document) {
            Some((stored, at)) => {
                Ok(stored.name(at)?.contains("!/") && stored.holdings(at)?.0.is_deleted)
            }
            None => Ok(collection.source(&collection.catalog.row(document as u32)?).is_member()),
        }
    }

    pub(super) fn outsider(&self, document: usize) -> Option<(&dyn Outsiders, usize)> {
        self.outsiders.as_deref().zip(document.checked_sub(self.collection.len()))
    }

    /// Counts what is kept and dropped.
    ///
    /// # Errors
    /// If a temporary file fails.
    pub fn totals(&self) -> Result<Totals> {
        let mut totals = Totals { held_back: self.held_back.len() as u64, ..Totals::default() };
        let mut dropped = self.removals.iter().peekable();
        self.collection.catalog.each_row(|document, row| {
            let source = self.collection.source(row);
            let bytes = if row.first_line == 0 { source.stamp.size } else { row.text_len };
            if dropped.next_if(|removal| removal.document == document as usize).is_some() {
                totals.dropped += 1;
                totals.dropped_bytes += bytes;
            } else if !source.reference && !source.is_member() {
                totals.kept += 1;
                totals.kept_bytes += bytes;
            }
            Ok(())
        })?;
        Ok(totals)
    }
}
