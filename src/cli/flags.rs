//! The groups of flags that commands share, and the library values they resolve into.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::dedup::KeepOrder;
use crate::job::{Job, MatchOptions};
use crate::lsh::Banding;
use crate::minhash::Sketch;
use crate::report::table::Format;
use crate::shingle::Shingling;
use crate::support::size;
use crate::verify::{Measure, Threshold};
use crate::worker::Worker;
use crate::{Common, Corpus, Encoding, Error, Preset, ReadAs, ReadOptions, Result};

/// Parses a library type. Clap names the flag itself, so only the reason is passed on.
pub(super) fn parsed<T: FromStr<Err = Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error| {
        if let Error::Option { reason, .. } = error { reason } else { error.to_string() }
    })
}

/// One of a few named values of a library type.
pub(super) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    let value = move |name: String| {
        choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1).ok_or("unknown value")
    };
    PossibleValuesParser::new(choices.iter().map(|choice| choice.0)).try_map(value)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .filter(|limit| !limit.is_zero())
        .ok_or("expected a number of seconds above 0")
}

#[derive(clap::Args)]
#[command(next_help_heading = "Running")]
pub(super) struct RunFlags {
    /// Threads to use [default: all cores]
    #[arg(short = 'j', long, global = true, value_name = "N")]
    pub(super) threads: Option<NonZeroUsize>,
    /// Memory to stay under, such as 2G [default: half of what the machine or its cgroup allows]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size::parse)]
    pub(super) memory: Option<u64>,
    /// Where data goes that does not fit in memory [default: the system's temporary folder]
    #[arg(long, global = true, value_name = "DIR")]
    pub(super) temp_dir: Option<PathBuf>,
    /// Write the summary and stage times to FILE as JSON
    #[arg(long, global = true, value_name = "FILE")]
    pub(super) stats: Option<PathBuf>,
    /// Print no progress and no summary, only warnings
    #[arg(short, long, global = true)]
    pub(super) quiet: bool,
    /// Name every bad file, and not only the first 20 of each cause
    #[arg(long, global = true)]
    pub(super) all_warnings: bool,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub(super) color: clap::ColorChoice,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Input")]
pub(super) struct InputFlags {
    /// How files divide into documents [default: by name and content]
    #[arg(long = "as", value_name = "KIND", value_parser = one_of(ReadAs::NAMES))]
    read_as: Option<ReadAs>,
    /// The field or column with a record's text; dots reach nested fields; repeat it to join
    /// those that a record has [default: text]
    #[arg(long, value_name = "NAME")]
    text_field: Vec<String>,
    /// The field or column that names a record [default: id]
    #[arg(long, value_name = "NAME")]
    id_field: Option<String>,
    /// Read HTML, PDF and the like as plain text
    #[arg(long)]
    no_extract: bool,
    /// Read scanned pages and image files with the installed tesseract, as in --ocr or
    /// --ocr=eng+deu
    #[arg(long, value_name = "LANGUAGES", num_args = 0..=1, require_equals = true, default_missing_value = "eng", conflicts_with = "no_extract")]
    ocr: Option<String>,
    /// Also read the members of zip and tar archives, and the attachments of mail
    #[arg(long, conflicts_with = "no_extract")]
    inside: bool,
    /// Keep what was extracted or read by OCR in DIR, for later runs
    #[arg(long, value_name = "DIR")]
    cache: Option<PathBuf>,
    /// The encoding of files without a byte-order mark, such as windows-1251 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = parsed::<Encoding>)]
    encoding: Option<Encoding>,
    /// Also read hidden files and folders
    #[arg(long)]
    hidden: bool,
    /// Follow symbolic links inside folders
    #[arg(long)]
    follow: bool,
    /// In folders, read only files that match, such as '*.pdf'; repeatable
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Leave out files and folders that match; repeatable
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// The most text in one document, after unpacking [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    max_size: Option<u64>,
    /// How long one PDF, old Office file or scanned page may take [default: 120]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
}

impl InputFlags {
    pub(super) fn resolve(self, worker: Option<Worker>) -> ReadOptions {
        let default = ReadOptions::default();
        ReadOptions {
            read_as: self.read_as,
            text_fields: self.text_field,
            id_field: self.id_field,
            extract: !self.no_extract,
            ocr: self.ocr,
            inside: self.inside,
            cache: self.cache,
            encoding: self.encoding,
            hidden: self.hidden,
            follow: self.follow,
            include: self.include,
            exclude: self.exclude,
            max_size: self.max_size.unwrap_or(default.max_size),
            time_limit: self.time_limit.unwrap_or(default.time_limit),
            worker,
            ..default
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Matching")]
pub(super) struct MatchFlags {
    /// A measured choice of --shingle, --measure and -t, each of which overrides it; `survey` helps
    /// to pick one
    #[arg(long, value_name = "NAME", value_parser = one_of(Preset::NAMES))]
    pub(super) preset: Option<Preset>,
    /// The least score of a pair, above 0 and at most 1 [default: 0.8]
    #[arg(short, long, value_name = "SCORE", allow_negative_numbers = true, value_parser = parsed::<Threshold>)]
    threshold: Option<Threshold>,
    /// What is compared: runs of K words (word:K) or K characters (char:K) [default: word:5]
    #[arg(long, value_name = "UNIT:K", value_parser = parsed::<Shingling>)]
    shingle: Option<Shingling>,
    /// Shared shingles over the union, over the smaller set, or the cosine of their counts
    /// [default: jaccard]
    #[arg(long, value_parser = one_of(Measure::NAMES))]
    measure: Option<Measure>,
    /// Leave out of every comparison the text of the documents under PATH, such as a blank form;
    /// repeatable
    #[arg(long, value_name = "PATH")]
    template: Vec<PathBuf>,
    /// Leave out text that occurs in more than N documents: a count such as 50, or a share such as
    /// 2%
    #[arg(long, value_name = "N", value_parser = parsed::<Common>)]
    ignore_common: Option<Common>,
    /// Match only documents that have the same numbers: dates, sums and other words with a digit
    #[arg(long)]
    same_numbers: bool,
    /// Miss nothing: use prefix filtering in place of sketches
    #[arg(long, conflicts_with_all = ["bands", "rows"])]
    exact: bool,
    /// The greatest chance of losing a pair exactly at the threshold [default: 0.0001]
    #[arg(long, value_name = "CHANCE", allow_negative_numbers = true)]
    miss_rate: Option<f64>,
    /// Bands, in place of the planned ones
    #[arg(long, value_name = "B", requires = "rows")]
    bands: Option<usize>,
    /// Rows in each band
    #[arg(long, value_name = "R", requires = "bands")]
    rows: Option<usize>,
    /// How signatures are computed [default: fast]
    #[arg(long, value_parser = one_of(Sketch::NAMES))]
    sketch: Option<Sketch>,
    /// Chooses the hash functions [default: 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Also match files that give no text, such as scans and images, when their bytes are equal
    #[arg(long)]
    identical: bool,
    /// Print the bands, their curve and the chance of a miss
    #[arg(long)]
    pub(super) explain: bool,
}

impl MatchFlags {
    pub(super) fn add_to(&self, job: &mut Job) -> Result<()> {
        let bands = self.bands.zip(self.rows).map(|(bands, rows)| Banding::new(bands, rows));
        job.matching = MatchOptions {
            preset: self.preset,
            threshold: self.threshold,
            measure: self.measure,
            shingling: self.shingle,
            miss_rate: self.miss_rate,
            bands: bands.transpose()?,
            exact: self.exact,
            sketch: self.sketch,
            seed: self.seed,
            identical: self.identical,
            text_only: false,
            ignore_common: self.ignore_common,
            same_numbers: self.same_numbers,
        };
        let template = Corpus::paths(&self.template).with_options(job.input.options.clone());
        job.template = (!self.template.is_empty()).then_some(template);
        Ok(())
    }
}

/// Each command says in its own words what `--against` does.
#[derive(clap::Args)]
pub(super) struct ReferenceFlags {
    #[arg(long, value_name = "REF")]
    pub(super) against: Vec<PathBuf>,
    /// The field or column with the text of REF's records; repeatable [default: as --text-field]
    #[arg(long, value_name = "NAME", requires = "against")]
    pub(super) against_field: Vec<String>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Keeping")]
pub(super) struct KeepFlags {
    #[command(flatten)]
    reference: ReferenceFlags,
    /// Drop only what matches REF, and do not compare the input with itself
    #[arg(long, requires = "against")]
    against_only: bool,
    /// Let a PATH that lies inside REF be dropped, as in: dedup home/backup --against home
    #[arg(long, requires = "against")]
    drop_inside_ref: bool,
    /// Drop on text alone, even a document with attachments, comments or the like that its keeper
    /// lacks
    #[arg(long)]
    text_only: bool,
    /// Which of two matching documents stays: first, longest, shortest, newest, oldest,
    /// shortest-path, original (as `tidy` chooses), or by a record's field, max:FIELD or min:FIELD [default: first; longest under
    /// containment]
    #[arg(long, value_parser = parsed::<KeepOrder>)]
    keep: Option<KeepOrder>,
    /// Keep documents under PATH before others; repeatable
    #[arg(long, value_name = "PATH")]
    prefer: Vec<PathBuf>,
}

impl KeepFlags {
    pub(super) const AGAINST: &str = "Documents under REF, or in the index REF, count as kept first and are never touched; repeatable";

    /// Returns the keep order.
    pub(super) fn add_to(self, job: &mut Job) -> KeepOrder {
        job.matching.text_only = self.text_only;
        job.input.options.drop_inside_ref = self.drop_inside_ref;
        self.reference.add_to(job);
        KeepOrder {
            prefer: self.prefer,
            against_only: self.against_only,
            ..self.keep.unwrap_or_default()
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Write the results to FILE, which is replaced only when they are complete
    #[arg(short, long, value_name = "FILE")]
    pub(super) output: Option<PathBuf>,
    /// The form of the results [default: by the name of FILE, or else csv]
    #[arg(long)]
    format: Option<Format>,
}

impl OutputFlags {
    /// The format that the flag or the output's name asks for.
    pub(super) fn format(&self) -> Option<Format> {
        self.format.or_else(|| self.output.as_deref().and_then(Format::of))
    }
}
