//! Reads a corpus for its texts alone.

use super::corpus::Corpus;
use super::listing::Listing;
use super::scan::scan;
use super::summary::ReadSummary;
use crate::{Context, Result};

/// A document's name and extracted text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Document {
    /// Its path, its id, or `PATH:LINE`.
    pub name: String,
    /// Its text.
    pub text: String,
}

impl Corpus<'_> {
    /// Hands each document to `visit`, in input order.
    ///
    /// # Errors
    /// For a missing path or field, and the first error of `visit`. A bad file is a warning.
    pub fn for_each(
        &self,
        context: &Context,
        mut visit: impl FnMut(Document) -> Result<()> + Send,
    ) -> Result<ReadSummary> {
        let mut summary = ReadSummary::default();
        let budget = context.budget()?;
        let listing = Listing::new(self, None, context, &budget, &mut summary)?;
        scan(
            &listing,
            context,
            &budget,
            &mut summary,
            || (),
            |(), batch: &mut Vec<Document>, record| {
                if !record.is_stand_in {
                    batch.push(Document {
                        name: record.name().into_owned(),
                        text: record.text.to_owned(),
                    });
                }
                Ok(())
            },
            |batch| batch.into_iter().try_for_each(&mut visit),
        )?;
        Ok(summary)
    }
}
