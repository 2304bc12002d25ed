//! What one pass over the input leaves behind: for each document, enough to join it, name it and
//! read it again.

use std::ops::Range;

use ahash::AHashMap;
use bytemuck::{Pod, Zeroable};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use super::kept::{KeptShingles, ShingleKeeper};
use super::matching::Matching;
use super::sketcher::{SketchSpace, Sketcher};
use super::sketches::Sketches;
use crate::extract::holdings::Holdings;
use crate::extract::parts::Parts;
use crate::extract::tables::Tables;
use crate::input::ReadSummary;
use crate::input::listing::Listing;
use crate::input::record::{Place, Record};
use crate::input::scan::{Missed, scan};
use crate::lsh::short_key;
use crate::store::{Budget, Share, Spool};
use crate::support::random::mix;
use crate::text::numbers;
use crate::{Context, Error, Result};

/// Memory that cannot overflow to disk, for each document, at the peak of any stage.
const BYTES_PER_DOCUMENT: u64 = 48;
/// Memory for finding a document's tables among those of others.
const BYTES_PER_TABLE: usize = 512;
/// The top bit of a document's number is taken, in links.
const MOST_DOCUMENTS: usize = (1 << 31) - 1;

/// Stands for a document's shingles in order. Documents with equal digests have equal sets.
pub(crate) type Digest = [u64; 2];

