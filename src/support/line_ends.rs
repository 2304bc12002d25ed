//! The ends of lines: LF, CR with LF, or CR alone.

use std::ops::Range;

fn ends_line(text: &[u8], at: usize) -> bool {
    text[at] == b'\n' || text.get(at + 1) != Some(&b'\n')
}

/// The last byte of each line end in a stretch. The byte after that stretch is looked at too.
pub(crate) fn line_ends(
    text: &[u8],
    within: Range<usize>,
) -> impl DoubleEndedIterator<Item = usize> {
    let found = memchr::memchr2_iter(b'\n', b'\r', &text[within.clone()]);
    found.map(move |at| within.start + at).filter(|&at| ends_line(text, at))
}

/// How many [`line_ends`] there are.
pub(crate) fn count_line_ends(text: &[u8], within: Range<usize>) -> usize {
    let stretch = &text[within.clone()];
    let alone = memchr::memchr_iter(b'\r', stretch).filter(|at| ends_line(text, within.start + at));
    memchr::memchr_iter(b'\n', stretch).count() + alone.count()
}

/// The lines without their ends. The last is empty if the text ends with one.
#[cfg(feature = "cli")]
pub(crate) fn split_lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text.split('\n').map(|line| line.strip_suffix('\r').unwrap_or(line));
    lines.flat_map(|line| line.split('\r'))
}
