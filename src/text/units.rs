//! Text to 64-bit hashes of its words or grapheme clusters, without building strings.

use std::sync::LazyLock;

use unicode_segmentation::UnicodeSegmentation;

use super::folding;
use super::words::{Class, normalize, word_spans};
use crate::kernel::Cpu;
use crate::support::bits::list_bits;
use crate::support::random::fold;

/// Bytes whose word edges are listed before any of them is hashed.
const WINDOW: usize = 2048;
const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; 8]);
/// Lower-cases ASCII letters, and is already set in digits.
const CASE_BITS: u128 = u128::from_ne_bytes([0x20; 16]);
/// `FIRST_BYTES[n]` keeps the first `n` bytes.
static FIRST_BYTES: [u128; 17] = {
    let mut masks = [u128::MAX; 17];
    let mut len = 0;
    while len < 16 {
        masks[len] = (1 << (8 * len)) - 1;
        len += 1;
    }
    masks
};

/// Each constant holds a byte that UTF-8 never has, so no text can zero a factor.
#[inline(always)]
fn absorb(state: u64, chunk: u128) -> u64 {
    fold(chunk as u64 ^ 0xA076_1DFF_78BD_642F ^ state, (chunk >> 64) as u64 ^ 0xE703_7ED1_A0FE_28DB)
}

/// The hash of a unit: its UTF-8 absorbed 16 bytes at a time, the last chunk padded with zeros.
#[inline]
pub(crate) fn hash_unit(bytes: &[u8]) -> u64 {
    bytes.chunks(16).fold(0, |state, chunk| absorb(state, padded(chunk)))
}

#[inline(always)]
fn padded(chunk: &[u8]) -> u128 {
    let mut sixteen = [0; 16];
    sixteen[..chunk.len()].copy_from_slice(chunk);
    u128::from_le_bytes(sixteen)
}

/// [`hash_unit`], a character at a time.
#[derive(Default)]
struct UnitHasher {
    state: u64,
    chunk: u128,
    filled: u32,
}

impl UnitHasher {
    #[inline(always)]
    fn push(&mut self, bytes: u32, len: u32) {
        self.chunk |= u128::from(bytes).checked_shl(8 * self.filled).unwrap_or(0);
        if self.filled + len > 16 {
            self.state = absorb(self.state, self.chunk);
            self.chunk = u128::from(bytes >> (8 * (16 - self.filled)));
            self.filled = self.filled + len - 16;
        } else {
            self.filled += len;
        }
    }

    #[inline(always)]
    fn finish(&mut self) -> u64 {
        let done = std::mem::take(self);
        absorb(done.state, done.chunk)
    }
}

/// Working space for [`hash_words`].
#[derive(Clone, Debug)]
pub(crate) struct WordSpace {
    /// The window, with [`CASE_BITS`] set in every byte.
    lowered: [u8; WINDOW + 16],
    /// Where its pieces start and end, in turns.
    edges: [u16; WINDOW + 72],
    batch: [u64; WINDOW / 2],
}

impl Default for WordSpace {
    fn default() -> Self {
        Self { lowered: [0; _], edges: [0; _], batch: [0; _] }
    }
}

impl WordSpace {
    /// Fills `lowered` and `edges`, and returns how many edges there are.
    #[inline(always)]
    fn list_edges(&mut self, cpu: Cpu, window: &[u8]) -> usize {
        let (blocks, rest) = window.as_chunks::<64>();
        let mut last = [0; 64];
        last[..rest.len()].copy_from_slice(rest);
        let lowered = &mut self.lowered.as_chunks_mut::<64>().0[..window.len().div_ceil(64)];
        let mut in_word = 0;
        let mut count = 0;
        for (index, lowered) in lowered.iter_mut().enumerate() {
            let block = blocks.get(index).unwrap_or(&last);
            let mut copy = *block;
            copy.iter_mut().for_each(|byte| *byte |= CASE_BITS as u8);
            *lowered = copy;
            let mask = cpu.word_bytes(block);
            let edges = mask ^ (mask << 1 | in_word);
            in_word = mask >> 63;
            let room = &mut self.edges[count..count + 72];
            let mut listed = 0;
            for (at, byte) in edges.to_le_bytes().into_iter().enumerate() {
                listed += list_bits(byte, (64 * index + 8 * at) as u16, &mut room[listed..]);
            }
            count += listed;
        }
        count
    }

