//! The members of a zip archive. Each is unpacked only when it is read.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use flate2::Crc;
use rawzip::{RECOMMENDED_BUFFER_SIZE, ReaderAt, ZipFileHeaderRecord, ZipLocator};

use super::allowance::{Allowance, Stop};
use super::member::{Entry, Holder, Storage};
use crate::input::seekable::Seekable;

const STORED: u16 = 0;
const DEFLATE: u16 = 8;
const BZIP2: u16 = 12;
const ZSTD: u16 = 93;

/// A zip file with one of these at its top is a document, such as DOCX or EPUB.
const MARKS_OF_A_DOCUMENT: [&[u8]; 4] =
    [b"[Content_Types].xml", b"mimetype", b"META-INF/container.xml", b"content.xml"];

impl ReaderAt for Seekable {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Seekable::read_at(self, buffer, offset)
    }
}

fn damaged(error: rawzip::Error) -> Stop {
    Stop::Refused(format!("truncated or damaged zip archive ({error})"))
}

pub(super) fn is_document(entries: &[Entry]) -> bool {
    entries.iter().any(|entry| MARKS_OF_A_DOCUMENT.contains(&&entry.name[..]))
}

pub(super) fn list(
    holder: &Holder,
    size: u64,
    allowance: &mut Allowance,
    entries: &mut Vec<Entry>,
) -> Result<(), Stop> {
    let mut buffer = vec![0; 4 * RECOMMENDED_BUFFER_SIZE];
    let located = ZipLocator::new().locate_in_reader(holder.open()?, &mut buffer, size);
    let archive = located.map_err(|(_, error)| damaged(error))?;
    let mut records = archive.entries(&mut buffer);
    let mut count = 0;
    while let Some(record) = records.next_entry().map_err(damaged)? {
        let name = record.file_path();
        allowance.take_member(name.as_ref())?;
        count += 1;
        let size = record.uncompressed_size_hint();
        if size > 0 || !(record.is_dir() || name.as_ref().ends_with(b"\\")) {
            let storage = storage(holder, &record, allowance).unwrap_or_else(Storage::Unreadable);
            entries.push(Entry::new(name.as_ref(), size, storage));
        }
    }
    if count < archive.entries_hint() {
        return Err(Stop::Refused("truncated or damaged zip archive (members are missing)".into()));
    }
    Ok(())
}

fn storage(
    holder: &Holder,
    record: &ZipFileHeaderRecord,
    allowance: &mut Allowance,
) -> Result<Storage, String> {
    if record.flags().is_encrypted() {
        return Err("encrypted; unpack it with its password".into());
    }
    let method = record.compression_method();
    if ![STORED, DEFLATE, BZIP2, ZSTD].contains(&method.as_u16()) {
        return Err(format!("packed by a method that is not read ({method}); 7-Zip unpacks it"));
    }
    allowance.take_bytes(record.uncompressed_size_hint().max(record.compressed_size_hint()))?;
    let packed = Packed {
        holder: holder.clone(),
        header: record.local_header_offset(),
        packed_size: record.compressed_size_hint(),
        size: record.uncompressed_size_hint(),
        checksum: record.crc32(),
        method: method.as_u16(),
    };
    if record.mode().is_symlink() {
        let mut target = Vec::new();
        let read = packed.open().and_then(|stream| stream.take(4096).read_to_end(&mut target));
        return read.map(|_| Storage::Link(target)).map_err(|error| error.to_string());
    }
    Ok(Storage::Zipped(Seekable::Packed(Arc::new(move || packed.open()))))
}

struct Packed {
    holder: Holder,
    header: u64,
    packed_size: u64,
    size: u64,
    checksum: u32,
    method: u16,
}

fn damaged_member(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(format!("truncated or damaged member ({cause})"))
}

impl Packed {
    fn open(&self) -> io::Result<Box<dyn Read + Send>> {
        let archive = self.holder.open()?;
        let mut header = [0; 30];
        if archive.reader_at(self.header).read_exact(&mut header).is_err()
            || !header.starts_with(b"PK\x03\x04")
        {
            return Err(damaged_member("its header is missing"));
        }
        // The header ends with the lengths of the name and of the extra fields.
        let length = |at: usize| u64::from(u16::from_le_bytes([header[at], header[at + 1]]));
        let start = self.header + 30 + length(26) + length(28);
        let data = archive.part(start..start.saturating_add(self.packed_size)).reader_at(0);
        let data = BufReader::with_capacity(self.packed_size.clamp(1, 1 << 16) as usize, data);
        let stream: Box<dyn Read + Send> = match self.method {
            DEFLATE => Box::new(flate2::bufread::DeflateDecoder::new(data)),
            BZIP2 => Box::new(bzip2::bufread::BzDecoder::new(data)),
            ZSTD => Box::new(zstd::Decoder::with_buffer(data)?),
            _ => Box::new(data),
        };
        Ok(Box::new(Checked { stream, left: self.size, expected: self.checksum, sum: Crc::new() }))
    }
}

/// Holds a member to the size and the checksum that its archive states.
struct Checked {
    stream: Box<dyn Read + Send>,
    left: u64,
    expected: u32,
    sum: Crc,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stream.read(buffer).map_err(damaged_member)?;
        self.sum.update(&buffer[..count]);
        let has_ended = count == 0 && !buffer.is_empty();
        match self.left.checked_sub(count as u64) {
            Some(0) if self.sum.sum() != self.expected => {
                Err(damaged_member("its checksum is wrong"))
            }
            Some(left) if left == 0 || !has_ended => {
                self.left = left;
                Ok(count)
            }
            _ => Err(damaged_member("it has another size than the archive states")),
        }
    }
}
