//! The closed rule: all that a reader leaves in a container is an unread part, unless it is
//! [`harmless`].
//!
//! It runs after every reader of a package or a compound file, so a new reader loses nothing by
//! what it does not know. Knowing a part only gives it a better name, and a digest that lasts when
//! another program saves the file.

use std::collections::HashMap;

use super::archive::Archive;
use super::compound::Compound;
use super::content::end_line;
use super::harmless;
use super::ooxml::{Relationships, add_chart, owner_of};
use super::xml::{Node, walk};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule, Unread};

pub(super) fn add_package(archive: &mut Archive, parts: &mut Unread) {
    let kinds = follow_relationships(archive, parts);
    let left = archive.names().filter(|name| archive.is_left(name) && !harmless::is_part(name));
    for name in left.map(str::to_owned).collect::<Vec<_>>() {
        let kind = kinds.get(&name).map_or("", String::as_str);
        if !harmless::is_relationship(kind) && !add_known(archive, &name, kind, parts) {
            add_bytes(archive, &name, kind_of_part(&name, kind), parts);
        }
    }
}

fn add_bytes(archive: &mut Archive, name: &str, kind: PartKind, parts: &mut Unread) {
    let digest = archive.digest(name);
    // Folders are empty too.
    if digest != xxhash_rust::xxh3::xxh3_128(b"") {
        parts.add_digest(Rule::Current, kind, digest);
    }
}

/// Adds the links that lead out of the package, and returns what each part is to the others.
fn follow_relationships(archive: &mut Archive, parts: &mut Unread) -> HashMap<String, String> {
    let mut lists: Vec<(String, String)> = archive
        .names()
        .filter_map(|name| Some((name.to_owned(), archive.own_name(&owner_of(name)?))))
        .collect();
    // Those of the parts that were read come first, and say which of the others are mere looks.
    lists.sort_by_key(|(_, owner)| archive.is_left(owner));
    let mut kinds = HashMap::<String, String>::new();
    let mut pictures = Vec::new();
    let has_pictures = archive.names().any(|name| name.contains("media/") && archive.is_left(name));
    for (list, owner) in lists {
        let is_unused_layout =
            archive.is_left(&owner) && kinds.get(&owner).is_some_and(|kind| kind == "slideLayout");
        if is_unused_layout && !has_pictures {
            archive.pass_over(&list);
            continue;
        }
        let Ok(relationships) = Relationships::of(archive, &owner) else {
            add_bytes(archive, &list, PartKind::Unknown, parts);
            continue;
        };
        for link in relationships.into_links() {
            if let Some(address) = &link.address {
                if !harmless::is_relationship(&link.kind) && !is_unused_layout {
                    parts.add_link(address);
                }
            } else if matches!(link.kind.as_str(), "image" | "hdphoto") {
                pictures.push((owner.clone(), link.target));
            } else {
                kinds.insert(link.target, link.kind);
            }
        }
    }
    // The pictures of a theme or a layout are looks, unless something else shows them too.
    let is_of_looks =
        |owner: &String| kinds.get(owner).is_some_and(|k| harmless::is_relationship(k));
    let (of_looks, others): (Vec<_>, Vec<_>) =
        pictures.into_iter().partition(|(owner, _)| is_of_looks(owner));
    kinds.extend(of_looks.into_iter().map(|(_, picture)| (picture, "theme".to_owned())));
    kinds.extend(others.into_iter().map(|(_, picture)| (picture, "image".to_owned())));
    kinds
}

/// Adds a part whose ids and order change at every save. False if it is none of those, or damaged.
fn add_known(archive: &mut Archive, name: &str, kind: &str, parts: &mut Unread) -> bool {
    let add: fn(&str, &mut Unread) -> Result<(), Refusal> = match kind {
        _ if name.ends_with(".bin") => return false,
        "comments" | "threadedComment" => |xml, parts| add_words(xml, PartKind::Comment, parts),
        "commentsExtended" => add_resolved_comments,
        "glossaryDocument" | "footnotes" | "endnotes" => {
            |xml, parts| add_words(xml, PartKind::HiddenText, parts)
        }
        "chart" | "chartEx" => add_chart,
        "table" => add_column_formulas,
        "vmlDrawing" => add_controls,
        "customXml" => add_custom_xml,
        _ => return false,
    };
    matches!(archive.part(name), Ok(Some(xml)) if add(&xml, parts).is_ok())
}

