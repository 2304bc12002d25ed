//! Where the messages of a mailbox begin, by RFC 4155 and by what mail programs export.
//!
//! The crates for mbox take every `From ` line for an envelope, and do not give a message's own bytes.

use std::io;

use super::headers::{header, split_headers};
use super::lookahead::Lookahead;
use crate::extract::formats::mail::opens_mailbox;

/// How much of a message is looked at to tell that it is one.
const OPENING: usize = 1 << 13;
/// A longer `Content-Length` is not checked.
const LONGEST_BODY: usize = 1 << 25;
/// Git puts this date on every patch, and a message may hold patches.
const DATE_OF_PATCHES: &[u8] = b" Mon Sep 17 00:00:00 2001";
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A message's envelope without its `From `, and what follows it. Some exports add a quoted one.
pub(crate) fn split_envelope(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let split_line = |bytes| Some(<[u8]>::split_at(bytes, memchr::memchr(b'\n', bytes)? + 1));
    let (envelope, mut rest) = split_line(bytes.strip_prefix(b"From ")?)?;
    while rest.starts_with(b">From ") {
        rest = split_line(rest)?.1;
    }
    Some((envelope.trim_ascii(), rest))
}

fn words(envelope: &[u8]) -> impl Iterator<Item = &[u8]> {
    envelope.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn has_time(envelope: &[u8]) -> bool {
    words(envelope).any(|word| {
        matches!(word, [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', ..])
            || matches!(word, [b'0'..=b'2', b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9', ..])
    })
}

/// Whether it ends as `Mon Jan  1 10:00:00 2024` does, perhaps with a time zone or in another order.
fn is_dated(envelope: &[u8]) -> bool {
    let is_month =
        |word: &[u8]| MONTHS.iter().any(|month| word.eq_ignore_ascii_case(month.as_bytes()));
    let is_year =
        |word: &[u8]| matches!(word, [b'1' | b'2', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9']);
    has_time(envelope) && words(envelope).any(is_month) && words(envelope).any(is_year)
}

fn starts_with_header(bytes: &[u8]) -> bool {
    let name = bytes.iter().take_while(|&&byte| byte.is_ascii_graphic() && byte != b':').count();
    name > 0 && bytes.get(name) == Some(&b':') && !bytes[name..].starts_with(b"://")
}

/// Not every program escapes the lines of a body that start with `From `.
fn starts_message(bytes: &[u8], follows_blank_line: bool) -> bool {
    let Some((envelope, rest)) = split_envelope(bytes) else { return false };
    if is_dated(envelope) && follows_blank_line && starts_with_header(rest) {
        return true;
    }
    // Some exports give no date, or one in their own language.
    (words(envelope).count() <= 1 || has_time(envelope)) && opens_mailbox(rest)
}

fn is_patch(bytes: &[u8]) -> bool {
    split_envelope(bytes).is_some_and(|(envelope, _)| envelope.ends_with(DATE_OF_PATCHES))
}

/// How long the message that `opening` starts is, if its headers say so.
fn stated_length(opening: &[u8]) -> Option<usize> {
    let (headers, _) = split_headers(opening)?;
    let body: usize =
        header(headers, "Content-Length")?.parse().ok().filter(|&body| body <= LONGEST_BODY)?;
    Some(headers.len() + body)
}

/// Whether a message, or the end of the mailbox, follows the next `length` bytes.
fn ends_after(input: &mut Lookahead, length: usize) -> bool {
    let ahead = input.peek(length + OPENING);
    let Some(rest) = ahead.get(length..) else { return false };
    let next = rest.trim_ascii_start();
    let starts_line = ahead[..ahead.len() - next.len()].ends_with(b"\n");
    next.is_empty() || (starts_line && starts_message(next, true))
}

/// Hands `sink` the next message, and returns how many lines it has.
pub(crate) fn take_message(input: &mut Lookahead, sink: &mut dyn FnMut(&[u8])) -> io::Result<u64> {
    let mut lines = 0;
    let mut has_begun = false;
    let mut is_a_patch = false;
    let mut starts_line = true;
    let mut follows_blank_line = false;
    let mut stated_rest: Option<usize> = None;
    while !input.is_at_end()? {
        let length = input.line().len();
        let opening = input.peek(OPENING);
        if !has_begun {
            has_begun = !opening[..length.min(OPENING)].trim_ascii().is_empty();
            is_a_patch = is_patch(opening);
            stated_rest = stated_length(opening);
        } else if starts_line
            && starts_message(opening, follows_blank_line)
            && (is_a_patch || !is_patch(opening))
            && !stated_rest.is_some_and(|rest| rest >= length && ends_after(input, rest))
        {
            break;
        }
        let line = input.take_bytes(length);
        sink(line);
        follows_blank_line = starts_line && matches!(line, b"\n" | b"\r\n");
        starts_line = line.ends_with(b"\n");
        lines += u64::from(starts_line);
        stated_rest = stated_rest.and_then(|rest| rest.checked_sub(length));
    }
    Ok(lines)
}
