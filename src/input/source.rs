//! One file, pipe or list of texts, and how it divides into documents.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::inside::member::Member;
use super::records::arrow::opens_arrow;
use super::records::bundle::Bundle;
use super::records::json::{Fields, Parser};
use super::records::mailbox::split_envelope;
use super::seekable::{Seekable, digest_of};
use super::{ReadAs, ReadOptions, Texts};
use crate::extract::Refusal;
use crate::extract::formats::mail;
use crate::extract::transcode::Utf8Reader;
use crate::extract::unpack::{Packing, unpack};
use crate::kernel::system::{self, Stamp};
use crate::store::Spool;
use crate::support::name::extension;
use crate::support::name::path_name;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    Document,
    Lines,
    JsonLines,
    /// An array of objects, or objects laid out over many lines.
    JsonValues,
    Csv,
    Parquet,
    Arrow,
    /// A spreadsheet whose rows are the records.
    Workbook,
    /// Messages one after another, as mbox has them.
    Mailbox,
    /// WARC or WET.
    WebArchive,
    /// It describes or accompanies the files of a data set, and holds no document.
    SideFile,
    /// Its members are sources of their own.
    Archive,
}

impl Layout {
    pub(crate) fn holds_records(self) -> bool {
        !matches!(self, Self::Document | Self::SideFile | Self::Archive)
    }
}

#[derive(Clone)]
pub(crate) enum Body<'a> {
    File,
    /// A pipe can be read once, so its bytes are kept.
    Pipe(Arc<Spool>),
    Texts(&'a dyn Texts),
    /// It lies inside an archive or a message.
    Member(Arc<Member>),
}

#[derive(Clone)]
pub(crate) struct Source<'a> {
    /// As reached from its argument.
    pub(crate) path: PathBuf,
    pub(crate) body: Body<'a>,
    pub(crate) stamp: Stamp,
    /// Folders between the argument and the file: 0 for a file that was named itself.
    pub(crate) depth: u32,
    /// Whether it is on the `--against` side.
    pub(crate) reference: bool,
    /// Whether any `--against` argument reaches it, even if a nearer argument claimed it.
    pub(crate) protected: bool,
    /// Whether it lies in a recycle bin.
    pub(crate) is_deleted: bool,
    pub(crate) layout: Layout,
}

/// `PATH:LINE`, or the path alone for line 0. A text in memory goes by its index.
pub(crate) fn location(source: &Source, line: u64) -> String {
    match source.body {
        Body::Texts(_) => line.saturating_sub(1).to_string(),
        _ if line == 0 => source.name(),
        _ => format!("{}:{line}", source.name()),
    }
}

impl Refusal {
    /// A file that is no text is only counted, unless the user named it.
    pub(crate) fn warning(&self, source: &Source, line: u64) -> Option<crate::Warning> {
        match self {
            Self::Binary(_) | Self::Scan => {
                (source.depth == 0).then(|| crate::Warning::notice(source.name(), self.cause()))
            }
            _ => Some(crate::Warning::failure(location(source, line), self.cause())),
        }
    }
}

impl<'a> Source<'a> {
    /// It is one document until its layout is chosen.
    pub(crate) fn new(
        path: PathBuf,
        body: Body<'a>,
        stamp: Stamp,
        depth: u32,
        reference: bool,
    ) -> Self {
        let layout = Layout::Document;
        Self {
            path,
            body,
            stamp,
            depth,
            reference,
            protected: reference,
            is_deleted: false,
            layout,
        }
    }

    pub(crate) fn name(&self) -> String {
        path_name(&self.path)
    }

    pub(crate) fn is_file(&self) -> bool {
        matches!(self.body, Body::File)
    }

    pub(crate) fn member(&self) -> Option<&Member> {
        if let Body::Member(member) = &self.body { Some(member) } else { None }
    }

    /// Its own path, or for a member that of the file which it lies in.
    pub(crate) fn outermost_path(&self) -> &Path {
        self.member().map_or(&self.path, |member| &member.outermost)
    }

    pub(crate) fn is_member(&self) -> bool {
        self.member().is_some()
    }

    pub(crate) fn is_unchanged(&self) -> bool {
        !self.is_file() || system::stamp(&self.path).is_ok_and(|now| now == self.stamp)
    }

