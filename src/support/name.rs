//! File names as text: bytes that are not UTF-8 are written `\xFE`, reversibly.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use crate::kernel::system::{path_bytes, path_from_bytes};

/// The byte that `text` opens with as `\xHH`, if it does.
fn escaped_byte(text: &[u8]) -> Option<u8> {
    let [b'\\', b'x', high, low, ..] = *text else { return None };
    let digit = |byte: u8| char::from(byte).to_digit(16).filter(|_| !byte.is_ascii_lowercase());
    Some((digit(high)? * 16 + digit(low)?) as u8)
}

pub(crate) fn path_name(path: &Path) -> String {
    let mut name = String::with_capacity(path.as_os_str().len());
    for chunk in path_bytes(path).utf8_chunks() {
        let valid = chunk.valid();
        for (at, character) in valid.char_indices() {
            // A backslash that would read as an escape is escaped itself.
            if character == '\\' && escaped_byte(&valid.as_bytes()[at..]).is_some() {
                name.push_str("\\x5C");
            } else {
                name.push(character);
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(name, "\\x{byte:02X}");
        }
    }
    name
}

/// The inverse of [`path_name`].
pub(crate) fn name_path(name: &str) -> PathBuf {
    let mut bytes = Vec::with_capacity(name.len());
    let mut rest = name.as_bytes();
    while let Some(&first) = rest.first() {
        let (byte, width) = escaped_byte(rest).map_or((first, 1), |byte| (byte, 4));
        bytes.push(byte);
        rest = &rest[width..];
    }
    path_from_bytes(bytes)
}

/// The lower-cased extension, looking through `.gz`, `.zst` and their like.
pub(crate) fn extension(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let unpacked = [".gz", ".bgz", ".zst", ".zstd", ".xz", ".bz2"]
        .iter()
        .find_map(|packed| name.strip_suffix(packed))
        .unwrap_or(&name);
    unpacked.rsplit_once('.').map_or("", |(_, extension)| extension).to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::cases(500))]
        #[test]
        fn names_are_reversible(
            bytes in prop::collection::vec(prop::sample::select(b"\\x5CFEa\xFE\xC3\xA9".to_vec()), 0..12),
        ) {
            let path = path_from_bytes(bytes);
            prop_assert_eq!(name_path(&path_name(&path)), path);
        }
    }
}
