//! Buckets become links: for each document, the classes it must be compared with.
//!
//! A small bucket is spelt out as direct links. A large one is stored once, and each of its
//! members links to it, so links grow with a bucket's size and never with its square.

use ahash::AHashSet;
use xxhash_rust::xxh3::{xxh3_64, xxh3_128_with_seed};

use super::classes::Classes;
use crate::store::{Budget, Share, Sorted, Sorter, Spool};
use crate::{Error, Result};

/// Buckets with more links than this are stored.
const MOST_DIRECT: usize = 36;
/// From this size on, a bucket is stored only once. All shingles of a stock clause make the same one.
const LEAST_TO_REMEMBER: usize = 64;
const BUCKET_BIT: u32 = 1 << 31;

/// Which way links run.
#[derive(Clone, Copy)]
pub(crate) enum Direction<'a> {
    /// From each document to the heads of classes with a later member; under `--against`,
    /// from each document before this number to the heads of classes with a member from it on.
    Forward { classes: &'a Classes, references_from: Option<u32> },
    /// From each class's rank in keep order to earlier ranks that lie below `keepers`.
    Backward { rank_of_head: &'a [u32], keepers: u32 },
}

/// Whether more than one document needs each class's set, which is then worth caching.
///
/// For each target it has a byte made from the one origin that links to it. Two origins seldom have
/// the same byte, and then a set is only built again.
#[derive(Default)]
pub(crate) struct Demand(Vec<u8>);

impl Demand {
    const NOBODY: u8 = 0;
    const SEVERAL: u8 = u8::MAX;

    fn slot(&mut self, target: u32) -> &mut u8 {
        let at = target as usize;
        if at >= self.0.len() {
            self.0.resize(at + 1, Self::NOBODY);
        }
        &mut self.0[at]
    }

    fn add(&mut self, origin: u32, target: u32) {
        *self.slot(origin) = Self::SEVERAL;
        let mark = 1 + (origin % 254) as u8;
        let slot = self.slot(target);
        *slot = if *slot == Self::NOBODY || *slot == mark { mark } else { Self::SEVERAL };
    }

    pub(crate) fn is_shared(&self, target: u32) -> bool {
        self.0.get(target as usize) == Some(&Self::SEVERAL)
    }
}

pub(crate) struct Linker<'a> {
    pub(super) direction: Direction<'a>,
    links: Sorter,
    buckets: Spool,
    /// Digests of the large buckets so far.
    stored: AHashSet<u128>,
    demand: Demand,
    from: Vec<u32>,
    to: Vec<u32>,
}

impl<'a> Linker<'a> {
    pub(super) fn new(direction: Direction<'a>, budget: &Budget) -> Self {
        Self {
            direction,
            links: Sorter::new(budget),
            buckets: Spool::new(budget, Share::LargeBuckets),
            stored: AHashSet::new(),
            demand: Demand::default(),
            from: Vec::new(),
            to: Vec::new(),
        }
    }

    /// Any two of these heads may match.
    pub(super) fn link_all(&mut self, heads: &[u32]) -> Result<()> {
        self.link(heads, heads)
    }

    /// Any of `cores` may match any of `heads`, which include them. Both rise.
    pub(super) fn link_cores(&mut self, cores: &[u32], heads: &[u32]) -> Result<()> {
        self.link(cores, heads)?;
        if cores.len() < heads.len() {
            let mut rest = cores.iter().peekable();
            let others: Vec<u32> =
                heads.iter().copied().filter(|head| rest.next_if_eq(&head).is_none()).collect();
            self.link(&others, cores)?;
        }
        Ok(())
    }

