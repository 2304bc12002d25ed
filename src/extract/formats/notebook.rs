//! A Jupyter notebook: the sources of its cells. What the cells put out is an unread part.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::Deserialize;
use serde_json::{Map, Value};
use xxhash_rust::xxh3::xxh3_128;

use super::content::{Content, end_line};
use super::pictures::{Picture, natural_share, share_by_bytes};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule, Unread};

/// The keys that hold only settings, ids and counters.
const HARMLESS: [&str; 11] = [
    "metadata",
    "nbformat",
    "nbformat_minor",
    "cell_type",
    "id",
    "execution_count",
    "prompt_number",
    "collapsed",
    "language",
    "level",
    "output_type",
];

#[derive(Deserialize)]
struct Notebook {
    #[serde(default)]
    cells: Vec<Cell>,
    /// Before version 4, the cells lay in these.
    #[serde(default)]
    worksheets: Vec<Notebook>,
    #[serde(flatten)]
    rest: Map<String, Value>,
}

#[derive(Deserialize)]
struct Cell {
    #[serde(default, alias = "input")]
    source: Value,
    #[serde(default)]
    attachments: Value,
    #[serde(default)]
    outputs: Vec<Value>,
    #[serde(flatten)]
    rest: Map<String, Value>,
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

fn add_rest(rest: &Map<String, Value>, kind: PartKind, parts: &mut Unread) {
    for (key, value) in rest.iter().filter(|(key, _)| !HARMLESS.contains(&key.as_str())) {
        let text = if value.is_string() || value[0].is_string() {
            joined(value)
        } else {
            value.to_string()
        };
        parts.add_code(kind, &format!("{key} {text}"));
    }
}

pub(super) fn read(json: &str) -> Result<Content, Refusal> {
    let notebook: Notebook =
        serde_json::from_str(json).map_err(|error| Refusal::broken("notebook", error))?;
    let mut content = Content::default();
    let mut pictures = Vec::new();
    let mut former_pictures = Vec::new();
    add_rest(&notebook.rest, PartKind::Unknown, &mut content.parts);
    if let Some(state) = notebook.rest.get("metadata").and_then(|all| all.get("widgets")) {
        content.parts.add_code(PartKind::FormData, &state.to_string());
    }
    for cell in
        notebook.cells.iter().chain(notebook.worksheets.iter().flat_map(|sheet| &sheet.cells))
    {
        content.text.push_str(&joined(&cell.source));
        end_line(&mut content.text);
        add_rest(&cell.rest, PartKind::Unknown, &mut content.parts);
        for (_, data) in
            cell.attachments.as_object().into_iter().flatten().flat_map(|(_, bundle)| forms(bundle))
        {
            content.parts.add_digest(Rule::Both, PartKind::Attachment, xxh3_128(data.as_bytes()));
        }
        for output in &cell.outputs {
            let mut rest =
                output["data"].as_object().or(output.as_object()).cloned().unwrap_or_default();
            for (kind, data) in
                forms(&output["data"]).filter(|(kind, _)| kind.starts_with("image/"))
            {
                let source = xxh3_128(data.as_bytes());
                let image = BASE64_STANDARD.decode(&data).unwrap_or_else(|_| data.clone().into());
                pictures.push(Picture { source, share: natural_share(&image) });
                former_pictures.push(Picture { source, share: share_by_bytes(data.len()) });
                // Beside a picture, the plain form only names it.
                rest.retain(|key, _| key != kind && key != "text/plain");
            }
            // The name of the stream that it went to.
            rest.remove("name");
            add_rest(&rest, PartKind::CellOutput, &mut content.parts);
        }
    }
    content.parts.add_pictures(Rule::Current, &content.text, pictures);
    content.parts.add_pictures(Rule::Former, &content.text, former_pictures);
    Ok(content)
}
