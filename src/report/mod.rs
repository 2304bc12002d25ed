//! Review pages: single HTML files that show documents side by side, and use no network.
//!
//! ```
//! use nearcopy::dedup::KeepOrder;
//! use nearcopy::{Collection, Context, Corpus, Matching, report};
//!
//! let texts = vec!["feed the hens", "Feed the hens!"];
//! let collection = Collection::read(&Corpus::texts(&texts), None, &Matching::default(), &Context::default())?;
//! let mut page = Vec::new();
//! report::write_plan(&collection.dedup(&KeepOrder::default())?, &mut page)?;
//! assert!(page.starts_with(b"<!doctype html>"));
//! # Ok::<(), nearcopy::Error>(())
//! ```

#[cfg(feature = "cli")]
pub(crate) mod curve;
pub(crate) mod diff;
#[cfg(feature = "cli")]
pub(crate) mod grep;
mod page;
pub(crate) mod table;

use std::borrow::Cow;

pub use page::{PairPage, write_passages, write_plan, write_survey};
pub(crate) use page::{Review, write_leaks};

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
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

/// Seconds since 1970, as `2024-01-05T09:00:00Z`.
pub(crate) fn timestamp(seconds: i64) -> String {
    mail_parser::DateTime::from_timestamp(seconds).to_rfc3339()
}

/// `1 pair`, `2 pairs`.
#[cfg(feature = "cli")]
pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// The start of a text, on one line of at most about `length` characters.
pub(crate) fn opening(text: &str, length: usize) -> String {
    let mut characters =
        text.split_whitespace().flat_map(|word| std::iter::once(' ').chain(word.chars())).skip(1);
    let mut line: String = characters.by_ref().take(length).collect();
    if characters.next().is_some() {
        line.push('…');
    }
    line
}

/// Keeps both ends of a text that is too long.
pub(crate) fn clip(text: &str, allowance: usize) -> String {
    if text.len() <= allowance + 100 {
        return text.to_owned();
    }
    let head = text.floor_char_boundary(allowance / 2);
    let tail = text.ceil_char_boundary(text.len() - allowance / 2);
    format!(
        "{} [… {} characters …] {}",
        &text[..head],
        grouped(text[head..tail].chars().count() as u64),
        &text[tail..]
    )
}
