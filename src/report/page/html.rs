//! Puts a page together from the frame, its body, its data and its script.

use std::io::Write;

use serde_json::Value;

use crate::Result;

pub(super) fn write_page(
    body: &str,
    script: &str,
    data: &Value,
    out: &mut dyn Write,
) -> Result<()> {
    let (before, after) =
        include_str!("frame.html").split_once("<!-- content -->").unwrap_or_default();
    let before =
        before.replace("<!-- style -->", &format!("<style>\n{}</style>", include_str!("page.css")));
    // With no `<` in it, the data cannot end its element.
    let data = data.to_string().replace('<', "\\u003c");
    let common = include_str!("common.js");
    writeln!(out, "{before}{body}<script type=\"application/json\" id=\"data\">{data}</script>")?;
    Ok(write!(out, "<script>\n{common}\n{script}</script>{after}")?)
}

/// The page that shows pairs of documents.
pub(super) fn write_pair_page(data: &Value, out: &mut dyn Write) -> Result<()> {
    write_page(include_str!("page.html"), include_str!("page.js"), data, out)
}
