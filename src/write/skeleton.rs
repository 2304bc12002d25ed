//! The punctuation of a text in any encoding, with one byte for each code unit.
//!
//! What is found in a skeleton lies at the same place in the undecoded bytes, which can then be
//! copied as they are. ASCII characters stay themselves, and all else becomes a filler.

use std::io::{self, Read};

use encoding_rs::{BIG5, EUC_KR, GB18030, GBK, ISO_2022_JP, SHIFT_JIS};

use crate::extract::decode::Encoding;

const FILLER: u8 = b'x';

pub(super) struct Skeleton<R> {
    stream: R,
    encoding: Encoding,
    /// Which byte of a code unit holds an ASCII character, and how many bytes a unit has.
    low_byte: usize,
    pub(super) width: usize,
    raw: Vec<u8>,
    /// The last byte began a character of two.
    after_lead: bool,
    /// The last byte was an escape, and what the last escape shifted to.
    after_escape: bool,
    in_kanji: bool,
}

impl<R: Read> Skeleton<R> {
    pub(super) fn new(stream: R, encoding: Encoding) -> Self {
        let unit = encoding.spell(b'a');
        let low_byte = unit.iter().position(|&byte| byte != 0).unwrap_or(0);
        Self {
            stream,
            encoding,
            low_byte,
            width: unit.len(),
            raw: Vec::new(),
            after_lead: false,
            after_escape: false,
            in_kanji: false,
        }
    }

    /// In these encodings, the second byte of a character may look like a bracket or a backslash.
    fn is_lead(&self, byte: u8) -> bool {
        let is = |encoding| self.encoding == Encoding::web(encoding);
        match byte {
            0x81..=0x9F | 0xE0..=0xFC if is(SHIFT_JIS) => true,
            0x81..=0xFE => is(GBK) || is(GB18030) || is(BIG5) || is(EUC_KR),
            _ => false,
        }
    }

    fn narrow(&mut self, byte: u8) -> u8 {
        if self.encoding == Encoding::web(ISO_2022_JP) {
            if std::mem::replace(&mut self.after_escape, byte == 0x1B) {
                self.in_kanji = byte == b'$';
            }
            return if self.in_kanji { FILLER } else { byte };
        }
        let is_trail = self.after_lead && byte >= 0x40;
        self.after_lead = !is_trail && self.is_lead(byte);
        if is_trail { FILLER } else { byte }
    }
}

impl<R: Read> Read for Skeleton<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.width == 1 {
            let count = self.stream.read(buffer)?;
            if !self.encoding.is_utf8() {
                buffer[..count].iter_mut().for_each(|byte| *byte = self.narrow(*byte));
            }
            return Ok(count);
        }
        self.raw.clear();
        (&mut self.stream).take((buffer.len() * self.width) as u64).read_to_end(&mut self.raw)?;
        for (out, unit) in buffer.iter_mut().zip(self.raw.chunks_exact(self.width)) {
            let is_narrow =
                unit.iter().enumerate().all(|(at, &byte)| at == self.low_byte || byte == 0);
            *out = if is_narrow { unit[self.low_byte] } else { FILLER };
        }
        Ok(self.raw.len() / self.width)
    }
}
