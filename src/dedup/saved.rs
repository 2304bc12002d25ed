//! A saved plan, perhaps edited in a spreadsheet: read, resolved and verified again.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use ahash::{AHashMap, AHashSet};

use super::plan::{Outsiders, Plan, Removal};
use crate::error::AtPath;
use crate::extract::Refusal;
use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::extract::transcode::Utf8Reader;
use crate::input::ReadOptions;
use crate::input::records::csv::at_header;
use crate::input::records::{Columns, Halt};
use crate::kernel::system::{self, FileKey};
use crate::pipeline::sets::Loader;
use crate::support::name::{name_path, path_name};
use crate::support::parallel::ordered_each;
use crate::verify::Overlap;
use crate::{Collection, Error, Result, Stage, Warning};

/// The rows of a plan file: the names of a document to drop and of its keeper.
#[derive(Clone, Debug)]
pub struct SavedPlan {
    path: PathBuf,
    rows: Vec<SavedRow>,
}

#[derive(Clone, Debug, serde::Deserialize)]
struct SavedRow {
    #[serde(skip)]
    line: u64,
    document: String,
    kept: String,
}

/// A cell may have gained a `'` to keep a spreadsheet from running it, or padding in an editor.
fn spellings(cell: &str) -> impl Iterator<Item = &str> {
    [Some(cell), cell.strip_prefix('\''), Some(cell.trim())].into_iter().flatten()
}

impl SavedPlan {
    /// Reads CSV, as the command or a spreadsheet saved it, or JSON Lines.
    ///
    /// # Errors
    /// If the file cannot be read, or is not a plan.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut text = Vec::new();
        let mut reader = Utf8Reader::new(Box::new(File::open(path).at(path)?), None).at(path)?;
        if reader.dialect.binary {
            return Err(Error::file(path, "is not text; save the plan as CSV"));
        }
        reader.read_to_end(&mut text).at(path)?;
        let rows = if text.trim_ascii_start().starts_with(b"{") {
            json_rows(&text)
        } else {
            csv_rows(&text)
        };
        Ok(Self { path: path.to_owned(), rows: rows.map_err(|cause| Error::file(path, cause))? })
    }

    /// The files that it names, as far as they exist.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut seen = AHashSet::new();
        let cells = self
            .rows
            .iter()
            .flat_map(|row| [&row.document, &row.kept])
            .filter(|cell| seen.insert(*cell));
        cells
            .filter_map(|cell| spellings(cell).map(name_path).find(|path| path.is_file()))
            .collect()
    }

    fn place(&self, row: &SavedRow) -> String {
        format!("{}:{}", path_name(&self.path), row.line)
    }
}

fn json_rows(text: &[u8]) -> Result<Vec<SavedRow>, String> {
    let lines = (1..)
        .zip(text.split(|&byte| byte == b'\n'))
        .filter(|(_, json)| !json.trim_ascii().is_empty());
    lines
        .map(|(line, json)| {
            Ok(SavedRow {
                line,
                ..serde_json::from_slice(json).map_err(|error| format!("line {line}: {error}"))?
            })
        })
        .collect()
}

fn csv_rows(text: &[u8]) -> Result<Vec<SavedRow>, String> {
    let wanted = ReadOptions {
        text_fields: vec!["document".into(), "kept".into()],
        ..ReadOptions::default()
    };
    let find_both = |names: &[String]| match Columns::find(names, &wanted)? {
        columns if columns.texts.len() == 2 => Ok(columns),
        _ => Err(Halt::NoField(String::new())),
    };
    let header = at_header(Box::new(text), u64::MAX, find_both).map_err(|halt| match halt {
        Halt::NoField(_) => {
            "is not a plan: it needs the columns \"document\" and \"kept\"".to_owned()
        }
        Halt::Refused(refusal) => refusal.cause(),
    })?;
    let mut rows = Vec::new();
    let Some((mut table, columns)) = header else { return Ok(rows) };
    while let Some(lines) = table.next().map_err(|refusal: Refusal| refusal.cause())? {
        let cells = table.texts();
        let cell = |at: usize| cells.get(columns.texts[at]).cloned().unwrap_or_default();
        // Clearing a row's document is a way of striking it out.
        if !cell(0).trim().is_empty() {
            rows.push(SavedRow { line: lines.start, document: cell(0), kept: cell(1) });
        }
    }
    Ok(rows)
}

