//! DOCX and ODT: the body with its tables, then the notes. Deleted revisions and comments are left out.

use super::archive::{Archive, encrypted};
use super::end_line;
use super::xml::{Node, walk};
use crate::input::Refusal;

/// What the elements of one office format mean, by local name.
pub(super) struct Dialect {
    /// Characters count only inside these.
    text: &'static [&'static str],
    left_out: &'static [&'static str],
    /// Notes that stand in the middle of a sentence. They move to the end, where DOCX keeps them.
    notes: &'static [&'static str],
    paragraphs: &'static [&'static str],
    characters: &'static [(&'static str, char)],
}

pub(super) const WORD: Dialect = Dialect {
    text: &["t"],
    // `Fallback` repeats a text box for older programs; `pPr` holds tab stops that are no tabs.
    left_out: &["del", "moveFrom", "Fallback", "pPr", "rt"],
    notes: &[],
    paragraphs: &["p"],
    characters: &[("tab", '\t'), ("ptab", '\t'), ("br", '\n'), ("cr", '\n'), ("noBreakHyphen", '-')],
};

pub(super) const OPEN_DOCUMENT: Dialect = Dialect {
    text: &["p", "h"],
    left_out: &["tracked-changes", "annotation", "note-citation", "ruby-text", "binary-data", "desc"],
    notes: &["note-body"],
    paragraphs: &["p", "h"],
    characters: &[("s", ' '), ("tab", '\t'), ("line-break", '\n')],
};

impl Dialect {
    pub(super) fn append(&self, xml: &str, body: &mut String) -> Result<(), Refusal> {
        let mut notes = String::new();
        let (mut in_text, mut left_out, mut in_note) = (0, 0, 0);
        walk(xml, |node| {
            let out = if in_note > 0 { &mut notes } else { &mut *body };
            let (name, step) = match node {
                Node::Text(text) if in_text > 0 && left_out == 0 => return out.push_str(text),
                Node::Text(_) => return,
                Node::Open(element) => (element.name(), 1),
                Node::Close(name) => (name, -1),
            };
            for (names, depth) in
                [(self.text, &mut in_text), (self.left_out, &mut left_out), (self.notes, &mut in_note)]
            {
                *depth += if names.contains(&name) { step } else { 0 };
            }
            if left_out == 0 && self.paragraphs.contains(&name) {
                end_line(out);
            } else if left_out == 0 && step == 1 {
                out.extend(self.characters.iter().find(|(known, _)| *known == name).map(|&(_, character)| character));
            }
        })?;
        body.push_str(&notes);
        Ok(())
    }
}

/// The part that holds a Word document's body, if this is one.
pub(super) fn word_main_part(archive: &mut Archive) -> Result<Option<String>, Refusal> {
    if archive.has("word/document.xml") {
        return Ok(Some("word/document.xml".into()));
    }
    let mut main = None;
    walk(&archive.part("[Content_Types].xml")?.unwrap_or_default(), |node| {
        if let Node::Open(element) = node
            && element.attribute("ContentType").is_some_and(|kind| kind.contains("word") && kind.ends_with(".main+xml"))
        {
            main = element.attribute("PartName").map(|name| name.trim_start_matches('/').to_owned());
        }
    })?;
    Ok(main)
}

pub(super) fn docx(archive: &mut Archive, main: &str) -> Result<String, Refusal> {
    let mut text = String::new();
    WORD.append(&archive.required_part(main)?, &mut text)?;
    for notes in ["word/footnotes.xml", "word/endnotes.xml"] {
        WORD.append(&archive.part(notes)?.unwrap_or_default(), &mut text)?;
    }
    Ok(text)
}

pub(super) fn odt(archive: &mut Archive) -> Result<String, Refusal> {
    if archive.part("META-INF/manifest.xml")?.is_some_and(|manifest| manifest.contains("encryption-data")) {
        return Err(encrypted());
    }
    let mut text = String::new();
    OPEN_DOCUMENT.append(&archive.required_part("content.xml")?, &mut text)?;
    Ok(text)
}
