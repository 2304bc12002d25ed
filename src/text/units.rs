//! Text to 64-bit hashes of its words or grapheme clusters, without building strings.

use std::sync::LazyLock;

use unicode_segmentation::UnicodeSegmentation;

use super::folding;
use super::words::{Class, normalize, word_spans};
use crate::kernel::Cpu;
use crate::support::random::fold;

/// Bytes whose word edges are listed before any of them is hashed.
const WINDOW: usize = 2048;
const HIGH_BITS: u128 = u128::from_ne_bytes([0x80; 16]);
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

/// Appends the hash of each normalised word. `edges` is working space.
///
/// The text is cut at ASCII separators, which no normalisation reaches across, and only the
/// pieces that hold other bytes leave the ASCII path.
pub(crate) fn hash_words(cpu: Cpu, text: &str, edges: &mut Vec<usize>, hashes: &mut Vec<u64>) {
    edges.resize(WINDOW + 80, 0);
    let (starts, ends) = edges.split_at_mut(WINDOW / 2 + 40);
    cpu.run(
        #[inline(always)]
        |cpu| {
            let mut in_word = 0;
            for (number, window) in text.as_bytes().chunks(WINDOW).enumerate() {
                let (blocks, rest) = window.as_chunks::<64>();
                let mut last = [0; 64];
                last[..rest.len()].copy_from_slice(rest);
                let mut started = in_word as usize;
                let mut ended = 0;
                for index in 0..window.len().div_ceil(64) {
                    let mask = cpu.word_bytes(blocks.get(index).unwrap_or(&last));
                    let after_word = mask << 1 | in_word;
                    let base = number * WINDOW + index * 64;
                    let bits = [mask & !after_word, !mask & after_word];
                    list_bits(
                        bits,
                        base,
                        &mut starts[started..started + 32],
                        &mut ends[ended..ended + 32],
                    );
                    started += bits[0].count_ones() as usize;
                    ended += bits[1].count_ones() as usize;
                    in_word = mask >> 63;
                }
                hash_pieces(text, &starts[..ended], &ends[..ended], hashes);
                // A piece that the window cut in two carries its start over.
                starts[0] = starts[ended];
            }
            if in_word == 1 {
                hash_piece(&text[starts[0]..], hashes);
            }
        },
    );
}

/// Writes the places of two masks' set bits, in groups so that the loop's branch is predictable.
#[inline(always)]
fn list_bits(mut bits: [u64; 2], base: usize, starts: &mut [usize], ends: &mut [usize]) {
    let mut list = |places: std::ops::Range<usize>| {
        for at in places {
            starts[at] = base + bits[0].trailing_zeros() as usize;
            ends[at] = base + bits[1].trailing_zeros() as usize;
            bits = [bits[0] & bits[0].wrapping_sub(1), bits[1] & bits[1].wrapping_sub(1)];
        }
        bits[0] | bits[1] != 0
    };
    if list(0..13) && list(13..18) {
        list(18..32);
    }
}

#[inline(always)]
fn hash_pieces(text: &str, starts: &[usize], ends: &[usize], hashes: &mut Vec<u64>) {
    let short_ascii = |start: usize, end: usize| {
        let mask = *FIRST_BYTES.get(end.wrapping_sub(start))?;
        let chunk = (u128::from_le_bytes(*text.as_bytes().get(start..)?.first_chunk::<16>()?)
            | CASE_BITS)
            & mask;
        (chunk & HIGH_BITS == 0).then(|| absorb(0, chunk))
    };
    let mut batch = [0u64; 128];
    let mut at = 0;
    while at < ends.len() {
        let mut done = 0;
        for ((slot, &start), &end) in batch.iter_mut().zip(&starts[at..]).zip(&ends[at..]) {
            let Some(hash) = short_ascii(start, end) else { break };
            *slot = hash;
            done += 1;
        }
        hashes.extend_from_slice(&batch[..done]);
        at += done;
        if done < batch.len() && at < ends.len() {
            hash_piece(&text[starts[at]..ends[at]], hashes);
            at += 1;
        }
    }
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
            hash_words(cpu, text, &mut Vec::new(), &mut fast);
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
