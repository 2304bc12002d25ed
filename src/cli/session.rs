//! One run of the command on standard error: progress, warnings, the closing summary and `--stats`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use console::style;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value, json};

use super::clock::Clock;
use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, RunFlags};
use super::terminal::standard_output;
use super::typed::Typed;
use super::warnings::Warnings;
use crate::extract::unpacker;
use crate::job::files::Files;
use crate::job::output::Output;
use crate::job::rows::Destination;
use crate::kernel::system;
use crate::report::table::RowWriter;
use crate::report::{counted, grouped, printable};
use crate::support::parallel::lock;
use crate::support::size;
use crate::worker::Worker;
use crate::{Context, Corpus, Error, Observer, ReadSummary, Result, Stage, Warning};

pub(super) struct Session {
    flags: RunFlags,
    pub(super) worker: Option<Worker>,
    pub(super) typed: Typed,
    bar: ProgressBar,
    clock: Mutex<Clock>,
    pub(super) files: Files,
    stats: Mutex<Option<Output>>,
    warnings: Mutex<Warnings>,
    /// For the review page, while that waits for them.
    collected: Mutex<Option<Vec<String>>>,
    failed: AtomicBool,
    pub(super) makes_a_plan: AtomicBool,
}

impl Session {
    pub(super) fn new(flags: RunFlags, typed: Typed, worker: Option<Worker>) -> Self {
        if flags.color != clap::ColorChoice::Auto {
            console::set_colors_enabled(flags.color == clap::ColorChoice::Always);
            console::set_colors_enabled_stderr(flags.color == clap::ColorChoice::Always);
        }
        let bar = if flags.quiet || !io::stderr().is_terminal() {
            ProgressBar::hidden()
        } else {
            ProgressBar::no_length()
        };
        Self {
            flags,
            worker,
            typed,
            bar,
            clock: Mutex::new(Clock::new("list")),
            files: Files::of_command(),
            stats: Mutex::new(None),
            warnings: Mutex::default(),
            collected: Mutex::new(None),
            failed: AtomicBool::new(false),
            makes_a_plan: AtomicBool::new(false),
        }
    }

    pub(super) fn on_threads(&self, work: impl FnOnce() -> Result<Exit> + Send) -> Result<Exit> {
        if self.flags.memory.is_some() {
            system::return_memory_eagerly();
        }
        *lock(&self.stats) =
            self.flags.stats.as_deref().map(|path| self.files.open(path)).transpose()?;
        let threads = self.flags.threads.map_or(0, usize::from);
        if threads > 4096 {
            return Err(Error::option("--threads", "at most 4096"));
        }
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .map_err(|error| Error::option("--threads", error.to_string()))?;
        let outcome = pool.install(work);
        self.bar.finish_and_clear();
        outcome
    }

    pub(super) fn context(&self) -> Context<'_> {
        Context { memory: self.flags.memory, temp_dir: self.flags.temp_dir.clone(), observer: self }
    }

    pub(super) fn output(&self, path: Option<&Path>) -> Result<Output> {
        match path.filter(|path| *path != Path::new("-")) {
            Some(path) => self.files.open(path),
            None => Ok(standard_output(&self.bar)),
        }
    }

    pub(super) fn destination(&self, flags: &OutputFlags) -> Result<Destination> {
        let output = self.output(flags.output.as_deref())?;
        Ok(Destination { output, format: flags.format().unwrap_or_default() })
    }

    /// For the commands that write their rows themselves.
    pub(super) fn table(
        &self,
        flags: &OutputFlags,
        columns: &[&'static str],
    ) -> Result<RowWriter<Output>> {
        let Destination { output, format } = self.destination(flags)?;
        let on_terminal = output.on_terminal;
        Ok(RowWriter::new(output, format, columns, on_terminal))
    }

    /// The documents under `paths`. Call it once all outputs are open, so that none of them is read.
    pub(super) fn corpus(&self, paths: Vec<PathBuf>, flags: InputFlags) -> Result<Corpus<'static>> {
        let mut options = flags.resolve(self.worker.clone());
        options.never_read = self.files.outputs();
        let corpus = Corpus::paths(paths).with_options(options);
        self.files.guard_corpus(&corpus)?;
        Ok(corpus)
    }

    /// Prints on standard error, whatever `--quiet` says.
    pub(super) fn tell(&self, text: &str) {
        self.bar.suspend(|| drop(writeln!(io::stderr(), "{text}")));
    }

    pub(super) fn report_error(&self, error: &Error) {
        self.tell(&format!(
            "{} {}",
            style("error:").for_stderr().red().bold(),
            printable(&error.to_string())
        ));
    }

    /// Prints the summary, writes `--stats` with the command's own `figures`, and picks the exit
    /// code.
    pub(super) fn finish(
        &self,
        read: Option<&ReadSummary>,
        outcome: &[String],
        figures: Value,
    ) -> Result<Exit> {
        self.bar.finish_and_clear();
        let total = lock(&self.clock).seconds();
        if !self.flags.quiet {
            let mut lines = lock(&self.warnings).summary();
            let opens_containers = !self.makes_a_plan.load(Relaxed);
            lines.extend(
                read.into_iter().flat_map(|read| describe_reading(read, total, opens_containers)),
            );
            for line in lines.iter().chain(outcome) {
                self.tell(&printable(line));
            }
        }
        if let Some(mut output) = lock(&self.stats).take() {
            let parts = [
                json!(read),
                figures,
                lock(&self.clock).figures(),
                json!({ "threads": rayon::current_num_threads() }),
            ];
            let stats: Map<_, _> = parts.into_iter().flat_map(fields).collect();
            writeln!(output, "{:#}", Value::Object(stats))?;
            output.commit()?;
        }
        Ok(self.exit())
    }

    pub(super) fn exit(&self) -> Exit {
        if self.failed.load(Relaxed) { Exit::Incomplete } else { Exit::Done }
    }

    /// The stage's name, how much of it is done, and of how much.
    pub(super) fn progress(&self) -> (String, u64, u64) {
        (self.bar.message(), self.bar.position(), self.bar.length().unwrap_or(0))
    }

    pub(super) fn start_collecting_warnings(&self) {
        *lock(&self.collected) = Some(Vec::new());
    }

    pub(super) fn collected_warnings(&self) -> Vec<String> {
        self.bar.finish_and_clear();
        lock(&self.collected).take().unwrap_or_default()
    }
}

