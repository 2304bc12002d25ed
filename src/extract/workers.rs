//! Starts worker processes, keeps them between files, and carries bytes to and from them.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crate::kernel::system::{Failure, hide_window};
use crate::support::parallel::lock;

/// A worker's first words. They show that it is one, and of the same release.
const GREETING: &str = concat!("nearcopy worker ", env!("CARGO_PKG_VERSION"), "\n");
const TIME_TO_START: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(100);

/// A program that calls [`serve`](crate::worker::serve), such as `nearcopy worker`.
///
/// It is started when a file first needs it, at most once for each thread. Clones share the
/// running processes, which end with the last clone.
#[derive(Clone, Debug)]
pub struct Worker {
    program: OsString,
    arguments: Vec<OsString>,
    idle: Arc<Mutex<Vec<Process>>>,
}

impl Worker {
    /// Names the program and its arguments. It starts nothing yet.
    pub fn new(
        program: impl Into<OsString>,
        arguments: impl IntoIterator<Item = impl Into<OsString>>,
    ) -> Self {
        Self {
            program: program.into(),
            arguments: arguments.into_iter().map(Into::into).collect(),
            idle: Arc::default(),
        }
    }

    /// A worker's answer to one request, unless it runs out of time or `cancelled` comes true.
    pub(crate) fn ask(
        &self,
        request: Vec<u8>,
        limit: Duration,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Vec<u8>, Failure> {
        let request = Arc::new(request);
        loop {
            let idle = lock(&self.idle).pop();
            let is_fresh = idle.is_none();
            let process = idle.map_or_else(|| self.start(cancelled), Ok)?;
            let _ = process.requests.send(request.clone());
            match process.receive(limit, cancelled) {
                Ok(answer) => {
                    lock(&self.idle).push(process);
                    return Ok(answer);
                }
                // An earlier file may be to blame, so only the crash of a fresh process counts.
                Err(Failure::Crashed) if !is_fresh => {}
                Err(failure) => return Err(failure),
            }
        }
    }

    fn start(&self, cancelled: &dyn Fn() -> bool) -> Result<Process, Failure> {
        let cannot_start =
            |cause: &str| Failure::CannotStart(format!("{}: {cause}", self.program.display()));
        let failed = |error: io::Error| cannot_start(&crate::error::describe(&error));
        let mut command = Command::new(&self.program);
        command
            .args(&self.arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null());
        hide_window(&mut command);
        let mut child = command.spawn().map_err(failed)?;
        let pipes = child.stdin.take().zip(child.stdout.take());
        let (requests, to_send) = mpsc::channel::<Arc<Vec<u8>>>();
        let (received, answers) = mpsc::channel();
        let process = Process { child, requests, answers };
        // Pipes have no time limit of their own, so a thread waits on them.
        let carry = move || -> Option<()> {
            let (mut input, mut output) = pipes?;
            let mut greeting = vec![0; GREETING.len()];
            output.read_exact(&mut greeting).ok()?;
            received.send(greeting).ok()?;
            loop {
                write_message(&mut input, &to_send.recv().ok()?).ok()?;
                received.send(read_message(&mut output).ok()?).ok()?;
            }
        };
        std::thread::Builder::new().stack_size(1 << 17).spawn(carry).map_err(failed)?;
        match process.receive(TIME_TO_START, cancelled) {
            Ok(greeting) if greeting == GREETING.as_bytes() => Ok(process),
            _ => Err(cannot_start("it does not answer as a worker of this release")),
        }
    }
}

#[derive(Debug)]
struct Process {
    child: Child,
    requests: Sender<Arc<Vec<u8>>>,
    answers: Receiver<Vec<u8>>,
}

impl Process {
    fn receive(&self, limit: Duration, cancelled: &dyn Fn() -> bool) -> Result<Vec<u8>, Failure> {
        let started = Instant::now();
        loop {
            match self.answers.recv_timeout(POLL.min(limit.saturating_sub(started.elapsed()))) {
                Ok(answer) => return Ok(answer),
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Crashed),
                Err(RecvTimeoutError::Timeout) if started.elapsed() >= limit || cancelled() => {
                    return Err(Failure::TimedOut);
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn write_message(out: &mut impl Write, message: &[u8]) -> io::Result<()> {
    out.write_all(&(message.len() as u64).to_le_bytes())?;
    out.write_all(message)?;
    out.flush()
}

fn read_message(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut length = [0; 8];
    input.read_exact(&mut length)?;
    let length = u64::from_le_bytes(length);
    let mut message = Vec::new();
    message.try_reserve_exact(length as usize)?;
    if input.take(length).read_to_end(&mut message)? as u64 == length {
        Ok(message)
    } else {
        Err(io::ErrorKind::UnexpectedEof.into())
    }
}

/// The worker's side: answers each request on standard input, until that is closed.
pub(crate) fn answer_requests(answer: impl Fn(&[u8]) -> Vec<u8> + Send) -> ! {
    let (received, requests) = mpsc::channel();
    // This thread sees the caller go even while a parser hangs.
    std::thread::spawn(move || {
        while let Ok(request) = read_message(&mut io::stdin().lock()) {
            let _ = received.send(request);
        }
        std::process::exit(0)
    });
    let serve = move || -> io::Result<()> {
        let mut out = io::stdout().lock();
        out.write_all(GREETING.as_bytes()).and_then(|()| out.flush())?;
        requests.into_iter().try_for_each(|request| write_message(&mut out, &answer(&request)))
    };
    // The stack of a main thread differs by system, and with it how deep a file may nest.
    std::thread::scope(|scope| {
        drop(std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, serve))
    });
    std::process::exit(0)
}