/// Finds the documents that a plan's cells name.
struct Directory<'d> {
    by_name: AHashMap<&'d str, Vec<usize>>,
    /// So that `./a.txt` finds `a.txt`.
    by_identity: AHashMap<FileKey, usize>,
}

impl<'d> Directory<'d> {
    fn new(collection: &Collection, saved: &'d SavedPlan) -> Result<Self> {
        let cells =
            saved.rows.iter().flat_map(|row| spellings(&row.document).chain(spellings(&row.kept)));
        let mut directory = Self {
            by_name: cells.map(|name| (name, Vec::new())).collect(),
            by_identity: AHashMap::new(),
        };
        collection.catalog.each_row(|document, row| {
            if let Some(documents) =
                directory.by_name.get_mut(collection.name(document as usize)?.as_str())
            {
                documents.push(document as usize);
            }
            if row.first_line == 0 {
                directory
                    .by_identity
                    .insert(collection.source(row).stamp.file_key(), document as usize);
            }
            Ok(())
        })?;
        Ok(directory)
    }

    /// In input order. Each side may have a document of one name.
    fn find(&self, cell: &str) -> Vec<usize> {
        let by_file = |name: &str| {
            self.by_identity
                .get(&system::stamp(&name_path(name)).ok()?.file_key())
                .map(|&document| vec![document])
        };
        let by_name =
            spellings(cell).map(|name| &self.by_name[name]).find(|documents| !documents.is_empty());
        by_name.cloned().or_else(|| spellings(cell).find_map(by_file)).unwrap_or_default()
    }
}

impl Collection<'_> {
    /// The rows of a saved plan that still hold.
    ///
    /// A row that no longer meets the threshold, names no document, or would lose an unread part,
    /// is left out with a [`Warning`]. A plan that drops a keeper, or a document of the reference,
    /// is an error.
    ///
    /// # Errors
    /// If the plan drops a keeper or a document of the reference. A row that no longer matches is
    /// a warning.
    pub fn verify_plan(&self, saved: &SavedPlan) -> Result<Plan<'_>> {
        self.verify_plan_with(saved, None)
    }

    pub(crate) fn verify_plan_with<'c>(
        &'c self,
        saved: &SavedPlan,
        outsiders: Option<Box<dyn Outsiders + 'c>>,
    ) -> Result<Plan<'c>> {
        let directory = Directory::new(self, saved)?;
        let mut plan = Plan {
            collection: self,
            outsiders,
            removals: Vec::new(),
            held_back: Vec::new(),
            hold_reference: 0,
        };
        let outsiders = plan.outsiders.as_deref();
        let documents: Vec<Option<usize>> =
            saved.rows.iter().map(|row| directory.find(&row.document).first().copied()).collect();
        let listed: AHashSet<usize> = documents.iter().flatten().copied().collect();
        let mut claims = Vec::new();
        let mut identities = Default::default();
        for (row, document) in saved.rows.iter().zip(documents) {
            let refuse = |why: &str, name: &str| {
                Error::input(
                    saved.place(row),
                    format!("the plan drops {name}, {why}; nothing was done"),
                )
            };
            if let Some(document) = document
                && (self.source(&self.catalog.row(document as u32)?).protected
                    || outsiders.map_or(Ok(false), |stored| {
                        stored.include(self, document as u32, &mut identities)
                    })?)
            {
                return Err(refuse("which is under --against", &row.document));
            }
            let mut keepers = directory.find(&row.kept);
            if let Some(outsiders) = outsiders {
                spellings(&row.kept).try_for_each(|name| {
                    outsiders
                        .named(name)
                        .map(|found| keepers.extend(found.iter().map(|number| self.len() + number)))
                })?;
            }
            if !keepers.is_empty() && keepers.iter().all(|keeper| listed.contains(keeper)) {
                return Err(refuse("which this row keeps", &row.kept));
            }
            claims.push((
                row,
                document,
                keepers
                    .into_iter()
                    .rev()
                    .filter(|keeper| !listed.contains(keeper))
                    .collect::<Vec<_>>(),
            ));
        }
        self.context.observer.stage(Stage::Verify, claims.len() as u64);
        let mut removals = Vec::new();
        ordered_each(
            claims.into_iter(),
            || Loader::new(self),
            |loader, (row, document, keepers)| {
                Ok((row, plan.verify_row(loader, row, document, &keepers)?))
            },
            |(row, verdict)| {
                match verdict {
                    Ok(removal) => removals.push(removal),
                    Err(cause) => {
                        self.context.observer.warn(&Warning::failure(saved.place(row), cause))
                    }
                }
                self.context.advance(1)
            },
        )?;
        removals.sort_by_key(|removal| removal.document);
        removals.dedup_by_key(|removal| removal.document);
        plan.removals = removals;
        plan.without_members()
    }
}

