//! The closed rule for PDF: every entry of the catalog, of a page or of an annotation is an unread
//! part, unless it is drawn, read elsewhere or harmless.

use ahash::AHashMap;
use hayro_interpret::hayro_syntax::Pdf;
use hayro_interpret::hayro_syntax::object::{Dict, Name, Object, ObjectIdentifier};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::asides::is_page_number;
use super::pdf_extras::{self, HIDDEN, MOST_NODES, items, text_of};
use crate::extract::parts::{PartKind, Rule, Unread};

/// The entries that are looks, settings, file properties or ways to a page, or are read elsewhere.
const OF_CATALOG: &str = "Type Version Extensions Pages PageLabels Dests ViewerPreferences PageLayout \
    PageMode Metadata StructTreeRoot MarkInfo Lang OutputIntents Threads NeedsRendering Collection \
    SpiderInfo Requirements URI AF Names AcroForm Outlines OCProperties";
const OF_NAMES: &str = "Dests AP Pages IDS URLS EmbeddedFiles";
const OF_PAGE: &str = "Type Parent LastModified Resources MediaBox CropBox BleedBox TrimBox ArtBox \
    BoxColorInfo Contents Rotate Group Thumb B Dur Trans Metadata StructParents ID PZ Tabs UserUnit \
    VP Annots";
/// Entries that lead back to a page, or that change at a save.
const NOT_DIGESTED: &str = "P Parent Popup M NM CreationDate ModDate LastModified StructParent Length \
    Filter DecodeParms Resources";
const MOST_DEPTH: usize = 64;

fn is_among(key: &Name, list: &str) -> bool {
    list.split(' ').any(|known| known == key.as_str())
}

fn name_of(dictionary: &Dict, key: &[u8]) -> String {
    dictionary.get::<Object>(key).map(|value| text_of(&value)).unwrap_or_default()
}

struct Walker<'w> {
    parts: &'w mut Unread,
    /// The objects that have been digested, or are being.
    digests: AHashMap<ObjectIdentifier, u128>,
    nodes: usize,
}

/// `text` is what the pages draw.
pub(super) fn add_rest(pdf: &Pdf, text: &str, parts: &mut Unread) {
    let Some(root) = pdf.xref().get::<Dict>(pdf.xref().root_id()) else { return };
    let mut walker = Walker { parts, digests: AHashMap::new(), nodes: 0 };
    walker.add_entries(&root, OF_CATALOG);
    walker.add_entries(&root.get(b"Names").unwrap_or_default(), OF_NAMES);
    walker.add_fields(&root.get(b"AcroForm").unwrap_or_default());
    walker.add_bookmarks(root.get(b"Outlines"), text);
    let layers = root.get::<Dict>(b"OCProperties").and_then(|layers| layers.get::<Dict>(b"D"));
    let has_hidden_layer = layers.is_some_and(|layers| {
        !items(&layers, b"OFF").is_empty() || name_of(&layers, b"BaseState") == "OFF"
    });
    for (number, page) in pdf.pages().iter().enumerate() {
        walker.add_entries(page.raw(), OF_PAGE);
        for annotation in items(page.raw(), b"Annots").into_iter().filter_map(Object::into_dict) {
            walker.add_annotation(&annotation, number);
        }
        // What lies on a hidden layer is not drawn, so the whole page stands for it.
        if has_hidden_layer {
            walker.parts.add(PartKind::HiddenText, page.page_stream().unwrap_or_default());
            walker.add_entry(
                PartKind::HiddenText,
                &page.raw().get(b"Resources").unwrap_or_default(),
                b"XObject",
            );
        }
    }
}

