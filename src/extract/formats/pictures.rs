//! Which pictures the text does not stand for.

use crate::extract::parts::{PartKind, Rule, Unread};
use crate::text::word_spans;

/// With fewer words than this, a text is a heading or a caption, and stands for no picture.
pub(crate) const FEW_WORDS: usize = 30;
/// The words that it takes to stand for a whole page of pictures.
const WORDS_FOR_A_PAGE: f64 = 100.0;
/// A picture that fills this share of a page leaves no room there for the text.
pub(super) const MOST_OF_A_PAGE: f64 = 0.6;
/// The area of an A4 page, in square points.
pub(super) const PAGE_AREA: f64 = 595.0 * 842.0;

/// The share of a page that is assumed for a picture of unknown size.
pub(super) const UNKNOWN_SHARE: f64 = 0.5;
pub(super) const POINTS_PER_PIXEL: f64 = 0.75;
pub(super) const TWIPS_PER_POINT: f64 = 20.0;

thread_local! {
    /// It is set for each file, which spares handing it through every reader.
    static COUNTS_ALL: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Says whether, in the file that this thread reads next, text stands for no picture at all.
pub(super) fn count_all(counts_all: bool) {
    COUNTS_ALL.set(counts_all);
}

pub(super) fn counts_all() -> bool {
    COUNTS_ALL.get()
}

/// A picture in a document. `source` leads to its bytes, which are fetched only if it counts.
#[derive(Clone)]
pub(super) struct Picture<S> {
    pub(super) source: S,
    /// How much of a page it covers.
    pub(super) share: f64,
}

impl Unread {
    /// Adds those of the pictures, known by their digests, that `text` does not stand for.
    pub(super) fn add_pictures(&mut self, rule: Rule, text: &str, pictures: Vec<Picture<u128>>) {
        for digest in unread_pictures(text, pictures) {
            self.add_digest(rule, PartKind::Picture, digest);
        }
    }
}

/// The share of a page that a picture of this size, in points, covers.
pub(super) fn share_of_page(width: Option<f64>, height: Option<f64>) -> Option<f64> {
    Some((width? * height? / PAGE_AREA).abs().min(1.0))
}

/// The share of a page that an image covers where nothing scales it.
pub(super) fn natural_share(image: &[u8]) -> f64 {
    let Ok(size) = imagesize::blob_size(image) else { return share_by_bytes(image.len()) };
    let points = |pixels: usize| Some(pixels as f64 * POINTS_PER_PIXEL);
    share_of_page(points(size.width), points(size.height)).unwrap_or(UNKNOWN_SHARE)
}

/// A picture's bytes hint at what it is: a logo takes a few thousand, and a photograph far more.
pub(super) fn share_by_bytes(bytes: usize) -> f64 {
    const PHOTOGRAPH: f64 = 100_000.0;
    (UNKNOWN_SHARE * bytes as f64 / PHOTOGRAPH).min(1.0)
}

/// A length such as `4cm` or `12.5pt`, in points. A bare number counts pixels.
pub(super) fn points(length: &str) -> Option<f64> {
    let number = length.trim().trim_end_matches(char::is_alphabetic);
    let scale = match &length.trim()[number.len()..] {
        "pt" => 1.0,
        "in" => 72.0,
        "cm" => 72.0 / 2.54,
        "mm" => 72.0 / 25.4,
        "px" | "" => POINTS_PER_PIXEL,
        _ => return None,
    };
    number.parse::<f64>().ok().map(|number| number * scale)
}

pub(crate) fn has_fewer_words(text: &str, count: usize) -> bool {
    word_spans(text).take(count).count() < count
}

/// Whether `text` is too short to stand for pictures that cover this many pages.
pub(super) fn is_outweighed(text: &str, pages_of_pictures: f64) -> bool {
    has_fewer_words(text, (WORDS_FOR_A_PAGE * pages_of_pictures) as usize)
}

/// The pictures that `text` does not stand for.
pub(super) fn unread_pictures<S>(text: &str, pictures: Vec<Picture<S>>) -> Vec<S> {
    if pictures.is_empty() {
        return Vec::new();
    }
    let pages = pictures.iter().map(|picture| picture.share).sum();
    let all_count = counts_all() || has_fewer_words(text, FEW_WORDS) || is_outweighed(text, pages);
    let counts = |picture: &Picture<S>| all_count || picture.share >= MOST_OF_A_PAGE;
    pictures.into_iter().filter(counts).map(|picture| picture.source).collect()
}
