//! Runs a parser in another process where the bytes could crash or hang it.
//!
//! A request is a line of JSON and then the file. An answer is a line of JSON and then the text.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Refusal;
use super::formats::{self, Content, Limits, Parser};
use super::workers::answer_requests;
use crate::Observer;
use crate::input::ReadOptions;
use crate::kernel::system::{Failure, isolated, limit_memory};

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Request {
    Parse(Parser, Limits),
    /// The image of this page of a PDF, in place of a text.
    PageImage(usize),
}

/// The first line of an answer. An error without a cause says that the file is of no format that is
/// read.
type Outcome = Result<Content, Option<String>>;

pub(crate) fn extract(
    parser: Parser,
    bytes: &[u8],
    limits: Limits,
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Content, Refusal> {
    if !parser.needs_isolation(bytes) {
        return parser.parse(bytes, limits);
    }
    let (content, text) =
        ask(Request::Parse(parser, limits), parser.noun(), bytes, options, observer)?;
    Ok(Content { text: String::from_utf8_lossy(&text).into_owned(), ..content })
}

pub(crate) fn page_image(
    pdf: &[u8],
    number: usize,
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<Vec<u8>, Refusal> {
    Ok(ask(Request::PageImage(number), Parser::Pdf.noun(), pdf, options, observer)?.1)
}

fn ask(
    request: Request,
    noun: &str,
    bytes: &[u8],
    options: &ReadOptions,
    observer: &dyn Observer,
) -> Result<(Content, Vec<u8>), Refusal> {
    let cancelled = || observer.cancelled();
    let answer = match &options.worker {
        Some(worker) => worker.ask(join(&request, bytes), options.time_limit, &cancelled),
        None => isolated(options.time_limit, cancelled, || answer(request, bytes)),
    };
    let crashed = || Refusal::broken(noun, "its contents broke the parser");
    match answer {
        Ok(answer) => match split::<Outcome>(&answer).ok_or_else(crashed)? {
            (Ok(content), body) => Ok((content, body.to_vec())),
            (Err(cause), _) => Err(cause.map_or(Refusal::Binary(None), Refusal::Broken)),
        },
        Err(Failure::Crashed) => Err(crashed()),
        Err(Failure::TimedOut) => Err(Refusal::Broken(format!(
            "still not read after {:?}; raise --time-limit",
            options.time_limit
        ))),
        Err(Failure::CannotStart(cause)) => {
            Err(Refusal::Broken(format!("cannot start the {noun} reader: {cause}")))
        }
    }
}

/// Makes this process a [`Worker`](super::workers::Worker): it takes over standard input and
/// output, and never returns.
pub fn serve() -> ! {
    limit_memory();
    answer_requests(|request| {
        split(request).map_or_else(Vec::new, |(request, bytes)| answer(request, bytes))
    })
}

fn answer(request: Request, bytes: &[u8]) -> Vec<u8> {
    let done = match request {
        Request::Parse(parser, limits) => parser.parse(bytes, limits).map(|mut content| {
            let text = std::mem::take(&mut content.text);
            (content, text.into_bytes())
        }),
        Request::PageImage(number) => {
            formats::page_image(bytes, number).map(|image| (Content::default(), image))
        }
    };
    match done {
        Ok((content, body)) => join(&Outcome::Ok(content), &body),
        Err(Refusal::Binary(_)) => join(&Outcome::Err(None), &[]),
        Err(refusal) => join(&Outcome::Err(Some(refusal.cause())), &[]),
    }
}

fn join(header: &impl Serialize, body: &[u8]) -> Vec<u8> {
    [&serde_json::to_vec(header).unwrap_or_default(), &b"\n"[..], body].concat()
}

fn split<H: DeserializeOwned>(message: &[u8]) -> Option<(H, &[u8])> {
    let end = memchr::memchr(b'\n', message)?;
    Some((serde_json::from_slice(&message[..end]).ok()?, &message[end + 1..]))
}
