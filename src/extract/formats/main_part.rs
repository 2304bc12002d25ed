//! Finds the main part of an Office Open XML package, and tells what kind of document it is.

use super::archive::Archive;
use super::ooxml::Relationships;
use super::xml::{Node, root_name, walk};
use crate::extract::Refusal;

#[derive(Clone, Copy)]
pub(super) enum Office {
    Document,
    Workbook,
    BinaryWorkbook,
    Presentation,
}

const USUAL: [(&str, Office); 4] = [
    ("word/document.xml", Office::Document),
    ("xl/workbook.xml", Office::Workbook),
    ("xl/workbook.bin", Office::BinaryWorkbook),
    ("ppt/presentation.xml", Office::Presentation),
];

/// `None` if it is no such package.
pub(super) fn find(archive: &mut Archive) -> Result<Option<(Office, String)>, Refusal> {
    // A list that is damaged counts as an unread part, and the usual names may still do.
    let listed = Relationships::of(archive, "").map(|links| links.of_kind("officeDocument"));
    let mut names = listed.unwrap_or_default();
    let promised = names.first().cloned();
    names.extend(USUAL.map(|(name, _)| archive.own_name(name)));
    if !names.iter().any(|name| archive.has(name)) {
        names.extend(by_content_type(archive)?);
    }
    match (names.into_iter().find(|name| archive.has(name)), promised) {
        (Some(name), _) => Ok(kind_of(archive, &name)?.map(|kind| (kind, name))),
        (None, Some(name)) => Err(Refusal::missing_part(&name)),
        (None, None) => Ok(None),
    }
}

fn by_content_type(archive: &mut Archive) -> Result<Option<String>, Refusal> {
    let mut main = None;
    walk(archive.kept_part("[Content_Types].xml")?, |node| {
        if let Node::Open(element) = node
            && element.attribute("ContentType").is_some_and(|kind| kind.ends_with(".main+xml"))
        {
            main = element.attribute("PartName");
        }
    })?;
    Ok(main.map(|name| archive.own_name(&name)))
}

fn kind_of(archive: &mut Archive, name: &str) -> Result<Option<Office>, Refusal> {
    if let Some(&(_, kind)) = USUAL.iter().find(|(usual, _)| usual.eq_ignore_ascii_case(name)) {
        return Ok(Some(kind));
    }
    if name.to_ascii_lowercase().ends_with(".bin") {
        return Ok(Some(Office::BinaryWorkbook));
    }
    let xml = archive.kept_part(name)?.trim_start_matches('\u{FEFF}');
    let root = root_name(xml.as_bytes()).unwrap_or_default();
    Ok(match root.rsplit(|&byte| byte == b':').next() {
        Some(b"document") => Some(Office::Document),
        Some(b"workbook") => Some(Office::Workbook),
        Some(b"presentation") => Some(Office::Presentation),
        _ => None,
    })
}
