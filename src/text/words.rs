//! What a word is. The fast paths are held to this definition.

use std::ops::Range;

use icu_casemap::CaseMapper;
use icu_normalizer::ComposingNormalizer;
use icu_properties::props::{
    DefaultIgnorableCodePoint, GeneralCategory, GeneralCategoryGroup, Script,
};
use icu_properties::{CodePointMapData, CodePointSetData};

/// Drops default-ignorable code points, then applies NFKC, full case folding and NFKC again.
///
/// ```
/// assert_eq!(nearcopy::text::normalize("STRA\u{AD}ßE №１"), "strasse no1");
/// ```
pub fn normalize(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let ignorable = CodePointSetData::new::<DefaultIgnorableCodePoint>();
    let visible: String =
        text.chars().filter(|&c| c.is_ascii() || !ignorable.contains(c)).collect();
    let nfkc = ComposingNormalizer::new_nfkc();
    nfkc.normalize(&CaseMapper::new().fold_string(&nfkc.normalize(&visible))).into_owned()
}

/// The normalised words of a text.
///
/// A word is a maximal run of letters and digits, each with its marks. In scripts written
/// without spaces, each letter with its marks is a word.
///
/// ```
/// assert_eq!(nearcopy::text::words("Don't pay 日本"), ["don", "t", "pay", "日", "本"]);
/// ```
pub fn words(text: &str) -> Vec<String> {
    let normal = normalize(text);
    word_spans(&normal).map(|span| normal[span].to_owned()).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Separator,
    /// A letter or digit that runs on with its neighbours.
    Joining,
    /// A letter of a script written without spaces.
    Alone,
    Mark,
}

impl Class {
    pub(super) fn of(c: char) -> Self {
        if c.is_ascii() {
            return if c.is_ascii_alphanumeric() { Self::Joining } else { Self::Separator };
        }
        let category = CodePointMapData::<GeneralCategory>::new().get(c);
        if GeneralCategoryGroup::Letter.contains(category) {
            const SPACELESS: [Script; 7] = [
                Script::Han,
                Script::Hiragana,
                Script::Katakana,
                Script::Thai,
                Script::Lao,
                Script::Khmer,
                Script::Myanmar,
            ];
            if SPACELESS.contains(&CodePointMapData::<Script>::new().get(c)) {
                Self::Alone
            } else {
                Self::Joining
            }
        } else if GeneralCategoryGroup::Number.contains(category) {
            Self::Joining
        } else if GeneralCategoryGroup::Mark.contains(category) {
            Self::Mark
        } else {
            Self::Separator
        }
    }

    pub(super) fn starts_word(self) -> bool {
        matches!(self, Self::Joining | Self::Alone)
    }

    /// Whether a word that began with `self` goes on through `next`.
    pub(super) fn runs_into(self, next: Self) -> bool {
        next == Self::Mark || (self == Self::Joining && next == Self::Joining)
    }
}

/// Where the words of `text` lie, as it stands.
pub(crate) fn word_spans(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut classes = text.char_indices().map(|(at, c)| (at, Class::of(c))).peekable();
    std::iter::from_fn(move || {
        let (start, first) = classes.find(|(_, class)| class.starts_word())?;
        while classes.next_if(|&(_, class)| first.runs_into(class)).is_some() {}
        Some(start..classes.peek().map_or(text.len(), |&(end, _)| end))
    })
}
