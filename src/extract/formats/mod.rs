//! Document formats: telling them apart, and one file for the content of each.

mod archive;
mod asides;
mod binary;
mod built_in_password;
mod code_pages;
mod compound;
pub(crate) mod content;
mod detect;
mod doc;
mod envelope;
mod epub;
mod escher;
mod field_text;
mod flat;
mod flow;
mod harmless;
mod html;
mod html_tables;
pub(crate) mod layout;
mod leftovers;
pub(crate) mod mail;
mod mail_charset;
mod mail_parts;
mod main_part;
mod msg;
mod msg_properties;
mod notebook;
mod ooxml;
mod open_document;
mod parser;
mod pdf;
mod pdf_extras;
mod pdf_fonts;
mod pdf_page;
mod pdf_unread;
mod percent;
pub(crate) mod pictures;
mod ppt;
mod ppt_text;
mod ppt_unread;
mod pptx;
mod role;
mod rtf;
mod shapes;
mod sheets;
mod symbols;
mod word;
mod word_story;
mod xml;

pub(crate) use code_pages::decode_western_dos;
pub(crate) use content::Content;
pub(crate) use detect::Format;
pub(crate) use mail_parts::Attachment;
pub(crate) use parser::{Limits, page_image};
pub(crate) use sheets::SheetRow;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::extract::decode::decode_text;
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
            let bytes = [b"{\\rtf1 first\\par ", &body[..]].concat();
            // Whatever follows it, the text before the damage is kept.
            if let Ok(content) = rtf::read(&bytes) {
                prop_assert!(
                    content.text.starts_with("first")
                        && content.text.chars().count() <= bytes.len()
                );
            }
        }

        #[test]
        fn fuzz_markup(bytes in soup(MARKUP)) {
            let markup = String::from_utf8_lossy(&bytes);
            let page = html::read(&format!("<p>first</p>{markup}")).text;
            prop_assert!(
                page.contains("first") && page.trim_end().chars().count() <= markup.len() + 6
            );
            let texts = [
                word_story::Story::parse(&markup).map(|story| story.content.text),
                open_document::Body::parse(&markup).map(|body| body.content.text),
            ];
            for text in texts.into_iter().flatten() {
                prop_assert!(crate::testing::is_drawn_from(&text, &markup));
            }
        }

        #[test]
        fn fuzz_decoding(
            bytes in prop_oneof![prop::collection::vec(any::<u8>(), 0..80), soup(&["\0", "a", "\u{FEFF}", "é", "\x1B$B", "\n", "\r", "<html", "charset=", "From: ", "\x04"])],
        ) {
            let _ = Format::of(&bytes, "", true, None);
            if let Ok(text) = decode_text(&bytes, None, true) {
                prop_assert!(text.chars().count() <= bytes.len());
                // Printable ASCII reads as itself.
                prop_assert!(
                    text.as_bytes() == bytes
                        || !bytes.iter().all(|byte| (b' '..=b'~').contains(byte))
                );
            }
        }

        #[test]
        fn escaped_text_survives_every_format(
            words in prop::collection::vec("[a-zé<>&{}\\\\Ж日😀]{1,8}", 1..12),
        ) {
            let escaped = |word: &String| {
                word.replace('&', "&amp;").replace('<', "&lt;").replace('é', "&#233;")
            };
            let wrap = |open: &str, close: &str| {
                words
                    .iter()
                    .map(|word| format!("{open}{}{close}", escaped(word)))
                    .collect::<String>()
            };
            let in_rtf = |word: &String| {
                word.encode_utf16().map(|unit| format!("\\u{}?", unit as i16)).collect::<String>()
                    + "\\par "
            };
            let word_text =
                word_story::Story::parse(&wrap("<w:p><w:r><w:t>", "</w:t></w:r></w:p>")).unwrap().content.text;
            let rtf_text = rtf::read(
                format!("{{\\rtf1 {}}}", words.iter().map(in_rtf).collect::<String>()).as_bytes(),
            )
            .unwrap()
            .text;
            for text in [html::read(&wrap("<p><b>", "</b></p>")).text, word_text, rtf_text] {
                prop_assert_eq!(text.split_whitespace().collect::<Vec<_>>(), words.clone());
            }
        }
    }
}
