//! An XLSX or XLSB package that lies, encrypted with AES, in a compound file.

use aes::cipher::{BlockCipherDecrypt, KeyInit};
use base64::prelude::{BASE64_STANDARD, Engine};

use super::digests::{self, Hash, SHA1, stretched};
use crate::extract::formats::binary::{size_at, slice, u16_at};
use crate::extract::formats::xml::{Element, Node, walk};

const BLOCK: usize = 16;
/// Office itself takes a tenth of these.
const MOST_ROUNDS: u32 = 1_000_000;

/// The zip file in the stream `package`. `None` if it has another password.
pub(in crate::extract::formats) fn unlock_package(info: &[u8], package: &[u8]) -> Option<Vec<u8>> {
    let encrypted = package.get(8..)?;
    let mut plain = match (u16_at(info, 0)?, u16_at(info, 2)?) {
        (2..=4, 2) => standard(info, encrypted)?,
        (4, 4) => agile(std::str::from_utf8(info.get(8..)?).ok()?, encrypted)?,
        _ => return None,
    };
    plain.truncate(size_at(package, 0)?);
    Some(plain)
}

/// Decrypts each whole block on its own.
fn decrypt(key: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
    fn with<C: KeyInit + BlockCipherDecrypt>(key: &[u8], bytes: &mut [u8]) -> Option<()> {
        let blocks = aes::cipher::Array::slice_as_chunks_mut(bytes).0;
        C::new_from_slice(key).ok()?.decrypt_blocks(blocks);
        Some(())
    }
    let mut plain = encrypted.to_vec();
    match key.len() {
        16 => with::<aes::Aes128Dec>(key, &mut plain)?,
        24 => with::<aes::Aes192Dec>(key, &mut plain)?,
        _ => with::<aes::Aes256Dec>(key, &mut plain)?,
    }
    Some(plain)
}

/// Decrypts blocks that were each mixed with the one before, and the first with `start`.
fn decrypt_chain(key: &[u8], start: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
    let mut plain = decrypt(key, encrypted)?;
    let before = fitted(start.to_vec(), BLOCK).into_iter().chain(encrypted.iter().copied());
    plain.iter_mut().zip(before).for_each(|(byte, other)| *byte ^= other);
    Some(plain)
}

fn fitted(mut bytes: Vec<u8>, length: usize) -> Vec<u8> {
    bytes.resize(length, 0x36);
    bytes
}

/// The method of Office 2007.
fn standard(info: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
    let verifier = info.get(12..)?.get(size_at(info, 8)?..)?;
    let seed = SHA1(&[&stretched(SHA1, slice(verifier, 4, 16)?, 50_000), &[0; 4]]);
    let half = |filler: u8| {
        let mut block = [filler; 64];
        block.iter_mut().zip(&seed).for_each(|(byte, other)| *byte ^= other);
        SHA1(&[&block])
    };
    let material = [half(0x36), half(0x5C)].concat();
    let key = material.get(..size_at(info, 28)? / 8)?;
    let sample = decrypt(key, slice(verifier, 20, 16)?)?;
    let digest = decrypt(key, slice(verifier, 40, 32)?)?;
    if digest.starts_with(&SHA1(&[&sample])) { decrypt(key, encrypted) } else { None }
}

/// How the package, or its key, is encrypted.
struct Method {
    hash: Hash,
    salt: Vec<u8>,
    key_length: usize,
}

impl Method {
    fn of(element: &Element) -> Option<Self> {
        Some(Self {
            hash: digests::named(&element.attribute("hashAlgorithm")?)?,
            salt: bytes_of(element, "saltValue")?,
            key_length: usize::from(element.number::<u16>("keyBits")? / 8),
        })
    }
}

fn bytes_of(element: &Element, name: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(element.attribute(name)?).ok()
}

/// The method of Office 2010 and later.
fn agile(xml: &str, encrypted: &[u8]) -> Option<Vec<u8>> {
    let mut method = None;
    let mut key = None;
    let mut has_tried = false;
    let found = walk(xml, |node| match node {
        Node::Open(element) if element.name() == "keyData" => method = Method::of(element),
        Node::Open(element) if element.attribute("spinCount").is_some() && !has_tried => {
            has_tried = true;
            key = key_of_package(element);
        }
        _ => {}
    });
    found.ok()?;
    let method = method?;
    let key = fitted(key?, method.key_length);
    let mut plain = Vec::with_capacity(encrypted.len());
    for (number, segment) in (0_u32..).zip(encrypted.chunks(4096)) {
        let start = (method.hash)(&[&method.salt, &number.to_le_bytes()]);
        plain.extend(decrypt_chain(&key, &start, segment)?);
    }
    Some(plain)
}

fn key_of_package(element: &Element) -> Option<Vec<u8>> {
    let Method { hash, salt, key_length } = Method::of(element)?;
    let rounds = element.number("spinCount").filter(|&rounds| rounds <= MOST_ROUNDS)?;
    let seed = stretched(hash, &salt, rounds);
    let open = |name: &str, purpose: u64| {
        let key = fitted(hash(&[&seed, &purpose.to_be_bytes()]), key_length);
        decrypt_chain(&key, &salt, &bytes_of(element, name)?)
    };
    let sample = open("encryptedVerifierHashInput", 0xFEA7_D276_3B4B_9E79)?;
    let digest = open("encryptedVerifierHashValue", 0xD7AA_0F6D_3061_344E)?;
    if !digest.starts_with(&hash(&[sample.get(..salt.len())?])) {
        return None;
    }
    open("encryptedKeyValue", 0x146E_0BE7_ABAC_D0D6)
}
