//! Connected components of the graph of matches, without listing its edges.
//!
//! A plan joins most of each cluster in linear time. After that, a class is compared only with
//! those of other clusters, and only until one of each has matched.

use std::sync::{Arc, Mutex};

use ahash::AHashMap;

use super::order::{KeepOrder, Ranking};
use super::plan::{Plan, Removal};
use crate::pipeline::join::Candidates;
use crate::pipeline::links::{Direction, LargeBuckets, Targets};
use crate::pipeline::outlines::Outlines;
use crate::pipeline::screen::Screen;
use crate::pipeline::sets::{Loader, SetCache};
use crate::store::Share;
use crate::support::parallel::{lock, ordered, ordered_each};
use crate::verify::Overlap;
use crate::{Collection, Result, Stage};

/// Disjoint sets of ranks, each known by its least.
struct Components(Vec<u32>);

impl Components {
    fn root(&mut self, mut rank: u32) -> u32 {
        while self.0[rank as usize] != rank {
            self.0[rank as usize] = self.0[self.0[rank as usize] as usize];
            rank = self.0[rank as usize];
        }
        rank
    }

    fn unite(&mut self, a: u32, b: u32) {
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b) as usize] = a.min(b);
    }
}

/// Lists of ranks, each by cluster and then by rank, and how many ranks they hold in all.
type Grouped = (AHashMap<u32, Arc<Vec<u32>>>, usize);

struct Chainer<'c> {
    collection: &'c Collection<'c>,
    ranking: &'c Ranking,
    outlines: Outlines,
    buckets: LargeBuckets,
    /// By rank: its component under the plan alone.
    cluster: Vec<u32>,
    /// By rank: whether the class has a document that is not the reference's.
    has_own: Vec<bool>,
    grouped: Mutex<Grouped>,
    components: Mutex<Components>,
}

impl Collection<'_> {
    /// Groups the documents that are joined by any chain of matches, each led by its first in keep
    /// order.
    ///
    /// A member need not match its leader, so these rows are no plan: nothing can be dropped by
    /// them.
    ///
    /// # Errors
    /// For a keep order that cannot be followed. If memory or temporary space runs out, or the
    /// run is cancelled.
    pub fn chains(&self, order: &KeepOrder) -> Result<Vec<super::groups::Member>> {
        let plan = self.group(order)?;
        let ranking = order.arrange(self)?;
        let rank_of =
            |document: usize| ranking.rank_of_head[self.classes.head(document as u32) as usize];
        let mut components = Components((0..self.len() as u32).collect());
        for row in plan.removals.iter().chain(plan.held_back.iter().map(|held| &held.removal)) {
            components.unite(rank_of(row.document), rank_of(row.kept));
        }
        let mut components = self.join_clusters(&ranking, components)?;
        let mut rows = Vec::new();
        for document in ranking.unprotected() {
            let root = components.root(rank_of(document as usize)) as usize;
            if root < ranking.keepers && ranking.documents[root] != document {
                rows.push((document as usize, ranking.documents[root] as usize));
            }
        }
        rows.sort_unstable();
        let removals = self.score_against_leaders(&rows)?;
        Ok(Plan { removals, ..plan }.groups().collect())
    }

    fn join_clusters(&self, ranking: &Ranking, mut components: Components) -> Result<Components> {
        let direction = Direction::Backward {
            rank_of_head: &ranking.rank_of_head,
            keepers: ranking.keepers as u32,
        };
        let Candidates { mut links, buckets, outlines, .. } = self.join(direction)?;
        self.context.observer.stage(Stage::Verify, self.len() as u64);
        let mut has_own = vec![false; self.len()];
        for document in ranking.unprotected() {
            has_own[ranking.rank_of_head[self.classes.head(document) as usize] as usize] = true;
        }
        let cluster = (0..self.len() as u32).map(|rank| components.root(rank)).collect();
        let grouped = Mutex::default();
        let components = Mutex::new(components);
        let chainer = Chainer {
            collection: self,
            ranking,
            outlines,
            buckets,
            cluster,
            has_own,
            grouped,
            components,
        };
        // Components do not depend on the order in which their edges are found.
        ordered(
            || Screen::new(self, &chainer.outlines),
            |_| {
                let mut unit = Vec::new();
                while let Some(rank) = links.next_origin().filter(|_| unit.len() < 32) {
                    unit.push((rank, links.take(rank)?));
                }
                Ok(Some(unit).filter(|unit| !unit.is_empty()))
            },
            |screen, unit| {
                let count = unit.len() as u64;
                unit.into_iter()
                    .try_for_each(|(rank, targets)| chainer.link(screen, rank, targets))?;
                self.context.advance(count)
            },
            |()| Ok(()),
        )?;
        Ok(std::mem::replace(&mut *lock(&chainer.components), Components(Vec::new())))
    }

    fn score_against_leaders(&self, rows: &[(usize, usize)]) -> Result<Vec<Removal>> {
        let cache = SetCache::new(self);
        let mut scored = Vec::with_capacity(rows.len());
        let score = |loader: &mut Loader, &(document, leader): &(usize, usize)| {
            let [own, other] =
                [document, leader].map(|document| self.classes.head(document as u32));
            let overlap = match own == other {
                true => Overlap::whole(0),
                false => {
                    Overlap::of(&*cache.get(loader, own, false)?, &*cache.get(loader, other, true)?)
                }
            };
            Ok(Removal::new(document, leader, overlap, self.matching.measure))
        };
        ordered_each(
            rows.chunks(self.documents_per_unit()),
            || Loader::new(self),
            |loader, some| some.iter().map(|row| score(loader, row)).collect::<Result<Vec<_>>>(),
            |some| {
                scored.extend(some);
                self.context.advance(0)
            },
        )?;
        Ok(scored)
    }
}

