//! Runs a parser in another process where the bytes could crash or hang it.
//!
//! A request is a line of JSON and then the file. An answer is a line of JSON and then the text.

use std::path::Path;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Refusal;
use super::cache::Entry;
use super::formats::{self, Attachment, Content, Format, Limits};
use super::workers::{Worker, answer_requests};
use crate::Observer;
use crate::kernel::system::{Failure, isolated, limit_memory};

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Request {
    Parse(Format, Limits),
    /// The image of this page of a PDF, in place of a text.
    PageImage(usize),
    /// The attachments of a message, each as a line of JSON and then its bytes, in place of a text.
    Attachments(Format),
}

/// The first line of an answer. An error without a cause says that the file is of no format that is
/// read.
type Outcome = Result<Content, Option<String>>;

/// Runs the parsers, each where it is safe.
#[derive(Clone, Copy)]
pub(crate) struct Extractor<'e> {
    pub(crate) limits: Limits,
    /// Without one, a process is forked for each risky file.
    pub(crate) worker: Option<&'e Worker>,
    pub(crate) time_limit: Duration,
    pub(crate) cache: Option<&'e Path>,
    pub(crate) observer: &'e dyn Observer,
}

impl Extractor<'_> {
    pub(crate) fn extract(&self, format: Format, bytes: &[u8]) -> Result<Content, Refusal> {
        let Some(cache) = self.cache.filter(|_| format.is_slow_to_read()) else {
            return self.extract_afresh(format, bytes);
        };
        let how = serde_json::json!(Request::Parse(format, self.limits)).to_string();
        let entry = Entry::new(cache, &how, bytes);
        if let Some(kept) = entry.read()
            && let Some((content, text)) = split::<Content>(&kept)
        {
            return Ok(Content { text: String::from_utf8_lossy(text).into_owned(), ..content });
        }
        let mut content = self.extract_afresh(format, bytes)?;
        let text = std::mem::take(&mut content.text);
        entry.write(&join(&content, text.as_bytes()));
        Ok(Content { text, ..content })
    }

    /// The files that are attached to a message.
    pub(crate) fn attachments(
        &self,
        format: Format,
        bytes: &[u8],
    ) -> Result<Vec<Attachment>, Refusal> {
        if !format.needs_isolation(bytes) {
            return format.attachments(bytes);
        }
        let body = ask(Request::Attachments(format), format.noun(), bytes, self)?.1;
        let mut attachments = Vec::new();
        let mut rest = &body[..];
        while let Some(((name, length), more)) = split::<(String, usize)>(rest)
            && let Some((bytes, after)) = more.split_at_checked(length)
        {
            attachments.push(Attachment { name, bytes: bytes.to_vec() });
            rest = after;
        }
        Ok(attachments)
    }

    fn extract_afresh(&self, format: Format, bytes: &[u8]) -> Result<Content, Refusal> {
        if !format.needs_isolation(bytes) {
            return format.parse(bytes, self.limits);
        }
        let (content, text) = ask(Request::Parse(format, self.limits), format.noun(), bytes, self)?;
        Ok(Content { text: String::from_utf8_lossy(&text).into_owned(), ..content })
    }

    pub(super) fn page_image(&self, pdf: &[u8], number: usize) -> Result<Vec<u8>, Refusal> {
        Ok(ask(Request::PageImage(number), Format::Pdf.noun(), pdf, self)?.1)
    }
}

fn ask(
    request: Request,
    noun: &str,
    bytes: &[u8],
    extractor: &Extractor,
) -> Result<(Content, Vec<u8>), Refusal> {
    let time_limit = extractor.time_limit;
    let cancelled = || extractor.observer.cancelled();
    let answer = match extractor.worker {
        Some(worker) => worker.ask(join(&request, bytes), time_limit, &cancelled),
        None => isolated(time_limit, cancelled, || answer(request, bytes)),
    };
    let crashed = || Refusal::broken(noun, "its contents broke the parser");
    match answer {
        Ok(answer) => match split::<Outcome>(&answer).ok_or_else(crashed)? {
            (Ok(content), body) => Ok((content, body.to_vec())),
            (Err(cause), _) => Err(cause.map_or(Refusal::Binary(None), Refusal::Broken)),
        },
        Err(Failure::Crashed) => Err(crashed()),
        Err(Failure::TimedOut) => {
            Err(Refusal::Broken(format!("still not read after {time_limit:?}; raise --time-limit")))
        }
        Err(Failure::CannotStart(cause)) => {
            Err(Refusal::Broken(format!("cannot start the {noun} reader: {cause}")))
        }
    }
}

/// Makes this process a [`Worker`]: it takes over standard input and
/// output, and never returns.
pub fn serve() -> ! {
    limit_memory();
    answer_requests(|request| {
        split(request).map_or_else(Vec::new, |(request, bytes)| answer(request, bytes))
    })
}

fn answer(request: Request, bytes: &[u8]) -> Vec<u8> {
    let done = match request {
        Request::Parse(format, limits) => format.parse(bytes, limits).map(|mut content| {
            let text = std::mem::take(&mut content.text);
            (content, text.into_bytes())
        }),
        Request::Attachments(format) => format.attachments(bytes).map(|attachments| {
            let frame = |one: &Attachment| join(&(&one.name, one.bytes.len()), &one.bytes);
            (Content::default(), attachments.iter().map(frame).collect::<Vec<_>>().concat())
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
