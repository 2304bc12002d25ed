//! OpenDocument, packed or as one XML file: the body with its tables and forms, then the notes.

mod body;
mod fonts;
mod unread;

use base64::prelude::{BASE64_STANDARD, Engine};
use xxhash_rust::xxh3::xxh3_128;

pub(super) use self::body::Body;
use self::body::INLINE;
use super::archive::Archive;
use super::content::Content;
use super::pictures::{FEW_WORDS, PAGE_AREA, Picture, has_fewer_words, points, unread_pictures};
use super::xml::{Node, each_inside, first_element, walk};
use crate::extract::Refusal;
use crate::extract::parts::{PartKind, Rule};

/// The XML of a package's body.
pub(super) fn main_part(archive: &mut Archive) -> Result<String, Refusal> {
    if archive
        .part("META-INF/manifest.xml")?
        .is_some_and(|manifest| manifest.contains("encryption-data"))
        || archive.has("encrypted-package")
    {
        return Err(Refusal::encrypted());
    }
    archive.required_part("content.xml")
}

/// Where the parts that a body names lie.
pub(super) enum Package<'p, 'a> {
    Packed(&'p mut Archive<'a>),
    /// The whole of a flat file.
    Flat(&'p str),
}

impl Package<'_, '_> {
    fn digest(&mut self, name: &str) -> u128 {
        if let Some(base64) = name.strip_prefix(INLINE) {
            return xxh3_128(BASE64_STANDARD.decode(base64).as_deref().unwrap_or(name.as_bytes()));
        }
        let Self::Packed(archive) = self else { return xxh3_128(name.as_bytes()) };
        // An object in OpenDocument's own format is a folder.
        let inside = format!("{name}/content.xml");
        if archive.has(name) || !archive.has(&inside) {
            return archive.digest(name);
        }
        for looks in ["styles.xml", "meta.xml", "settings.xml", "Configurations2"] {
            archive.pass_over(&format!("{name}/{looks}"));
        }
        archive.digest(&inside)
    }

    fn pass_over(&mut self, name: &str) {
        if let Self::Packed(archive) = self {
            archive.pass_over(name);
        }
    }

    fn add_pictures(
        &mut self,
        rule: Rule,
        text: &str,
        all: Vec<Picture<String>>,
        to: &mut Content,
    ) {
        all.iter().for_each(|picture| self.pass_over(&picture.source));
        for name in unread_pictures(text, all) {
            to.parts.add_digest(rule, PartKind::Picture, self.digest(&name));
        }
    }

    /// Adds all that `body` and its pages hold besides the text of `content`.
    pub(super) fn add_parts(mut self, body: Body, content: &mut Content) -> Result<(), Refusal> {
        let own_styles;
        let styles = match &mut self {
            Self::Packed(archive) => {
                own_styles = archive.part("styles.xml")?.unwrap_or_default();
                &own_styles
            }
            Self::Flat(xml) => *xml,
        };
        let pages =
            Body::parse_aside(first_element(styles, "office:master-styles").unwrap_or_default())?;
        content.add_aside(PartKind::HeaderOrFooter, &pages.content);
        content.parts.add_all(&body.content.parts);
        for name in &body.embedded {
            content.parts.add_digest(Rule::Both, PartKind::EmbeddedFile, self.digest(name));
        }
        for name in &pages.embedded {
            content.parts.add_digest(Rule::Current, PartKind::EmbeddedFile, self.digest(name));
        }
        match &mut self {
            // Bullets, backgrounds and the pictures of masters are looks.
            Self::Packed(archive) => {
                for at in memchr::memmem::find_iter(styles.as_bytes(), b"href=\"") {
                    archive.pass_over(styles[at + 6..].split('"').next().unwrap_or_default());
                }
                body.decorations.iter().for_each(|name| archive.pass_over(name));
            }
            Self::Flat(xml) => {
                for (_, code) in each_inside(xml, "ooo:source-code") {
                    content.parts.add_code(PartKind::Macro, code);
                }
            }
        }

        let text = std::mem::take(&mut content.text);
        let mut former = body.pictures.clone();
        if body.slides.is_empty() {
            self.add_pictures(
                Rule::Current,
                &text,
                [body.pictures, pages.pictures].concat(),
                content,
            );
        } else {
            let scale = PAGE_AREA / smallest_page(styles)?;
            for (own_text, own_pictures) in body.slides {
                let own_text = text.get(own_text).unwrap_or_default();
                let mut pictures = body.pictures[own_pictures.clone()].to_vec();
                pictures.iter_mut().for_each(|one| one.share = (one.share * scale).min(1.0));
                self.add_pictures(Rule::Current, own_text, pictures, content);
                if has_fewer_words(own_text, FEW_WORDS) {
                    former[own_pictures].iter_mut().for_each(|picture| picture.share = 1.0);
                }
            }
        }
        self.add_pictures(Rule::Former, &text, former, content);
        content.text = text;
        Ok(())
    }
}

/// The area of a slide, in square points. The pages of notes and handouts are larger.
fn smallest_page(styles: &str) -> Result<f64, Refusal> {
    let mut smallest = PAGE_AREA;
    walk(first_element(styles, "office:automatic-styles").unwrap_or_default(), |node| {
        if let Node::Open(layout) = node
            && layout.name() == "page-layout-properties"
            && let Some(width) = layout.attribute("page-width").and_then(|width| points(&width))
            && let Some(height) = layout.attribute("page-height").and_then(|height| points(&height))
        {
            smallest = smallest.min((width * height).max(1.0));
        }
    })?;
    Ok(smallest)
}