    /// `window` is the text from where the window starts.
    #[inline(always)]
    fn hash_pieces(&mut self, window: &str, edge_count: usize, hashes: &mut Vec<u64>) {
        let Self { lowered, edges, batch } = self;
        let short_ascii = |[start, end]: [usize; 2]| {
            let mask = FIRST_BYTES.get(end.wrapping_sub(start))?;
            // The remainder changes nothing, and spares a check of bounds.
            let chunk = u128::from_le_bytes(*lowered[start % WINDOW..].first_chunk()?) & mask;
            let all_bytes = chunk as u64 | (chunk >> 64) as u64;
            (all_bytes & HIGH_BITS == 0).then(|| absorb(0, chunk))
        };
        let mut pieces = edges[..edge_count].as_chunks::<2>().0;
        loop {
            let mut done = 0;
            for (slot, &[start, end]) in batch.iter_mut().zip(pieces) {
                let Some(hash) = short_ascii([start.into(), end.into()]) else { break };
                *slot = hash;
                done += 1;
            }
            hashes.extend_from_slice(&batch[..done]);
            let Some((&[start, end], rest)) = pieces[done..].split_first() else { return };
            hash_piece(&window[start.into()..end.into()], hashes);
            pieces = rest;
        }
    }
}

/// Appends the hash of each normalised word.
///
/// The text is cut at ASCII separators, which no normalisation reaches across, and only the
/// pieces that hold other bytes leave the ASCII path.
pub(crate) fn hash_words(cpu: Cpu, text: &str, space: &mut WordSpace, hashes: &mut Vec<u64>) {
    cpu.run(
        #[inline(always)]
        |cpu| {
            let mut rest = text;
            while !rest.is_empty() {
                let mut end = rest.len().min(WINDOW);
                let edge_count = space.list_edges(cpu, &rest.as_bytes()[..end]);
                space.hash_pieces(rest, edge_count, hashes);
                let last_piece_goes_on = edge_count % 2 == 1;
                if last_piece_goes_on {
                    let is_in_piece = |byte: &&u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
                    end += rest.as_bytes()[end..].iter().take_while(is_in_piece).count();
                    hash_piece(&rest[space.edges[edge_count - 1].into()..end], hashes);
                }
                rest = &rest[end..];
            }
        },
    );
}

#[inline(never)]
fn hash_piece(piece: &str, hashes: &mut Vec<u64>) {
    if piece.is_ascii() {
        let lowered = piece
            .as_bytes()
            .chunks(16)
            .map(|chunk| (padded(chunk) | CASE_BITS) & FIRST_BYTES[chunk.len()]);
        return hashes.push(lowered.fold(0, absorb));
    }
    let before = hashes.len();
    if hash_simple_piece(piece, hashes).is_none() {
        hashes.truncate(before);
        let normal = normalize(piece);
        hashes.extend(word_spans(&normal).map(|span| hash_unit(normal[span].as_bytes())));
    }
}

/// Gives up at the first character that needs real normalisation.
fn hash_simple_piece(piece: &str, hashes: &mut Vec<u64>) -> Option<()> {
    let mut hasher = UnitHasher::default();
    let mut word = Class::Separator;
    let mut combining = 0;
    for c in piece.chars() {
        let folded = folding::simple(c)?;
        if folded.combining != 0 && folded.combining < combining {
            return None;
        }
        combining = folded.combining;
        if !(word.starts_word() && word.runs_into(folded.class)) {
            if word.starts_word() {
                hashes.push(hasher.finish());
            }
            word = folded.class;
        }
        if word.starts_word() {
            hasher.push(folded.bytes, folded.len.into());
        }
    }
    if word.starts_word() {
        hashes.push(hasher.finish());
    }
    Some(())
}

/// Appends the hash of each grapheme cluster of the normalised, trimmed, single-spaced text.
pub(crate) fn hash_graphemes(text: &str, hashes: &mut Vec<u64>) {
    let first = hashes.len();
    let mut rest = text;
    // Each turn takes the ASCII words that come next, and then the words around the next other
    // byte.
    while !rest.is_empty() {
        let bytes = rest.as_bytes();
        let other = encoding_rs::Encoding::ascii_valid_up_to(bytes);
        let plain = if other == bytes.len() { other } else { last_clean_break(&bytes[..other]) };
        hash_ascii_graphemes(&bytes[..plain], first, hashes);
        let end = (other..bytes.len()).find(|&at| is_clean_break(bytes, at)).unwrap_or(bytes.len());
        if end > plain {
            hash_any_graphemes(&rest[plain..end], first, hashes);
        }
        rest = &rest[end..];
    }
    if text.ends_with(char::is_whitespace)
        && hashes.len() > first
        && hashes.last() == Some(&ASCII_HASHES[usize::from(b' ')])
    {
        hashes.pop();
    }
}

/// The hash of each ASCII character as a unit: in lower case, and with all white space as a space.
static ASCII_HASHES: LazyLock<[u64; 256]> = LazyLock::new(|| {
    let unit = |byte: u8| if is_space(byte) { b' ' } else { byte.to_ascii_lowercase() };
    std::array::from_fn(|byte| hash_unit(&[unit(byte as u8)]))
});

#[inline(always)]
fn is_space(byte: u8) -> bool {
    (byte == b' ') | (byte.wrapping_sub(9) < 5)
}

