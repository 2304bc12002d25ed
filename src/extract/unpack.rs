//! Gzip, zstd, xz and bzip2, told by their first bytes.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use flate2::bufread::GzDecoder;

use super::Refusal;

/// A file packed more often than this is refused.
const MOST_LAYERS: usize = 4;

/// The memory that an xz file may ask for. The highest level of `xz` needs 65 MiB.
const MOST_XZ_KIBIBYTES: u32 = 1 << 19;

pub(crate) type Stream<'a> = Box<dyn Read + Send + 'a>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Packing {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Packing {
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1F, 0x8B, 8, ..] => Some(Self::Gzip),
            // The second form is a skippable frame, which parallel compressors write first.
            [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => Some(Self::Zstd),
            [0xFD, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The mark of a first block follows, or that of the end.
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Self::Bzip2),
            _ => None,
        }
    }
}

/// The first `count` bytes, and a stream that still begins with them.
/// An error is left for the stream to repeat, so that what precedes the damage is still read.
pub(crate) fn peek<'a>(mut stream: impl Read + Send + 'a, count: u64) -> (Vec<u8>, Stream<'a>) {
    let mut head = Vec::new();
    let rest: Stream = match (&mut stream).take(count).read_to_end(&mut head) {
        Ok(_) => Box::new(stream),
        Err(error) => Box::new(Failing(error)),
    };
    (head.clone(), Box::new(Cursor::new(head).chain(rest)))
}

/// A stream that gives nothing but an error.
pub(crate) struct Failing(pub(crate) io::Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::new(self.0.kind(), crate::error::describe(&self.0)))
    }
}

/// Says in a decoder's errors that the archive is at fault.
struct Unpacking<R>(R, &'static str);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            io::Error::other(format!("truncated or damaged {} data ({error})", self.1))
        })
    }
}

/// Reads member after member. Tapes and some programs pad them with zeros.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let count = member.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            let rest = member.get_mut();
            while let zeros @ 1.. = rest.fill_buf()?.iter().take_while(|&&byte| byte == 0).count() {
                rest.consume(zeros);
            }
            let has_more = !rest.fill_buf()?.is_empty();
            self.0 =
                self.0.take().filter(|_| has_more).map(|ended| GzDecoder::new(ended.into_inner()));
        }
        Ok(0)
    }
}

/// The dictionary that a web archive in zstd may start with, perhaps packed itself. Empty for none.
fn take_dictionary(head: &[u8], stream: &mut impl Read) -> io::Result<Vec<u8>> {
    const LARGEST: u64 = 1 << 26;
    let [0x5D, 0x2A, 0x4D, 0x18, a, b, c, d] = *head else { return Ok(Vec::new()) };
    let mut frame = Vec::new();
    stream
        .take(8 + LARGEST.min(u32::from_le_bytes([a, b, c, d]).into()))
        .read_to_end(&mut frame)?;
    let stored = frame.split_off(8.min(frame.len()));
    if Packing::of(&stored) != Some(Packing::Zstd) {
        return Ok(stored);
    }
    let mut dictionary = Vec::new();
    Unpacking(zstd::Decoder::new(&stored[..])?, "zstd")
        .take(LARGEST)
        .read_to_end(&mut dictionary)?;
    Ok(dictionary)
}

/// The unpacked bytes, and how the outermost layer was packed.
pub(crate) fn unpack<'a>(
    stream: impl Read + Send + 'a,
) -> io::Result<(Stream<'a>, Option<Packing>)> {
    let mut stream: Stream = Box::new(stream);
    let mut outermost = None;
    for _ in 0..=MOST_LAYERS {
        let (head, whole) = peek(stream, 8);
        let Some(packing) = Packing::of(&head) else { return Ok((whole, outermost)) };
        outermost.get_or_insert(packing);
        let mut buffered = BufReader::with_capacity(1 << 16, whole);
        stream = match packing {
            Packing::Gzip => {
                Box::new(Unpacking(GzipMembers(Some(GzDecoder::new(buffered))), "gzip"))
            }
            Packing::Xz => Box::new(Unpacking(
                lzma_rust2::XzReader::new_mem_limit(buffered, true, MOST_XZ_KIBIBYTES),
                "xz",
            )),
            Packing::Bzip2 => {
                Box::new(Unpacking(bzip2::bufread::MultiBzDecoder::new(buffered), "bzip2"))
            }
            Packing::Zstd => {
                let dictionary = take_dictionary(&head, &mut buffered)?;
                let mut decoder = zstd::Decoder::with_dictionary(buffered, &dictionary)?;
                decoder.window_log_max(if usize::BITS > 32 { 31 } else { 30 })?;
                Box::new(Unpacking(decoder, "zstd"))
            }
        };
    }
    Err(io::Error::other(format!("packed more than {MOST_LAYERS} times over")))
}

/// Appends the rest of the stream, never reserving more than `limit` allows.
pub(crate) fn read_within(
    stream: impl Read,
    limit: u64,
    expected: u64,
    bytes: &mut Vec<u8>,
) -> Result<(), Refusal> {
    let mut stream = stream.take(0);
    let mut step = expected.saturating_sub(bytes.len() as u64) + 1;
    while bytes.len() as u64 <= limit {
        step = step.min((limit - bytes.len() as u64).saturating_add(1));
        bytes
            .try_reserve_exact(step as usize)
            .map_err(|_| Refusal::Broken("too large for the memory that is free".into()))?;
        stream.set_limit(step);
        if (stream.read_to_end(bytes)? as u64) < step {
            return Ok(());
        }
        step = (bytes.len() as u64 / 2).max(1 << 16);
    }
    Err(Refusal::TooLarge(limit))
}
