//! A saved plan, perhaps edited in a spreadsheet: its rows as they are written.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use ahash::AHashSet;

use crate::error::AtPath;
use crate::extract::Refusal;
use crate::extract::transcode::Utf8Reader;
use crate::input::ReadOptions;
use crate::input::records::csv::at_header;
use crate::input::records::{Columns, Halt};
use crate::support::name::{name_path, path_name};
use crate::{Error, Result};

/// The rows of a plan file: the names of a document to drop and of its keeper.
#[derive(Clone, Debug)]
pub struct SavedPlan {
    path: PathBuf,
    pub(crate) rows: Vec<SavedRow>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SavedRow {
    pub(crate) line: u64,
    pub(crate) document: String,
    pub(crate) kept: String,
    /// This and the score are what the row says of itself. Only `tidy` heeds them.
    pub(crate) kind: String,
    pub(crate) jaccard: Option<f64>,
}

/// A cell may have gained a `'` to keep a spreadsheet from running it, or padding in an editor.
pub(crate) fn spellings(cell: &str) -> impl Iterator<Item = &str> {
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

    /// Of rows that were never in a file.
    pub(crate) fn of_rows(rows: Vec<SavedRow>) -> Self {
        Self { path: PathBuf::new(), rows }
    }

    /// Where a row stands, for messages.
    pub(crate) fn place(&self, row: &SavedRow) -> String {
        if row.line == 0 {
            return "the plan".into();
        }
        format!("{}:{}", path_name(&self.path), row.line)
    }
}

#[derive(serde::Deserialize)]
struct JsonRow {
    document: String,
    kept: String,
    #[serde(default)]
    r#match: serde_json::Value,
    #[serde(default)]
    jaccard: serde_json::Value,
}

fn json_rows(text: &[u8]) -> Result<Vec<SavedRow>, String> {
    let lines = (1..)
        .zip(text.split(|&byte| byte == b'\n'))
        .filter(|(_, json)| !json.trim_ascii().is_empty());
    lines
        .map(|(line, json)| {
            let row: JsonRow =
                serde_json::from_slice(json).map_err(|error| format!("line {line}: {error}"))?;
            let kind = row.r#match.as_str().unwrap_or_default().to_owned();
            Ok(SavedRow {
                line,
                document: row.document,
                kept: row.kept,
                kind,
                jaccard: row.jaccard.as_f64(),
            })
        })
        .collect()
}

fn csv_rows(text: &[u8]) -> Result<Vec<SavedRow>, String> {
    let wanted = ReadOptions {
        text_fields: vec!["document".into(), "kept".into()],
        ..ReadOptions::default()
    };
    let find_both = |names: &[String]| {
        let mut columns = Columns::find(names, &wanted)?;
        if columns.texts.len() != 2 {
            return Err(Halt::NoField(String::new()));
        }
        let place = |wanted| names.iter().position(|name| name.trim().eq_ignore_ascii_case(wanted));
        columns.texts.extend(["match", "jaccard"].map(|name| place(name).unwrap_or(usize::MAX)));
        Ok(columns)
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
            // A spreadsheet may have saved the score with a decimal comma.
            let jaccard = cell(3).trim().replace(',', ".").parse().ok();
            rows.push(SavedRow {
                line: lines.start,
                document: cell(0),
                kept: cell(1),
                kind: cell(2),
                jaccard,
            });
        }
    }
    Ok(rows)
}