/// Whether no cluster, and no normalisation, reaches across this place: a word starts there,
/// between ASCII on both sides.
fn is_clean_break(bytes: &[u8], at: usize) -> bool {
    at >= 2
        && bytes[at - 2].is_ascii_graphic()
        && is_space(bytes[at - 1])
        && bytes[at].is_ascii_graphic()
}

fn last_clean_break(bytes: &[u8]) -> usize {
    (0..bytes.len()).rfind(|&at| is_clean_break(bytes, at)).unwrap_or(0)
}

/// `first` is where the text's hashes start. Runs of white space collapse, without a branch for
/// each byte.
fn hash_ascii_graphemes(bytes: &[u8], first: usize, hashes: &mut Vec<u64>) {
    let table = &*ASCII_HASHES;
    let mut after_space =
        hashes[first..].last().is_none_or(|&last| last == table[usize::from(b' ')]);
    let mut count = hashes.len();
    hashes.resize(count + bytes.len(), 0);
    for &byte in bytes {
        hashes[count] = table[usize::from(byte)];
        count += usize::from(!(is_space(byte) & after_space));
        after_space = is_space(byte);
    }
    hashes.truncate(count);
}

/// For a piece of text that starts and ends at clean breaks, or at the text's ends.
fn hash_any_graphemes(text: &str, first: usize, hashes: &mut Vec<u64>) {
    let mut spaced = String::with_capacity(text.len());
    // White space is a boundary for normalisation, so ASCII stretches between it skip that work.
    for stretch in text.split_ascii_whitespace() {
        let mut add = |piece: &str| {
            if !spaced.is_empty() {
                spaced.push(' ');
            }
            spaced.push_str(piece);
        };
        if stretch.is_ascii() {
            stretch.split_whitespace().for_each(add)
        } else {
            normalize(stretch).split_whitespace().for_each(&mut add)
        }
    }
    spaced.make_ascii_lowercase();
    hashes.extend(spaced.graphemes(true).map(|cluster| hash_unit(cluster.as_bytes())));
    if text.ends_with(char::is_whitespace)
        && text.trim_end().ends_with(|c: char| c.is_ascii_graphic())
    {
        hash_ascii_graphemes(b" ", first, hashes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn assert_equals_naive(text: &str) {
        let naive: Vec<u64> =
            crate::text::words(text).iter().map(|word| hash_unit(word.as_bytes())).collect();
        for cpu in Cpu::all() {
            let mut fast = Vec::new();
            hash_words(cpu, text, &mut WordSpace::default(), &mut fast);
            assert!(fast == naive, "{text:?}");
        }
    }

    fn texts() -> impl Strategy<Value = String> {
        let piece = prop_oneof![
            4 => "[a-zA-Z0-9]{1,20}",
            4 => "[ -/:-@\\[-`{-~\n\r\x0B]{1,2}",
            2 => "[а-яА-ЯёΣςßİǰᾳéÅ]{1,12}",
            1 => "[日本語かなカｶﾞー。，ก-ฺเ-๙क-्ᄀ-낙가각]{1,8}",
            1 => "[\u{300}-\u{345}\u{AD}\u{200B}\u{FEFF}\u{A0}\u{A8}\u{5B0}-\u{5B9}…ﬁ½™]{1,3}",
            1 => any::<char>().prop_map(String::from),
        ];
        prop_oneof![9 => 0..30usize, 1 => 300..900usize]
            .prop_flat_map(move |count| prop::collection::vec(piece.clone(), count))
            .prop_map(|pieces| pieces.concat())
    }

    proptest! {
        #![proptest_config(crate::testing::cases(600))]
        #[test]
        fn words_equal_the_naive_split(text in texts()) {
            assert_equals_naive(&text);
        }

        #[test]
        fn graphemes_equal_the_naive_split(text in texts()) {
            let spaced = normalize(&text).split_whitespace().collect::<Vec<_>>().join(" ");
            let mut fast = Vec::new();
            hash_graphemes(&text, &mut fast);
            prop_assert_eq!(
                fast,
                spaced
                    .graphemes(true)
                    .map(|cluster| hash_unit(cluster.as_bytes()))
                    .collect::<Vec<_>>()
            );
        }
    }

    #[test]
    fn every_character_in_the_table_equals_the_naive_split() {
        for c in ('\u{80}'..'\u{20100}').filter(|&c| !('\u{5000}'..'\u{9F00}').contains(&c)) {
            assert_equals_naive(&format!("{c} A{c}b ={c} 가{c} {c}\u{5B0} e\u{5BD}{c}{c}"));
        }
    }

    #[test]
    fn words_may_end_at_and_span_block_edges() {
        for len in [15, 16, 17, 63, 64, 65, WINDOW - 1, WINDOW, WINDOW + 1, 3 * WINDOW] {
            assert_equals_naive(&"Q".repeat(len));
            assert_equals_naive(&"a ".repeat(len));
            assert_equals_naive(&format!(" {}é b", "a".repeat(len)));
        }
    }
}
