//! The words of a text that hold a digit: its dates, sums and reference numbers.
//!
//! Each counts entire, with its sign and its inner separators, and as often as it occurs. So
//! `250,000` is not `250,000,000`, `03/04` is not `04/03`, and `-5` is not `5`.

use super::units::hash_unit;
use super::words::{Class, normalize};
use crate::support::random::mix;

/// Stands for those words, normalised and in any order. 0 if there are none.
pub(crate) fn digest(text: &str) -> u64 {
    let bytes = text.as_bytes();
    let mut sum = 0_u64;
    let mut characters = Vec::new();
    let mut number = String::new();
    let mut end = 0;
    // No normalisation reaches across white space, so only stretches that may hold a digit are read.
    while let Some(found) = bytes[end..].iter().position(|b| b.is_ascii_digit() || !b.is_ascii()) {
        let at = end + found;
        let start = bytes[..at].iter().rposition(u8::is_ascii_whitespace).map_or(0, |gap| gap + 1);
        end = bytes[at..].iter().position(u8::is_ascii_whitespace).map_or(bytes.len(), |n| at + n);
        let stretch = &text[start..end];
        characters.clear();
        if stretch.is_ascii() {
            characters.extend(stretch.bytes().map(|byte| char::from(byte.to_ascii_lowercase())));
        } else if stretch.contains(char::is_numeric) {
            characters.extend(normalize(stretch).chars().map(plain_form));
        }
        each_number(&characters, &mut number, |number| {
            sum = sum.wrapping_add(mix(hash_unit(number.as_bytes())));
        });
    }
    sum
}

/// Whether the two [`digest`]s differ. Adding up the digits nearly always shows it, and far sooner.
pub(crate) fn differ(a: &str, b: &str) -> bool {
    // Outside ASCII, a digit can be written in several ways.
    if a.is_ascii() && b.is_ascii() && digit_sums(a) != digit_sums(b) {
        return true;
    }
    a != b && digest(a) != digest(b)
}

/// The sums of the digits, each counted from 1, and of their squares.
fn digit_sums(text: &str) -> (u64, u64) {
    let mut sums = (0, 0);
    for block in text.as_bytes().chunks(512) {
        let mut plain = 0_u16;
        let mut squares = 0_u16;
        for byte in block {
            let digit = u16::from(if byte.is_ascii_digit() { byte - b'0' + 1 } else { 0 });
            plain += digit;
            squares += digit * digit;
        }
        sums.0 += u64::from(plain);
        sums.1 += u64::from(squares);
    }
    sums
}

fn plain_form(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2013}' | '\u{2212}' => '-',
        '\u{2019}' => '\'',
        '\u{2044}' => '/',
        '\u{66B}' => '.',
        '\u{66C}' => ',',
        other => other,
    }
}

fn is_in_word(c: char) -> bool {
    matches!(Class::of(c), Class::Joining | Class::Mark)
}

/// Whether the middle character is a separator inside one number.
fn joins(before: char, separator: char, after: char) -> bool {
    match separator {
        ',' | '\'' | '_' => before.is_numeric() && after.is_numeric(),
        '.' | ':' | '+' => after.is_numeric(),
        '-' | '/' => after.is_numeric() || (before.is_numeric() && is_in_word(after)),
        _ => false,
    }
}

/// The sign and the decimal point among what stands between a number and the word before it.
fn lead(gap: &[char], follows_word: bool, number: &mut String) {
    let is_currency = |c: char| matches!(c, '$' | '¢'..='¥' | '\u{20A0}'..='\u{20CF}');
    let (gap, has_point) = match gap {
        [.., '.', '.'] => (gap, false),
        [rest @ .., '.'] => (rest, !follows_word || !rest.is_empty()),
        _ => (gap, false),
    };
    let sign = match *gap {
        [.., '-', '-'] => None,
        [.., sign, currency] if is_currency(currency) => Some(sign),
        [.., sign] => Some(sign),
        [] => None,
    };
    number.extend(sign.filter(|sign| matches!(sign, '-' | '+')));
    number.extend(has_point.then_some('.'));
}

fn each_number(stretch: &[char], number: &mut String, mut visit: impl FnMut(&str)) {
    let mut end = 0;
    while let Some(gap) = stretch[end..].iter().position(|&c| is_in_word(c)) {
        let start = end + gap;
        number.clear();
        if stretch[start].is_numeric() {
            lead(&stretch[end..start], end > 0, number);
        }
        end = start + 1;
        loop {
            match stretch[end - 1..] {
                [_, next, ..] if is_in_word(next) => end += 1,
                [before, separator, after, ..] if joins(before, separator, after) => end += 2,
                _ => break,
            }
        }
        if stretch[start..end].iter().any(|c| c.is_numeric()) {
            number.extend(&stretch[start..end]);
            visit(number);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn naive(text: &str) -> Vec<String> {
        let mut numbers = Vec::new();
        for stretch in normalize(text).split_ascii_whitespace() {
            let characters: Vec<char> = stretch.chars().map(plain_form).collect();
            each_number(&characters, &mut String::new(), |number| numbers.push(number.to_owned()));
        }
        numbers
    }

    #[test]
    fn a_number_is_taken_entire() {
        assert_eq!(
            naive(
                "Pay −$250,000.50, (.5) or +3 by 03/04/2024: A-1,b,2 in 2024年3月 - 7...8. No--9"
            ),
            ["-250,000.50", ".5", "+3", "03/04/2024", "a-1", "2", "2024", "3", "7", "8", "9"]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::cases(500))]
        #[test]
        fn texts_differ_as_their_digests_do(a in "[a12２ ,-]{0,5}", b in "[A12２ ,-]{0,5}") {
            prop_assert_eq!(differ(&a, &b), digest(&a) != digest(&b));
        }

        #[test]
        fn the_digest_stands_for_the_naive_list(text in "[aB12३é日 \u{A0}\n,./$−-]{0,24}") {
            let hashes = naive(&text).into_iter().map(|number| mix(hash_unit(number.as_bytes())));
            prop_assert_eq!(digest(&text), hashes.fold(0, u64::wrapping_add));
        }
    }
}
