//! One request and one answer on a connection.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

const MOST_HEAD_BYTES: u64 = 1 << 16;
const PATIENCE: Duration = Duration::from_secs(10);

/// No other page may frame, embed, guess at or keep what is served.
const HEADERS: &str = "Connection: close\r\nCache-Control: no-store\r\nReferrer-Policy: same-origin\r\n\
    X-Content-Type-Options: nosniff\r\nCross-Origin-Resource-Policy: same-origin\r\n\
    Content-Security-Policy: frame-ancestors 'none'\r\n";

/// All but the body.
pub(super) struct Request {
    pub(super) method: String,
    pub(super) path: String,
    query: String,
    headers: Vec<(String, String)>,
}

impl Request {
    /// Each value of a header, by its name in lower case.
    pub(super) fn headers(&self, name: &str) -> impl Iterator<Item = &str> {
        self.headers.iter().filter(move |header| header.0 == name).map(|header| header.1.trim())
    }

    pub(super) fn parameter(&self, name: &str) -> Option<&str> {
        self.query.split('&').find_map(|pair| pair.strip_prefix(name)?.strip_prefix('='))
    }
}

pub(super) struct Answer {
    status: &'static str,
    kind: &'static str,
    body: Vec<u8>,
}

impl Answer {
    pub(super) fn page(body: Vec<u8>) -> Self {
        Self { status: "200 OK", kind: "text/html", body }
    }

    pub(super) fn json(value: &serde_json::Value) -> Self {
        Self { status: "200 OK", kind: "application/json", body: value.to_string().into() }
    }

    pub(super) fn refusal(status: &'static str, cause: &str) -> Self {
        Self { status, kind: "text/plain", body: cause.into() }
    }

    pub(super) fn bad_request(cause: &str) -> Self {
        Self::refusal("400 Bad Request", cause)
    }
}

pub(super) struct Connection(BufReader<TcpStream>);

impl Connection {
    pub(super) fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        Ok(Self(BufReader::new(stream)))
    }

    /// `None` if what comes is no request.
    pub(super) fn read_request(&mut self) -> Option<Request> {
        let mut head = Vec::new();
        let mut lines = (&mut self.0).take(MOST_HEAD_BYTES);
        while lines.read_until(b'\n', &mut head).ok()? > "\r\n".len() {}
        let mut headers = [httparse::EMPTY_HEADER; 100];
        let mut parsed = httparse::Request::new(&mut headers);
        parsed.parse(&head).ok().filter(httparse::Status::is_complete)?;
        let target = parsed.path?;
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let header = |one: &httparse::Header| {
            (one.name.to_ascii_lowercase(), String::from_utf8_lossy(one.value).into_owned())
        };
        Some(Request {
            method: parsed.method?.to_owned(),
            path: path.to_owned(),
            query: query.to_owned(),
            headers: parsed.headers.iter().map(header).collect(),
        })
    }

    pub(super) fn read_body(&mut self, request: &Request, most: u64) -> Result<Vec<u8>, Answer> {
        let length =
            request.headers("content-length").next().and_then(|length| length.parse().ok());
        let length: u64 =
            length.ok_or_else(|| Answer::bad_request("The request has no length."))?;
        if length > most {
            return Err(Answer::refusal(
                "413 Content Too Large",
                "The request is longer than the plan.",
            ));
        }
        let mut body = Vec::new();
        match (&mut self.0).take(length).read_to_end(&mut body) {
            Ok(count) if count as u64 == length => Ok(body),
            _ => Err(Answer::bad_request("The request is cut short.")),
        }
    }

    pub(super) fn answer(mut self, Answer { status, kind, body }: &Answer) -> io::Result<()> {
        let length = body.len();
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nContent-Length: {length}\r\n{HEADERS}\r\n"
        );
        let stream = self.0.get_mut();
        stream.write_all(head.as_bytes())?;
        stream.write_all(body)?;
        stream.shutdown(Shutdown::Write)?;
        // Closing with bytes unread would reset the connection before the answer is read.
        stream.set_read_timeout(Some(Duration::from_secs(1)))?;
        io::copy(&mut (&mut self.0).take(1 << 20), &mut io::sink()).map(drop)
    }
}
