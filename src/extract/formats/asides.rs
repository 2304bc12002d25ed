//! How each kind of unread part is digested, so that it is the same part in every format.
//!
//! Prose counts by its words. Formulas, code and the targets of links count by their characters.

use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::percent::percent_decode;
use crate::extract::parts::{PartKind, Rule, Unread};
use crate::text::words;

/// What stands around a page's number, in the major languages.
const PAGE_WORDS: [&str; 30] = [
    "page",
    "pages",
    "p",
    "of",
    "slide",
    "sheet",
    "seite",
    "folie",
    "von",
    "sur",
    "de",
    "di",
    "van",
    "z",
    "pagina",
    "página",
    "strona",
    "sida",
    "side",
    "av",
    "стр",
    "страница",
    "из",
    "第",
    "页",
    "頁",
    "共",
    "ペ",
    "ー",
    "ジ",
];

/// Fields that a program fills in by itself, from the pages or the file's properties, and those
/// whose value is in the text.
const AUTOMATIC_FIELDS: [&str; 43] = [
    "AUTHOR",
    "AUTONUM",
    "AUTONUMLGL",
    "AUTONUMOUT",
    "BIBLIOGRAPHY",
    "COMMENTS",
    "CREATEDATE",
    "DATE",
    "DOCPROPERTY",
    "EDITTIME",
    "EMBED",
    "FILENAME",
    "FILESIZE",
    "INDEX",
    "INFO",
    "KEYWORDS",
    "LASTSAVEDBY",
    "LISTNUM",
    "NOTEREF",
    "NUMCHARS",
    "NUMPAGES",
    "NUMWORDS",
    "PAGE",
    "PAGEREF",
    "PRINTDATE",
    "REF",
    "REVNUM",
    "SAVEDATE",
    "SECTION",
    "SECTIONPAGES",
    "SEQ",
    "SHAPE",
    "STYLEREF",
    "SUBJECT",
    "TEMPLATE",
    "TIME",
    "TITLE",
    "TOC",
    "USERINITIALS",
    "USERNAME",
    "FORMCHECKBOX",
    "FORMDROPDOWN",
    "FORMTEXT",
];

/// Whether a field's result changes by itself, so that it says nothing in a header.
pub(super) fn is_automatic_field(code: &str) -> bool {
    let name = code.split([' ', '\\', '"']).find(|name| !name.is_empty()).unwrap_or_default();
    let name = name.to_ascii_uppercase();
    !name.starts_with("FORM") && AUTOMATIC_FIELDS.contains(&name.as_str())
}

/// Whether a line says no more than "Page 3 of 7".
pub(super) fn is_page_number(line: &str) -> bool {
    let is_number = |word: &String| word.len() < 5 && word.bytes().all(|b| b.is_ascii_digit());
    words(line).iter().all(|word| is_number(word) || PAGE_WORDS.contains(&word.as_str()))
}

/// The arguments of a field, which may be quoted, without the switches that only format it.
fn field_arguments(code: &str) -> Vec<&str> {
    let mut arguments = Vec::new();
    for (at, piece) in code.split('"').enumerate() {
        if at % 2 == 1 {
            arguments.push(piece);
        } else {
            arguments.extend(piece.split_whitespace());
        }
    }
    while let Some(at) = arguments.iter().position(|&argument| argument == "\\*") {
        arguments.drain(at..arguments.len().min(at + 2));
    }
    arguments
}

impl Unread {
    /// Adds one part that counts by these bytes, and differs from any other kind with the same.
    pub(super) fn add_exact(&mut self, kind: PartKind, bytes: &[u8]) {
        let seed = xxhash_rust::xxh3::xxh3_64(seed_name(kind).as_bytes());
        self.add_digest(Rule::Current, kind, xxh3_128_with_seed(bytes, seed));
    }

    /// Adds a part for each line, since formats agree on paragraphs but not on what holds them.
    pub(super) fn add_prose(&mut self, kind: PartKind, text: &str) {
        self.add_labelled_prose(kind, "", text);
    }

