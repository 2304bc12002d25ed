//! A Jupyter notebook: the sources of its cells. What the cells put out is left out.

use serde::Deserialize;
use serde_json::Value;
use xxhash_rust::xxh3::xxh3_128;

use super::content::{Content, Picture, end_line, share_by_size};
use crate::input::parts::PartKind;
use crate::input::refusal::Refusal;

#[derive(Deserialize)]
struct Notebook {
    #[serde(default)]
    cells: Vec<Cell>,
    /// Before version 4, the cells lay in these.
    #[serde(default)]
    worksheets: Vec<Notebook>,
}

#[derive(Deserialize)]
struct Cell {
    #[serde(default, alias = "input")]
    source: Value,
    #[serde(default)]
    attachments: Value,
    #[serde(default)]
    outputs: Vec<Value>,
}

/// A text is a string, or a list of lines.
fn joined(text: &Value) -> String {
    match text {
        Value::Array(lines) => lines.iter().filter_map(Value::as_str).collect(),
        other => other.as_str().unwrap_or_default().to_owned(),
    }
}

/// The values of an object that gives one thing in several forms, with the name of each form.
fn forms(bundle: &Value) -> impl Iterator<Item = (&String, String)> {
    bundle
        .as_object()
        .into_iter()
        .flatten()
        .map(|(kind, data)| (kind, joined(data).split_whitespace().collect()))
}

pub(super) fn read(json: &str) -> Result<Content, Refusal> {
    let notebook: Notebook =
        serde_json::from_str(json).map_err(|error| Refusal::broken("notebook", error))?;
    let (mut content, mut pictures) = (Content::default(), Vec::new());
    for cell in
        notebook.cells.iter().chain(notebook.worksheets.iter().flat_map(|sheet| &sheet.cells))
    {
        content.text.push_str(&joined(&cell.source));
        end_line(&mut content.text);
        for (_, data) in
            cell.attachments.as_object().into_iter().flatten().flat_map(|(_, bundle)| forms(bundle))
        {
            content.parts.add(PartKind::Attachment, data.as_bytes());
        }
        for (kind, data) in cell.outputs.iter().flat_map(|output| forms(&output["data"])) {
            if kind.starts_with("image/") {
                pictures.push(Picture {
                    source: xxh3_128(data.as_bytes()),
                    share: share_by_size(data.len()),
                });
            }
        }
    }
    content.add_pictures(pictures);
    Ok(content)
}