    pub(crate) fn open(&self) -> io::Result<Seekable> {
        match &self.body {
            Body::File => Ok(Seekable::File(Arc::new(File::open(&self.path)?))),
            Body::Pipe(spool) => Ok(Seekable::Spool(spool.clone())),
            Body::Member(member) => member.open(),
            Body::Texts(_) => Err(io::Error::other("texts in memory are not a file")),
        }
    }

    /// Stands for all its bytes.
    pub(crate) fn digest(&self) -> io::Result<u128> {
        match self.member().and_then(Member::known_digest) {
            Some(digest) => Ok(digest),
            None => digest_of(self.open()?.reader_at(0), self.stamp.size),
        }
    }

    pub(crate) fn choose_layout(&self, options: &ReadOptions) -> Layout {
        let extension = extension(&self.path);
        let asked_for = self.depth == 0 || !options.text_fields.is_empty();
        let names_a_table = self.depth == 0 && !options.text_fields.is_empty();
        let may_be_bundle = matches!(extension.as_str(), "mbox" | "mbx" | "warc" | "wet" | "")
            || (self.depth == 0 && extension != "eml");
        if options.read_as.is_none()
            && options.extract
            && may_be_bundle
            && let Some(layout) = self.sniff_bundle(&extension)
        {
            return layout;
        }
        if options.read_as.is_none() && options.extract && self.is_mailbox_named_as_text(&extension)
        {
            return Layout::Mailbox;
        }
        if self.depth > 0 && self.summarises_parquet_files() {
            return Layout::Document;
        }
        let records =
            |otherwise| self.sniff_records(options).map_or(otherwise, |(layout, _)| layout);
        match (options.read_as, extension.as_str()) {
            (Some(ReadAs::Documents), _) => Layout::Document,
            (Some(ReadAs::Lines), _) => Layout::Lines,
            (None | Some(ReadAs::Csv), "xls" | "xlsx" | "xlsm" | "xlsb" | "ods" | "fods")
                if names_a_table && options.extract =>
            {
                Layout::Workbook
            }
            (Some(ReadAs::Csv), _) => Layout::Csv,
            (Some(ReadAs::Jsonl), _) | (None, "jsonl" | "ndjson") => records(Layout::JsonLines),
            (None, "parquet") => Layout::Parquet,
            (None, "arrow" | "feather") if options.extract => Layout::Arrow,
            // Text files have this ending too, such as `inputrc.arrows` on most Linux systems.
            (None, "arrows") if options.extract && !self.opens_as_text() => Layout::Arrow,
            (None, _) if self.path == Path::new("-") => records(Layout::JsonLines),
            (None, "csv" | "tsv") if asked_for => Layout::Csv,
            (None, _) if !options.extract && self.depth > 0 => Layout::Document,
            (None, _) if self.depth == 0 || matches!(extension.as_str(), "json" | "") => {
                match self.sniff_records(options) {
                    Some((layout, Evidence::Certain)) => layout,
                    Some((layout, Evidence::Several)) if asked_for && extension == "json" => layout,
                    Some((layout, Evidence::One)) if asked_for => layout,
                    _ => Layout::Document,
                }
            }
            (None, _) => Layout::Document,
        }
    }

    /// Whether it is one of the files, with no rows, that describe a folder of Parquet files.
    pub(crate) fn summarises_parquet_files(&self) -> bool {
        self.path.file_name().is_some_and(|name| name == "_metadata" || name == "_common_metadata")
    }

    fn opens_as_text(&self) -> bool {
        let mut start = Vec::new();
        if let Ok(bytes) = self.open() {
            let _ = bytes.reader_at(0).take(8).read_to_end(&mut start);
        }
        !start.is_empty() && !start.contains(&0) && !start.starts_with(b"\xFF\xFF")
    }

    /// Lists name their archives so. One message alone stays a file, which can be moved.
    fn is_mailbox_named_as_text(&self, extension: &str) -> bool {
        let is_text = matches!(extension, "txt" | "text" | "mail" | "mailbox" | "mbs")
            || extension.bytes().all(|byte| byte.is_ascii_digit());
        let has_several = || {
            let bytes = self.open().ok()?;
            let mut start = [0; 16];
            bytes.reader_at(0).read_exact(&mut start).ok()?;
            memchr::memmem::find(&start, b"From ").map(drop).or(Packing::of(&start).map(drop))?;
            self.sniff_bundle(extension).filter(|&layout| layout == Layout::Mailbox)?;
            let mut bundle = Bundle::new(unpack(bytes.reader_at(0)).ok()?.0, true);
            Some(bundle.next(&mut |_| {}).ok()? && bundle.next(&mut |_| {}).ok()?)
        };
        is_text && has_several() == Some(true)
    }

