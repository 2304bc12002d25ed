//! The pieces of one length, by their hashes.

use rayon::slice::ParallelSliceMut;

/// Bits of the filter for each piece, at least.
const FILTER_BITS: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Piece {
    pub(super) hash: u64,
    pub(super) block: u32,
    /// Where it starts in its block.
    pub(super) offset: u32,
}

pub(super) struct PieceTable {
    /// Two bits in one word for each piece. Nearly every run of a text ends its look-up here.
    filter: Vec<u64>,
    /// For each word of the filter, where its pieces start; and where the last ones end.
    starts: Vec<u32>,
    pieces: Vec<Piece>,
    shift: u32,
}

#[inline(always)]
fn bits_of(hash: u64) -> u64 {
    1 << (hash >> 8 & 63) | 1 << (hash >> 14 & 63)
}

impl PieceTable {
    pub(super) fn new(mut pieces: Vec<Piece>) -> Self {
        pieces.par_sort_unstable();
        let words = (pieces.len() * FILTER_BITS / 64).max(256).next_power_of_two();
        let shift = 64 - words.ilog2();
        let mut filter = vec![0; words];
        let mut starts = vec![0; words + 1];
        for piece in &pieces {
            let word = (piece.hash >> shift) as usize;
            filter[word] |= bits_of(piece.hash);
            starts[word + 1] += 1;
        }
        for word in 0..words {
            starts[word + 1] += starts[word];
        }
        Self { filter, starts, pieces, shift }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    #[inline(always)]
    pub(super) fn may_have(&self, hash: u64) -> bool {
        !self.filter[(hash >> self.shift) as usize] & bits_of(hash) == 0
    }

    #[inline(always)]
    pub(super) fn with_hash(&self, hash: u64) -> impl Iterator<Item = &Piece> {
        let word = (hash >> self.shift) as usize;
        let near = &self.pieces[self.starts[word] as usize..self.starts[word + 1] as usize];
        let first = near.partition_point(|piece| piece.hash < hash);
        near[first..].iter().take_while(move |piece| piece.hash == hash)
    }
}
