//! What the binary Office formats share: little-endian numbers, code pages, and the compound file
//! around them.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16LE};
use xxhash_rust::xxh3::xxh3_128;

use super::content::{Picture, share_by_size};
use crate::input::parts::{PartKind, Parts};
use crate::input::refusal::Refusal;

pub(super) fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub(super) fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// A 32-bit offset, length or count.
pub(super) fn size_at(bytes: &[u8], at: usize) -> Option<usize> {
    u32_at(bytes, at).map(|size| size as usize)
}

pub(super) fn f64_at(bytes: &[u8], at: usize) -> Option<f64> {
    Some(f64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

pub(super) fn slice(bytes: &[u8], at: usize, length: usize) -> Option<&[u8]> {
    bytes.get(at..)?.get(..length)
}

pub(super) fn utf16(bytes: &[u8]) -> String {
    UTF_16LE.decode_without_bom_handling(bytes).0.into_owned()
}

/// The encoding that Windows knows by this number.
pub(super) fn code_page(number: i64) -> Option<&'static Encoding> {
    let label = match number {
        866 => "ibm866".to_owned(),
        932 => "shift_jis".to_owned(),
        936 => "gbk".to_owned(),
        949 => "euc-kr".to_owned(),
        950 => "big5".to_owned(),
        10000 => "macintosh".to_owned(),
        10007 => "x-mac-cyrillic".to_owned(),
        20866 => "koi8-r".to_owned(),
        28591..=28605 => format!("iso-8859-{}", number - 28590),
        65001 => "utf-8".to_owned(),
        _ => format!("windows-{number}"),
    };
    Encoding::for_label(label.as_bytes())
}

/// The pictures among Office drawing records, wherever they lie in `bytes`. Each is known by the
/// digest of its image.
pub(super) fn drawing_pictures(bytes: &[u8]) -> Vec<Picture<u128>> {
    let (mut pictures, mut done) = (Vec::new(), 0);
    // A record's header has its variant, its type and its length. Every picture's type has this
    // high byte.
    for start in memchr::memchr_iter(0xF0, bytes).filter_map(|at| at.checked_sub(3)) {
        let variant = u16_at(bytes, start).unwrap_or(0);
        let is_picture = matches!(
            (bytes[start + 2], variant & !0x10),
            (0x1A, 0x3D40)
                | (0x1B, 0x2160)
                | (0x1C, 0x5420)
                | (0x1D | 0x2A, 0x46A0 | 0x6E20)
                | (0x1E, 0x6E00)
                | (0x1F, 0x7A80)
                | (0x29, 0x6E40)
        );
        if !is_picture || start < done {
            continue;
        }
        let Some(record) =
            size_at(bytes, start + 4).and_then(|length| slice(bytes, start + 8, length))
        else {
            continue;
        };
        // One or two ids of 16 bytes, and a tag, precede the image.
        let image = record.get(if variant & 0x10 == 0 { 17 } else { 33 }..).unwrap_or(record);
        pictures.push(Picture { source: xxh3_128(image), share: share_by_size(image.len()) });
        done = start + 8 + record.len();
    }
    pictures
}

/// A compound file: a small file system, in which old Office files and Outlook messages keep their
/// streams.
pub(super) struct Compound<'a> {
    file: cfb::CompoundFile<Cursor<&'a [u8]>>,
    /// Streams may share sectors, so what is read in all is bounded.
    allowance: u64,
}

fn damaged(cause: impl std::fmt::Display) -> Refusal {
    Refusal::Broken(format!("truncated or damaged Office container ({cause})"))
}

impl<'a> Compound<'a> {
    pub(super) fn open(bytes: &'a [u8]) -> Result<Self, Refusal> {
        let file = cfb::CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
        Ok(Self { file, allowance: 2 * bytes.len() as u64 })
    }

    pub(super) fn has(&self, path: impl AsRef<Path>) -> bool {
        self.file.exists(path)
    }

    /// Empty if there is no such stream.
    pub(super) fn stream(&mut self, path: impl AsRef<Path>) -> Result<Vec<u8>, Refusal> {
        let mut bytes = Vec::new();
        if self.file.is_stream(&path) {
            let stream = self.file.open_stream(path).map_err(damaged)?;
            self.allowance = self
                .allowance
                .checked_sub(stream.len())
                .ok_or_else(|| damaged("a stream is longer than the file"))?;
            std::io::BufReader::with_capacity(1 << 16, stream)
                .read_to_end(&mut bytes)
                .map_err(damaged)?;
        }
        Ok(bytes)
    }

    /// The folders in `folder` whose names start with `prefix`, by name.
    pub(super) fn folders(&self, folder: impl AsRef<Path>, prefix: &str) -> Vec<PathBuf> {
        let entries = self.file.read_storage(folder).into_iter().flatten();
        let wanted = entries.filter(|entry| entry.is_storage() && entry.name().starts_with(prefix));
        let mut paths: Vec<PathBuf> = wanted.map(|entry| entry.path().to_owned()).collect();
        paths.sort();
        paths
    }

    /// Notes as one unread part each folder in `folder` whose name starts with `prefix`.
    pub(super) fn add_unread(
        &mut self,
        folder: impl AsRef<Path>,
        prefix: &str,
        kind: PartKind,
        parts: &mut Parts,
    ) -> Result<(), Refusal> {
        for folder in self.folders(folder, prefix) {
            let entries = self.file.walk_storage(&folder).map_err(damaged)?;
            let streams: Vec<PathBuf> = entries
                .filter(cfb::Entry::is_stream)
                .map(|entry| entry.path().to_owned())
                .collect();
            let mut sum = 0_u128;
            for stream in &streams {
                sum = sum.wrapping_add(xxh3_128(&self.stream(stream)?));
            }
            if !streams.is_empty() {
                parts.add_digest(kind, sum);
            }
        }
        Ok(())
    }
}
