//! The fonts of an RTF file, which say what its bytes stand for.

use std::collections::HashMap;

use crate::extract::formats::code_pages::CodePage;
use crate::extract::formats::symbols::{SymbolFont, shown};

#[derive(Default)]
struct Font {
    name: String,
    symbols: Option<SymbolFont>,
    code_page: Option<CodePage>,
}

#[derive(Default)]
pub(super) struct Fonts {
    by_number: HashMap<i64, Font>,
    pub(super) default: Option<i64>,
    /// For fonts that name none.
    pub(super) code_page: Option<CodePage>,
}

impl Fonts {
    pub(super) fn set_code_page(&mut self, number: Option<i64>, code_page: Option<CodePage>) {
        if let Some(number) = number {
            self.by_number.entry(number).or_default().code_page = code_page;
        }
    }

    /// Takes the next byte of a font's name, which ends with a semicolon.
    pub(super) fn spell_name(&mut self, number: Option<i64>, byte: u8) {
        let Some(number) = number else { return };
        let font = self.by_number.entry(number).or_default();
        if byte == b';' {
            font.symbols = SymbolFont::named(&std::mem::take(&mut font.name));
        } else {
            font.name.push(byte.into());
        }
    }

    /// The text of some units of UTF-16 and then some bytes, in the font of this number.
    pub(super) fn decode(
        &self,
        number: Option<i64>,
        units: &[u16],
        bytes: &[u8],
        is_drawn: bool,
    ) -> Result<String, String> {
        let font = number.or(self.default).and_then(|number| self.by_number.get(&number));
        let mut text = String::from_utf16_lossy(units);
        if let Some(symbols) = font.and_then(|font| font.symbols).filter(|_| is_drawn) {
            text.extend(bytes.iter().copied().map(char::from));
            return Ok(shown(&text, Some(symbols)).into_owned());
        }
        let code_page = font.and_then(|font| font.code_page).or(self.code_page);
        Ok(text + &code_page.unwrap_or(CodePage::WESTERN).decode(bytes)?)
    }
}