impl Walker<'_> {
    /// Stands for an object and all that it leads to, whatever their numbers and their order.
    fn digest(&mut self, object: &Object, depth: usize) -> u128 {
        self.nodes += 1;
        let mut hasher = Xxh3::new();
        match object {
            _ if depth > MOST_DEPTH || self.nodes > 64 * MOST_NODES => {}
            Object::Null(_) => {}
            Object::Boolean(value) => hasher.update(&[u8::from(*value)]),
            Object::Number(number) => hasher.update(&number.as_f32().to_le_bytes()),
            Object::String(string) => hasher.update(string.as_bytes()),
            Object::Name(name) => hasher.update(name.as_str().as_bytes()),
            Object::Array(array) => {
                for item in array.iter::<Object>() {
                    hasher.update(&self.digest(&item, depth + 1).to_le_bytes());
                }
            }
            Object::Dict(dictionary) if name_of(dictionary, b"Type") == "Page" => {}
            Object::Dict(dictionary) => return self.digest_entries(dictionary, depth),
            Object::Stream(stream) => {
                let digest = || pdf_extras::digest(stream);
                let own = *self.digests.entry(stream.obj_id()).or_insert_with(digest);
                // The appearance of a stamp only names the picture that it draws.
                let resources: Dict = stream.dict().get(b"Resources").unwrap_or_default();
                let drawn = resources.get::<Object>(b"XObject");
                return own ^ drawn.map_or(0, |drawn| self.digest(&drawn, depth + 8));
            }
        }
        hasher.digest128()
    }

    fn digest_entries(&mut self, dictionary: &Dict, depth: usize) -> u128 {
        let mut sum = 0_u128;
        for key in dictionary.keys().filter(|key| !is_among(key, NOT_DIGESTED)) {
            let id = dictionary.get_ref(&key).map(ObjectIdentifier::from);
            let Some(value) = dictionary.get::<Object>(&key) else { continue };
            let digest = match id.filter(|_| !matches!(value, Object::Stream(_))) {
                Some(id) if self.digests.contains_key(&id) => self.digests[&id],
                Some(id) => {
                    // A circle of objects ends here.
                    self.digests.insert(id, 0);
                    let digest = self.digest(&value, depth + 1);
                    self.digests.insert(id, digest);
                    digest
                }
                None => self.digest(&value, depth + 1),
            };
            sum = sum
                .wrapping_add(xxh3_128(&[key.as_str().as_bytes(), &digest.to_le_bytes()].concat()));
        }
        sum
    }

    fn add_entry(&mut self, kind: PartKind, dictionary: &Dict, key: &[u8]) {
        match dictionary.get::<Object>(key) {
            None | Some(Object::Null(_)) => {}
            Some(Object::Dict(inner)) if inner.is_empty() => {}
            Some(value) => {
                let digest = self.digest(&value, 0);
                self.parts.add_exact(kind, &[key, &digest.to_le_bytes()].concat());
            }
        }
    }

    fn add_entries(&mut self, dictionary: &Dict, harmless: &str) {
        for key in dictionary.keys().filter(|key| !is_among(key, harmless)) {
            let kind = match key.as_str() {
                "OpenAction" => {
                    self.add_action(dictionary.get(&key));
                    continue;
                }
                "JavaScript" | "AA" => PartKind::Macro,
                "Perms" | "DSS" => PartKind::Signature,
                "AF" => PartKind::EmbeddedFile,
                _ => PartKind::Unknown,
            };
            self.add_entry(kind, dictionary, key.as_str().as_bytes());
        }
    }

    fn add_action(&mut self, action: Option<Dict>) {
        let Some(action) = action else { return };
        match name_of(&action, b"S").as_str() {
            "GoTo" | "Named" => {}
            "URI" => self.parts.add_link(&name_of(&action, b"URI")),
            other => {
                let kind = if other == "JavaScript" { PartKind::Macro } else { PartKind::Link };
                let digest = self.digest_entries(&action, 0);
                self.parts.add_digest(Rule::Current, kind, digest);
            }
        }
        self.add_entry(PartKind::Macro, &action, b"Next");
    }

    fn add_annotation(&mut self, annotation: &Dict, page: usize) {
        self.add_action(annotation.get(b"A"));
        self.add_entry(PartKind::Macro, annotation, b"AA");
        let words = name_of(annotation, b"Contents");
        match name_of(annotation, b"Subtype").as_str() {
            "Link" | "Popup" | "FileAttachment" => {}
            "Widget" => {
                let parent: Dict = annotation.get(b"Parent").unwrap_or_default();
                for field in [annotation, &parent] {
                    self.add_signature(field);
                    if annotation.get::<u32>(b"F").unwrap_or(0) & HIDDEN != 0 {
                        self.add_entry(PartKind::FormData, field, b"V");
                    }
                }
            }
            "Text" | "FreeText" if !words.trim().is_empty() => {
                self.parts.add_prose(PartKind::Comment, &words)
            }
            // A highlight, a stamp or a stroke of a pen is known by where it lies.
            _ => {
                let digest = self.digest_entries(annotation, 0) ^ page as u128;
                self.parts.add_digest(Rule::Current, PartKind::Comment, digest);
            }
        }
    }

    fn add_signature(&mut self, field: &Dict) {
        if let Some(signature) = field.get::<Dict>(b"V") {
            let digest = self.digest_entries(&signature, 0);
            self.parts.add_digest(Rule::Current, PartKind::Signature, digest);
        }
    }

    /// The signatures of a form, and the values that no page shows.
    fn add_fields(&mut self, form: &Dict) {
        let mut fields = items(form, b"Fields");
        for _ in 0..MOST_NODES {
            let Some(field) = fields.pop() else { break };
            let Some(field) = field.into_dict() else { continue };
            let children = items(&field, b"Kids");
            self.add_signature(&field);
            if children.is_empty()
                && !field.contains_key(b"Rect")
                && !field.contains_key(b"Subtype")
            {
                self.add_entry(PartKind::FormData, &field, b"V");
            }
            fields.extend(children);
        }
    }

    /// Bookmarks that repeat a heading are only a way to it. Any other is someone's note.
    fn add_bookmarks(&mut self, outline: Option<Dict>, text: &str) {
        let Some(outline) = outline else { return };
        let letters = |text: &str| -> String {
            crate::text::normalize(text).chars().filter(|c| c.is_alphabetic()).collect()
        };
        let drawn = letters(text);
        let mut bookmarks = Vec::from_iter(outline.get::<Dict>(b"First"));
        let mut seen = ahash::AHashSet::new();
        while let Some(bookmark) = bookmarks.pop().filter(|_| seen.len() < MOST_NODES) {
            if !seen.insert(bookmark.data().as_ptr()) {
                continue;
            }
            let title = name_of(&bookmark, b"Title");
            let is_drawn =
                memchr::memmem::find(drawn.as_bytes(), letters(&title).as_bytes()).is_some();
            if !is_drawn && !is_page_number(&title) {
                self.parts.add_prose(PartKind::Comment, &title);
            }
            self.add_action(bookmark.get(b"A"));
            bookmarks.extend(
                [&b"Next"[..], b"First"].into_iter().filter_map(|key| bookmark.get::<Dict>(key)),
            );
        }
    }
}
