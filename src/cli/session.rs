//! One run of the command on standard error: progress, warnings, the closing summary and `--stats`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use console::style;
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Map, Value, json};

use super::exit::Exit;
use super::flags::{InputFlags, OutputFlags, RunFlags};
use super::output::Output;
use super::overwrite::Inputs;
use super::typed::Typed;
use super::warnings::Warnings;
use crate::kernel::system::{self, Stream, is_stream, real_path};
use crate::report::table::RowWriter;
use crate::report::{counted, grouped, printable};
use crate::support::parallel::lock;
use crate::support::size;
use crate::worker::Worker;
use crate::{Context, Error, Observer, ReadSummary, Result, Stage, Warning};

pub(super) struct Session {
    flags: RunFlags,
    pub(super) worker: Option<Worker>,
    pub(super) typed: Typed,
    bar: ProgressBar,
    started: Instant,
    /// When each stage began.
    stages: Mutex<Vec<(&'static str, Instant)>>,
    /// The files this run writes, which it must never read.
    outputs: Mutex<Vec<PathBuf>>,
    inputs: Mutex<Inputs>,
    stats: Mutex<Option<Output>>,
    warnings: Mutex<Warnings>,
    failed: AtomicBool,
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
            started: Instant::now(),
            stages: Mutex::new(vec![("list", Instant::now())]),
            outputs: Mutex::new(
                [Stream::Output, Stream::Error]
                    .into_iter()
                    .filter_map(system::stream_path)
                    .collect(),
            ),
            inputs: Mutex::default(),
            stats: Mutex::new(None),
            warnings: Mutex::default(),
            failed: AtomicBool::new(false),
        }
    }

    pub(super) fn on_threads(&self, work: impl FnOnce() -> Result<Exit> + Send) -> Result<Exit> {
        if self.flags.memory.is_some() {
            system::return_memory_eagerly();
        }
        *lock(&self.stats) = self.flags.stats.as_deref().map(|path| self.file(path)).transpose()?;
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

    pub(super) fn claim(&self, path: &Path) {
        lock(&self.outputs).push(path.to_owned());
    }

    /// Names what the run reads, so that no output replaces it. Call it before opening any.
    pub(super) fn guard_inputs(
        &self,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
        flags: Option<&InputFlags>,
    ) -> Result<()> {
        let mut inputs = lock(&self.inputs);
        inputs
            .paths
            .extend(paths.into_iter().flat_map(|path| system::expand_wildcards(path.as_ref())));
        inputs.reads_tables |= flags.is_some_and(InputFlags::reads_tables);
        self.flags.stats.iter().try_for_each(|stats| inputs.check(stats))
    }

    /// Everything claimed so far.
    pub(super) fn outputs(&self) -> Vec<PathBuf> {
        lock(&self.outputs).clone()
    }

    pub(super) fn file(&self, path: &Path) -> Result<Output> {
        let resolved = |path: &Path| real_path(path).or_else(|_| std::path::absolute(path)).ok();
        if !is_stream(path)
            && self
                .outputs()
                .iter()
                .any(|other| !is_stream(other) && resolved(other) == resolved(path))
        {
            return Err(Error::file(path, "is named for two purposes in this run"));
        }
        lock(&self.inputs).check(path)?;
        self.claim(path);
        Output::file(path)
    }

    pub(super) fn output(&self, path: Option<&Path>) -> Result<Output> {
        path.filter(|path| *path != Path::new("-"))
            .map_or_else(|| Ok(Output::standard(&self.bar)), |path| self.file(path))
    }

    pub(super) fn table(
        &self,
        flags: &OutputFlags,
        columns: &[&'static str],
    ) -> Result<RowWriter<Output>> {
        let output = self.output(flags.output.as_deref())?;
        let on_terminal = output.on_terminal;
        Ok(RowWriter::new(output, flags.format().unwrap_or_default(), columns, on_terminal))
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
        let total = self.started.elapsed().as_secs_f64();
        if !self.flags.quiet {
            let mut lines = lock(&self.warnings).summary();
            lines.extend(read.into_iter().flat_map(|read| describe_reading(read, total)));
            for line in lines.iter().chain(outcome) {
                self.tell(&printable(line));
            }
        }
        if let Some(mut output) = lock(&self.stats).take() {
            let stages = lock(&self.stages);
            let ends = stages.iter().skip(1).map(|stage| stage.1).chain([Instant::now()]);
            let mut seconds = Map::from_iter([("total".to_owned(), json!(total))]);
            for (&(name, start), end) in stages.iter().zip(ends) {
                let before = seconds.get(name).and_then(Value::as_f64).unwrap_or(0.0);
                seconds.insert(name.into(), json!(before + (end - start).as_secs_f64()));
            }
            let parts = [
                json!(read),
                figures,
                json!({ "seconds": seconds, "threads": rayon::current_num_threads() }),
            ];
            let stats: Map<_, _> = parts.into_iter().flat_map(fields).collect();
            writeln!(output, "{:#}", Value::Object(stats))?;
            output.commit()?;
        }
        Ok(if self.failed.load(Relaxed) { Exit::Incomplete } else { Exit::Done })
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

fn describe_reading(read: &ReadSummary, seconds: f64) -> Vec<String> {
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
        lock(&self.stages).push((name, Instant::now()));
        if !self.bar.is_hidden()
            && let Ok(style) = ProgressStyle::with_template(&format!(
                "{label:>9} [{{wide_bar}}] {amount}, {{eta}} left"
            ))
        {
            self.bar.set_style(style.progress_chars("=> "));
            self.bar.set_length(total);
            self.bar.reset();
        }
    }

    fn advance(&self, units: u64) {
        if units > 0 {
            self.bar.inc(units);
        }
    }

    fn warn(&self, warning: &Warning) {
        self.failed.fetch_or(warning.failed, Relaxed);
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
