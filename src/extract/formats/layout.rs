//! Placed glyphs to words and lines.
//!
//! Lines keep the order in which they were drawn. That is the order of the source document,
//! tables and columns included, so a PDF pairs with the file it was made from.

use ahash::AHashSet;
use icu_properties::CodePointMapData;
use icu_properties::props::BidiClass;

use super::content::end_line;

/// A gap wider than this, in ems, separates words.
const WORD_GAP: f64 = 0.13;
/// Baselines further apart than this, in ems, are different lines.
const LINE_GAP: f64 = 0.5;
/// Letters that are all at least this far apart, in ems, may have been spaced out.
const LEAST_TRACKING: f64 = 0.04;
/// No space between words is narrower than this, in ems.
const NARROWEST_SPACE: f64 = 0.19;
/// A drop cap is at least this many times the size of the text.
const DROP_CAP: f64 = 1.8;

/// One glyph. Places are measured along its own direction of writing, and across it.
pub(super) struct Mark {
    pub(super) text: String,
    pub(super) start: f64,
    pub(super) end: f64,
    pub(super) baseline: f64,
    pub(super) size: f64,
    pub(super) angle: f64,
}

impl Mark {
    fn same_line(&self, other: &Self) -> bool {
        (self.angle - other.angle).abs() < 0.3
            && (self.baseline - other.baseline).abs() <= LINE_GAP * self.size.max(other.size)
    }

    /// The room between this glyph and the next, in ems.
    fn gap_to(&self, next: &Self) -> f64 {
        (next.start - self.end) / self.size.max(next.size)
    }

    /// Whether this is a large capital that reaches down beside the line that `next` begins.
    fn is_drop_cap_of(&self, next: &Self) -> bool {
        self.text.starts_with(char::is_uppercase)
            && next.text.starts_with(char::is_alphabetic)
            && self.size >= DROP_CAP * next.size
            && (0.0..self.size).contains(&(next.baseline - self.baseline))
            && (next.start - self.end).abs() < next.size
    }
}

/// Widens the glyphs of letter-spaced stretches, so that only the gaps between their words remain.
fn close_letter_spacing(line: &mut [Mark]) {
    for stretch in
        line.chunk_by_mut(|mark, next| (LEAST_TRACKING..2.0).contains(&mark.gap_to(next)))
    {
        if stretch.len() < 3 {
            continue;
        }
        let mut gaps: Vec<f64> = stretch.windows(2).map(|pair| pair[0].gap_to(&pair[1])).collect();
        gaps.sort_by(f64::total_cmp);
        let tracking = gaps[(gaps.len() - 1) / 2];
        // Wider gaps may be real spaces: between the terms of a formula, or the letters of an
        // index.
        let letters =
            stretch.iter().filter(|mark| mark.text.starts_with(char::is_alphabetic)).count();
        let is_alphabet = stretch.is_sorted_by(|mark, next| mark.text <= next.text);
        let spells_words =
            letters >= 4 && 3 * letters >= 2 * stretch.len() && !is_alphabet && tracking < 0.8;
        if tracking < NARROWEST_SPACE || spells_words {
            let last = stretch.len() - 1;
            stretch[..last].iter_mut().for_each(|mark| mark.end += tracking * mark.size);
        }
    }
}

/// Whether the text runs right to left, if it has a direction of its own.
fn right_to_left(text: &str) -> Option<bool> {
    text.chars().find_map(|c| match CodePointMapData::<BidiClass>::new().get(c) {
        BidiClass::RightToLeft | BidiClass::ArabicLetter => Some(true),
        BidiClass::LeftToRight | BidiClass::EuropeanNumber | BidiClass::ArabicNumber => Some(false),
        _ => None,
    })
}

/// TeX draws an accent as a glyph of its own, over the letter that comes next.
fn combining_accent(text: &str) -> Option<char> {
    const ACCENTS: [(&str, char); 11] = [
        ("`", '\u{300}'),
        ("´", '\u{301}'),
        ("ˆ", '\u{302}'),
        ("˜", '\u{303}'),
        ("¯", '\u{304}'),
        ("˘", '\u{306}'),
        ("¨", '\u{308}'),
        ("˚", '\u{30A}'),
        ("˝", '\u{30B}'),
        ("ˇ", '\u{30C}'),
        ("¸", '\u{327}'),
    ];
    ACCENTS.iter().find(|accent| accent.0 == text).map(|accent| accent.1)
}

