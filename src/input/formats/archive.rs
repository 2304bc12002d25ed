//! The zip container that Word, OpenDocument and EPUB files share.

use std::collections::HashMap;
use std::io::Cursor;

use zip::ZipArchive;
use zip::result::ZipError;

use crate::input::Refusal;
use crate::input::decode::decode_text;
use crate::input::parts::{PartKind, Parts};
use crate::input::unpack::read_within;

enum Container<'a> {
    Zip(ZipArchive<Cursor<&'a [u8]>>),
    /// The parts of a package that was saved as one XML file.
    Flat(HashMap<String, Vec<u8>>),
}

pub(super) struct Archive<'a> {
    container: Container<'a>,
    limit: u64,
    /// Bytes unpacked so far: the limit is on all parts together.
    unpacked: u64,
}

impl<'a> Archive<'a> {
    pub(super) fn open(bytes: &'a [u8], limit: u64) -> Result<Self, Refusal> {
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(|error| {
            Refusal::Broken(format!("truncated or damaged zip container ({error})"))
        })?;
        Ok(Self { container: Container::Zip(zip), limit, unpacked: 0 })
    }

    pub(super) fn of_parts(parts: HashMap<String, Vec<u8>>, limit: u64) -> Self {
        Self { container: Container::Flat(parts), limit, unpacked: 0 }
    }

    pub(super) fn has(&self, name: &str) -> bool {
        match &self.container {
            Container::Zip(zip) => zip.index_for_name(name).is_some(),
            Container::Flat(parts) => parts.contains_key(name),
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
        let left = self.allowance();
        let zip = match &mut self.container {
            Container::Zip(zip) => zip,
            Container::Flat(parts) => {
                let bytes = parts.get(name).cloned();
                self.count_unpacked(bytes.as_ref().map_or(0, Vec::len) as u64)?;
                return Ok(bytes);
            }
        };
        let Some(index) = zip.index_for_name(name) else { return Ok(None) };
        if zip.by_index_raw(index).is_ok_and(|part| part.encrypted()) {
            return Err(Refusal::encrypted());
        }
        let part = zip.by_index(index).map_err(|error: ZipError| damaged(name, error))?;
        let (size, mut bytes) = (part.size(), Vec::new());
        match if size > left {
            Err(Refusal::TooLarge(left))
        } else {
            read_within(part, left, size, &mut bytes)
        } {
            Ok(()) => self.unpacked += bytes.len() as u64,
            Err(Refusal::TooLarge(_)) => return Err(Refusal::TooLarge(self.limit)),
            Err(other) => return Err(damaged(name, other.cause())),
        }
        Ok(Some(bytes))
    }

    /// The text of a part, if there is one of that name.
    pub(super) fn part(&mut self, name: &str) -> Result<Option<String>, Refusal> {
        let Some(bytes) = self.bytes(name)? else { return Ok(None) };
        let bytes = match String::from_utf8(bytes) {
            Ok(text) if !text.as_bytes().iter().take(4).any(|&byte| byte == 0) => {
                return Ok(Some(text));
            }
            Ok(wide) => wide.into_bytes(),
            Err(error) => error.into_bytes(),
        };
        let text =
            decode_text(&bytes, None, true).map_err(|refusal| damaged(name, refusal.cause()))?;
        Ok(Some(text.into_owned()))
    }

    pub(super) fn required_part(&mut self, name: &str) -> Result<String, Refusal> {
        self.part(name)?.ok_or_else(|| Refusal::Broken(format!("its part {name} is missing")))
    }

    /// Notes the named parts as unread. A name that leads out of the archive stands for itself.
    pub(super) fn add_unread(
        &mut self,
        mut names: Vec<String>,
        kind: PartKind,
        parts: &mut Parts,
    ) -> Result<(), Refusal> {
        names.sort_unstable();
        names.dedup();
        for name in names {
            parts.add(kind, self.bytes(&name)?.as_deref().unwrap_or(name.as_bytes()));
        }
        Ok(())
    }
}

fn damaged(name: &str, cause: impl std::fmt::Display) -> Refusal {
    Refusal::Broken(format!("its part {name} is damaged: {cause}"))
}

/// The part that a percent-encoded `link` in the part `base` leads to.
pub(super) fn resolve(base: &str, link: &str) -> String {
    let mut rest = link.split('#').next().unwrap_or_default().as_bytes();
    let mut decoded = Vec::new();
    while let Some(&first) = rest.first() {
        let escaped = rest
            .get(1..3)
            .filter(|_| first == b'%')
            .and_then(|hex| u8::from_str_radix(std::str::from_utf8(hex).ok()?, 16).ok());
        decoded.push(escaped.unwrap_or(first));
        rest = &rest[if escaped.is_some() { 3 } else { 1 }..];
    }
    let link = String::from_utf8_lossy(&decoded);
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