impl Chainer<'_> {
    fn head(&self, rank: u32) -> u32 {
        self.collection.classes.head(self.ranking.documents[rank as usize])
    }

    fn by_cluster(&self, mut ranks: Vec<u32>) -> Vec<u32> {
        ranks.sort_unstable_by_key(|&rank| (self.cluster[rank as usize], rank));
        ranks
    }

    fn bucket(&self, bucket: u32) -> Result<Arc<Vec<u32>>> {
        let (known, count) = &mut *lock(&self.grouped);
        if let Some(members) = known.get(&bucket) {
            return Ok(members.clone());
        }
        if 4 * *count > self.collection.budget.bytes(Share::Partitions) {
            (*known, *count) = Default::default();
        }
        let mut members = Vec::new();
        self.buckets.read(bucket, 0, usize::MAX, &mut members)?;
        *count += members.len() + 16;
        Ok(known.entry(bucket).or_insert(Arc::new(self.by_cluster(members))).clone())
    }

    /// Unites the class at `rank` with each cluster among its targets that it matches.
    fn link(&self, screen: &mut Screen, rank: u32, targets: Targets) -> Result<()> {
        let mut others = Vec::new();
        let mut add_other_clusters = |mut rest: &[u32]| {
            let own = self.cluster[rank as usize];
            while let Some(&first) = rest.first() {
                let cluster = self.cluster[first as usize];
                let is_alone =
                    rest.get(1).is_none_or(|&next| self.cluster[next as usize] != cluster);
                let length = if is_alone {
                    1
                } else {
                    rest.partition_point(|&other| self.cluster[other as usize] == cluster)
                };
                let members = rest.split_off(..length).unwrap_or_default();
                if cluster != own && (is_alone || !self.are_united(rank, cluster)) {
                    others.extend(members.iter().take_while(|&&other| other < rank));
                }
            }
        };
        add_other_clusters(&self.by_cluster(targets.direct));
        for bucket in targets.buckets {
            add_other_clusters(&self.bucket(bucket)?);
        }
        others.sort_unstable();
        others.dedup();
        others.retain(|&other| self.has_own[rank as usize] || self.has_own[other as usize]);
        screen.retain_likely(self.head(rank), &mut others, |other| self.head(other))?;
        let matching = &self.collection.matching;
        let cache = &self.outlines.cache;
        let mut own = None;
        for other in others {
            if self.are_united(rank, other) {
                continue;
            }
            let set = match &own {
                Some(set) => set,
                None => own.insert(cache.get(&mut screen.loader, self.head(rank), true)?),
            };
            screen.loader.effort.comparisons += 1;
            if Overlap::meeting(
                set,
                &*cache.get(&mut screen.loader, self.head(other), true)?,
                matching.measure,
                matching.threshold,
            )
            .is_some()
            {
                lock(&self.components).unite(rank, other);
            }
        }
        Ok(())
    }

    fn are_united(&self, a: u32, b: u32) -> bool {
        let mut components = lock(&self.components);
        components.root(a) == components.root(b)
    }
}
