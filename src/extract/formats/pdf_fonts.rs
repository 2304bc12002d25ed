//! The characters of a PDF's glyphs, where its fonts do not say them outright.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::rc::Rc;

use hayro_interpret::font::Glyph;
use hayro_interpret::hayro_cmap::{BfString, CMap, CMapName, CidFamily, load_embedded};
use hayro_interpret::hayro_syntax::Pdf;
use hayro_interpret::hayro_syntax::object::{Array, Dict, Name, Stream, String as PdfString};

use super::symbols::{SymbolFont, is_private};

/// A font whose glyphs are numbered as in one of Adobe's collections for Chinese, Japanese or Korean.
struct Collected {
    /// From codes to those numbers.
    numbers: CMap,
    characters: Rc<CMap>,
}

pub(super) struct Fonts<'p> {
    pdf: &'p Pdf,
    /// The fonts whose codes may be wider than a byte, by name. Few files need them.
    composite: OnceCell<HashMap<String, Vec<Collected>>>,
}

/// A font's name, without the tag of a subset.
pub(super) fn font_name(glyph: &Glyph) -> Option<String> {
    match glyph {
        Glyph::Outline(glyph) => glyph.font_data()?.postscript_name,
        Glyph::Type3(_) => None,
    }
}

fn text_of(characters: BfString) -> String {
    match characters {
        BfString::Char(c) => c.to_string(),
        BfString::String(text) => text,
    }
}

impl<'p> Fonts<'p> {
    pub(super) fn new(pdf: &'p Pdf) -> Self {
        Self { pdf, composite: OnceCell::new() }
    }

    /// What a glyph of the font of this name stands for, if that is known.
    pub(super) fn text(&self, glyph: &Glyph, font: &str) -> Option<String> {
        let symbols = SymbolFont::named(font);
        if let Some(text) = glyph.as_unicode().map(text_of) {
            // The letters of the Symbol font have names of their own, and those of Wingdings do not.
            let show = |c: char| match symbols {
                Some(SymbolFont::Symbol) if !is_private(c) => c,
                _ => symbols.map_or(c, |symbols| symbols.show(c)),
            };
            return Some(if symbols.is_some() { text.chars().map(show).collect() } else { text });
        }
        let code = glyph.char_code();
        match self.composite.get_or_init(|| composite_fonts(self.pdf)).get(font) {
            None => symbols?.draws(u8::try_from(code).ok()?).map(String::from),
            Some(namesakes) => {
                let mut texts = namesakes.iter().filter_map(|font| font.text(code));
                let first = texts.next()?;
                texts.all(|other| other == first).then_some(first)
            }
        }
    }
}

impl Collected {
    fn text(&self, code: u32) -> Option<String> {
        let number = (1..=4).find_map(|length| self.numbers.lookup_cid_code(code, length))?;
        let text = text_of(self.characters.lookup_bf_string(number)?);
        (text != "\u{FFFD}").then_some(text)
    }
}

fn embedded(name: CMapName) -> Option<CMap> {
    match name {
        CMapName::IdentityH | CMapName::IdentityV => Some(CMap::identity_h()),
        _ => CMap::parse(load_embedded(name)?, load_embedded),
    }
}

fn composite_fonts(pdf: &Pdf) -> HashMap<String, Vec<Collected>> {
    let mut fonts = HashMap::<String, Vec<Collected>>::new();
    let mut collections = HashMap::new();
    for font in pdf.objects().into_iter().filter_map(|object| object.into_dict()) {
        if let Some(descendants) = font.get::<Array>(b"DescendantFonts")
            && let Some(glyphs) = descendants.iter::<Dict>().next()
            && let Some(name) = font.get::<Name>(b"BaseFont")
        {
            let name = name.as_str();
            let untagged = name.split_once('+').map_or(name, |(_, rest)| rest);
            let known = collected(&font, &glyphs, &mut collections);
            fonts.entry(untagged.to_owned()).or_default().extend(known);
        }
    }
    fonts
}

fn collected(
    font: &Dict,
    glyphs: &Dict,
    collections: &mut HashMap<Vec<u8>, Option<Rc<CMap>>>,
) -> Option<Collected> {
    let system = glyphs.get::<Dict>(b"CIDSystemInfo")?;
    let registry = system.get::<PdfString>(b"Registry")?;
    let ordering = system.get::<PdfString>(b"Ordering")?;
    let family = CidFamily::from_registry_ordering(registry.as_bytes(), ordering.as_bytes());
    let name = family.ucs2_cmap()?;
    let load = || embedded(name).map(Rc::new);
    let characters = collections.entry(name.to_bytes().to_vec()).or_insert_with(load).clone()?;
    let numbers = match font.get::<Name>(b"Encoding") {
        Some(name) => embedded(CMapName::from_bytes(name.as_str().as_bytes()))?,
        None => CMap::parse(&font.get::<Stream>(b"Encoding")?.decoded_data().ok()?, load_embedded)?,
    };
    Some(Collected { numbers, characters })
}
