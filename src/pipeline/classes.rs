//! Documents with equal shingles and equal unread parts collapse into classes before any join,
//! so that copies cost nothing there.

use super::catalog::Catalog;
use super::sketches::DIGEST_COLUMN;
use crate::Result;
use crate::lsh::Buckets;

const NONE: u32 = u32::MAX;

/// A class is known by its head: its first document in input order.
pub(crate) struct Classes {
    /// For a head, its class's last document. For any other document, its head.
    ends: Vec<u32>,
    next: Vec<u32>,
}

impl Classes {
    pub(super) fn new(catalog: &Catalog) -> Result<Self> {
        let mut classes =
            Self { ends: (0..catalog.len() as u32).collect(), next: vec![NONE; catalog.len()] };
        let identity = |document| {
            let digest = catalog.row(document)?.digest;
            Ok((digest, catalog.parts(document).identity(), catalog.numbers(document)))
        };
        each_group(
            catalog,
            DIGEST_COLUMN,
            |document| catalog.has_text(document),
            identity,
            |members| classes.unite(members),
        )?;
        Ok(classes)
    }

    /// Makes one class of all the members of several. They rise.
    pub(super) fn unite(&mut self, members: &[u32]) {
        for step in members.windows(2) {
            self.next[step[0] as usize] = step[1];
            self.ends[step[1] as usize] = members[0];
            self.ends[members[0] as usize] = step[1];
        }
    }

    #[inline]
    pub(crate) fn head(&self, document: u32) -> u32 {
        self.ends[document as usize].min(document)
    }

    pub(crate) fn last(&self, head: u32) -> u32 {
        self.ends[head as usize]
    }

    /// `document` and the later members of its class.
    pub(crate) fn onwards(&self, document: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(document), |&document| {
            Some(self.next[document as usize]).filter(|&next| next != NONE)
        })
    }
}

/// Visits each group of two or more `wanted` documents with the same `identity`, which `column` is
/// a hash of.
pub(super) fn each_group<I: Ord>(
    catalog: &Catalog,
    column: usize,
    wanted: impl Fn(u32) -> bool,
    identity: impl Fn(u32) -> Result<I>,
    mut visit: impl FnMut(&[u32]),
) -> Result<()> {
    let mut keys = Vec::new();
    let mut buckets = Buckets::default();
    catalog.sketches.column(column, &mut keys)?;
    buckets.fill(&keys, wanted);
    drop(keys);
    for bucket in buckets.iter() {
        let mut groups = std::collections::BTreeMap::<I, Vec<u32>>::new();
        for &document in bucket {
            groups.entry(identity(document)?).or_default().push(document);
        }
        groups.values().filter(|members| members.len() > 1).for_each(|members| visit(members));
    }
    Ok(())
}