pub(crate) fn digest(shingles: &[u64]) -> Digest {
    let hash = if cfg!(target_endian = "little") {
        xxh3_128(bytemuck::cast_slice(shingles))
    } else {
        xxh3_128(&shingles.iter().flat_map(|shingle| shingle.to_le_bytes()).collect::<Vec<u8>>())
    };
    [hash as u64, (hash >> 64) as u64]
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Row {
    pub(crate) digest: Digest,
    pub(crate) text_len: u64,
    pub(crate) first_line: u64,
    offset: u64,
    len: u64,
    id_offset: u64,
    id_len: u32,
    line_count: u32,
    pub(crate) source: u32,
    place: u32,
}

impl Row {
    const IN_FILE: u32 = 0;
    const IN_LINE: u32 = 1;
    const IN_MEMORY: u32 = 2;
    const IN_CATALOG: u32 = 3;
    const NOT_READ: u32 = 4;

    pub(crate) fn place(&self) -> Place {
        match self.place {
            Self::IN_FILE => Place::File,
            Self::IN_LINE => Place::Line { offset: self.offset, len: self.len },
            Self::IN_MEMORY => Place::Memory(self.offset as usize),
            _ => Place::Transient,
        }
    }

    /// Empty for a whole file.
    pub(crate) fn lines(&self) -> Range<u64> {
        self.first_line..self.first_line + u64::from(self.line_count)
    }

    /// Whether it stands in for a document that could not be read.
    pub(crate) fn is_stand_in(&self) -> bool {
        self.place == Self::NOT_READ
    }

    pub(crate) fn has_id(&self) -> bool {
        self.id_len > 0
    }
}

/// One unit's documents. Offsets are within the batch until it is appended.
#[derive(Default)]
struct Batch {
    rows: Vec<Row>,
    shingle_counts: Vec<u32>,
    ids: Vec<u8>,
    texts: Vec<u8>,
    fingerprints: Vec<u8>,
    /// Document by document.
    keys: Vec<u32>,
    holdings: Vec<(usize, Holdings)>,
    numbers: Vec<u64>,
}

impl Batch {
    fn add(&mut self, record: Record, digest: Digest, shingles: usize, numbers: u64) {
        let (place, offset, len) = match record.place {
            _ if record.is_stand_in => (Row::NOT_READ, 0, 0),
            Place::File => (Row::IN_FILE, 0, 0),
            Place::Line { offset, len } => (Row::IN_LINE, offset, len),
            Place::Memory(index) => (Row::IN_MEMORY, index as u64, 0),
            Place::Transient => {
                (Row::IN_CATALOG, self.texts.len() as u64, record.text.len() as u64)
            }
        };
        let row = Row {
            digest,
            text_len: record.text.len() as u64,
            first_line: record.lines.start,
            offset,
            len,
            id_offset: self.ids.len() as u64,
            id_len: record.id.len().min(u32::MAX as usize) as u32,
            line_count: (record.lines.end - record.lines.start) as u32,
            source: record.source_number as u32,
            place,
        };
        if place == Row::IN_CATALOG {
            self.texts.extend_from_slice(record.text.as_bytes());
        }
        self.ids.extend_from_slice(record.id.as_bytes());
        // `PATH:LINE` is unique already, so it need not be spelt out.
        let located = record.id.is_empty() && row.first_line > 0;
        let name_key = if located {
            mix(row.first_line ^ u64::from(row.source) << 40)
        } else {
            xxh3_64(record.name().as_bytes())
        };
        self.keys.extend([
            short_key(row.digest[0] ^ record.holdings.parts.identity() as u64 ^ numbers),
            short_key(name_key),
        ]);
        if !record.holdings.is_empty() {
            self.holdings.push((self.rows.len(), record.holdings));
        }
        self.shingle_counts.push(shingles.min(u32::MAX as usize) as u32);
        self.rows.push(row);
    }
}

pub(crate) struct Catalog {
    /// With repeats, so an upper bound on each set's size. 0 for a document without text.
    pub(crate) shingle_counts: Vec<u32>,
    /// The number of the first document on the `--against` side, or of documents if there is none.
    pub(crate) references_from: usize,
    pub(crate) missed: Missed,
    /// The documents that are whole files, not empty, and without a word; with the size of each.
    pub(crate) wordless_files: Vec<(u32, u64)>,
    /// Of the documents that have any.
    parts: AHashMap<u32, Parts>,
    parts_memory: usize,
    /// Where the tables of the documents that have any lie among the texts, and their lengths.
    tables: AHashMap<u32, (u64, usize)>,
    /// The messages that are marked as deleted, rising.
    deleted: Vec<u32>,
    rows: Spool,
    ids: Spool,
    texts: Spool,
    pub(crate) sketches: Sketches,
    pub(super) kept: KeptShingles,
    /// Under `--same-numbers`, what stands for each document's numbers. Otherwise empty.
    numbers: Vec<u64>,
}

impl Catalog {
    pub(super) fn build(
        listing: &Listing,
        matching: &Matching,
        sketcher: Option<&Sketcher>,
        context: &Context,
        budget: &Budget,
        summary: &mut ReadSummary,
    ) -> Result<Self> {
        let mut catalog = Self {
            shingle_counts: Vec::new(),
            references_from: 0,
            missed: Missed::default(),
            wordless_files: Vec::new(),
            parts: AHashMap::new(),
            parts_memory: 0,
            tables: AHashMap::new(),
            deleted: Vec::new(),
            rows: Spool::new(budget, Share::Rows),
            ids: Spool::new(budget, Share::Names),
            texts: Spool::new(budget, Share::Texts),
            sketches: Sketches::new(sketcher, budget),
            kept: KeptShingles::default(),
            numbers: Vec::new(),
        };
        let keeper = ShingleKeeper::new(listing, matching, budget);
        let mut no_text = 0;
        let missed = scan(
            listing,
            context,
            budget,
            summary,
            || (matching.shingler(), SketchSpace::default()),
            |(shingler, space), batch: &mut Batch, record| {
                let shingles = shingler.hashes(record.text);
                let numbers = matching.same_numbers.then(|| numbers::digest(record.text));
                batch.numbers.extend(numbers);
                let digest = digest(shingles);
                batch.add(record, digest, shingles.len(), numbers.unwrap_or(0));
                keeper.offer(digest, shingles)?;
                if let Some(sketcher) = sketcher {
                    sketcher.sketch_apart(
                        shingles,
                        numbers.unwrap_or(0),
                        space,
                        &mut batch.keys,
                        &mut batch.fingerprints,
                    );
                }
                shingler.release_if_large();
                Ok(())
            },
            |batch| {
                catalog.references_from += batch
                    .rows
                    .iter()
                    .filter(|row| !listing.sources[row.source as usize].reference)
                    .count();
                for (at, row) in
                    batch.rows.iter().enumerate().filter(|(at, _)| batch.shingle_counts[*at] == 0)
                {
                    let size = listing.sources[row.source as usize].stamp.size;
                    no_text += u64::from(!row.is_stand_in());
                    if row.first_line == 0 && size > 0 {
                        catalog.wordless_files.push(((catalog.len() + at) as u32, size));
                    }
                }
                catalog.append(batch)?;
                let count = catalog.len();
                if count > MOST_DOCUMENTS {
                    return Err(Error::input(
                        "the input",
                        format!("more than the limit of {MOST_DOCUMENTS} documents on one machine"),
                    ));
                }
                budget.admit(
                    listing.memory
                        + catalog.parts_memory as u64
                        + count as u64 * BYTES_PER_DOCUMENT,
                    || format!("a corpus of {count} documents or more"),
                )
            },
        )?;
        summary.no_text = no_text;
        Ok(Self { missed, kept: keeper.finish(), ..catalog })
    }

    fn append(&mut self, mut batch: Batch) -> Result<()> {
        if batch.rows.is_empty() {
            return Ok(());
        }
        let id_base = self.ids.append(&batch.ids)?;
        let text_base = self.texts.append(&batch.texts)?;
        for row in &mut batch.rows {
            row.id_offset += id_base;
            row.offset += if row.place == Row::IN_CATALOG { text_base } else { 0 };
        }
        for (at, Holdings { parts, tables, is_deleted }) in batch.holdings {
            let document = (self.len() + at) as u32;
            self.parts_memory += 2 * parts.memory();
            self.parts.insert(document, parts);
            if !tables.is_empty() {
                let bytes = tables.to_bytes();
                self.tables.insert(document, (self.texts.append(&bytes)?, bytes.len()));
                self.parts_memory += BYTES_PER_TABLE;
            }
            if is_deleted {
                self.deleted.push(document);
            }
        }
        self.rows.append(bytemuck::cast_slice(&batch.rows))?;
        self.sketches.append(&batch.keys, &batch.fingerprints)?;
        self.numbers.extend(batch.numbers);
        self.shingle_counts.extend(batch.shingle_counts);
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.shingle_counts.len()
    }

    pub(crate) fn has_text(&self, document: u32) -> bool {
        self.shingle_counts[document as usize] > 0
    }

    /// Documents can match only if this is the same for both.
    #[inline]
    pub(crate) fn numbers(&self, document: u32) -> u64 {
        self.numbers.get(document as usize).copied().unwrap_or(0)
    }

    pub(crate) fn parts(&self, document: u32) -> &Parts {
        static NONE: Parts = Parts::NONE;
        self.parts.get(&document).unwrap_or(&NONE)
    }

    /// The documents that have unread parts, in no order.
    pub(crate) fn with_parts(&self) -> impl Iterator<Item = (u32, &Parts)> {
        self.parts.iter().map(|(&document, parts)| (document, parts))
    }

    pub(crate) fn tables(&self, document: u32) -> Result<Tables> {
        let Some(&(offset, length)) = self.tables.get(&document) else {
            return Ok(Tables::default());
        };
        Ok(Tables::from_bytes(self.texts.get(offset, length, &mut Vec::new())?).unwrap_or_default())
    }

    /// The documents that have tables, in no order.
    pub(crate) fn with_tables(&self) -> impl Iterator<Item = u32> {
        self.tables.keys().copied()
    }

    pub(crate) fn is_marked_deleted(&self, document: u32) -> bool {
        self.deleted.binary_search(&document).is_ok()
    }

    pub(crate) fn is_wordless_file(&self, document: u32) -> bool {
        self.wordless_files.binary_search_by_key(&document, |file| file.0).is_ok()
    }

    pub(crate) fn row(&self, document: u32) -> Result<Row> {
        self.rows.value(u64::from(document) * size_of::<Row>() as u64)
    }

    /// Visits every row in order, reading them in bulk.
    pub(crate) fn each_row(&self, mut visit: impl FnMut(u32, &Row) -> Result<()>) -> Result<()> {
        let mut rows = Vec::new();
        for piece in crate::support::parallel::pieces(0..self.len(), 1 << 12) {
            rows.resize(piece.len(), Row::zeroed());
            self.rows.read((piece.start * size_of::<Row>()) as u64, &mut rows)?;
            piece.zip(&rows).try_for_each(|(document, row)| visit(document as u32, row))?;
        }
        Ok(())
    }

    pub(crate) fn id(&self, row: &Row) -> Result<String> {
        Ok(String::from_utf8_lossy(self.ids.get(
            row.id_offset,
            row.id_len as usize,
            &mut Vec::new(),
        )?)
        .into_owned())
    }

    /// The text of a document whose place was [`Place::Transient`].
    pub(crate) fn kept_text<'a>(&'a self, row: &Row, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        self.texts.get(row.offset, row.len as usize, buffer)
    }
}