fn kind_of_part(name: &str, relationship: &str) -> PartKind {
    let name = name.to_ascii_lowercase();
    let is_in = |folders: &[&str]| folders.iter().any(|folder| name.contains(folder));
    match relationship {
        _ if name.contains("signature") => PartKind::Signature,
        _ if is_in(&["vbaproject", "vbadata", "macrosheets/", "basic/", "scripts/"]) => {
            PartKind::Macro
        }
        "comments" | "threadedComment" => PartKind::Comment,
        "header" | "footer" => PartKind::HeaderOrFooter,
        "revisionLog" | "revisionHeaders" => PartKind::TrackedChange,
        "externalLink" | "connections" => PartKind::Link,
        "activeXControlBinary" | "control" | "ctrlProp" => PartKind::FormData,
        "oleObject" | "package" | "media" | "audio" | "video" => PartKind::EmbeddedFile,
        _ if relationship == "image" || is_in(&["richdata/", "pictures/"]) => PartKind::Picture,
        _ => PartKind::Unknown,
    }
}

/// Adds the paragraphs of a part, without the names of their authors.
fn add_words(xml: &str, kind: PartKind, parts: &mut Unread) -> Result<(), Refusal> {
    let mut text = String::new();
    let mut is_left_out = false;
    walk(xml, |node| match node {
        Node::Open(element) if element.name() == "br" => end_line(&mut text),
        // The places of a comment's box are numbers in its XML.
        Node::Open(element) => {
            is_left_out = matches!(element.name(), "author" | "row" | "rowOff" | "col" | "colOff");
        }
        Node::Close("p" | "text") => end_line(&mut text),
        Node::Text(piece) if !is_left_out => text.push_str(piece),
        Node::Close(_) | Node::Text(_) => {}
    })?;
    parts.add_prose(kind, &text);
    Ok(())
}

fn add_resolved_comments(xml: &str, parts: &mut Unread) -> Result<(), Refusal> {
    walk(xml, |node| {
        if let Node::Open(element) = node
            && element.attribute("done").as_deref() == Some("1")
        {
            parts.add_exact(PartKind::Comment, b"(resolved)");
        }
    })
}

/// The rest of a sheet's table is its looks, and the names that its header row shows.
fn add_column_formulas(xml: &str, parts: &mut Unread) -> Result<(), Refusal> {
    let mut formulas = String::new();
    walk(xml, |node| {
        if let Node::Text(piece) = node {
            formulas.push_str(piece);
        }
    })?;
    parts.add_code(PartKind::Formula, &formulas);
    Ok(())
}

/// The labels and states of a sheet's buttons, boxes and lists. The rest places them, and comments.
fn add_controls(xml: &str, parts: &mut Unread) -> Result<(), Refusal> {
    const STATES: [&str; 8] =
        ["Checked", "Sel", "MultiSel", "Val", "FmlaLink", "FmlaRange", "FmlaMacro", "ListItem"];
    let mut state = String::new();
    let mut is_wanted = false;
    let mut in_label = false;
    // Excel leaves these breaks open, as HTML may.
    walk(&xml.replace("<br>", " "), |node| match node {
        Node::Open(element) if element.name() == "textbox" => in_label = true,
        Node::Close("textbox") => in_label = false,
        Node::Open(element) if element.name() == "ClientData" => {
            if !matches!(element.attribute("ObjectType").as_deref(), Some("Note" | "Pict")) {
                state.push_str(" ; ");
            }
        }
        Node::Open(element) => {
            is_wanted = STATES.contains(&element.name());
            if is_wanted {
                state.extend([" ", element.name(), " "]);
            }
        }
        Node::Close(_) => is_wanted = false,
        Node::Text(piece) if is_wanted || in_label => state.push_str(piece),
        Node::Text(_) => {}
    })?;
    parts.add_code(PartKind::FormData, &state);
    Ok(())
}

fn add_custom_xml(xml: &str, parts: &mut Unread) -> Result<(), Refusal> {
    if !harmless::is_custom_xml(xml) {
        // Programs write the declaration anew.
        parts.add_code(PartKind::Unknown, xml.split_once("?>").map_or(xml, |(_, rest)| rest));
    }
    Ok(())
}

pub(super) fn add_compound(file: &mut Compound, parts: &mut Unread) -> Result<(), Refusal> {
    for path in file.streams_left() {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let place = path.to_string_lossy().to_ascii_lowercase();
        if harmless::is_stream(&name) || place.contains(harmless::ENCRYPTION_SETTINGS) {
            continue;
        }
        let bytes = file.stream(&path)?;
        if place.contains("msodatastore") {
            add_custom_xml(&String::from_utf8_lossy(&bytes), parts)?;
        } else if !bytes.is_empty() {
            let kind = match name.as_ref() {
                _ if place.contains("signature") => PartKind::Signature,
                "Revision Log" => PartKind::TrackedChange,
                "Ctls" => PartKind::FormData,
                _ => PartKind::Unknown,
            };
            parts.add(kind, &bytes);
        }
    }
    Ok(())
}
