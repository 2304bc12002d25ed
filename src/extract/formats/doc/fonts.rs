//! The fonts of a DOC file, as far as they change which characters its bytes stand for.

use super::streams::Streams;
use crate::extract::formats::binary::{slice, u16_at, utf16};
use crate::extract::formats::code_pages::CodePage;
use crate::extract::formats::symbols::SymbolFont;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Font {
    pub(super) symbols: Option<SymbolFont>,
    /// Only before Word 97, and only if it is not the Western one, which fonts of any script claim.
    pub(super) code_page: Option<CodePage>,
}

/// By their numbers.
pub(super) fn fonts(streams: Streams) -> Vec<Font> {
    let (field, header) = if streams.is_old() { (0xD0, 2) } else { (0x112, 4) };
    let mut rest = streams.pointed_to(field).and_then(|table| table.get(header..));
    let next = || {
        let (entry, following) = rest?.split_at_checked(1 + usize::from(*rest?.first()?))?;
        rest = Some(following);
        Some(font(entry, streams.is_old()).unwrap_or_default())
    };
    std::iter::from_fn(next).collect()
}

fn font(entry: &[u8], is_old: bool) -> Option<Font> {
    let names = if is_old {
        String::from_utf8_lossy(entry.get(6..)?).into()
    } else {
        utf16(entry.get(40..)?)
    };
    let code_page = CodePage::of_font(entry[4].into());
    Some(Font {
        symbols: SymbolFont::named(names.split('\0').next()?),
        code_page: code_page.filter(|&page| is_old && page != CodePage::WESTERN),
    })
}

/// The properties of the characters in the first style of an old file, on which the others build.
pub(super) fn properties_of_normal_style(streams: Streams<'_>) -> Option<&[u8]> {
    let sheet = streams.pointed_to(0x60)?;
    let with_length = |at: usize| slice(sheet, at + 2, u16_at(sheet, at)?.into());
    let header = with_length(0)?;
    let name = 2 + header.len() + 2 + usize::from(u16_at(header, 2)?);
    let of_paragraphs = (name + 2 + usize::from(*sheet.get(name)?)).next_multiple_of(2);
    with_length((of_paragraphs + 2 + with_length(of_paragraphs)?.len()).next_multiple_of(2))
}
