//! What was read, and what was passed over.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Context, Warning};

/// Counts of what was read, and of what was passed over by reason.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReadSummary {
    /// Documents read, those without text among them.
    pub documents: u64,
    /// Bytes of their text.
    pub bytes: u64,
    /// Documents without a single word.
    pub no_text: u64,
    /// Scanned PDFs and images that were not read, since OCR was not asked for.
    pub scans: u64,
    /// Hidden files and folders.
    pub hidden: u64,
    /// Files and folders left out by a glob.
    pub excluded: u64,
    /// Symbolic links that were not followed.
    pub links: u64,
    /// Placeholders of files in the cloud, which were not downloaded.
    pub in_cloud: u64,
    /// Pipes, sockets and devices inside folders.
    pub special: u64,
    /// Files reached a second time.
    pub repeated: u64,
    /// Files that are not text, nor of a known format.
    pub binary: u64,
    /// Files in formats that are not read, by kind.
    pub unsupported: BTreeMap<String, u64>,
    /// Attachments of mail that were not read, since that was not asked for.
    pub attachments: u64,
    /// Files and records that could not be read. Each was named in a [`Warning`].
    pub unreadable: u64,
    /// Files without text that have the size of another such file, and were not compared by their
    /// bytes.
    pub same_size: u64,
    /// Input files that the reference reaches too, which are therefore never dropped.
    pub inside_reference: u64,
}

impl ReadSummary {
    /// Adds what a scan of more sources counted.
    pub(crate) fn add_scanned(&mut self, more: &Self) {
        self.documents += more.documents;
        self.bytes += more.bytes;
        self.no_text += more.no_text;
        self.scans += more.scans;
        self.attachments += more.attachments;
        self.binary += more.binary;
        self.unreadable += more.unreadable;
        for (kind, count) in &more.unsupported {
            *self.unsupported.entry(kind.clone()).or_default() += count;
        }
    }

    pub(crate) fn warn(&mut self, context: &Context, warning: &Warning) {
        self.unreadable += u64::from(warning.failed);
        context.observer.warn(warning);
    }

    pub(crate) fn count_binary(&mut self, kind: Option<&str>) {
        match kind {
            Some(kind) => *self.unsupported.entry(kind.to_owned()).or_default() += 1,
            None => self.binary += 1,
        }
    }
}