    /// Whether the content opens like a mailbox or a web archive.
    fn sniff_bundle(&self, extension: &str) -> Option<Layout> {
        let mut head = Vec::new();
        let _ = unpack(self.open().ok()?.reader_at(0)).ok()?.0.take(4096).read_to_end(&mut head);
        if head.starts_with(b"WARC/") && head.get(5).is_some_and(u8::is_ascii_digit) {
            return Some(Layout::WebArchive);
        }
        let start = head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&head).trim_ascii_start();
        let (_, headers) = split_envelope(start)?;
        (matches!(extension, "mbox" | "mbx") || mail::opens_mailbox(headers))
            .then_some(Layout::Mailbox)
    }

    /// Whether the content opens like a file of records.
    pub(crate) fn sniff_records(&self, options: &ReadOptions) -> Option<(Layout, Evidence)> {
        const SAMPLE: u64 = 1 << 16;
        let mut magic = [0; 4];
        let bytes = self.open().ok()?;
        if bytes.reader_at(0).read_exact(&mut magic).is_ok()
            && &magic == b"PAR1"
            && self.ends_with(&bytes, magic)
        {
            return Some((Layout::Parquet, Evidence::Certain));
        }
        if opens_arrow(&bytes, self.stamp.size) {
            return Some((Layout::Arrow, Evidence::Certain));
        }
        let mut head = Vec::new();
        // A damaged file is reported when it is read, with whatever layout its start suggests.
        let _ = Utf8Reader::new(unpack(bytes.reader_at(0)).ok()?.0, options.encoding)
            .ok()?
            .take(SAMPLE)
            .read_to_end(&mut head);
        let text = head.trim_ascii_start();
        let (in_array, first) =
            text.strip_prefix(b"[").map_or((false, text), |rest| (true, rest.trim_ascii_start()));
        if first.first() != Some(&b'{') {
            // Under a stray line, such as a comment, records are still records, and the line is
            // named.
            let key = format!("\"{}\":", super::records::text_fields(options)[0]);
            let under_stray_line = extension(&self.path) == "json"
                && memchr::memmem::find(text, key.as_bytes()).is_some();
            let is_empty_array = in_array && first.trim_ascii_end() == b"]";
            return (is_empty_array || under_stray_line)
                .then_some((Layout::JsonValues, Evidence::Several));
        }
        let mut parser = Parser::new(Fields::new(options));
        let end = parser.parse_prefix(first).ok();
        let (object, rest) = first.split_at(end.unwrap_or(first.len()));
        let cut_short = end.is_none() && head.len() as u64 == SAMPLE;
        let several = in_array || cut_short || rest.trim_ascii_start().starts_with(b"{");
        // One broken line is not an object laid out over many.
        let laid_out = (end.is_some() || cut_short) && object.contains(&b'\n');
        let layout = if in_array || laid_out { Layout::JsonValues } else { Layout::JsonLines };
        let evidence = match (parser.saw_text_field() && (end.is_some() || cut_short), several) {
            (true, true) => Evidence::Certain,
            (true, false) => Evidence::One,
            (false, true) if !cut_short || in_array => Evidence::Several,
            (false, _) => Evidence::Shape,
        };
        Some((layout, evidence))
    }

    fn ends_with(&self, bytes: &Seekable, magic: [u8; 4]) -> bool {
        let mut end = [0; 4];
        bytes.reader_at(self.stamp.size.saturating_sub(4)).read_exact(&mut end).is_ok()
            && end == magic
    }
}

/// How much a file's start says for its being records.
pub(crate) enum Evidence {
    /// Several objects with the text field, or the marks of Parquet or Arrow.
    Certain,
    /// One object, with the text field.
    One,
    /// Several objects, without it.
    Several,
    /// It opens with a brace, and no more.
    Shape,
}
