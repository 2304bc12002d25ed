//! A stream of records in any encoding, read as UTF-8 with line feeds.

use std::io::{self, Read};

use encoding_rs::Decoder;

use super::decode::{Encoding, Head, Kind, classify, guess_narrow};
use super::unpack::{Stream, peek};

/// The encoding is chosen by this much. A later record that is not UTF-8 is decoded on its own.
const SAMPLE: u64 = 1 << 18;

/// How a text file is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dialect {
    pub(crate) encoding: Encoding,
    /// The length of the byte-order mark.
    pub(crate) mark: usize,
    /// CR in files whose lines end with nothing else, and otherwise LF.
    pub(crate) newline: u8,
    pub(crate) binary: bool,
}

impl Dialect {
    /// Sniffs the stream, which is returned whole.
    pub(crate) fn of<'a>(stream: Stream<'a>, chosen: Option<Encoding>) -> (Self, Stream<'a>) {
        let (head, stream) = peek(stream, SAMPLE);
        let class = classify(&head, chosen);
        let (encoding, mark) = match class {
            Head::Known(encoding, mark) => (encoding, mark),
            Head::Binary => (Encoding::web(encoding_rs::UTF_8), 0),
            Head::Narrow => {
                // A sample may end in the middle of a character.
                let cut = if head.len() as u64 == SAMPLE {
                    head.iter().rposition(|&byte| byte < 0x30)
                } else {
                    None
                };
                (guess_narrow(&head[..cut.unwrap_or(head.len())], None), 0)
            }
        };
        let sample = encoding.decode(&head);
        let count = |byte: u8| memchr::memchr_iter(byte, sample.as_bytes()).count();
        let only_returns = count(b'\r') > 0
            && !sample.contains("\r\n")
            && (count(b'\n') == 0
                || sample.trim_start().split('\n').next().is_some_and(|line| line.contains('\r')));
        (
            Self {
                encoding,
                mark,
                newline: if only_returns { b'\r' } else { b'\n' },
                binary: matches!(class, Head::Binary),
            },
            stream,
        )
    }

    /// Whether the bytes after the mark are read unchanged.
    pub(crate) fn is_verbatim(&self) -> bool {
        self.encoding.is_utf8() && self.newline == b'\n'
    }
}

pub(crate) struct Utf8Reader<'a> {
    stream: Stream<'a>,
    pub(crate) dialect: Dialect,
    decoder: Option<Decoder>,
    raw: Vec<u8>,
    decoded: String,
    served: usize,
    ended: bool,
}

impl<'a> Utf8Reader<'a> {
    pub(crate) fn new(stream: Stream<'a>, chosen: Option<Encoding>) -> io::Result<Self> {
        let (dialect, mut stream) = Dialect::of(stream, chosen);
        stream.read_exact(&mut [0; 4][..dialect.mark])?;
        let decoder = if let Kind::Web(encoding) = dialect.encoding.0 {
            Some(encoding.new_decoder_without_bom_handling())
        } else {
            None
        };
        Ok(Self {
            stream,
            dialect,
            decoder,
            raw: Vec::new(),
            decoded: String::new(),
            served: 0,
            ended: false,
        })
    }

    /// Leaves carriage returns as they are.
    pub(crate) fn keeping_line_ends(mut self) -> Self {
        self.dialect.newline = b'\n';
        self
    }

    fn decode_more(&mut self) -> io::Result<()> {
        self.raw.clear();
        self.ended = (&mut self.stream).take(1 << 16).read_to_end(&mut self.raw)? == 0;
        self.decoded.clear();
        self.served = 0;
        match &mut self.decoder {
            Some(decoder) => {
                self.decoded.reserve(3 * self.raw.len() + 16);
                let _ = decoder.decode_to_string(&self.raw, &mut self.decoded, self.ended);
            }
            None => self.decoded.push_str(&self.dialect.encoding.decode(&self.raw)),
        }
        if self.dialect.newline == b'\r' {
            self.decoded = self.decoded.replace('\r', "\n");
        }
        Ok(())
    }
}

impl Read for Utf8Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.dialect.is_verbatim() {
            return self.stream.read(buffer);
        }
        while self.served == self.decoded.len() && !self.ended {
            self.decode_more()?;
        }
        let count = (&self.decoded.as_bytes()[self.served..]).read(buffer)?;
        self.served += count;
        Ok(count)
    }
}
