//! A document's unread parts: all that it holds besides its compared text and what is harmless.
//!
//! Two documents with one text may still differ in an attachment, a comment or a formula. Each such
//! part is known by a digest, and a document is dropped only for one that has all of its parts.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

/// What an unread part is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum PartKind {
    /// A file attached to a message, or a part of a chat that has no text.
    Attachment,
    /// A file or object inside a document.
    EmbeddedFile,
    /// Ticked boxes, or other values of a form that are not words.
    FormData,
    /// A picture on a page with too little text to stand for it.
    Picture,
    /// A message's sender, recipients, subject and time, taken together.
    Envelope,
    /// A comment or an annotation.
    Comment,
    /// An insertion or a deletion that has not been accepted.
    TrackedChange,
    /// Text that is not shown.
    HiddenText,
    /// A header or a footer.
    HeaderOrFooter,
    /// A formula, or the code of a field.
    Formula,
    /// A macro or a script.
    Macro,
    /// A digital signature.
    Signature,
    /// The target of a link.
    Link,
    /// The values of a chart.
    Chart,
    /// A field of an Outlook contact, appointment or task.
    OutlookField,
    /// What a notebook's cell put out.
    CellOutput,
    /// Something that no reader knows.
    Unknown,
    /// The values of a table in their places.
    Table,
}

impl PartKind {
    /// What a document has, and whether that is a plural.
    fn noun(self) -> (&'static str, bool) {
        match self {
            Self::Attachment => ("an attachment", false),
            Self::EmbeddedFile => ("an embedded file", false),
            Self::FormData => ("form data", false),
            Self::Picture => ("a picture", false),
            Self::Envelope => ("a sender, recipient, subject or time", false),
            Self::Comment => ("comments", true),
            Self::TrackedChange => ("tracked changes", true),
            Self::HiddenText => ("hidden text", false),
            Self::HeaderOrFooter => ("a header or footer", false),
            Self::Formula => ("formulas", true),
            Self::Macro => ("macros", true),
            Self::Signature => ("a signature", false),
            Self::Link => ("links", true),
            Self::Chart => ("a chart", false),
            Self::OutlookField => ("contact or calendar fields", true),
            Self::CellOutput => ("cell output", false),
            Self::Unknown => ("a part of unknown kind", false),
            Self::Table => ("table entries", true),
        }
    }

    /// Such as "comments differ".
    pub(crate) fn difference(self) -> String {
        match self.noun() {
            (noun, true) => format!("{noun} differ"),
            (noun, false) => format!("{noun} differs"),
        }
    }
}

impl std::fmt::Display for PartKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.noun().0)
    }
}

/// Under which rule a part counts.
///
/// Indexes of versions 1 and 2 knew only attachments, embedded files, form data and pictures. A
/// document is judged against theirs by the parts that it had then, so readers still note those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Rule {
    Current,
    Former,
    Both,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub(crate) digest: u128,
    /// How often the document has it. Only comments and formulas are counted past 1.
    pub(crate) count: u32,
    pub(crate) kind: PartKind,
    pub(crate) rule: Rule,
}

impl Part {
    pub(crate) fn counts_under(&self, rule: Rule) -> bool {
        self.rule == rule || self.rule == Rule::Both
    }
}

/// The unread parts that a reader has found so far, in no order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Unread(Vec<Part>);

impl Unread {
    pub(crate) fn add(&mut self, kind: PartKind, bytes: &[u8]) {
        self.add_digest(Rule::Current, kind, xxh3_128(bytes));
    }

    pub(crate) fn add_digest(&mut self, rule: Rule, kind: PartKind, digest: u128) {
        self.add_part(Part { digest, count: 1, kind, rule });
    }

    pub(crate) fn add_part(&mut self, part: Part) {
        // A sheet may have one formula a million times.
        if self.0.len() == self.0.capacity() && self.0.len() >= 1 << 10 {
            self.merge_repeats();
            self.0.reserve(self.0.len());
        }
        self.0.push(part);
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        for &part in &other.0 {
            self.add_part(part);
        }
    }

