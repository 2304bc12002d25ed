//! Screens the pairs of a bucket where they lie side by side in the cache.
//!
//! The same tests cost ten times as much later, when each candidate is a read from memory at
//! random. A bucket in which many pairs pass is linked whole instead, so that links do not grow
//! with its square.

use super::collection::Collection;
use super::links::{Direction, Linker};
use super::outlines::{Need, Outlines};
use crate::Result;
use crate::kernel::Cpu;
use crate::store::Share;

/// One thread sieves a bucket, so a larger one is left to all of them.
const MOST_PAIRS: f64 = 1e8;

/// Buckets to link, each as its cores and its members, which both rise.
#[derive(Default)]
pub(super) struct Sieved {
    heads: Vec<u32>,
    /// For each bucket, how many cores and how many members.
    lengths: Vec<(usize, usize)>,
    /// Pairs that were turned away.
    pub(super) rejected: u64,
}

impl Sieved {
    fn add(&mut self, cores: &[u32], members: &[u32]) {
        self.heads.extend(cores.iter().chain(members));
        self.lengths.push((cores.len(), members.len()));
    }

    pub(super) fn link(&self, linker: &mut Linker) -> Result<()> {
        let mut rest = &self.heads[..];
        for &(cores, members) in &self.lengths {
            linker.link_cores(&rest[..cores], &rest[cores..cores + members])?;
            rest = &rest[cores + members..];
        }
        Ok(())
    }
}

#[derive(Clone, Copy)]
struct Member {
    size: u32,
    head: u32,
    is_core: bool,
    /// Where its bitmap lies among the copies.
    start: u32,
    end: u32,
}

pub(super) struct Sieve<'s> {
    collection: &'s Collection<'s>,
    outlines: &'s Outlines,
    direction: Direction<'s>,
    /// By rising size, and of one size the cores first.
    members: Vec<Member>,
    bitmaps: Vec<u8>,
    prints: Vec<u8>,
    buffer: Vec<u8>,
    passed: Vec<[u32; 2]>,
}

impl<'s> Sieve<'s> {
    pub(super) fn new(
        collection: &'s Collection<'s>,
        outlines: &'s Outlines,
        direction: Direction<'s>,
    ) -> Self {
        let (members, bitmaps, prints, buffer, passed) = Default::default();
        Self { collection, outlines, direction, members, bitmaps, prints, buffer, passed }
    }

    /// Adds what is left of a bucket to `out`. Any of `cores` may match any of `members`, which
    /// include them.
    pub(super) fn pass(&mut self, cores: &[u32], members: &[u32], out: &mut Sieved) -> Result<()> {
        let all_pairs = (members.len() as f64).powi(2) / 2.0;
        let pairs = all_pairs.min(cores.len() as f64 * members.len() as f64);
        // Under `--against`, most pairs may lie on one side and not be wanted.
        let is_worth_it = members.len() > 3
            && pairs < MOST_PAIRS
            && 8.0 * self.direction.pairs_among(members) >= all_pairs;
        if let Some(need) = self.outlines.need.filter(|_| is_worth_it)
            && self.gather(cores, members)?
            && let Some(tried) = Cpu::best().run(
                #[inline(always)]
                |_| self.sift(need),
            )
        {
            self.passed.iter().for_each(|pair| out.add(pair, pair));
            out.rejected += (tried - self.passed.len()) as u64;
        } else {
            out.add(cores, members);
        }
        Ok(())
    }

    /// Copies the members' sketches together. False if one has none, or they do not fit.
    fn gather(&mut self, cores: &[u32], heads: &[u32]) -> Result<bool> {
        let Self { collection, outlines, members, bitmaps, prints, buffer, .. } = self;
        let mut cores = cores.iter().peekable();
        members.clear();
        members.extend(heads.iter().map(|&head| Member {
            size: outlines.of(head).size,
            head,
            is_core: cores.next_if_eq(&&head).is_some(),
            start: 0,
            end: 0,
        }));
        members.sort_unstable_by_key(|member| (member.size, !member.is_core, member.head));
        let bytes: usize = heads.iter().map(|&head| outlines.bitmap_bytes(outlines.of(head))).sum();
        let room = collection.budget.bytes(Share::Outlines) / rayon::current_num_threads();
        if members[0].size == 0 || bytes > room.min(1 << 30) {
            return Ok(false);
        }
        bitmaps.clear();
        prints.clear();
        for member in members.iter_mut() {
            member.start = bitmaps.len() as u32;
            bitmaps.extend_from_slice(outlines.bitmap(outlines.of(member.head), buffer)?);
            member.end = bitmaps.len() as u32;
            if outlines.prints_first(member.size) {
                prints.extend_from_slice(
                    collection.catalog.sketches.fingerprint(member.head, buffer)?,
                );
            }
        }
        Ok(true)
    }

    /// Fills `passed`, and returns how many pairs were tried. `None` if too many pass.
    ///
    /// Of two sets that match, it is the smaller whose core meets the other.
    #[inline(always)]
    fn sift(&mut self, need: Need) -> Option<usize> {
        let Self { collection, outlines, members, bitmaps, prints, passed, .. } = self;
        let bitmap =
            |member: &Member| (member.size, &bitmaps[member.start as usize..member.end as usize]);
        let first_with_print =
            members.partition_point(|member| !outlines.prints_first(member.size));
        let print_len = prints.len() / (members.len() - first_with_print).max(1);
        let print = |at: usize| &prints[(at - first_with_print) * print_len..][..print_len];
        let mut tried = 0;
        let mut end = 0;
        passed.clear();
        for (at, member) in members.iter().enumerate().filter(|(_, member)| member.is_core) {
            end += members[end..].partition_point(|other| {
                other.size <= member.size || need.spare(member.size, other.size) >= 0.0
            });
            let sketcher = collection.sketcher.as_ref().filter(|_| at >= first_with_print);
            for (other_at, other) in (at + 1..end).zip(&members[at + 1..end]) {
                if let Some(sketcher) = sketcher
                    && !sketcher.agree(print(at), print(other_at))
                {
                    continue;
                }
                if !need.rules_out(bitmap(member), bitmap(other)) {
                    passed.push([member.head.min(other.head), member.head.max(other.head)]);
                }
            }
            tried += end - at - 1;
            if passed.len() > 2 * members.len() && 8 * passed.len() > tried {
                return None;
            }
        }
        Some(tried)
    }
}
