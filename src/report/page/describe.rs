//! Looks at the documents of a collection's rows: their sizes, times and senders, and how they match.

use ahash::AHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::review::{Document, Row};
use crate::dedup::Plan;
use crate::extract::formats::Format;
use crate::extract::formats::content::Sent;
use crate::folders::identity::{Identity, identify};
use crate::folders::likeness::{Form, Match};
use crate::input::document::{self, Purpose};
use crate::input::senders::senders_in;
use crate::input::source::{Body, Layout, Source};
use crate::support::parallel::ordered_each;
use crate::text::numbers;
use crate::{Collection, ReadOptions, Result};

/// A plan may also name the documents of an index.
#[derive(Clone, Copy)]
pub(super) struct Documents<'s> {
    pub(super) collection: &'s Collection<'s>,
    pub(super) plan: Option<&'s Plan<'s>>,
}

/// What tells the kinds of match apart.
#[derive(Default)]
struct Traits {
    numbers: Option<u64>,
    text: Option<u128>,
    form: Form,
    /// Of a whole file that may have an exact copy: the digest of its bytes, and its identity.
    file: Option<(u128, Identity)>,
}

/// `None` unless the file is one message.
pub(super) fn sent_of_file(source: &Source, form: &Form, options: &ReadOptions) -> Option<Sent> {
    let is_message = match form {
        Form::Document(Format::Compound, extension) => extension == "msg",
        Form::Document(format, _) => matches!(format, Format::Mail | Format::AppleMail),
        _ => false,
    };
    let mut buffer = Vec::new();
    is_message.then(|| {
        document::read(source, options, u64::MAX, Purpose::Compare, &(), &mut buffer).ok()?.sent
    })?
}

impl Documents<'_> {
    pub(super) fn text(self, number: usize) -> Result<String> {
        self.plan.map_or_else(|| self.collection.text(number), |plan| plan.text(number))
    }

    /// Renumbers the documents of the `rows` from 0, and fills in how they match. Returns the
    /// documents, and the numbers that they had.
    pub(super) fn describe(self, rows: &mut [Row]) -> Result<(Vec<Document>, Vec<usize>)> {
        let mut numbers: Vec<usize> = rows.iter().flat_map(|row| [row.a, row.b]).collect();
        numbers.sort_unstable();
        numbers.dedup();
        let mut may_be_exact = vec![false; numbers.len()];
        for row in rows.iter_mut() {
            for document in [&mut row.a, &mut row.b] {
                *document = numbers.partition_point(|number| number < document);
                may_be_exact[*document] |= row.jaccard == 1.0;
            }
        }
        let mut documents = Vec::new();
        let mut traits = Vec::new();
        let look = |(): &mut (), some: &[usize]| -> Result<Vec<(Document, Traits)>> {
            some.iter().map(|&at| self.look_at(numbers[at], may_be_exact[at])).collect()
        };
        let all: Vec<usize> = (0..numbers.len()).collect();
        ordered_each(
            all.chunks(self.collection.documents_per_unit()),
            || (),
            look,
            |some| {
                for (document, own) in some {
                    documents.push(document);
                    traits.push(own);
                }
                self.collection.context.advance(0)
            },
        )?;
        self.add_senders_in_mailboxes(&numbers, &mut documents)?;
        for row in rows {
            let [a, b] = [&traits[row.a], &traits[row.b]];
            row.numbers_differ = a.numbers != b.numbers;
            row.kind = match (&a.file, &b.file) {
                (Some(first), Some(second)) if first.0 == second.0 => Match::Identical,
                (Some(first), Some(second)) if second.1.is_held_by(&first.1) => Match::SameText,
                (None, None) if a.text.is_some() && a.text == b.text => Match::SameText,
                _ if a.form == Form::Bytes || b.form == Form::Bytes => Match::Similar,
                _ => Match::near(&a.form, &b.form),
            };
        }
        Ok((documents, numbers))
    }

    fn look_at(self, number: usize, may_be_exact: bool) -> Result<(Document, Traits)> {
        let collection = self.collection;
        let name = self.plan.map_or_else(|| collection.name(number), |plan| plan.name(number))?;
        let text = self.text(number).ok();
        let mut document = Document {
            name,
            bytes: text.as_ref().map_or(0, String::len) as u64,
            ..Document::default()
        };
        let mut traits = Traits {
            numbers: text.as_deref().map(numbers::digest),
            text: text.map(|text| xxh3_128(text.as_bytes())),
            ..Traits::default()
        };
        if number >= collection.len() {
            return Ok((document, traits));
        }
        let row = collection.catalog.row(number as u32)?;
        let source = collection.source(&row);
        document.may_go_singly = !source.protected;
        if row.first_line > 0 || matches!(source.body, Body::Texts(_)) {
            return Ok((document, traits));
        }
        let options = collection.listing.options(source);
        traits.form = Form::of(source, options).unwrap_or_default();
        let sent = sent_of_file(source, &traits.form, options);
        document.bytes = source.stamp.size;
        document.is_file = source.is_file();
        document.time = sent
            .as_ref()
            .and_then(|sent| sent.time)
            .or(source.is_file().then_some(source.stamp.modified.0));
        document.sender = sent.map(|sent| sent.sender);
        if let Some(digest) = may_be_exact.then(|| source.digest().ok()).flatten() {
            let identity =
                identify(source, options, collection.budget.longest_text(), &(), &mut Vec::new());
            traits.file = Some((digest, identity));
        }
        Ok((document, traits))
    }

    /// `numbers` rise, so each mailbox is read once.
    fn add_senders_in_mailboxes(self, numbers: &[usize], documents: &mut [Document]) -> Result<()> {
        let collection = self.collection;
        let mut mailbox = None;
        let mut senders = AHashMap::new();
        for (&number, document) in
            numbers.iter().zip(documents).filter(|(number, _)| **number < collection.len())
        {
            let row = collection.catalog.row(number as u32)?;
            if collection.source(&row).layout != Layout::Mailbox {
                continue;
            }
            if mailbox.replace(row.source) != Some(row.source) {
                senders = senders_in(collection.source(&row)).unwrap_or_default();
            }
            if let Some(Sent { sender, time }) = senders.remove(&row.first_line) {
                document.sender = Some(sender);
                document.time = time;
            }
        }
        Ok(())
    }
}
