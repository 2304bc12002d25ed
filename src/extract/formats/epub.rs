//! EPUB: its chapters in spine order.

use std::collections::HashMap;

use super::archive::{Archive, resolve};
use super::content::Content;
use super::html;
use super::pictures::Picture;
use super::xml::{Node, walk};
use crate::extract::Refusal;
use crate::extract::parts::Rule;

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

pub(super) fn read(archive: &mut Archive) -> Result<Content, Refusal> {
    let package_path =
        values(&archive.required_part(CONTAINER)?, "rootfile", "full-path")?.into_iter().next();
    let package_path =
        package_path.ok_or_else(|| Refusal::broken("EPUB", "it names no package"))?;
    let package = archive.required_part(&package_path)?;
    let items: HashMap<String, String> = values(&package, "item", "id")?
        .into_iter()
        .zip(values(&package, "item", "href")?)
        .collect();
    // Fonts are often obfuscated in books whose chapters are not.
    let locked = values(
        &archive.part("META-INF/encryption.xml")?.unwrap_or_default(),
        "CipherReference",
        "URI",
    )?;
    let locked: Vec<String> = locked.iter().map(|link| resolve("", link)).collect();
    let mut content = Content::default();
    let mut pictures = Vec::new();
    for id in values(&package, "itemref", "idref")? {
        let link = items.get(&id).ok_or_else(|| Refusal::missing_part(&id))?;
        let chapter = resolve(&package_path, link);
        if locked.contains(&chapter) {
            return Err(Refusal::Broken("encrypted (DRM)".into()));
        }
        let shown = html::shown(&archive.required_part(&chapter)?);
        content.text.push_str(&shown.content.text);
        content.parts.add_all(&shown.content.parts);
        content.tables.append(&shown.content.tables);
        let located = |picture: Picture<String>| Picture {
            source: resolve(&chapter, &picture.source),
            ..picture
        };
        pictures.extend(shown.pictures.into_iter().map(located));
    }
    archive.add_pictures(Rule::Both, &content.text, pictures, &mut content.parts);
    pass_over_looks(archive, &package_path, &package)?;
    Ok(content)
}

/// Style sheets, fonts, scripts, the table of contents and the cover, which is a thumbnail.
fn pass_over_looks(archive: &mut Archive, path: &str, package: &str) -> Result<(), Refusal> {
    const TYPES: [&str; 6] = ["css", "font", "opentype", "script", "dtbncx", "page-template"];
    let mut cover = None;
    walk(package, |node| {
        let Node::Open(element) = node else { return };
        let [name, content, id, link, media_type, properties] = element
            .attributes(["name", "content", "id", "href", "media-type", "properties"])
            .map(Option::unwrap_or_default);
        if name == "cover" {
            cover = Some(content);
        }
        if TYPES.iter().any(|kind| media_type.contains(kind))
            || properties.split(' ').any(|property| matches!(property, "nav" | "cover-image"))
            || cover == Some(id)
        {
            archive.pass_over(&resolve(path, &link));
        }
    })
}
