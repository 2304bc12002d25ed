//! The words of a sheet's header or footer, among Excel's codes.

/// A line for each of its sections. The codes for fonts, dates and page numbers are left out.
pub(super) fn words(codes: &str) -> String {
    let mut text = String::new();
    let mut rest = codes.chars().peekable();
    while let Some(c) = rest.next() {
        if c != '&' {
            text.push(c);
            continue;
        }
        match rest.next() {
            Some('&') => text.push('&'),
            Some('L' | 'C' | 'R') => text.push('\n'),
            Some('"') => while rest.next().is_some_and(|c| c != '"') {},
            Some('K') => drop(rest.nth(5)),
            Some('0'..='9') => while rest.next_if(char::is_ascii_digit).is_some() {},
            Some('P' | 'N' | 'D' | 'T' | 'A' | 'F' | 'Z' | 'G') => text.push(' '),
            _ => {}
        }
    }
    text
}