pub(super) fn append_page(mut marks: Vec<Mark>, text: &mut String) {
    // Bold is sometimes faked by drawing a glyph twice.
    marks.dedup_by(|next, mark| {
        next.text == mark.text
            && mark.same_line(next)
            && (next.start - mark.start).abs() < 0.1 * (mark.end - mark.start)
    });
    marks.dedup_by(|letter, accent| {
        let over = letter.start < accent.start.midpoint(accent.end)
            && accent.start < letter.end
            && accent.same_line(letter);
        let Some(combining) = over.then(|| combining_accent(&accent.text)).flatten() else {
            return false;
        };
        *accent =
            Mark { text: format!("{}{combining}", letter.text.replace('ı', "i")), ..*letter };
        true
    });
    let mut lines = marks.chunk_by_mut(Mark::same_line).peekable();
    while let Some(line) = lines.next() {
        let bidirectional = line
            .iter()
            .any(|mark| !mark.text.is_ascii() && right_to_left(&mark.text) == Some(true));
        if bidirectional {
            line.sort_by(|a, b| a.start.total_cmp(&b.start));
        }
        close_letter_spacing(line);
        let mut pieces: Vec<&str> = Vec::with_capacity(line.len());
        let mut reached = line[0].start;
        for (mark, before) in line.iter().zip(line[..1].iter().chain(line.iter())) {
            let size = mark.size.max(before.size);
            let jumped_back = mark.start < before.start - size;
            if jumped_back || mark.start > reached + WORD_GAP * size {
                pieces.push(" ");
            }
            reached = if jumped_back { mark.end } else { reached.max(mark.end) };
            pieces.push(if mark.text.trim().is_empty() && !mark.text.is_empty() {
                " "
            } else {
                &mark.text
            });
        }
        pieces.dedup_by(|next, piece| *next == " " && *piece == " ");
        if bidirectional {
            to_reading_order(&mut pieces);
        }
        text.push_str(pieces.concat().trim());
        // A quotation mark may stand before a drop cap.
        let runs_on = line.len() <= 2
            && lines.peek().is_some_and(|next| line[line.len() - 1].is_drop_cap_of(&next[0]));
        if !runs_on {
            end_line(text);
        }
    }
}

/// Reorders a line that was read off from left to right.
fn to_reading_order(pieces: &mut [&str]) {
    let count =
        |direction| pieces.iter().filter(|piece| right_to_left(piece) == Some(direction)).count();
    let main = count(true) >= count(false);
    if main {
        pieces.reverse();
    }
    let mut at = 0;
    while let Some(first) = (at..pieces.len()).find(|&at| right_to_left(pieces[at]) == Some(!main))
    {
        at = (first..pieces.len())
            .find(|&at| right_to_left(pieces[at]) == Some(main))
            .unwrap_or(pieces.len());
        let last = (first..at).rfind(|&at| right_to_left(pieces[at]).is_some()).unwrap_or(first);
        pieces[first..=last].reverse();
    }
}

/// Joins words that were hyphenated at a line's end, but not compounds that the text spells with a
/// hyphen elsewhere.
pub(crate) fn rejoin_hyphenated(text: &str) -> String {
    let lower = text.to_lowercase();
    let mut spellings = AHashSet::new();
    for token in lower.split(|c: char| !c.is_alphabetic() && c != '-') {
        let parts: Vec<&str> = token.split('-').collect();
        spellings.extend(
            parts
                .iter()
                .map(|&part| part.to_owned())
                .chain(parts.windows(2).map(|pair| pair.join("-"))),
        );
    }
    let mut joined = String::with_capacity(text.len());
    let mut lines = text.lines().peekable();
    while let Some(line) = lines.next() {
        let stem = line.strip_suffix(['-', '\u{AD}', '\u{2010}']).zip(lines.peek()).filter(
            |(stem, next)| {
                let head = stem.rsplit(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
                let tail = next.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
                let known = |between: &str| {
                    spellings.contains(&format!("{head}{between}{tail}").to_lowercase())
                };
                let new_name =
                    head.ends_with(char::is_lowercase) && tail.starts_with(char::is_uppercase);
                !head.is_empty() && !tail.is_empty() && (known("") || !(known("-") || new_name))
            },
        );
        joined.extend(stem.map_or([line, "\n"], |(stem, _)| [stem, ""]));
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hyphens_go_unless_the_word_has_one() {
        assert_eq!(
            rejoin_hyphenated("an exam-\nple of well-\nknown, well-known 3-\n4\n"),
            "an example of well-\nknown, well-known 3-\n4\n"
        );
    }

    #[test]
    fn right_to_left_lines_come_in_reading_order() {
        let mark = |(at, c): (usize, char)| Mark {
            text: c.into(),
            start: at as f64,
            end: at as f64 + 1.0,
            baseline: 0.0,
            size: 2.0,
            angle: 0.0,
        };
        let mut text = String::new();
        append_page("םלוע 12 םולש".chars().enumerate().map(mark).collect(), &mut text);
        assert_eq!(text, "שלום 12 עולם\n");
    }
}
