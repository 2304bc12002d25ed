//! Runs a parser in another process where the bytes could crash or hang it.
//!
//! A request is a line of JSON and then the file. An answer is a line of JSON and then the text.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::formats::{Content, Limits, Parser};
use super::workers::answer_requests;
use super::{ReadOptions, Refusal};
use crate::Observer;
use crate::kernel::isolate::{Failure, isolated, limit_memory};

pub(super) fn extract(
    parser: Parser,
    bytes: &[u8],
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Content, Refusal> {
    let (limits, noun) = (Limits::from(options), parser.noun());
    if !parser.needs_isolation(bytes) {
        return parser.parse(bytes, limits);
    }
    let cancelled = || observer.cancelled();
    let answer = match &options.worker {
        Some(worker) => worker.ask(join(&(parser, limits), bytes), options.time_limit, &cancelled),
        None => isolated(options.time_limit, cancelled, || answer(parser, limits, bytes)),
    };
    let crashed = || Refusal::broken(noun, "its contents broke the parser");
    match answer {
        Ok(answer) => {
            let (outcome, text) = split::<Result<Content, String>>(&answer).ok_or_else(crashed)?;
            Ok(Content { text: String::from_utf8_lossy(text).into_owned(), ..outcome.map_err(Refusal::Broken)? })
        }
        Err(Failure::Crashed) => Err(crashed()),
        Err(Failure::TimedOut) => {
            Err(Refusal::Broken(format!("still not read after {:?}; raise --time-limit", options.time_limit)))
        }
        Err(Failure::CannotStart(cause)) => Err(Refusal::Broken(format!("cannot start the {noun} reader: {cause}"))),
    }
}

/// Makes this process a [`Worker`](super::workers::Worker): it takes over standard input and output, and never returns.
pub fn serve() -> ! {
    limit_memory();
    answer_requests(|request| match split(request) {
        Some(((parser, limits), bytes)) => answer(parser, limits, bytes),
        None => Vec::new(),
    })
}

fn answer(parser: Parser, limits: Limits, bytes: &[u8]) -> Vec<u8> {
    let mut outcome = parser.parse(bytes, limits).map_err(|refusal| refusal.cause());
    let text = outcome.as_mut().map(|content| std::mem::take(&mut content.text)).unwrap_or_default();
    join(&outcome, text.as_bytes())
}

fn join(header: &impl Serialize, body: &[u8]) -> Vec<u8> {
    [&serde_json::to_vec(header).unwrap_or_default(), &b"\n"[..], body].concat()
}

fn split<H: DeserializeOwned>(message: &[u8]) -> Option<(H, &[u8])> {
    let end = memchr::memchr(b'\n', message)?;
    Some((serde_json::from_slice(&message[..end]).ok()?, &message[end + 1..]))
}
