//! Puts a page together from the frame, its body, its data and its script.

use std::io::{self, Write};

use serde::Serialize;

use crate::Result;

const REVIEW_SCRIPT: &str = concat!(
    include_str!("review/choices.js"),
    include_str!("review/names.js"),
    include_str!("review/list.js"),
    include_str!("review/folders.js"),
    include_str!("review/detail.js"),
    include_str!("review/overview.js"),
    include_str!("review/server.js"),
    include_str!("review/page.js"),
);
const REVIEW_BODY: &str = concat!(
    "<style>\n",
    include_str!("review/page.css"),
    "</style>\n",
    include_str!("review/page.html")
);

/// Spells out each `<` of the JSON that passes, so that it cannot end its element.
struct WithoutTags<'w>(&'w mut dyn Write);

impl Write for WithoutTags<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match memchr::memchr(b'<', bytes) {
            Some(0) => self.0.write_all(b"\\u003c").map(|()| 1),
            end => self.0.write(&bytes[..end.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn write_framed(
    frame: &str,
    body: &str,
    script: &str,
    data: &impl Serialize,
    out: &mut dyn Write,
) -> Result<()> {
    let (before, after) = frame.split_once("<!-- content -->").unwrap_or_default();
    let before =
        before.replace("<!-- style -->", &format!("<style>\n{}</style>", include_str!("page.css")));
    write!(out, "{before}{body}<script type=\"application/json\" id=\"data\">")?;
    let mut escaped = io::BufWriter::new(WithoutTags(out));
    serde_json::to_writer(&mut escaped, data).map_err(io::Error::from)?;
    escaped.flush()?;
    drop(escaped);
    let common = include_str!("common.js");
    Ok(write!(out, "</script>\n<script>\n{common}\n{script}</script>{after}")?)
}

pub(super) fn write_page(
    body: &str,
    script: &str,
    data: &impl Serialize,
    out: &mut dyn Write,
) -> Result<()> {
    write_framed(include_str!("frame.html"), body, script, data, out)
}

/// Only a page that is served may make requests, and only to its own server.
pub(super) fn write_review_page(
    data: &impl Serialize,
    is_served: bool,
    out: &mut dyn Write,
) -> Result<()> {
    let mut frame = include_str!("frame.html").to_owned();
    if is_served {
        frame = frame.replace("default-src 'none';", "default-src 'none'; connect-src 'self';");
    }
    write_framed(&frame, REVIEW_BODY, REVIEW_SCRIPT, data, out)
}
