//! Counts the pages of a TIFF file. OCR reads those that are there, and says nothing of the rest.

const MOST_PAGES: usize = 10_000;
/// The tags for where the strips or tiles of a page start, each with the one for their lengths.
const PIXELS: [(usize, usize); 2] = [(273, 279), (324, 325)];
const ENTRY: usize = 12;

#[derive(Clone, Copy)]
struct Tiff<'t>(&'t [u8]);

impl Tiff<'_> {
    fn number(self, at: usize, width: usize) -> Option<usize> {
        let bytes = self.0.get(at..)?.get(..width)?.iter().map(|&byte| usize::from(byte));
        let add = |sum: usize, byte: usize| sum << 8 | byte;
        Some(if self.0[0] == b'I' { bytes.rev().fold(0, add) } else { bytes.fold(0, add) })
    }

    /// The last number in the entry at an offset. A few lie in the entry itself.
    fn last_value(self, entry: usize) -> Option<usize> {
        const SHORT: usize = 3;
        let width = if self.number(entry + 2, 2)? == SHORT { 2 } else { 4 };
        let length = self.number(entry + 4, 4)?.checked_mul(width)?;
        let start = if length <= 4 { entry + 8 } else { self.number(entry + 8, 4)? };
        self.number(start.checked_add(length.checked_sub(width)?)?, width)
    }

    /// Where the next page's directory lies. `None` if some of this page is missing.
    fn after_page(self, directory: usize) -> Option<usize> {
        let entries = directory + 2..directory + 2 + ENTRY * self.number(directory, 2)?;
        let find = |tag| entries.clone().step_by(ENTRY).find(|&at| self.number(at, 2) == Some(tag));
        for (starts, lengths) in PIXELS {
            if let Some((starts, lengths)) = find(starts).zip(find(lengths)) {
                self.0.get(self.last_value(starts)?..)?.get(..self.last_value(lengths)?)?;
            }
        }
        self.number(entries.end, 4)
    }
}

/// `None` for a TIFF file that is cut short. Any other image has one page.
pub(crate) fn count_pages(image: &[u8]) -> Option<usize> {
    if !image.starts_with(b"II") && !image.starts_with(b"MM") {
        return Some(1);
    }
    let mut seen = ahash::AHashSet::new();
    let mut directory = Tiff(image).number(4, 4)?;
    while directory != 0 && seen.len() < MOST_PAGES && seen.insert(directory) {
        directory = Tiff(image).after_page(directory)?;
    }
    Some(seen.len().max(1))
}
