//! Which of OpenDocument's text is in a font of symbols.

use std::borrow::Cow;

use ahash::AHashMap;

use crate::extract::formats::symbols::{SymbolFont, shown};
use crate::extract::formats::xml::Element;

#[derive(Default)]
pub(super) struct Fonts {
    /// The families of symbols, by the names under which a file declares them.
    faces: AHashMap<String, SymbolFont>,
    /// The styles that set a font.
    styles: AHashMap<String, Option<SymbolFont>>,
    /// The style that is being described.
    described: String,
    has_symbols: bool,
    /// The font in each open element.
    open: Vec<Option<SymbolFont>>,
}

impl Fonts {
    /// Takes an element of the styles.
    pub(super) fn define(&mut self, element: &Element) {
        match element.name() {
            "style" | "list-style" => {
                self.described = element.attribute("name").unwrap_or_default()
            }
            "text-properties" => {
                let [face, family] = element.attributes(["font-name", "font-family"]);
                if let Some(name) = face.or(family) {
                    let font = self.faces.get(&name).copied().or_else(|| SymbolFont::named(&name));
                    self.has_symbols |= font.is_some();
                    self.styles.insert(self.described.clone(), font);
                }
            }
            _ => {}
        }
    }

    pub(super) fn open(&mut self, element: &Element) {
        let mut font = self.open.last().copied().flatten();
        match element.name() {
            "font-face" => {
                let [name, family] = element.attributes(["name", "font-family"]);
                self.faces.extend(name.zip(family.and_then(|family| SymbolFont::named(&family))));
            }
            "span" | "p" | "h" | "table-cell" if self.has_symbols => {
                let own = element.attribute("style-name").and_then(|name| self.styles.get(&name));
                font = own.copied().unwrap_or(font);
            }
            "note" | "frame" => font = None,
            _ => {}
        }
        self.open.push(font);
    }

    pub(super) fn close(&mut self) {
        self.open.pop();
    }

    pub(super) fn shown<'t>(&self, text: &'t str) -> Cow<'t, str> {
        shown(text, self.open.last().copied().flatten())
    }
}
