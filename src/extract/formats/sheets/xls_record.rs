//! One record of an XLS file.

use crate::extract::formats::binary::{size_at, slice, u16_at};

const CONTINUATION: u16 = 0x003C;

/// What is left of a record, with the records that continue it.
pub(super) struct Record<'a> {
    pub(super) kind: u16,
    pub(super) body: &'a [u8],
    /// The stream from the next record on.
    pub(super) following: &'a [u8],
}

impl<'a> Record<'a> {
    pub(super) fn at_start(stream: &'a [u8]) -> Option<Self> {
        let length = usize::from(u16_at(stream, 2)?);
        let kind = match u16_at(stream, 0)? {
            // Some programs still number a formula as Excel 3 and 4 did.
            0x0206 | 0x0406 => 0x0006,
            kind => kind,
        };
        Some(Self { kind, body: slice(stream, 4, length)?, following: &stream[4 + length..] })
    }

    pub(super) fn go_on(&mut self) -> Option<()> {
        let next = Self::at_start(self.following).filter(|next| next.kind == CONTINUATION)?;
        self.body = next.body;
        self.following = next.following;
        Some(())
    }

    /// Appends its body, and those of the records that continue it.
    pub(super) fn append_to(&mut self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(self.body);
        while self.go_on().is_some() {
            bytes.extend_from_slice(self.body);
        }
    }

    pub(super) fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        if self.body.is_empty() {
            self.go_on()?;
        }
        self.body.split_off(..count)
    }

    pub(super) fn skip(&mut self, mut count: usize) -> Option<()> {
        while count > self.body.len() {
            count -= self.body.len();
            self.go_on()?;
        }
        self.body = &self.body[count..];
        Some(())
    }

    /// A string of `count` characters. Each record that continues it says anew how wide they are.
    pub(super) fn characters(&mut self, count: usize) -> Option<String> {
        let flags = self.take(1)?[0];
        let formatting =
            if flags & 8 != 0 { 4 * usize::from(u16_at(self.take(2)?, 0)?) } else { 0 };
        let pronunciation = if flags & 4 != 0 { size_at(self.take(4)?, 0)? } else { 0 };
        let mut units = Vec::new();
        let mut is_wide = flags & 1 != 0;
        while units.len() < count {
            if self.body.is_empty() {
                is_wide = self.take(1)?[0] & 1 != 0;
            } else if is_wide {
                units.push(u16_at(self.take(2)?, 0)?);
            } else {
                units.push(self.take(1)?[0].into());
            }
        }
        self.skip(formatting + pronunciation)?;
        Some(String::from_utf16_lossy(&units))
    }
}
