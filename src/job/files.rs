//! Which existing files the results of a run may replace.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::output::Output;
use super::rows::Destination;
use crate::index::{Index, looks_like_index};
use crate::kernel::system::{self, FileKey, Stream, is_stream, real_path};
use crate::report::table::Format;
use crate::support::name::extension;
use crate::support::parallel::lock;
use crate::{Corpus, Error, Result};

const TWO_PURPOSES: &str = "is named for two purposes in this run";

/// How the results of this program begin, as CSV, as JSON Lines and as a page.
const OPENINGS: &[&str] = &[
    "a,b,jaccard,",
    "document,kept,",
    "document,group,",
    "document,start,",
    "document,item,",
    "item,set,",
    "folder,other,",
    "{\"folder\":",
    "{\"item\":",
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

/// What a run reads and writes, so that it neither reads its own output nor replaces an input.
#[derive(Default)]
pub(crate) struct Files {
    /// Whether an output may replace a file that is no input, whatever that holds. Someone who types
    /// its name means it, but a program may have made the name up.
    replaces_any_file: bool,
    inputs: Mutex<Inputs>,
    /// Files, which will be replaced.
    opened: Mutex<Vec<PathBuf>>,
    /// Those, and all else that is never read.
    outputs: Mutex<Vec<PathBuf>>,
}

impl Files {
    #[cfg(feature = "cli")]
    pub(crate) fn of_command() -> Self {
        let streams = [Stream::Output, Stream::Error].into_iter().filter_map(system::stream_path);
        Self { replaces_any_file: true, outputs: Mutex::new(streams.collect()), ..Self::default() }
    }

    /// Names what the run reads, so that no output replaces it.
    pub(crate) fn guard(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        let mut inputs = lock(&self.inputs);
        inputs
            .paths
            .extend(paths.into_iter().flat_map(|path| system::expand_wildcards(path.as_ref())));
        lock(&self.opened).iter().try_for_each(|output| inputs.check(output))
    }

    pub(crate) fn guard_corpus(&self, corpus: &Corpus) -> Result<()> {
        let options = &corpus.options;
        lock(&self.inputs).reads_tables |=
            !options.text_fields.is_empty() || options.read_as.is_some();
        self.guard(corpus.given_paths())
    }

    /// Keeps the run from reading or replacing the files of an index.
    pub(crate) fn guard_index(&self, path: &Path) -> Result<()> {
        Index::files(path).iter().for_each(|file| self.claim(file));
        self.guard([path])
    }

    /// Keeps the run from reading a file.
    pub(crate) fn claim(&self, path: &Path) {
        lock(&self.outputs).push(path.to_owned());
    }

    /// The same for a folder that the run is to write into.
    pub(crate) fn claim_folder(&self, folder: &Path) -> Result<()> {
        if folder
            .ancestors()
            .find(|above| above.exists())
            .is_some_and(|existing| !existing.is_dir())
        {
            return Err(Error::file(folder, "cannot be a folder: a file is in the way"));
        }
        if lock(&self.opened).iter().any(|file| is_same_place(file, folder)) {
            return Err(Error::file(folder, TWO_PURPOSES));
        }
        self.claim(folder);
        Ok(())
    }

    /// Everything claimed so far.
    pub(crate) fn outputs(&self) -> Vec<PathBuf> {
        lock(&self.outputs).clone()
    }

    /// Like [`Self::open`], for rows in the form that the name asks for.
    pub(crate) fn open_rows(&self, path: &Path) -> Result<Destination> {
        Ok(Destination { output: self.open(path)?, format: Format::of(path).unwrap_or_default() })
    }

    /// Opens a file for results, which is replaced only when they are complete.
    pub(crate) fn open(&self, path: &Path) -> Result<Output> {
        if self.outputs().iter().any(|other| is_same_place(other, path)) {
            return Err(Error::file(path, TWO_PURPOSES));
        }
        let has_content = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        if !self.replaces_any_file && has_content && !holds_earlier_results(path) {
            return Err(Error::file(path, "exists, and is not a review page or earlier results"));
        }
        lock(&self.inputs).check(path)?;
        self.claim(path);
        lock(&self.opened).push(path.to_owned());
        Output::file(path)
    }
}

fn is_same_place(a: &Path, b: &Path) -> bool {
    let resolved = |path: &Path| real_path(path).or_else(|_| std::path::absolute(path)).ok();
    !is_stream(a) && !is_stream(b) && resolved(a) == resolved(b)
}

/// The files and folders that a run reads.
#[derive(Default)]
struct Inputs {
    paths: Vec<PathBuf>,
    /// Whether tables in folders are read as records.
    reads_tables: bool,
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
    fn check(&self, output: &Path) -> Result<()> {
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
        if name == crate::input::bins::JOURNAL_NAME {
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
