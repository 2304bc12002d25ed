//! A corpus that has been read and sketched.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;

use xxhash_rust::xxh3::xxh3_128;

use super::catalog::{Catalog, Row};
use super::classes::{Classes, each_group};
use super::effort::Effort;
use super::sketcher::Sketcher;
use super::sketches::NAME_COLUMN;
use super::{Matching, identical};
use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::input::listing::Listing;
use crate::input::source::Source;
use crate::input::source::location;
use crate::input::{Corpus, ReadSummary};
use crate::store::Budget;
use crate::support::parallel::lock;
use crate::{Context, Error, Result, Warning};

/// A corpus that has been read once and sketched, ready to be joined.
///
/// It does not hold the texts: those that verification needs are read again. Documents are
/// numbered from 0 in input order, those of the reference after all others. A text in memory
/// always has the number of its position, even if an earlier one was passed over.
///
/// ```
/// use nearcopy::{Collection, Context, Corpus, Matching};
///
/// let texts = vec!["The ferry leaves at nine.", "Mind the gap.", "THE FERRY LEAVES AT NINE"];
/// let collection = Collection::read(&Corpus::texts(&texts), None, &Matching::default(), &Context::default())?;
/// let pairs = collection.pairs()?;
/// assert_eq!((pairs[0].a, pairs[0].b, pairs[0].overlap.jaccard()), (0, 2, 1.0));
/// # Ok::<(), nearcopy::Error>(())
/// ```
pub struct Collection<'a> {
    pub(crate) listing: Listing<'a>,
    pub(crate) context: Context<'a>,
    pub(crate) budget: Budget,
    pub(crate) matching: Matching,
    pub(crate) sketcher: Option<Sketcher>,
    pub(crate) catalog: Catalog,
    pub(crate) classes: Classes,
    pub(crate) has_reference: bool,
    /// The shingles that are left out of every set.
    pub(crate) ignored: ahash::AHashSet<u64>,
    summary: ReadSummary,
    /// Whether each document shares its name with another on its side.
    namesakes: Vec<bool>,
    /// Documents that could not be read a second time.
    lost: Mutex<BTreeSet<u32>>,
    pub(crate) effort: Mutex<Effort>,
}

impl std::fmt::Debug for Collection<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Collection")
            .field("len", &self.len())
            .field("matching", &self.matching)
            .finish_non_exhaustive()
    }
}

impl<'a> Collection<'a> {
    /// Reads `corpus` and, if there is one, the `reference` that it is to be compared against.
    ///
    /// # Errors
    /// For a bad option, or a missing path or field. A bad file is a warning. If memory or
    /// temporary space runs out, or the run is cancelled.
    pub fn read(
        corpus: &Corpus<'a>,
        reference: Option<&Corpus<'a>>,
        matching: &Matching,
        context: &Context<'a>,
    ) -> Result<Self> {
        let budget = context.budget()?;
        matching.plan()?;
        let mut summary = ReadSummary::default();
        let listing = Listing::new(corpus, reference, context, &budget, &mut summary)?;
        Self::of_listing(listing, reference.is_some(), summary, matching, context)
    }

    /// `summary` has what was passed over in making the `listing`.
    pub(crate) fn of_listing(
        mut listing: Listing<'a>,
        has_reference: bool,
        mut summary: ReadSummary,
        matching: &Matching,
        context: &Context<'a>,
    ) -> Result<Self> {
        let budget = context.budget()?;
        let sketcher = Sketcher::new(matching)?;
        listing.keeps_all_files = matching.identical;
        // What is common is known only once all has been read, and sketching waits for that.
        let at_once = sketcher.as_ref().filter(|_| !matching.leaves_shingles_out());
        let catalog = Catalog::build(&listing, matching, at_once, context, &budget, &mut summary)?;
        let (classes, namesakes) =
            rayon::join(|| Classes::new(&catalog), || find_namesakes(&catalog, &listing));
        let mut classes = classes?;
        if matching.identical {
            identical::groups(&catalog, &listing, context)?
                .iter()
                .for_each(|members| classes.unite(members));
        } else {
            summary.same_size = identical::count_same_size(&catalog);
        }
        let mut collection = Self {
            classes,
            ignored: Default::default(),
            namesakes: namesakes?,
            listing,
            context: context.clone(),
            budget,
            matching: matching.clone(),
            sketcher: sketcher.filter(|sketcher| sketcher.suits(catalog.len())),
            catalog,
            has_reference,
            summary,
            lost: Mutex::default(),
            effort: Mutex::default(),
        };
        if matching.leaves_shingles_out() {
            collection.leave_out_boilerplate()?;
        }
        Ok(collection)
    }

    /// The number of documents, the reference's and those without text included.
    pub fn len(&self) -> usize {
        self.catalog.len()
    }

    /// How many of the documents, the last ones, are the reference's.
    pub fn references(&self) -> usize {
        self.len() - self.catalog.references_from
    }

    /// Whether no document was read.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// What has been read and passed over so far.
    pub fn summary(&self) -> ReadSummary {
        ReadSummary {
            unreadable: self.summary.unreadable + lock(&self.lost).len() as u64,
            ..self.summary.clone()
        }
    }