    /// The `label` tells apart what has one kind and the same words, as an insertion and a deletion.
    pub(super) fn add_labelled_prose(&mut self, kind: PartKind, label: &str, text: &str) {
        for line in text.split(['\n', '\r']).filter(|line| !line.trim().is_empty()) {
            let words = words(line);
            if kind == PartKind::HeaderOrFooter {
                if !words.iter().all(|word| PAGE_WORDS.contains(&word.as_str())) {
                    self.add_exact(kind, words.join(" ").as_bytes());
                }
            } else if words.is_empty() {
                // A comment may be a question mark, and a change may be a minus sign.
                self.add_code(kind, &format!("{label}{line}"));
            } else {
                self.add_exact(kind, format!("{label}{}", words.join(" ")).as_bytes());
            }
        }
    }

    /// Adds a part that counts by its characters, apart from how white space lays them out.
    pub(super) fn add_code(&mut self, kind: PartKind, code: &str) {
        let pieces: Vec<&str> = code.split_whitespace().collect();
        if !pieces.is_empty() {
            self.add_exact(kind, pieces.join(" ").as_bytes());
        }
    }

    /// Adds a link's target, unless it is a place in the same document.
    pub(super) fn add_link(&mut self, target: &str) {
        let target = target.trim_matches([' ', '\0']);
        let (address, fragment) = target.split_once('#').unwrap_or((target, ""));
        if address.is_empty() {
            return;
        }
        // Programs differ in how they spell one address.
        let address = percent_decode(address).replace('\\', "/");
        let address = address.strip_prefix("file:").unwrap_or(&address).trim_matches('/');
        self.add_exact(PartKind::Link, address.as_bytes());
        self.add_link_fragment(fragment);
    }

    /// Word keeps the place within a link's target apart from its address.
    pub(super) fn add_link_fragment(&mut self, fragment: &str) {
        if !fragment.is_empty() {
            self.add_exact(PartKind::Link, format!("#{}", percent_decode(fragment)).as_bytes());
        }
    }

    /// Adds the code of one of Word's fields.
    pub(super) fn add_field(&mut self, code: &str) {
        let arguments = field_arguments(code);
        let Some(name) = arguments.first().map(|name| name.to_ascii_uppercase()) else { return };
        if name == "HYPERLINK" {
            let mut address = "";
            let mut fragment = "";
            let mut rest = arguments[1..].iter();
            while let Some(&argument) = rest.next() {
                match argument {
                    "\\l" => fragment = rest.next().unwrap_or(&""),
                    "\\o" | "\\t" => drop(rest.next()),
                    "\\h" | "\\m" | "\\n" => {}
                    other => address = other,
                }
            }
            let hash = if fragment.is_empty() { "" } else { "#" };
            self.add_link(&format!("{}{hash}{fragment}", address.replace("\\\\", "\\")));
        } else if !AUTOMATIC_FIELDS.contains(&name.split('\\').next().unwrap_or_default()) {
            self.add_code(PartKind::Formula, &arguments.join(" "));
        }
    }
}

/// Indexes store the digests, so these names must not change.
fn seed_name(kind: PartKind) -> &'static str {
    match kind {
        PartKind::Attachment | PartKind::EmbeddedFile | PartKind::Picture => "file",
        PartKind::FormData => "form",
        PartKind::Envelope => "envelope",
        PartKind::Comment => "comment",
        PartKind::TrackedChange => "change",
        PartKind::HiddenText => "hidden",
        PartKind::HeaderOrFooter => "margin",
        PartKind::Formula => "formula",
        PartKind::Macro => "macro",
        PartKind::Signature => "signature",
        PartKind::Link => "link",
        PartKind::Chart => "chart",
        PartKind::OutlookField => "field",
        PartKind::CellOutput => "output",
        PartKind::Unknown => "unknown",
        PartKind::Table => "table",
    }
}
