//! The members of a tar archive. Those of a packed one go to a temporary file.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom};

use ahash::AHashMap;
use tar::{Archive, Entries, EntryType};

use super::allowance::{Allowance, Stop};
use super::member::{Entry, Holder, Storage};
use super::shelf::Shelf;
use crate::error::describe;
use crate::extract::Refusal;
use crate::extract::decode::HEAD;
use crate::extract::unpack::unpack;
use crate::input::ReadOptions;
use crate::input::seekable::digest_of;

/// The most bytes between one member and the next. The crate holds a long name whole.
const MOST_HEADER_BYTES: u64 = 1 << 20;

pub(super) fn has_magic(head: &[u8]) -> bool {
    matches!(head.get(257..263), Some(b"ustar\0" | b"ustar "))
}

/// Fails once more is read than is `left`.
struct Rationed<'r, R> {
    stream: R,
    left: &'r Cell<u64>,
}

impl<R: Read> Read for Rationed<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer)?;
        let left = self.left.get().checked_sub(count as u64);
        self.left.set(left.ok_or_else(|| io::Error::other("a header is longer than 1 MiB"))?);
        Ok(count)
    }
}

impl<R: Seek> Seek for Rationed<'_, R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.stream.seek(to)
    }
}

fn damaged(error: io::Error) -> Stop {
    // The crate's message goes on to quote the damaged header.
    let cause: String = describe(&error).chars().take_while(|&c| c != ':').take(80).collect();
    Stop::Refused(format!("truncated or damaged tar archive ({cause}); the rest is not read"))
}

pub(super) struct TarLister<'l, 's, 'a> {
    pub(super) options: &'l ReadOptions,
    pub(super) shelf: &'l mut Shelf<'s>,
    pub(super) allowance: &'l mut Allowance<'a>,
    pub(super) entries: &'l mut Vec<Entry>,
}

impl TarLister<'_, '_, '_> {
    pub(super) fn list(&mut self, holder: &Holder) -> Result<(), Stop> {
        let bytes = holder.open()?;
        let left = &Cell::new(0);
        let (stream, packing) = unpack(bytes.reader_at(0))?;
        if packing.is_none() {
            let mut archive = Archive::new(Rationed { stream: bytes.reader_at(0), left });
            self.add_all(archive.entries_with_seek()?, Some(holder), left)?;
            return read_end(archive.into_inner());
        }
        let mut archive = Archive::new(Rationed { stream, left });
        self.add_all(archive.entries()?, None, left)?;
        read_end(archive.into_inner())
    }

    /// `in_place` is the archive, if its members can be read where they lie.
    fn add_all(
        &mut self,
        mut members: Entries<impl Read>,
        in_place: Option<&Holder>,
        left: &Cell<u64>,
    ) -> Result<(), Stop> {
        let mut by_name = AHashMap::new();
        loop {
            left.set(MOST_HEADER_BYTES);
            let Some(mut member) = members.next().transpose().map_err(damaged)? else {
                return Ok(());
            };
            let name = member.path_bytes().into_owned();
            let mut size = member.size();
            self.allowance.take_member(&name)?;
            let header_bytes = MOST_HEADER_BYTES - left.get();
            if let Err(cause) = self.allowance.take_bytes(size.saturating_add(header_bytes)) {
                let cause = format!("{cause}; the rest is not read");
                self.entries.push(Entry::new(&name, size, Storage::Unreadable(cause)));
                return Err(Stop::Refused(
                    "not read to its end, since it unpacks to too much".into(),
                ));
            }
            left.set(size);
            let target = member.link_name_bytes().unwrap_or_default().into_owned();
            let storage = match (member.header().entry_type(), in_place) {
                (EntryType::Symlink, _) => Storage::Link(target),
                (EntryType::Link, _) => match by_name.get(&target) {
                    Some(&earlier) => {
                        let earlier: &Entry = &self.entries[earlier];
                        size = earlier.size;
                        let storage = earlier.storage.clone();
                        self.allowance
                            .take_bytes(size)
                            .map_or_else(Storage::Unreadable, |()| storage)
                    }
                    None => Storage::Unreadable("a link to a member that is not there".into()),
                },
                (EntryType::Regular | EntryType::Continuous, Some(holder))
                    if !name.ends_with(b"/") =>
                {
                    let start = member.raw_file_position();
                    Storage::Plain(holder.clone(), start..start.saturating_add(size))
                }
                (EntryType::Directory | EntryType::XGlobalHeader, _) => continue,
                (EntryType::GNUSparse, _) => self.store(&mut member, &name, size)?,
                _ if size == 0
                    && (name.ends_with(b"/") || !member.header().entry_type().is_file()) =>
                {
                    continue;
                }
                _ => self.store(&mut member, &name, size)?,
            };
            by_name.insert(name.clone(), self.entries.len());
            self.entries.push(Entry::new(&name, size, storage));
        }
    }

    fn store(&mut self, member: &mut impl Read, name: &[u8], size: u64) -> Result<Storage, Stop> {
        let mut head = Vec::new();
        member.by_ref().take(2 * HEAD as u64).read_to_end(&mut head).map_err(damaged)?;
        let extension =
            crate::support::name::extension(String::from_utf8_lossy(name).as_ref().as_ref());
        let has_no_text = match self.options.format_of(&head, &extension) {
            Err(Refusal::Scan) => self.options.ocr.is_none(),
            Err(Refusal::Binary(kind)) => matches!(kind, Some("image" | "audio or video")),
            _ => false,
        };
        let mut whole = head.chain(member).take(size);
        let storage = if has_no_text {
            let digest = digest_of(&mut whole, size).map_err(damaged)?;
            let kept = self.shelf.copy(&head[..])?;
            kept.map_or_else(Storage::Unreadable, |(shelf, at)| {
                Storage::Abridged(shelf, at, digest)
            })
        } else {
            self.shelf.store(&mut whole)?
        };
        let is_cut = whole.limit() > 0 && !matches!(storage, Storage::Unreadable(_));
        Ok(if is_cut {
            Storage::Unreadable("the archive ends before it does".into())
        } else {
            storage
        })
    }
}

/// Reading to the end checks the packing's checksum. Only zeros may follow the last member.
fn read_end(rest: Rationed<impl Read>) -> Result<(), Stop> {
    let mut end = Vec::new();
    rest.stream.take(MOST_HEADER_BYTES).read_to_end(&mut end).map_err(damaged)?;
    if end.is_empty() {
        return Err(damaged(io::Error::other("its end is missing")));
    }
    if end.iter().any(|&byte| byte != 0) {
        return Err(damaged(io::Error::other("more follows its end")));
    }
    Ok(())
}