    /// Adds parts from a place that the former rule did not look into, such as a footer.
    pub(crate) fn add_as_current(&mut self, other: &Self) {
        for &part in other.0.iter().filter(|part| part.counts_under(Rule::Current)) {
            self.add_part(Part { rule: Rule::Current, ..part });
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.digests().next().is_none()
    }

    pub(crate) fn digests(&self) -> impl Iterator<Item = u128> {
        self.0.iter().map(|part| part.digest)
    }

    fn merge_repeats(&mut self) {
        self.0.sort_unstable_by_key(|part| (part.digest, part.kind));
        self.0.dedup_by(|repeat, first| {
            if repeat.digest != first.digest {
                return false;
            }
            if matches!(first.kind, PartKind::Comment | PartKind::Formula) {
                first.count = first.count.saturating_add(repeat.count);
            }
            if repeat.rule != first.rule {
                first.rule = Rule::Both;
            }
            true
        });
    }
}

/// The unread parts of one document. Indexes store the digests, so their bits must not change.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Parts {
    /// By rising digest, each once.
    parts: Vec<Part>,
}

impl From<Unread> for Parts {
    fn from(mut unread: Unread) -> Self {
        unread.merge_repeats();
        unread.0.shrink_to_fit();
        Self { parts: unread.0 }
    }
}

impl Parts {
    pub(crate) const NONE: Self = Self { parts: Vec::new() };

    /// These, and the whole of a file that gives no text.
    pub(crate) fn with_file(self, digest: u128) -> Self {
        let mut unread = Unread(self.parts);
        unread.add_digest(Rule::Both, PartKind::EmbeddedFile, digest);
        unread.into()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    pub(crate) fn memory(&self) -> usize {
        size_of::<Self>() + size_of_val(self.parts.as_slice())
    }

    /// Those that a keeper must have. Tables need only be alike, so they are not among them.
    pub(crate) fn needed(&self, rule: Rule) -> impl Iterator<Item = &Part> {
        self.parts
            .iter()
            .filter(move |part| part.counts_under(rule) && part.kind != PartKind::Table)
    }

    /// 0 unless it is a message.
    pub(crate) fn count_attachments_of_mail(&self) -> u64 {
        let count = |kind| self.needed(Rule::Current).filter(|part| part.kind == kind).count();
        if count(PartKind::Envelope) > 0 { count(PartKind::Attachment) as u64 } else { 0 }
    }

    /// Stands for all the document's tables, if it has any.
    pub(crate) fn tables(&self) -> Option<&Part> {
        self.parts.iter().find(|part| part.kind == PartKind::Table)
    }

    /// One value for all the parts that a keeper must have; 0 if there are none.
    pub(crate) fn combined(&self, rule: Rule) -> u128 {
        let odd = |count: u32| (2 * u128::from(count)).wrapping_sub(1);
        self.needed(rule).fold(0, |sum, part| sum ^ part.digest.wrapping_mul(odd(part.count)))
    }

    /// One value for those and the tables, so that two documents with the same can stand for each
    /// other.
    pub(crate) fn identity(&self) -> u128 {
        self.combined(Rule::Current) ^ self.tables().map_or(0, |tables| tables.digest)
    }

    pub(crate) fn has(&self, wanted: &Part) -> bool {
        let found = self.parts.binary_search_by_key(&wanted.digest, |part| part.digest);
        found.is_ok_and(|at| {
            self.parts[at].counts_under(Rule::Current) && self.parts[at].count >= wanted.count
        })
    }

    /// The kind of a part that `keeper` lacks, if it lacks any.
    pub(crate) fn missing_from(&self, keeper: &Self, rule: Rule) -> Option<PartKind> {
        self.needed(rule).filter(|part| !keeper.has(part)).map(|part| part.kind).min()
    }
}
