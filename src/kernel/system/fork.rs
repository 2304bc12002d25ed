//! Runs a parser in a forked process, so that its crash, stack overflow or hang stays there.
//!
//! A fork needs no helper program, which is what makes it work from any program that links
//! the library. The child runs only the parser and never returns into the caller's code.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::types::{Failure, PARSER_MEMORY};

const POLL: Duration = Duration::from_millis(100);

/// What `parse` returned in a child process, unless it ran out of time or `cancelled` came true.
pub(crate) fn isolated(
    limit: Duration,
    cancelled: impl Fn() -> bool,
    parse: impl FnOnce() -> Vec<u8>,
) -> Result<Vec<u8>, Failure> {
    let cannot_start = |error: io::Error| Failure::CannotStart(crate::error::describe(&error));
    let (ours, theirs) = UnixStream::pair().map_err(cannot_start)?;
    ours.set_read_timeout(Some(POLL)).map_err(cannot_start)?;
    let address_space = address_space();
    // SAFETY: the child calls only the allocator, which libc keeps usable across a fork, and pure
    // parsing code, then `_exit`. Should it meet a lock held by a thread that is gone, it times
    // out.
    let child = unsafe { libc::fork() };
    if child < 0 {
        return Err(cannot_start(io::Error::last_os_error()));
    }
    if child == 0 {
        confine(&theirs, limit, address_space);
        if let Ok(answer) = catch_unwind(AssertUnwindSafe(parse)) {
            let _ = (&theirs)
                .write_all(&(answer.len() as u64).to_le_bytes())
                .and_then(|()| (&theirs).write_all(&answer));
        }
        // SAFETY: ends the child without running the parent's destructors or flushing its buffers.
        unsafe { libc::_exit(0) }
    }
    drop(theirs);
    let answer = receive(ours, Instant::now().checked_add(limit), cancelled);
    // SAFETY: `child` is ours and not yet reaped, so its number names no other process.
    unsafe {
        libc::kill(child, libc::SIGKILL);
        while libc::waitpid(child, std::ptr::null_mut(), 0) < 0
            && io::Error::last_os_error().kind() == ErrorKind::Interrupted
        {}
    }
    answer
}

/// Only Linux says how much is in use, and holds a process to a limit on it.
fn address_space() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes =
        status.lines().find_map(|line| line.strip_prefix("VmSize:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}

/// Bounds the memory of a process that will do nothing but parse.
pub(crate) fn limit_memory() {
    limit_memory_above(address_space());
}

fn limit_memory_above(address_space: Option<u64>) {
    let at_most = |value: u64| libc::rlimit {
        rlim_cur: value as libc::rlim_t,
        rlim_max: value as libc::rlim_t,
    };
    // SAFETY: the pointers are to temporaries that outlive the calls.
    unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &at_most(0));
        if let Some(used) = address_space {
            libc::setrlimit(libc::RLIMIT_AS, &at_most(used + PARSER_MEMORY));
        }
    }
}

/// Silences the child, bounds it even if the parent dies, and closes the files it inherited.
fn confine(channel: &UnixStream, limit: Duration, address_space: Option<u64>) {
    limit_memory_above(address_space);
    // SAFETY: nothing in the child uses a closed descriptor afterwards, because it leaves through
    // `_exit`.
    unsafe {
        libc::signal(libc::SIGALRM, libc::SIG_DFL);
        libc::alarm(limit.as_secs().min(1 << 30) as libc::c_uint + 2);
        for descriptor in (0..1024).filter(|&descriptor| descriptor != channel.as_raw_fd()) {
            libc::close(descriptor);
        }
    }
}

fn receive(
    mut channel: UnixStream,
    deadline: Option<Instant>,
    cancelled: impl Fn() -> bool,
) -> Result<Vec<u8>, Failure> {
    let mut received = Vec::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        if let Some((length, answer)) = received.split_first_chunk::<8>()
            && u64::from_le_bytes(*length) == answer.len() as u64
        {
            received.drain(..8);
            return Ok(received);
        }
        if deadline.is_some_and(|deadline| Instant::now() > deadline) || cancelled() {
            return Err(Failure::TimedOut);
        }
        match channel.read(&mut buffer) {
            Ok(0) => return Err(Failure::Crashed),
            Ok(count) => received.extend_from_slice(&buffer[..count]),
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
                ) => {}
            Err(_) => return Err(Failure::Crashed),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::hint::black_box;

    fn overflow(depth: u64) -> u64 {
        if black_box(depth) == u64::MAX { 0 } else { black_box([overflow(depth + 1); 32])[7] }
    }

    #[test]
    fn a_parser_cannot_take_the_process_with_it() {
        let run = |seconds: f64, parse: fn() -> Vec<u8>| {
            isolated(Duration::from_secs_f64(seconds), || false, parse)
        };
        assert_eq!(run(30.0, || vec![7; 1 << 20]), Ok(vec![7; 1 << 20]));
        assert_eq!(run(30.0, || std::panic::resume_unwind(Box::new(()))), Err(Failure::Crashed));
        assert!(run(5.0, || vec![overflow(0) as u8]).is_err());
        let hang = || loop {
            std::thread::sleep(POLL);
        };
        assert_eq!(run(0.2, hang), Err(Failure::TimedOut));
    }
}