    fn link(&mut self, from_heads: &[u32], to_heads: &[u32]) -> Result<()> {
        let Self { direction, links, buckets, stored, demand, from, to } = self;
        from.clear();
        to.clear();
        match *direction {
            Direction::Forward { classes, references_from } => {
                to.extend(to_heads.iter().filter(|&&head| {
                    references_from.is_none_or(|first| classes.last(head) >= first)
                }));
                // Then the classes that a document still has to meet are the end of the list.
                to.sort_by_key(|&head| classes.last(head));
                let bound =
                    to.last().map_or(0, |&head| references_from.unwrap_or(classes.last(head)));
                from.extend(from_heads.iter().flat_map(|&head| {
                    classes.onwards(head).take_while(move |&document| document < bound)
                }));
            }
            Direction::Backward { rank_of_head, keepers } => {
                to.extend(
                    to_heads
                        .iter()
                        .map(|&head| rank_of_head[head as usize])
                        .filter(|&rank| rank < keepers),
                );
                to.sort_unstable();
                from.extend(
                    from_heads
                        .iter()
                        .map(|&head| rank_of_head[head as usize])
                        .filter(|rank| to.first().is_some_and(|first| first < rank)),
                );
            }
        }
        let mut push = |from: u32, to: u32| links.push(u64::from(from) << 32 | u64::from(to));
        if to.len() <= 2 || from.len() * to.len() <= MOST_DIRECT {
            for &from in from.iter() {
                for &to in to.iter().filter(|&&to| direction.wants(from, to)) {
                    demand.add(from, to);
                    push(from, to)?;
                }
            }
            return Ok(());
        }
        if from.len() + to.len() >= 2 * LEAST_TO_REMEMBER {
            let origins = xxh3_64(bytemuck::cast_slice(from));
            if !stored.insert(xxh3_128_with_seed(bytemuck::cast_slice(to), origins)) {
                return Ok(());
            }
        }
        let bucket = u32::try_from(buckets.append(&(to.len() as u32).to_ne_bytes())? / 4)
            .ok()
            .filter(|&bucket| bucket < BUCKET_BIT);
        let bucket = bucket.ok_or_else(|| {
            Error::option(
                "--threshold",
                "too many candidates for one machine; raise it, or lengthen --shingle",
            )
        })?;
        buckets.append(bytemuck::cast_slice(to))?;
        to.iter().for_each(|&to| *demand.slot(to) = Demand::SEVERAL);
        from.iter().try_for_each(|&from| push(from, BUCKET_BIT | bucket))
    }

    pub(super) fn finish(self) -> Result<(Links, LargeBuckets, Demand)> {
        Ok((Links(self.links.finish()?), LargeBuckets(self.buckets), self.demand))
    }
}

impl Direction<'_> {
    /// About how many pairs would have to be compared if all these classes were linked.
    pub(super) fn pairs_among(&self, heads: &[u32]) -> f64 {
        let count = heads.len() as f64;
        let across = |is_reference: &dyn Fn(u32) -> bool| {
            let references = heads.iter().filter(|&&head| is_reference(head)).count() as f64;
            references * (count - references).max(1.0)
        };
        match *self {
            Self::Forward { classes, references_from: Some(first) } => {
                across(&|head| classes.last(head) >= first)
            }
            Self::Backward { rank_of_head, keepers } if (keepers as usize) < rank_of_head.len() => {
                across(&|head| rank_of_head[head as usize] < keepers)
            }
            _ => count * count / 2.0,
        }
    }

    #[inline]
    pub(crate) fn wants(&self, from: u32, to: u32) -> bool {
        match *self {
            Self::Forward { classes, .. } => classes.last(to) > from && classes.head(from) != to,
            Self::Backward { .. } => to < from,
        }
    }
}

/// Where one document's links lead.
#[derive(Default)]
pub(crate) struct Targets {
    /// Rising.
    pub(crate) direct: Vec<u32>,
    pub(crate) buckets: Vec<u32>,
}

/// All links, by their origin.
pub(crate) struct Links(Sorted);

impl Links {
    pub(crate) fn next_origin(&self) -> Option<u32> {
        self.0.peek().map(|link| (link >> 32) as u32)
    }

    /// Origins must be asked for in rising order, none skipped that has links.
    pub(crate) fn take(&mut self, origin: u32) -> Result<Targets> {
        let mut targets = Targets::default();
        while let Some(link) = self.0.next_if(|link| link >> 32 == u64::from(origin))? {
            let list = if link as u32 & BUCKET_BIT == 0 {
                &mut targets.direct
            } else {
                &mut targets.buckets
            };
            list.push(link as u32 & !BUCKET_BIT);
        }
        Ok(targets)
    }
}

pub(crate) struct LargeBuckets(Spool);

impl LargeBuckets {
    pub(crate) fn len(&self, bucket: u32) -> Result<usize> {
        Ok(self.0.value::<u32>(4 * u64::from(bucket))? as usize)
    }

    /// Fills `members` with at most `most` of the bucket's members, after the first `skip`.
    pub(crate) fn read(
        &self,
        bucket: u32,
        skip: usize,
        most: usize,
        members: &mut Vec<u32>,
    ) -> Result<()> {
        let offset = 4 * u64::from(bucket);
        members.resize((self.len(bucket)? - skip).min(most), 0);
        self.0.read(offset + 4 + 4 * skip as u64, members)
    }
}
