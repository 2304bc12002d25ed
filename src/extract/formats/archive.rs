//! The zip container that Office, OpenDocument and EPUB files share.
//!
//! It remembers which parts a reader has dealt with, so that none of the others is forgotten.

use std::cell::RefCell;
use std::collections::HashMap;
use std::io::Cursor;

use flate2::{Crc, Decompress, FlushDecompress};
use xxhash_rust::xxh3::xxh3_128;
use zip::{CompressionMethod, ZipArchive};

use super::percent::percent_decode;
use super::pictures::{Picture, unread_pictures};
use crate::extract::Refusal;
use crate::extract::decode::decode_text;
use crate::extract::parts::{PartKind, Rule, Unread};
use crate::extract::unpack::read_within;

enum Container<'a> {
    Zip(ZipArchive<Cursor<&'a [u8]>>, &'a [u8]),
    /// The parts of a package that was saved as one XML file.
    Flat(Vec<Vec<u8>>),
}

struct Entry {
    name: String,
    /// Whether a reader has read it, or has judged that it need not.
    is_dealt_with: bool,
    digest: Option<u128>,
    text: Option<String>,
}

pub(super) struct Archive<'a> {
    container: Container<'a>,
    entries: Vec<Entry>,
    numbers: HashMap<String, usize>,
    /// By names that are spelt alike however a program wrote them.
    folded_numbers: HashMap<String, usize>,
    limit: u64,
    /// Bytes unpacked so far: the limit is on all parts together.
    unpacked: u64,
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8], limit: u64) -> Result<Self, Refusal> {
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(|error| {
            Refusal::Broken(format!("truncated or damaged zip container ({error})"))
        })?;
        let names = zip.file_names_raw().map(|name| String::from_utf8_lossy(name).into()).collect();
        Ok(Self::new(Container::Zip(zip, bytes), names, limit))
    }

    pub(super) fn of_parts(parts: Vec<(String, Vec<u8>)>, limit: u64) -> Self {
        let (names, contents) = parts.into_iter().unzip();
        Self::new(Container::Flat(contents), names, limit)
    }

    fn new(container: Container<'a>, mut names: Vec<String>, limit: u64) -> Self {
        let mut numbers: HashMap<String, usize> = names.iter().cloned().zip(0..).collect();
        for (number, name) in names.iter_mut().enumerate() {
            let plain = name.replace('\\', "/").trim_start_matches('/').to_owned();
            if !numbers.contains_key(&plain) {
                numbers.insert(plain.clone(), number);
                *name = plain;
            }
        }
        let folded_numbers = names.iter().map(|name| folded(name)).zip(0..).collect();
        let entry = |name| Entry { name, is_dealt_with: false, digest: None, text: None };
        let entries = names.into_iter().map(entry).collect();
        Self { container, entries, numbers, folded_numbers, limit, unpacked: 0 }
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.numbers.get(name).or_else(|| self.folded_numbers.get(&folded(name))).copied()
    }

    /// A part's name as the archive spells it. That of a missing one stays.
    pub(super) fn own_name(&self, name: &str) -> String {
        self.find(name).map_or(name, |number| &self.entries[number].name).to_owned()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|entry| entry.name.as_str())
    }

    /// Whether there is such a part, and no reader has dealt with it.
    pub(super) fn is_left(&self, name: &str) -> bool {
        self.find(name).is_some_and(|number| !self.entries[number].is_dealt_with)
    }

    /// Says that a part has been judged, and need not be read.
    pub(super) fn pass_over(&mut self, name: &str) {
        if let Some(number) = self.find(name) {
            self.entries[number].is_dealt_with = true;
        }
    }

    /// The bytes that may still be unpacked.
    pub(super) fn allowance(&self) -> u64 {
        self.limit - self.unpacked
    }

    /// Counts against the limit what was unpacked from a container inside this one.
    pub(super) fn count_unpacked(&mut self, bytes: u64) -> Result<(), Refusal> {
        if bytes > self.allowance() {
            return Err(Refusal::TooLarge(self.limit));
        }
        self.unpacked += bytes;
        Ok(())
    }

    /// The bytes of a part, if there is one of that name.
    pub(super) fn bytes(&mut self, name: &str) -> Result<Option<Vec<u8>>, Refusal> {
        let Some(number) = self.find(name) else { return Ok(None) };
        self.entries[number].is_dealt_with = true;
        let left = self.allowance();
        let mut bytes = Vec::new();
        match &mut self.container {
            Container::Flat(parts) => bytes.clone_from(&parts[number]),
            Container::Zip(zip, whole) => {
                let entry = zip.by_index_raw(number).map_err(|error| damaged(name, error))?;
                let size = entry.size();
                if entry.encrypted() {
                    return Err(Refusal::encrypted());
                } else if size > left {
                    return Err(Refusal::TooLarge(self.limit));
                }
                if entry.compression() == CompressionMethod::Deflated
                    && let Some(packed) =
                        entry.data_start().and_then(|start| whole.get(start as usize..))
                    && let Some(bytes) = inflate(packed, size as usize, entry.crc32())
                {
                    self.unpacked += size;
                    return Ok(Some(bytes));
                }
                drop(entry);
                let part = zip.by_index(number).map_err(|error| damaged(name, error))?;
                match read_within(part, left, size, &mut bytes) {
                    Ok(()) => {}
                    Err(Refusal::TooLarge(_)) => return Err(Refusal::TooLarge(self.limit)),
                    Err(other) => return Err(damaged(name, other.cause())),
                }
            }
        }
        self.count_unpacked(bytes.len() as u64)?;
        Ok(Some(bytes))
    }

    /// The text of a part, if there is one of that name.
    pub(super) fn part(&mut self, name: &str) -> Result<Option<String>, Refusal> {
        let Some(bytes) = self.bytes(name)? else { return Ok(None) };
        if !bytes.iter().take(4).any(|&byte| byte == 0)
            && let Ok(text) = simdutf8::basic::from_utf8(&bytes)
        {
            return Ok(Some(text.to_owned()));
        }
        let text =
            decode_text(&bytes, None, true).map_err(|refusal| damaged(name, refusal.cause()))?;
        Ok(Some(text.into_owned()))
    }

    /// The text of a small part that is read more than once. Empty if there is none of that name.
    pub(super) fn kept_part(&mut self, name: &str) -> Result<&str, Refusal> {
        let Some(number) = self.find(name) else { return Ok("") };
        if self.entries[number].text.is_none() {
            self.entries[number].text = self.part(name)?;
        }
        Ok(self.entries[number].text.as_deref().unwrap_or_default())
    }

    pub(super) fn required_part(&mut self, name: &str) -> Result<String, Refusal> {
        self.part(name)?.ok_or_else(|| Refusal::missing_part(name))
    }

    /// The digest of a part's bytes. A name that leads out of the archive stands for itself.
    pub(super) fn digest(&mut self, name: &str) -> u128 {
        let Some(number) = self.find(name) else { return xxh3_128(name.as_bytes()) };
        if let Some(digest) = self.entries[number].digest {
            return digest;
        }
        let bytes = match self.bytes(name) {
            Ok(bytes) => bytes.unwrap_or_default(),
            // What is damaged, locked or too large to unpack is known by its packed bytes.
            Err(_) => self.packed_bytes(number),
        };
        *self.entries[number].digest.insert(xxh3_128(&bytes))
    }

    fn packed_bytes(&mut self, number: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        match &mut self.container {
            Container::Flat(parts) => bytes.clone_from(&parts[number]),
            Container::Zip(zip, _) => {
                if let Ok(part) = zip.by_index_raw(number) {
                    bytes.extend(part.crc32().to_le_bytes());
                    let _ = read_within(part, self.limit, 0, &mut bytes);
                }
            }
        }
        bytes
    }

    /// Notes the named parts as unread.
    pub(super) fn add_unread(
        &mut self,
        names: Vec<String>,
        rule: Rule,
        kind: PartKind,
        parts: &mut Unread,
    ) {
        for name in names {
            parts.add_digest(rule, kind, self.digest(&name));
        }
    }

    /// Notes those of the pictures, known by their names, that `text` does not stand for.
    pub(super) fn add_pictures(
        &mut self,
        rule: Rule,
        text: &str,
        pictures: Vec<Picture<String>>,
        parts: &mut Unread,
    ) {
        for picture in &pictures {
            self.pass_over(&picture.source);
        }
        self.add_unread(unread_pictures(text, pictures), rule, PartKind::Picture, parts);
    }
}

