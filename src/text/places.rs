//! Where the normalised words of a text lie in the text as it stands.

use std::ops::Range;

use icu_normalizer::DecomposingNormalizer;
use icu_properties::CodePointSetData;
use icu_properties::props::DefaultIgnorableCodePoint;

use super::folding::{simple, starts_afresh};
use super::words::{Class, normalize, word_spans};
use crate::kernel::Cpu;

/// Whether a text can be cut before `c` without changing any of its words.
pub(crate) fn can_cut_before(c: char) -> bool {
    if c.is_ascii() {
        return !c.is_ascii_alphanumeric();
    }
    simple(c).is_some_and(|folded| {
        folded.combining == 0 && matches!(folded.class, Class::Separator | Class::Alone)
    })
}

fn is_ignorable(c: char) -> bool {
    CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
}

/// Whether `c` normalises without regard to what precedes it.
fn starts_cluster(c: char) -> bool {
    if c.is_ascii() || simple(c).is_some_and(|folded| folded.combining == 0) {
        return true;
    }
    let decomposed = DecomposingNormalizer::new_nfkd().normalize_iter(std::iter::once(c)).next();
    let normalised = normalize(c.encode_utf8(&mut [0; 4])).chars().next();
    decomposed.is_some_and(starts_afresh) && normalised.is_some_and(starts_afresh)
}

/// The bytes of the word with this number.
pub(crate) fn word_place(text: &str, number: usize) -> Option<Range<usize>> {
    if !text.is_ascii() {
        return word_places(text).get(number).cloned();
    }
    let mut to_pass = number;
    let mut after_word = 0;
    for (at, bytes) in text.as_bytes().chunks(64).enumerate() {
        let mut block = [0; 64];
        block[..bytes.len()].copy_from_slice(bytes);
        let in_words = Cpu::PORTABLE.word_bytes(&block);
        let mut starts = in_words & !(in_words << 1 | after_word);
        if let Some(left) = to_pass.checked_sub(starts.count_ones() as usize) {
            to_pass = left;
            after_word = in_words >> 63;
            continue;
        }
        (0..to_pass).for_each(|_| starts &= starts - 1);
        let start = 64 * at + starts.trailing_zeros() as usize;
        let length = text[start..].bytes().take_while(u8::is_ascii_alphanumeric).count();
        return Some(start..start + length);
    }
    None
}

/// The bytes of each word. Words that come from one character, as those of `½` do, share its bytes.
pub(crate) fn word_places(text: &str) -> Vec<Range<usize>> {
    if text.is_ascii() {
        return word_spans(text).collect();
    }
    let mut starts: Vec<usize> = text
        .char_indices()
        .filter(|&(at, c)| at == 0 || starts_cluster(c))
        .map(|(at, _)| at)
        .collect();
    starts.push(text.len());
    // For each cluster, where its normal form ends, and its own bytes.
    let mut normal = String::new();
    let mut clusters = Vec::new();
    for edges in starts.windows(2) {
        let cluster = &text[edges[0]..edges[1]];
        let mut characters = cluster.chars();
        match (characters.next().and_then(simple), characters.next()) {
            (Some(folded), None) => {
                normal.push_str(&String::from_utf8_lossy(
                    &folded.bytes.to_le_bytes()[..usize::from(folded.len)],
                ));
            }
            _ => normal.push_str(&normalize(cluster)),
        }
        clusters.push((
            normal.len(),
            edges[0]..edges[0] + cluster.trim_end_matches(is_ignorable).len(),
        ));
    }
    let cluster_of =
        |byte: usize| &clusters[clusters.partition_point(|cluster| cluster.0 <= byte)].1;
    word_spans(&normal)
        .map(|span| cluster_of(span.start).start..cluster_of(span.end - 1).end)
        .collect()
}

/// `text` without the parts of `cuts` that fall in it. It starts at `offset` in the text that they
/// speak of.
///
/// Where two words would grow together, a space is left between them. `None` if a cut falls inside
/// a character.
pub(crate) fn without(text: &str, offset: usize, cuts: &[Range<usize>]) -> Option<String> {
    let mut rest = String::with_capacity(text.len());
    let mut done = 0;
    let first = cuts.partition_point(|cut| cut.end <= offset);
    for cut in cuts[first..].iter().take_while(|cut| cut.start < offset + text.len()) {
        rest.push_str(text.get(done..cut.start.saturating_sub(offset))?);
        done = (cut.end - offset).min(text.len());
        let ends_in_word =
            rest.chars().next_back().is_some_and(|c| !c.is_ascii() || c.is_ascii_alphanumeric());
        if ends_in_word && text.get(done..)?.chars().next().is_some_and(|c| !can_cut_before(c)) {
            rest.push(' ');
        }
    }
    Some(rest + text.get(done..)?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::words;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(2000))]
        #[test]
        fn one_place_equals_that_in_the_list(text in "[aB1 .]{0,200}", number in 0..60usize) {
            prop_assert_eq!(word_place(&text, number), word_places(&text).get(number).cloned());
        }

        #[test]
        fn each_place_holds_its_word(
            text in "([aB1 .<日かｶﾞก่ﬁß½№İㄱㅏ각\u{301}\u{323}\u{338}\u{AD}\u{200D}\u{11A8}]|\\PC){0,12}",
        ) {
            let all = words(&text);
            let places = word_places(&text);
            prop_assert_eq!(places.len(), all.len());
            for (place, word) in places.into_iter().zip(&all) {
                prop_assert!(words(&text[place]).contains(word));
            }
            for (at, _) in text.char_indices().filter(|&(_, c)| can_cut_before(c)) {
                prop_assert_eq!(&[words(&text[..at]), words(&text[at..])].concat(), &all);
            }
        }
    }
}
