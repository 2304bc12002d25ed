//! Undoes the `%20` escapes of an address.

pub(super) fn percent_decode(address: &str) -> String {
    let mut rest = address.as_bytes();
    let mut decoded = Vec::with_capacity(rest.len());
    while let Some(&first) = rest.first() {
        let escaped = rest
            .get(1..3)
            .filter(|_| first == b'%')
            .and_then(|hex| u8::from_str_radix(std::str::from_utf8(hex).ok()?, 16).ok());
        decoded.push(escaped.unwrap_or(first));
        rest = &rest[if escaped.is_some() { 3 } else { 1 }..];
    }
    String::from_utf8_lossy(&decoded).into_owned()
}
