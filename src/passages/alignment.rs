//! Follows a passage and its source from one shared shingle, across the places where they differ.
//!
//! After a difference it goes on at the nearest shingle that the two share again, and it stops
//! where none is near. The ends are then cut back to where most words match, as in BLAST (Altschul
//! et al., 1990).

use super::verbatim::common_length;

/// The most words that the two texts together may have in one difference.
const LONGEST_GAP: usize = 80;

/// Words that are equal in both texts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Block {
    pub(super) own: usize,
    pub(super) source: usize,
    pub(super) length: usize,
}

impl Block {
    pub(super) fn own_end(&self) -> usize {
        self.own + self.length
    }

    pub(super) fn source_end(&self) -> usize {
        self.source + self.length
    }
}

/// The blocks that follow the starts of two texts, as far as they are worth having. Each has `size`
/// words or more.
fn follow(own: &[u64], source: &[u64], size: usize) -> Vec<Block> {
    let mut blocks = Vec::new();
    let mut at = 0;
    let mut source_at = 0;
    let mut gain = 0_isize;
    let mut best_gain = 0;
    let mut best_count = 0;
    while let Some((skip, source_skip)) = nearest_shingle(&own[at..], &source[source_at..], size) {
        at += skip;
        source_at += source_skip;
        let length = common_length(&own[at..], &source[source_at..]);
        blocks.push(Block { own: at, source: source_at, length });
        at += length;
        source_at += length;
        // Only the passage's own words count against it in full, since those are what cutting would
        // lose.
        gain += length as isize - skip.max(source_skip / 2) as isize;
        if gain >= best_gain {
            best_gain = gain;
            best_count = blocks.len();
        } else if best_gain - gain > 2 * LONGEST_GAP as isize {
            break;
        }
    }
    blocks.truncate(best_count);
    blocks
}

/// How many words to skip in each text to reach a shared shingle, the fewest in sum.
fn nearest_shingle(own: &[u64], source: &[u64], size: usize) -> Option<(usize, usize)> {
    let mut nearest = None;
    let mut reach = LONGEST_GAP + 1;
    for (skip, shingle) in own.windows(size).enumerate() {
        if skip >= reach {
            break;
        }
        let is_equal = |other: &[u64]| other[0] == shingle[0] && other == shingle;
        if let Some(source_skip) = source.windows(size).take(reach - skip).position(is_equal) {
            nearest = Some((skip, source_skip));
            reach = skip + source_skip;
        }
    }
    nearest
}

/// The blocks around the shingle that starts at `own[at]` and at `source[source_at]`, in order.
///
/// It looks back at most `reach` words. Within one document, the source must end before the passage
/// starts.
pub(super) fn align(
    own: &[u64],
    source: &[u64],
    (at, source_at): (usize, usize),
    size: usize,
    reach: usize,
) -> Vec<Block> {
    let is_one_document = std::ptr::eq(own, source);
    let least = if is_one_document { source_at + size } else { 0 }.max(at.saturating_sub(reach));
    if least > at {
        return Vec::new();
    }
    let end = at + size;
    let source_end = source_at + size;
    let backwards =
        |words: &[u64]| words.iter().rev().take(2 * reach + size).copied().collect::<Vec<_>>();
    let before = follow(&backwards(&own[least..end]), &backwards(&source[..source_end]), size);
    let Some(first) = before.last() else { return Vec::new() };
    let start = end - first.own_end();
    let source_start = source_end - first.source_end();
    let source = if is_one_document { &source[..start] } else { source };

    let turned = |block: &Block| Block {
        own: end - block.own_end(),
        source: source_end - block.source_end(),
        ..*block
    };
    let mut blocks: Vec<Block> = before.iter().rev().map(turned).collect();
    debug_assert_eq!((blocks[0].own, blocks[0].source), (start, source_start));
    for block in follow(&own[at..], &source[source_at..], size) {
        let block = Block { own: at + block.own, source: source_at + block.source, ..block };
        match blocks.last_mut() {
            // Both directions start with the shingle itself.
            Some(last) if block.own == at => last.length = block.own_end() - last.own,
            _ => blocks.push(block),
        }
    }
    blocks
}
