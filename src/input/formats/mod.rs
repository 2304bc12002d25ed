//! Document formats: telling them apart, and one file for the content of each.

mod archive;
mod binary;
pub(super) mod content;
mod detect;
mod doc;
mod epub;
mod flat;
mod html;
pub(super) mod layout;
pub(super) mod mail;
mod mail_charset;
mod msg;
mod notebook;
mod ooxml;
mod open_document;
mod parser;
mod pdf;
mod pdf_extras;
mod pdf_page;
mod ppt;
mod pptx;
mod rtf;
mod sheets;
mod word;
mod xml;

pub(crate) use content::Content;
pub(crate) use detect::Format;
pub(crate) use parser::{Limits, Parser, page_image};
pub(crate) use sheets::SheetRow;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::input::ReadOptions;
    use crate::input::decode::decode_text;
    use proptest::prelude::*;

    /// Random runs of the pieces that a parser acts on reach far more of it than random bytes.
    fn soup(pieces: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
        let piece = prop_oneof![8 => prop::sample::select(pieces).prop_map(|piece| piece.as_bytes().to_vec()), 1 => prop::collection::vec(any::<u8>(), 1..4)];
        prop::collection::vec(piece, 0..60).prop_map(|pieces| pieces.concat())
    }

    const RTF: &[&str] = &[
        "{",
        "}",
        "\\",
        "\\*",
        "\\'",
        "e9",
        "\\u",
        "-",
        "1044",
        "99999999999",
        "55357",
        "\\uc",
        "\\bin",
        "\\f",
        "\\fcharset",
        "128",
        "\\fonttbl",
        "\\ansicpg",
        "\\par",
        " ",
        "\\deleted",
        "\\footnote",
        "\\plain",
        "\\formfield",
        "\\fftype2",
        "\\ffl",
        "\\ffres",
        "\\pict",
        "\\shptxt",
        "\\object",
        "0",
        "word",
        ";",
        "\n",
    ];
    const MARKUP: &[&str] = &[
        "<",
        ">",
        "</",
        "/>",
        "w:p",
        "w:t",
        "w:del",
        "text:note",
        "text:s",
        "p",
        "script",
        "template",
        "title",
        "pre",
        "svg",
        "<select>",
        "<option>",
        "<option selected>",
        "</select>",
        "<input value=",
        "<iframe srcdoc=",
        " hidden",
        "=",
        "\"",
        "&",
        "amp;",
        "#x",
        "D800;",
        "<!--",
        "-->",
        "<![CDATA[",
        "]]>",
        " ",
        "é",
    ];

    proptest! {
        #![proptest_config(crate::testing::cases(2000))]
        #[test]
        fn fuzz_rtf(body in soup(RTF)) {
            let bytes = [b"{\\rtf1 ", &body[..]].concat();
            prop_assert!(rtf::read(&bytes).map_or(0, |content| content.text.chars().count()) <= bytes.len());
        }

        #[test]
        fn fuzz_markup(bytes in soup(MARKUP)) {
            let markup = String::from_utf8_lossy(&bytes);
            prop_assert!(html::read(&markup).text.trim_end().chars().count() <= markup.len());
            let texts = [word::Story::parse(&markup).map(|story| story.text), open_document::Body::parse(&markup).map(|body| body.text)];
            for text in texts.into_iter().flatten() {
                prop_assert!(text.chars().count() <= markup.len());
            }
        }

        #[test]
        fn fuzz_decoding(bytes in prop_oneof![prop::collection::vec(any::<u8>(), 0..80), soup(&["\0", "a", "\u{FEFF}", "é", "\x1B$B", "\n", "\r", "<html", "charset=", "From: ", "\x04"])]) {
            let options = ReadOptions::default();
            Format::of(&bytes, "", &options);
            prop_assert!(decode_text(&bytes, None, true).map_or(0, |text| text.chars().count()) <= bytes.len());
        }

        #[test]
        fn escaped_text_survives_every_format(words in prop::collection::vec("[a-zé<>&{}\\\\Ж日😀]{1,8}", 1..12)) {
            let escaped = |word: &String| word.replace('&', "&amp;").replace('<', "&lt;").replace('é', "&#233;");
            let wrap = |open: &str, close: &str| words.iter().map(|word| format!("{open}{}{close}", escaped(word))).collect::<String>();
            let in_rtf = |word: &String| word.encode_utf16().map(|unit| format!("\\u{}?", unit as i16)).collect::<String>() + "\\par ";
            let word_text = word::Story::parse(&wrap("<w:p><w:r><w:t>", "</w:t></w:r></w:p>")).unwrap().text;
            let rtf_text = rtf::read(format!("{{\\rtf1 {}}}", words.iter().map(in_rtf).collect::<String>()).as_bytes()).unwrap().text;
            for text in [html::read(&wrap("<p><b>", "</b></p>")).text, word_text, rtf_text] {
                prop_assert_eq!(text.split_whitespace().collect::<Vec<_>>(), words.clone());
            }
        }
    }
}