    /// Which join was chosen, and how much work has been done so far.
    pub fn effort(&self) -> Effort {
        *lock(&self.effort)
    }

    /// A document's path, its id, or `PATH:LINE`. Records that share an id are named `ID
    /// (PATH:LINE)`.
    ///
    /// # Errors
    /// If there is no such document, or a temporary file fails.
    pub fn name(&self, document: usize) -> Result<String> {
        let row = self.checked_row(document)?;
        let name = plain_name(&self.catalog, &self.listing, &row)?;
        Ok(if row.has_id() && self.namesakes[document] {
            format!("{name} ({})", location(self.source(&row), row.first_line))
        } else {
            name
        })
    }

    /// The path of a document that is a whole file.
    ///
    /// # Errors
    /// If there is no such document, or a temporary file fails.
    pub fn path(&self, document: usize) -> Result<Option<&Path>> {
        let row = self.checked_row(document)?;
        let source = self.source(&row);
        Ok((row.first_line == 0 && !source.is_member()).then_some(source.path.as_path()))
    }

    /// Whether two documents differ in what was not read, such as attachments, comments or
    /// formulas.
    pub fn parts_differ(&self, a: usize, b: usize) -> bool {
        let combined =
            |document: usize| self.catalog.parts(document as u32).combined(Rule::Current);
        combined(a) != combined(b)
    }

    /// Whether a document lies in a recycle bin, or is a message that is marked as deleted.
    pub(crate) fn is_deleted(&self, document: u32, row: &Row) -> bool {
        self.source(row).is_deleted || self.catalog.is_marked_deleted(document)
    }

    pub(crate) fn holdings(&self, document: u32) -> Result<Holdings> {
        let row = self.catalog.row(document)?;
        Ok(Holdings {
            parts: self.catalog.parts(document).clone(),
            tables: self.catalog.tables(document)?,
            // Like a deleted document, a member must not be the keeper of a live one.
            is_deleted: self.is_deleted(document, &row) || self.source(&row).is_member(),
        })
    }

    /// The digest of all its bytes, for a document that can match only by those.
    pub(crate) fn file_digest(&self, document: u32) -> Result<Option<u128>> {
        if !self.matching.identical || !self.catalog.is_wordless_file(document) {
            return Ok(None);
        }
        Ok(self.source(&self.catalog.row(document)?).digest().ok())
    }

    pub(super) fn checked_row(&self, document: usize) -> Result<Row> {
        if document >= self.len() {
            return Err(Error::input(
                format!("document {document}"),
                format!("there are only {}", self.len()),
            ));
        }
        self.catalog.row(document as u32)
    }

    pub(crate) fn source(&self, row: &Row) -> &Source<'a> {
        &self.listing.sources[row.source as usize]
    }

    /// Whether the document stands for its class in joins.
    #[inline]
    pub(crate) fn is_joined(&self, document: u32) -> bool {
        self.classes.head(document) == document && self.catalog.has_text(document)
    }

    /// Memory that building the document's set takes: its text and its hashes.
    pub(crate) fn working_space(&self, document: u32) -> u64 {
        16 * u64::from(self.catalog.shingle_counts[document as usize])
    }

    /// With repeats.
    pub(crate) fn count_shingles(&self, documents: &[u32]) -> u64 {
        documents
            .iter()
            .map(|&document| u64::from(self.catalog.shingle_counts[document as usize]))
            .sum()
    }

    /// With repeats.
    pub(crate) fn count_all_shingles(&self) -> u64 {
        self.catalog.shingle_counts.iter().map(|&count| u64::from(count)).sum()
    }

    /// 0 without sketches.
    pub(super) fn bands(&self) -> usize {
        self.sketcher.as_ref().map_or(0, Sketcher::bands)
    }

    /// How many documents of average size make a unit of work for one thread.
    pub(crate) fn documents_per_unit(&self) -> usize {
        ((1 << 17) / (self.summary.bytes as usize / self.len().max(1) + 256)).max(1)
    }

    pub(crate) fn report_lost(&self, document: u32, cause: String) -> Result<()> {
        if lock(&self.lost).insert(document) {
            self.context.observer.warn(&Warning::failure(self.name(document as usize)?, cause));
        }
        Ok(())
    }
}

fn plain_name(catalog: &Catalog, listing: &Listing, row: &Row) -> Result<String> {
    if row.has_id() {
        catalog.id(row)
    } else {
        Ok(location(&listing.sources[row.source as usize], row.first_line))
    }
}

fn find_namesakes(catalog: &Catalog, listing: &Listing) -> Result<Vec<bool>> {
    let mut namesakes = vec![false; catalog.len()];
    let identity = |document: u32| {
        let name = plain_name(catalog, listing, &catalog.row(document)?)?;
        Ok((document as usize >= catalog.references_from, xxh3_128(name.as_bytes())))
    };
    each_group(
        catalog,
        NAME_COLUMN,
        |_| true,
        identity,
        |members| members.iter().for_each(|&document| namesakes[document as usize] = true),
    )?;
    Ok(namesakes)
}
