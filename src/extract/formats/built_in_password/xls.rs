//! The stream of an XLS file, whose records have their bodies encrypted.

use std::ops::Range;

use rc4::{KeyInit, Rc4, StreamCipher};

use super::digests::{Hash, MD5, PASSWORD, SHA1, wide_password};
use crate::extract::formats::binary::{size_at, slice, u16_at};

/// The start of a sheet, the password's own record, and those for users who share the file.
const PLAIN_RECORDS: [u16; 7] = [0x0809, 0x002F, 0x00E1, 0x0138, 0x0194, 0x0195, 0x0196];
/// Its first four bytes, the offset of the sheet, are plain.
const SHEET: u16 = 0x0085;

/// The stream in the clear. `method` is the body of the password's record. `None` if it has another
/// password.
pub(in crate::extract::formats) fn unlock_workbook(
    stream: &[u8],
    method: &[u8],
) -> Option<Vec<u8>> {
    let mut plain = stream.to_vec();
    // Excel 5 knows only one method, and does not name it.
    if let [_, _, _, _] | [0, 0, _, _, _, _] = method {
        let mask = xor_mask(&method[method.len() - 4..])?;
        for (secret, length) in secret_ranges(stream) {
            for at in secret {
                plain[at] = stream[at].rotate_left(3) ^ mask[(at + length) % 16];
            }
        }
        return Some(plain);
    }
    let keys = Keys::new(method.get(2..)?)?;
    // The cipher runs over the plain bytes too, with a new key for each block.
    let mut whole = stream.to_vec();
    for (number, block) in (0..).zip(whole.chunks_mut(1024)) {
        keys.cipher(number)?.apply_keystream(block);
    }
    for (secret, _) in secret_ranges(stream) {
        plain[secret.clone()].copy_from_slice(&whole[secret]);
    }
    Some(plain)
}

/// The encrypted bytes of each record, and the length of its body.
fn secret_ranges(stream: &[u8]) -> impl Iterator<Item = (Range<usize>, usize)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let kind = u16_at(stream, end)?;
        let length = slice(stream, end + 4, u16_at(stream, end + 2)?.into())?.len();
        end += 4 + length;
        let secret = match kind {
            SHEET => length.saturating_sub(4),
            _ if PLAIN_RECORDS.contains(&kind) => 0,
            _ => length,
        };
        Some((end - secret..end, length))
    })
}

/// `stored` holds a key, and a checksum of the password.
fn xor_mask(stored: &[u8]) -> Option<[u8; 16]> {
    const CHECKSUM: u16 = 0x9A0A;
    const PADDING: u8 = 0xBB;
    let padded = |at: usize| PASSWORD.as_bytes().get(at).copied().unwrap_or(PADDING);
    let mask = std::array::from_fn(|at| (padded(at) ^ stored[at % 2]).rotate_left(2));
    (u16_at(stored, 2)? == CHECKSUM).then_some(mask)
}

/// The keys for RC4.
struct Keys {
    hash: Hash,
    seed: Vec<u8>,
    length: usize,
}

impl Keys {
    fn new(method: &[u8]) -> Option<Self> {
        let keys;
        let mut proof;
        if u16_at(method, 0)? == 1 {
            let salted = [&MD5(&[&wide_password()])[..5], slice(method, 4, 16)?].concat();
            keys = Self { hash: MD5, seed: MD5(&[&salted.repeat(16)])[..5].to_vec(), length: 16 };
            proof = slice(method, 20, 32)?.to_vec();
        } else {
            let verifier = method.get(12..)?.get(size_at(method, 8)?..)?;
            let seed = SHA1(&[slice(verifier, 4, 16)?, &wide_password()]);
            keys = Self { hash: SHA1, seed, length: (size_at(method, 28)? / 8).clamp(5, 16) };
            proof = [slice(verifier, 20, 16)?, slice(verifier, 40, 20)?].concat();
        }
        // Some bytes and their digest tell whether the password is right.
        keys.cipher(0)?.apply_keystream(&mut proof);
        ((keys.hash)(&[&proof[..16]]) == proof[16..]).then_some(keys)
    }

    fn cipher(&self, block: u32) -> Option<Rc4> {
        let mut key = (self.hash)(&[&self.seed, &block.to_le_bytes()]);
        key.truncate(self.length);
        if self.length == 5 {
            key.resize(16, 0);
        }
        Rc4::new_from_slice(&key).ok()
    }
}
