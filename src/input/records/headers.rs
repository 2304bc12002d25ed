//! A block of headers, as mail, HTTP and WARC have them.

/// The value of a field in a block of headers.
pub(crate) fn header<'h>(headers: &'h [u8], name: &str) -> Option<&'h str> {
    let value = |line: &'h [u8]| {
        let (key, value) = line.split_at(memchr::memchr(b':', line)?);
        key.eq_ignore_ascii_case(name.as_bytes())
            .then(|| std::str::from_utf8(value[1..].trim_ascii()).ok())?
    };
    headers.split(|&byte| byte == b'\n').find_map(value)
}

/// The headers, and what follows the blank line after them.
pub(crate) fn split_headers(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let blank_line = |at: usize| {
        [&b"\n\r\n"[..], b"\n\n"]
            .into_iter()
            .find(|blank| bytes[at..].starts_with(blank))
            .map(|blank| at + blank.len())
    };
    memchr::memchr_iter(b'\n', bytes).find_map(blank_line).map(|end| bytes.split_at(end))
}