/// The fields of an object, or of all the objects in a list.
fn fields(figures: Value) -> Map<String, Value> {
    match figures {
        Value::Object(own) => own,
        Value::Array(several) => several.into_iter().flat_map(fields).collect(),
        _ => Map::new(),
    }
}

fn describe_reading(read: &ReadSummary, seconds: f64, opens_containers: bool) -> Vec<String> {
    let mut lines = vec![format!(
        "Read {} ({} of text) in {seconds:.2} s.",
        counted(read.documents, "document"),
        size::show(read.bytes)
    )];
    let reasons = [
        (read.no_text, "with no text"),
        (read.hidden, "hidden (see --hidden)"),
        (read.excluded, "excluded"),
        (read.links, "behind links (see --follow)"),
        (read.in_cloud, "only in the cloud (not downloaded)"),
        (read.special, "pipes or devices"),
        (read.repeated, "reached twice"),
        (read.binary, "binary"),
        (read.unreadable, "unreadable"),
    ];
    let kinds = read
        .unsupported
        .iter()
        .map(|(kind, &count)| format!("{} {kind} (format not read)", grouped(count)));
    let passed: Vec<String> = reasons
        .iter()
        .filter(|reason| reason.0 > 0)
        .map(|&(count, why)| format!("{} {why}", grouped(count)))
        .chain(kinds)
        .collect();
    if !passed.is_empty() {
        lines.push(format!("Passed over: {}.", passed.join(", ")));
    }
    for (kind, program) in read.unsupported.keys().filter_map(|kind| Some((kind, unpacker(kind)?)))
    {
        lines.push(format!("{kind} files are never opened; {program} unpacks them."));
    }
    let archives = read.unsupported.get("archive").copied().unwrap_or(0);
    if archives + read.attachments > 0 {
        lines.push(format!(
            "{} would open {} and {}.",
            if opens_containers {
                "--inside"
            } else {
                "No plan has what lies inside other files, but `pairs --inside`"
            },
            counted(archives, "archive"),
            counted(read.attachments, "attachment")
        ));
    }
    if read.scans > 0 {
        lines.push(format!(
            "--ocr reads the text in scans and images, of which there are {}.",
            grouped(read.scans)
        ));
    }
    lines
}

impl Observer for Session {
    fn stage(&self, stage: Stage, total: u64) {
        let (name, label, amount) = match stage {
            Stage::Read => {
                ("read", "Reading", "{binary_bytes}/{binary_total_bytes}, {binary_bytes_per_sec}")
            }
            Stage::Join => ("join", "Joining", "{percent}%"),
            Stage::Verify => ("verify", "Verifying", "{human_pos}/{human_len}"),
            Stage::Write => ("write", "Writing", "{human_pos}/{human_len}"),
        };
        lock(&self.clock).begin(name);
        if !self.bar.is_hidden()
            && let Ok(style) = ProgressStyle::with_template(&format!(
                "{label:>9} [{{wide_bar}}] {amount}, {{eta}} left"
            ))
        {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.bar.set_length(total);
        self.bar.reset();
        self.bar.set_message(label);
    }

    fn advance(&self, units: u64) {
        if units > 0 {
            self.bar.inc(units);
        }
    }

    fn warn(&self, warning: &Warning) {
        self.failed.fetch_or(warning.failed, Relaxed);
        if let Some(collected) = &mut *lock(&self.collected) {
            collected.push(warning.to_string());
        }
        // Without a summary, nothing would say that some were left out.
        if !lock(&self.warnings).count(warning, self.flags.all_warnings || self.flags.quiet) {
            return;
        }
        self.tell(&format!(
            "{} {}",
            style("warning:").for_stderr().yellow().bold(),
            printable(&warning.to_string())
        ));
    }
}
