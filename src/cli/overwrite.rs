//! Which existing files the results of a run may replace.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::index::looks_like_index;
use crate::kernel::system::{self, FileKey, Stream, real_path};
use crate::support::name::extension;
use crate::{Error, Result};

/// How the results of this program begin, as CSV, as JSON Lines and as a page.
const OPENINGS: &[&str] = &[
    "a,b,jaccard,",
    "document,kept,",
    "document,group,",
    "document,start,",
    "setting,document,",
    "{\"setting\":",
    "pattern,document,",
    "query,neighbor,",
    "query,label,",
    "{\"a\":",
    "{\"document\":",
    "{\"pattern\":",
    "{\"query\":",
    "==> ",
];

/// The files and folders that a run reads.
#[derive(Default)]
pub(super) struct Inputs {
    pub(super) paths: Vec<PathBuf>,
    /// Whether tables in folders are read as records.
    pub(super) reads_tables: bool,
}

fn identity(path: &Path) -> Option<FileKey> {
    let path =
        if path == Path::new("-") { system::stream_path(Stream::Input)? } else { path.to_owned() };
    Some(system::stamp(&path).ok()?.file_key())
}

fn holds_earlier_results(path: &Path) -> bool {
    let mut head = Vec::new();
    let _ = File::open(path).and_then(|file| file.take(2048).read_to_end(&mut head));
    let head = String::from_utf8_lossy(&head);
    let is_stats = head.starts_with("{\n")
        && head.contains("\"seconds\": {")
        && head.contains("\"threads\": ");
    // Each line of a search names a file, a line, a column and a distance.
    let is_hit = |line: &str| {
        line.split(':').skip(1).take(3).filter(|number| number.parse::<u64>().is_ok()).count() == 3
    };
    let is_page = head.contains("<title>nearcopy ");
    let is_survey =
        head.lines().next().is_some_and(|line| line.ends_with("of each one's closest other:"));
    is_stats
        || is_survey
        || is_page
        || is_hit(&head)
        || OPENINGS.iter().any(|opening| head.starts_with(opening))
}

impl Inputs {
    /// Refuses an `output` that would take the place of an input or of an index.
    pub(super) fn check(&self, output: &Path) -> Result<()> {
        let name = output.file_name().unwrap_or_default().to_string_lossy();
        let owner = ["-wal", "-shm"]
            .iter()
            .find_map(|suffix| name.strip_suffix(suffix))
            .map(|own| output.with_file_name(own));
        if looks_like_index(output) || owner.is_some_and(|owner| looks_like_index(&owner)) {
            return Err(Error::file(
                output,
                "is an index, or part of one; name another file for the results",
            ));
        }
        if name == crate::dedup::JOURNAL_NAME {
            return Err(Error::file(
                output,
                "is the journal that `undo` needs; name another file for the results",
            ));
        }
        let Some(metadata) = fs::metadata(output).ok().filter(fs::Metadata::is_file) else {
            return Ok(());
        };
        let inputs: Vec<_> = self.paths.iter().filter_map(|path| identity(path)).collect();
        let is_input =
            |path: &Path| identity(path).is_some_and(|identity| inputs.contains(&identity));
        if is_input(output) {
            return Err(Error::file(output, "is both an input and an output of this run"));
        }
        let spellings = [real_path(output), std::path::absolute(output)];
        let is_inside = spellings
            .iter()
            .flatten()
            .filter(|path| !path.components().any(|part| part.as_os_str() == ".."))
            .any(|path| path.ancestors().any(is_input));
        // A table is the usual name for results, and holds no documents unless a field is named.
        let is_spare_table = extension(output) == "csv" && !self.reads_tables;
        if is_inside && metadata.len() > 0 && !is_spare_table && !holds_earlier_results(output) {
            return Err(Error::file(
                output,
                "is both an input and an output of this run, as it lies in a folder that is read; remove it, or name another file",
            ));
        }
        Ok(())
    }
}
