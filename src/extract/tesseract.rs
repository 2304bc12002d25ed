//! Runs the installed `tesseract` on one page.

use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::refusal::Refusal;
use crate::error::describe;
use crate::kernel::system::hide_window;
use crate::support::parallel::lock;
use crate::{Error, Observer, Result};

const PROGRAM: &str = "tesseract";
const POLL: Duration = Duration::from_millis(100);

/// Whether the data is installed with which it finds out that a page lies on its side.
static CAN_TURN_PAGES: AtomicBool = AtomicBool::new(false);

static INSTALLED: Mutex<u128> = Mutex::new(0);

/// Stands for the program and its data, as [`check`] last found them for a cache.
pub(super) fn installed() -> u128 {
    *lock(&INSTALLED)
}

/// `listed` is its list of languages, which names their folder in quotes.
fn identify(listed: &str, languages: &[&str]) -> u128 {
    let version = Command::new(PROGRAM).arg("--version").stdin(Stdio::null()).output().ok();
    let folder = Path::new(listed.split('"').nth(1).unwrap_or_default());
    let data = languages.iter().map(|language| folder.join(format!("{language}.traineddata")));
    let program = format!("{PROGRAM}{}", std::env::consts::EXE_SUFFIX);
    let search_path = std::env::var_os("PATH").unwrap_or_default();
    let programs = std::env::split_paths(&search_path).map(|folder| folder.join(&program));
    let files = programs.chain(data).flat_map(std::fs::metadata);
    let stamps: Vec<_> = files.map(|file| (file.len(), file.modified().ok())).collect();
    xxhash_rust::xxh3::xxh3_128(format!("{version:?} {listed} {stamps:?}").as_bytes())
}

/// Says what to install, unless tesseract and all these languages are there.
pub(crate) fn check(languages: &str, has_cache: bool) -> Result<()> {
    let listed = Command::new(PROGRAM).arg("--list-langs").stdin(Stdio::null()).output().map_err(|error| {
        let how = "apt install tesseract-ocr, brew install tesseract, or winget install UB-Mannheim.TesseractOCR";
        Error::option(
            "--ocr",
            format!("cannot run tesseract ({}); install it ({how}) and put it on the PATH", describe(&error)),
        )
    })?;
    let listed = String::from_utf8_lossy(&[listed.stdout, listed.stderr].concat()).into_owned();
    let installed: Vec<&str> = listed
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.contains(' '))
        .collect();
    if has_cache {
        *lock(&INSTALLED) = identify(&listed, &installed);
    }
    CAN_TURN_PAGES.store(installed.contains(&"osd"), Relaxed);
    let Some(missing) = languages.split('+').find(|language| !installed.contains(language)) else {
        return Ok(());
    };
    let package = missing.replace('_', "-");
    let installed = installed.join(", ");
    let cause = format!(
        "tesseract lacks the language {missing:?}; install its data (apt install tesseract-ocr-{package}). It has: {installed}"
    );
    Err(Error::option("--ocr", cause))
}

/// The text on one page of an image file.
pub(crate) fn read_page(
    image: &[u8],
    page: usize,
    languages: &str,
    limit: Duration,
    observer: &dyn Observer,
) -> Result<String, Refusal> {
    let mut command = Command::new(PROGRAM);
    command.args([
        "stdin",
        "stdout",
        "-l",
        languages,
        "--psm",
        if CAN_TURN_PAGES.load(Relaxed) { "1" } else { "3" },
    ]);
    command.args(["-c", &format!("tessedit_page_number={page}")]);
    // Pages are read side by side, and its own threads would only be in the way.
    command
        .env("OMP_THREAD_LIMIT", "1")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    hide_window(&mut command);
    let mut child = command
        .spawn()
        .map_err(|error| Refusal::Broken(format!("cannot run tesseract: {}", describe(&error))))?;
    let pipes = child.stdin.take().zip(child.stdout.take());
    let image = image.to_vec();
    let (sender, answer) = mpsc::channel();
    // Pipes have no time limit of their own, so a thread waits on them.
    let carry = move || -> io::Result<()> {
        let (mut input, mut output) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(&image)?;
        drop(input);
        let mut text = Vec::new();
        output.read_to_end(&mut text)?;
        sender.send(text).map_err(io::Error::other)
    };
    std::thread::Builder::new().spawn(carry)?;
    let started = Instant::now();
    loop {
        match answer.recv_timeout(POLL.min(limit)) {
            Err(RecvTimeoutError::Timeout)
                if started.elapsed() < limit && !observer.cancelled() => {}
            Err(RecvTimeoutError::Timeout) => {
                let _ = child.kill().and_then(|()| child.wait());
                return Err(Refusal::Broken(format!(
                    "a page is still not read after {limit:?}; raise --time-limit"
                )));
            }
            received => {
                let text =
                    received.ok().filter(|_| child.wait().is_ok_and(|status| status.success()));
                let _ = child.kill().and_then(|()| child.wait());
                let text =
                    text.ok_or_else(|| Refusal::broken("image", "tesseract could not decode it"))?;
                return Ok(String::from_utf8_lossy(&text).replace(['\u{C}', '\r'], ""));
            }
        }
    }
}