/// Unpacks a part in one step, with a decoder that is used again: making one takes longer than
/// most parts do. `None` if the part is not as its entry says.
fn inflate(packed: &[u8], size: usize, checksum: u32) -> Option<Vec<u8>> {
    thread_local!(static DECODER: RefCell<Decompress> = RefCell::new(Decompress::new(false)));
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(size).ok()?;
    DECODER.with_borrow_mut(|decoder| {
        decoder.reset(false);
        decoder.decompress_vec(packed, &mut bytes, FlushDecompress::Finish).ok()
    })?;
    let mut crc = Crc::new();
    crc.update(&bytes);
    (bytes.len() == size && crc.sum() == checksum).then_some(bytes)
}

/// The names of parts match in any letter case, with either slash, and percent-encoded or not.
fn folded(name: &str) -> String {
    percent_decode(name).replace('\\', "/").trim_start_matches('/').to_lowercase()
}

fn damaged(name: &str, cause: impl std::fmt::Display) -> Refusal {
    Refusal::Broken(format!("its part {name} is damaged: {cause}"))
}

/// The part that a percent-encoded `link` in the part `base` leads to.
pub(super) fn resolve(base: &str, link: &str) -> String {
    let link = percent_decode(link.split('#').next().unwrap_or_default()).replace('\\', "/");
    let mut parts: Vec<&str> =
        if link.starts_with('/') { Vec::new() } else { base.split('/').collect() };
    parts.pop();
    for step in link.split('/') {
        match step {
            "" | "." => {}
            ".." => drop(parts.pop()),
            name => parts.push(name),
        }
    }
    parts.join("/")
}