impl Plan<'_> {
    fn verify_row(
        &self,
        loader: &mut Loader,
        row: &SavedRow,
        document: Option<usize>,
        keepers: &[usize],
    ) -> Result<Result<Removal, String>> {
        let Some(document) = document else {
            return Ok(Err(format!("no document {:?} was read", row.document)));
        };
        let matching = &self.collection.matching;
        let mut set_of = |document: usize| match self.outsider(document) {
            Some(_) => Ok(matching.shingler().set(&self.text(document)?)),
            None => loader
                .with_text(document as u32, |_, shingler| shingler.last_set())
                .map(Option::unwrap_or_default),
        };
        let set = set_of(document)?;
        let mut cause = format!("{} stays: no document {:?} was read", row.document, row.kept);
        let own = self.collection.holdings(document as u32)?;
        for &kept in keepers {
            let (holdings, rule) = self.holdings(kept)?;
            if holdings.is_deleted && !own.is_deleted {
                cause = format!("{} stays: {} is a deleted copy", row.document, row.kept);
                continue;
            }
            if self.has_same_bytes(document, kept)? {
                return Ok(Ok(Removal::new(document, kept, Overlap::whole(0), matching.measure)));
            }
            let other = set_of(kept)?;
            if let Some(overlap) =
                Overlap::covering(&set, &other, matching.measure, matching.threshold)
            {
                if self.outsider(kept).is_none()
                    && self.collection.catalog.numbers(document as u32)
                        != self.collection.catalog.numbers(kept as u32)
                {
                    cause = format!(
                        "{} stays: its numbers are not those of {}",
                        row.document, row.kept
                    );
                    continue;
                }
                let missing = own.missing_from(&holdings, rule, matching.threshold);
                let Some(part) = missing.filter(|_| !matching.text_only) else {
                    return Ok(Ok(Removal::new(document, kept, overlap, matching.measure)));
                };
                cause = format!(
                    "{} stays: it holds {part} that {} lacks; --text-only drops it",
                    row.document, row.kept
                );
                continue;
            }
            let score = Removal::new(document, kept, Overlap::of(&set, &other), matching.measure)
                .score
                .max(0.0);
            cause = format!(
                "{} stays: it scores {score:.6} against {}, below --threshold {}",
                row.document, row.kept, matching.threshold
            );
        }
        Ok(Err(cause))
    }

    fn holdings(&self, document: usize) -> Result<(Holdings, Rule)> {
        match self.outsider(document) {
            Some((outsiders, number)) => outsiders.holdings(number),
            None => Ok((self.collection.holdings(document as u32)?, Rule::Current)),
        }
    }

    /// Whether both are files without text, and copies of each other.
    fn has_same_bytes(&self, document: usize, kept: usize) -> Result<bool> {
        let Collection { catalog, classes, .. } = self.collection;
        if self.outsider(kept).is_none() {
            return Ok(!catalog.has_text(document as u32)
                && classes.head(document as u32) == classes.head(kept as u32));
        }
        let digest = self.collection.file_digest(document as u32)?;
        Ok(self
            .holdings(kept)?
            .0
            .parts
            .needed(Rule::Current)
            .any(|stored| Some(stored.digest) == digest))
    }
}
