//! A scratch folder to run the command in, and the naive definitions that results are held to.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use proptest::prelude::*;
use unicode_segmentation::UnicodeSegmentation;

#[path = "../../src/testing.rs"]
mod testing;
pub(crate) use testing::cases;

pub const NEARCOPY: &str = env!("CARGO_BIN_EXE_nearcopy");

pub const PROSE: &str = "The harbour office opens at nine and closes at dusk, except on days when the tide \
    keeps the pilot boat out late, and letters may be left in the box beside the green door";

pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("nearcopy").tempdir().unwrap())
    }

    pub fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self::new();
        for (name, content) in files {
            folder.write(name, content);
        }
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Arguments are split at spaces; `␣` is a space inside one.
    pub fn command(&self, arguments: &str) -> Command {
        self.with_arguments(Command::new(NEARCOPY), arguments)
    }

    /// The command, run by another `program` that `set_up` gives its own arguments.
    #[cfg(target_os = "linux")]
    pub fn wrapped(
        &self,
        program: &str,
        arguments: &str,
        set_up: impl FnOnce(&mut Command),
    ) -> Command {
        let mut command = Command::new(program);
        set_up(&mut command);
        command.arg(NEARCOPY);
        self.with_arguments(command, arguments)
    }

    fn with_arguments(&self, mut command: Command, arguments: &str) -> Command {
        command
            .args(arguments.split(' ').map(|argument| argument.replace('␣', " ")))
            .current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.pipe(arguments, b"")
    }

    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Outcome {
        finish(self.command(arguments), input)
    }

    /// The rows under the header, of a run that must succeed.
    pub fn rows(&self, arguments: &str) -> Vec<String> {
        self.run(arguments).expect(0, "").rows()
    }
}

pub fn finish(mut command: Command, input: &[u8]) -> Outcome {
    let mut child = command.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Outcome {
        code: output.status.code().unwrap(),
        out: text(output.stdout),
        err: text(output.stderr),
    }
}

impl Outcome {
    #[track_caller]
    pub fn expect(self, code: i32, message: &str) -> Self {
        let message =
            if cfg!(windows) { &message.replace(": No such file", ": ") } else { message };
        assert!(
            self.code == code && self.err.contains(message) && !self.err.contains("panicked"),
            "wanted {code} and {message:?}: {self:?}"
        );
        self
    }

    pub fn rows(&self) -> Vec<String> {
        self.out.lines().skip(1).map(str::to_owned).collect()
    }
}

/// The distinct words `wFIRST ... wLAST`.
pub fn words(first: usize, last: usize) -> String {
    (first..=last).map(|n| format!("w{n} ")).collect()
}

pub fn jsonl(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    texts
        .into_iter()
        .enumerate()
        .map(|(id, text)| format!("{}\n", serde_json::json!({"id": id, "text": text.as_ref()})))
        .collect()
}

/// Texts that differ from each other in one word of `length`.
pub fn near_copies(count: usize, length: usize) -> impl Iterator<Item = String> {
    (0..count)
        .map(move |n| format!("{}x{n} {}", words(1, n % length), words(n % length + 2, length)))
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// A small seeded generator.
pub struct Dice(pub u64);

impl Dice {
    pub fn bits(&mut self) -> u64 {
        self.0 += 1;
        xxhash_rust::xxh3::xxh3_64(&self.0.to_le_bytes())
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.bits() % bound as u64) as usize
    }
}

/// Corpora of edited, cut and repeated texts, in several scripts.
pub fn corpora() -> impl Strategy<Value = Vec<String>> {
    const VOCABULARIES: [&[&str]; 3] = [
        &["a ", "B ", "c, ", "d ", "e ", "f ", "g ", "h\n", "i ", "j ", "k ", "l "],
        &["日", "本", "語", "か", "な", "ก่", "。", "x ", "字", "文"],
        &["Мир ", "мир ", "é ", "e\u{301} ", "ﬁn ", "fin ", "ß ", "дом ", "λόγος ", "३ ", "?"],
    ];
    (0..3usize, 0..60usize, any::<u32>()).prop_map(|(script, count, seed)| {
        let vocabulary = VOCABULARIES[script];
        let mut dice = Dice(u64::from(seed) << 20);
        let mut texts: Vec<Vec<&str>> = Vec::new();
        for at in 0..count {
            let fresh = at == 0 || dice.below(6) == 0;
            let mut text = if fresh { Vec::new() } else { texts[dice.below(at)].clone() };
            text.truncate(if dice.below(5) == 0 { dice.below(text.len() + 1) } else { text.len() });
            for _ in 0..dice.below(if fresh { 40 } else { 3 }) {
                text.insert(dice.below(text.len() + 1), vocabulary[dice.below(vocabulary.len())]);
            }
            texts.push(text);
        }
        texts.iter().map(|text| text.concat()).collect()
    })
}

pub fn shinglings() -> impl Strategy<Value = String> {
    "(word|char):[1-6]"
}

/// Shingles as strings, straight from the definition.
pub fn naive_shingles(text: &str, shingling: &str) -> Vec<Vec<String>> {
    let (unit, size) = shingling.split_once(':').unwrap();
    let units = if unit == "word" {
        nearcopy::text::words(text)
    } else {
        nearcopy::text::normalize(text)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .graphemes(true)
            .map(str::to_owned)
            .collect()
    };
    units
        .windows(size.parse::<usize>().unwrap().min(units.len()).max(1))
        .map(<[String]>::to_vec)
        .collect()
}

pub fn naive_sets(texts: &[String], shingling: &str) -> Vec<BTreeSet<Vec<String>>> {
    texts.iter().map(|text| naive_shingles(text, shingling).into_iter().collect()).collect()
}

pub fn matching(
    shingling: &str,
    percent: usize,
    containment: bool,
    exact: bool,
) -> nearcopy::Matching {
    let mut matching = nearcopy::Matching::default();
    matching.shingling = shingling.parse().unwrap();
    matching.threshold = nearcopy::verify::Threshold::new(percent as f64 / 100.0).unwrap();
    matching.measure = if containment {
        nearcopy::verify::Measure::Containment
    } else {
        nearcopy::verify::Measure::Jaccard
    };
    matching.exact = exact;
    // Low enough that sketches can be held to the same answer as brute force.
    matching.miss_rate = 1e-9;
    matching
}

/// Why `dedup` keeps the second of two files that match, or `None` if it drops it for the first.
#[track_caller]
pub fn why_kept(keeper: (&str, &[u8]), other: (&str, &[u8]), flags: &str) -> Option<String> {
    let folder = Folder::new();
    folder.write(format!("a.{}", keeper.0), keeper.1);
    folder.write(format!("b.{}", other.0), other.1);
    let outcome = folder.run(format!("dedup . {flags}").trim()).expect(0, "Read 2 documents");
    if outcome.rows().len() == 1 {
        return None;
    }
    let cause = outcome.err.split_once("1 has ").and_then(|(_, rest)| rest.split_once(" that the"));
    Some(cause.map_or("no match", |(cause, _)| cause).to_owned())
}
