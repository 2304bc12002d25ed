//! Packs a stream, gzip and zstd on several threads. The bytes do not depend on how many.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::thread::JoinHandle;

use flate2::write::GzEncoder;
use flate2::{Compress, Compression, Crc, FlushCompress};

use crate::extract::unpack::Packing;

/// Bytes that one thread packs at a time.
const BLOCK: usize = 1 << 20;
/// Low levels are much faster than the defaults, for somewhat larger files. That of xz also keeps
/// its memory small.
const GZIP_LEVEL: u32 = 3;
const XZ_LEVEL: u32 = 1;
const GZIP_HEADER: [u8; 10] = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0xFF];
/// A last block of DEFLATE that is empty.
const DEFLATE_END: [u8; 2] = [3, 0];

/// One record, packed on its own. Nothing is written for one without bytes.
pub(super) struct Member<'w> {
    packing: Option<Packing>,
    out: &'w mut dyn Write,
    gzip: Option<GzEncoder<Vec<u8>>>,
    zstd: Option<zstd::Encoder<'static, Vec<u8>>>,
}

impl<'w> Member<'w> {
    /// `packing` is gzip, zstd or none.
    pub(super) fn new(packing: Option<Packing>, out: &'w mut dyn Write) -> Self {
        Self { packing, out, gzip: None, zstd: None }
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let packed = match self.packing {
            None => return self.out.write_all(bytes),
            Some(Packing::Zstd) => {
                let encoder = match &mut self.zstd {
                    Some(encoder) => encoder,
                    None => self.zstd.insert(zstd_encoder(Vec::new())?),
                };
                encoder.write_all(bytes)?;
                encoder.get_mut()
            }
            Some(_) => {
                let new = || GzEncoder::new(Vec::new(), Compression::new(GZIP_LEVEL));
                let encoder = self.gzip.get_or_insert_with(new);
                encoder.write_all(bytes)?;
                encoder.get_mut()
            }
        };
        self.out.write_all(&std::mem::take(packed))
    }

    pub(super) fn finish(self) -> io::Result<()> {
        let last = self.gzip.map(GzEncoder::finish).or(self.zstd.map(zstd::Encoder::finish));
        self.out.write_all(&last.transpose()?.unwrap_or_default())
    }
}

fn zstd_encoder<W: Write>(out: W) -> io::Result<zstd::Encoder<'static, W>> {
    let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
    encoder.include_checksum(true)?;
    Ok(encoder)
}

pub(super) enum Packer<W: Write> {
    Gzip(Gzip<W>),
    Zstd(zstd::Encoder<'static, W>),
    Xz(Box<lzma_rust2::XzWriter<W>>),
    Bzip2(bzip2::write::BzEncoder<W>),
}

impl<W: Write> Packer<W> {
    pub(super) fn new(packing: Packing, mut out: W, threads: usize) -> io::Result<Self> {
        match packing {
            Packing::Gzip => {
                out.write_all(&GZIP_HEADER)?;
                Ok(Self::Gzip(Gzip {
                    out,
                    threads,
                    block: Vec::new(),
                    running: VecDeque::new(),
                    checksum: Crc::new(),
                }))
            }
            Packing::Xz => Ok(Self::Xz(Box::new(lzma_rust2::XzWriter::new(
                out,
                lzma_rust2::XzOptions::with_preset(XZ_LEVEL),
            )?))),
            Packing::Bzip2 => {
                Ok(Self::Bzip2(bzip2::write::BzEncoder::new(out, bzip2::Compression::best())))
            }
            Packing::Zstd => {
                let mut encoder = zstd_encoder(out)?;
                encoder.multithread(threads as u32)?;
                encoder.set_parameter(zstd::zstd_safe::CParameter::JobSize(2 * BLOCK as u32))?;
                Ok(Self::Zstd(encoder))
            }
        }
    }

    pub(super) fn writer(&mut self) -> &mut dyn Write {
        match self {
            Self::Gzip(gzip) => gzip,
            Self::Zstd(encoder) => encoder,
            Self::Xz(encoder) => encoder,
            Self::Bzip2(encoder) => encoder,
        }
    }

    pub(super) fn finish(self) -> io::Result<()> {
        match self {
            Self::Gzip(gzip) => gzip.finish(),
            Self::Zstd(encoder) => encoder.finish().map(drop),
            Self::Xz(encoder) => encoder.finish().map(drop),
            Self::Bzip2(encoder) => encoder.finish().map(drop),
        }
    }
}

/// One gzip member, whose blocks are packed apart and each end on a whole byte.
pub(super) struct Gzip<W> {
    out: W,
    threads: usize,
    block: Vec<u8>,
    running: VecDeque<JoinHandle<io::Result<Vec<u8>>>>,
    checksum: Crc,
}

fn deflate(block: &[u8]) -> io::Result<Vec<u8>> {
    // This is room for the worst case, so one call does it all.
    let mut packed = Vec::with_capacity(block.len() + block.len() / 4 + 1024);
    Compress::new(Compression::new(GZIP_LEVEL), false).compress_vec(
        block,
        &mut packed,
        FlushCompress::Sync,
    )?;
    Ok(packed)
}

impl<W: Write> Gzip<W> {
    /// Writes out blocks until at most `most` are running.
    fn drain(&mut self, most: usize) -> io::Result<()> {
        while self.running.len() > most
            && let Some(oldest) = self.running.pop_front()
        {
            self.out.write_all(&oldest.join().map_err(|_| io::Error::other("packing failed"))??)?;
        }
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        let last = deflate(&self.block)?;
        self.drain(0)?;
        let sum = self.checksum.sum().to_le_bytes();
        let length = self.checksum.amount().to_le_bytes();
        self.out.write_all(&[&last[..], &DEFLATE_END, &sum, &length].concat())
    }
}

impl<W: Write> Write for Gzip<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = &bytes[..bytes.len().min(BLOCK - self.block.len())];
        self.block.extend_from_slice(taken);
        self.checksum.update(taken);
        if self.block.len() == BLOCK {
            self.drain(self.threads)?;
            let block = std::mem::replace(&mut self.block, Vec::with_capacity(BLOCK));
            self.running.push_back(std::thread::Builder::new().spawn(move || deflate(&block))?);
        }
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::Random;
    use std::io::Read;

    #[test]
    fn any_threads_give_the_same_bytes_and_those_unpack() {
        let mut random = Random::new(1);
        for (size, kinds) in [(0, 1), (BLOCK, 256), (5 * BLOCK + 7, 4)] {
            let bytes: Vec<u8> = (0..size).map(|_| random.below(kinds) as u8).collect();
            for packing in [Packing::Gzip, Packing::Zstd] {
                let [one, three] = [1, 3].map(|threads| {
                    let mut packed = Vec::new();
                    let mut packer = Packer::new(packing, &mut packed, threads).unwrap();
                    packer.writer().write_all(&bytes).and_then(|()| packer.finish()).unwrap();
                    packed
                });
                let mut unpacked = Vec::new();
                crate::extract::unpack::unpack(&one[..])
                    .unwrap()
                    .0
                    .read_to_end(&mut unpacked)
                    .unwrap();
                assert!(one == three && unpacked == bytes);
            }
        }
    }
}
