//! What the Office Open XML formats share: links between parts, charts and the text of drawings.

use std::collections::BTreeMap;

use super::archive::{Archive, resolve};
use super::content::end_line;
use super::symbols::{SlideFonts, SymbolFont};
use super::xml::{Element, Node, walk};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule, Unread};

pub(super) struct Link {
    /// The last step of its type, such as `image`.
    pub(super) kind: String,
    pub(super) target: String,
    /// Set if it leads out of the package.
    pub(super) address: Option<String>,
}

/// The parts that one part refers to, by id.
pub(super) struct Relationships(BTreeMap<String, Link>);

/// The part whose relationships the part of this name lists. Empty for those of the whole package.
pub(super) fn owner_of(list: &str) -> Option<String> {
    let folded = list.to_ascii_lowercase();
    let (folder, file) = folded.strip_suffix(".rels")?.rsplit_once("_rels/")?;
    let start = folder.len() + "_rels/".len();
    Some([&list[..folder.len()], &list[start..start + file.len()]].concat())
}

impl Relationships {
    pub(super) fn of(archive: &mut Archive, part: &str) -> Result<Self, Refusal> {
        let file = part.rsplit('/').next().unwrap_or(part);
        let folder = &part[..part.len() - file.len()];
        let mut links = BTreeMap::new();
        walk(archive.kept_part(&format!("{folder}_rels/{file}.rels"))?, |node| {
            if let Node::Open(element) = node
                && let [Some(id), Some(target), kind, mode] =
                    element.attributes(["Id", "Target", "Type", "TargetMode"])
            {
                let kind = kind.unwrap_or_default();
                let is_external = mode.as_deref() == Some("External");
                let link = Link {
                    kind: kind.rsplit('/').next().unwrap_or_default().to_owned(),
                    target: resolve(part, &target),
                    address: (is_external || target.contains("://")).then_some(target),
                };
                links.insert(id, link);
            }
        })?;
        for link in links.values_mut().filter(|link| link.address.is_none()) {
            link.target = archive.own_name(&link.target);
        }
        Ok(Self(links))
    }

    /// The name of the part that `id` leads to. An unknown id stands for itself.
    pub(super) fn target(&self, id: &str) -> String {
        self.0.get(id).map_or(id, |link| &link.target).to_owned()
    }

    pub(super) fn of_kind(&self, kind: &str) -> Vec<String> {
        self.0.values().filter(|link| link.kind == kind).map(|link| link.target.clone()).collect()
    }

    /// The one part of a kind. Some programs leave it out of the list, and give it the usual name.
    pub(super) fn one_of_kind(&self, kind: &str, usual: &str, archive: &Archive) -> Option<String> {
        let listed = self.of_kind(kind);
        listed.into_iter().chain([usual.to_owned()]).find(|name| archive.has(name))
    }

    pub(super) fn into_links(self) -> impl Iterator<Item = Link> {
        self.0.into_values()
    }

    /// Notes as unread the objects, charts, controls or macros that `ids` lead to.
    pub(super) fn add_embedded(&self, ids: &[String], archive: &mut Archive, parts: &mut Unread) {
        for id in ids {
            let kind = self.0.get(id).map_or("", |link| &link.kind);
            add_embedded_part(archive, &self.target(id), kind, parts);
        }
    }

    pub(super) fn add_embedded_kinds(
        &self,
        kinds: &[&str],
        archive: &mut Archive,
        parts: &mut Unread,
    ) {
        for link in self.0.values().filter(|link| kinds.contains(&link.kind.as_str())) {
            add_embedded_part(archive, &link.target, &link.kind, parts);
        }
    }
}

fn add_embedded_part(archive: &mut Archive, name: &str, relationship: &str, parts: &mut Unread) {
    let mut rule = Rule::Both;
    let kind = match relationship {
        "chart" | "chartEx" => PartKind::Chart,
        "vbaProject" => PartKind::Macro,
        "control" | "ctrlProp" => PartKind::FormData,
        _ => PartKind::EmbeddedFile,
    };
    if kind == PartKind::Chart
        && let Ok(Some(xml)) = archive.part(name)
        && add_chart(&xml, parts).is_ok()
    {
        rule = Rule::Former;
    }
    parts.add_digest(rule, kind, archive.digest(name));
}

/// Adds a chart by its kind, its titles, its values and the cells that they come from.
pub(super) fn add_chart(xml: &str, parts: &mut Unread) -> Result<(), Refusal> {
    let mut values = String::new();
    let mut is_format = false;
    walk(xml, |node| match node {
        Node::Open(element) => {
            is_format = matches!(element.name(), "formatCode" | "separator");
            if element.name().ends_with("Chart") {
                values.extend([element.name(), " "]);
            }
        }
        Node::Text(piece) if !is_format => values.push_str(piece),
        Node::Close("v" | "f" | "p" | "pt") => values.push(' '),
        Node::Close(_) | Node::Text(_) => {}
    })?;
    parts.add_code(PartKind::Chart, &format!("chart {values}"));
    Ok(())
}

/// Follows the elements that start a run of a drawing's text, or name its fonts.
pub(super) fn note_fonts(element: &Element, fonts: &mut SlideFonts) {
    let font = || SymbolFont::named(&element.attribute("typeface")?);
    match element.name() {
        "r" | "fld" => *fonts = SlideFonts::default(),
        "latin" => fonts.of_letters = font(),
        "sym" => fonts.of_symbols = font(),
        _ => {}
    }
}

/// The paragraphs of SmartArt.
pub(super) fn diagram_text(archive: &mut Archive, name: &str) -> Result<String, Refusal> {
    let mut paragraphs = Paragraphs::default();
    walk(&archive.required_part(name)?, |node| paragraphs.note(node))?;
    Ok(paragraphs.text)
}

/// Gathers the paragraphs of a drawing.
#[derive(Default)]
pub(super) struct Paragraphs {
    pub(super) text: String,
    in_run: bool,
    fonts: SlideFonts,
}

impl Paragraphs {
    pub(super) fn note(&mut self, node: Node) {
        match node {
            Node::Open(element) if element.name() == "br" => end_line(&mut self.text),
            Node::Open(element) => {
                self.in_run = element.name() == "t";
                note_fonts(element, &mut self.fonts);
            }
            Node::Close("p") => end_line(&mut self.text),
            Node::Close(_) => self.in_run = false,
            Node::Text(piece) if self.in_run => self.fonts.write(piece, &mut self.text),
            Node::Text(_) => {}
        }
    }
}
