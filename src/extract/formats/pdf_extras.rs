//! What a PDF holds besides what its pages draw: the values of forms, and embedded files.

use hayro_interpret::hayro_syntax::Pdf;
use hayro_interpret::hayro_syntax::object::{Array, Dict, Name, Object, Stream};
use xxhash_rust::xxh3::xxh3_128;

use super::content::{Content, check_box, end_line};
use crate::extract::parts::{PartKind, Rule, Unread};

/// A damaged file may have a circle of parents, or of children.
const MOST_PARENTS: usize = 32;
pub(super) const MOST_NODES: usize = 1 << 16;

/// Flags of an annotation.
pub(super) const HIDDEN: u32 = 1 << 1 | 1 << 5;
/// Flags of a field.
const PASSWORD: u32 = 1 << 13;
const PUSH_BUTTON: u32 = 1 << 16;

/// A string of text, which is UTF-16 or UTF-8 if it has a mark.
pub(super) fn decode(bytes: &[u8]) -> String {
    encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned()
}

/// Of the unpacked bytes. A JPEG and its like are left as they are, as they would be in a file.
pub(super) fn digest(stream: &Stream) -> u128 {
    xxh3_128(&stream.decoded_data().unwrap_or_else(|_| stream.raw_data()))
}

pub(super) fn text_of(value: &Object) -> String {
    match value {
        Object::String(string) => decode(string.as_bytes()),
        Object::Name(name) => name.as_str().to_owned(),
        Object::Stream(stream) => decode(&stream.decoded_data().unwrap_or_default()),
        _ => String::new(),
    }
}

/// An entry of a field, or of the nearest parent that has it.
fn inherited<'p>(widget: &Dict<'p>, key: &[u8]) -> Option<Object<'p>> {
    let lineage = std::iter::successors(Some(widget.clone()), |field| field.get::<Dict>(b"Parent"));
    lineage.take(MOST_PARENTS).find_map(|field| field.get::<Object>(key))
}

/// What a field of a form shows.
fn field_value(widget: &Dict) -> Option<String> {
    let flags = inherited(widget, b"Ff").and_then(Object::into_i32).unwrap_or(0) as u32;
    let value = inherited(widget, b"V");
    match inherited(widget, b"FT")?.into_name()?.as_str() {
        "Btn" if flags & PUSH_BUTTON == 0 => {
            let state = widget.get::<Object>(b"AS").or(value).map(|state| text_of(&state));
            Some(check_box(state.is_some_and(|state| !state.is_empty() && state != "Off")).into())
        }
        "Tx" if flags & PASSWORD == 0 => Some(text_of(&value?)),
        "Ch" => {
            let chosen: Vec<Object> = match value? {
                Object::Array(several) => several.iter().collect(),
                one => vec![one],
            };
            Some(
                chosen
                    .iter()
                    .map(|choice| label_of(widget, text_of(choice)))
                    .collect::<Vec<_>>()
                    .join("\n"),
            )
        }
        _ => None,
    }
}

/// A list may store one word for an option, and show another.
fn label_of(widget: &Dict, stored: String) -> String {
    let options = inherited(widget, b"Opt").and_then(Object::into_array);
    for option in
        options.iter().flat_map(|options| options.iter::<Object>()).filter_map(Object::into_array)
    {
        let mut words = option.iter::<Object>().map(|word| text_of(&word));
        if words.next().as_ref() == Some(&stored) {
            return words.next().unwrap_or(stored);
        }
    }
    stored
}

/// Adds what a page's annotations show and did not draw. The page's text begins at `start`.
pub(super) fn add_annotations(page: &Dict, start: usize, content: &mut Content) {
    let Some(annotations) = page.get::<Array>(b"Annots") else { return };
    let squeezed = |text: &str| text.split_whitespace().collect::<String>();
    let drawn = squeezed(&content.text[start..]);
    for annotation in annotations.iter::<Object>().filter_map(Object::into_dict) {
        let shown = match annotation.get::<Name>(b"Subtype").as_ref().map(Name::as_str) {
            Some("FileAttachment") => {
                add_file(annotation.get(b"FS"), &mut content.parts);
                None
            }
            _ if annotation.get::<u32>(b"F").unwrap_or(0) & HIDDEN != 0 => None,
            Some("Widget") => field_value(&annotation),
            Some("FreeText") => annotation.get::<Object>(b"Contents").map(|words| text_of(&words)),
            _ => None,
        };
        let Some(shown) = shown else { continue };
        // A program that fills in a form may leave the old appearance in place.
        let was_drawn = annotation.contains_key(b"AP") && drawn.contains(&squeezed(&shown));
        if !was_drawn {
            content.text.push_str(&shown.replace('\r', "\n"));
            end_line(&mut content.text);
        }
    }
}

fn add_file(specification: Option<Dict>, parts: &mut Unread) {
    let Some(streams) = specification.and_then(|file| file.get::<Dict>(b"EF")) else { return };
    if let Some(stream) = streams.get::<Stream>(b"UF").or_else(|| streams.get(b"F")) {
        parts.add_digest(Rule::Both, PartKind::EmbeddedFile, digest(&stream));
    }
}

/// Adds the files that belong to the whole document, and the data of an XFA form.
pub(super) fn add_files(pdf: &Pdf, parts: &mut Unread) {
    let Some(root) = pdf.xref().get::<Dict>(pdf.xref().root_id()) else { return };
    let mut nodes: Vec<Dict> = root
        .get::<Dict>(b"Names")
        .and_then(|names| names.get(b"EmbeddedFiles"))
        .into_iter()
        .collect();
    for _ in 0..MOST_NODES {
        let Some(node) = nodes.pop() else { break };
        nodes.extend(items(&node, b"Kids").into_iter().filter_map(Object::into_dict));
        items(&node, b"Names").into_iter().for_each(|entry| add_file(entry.into_dict(), parts));
    }
    items(&root, b"AF").into_iter().for_each(|entry| add_file(entry.into_dict(), parts));

    let Some(form) = root.get::<Dict>(b"AcroForm") else { return };
    if let Some(whole) = form.get::<Stream>(b"XFA") {
        parts.add_digest(Rule::Both, PartKind::FormData, digest(&whole));
    }
    for packet in items(&form, b"XFA").chunks_exact(2) {
        if let Object::Stream(stream) = &packet[1]
            && matches!(text_of(&packet[0]).as_str(), "datasets" | "template")
        {
            parts.add_digest(Rule::Both, PartKind::FormData, digest(stream));
        }
    }
}

pub(super) fn items<'p>(dictionary: &Dict<'p>, key: &[u8]) -> Vec<Object<'p>> {
    dictionary.get::<Array>(key).map_or_else(Vec::new, |array| array.iter().collect())
}
