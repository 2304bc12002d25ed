//! Results as people and programs read them.

pub(crate) mod curve;
pub(crate) mod diff;
pub(crate) mod grep;
pub(crate) mod page;
pub(crate) mod table;

use std::borrow::Cow;

/// Whether a terminal would act on this character, or reorder the line around it.
pub(crate) fn is_unprintable(c: char) -> bool {
    (c.is_control() && c != '\t')
        || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// The text with such characters spelt out.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return text.into();
    }
    let spell = |c: char| match c {
        '\n' | '\r' => c.escape_default().to_string(),
        _ if !is_unprintable(c) => c.to_string(),
        _ if c.is_ascii() => format!("\\x{:02X}", c as u32),
        _ => c.escape_unicode().to_string(),
    };
    text.chars().map(spell).collect()
}

/// `1234567` as `1,234,567`.
pub(crate) fn grouped(number: u64) -> String {
    if number < 1000 { number.to_string() } else { format!("{},{:03}", grouped(number / 1000), number % 1000) }
}

/// `1 pair`, `2 pairs`.
pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}
