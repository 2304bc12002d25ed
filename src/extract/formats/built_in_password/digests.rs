//! The password, and the digests from which keys are made.

use sha2::Digest;

pub(super) const PASSWORD: &str = "VelvetSweatshop";

/// The digest of some pieces, one after another.
pub(super) type Hash = fn(&[&[u8]]) -> Vec<u8>;

pub(super) const MD5: Hash = digest::<md5::Md5>;
pub(super) const SHA1: Hash = digest::<sha1::Sha1>;

fn digest<D: Digest>(pieces: &[&[u8]]) -> Vec<u8> {
    let mut digest = D::new();
    pieces.iter().for_each(|piece| digest.update(piece));
    digest.finalize().to_vec()
}

pub(super) fn named(name: &str) -> Option<Hash> {
    match name.replace('-', "").as_str() {
        "MD5" => Some(MD5),
        "SHA1" => Some(SHA1),
        "SHA256" => Some(digest::<sha2::Sha256>),
        "SHA384" => Some(digest::<sha2::Sha384>),
        "SHA512" => Some(digest::<sha2::Sha512>),
        _ => None,
    }
}

/// The password in UTF-16.
pub(super) fn wide_password() -> Vec<u8> {
    PASSWORD.bytes().flat_map(|byte| [byte, 0]).collect()
}

/// The digest of the salt and the password, digested again in each round.
pub(super) fn stretched(hash: Hash, salt: &[u8], rounds: u32) -> Vec<u8> {
    let first = hash(&[salt, &wide_password()]);
    (0..rounds).fold(first, |digest, round| hash(&[&round.to_le_bytes(), &digest]))
}
