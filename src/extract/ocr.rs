//! Reads the scanned pages of a PDF, or the pages of an image file, on all cores.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};

use xxhash_rust::xxh3::{xxh3_64, xxh3_128, xxh3_128_with_seed};

use super::cache::Entry;
use super::formats::content::{Content, PAGE_MARK, ScannedPage};
use super::formats::layout::rejoin_hyphenated;
use super::formats::pictures::{FEW_WORDS, has_fewer_words};
use super::isolation::Extractor;
use super::parts::{PartKind, Rule, Unread};
use super::refusal::Refusal;
use super::tesseract::{self, read_page};
use super::tiff::count_pages;
use crate::support::parallel::lock;

/// How many pages are being read, in all files together.
static RUNNING: Mutex<usize> = Mutex::new(0);
static FINISHED: Condvar = Condvar::new();

struct Turn;

impl Turn {
    fn take(most: usize) -> Self {
        *FINISHED
            .wait_while(lock(&RUNNING), |running| *running >= most)
            .unwrap_or_else(PoisonError::into_inner) += 1;
        Self
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        *lock(&RUNNING) -= 1;
        FINISHED.notify_all();
    }
}

/// An image file as a document whose pages are yet to be read.
pub(crate) fn pages_of_image(image: &[u8]) -> Result<Content, Refusal> {
    let pages = count_pages(image).ok_or_else(|| Refusal::broken("image", "it is truncated"))?;
    let mut pictures = Unread::default();
    pictures.add_digest(Rule::Both, PartKind::Picture, xxh3_128(image));
    let scanned_pages: Vec<_> =
        (0..pages).map(|number| ScannedPage { number, pictures: pictures.clone() }).collect();
    Ok(Content { text: String::from(PAGE_MARK).repeat(pages), scanned_pages, ..Content::default() })
}

/// Stands for a file's bytes, and the languages in which it is read.
pub(crate) type Reading = u128;

/// The text, and the digests of the unread parts, that a reading gave before.
pub(crate) type Recalled = Option<(String, Vec<u128>)>;

pub(crate) struct Scan<'s> {
    pub(crate) bytes: &'s [u8],
    pub(crate) is_pdf: bool,
    /// `None` for no OCR.
    pub(crate) languages: Option<&'s str>,
    pub(crate) recall: &'s (dyn Fn(Reading) -> Recalled + Sync),
    pub(crate) extractor: Extractor<'s>,
}

impl Scan<'_> {
    /// Puts the text of each scanned page in its place.
    pub(crate) fn read(&self, content: Content) -> Result<Content, Refusal> {
        let Some(languages) = self.languages.filter(|_| !content.scanned_pages.is_empty()) else {
            return Ok(content);
        };
        let reading = xxh3_128_with_seed(self.bytes, xxh3_64(languages.as_bytes()));
        if let Some((text, stored)) = (self.recall)(reading) {
            let mut parts = content.parts;
            for ScannedPage { pictures, .. } in &content.scanned_pages {
                if pictures.digests().all(|digest| stored.binary_search(&digest).is_ok()) {
                    parts.add_all(pictures);
                }
            }
            return Ok(Content { text, parts, ..Content::default() }.finish());
        }
        let texts = self.read_pages(&content.scanned_pages, languages, reading)?;
        let mut whole = Content { parts: content.parts, ..Content::default() };
        let mut between = content.text.split(PAGE_MARK);
        for (page, text) in content.scanned_pages.iter().zip(texts) {
            whole.text += between.next().unwrap_or_default();
            whole.text += &rejoin_hyphenated(&text);
            if has_fewer_words(&text, FEW_WORDS) {
                whole.parts.add_all(&page.pictures);
            }
        }
        whole.text.extend(between);
        Ok(whole.finish())
    }

    /// The threads here only wait for other processes, so they are not the pool's.
    fn read_pages(
        &self,
        pages: &[ScannedPage],
        languages: &str,
        reading: Reading,
    ) -> Result<Vec<String>, Refusal> {
        let threads = rayon::current_num_threads();
        let next = AtomicUsize::new(0);
        let has_failed = AtomicBool::new(false);
        let texts = Mutex::new(Vec::new());
        let work = || {
            while let Some(page) =
                pages.get(next.fetch_add(1, Relaxed)).filter(|_| !has_failed.load(Relaxed))
            {
                let text = self.cached(reading, page.number, || {
                    let _turn = Turn::take(threads);
                    self.read_one(page.number, languages)
                });
                has_failed.fetch_or(text.is_err(), Relaxed);
                lock(&texts).push((page.number, text));
                self.extractor.observer.advance((self.bytes.len() / pages.len()) as u64);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..threads.min(pages.len()) {
                let _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        let mut texts = std::mem::take(&mut *lock(&texts));
        texts.sort_by_key(|(number, _)| *number);
        texts.into_iter().map(|(_, text)| text).collect()
    }

    /// Each page is kept as soon as it is read, so that a run which is stopped loses little.
    fn cached(
        &self,
        reading: Reading,
        page: usize,
        read: impl FnOnce() -> Result<String, Refusal>,
    ) -> Result<String, Refusal> {
        let Some(cache) = self.extractor.cache else { return read() };
        let how = format!("page {page} by {}", tesseract::installed());
        let entry = Entry::new(cache, &how, &reading.to_le_bytes());
        match entry.read().and_then(|kept| String::from_utf8(kept).ok()) {
            Some(text) => Ok(text),
            None => read().inspect(|text| entry.write(text.as_bytes())),
        }
    }

    fn read_one(&self, number: usize, languages: &str) -> Result<String, Refusal> {
        let Extractor { time_limit, observer, .. } = self.extractor;
        if !self.is_pdf {
            return read_page(self.bytes, number, languages, time_limit, observer);
        }
        let image = self.extractor.page_image(self.bytes, number)?;
        read_page(&image, 0, languages, time_limit, observer)
    }
}
