//! Verified windows to hits: their place in the document, their text and their surroundings.

use super::matcher::{Found, Matcher};
use super::pieces::Piece;
use super::symbols::Haystack;
use super::{Hit, Strand};
use crate::support::line_ends::line_ends;

/// Bytes shown of a hit's own line, on each side.
const OWN_LINE: usize = 160;
const BASES_SHOWN: usize = 20;

/// How far from a hit its context may reach, in bytes.
pub(super) fn reach(lines: usize) -> usize {
    OWN_LINE + 1 + 400 * lines.min(1 << 14)
}

pub(super) fn hits_in(
    piece: &Piece,
    bytes: &[u8],
    haystack: Haystack,
    matcher: &Matcher,
    found: Vec<Found>,
    context: Option<usize>,
) -> impl Iterator<Item = Hit> {
    let mut position = piece.position;
    let mut reached = piece.core.start;
    found.into_iter().map(move |found| {
        let start = haystack.offset(found.start as usize);
        let end = haystack.offset(found.end as usize);
        position.pass(bytes, std::mem::replace(&mut reached, start)..start);
        let needle = &matcher.needles[found.needle as usize];
        let is_sequence = piece.label.is_sequence;
        let (before, after) = context.map_or_else(Default::default, |lines| {
            let reach = if is_sequence { BASES_SHOWN } else { reach(lines) - 1 };
            (preceding(&bytes[..start], lines, reach), following(&bytes[end..], lines, reach))
        });
        Hit {
            pattern: needle.pattern,
            document: piece.label.name.clone(),
            offset: position.offset,
            line: position.line + 1,
            column: position.column + 1,
            distance: found.distance as usize,
            text: String::from_utf8_lossy(&bytes[start..end]).into_owned(),
            strand: is_sequence.then_some(if needle.reverse {
                Strand::Reverse
            } else {
                Strand::Forward
            }),
            before,
            after,
        }
    })
}

fn preceding(bytes: &[u8], lines: usize, reach: usize) -> String {
    let near = &bytes[bytes.len().saturating_sub(reach)..];
    match line_ends(near, 0..near.len()).nth_back(lines) {
        Some(newline) => String::from_utf8_lossy(&near[newline + 1..]).into_owned(),
        None if near.len() == bytes.len() => String::from_utf8_lossy(near).into_owned(),
        None => format!("…{}", String::from_utf8_lossy(near).trim_start_matches('\u{FFFD}')),
    }
}

fn following(bytes: &[u8], lines: usize, reach: usize) -> String {
    let near = &bytes[..bytes.len().min(reach)];
    match line_ends(near, 0..near.len()).nth(lines) {
        Some(newline) => String::from_utf8_lossy(&near[..newline]).into_owned(),
        None if near.len() == bytes.len() => String::from_utf8_lossy(
            near.strip_suffix(b"\n").or(near.strip_suffix(b"\r")).unwrap_or(near),
        )
        .into_owned(),
        None => format!("{}…", String::from_utf8_lossy(near).trim_end_matches('\u{FFFD}')),
    }
}
