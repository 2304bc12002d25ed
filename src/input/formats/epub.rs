//! EPUB: its chapters in spine order.

use std::collections::HashMap;

use super::archive::Archive;
use super::html;
use super::xml::{Node, walk};
use crate::input::Refusal;

pub(super) const CONTAINER: &str = "META-INF/container.xml";

/// The values of one attribute on all elements of one name.
fn values(xml: &str, element_name: &str, attribute: &str) -> Result<Vec<String>, Refusal> {
    let mut found = Vec::new();
    walk(xml, |node| match node {
        Node::Open(element) if element.name() == element_name => {
            found.push(element.attribute(attribute).unwrap_or_default())
        }
        _ => {}
    })?;
    Ok(found)
}

pub(super) fn text(archive: &mut Archive) -> Result<String, Refusal> {
    let package_path = values(&archive.required_part(CONTAINER)?, "rootfile", "full-path")?.into_iter().next();
    let package_path = package_path.ok_or_else(|| Refusal::broken("EPUB", "it names no package"))?;
    let package = archive.required_part(&package_path)?;
    let items: HashMap<String, String> =
        values(&package, "item", "id")?.into_iter().zip(values(&package, "item", "href")?).collect();
    // Fonts are often obfuscated in books whose chapters are not.
    let locked = values(&archive.part("META-INF/encryption.xml")?.unwrap_or_default(), "CipherReference", "URI")?;
    let locked: Vec<String> = locked.iter().map(|link| resolve("", link)).collect();
    let mut text = String::new();
    for link in values(&package, "itemref", "idref")?.iter().filter_map(|id| items.get(id)) {
        let chapter = resolve(&package_path, link);
        if locked.contains(&chapter) {
            return Err(Refusal::Broken("encrypted (DRM)".into()));
        }
        text.push_str(&html::text(&archive.required_part(&chapter)?));
    }
    Ok(text)
}

/// The part that a percent-encoded `link` in the part `base` leads to.
fn resolve(base: &str, link: &str) -> String {
    let mut rest = link.split('#').next().unwrap_or_default().as_bytes();
    let mut decoded = Vec::new();
    while let Some(&first) = rest.first() {
        let escaped = rest
            .get(1..3)
            .filter(|_| first == b'%')
            .and_then(|hex| u8::from_str_radix(std::str::from_utf8(hex).ok()?, 16).ok());
        decoded.push(escaped.unwrap_or(first));
        rest = &rest[if escaped.is_some() { 3 } else { 1 }..];
    }
    let link = String::from_utf8_lossy(&decoded);
    let mut parts: Vec<&str> = if link.starts_with('/') { Vec::new() } else { base.split('/').collect() };
    parts.pop();
    for step in link.split('/') {
        match step {
            "" | "." => {}
            ".." => drop(parts.pop()),
            name => parts.push(name),
        }
    }
    parts.join("/")
}
