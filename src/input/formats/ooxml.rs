//! What the Office Open XML formats share: links between parts, and the text of drawings.

use std::collections::BTreeMap;

use super::archive::{Archive, resolve};
use super::content::end_line;
use super::xml::{Node, walk};
use crate::input::Refusal;

struct Link {
    /// The last step of its type, such as `image`.
    kind: String,
    target: String,
}

/// The parts that one part refers to, by id.
pub(super) struct Relationships(BTreeMap<String, Link>);

impl Relationships {
    pub(super) fn of(archive: &mut Archive, part: &str) -> Result<Self, Refusal> {
        let file = part.rsplit('/').next().unwrap_or(part);
        let folder = &part[..part.len() - file.len()];
        let mut targets = BTreeMap::new();
        walk(&archive.part(&format!("{folder}_rels/{file}.rels"))?.unwrap_or_default(), |node| {
            if let Node::Open(element) = node
                && let (Some(id), Some(target)) =
                    (element.attribute("Id"), element.attribute("Target"))
            {
                let kind = element
                    .attribute("Type")
                    .unwrap_or_default()
                    .rsplit('/')
                    .next()
                    .unwrap_or_default()
                    .to_owned();
                targets.insert(id, Link { kind, target: resolve(part, &target) });
            }
        })?;
        Ok(Self(targets))
    }

    /// The name of the part that `id` leads to. An unknown id stands for itself.
    pub(super) fn target(&self, id: &str) -> String {
        self.0.get(id).map_or(id, |link| &link.target).to_owned()
    }

    pub(super) fn of_kind(&self, kind: &str) -> Vec<String> {
        self.0.values().filter(|link| link.kind == kind).map(|link| link.target.clone()).collect()
    }
}

/// The paragraphs of a drawing, such as SmartArt.
pub(super) fn drawing_text(xml: &str) -> Result<String, Refusal> {
    let (mut text, mut in_run) = (String::new(), false);
    walk(xml, |node| match node {
        Node::Open(element) if element.name() == "br" => end_line(&mut text),
        Node::Open(element) => in_run = element.name() == "t",
        Node::Close("p") => end_line(&mut text),
        Node::Close(_) => in_run = false,
        Node::Text(piece) if in_run => text.push_str(piece),
        Node::Text(_) => {}
    })?;
    Ok(text)
}
