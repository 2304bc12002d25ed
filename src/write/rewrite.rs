//! A file of records with some left out or changed, in its own format, encoding and compression.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::cut::cut_file;
use super::edit::{Change, Edit, Editor, Header};
use super::edits::Edits;
use super::pack::{Member, Packer};
use super::skeleton::Skeleton;
use super::{arrow_rewrite, parquet_rewrite};
use crate::extract::Refusal;
use crate::extract::transcode::Dialect;
use crate::extract::unpack::{Packing, Stream, unpack};
use crate::input::ReadOptions;
use crate::input::records::bundle::Bundle;
use crate::input::records::json_values::Splitter;
use crate::input::seekable::Seekable;
use crate::input::source::{Layout, Source};

pub(crate) enum Fault {
    Read(String),
    Write(io::Error),
    /// All was written, but this many records still have what was to be cut.
    Uncut(u64),
}

fn unreadable(cause: impl Into<Refusal>) -> Fault {
    Fault::Read(cause.into().cause())
}

/// Writes the source with its `edits` made. `threads` may help to pack it.
pub(crate) fn rewrite(
    source: &Source,
    bytes: Seekable,
    options: &ReadOptions,
    edits: &mut Edits,
    threads: usize,
    out: &mut (impl Write + Send),
) -> Result<(), Fault> {
    if edits.is_empty() {
        return each_block(bytes.reader_at(0), |block| out.write_all(block));
    }
    if matches!(source.layout, Layout::Parquet | Layout::Arrow) {
        let mut write_error = None;
        let copy = if source.layout == Layout::Arrow {
            arrow_rewrite::copy
        } else {
            parquet_rewrite::copy
        };
        let size = source.stamp.size;
        let copied = copy(bytes, size, options, edits, &mut Watched(out, &mut write_error));
        return match (write_error, copied) {
            (Some(error), _) => Err(Fault::Write(error)),
            (None, Ok(0)) => Ok(()),
            (None, Ok(uncut)) => Err(Fault::Uncut(uncut)),
            (None, Err(refusal)) => Err(unreadable(refusal)),
        };
    }
    let (stream, packing) = unpack(bytes.reader_at(0)).map_err(unreadable)?;
    if source.layout == Layout::WebArchive && matches!(packing, Some(Packing::Gzip | Packing::Zstd))
    {
        return entries(Bundle::new(stream, false), edits, packing, out);
    }
    let (dialect, stream) = Dialect::of(stream, options.encoding);
    let header = if source.layout == Layout::Csv {
        Header::of(source, options).map_err(unreadable)?
    } else {
        None
    };
    let editor =
        Editor { dialect, header, options, layout: source.layout, uncut: Default::default() };
    let filter = |out: &mut dyn Write| {
        match source.layout {
            Layout::Document => plain_text(stream, options, edits, out)?,
            Layout::JsonValues => json_values(
                stream,
                unpack(bytes.reader_at(0)).map_err(unreadable)?.0,
                options,
                &editor,
                edits,
                out,
            )?,
            Layout::Lines | Layout::JsonLines | Layout::Csv => lines(stream, &editor, edits, out)?,
            Layout::Mailbox => entries(Bundle::new(stream, true), edits, None, out)?,
            Layout::WebArchive => entries(Bundle::new(stream, false), edits, None, out)?,
            Layout::Parquet
            | Layout::Arrow
            | Layout::Workbook
            | Layout::SideFile
            | Layout::Archive => {
                return Err(Fault::Read("its rows cannot be changed".into()));
            }
        }
        if editor.uncut.get() > 0 { Err(Fault::Uncut(editor.uncut.get())) } else { Ok(()) }
    };
    let Some(packing) = packing else { return filter(out) };
    let mut packer = Packer::new(packing, out, threads).map_err(Fault::Write)?;
    let filtered = filter(packer.writer());
    packer.finish().map_err(Fault::Write).and(filtered)
}

/// Every block but the last is a multiple of four bytes, so no code unit is cut.
fn each_block(
    mut stream: impl Read,
    mut write: impl FnMut(&[u8]) -> io::Result<()>,
) -> Result<(), Fault> {
    let mut block = Vec::new();
    loop {
        block.clear();
        let read = (&mut stream).take(1 << 16).read_to_end(&mut block);
        write(&block).map_err(Fault::Write)?;
        if read.map_err(unreadable)? == 0 {
            return Ok(());
        }
    }
}

/// With a `packing`, every entry is packed on its own, which readers of web archives expect.
fn entries(
    mut bundle: Bundle,
    edits: &Edits,
    packing: Option<Packing>,
    out: &mut dyn Write,
) -> Result<(), Fault> {
    loop {
        let is_kept = !edits.drops(bundle.number);
        let mut written = Ok(());
        let mut member = Member::new(packing, out);
        let read = bundle.next(&mut |bytes| {
            if is_kept && written.is_ok() {
                written = member.write(bytes);
            }
        });
        written.map_err(Fault::Write)?;
        if read.is_err() {
            // What cannot be split was not compared either, and is copied.
            let copied = each_block(bundle.into_rest(), |rest| member.write(rest));
            return member.finish().map_err(Fault::Write).and(copied);
        }
        member.finish().map_err(Fault::Write)?;
        if read == Ok(false) {
            return Ok(());
        }
    }
}

fn plain_text(
    mut stream: Stream,
    options: &ReadOptions,
    edits: &mut Edits,
    out: &mut dyn Write,
) -> Result<(), Fault> {
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes).map_err(unreadable)?;
    let rest = match edits.changes.next() {
        Some(Change { edit: Edit::Cut(cuts), .. }) => cut_file(&bytes, options, &cuts),
        _ => None,
    };
    out.write_all(rest.as_ref().unwrap_or(&bytes)).map_err(Fault::Write)?;
    if rest.is_some() { Ok(()) } else { Err(Fault::Uncut(1)) }
}

/// Works on the undecoded bytes, so what stays is the same byte for byte.
fn lines(
    mut stream: Stream,
    editor: &Editor,
    edits: &mut Edits,
    out: &mut dyn Write,
) -> Result<(), Fault> {
    let dialect = editor.dialect;
    each_block((&mut stream).take(dialect.mark as u64), |mark| out.write_all(mark))?;
    let endings = [b'\n', dialect.newline].map(|byte| dialect.encoding.spell(byte));
    let header = editor.header.as_ref().filter(|_| edits.annotates);
    // The next change, and the lines of its record so far.
    let mut change = header
        .map(|header| Change { lines: header.lines.clone(), edit: Edit::NameColumn })
        .or_else(|| edits.changes.next());
    let width = endings[0].len();
    let mut line = 1;
    let mut record = Vec::new();
    let mut write = |piece: &[u8], ends_line: bool| {
        match &change {
            Some(Change { lines, edit }) if lines.contains(&line) => {
                record.extend_from_slice(piece);
                if ends_line && line + 1 == lines.end {
                    editor.apply(edit, &mut record);
                    out.write_all(&record)?;
                    record.clear();
                    change = edits.changes.next();
                }
            }
            _ if edits.drops(line) => {}
            _ => out.write_all(piece)?,
        }
        line += u64::from(ends_line);
        Ok(())
    };
    let read = each_block(stream, |block| {
        let units = memchr::memchr2_iter(b'\n', dialect.newline, block).map(|at| at - at % width);
        let mut start = 0;
        for unit in
            units.filter(|&unit| endings.iter().any(|ending| block[unit..].starts_with(ending)))
        {
            write(&block[std::mem::replace(&mut start, unit + width)..unit + width], true)?;
        }
        write(&block[start..], false)
    });
    // The last line may have no ending.
    write(&[], true).map_err(Fault::Write).and(read)
}

/// Cuts each dropped value out of the undecoded bytes, with the comma that it no longer needs.
/// Values are found in `stream`, and copied from `raw`, which has the same bytes.
fn json_values(
    mut stream: Stream,
    mut raw: Stream,
    options: &ReadOptions,
    editor: &Editor,
    edits: &mut Edits,
    out: &mut dyn Write,
) -> Result<(), Fault> {
    let mark = editor.dialect.mark as u64;
    each_block((&mut stream).take(mark), |_| Ok(()))?;
    let skeleton = Skeleton::new(stream, editor.dialect.encoding);
    let width = skeleton.width as u64;
    let mut passed = 0;
    let mut splitter = Splitter::new(skeleton, options.max_wrapper_size());
    let mut replace = |units: Range<u64>, edit: Option<&Edit>| {
        let start = mark + units.start * width;
        let end = mark + units.end * width;
        let mut record = Vec::new();
        each_block((&mut raw).take(start - std::mem::replace(&mut passed, end)), |kept| {
            out.write_all(kept)
        })?;
        (&mut raw).take(end - start).read_to_end(&mut record).map_err(unreadable)?;
        let Some(edit) = edit else { return Ok(()) };
        editor.apply(edit, &mut record);
        out.write_all(&record).map_err(Fault::Write)
    };
    let mut last_end = 0;
    let mut list_has_kept = false;
    let mut last_was_dropped = false;
    // What cannot be split was not compared either, and is copied with the rest.
    while let Ok(Some(value)) = splitter.next() {
        let start = splitter.start;
        let end = splitter.start + value.trim_ascii_end().len() as u64;
        let drops = edits.drops(splitter.count);
        list_has_kept &= !splitter.opens_list;
        let follows_a_value = splitter.count > 1 && !splitter.opens_list;
        if follows_a_value && (if list_has_kept { drops } else { last_was_dropped }) {
            replace(last_end..start, None)?;
        }
        if drops {
            replace(start..end, None)?;
        } else if let Some(change) = edits.change_at(splitter.count) {
            replace(start..end, Some(&change.edit))?;
        }
        last_end = end;
        list_has_kept = list_has_kept || !drops;
        last_was_dropped = drops;
    }
    each_block(raw, |rest| out.write_all(rest))
}

/// Remembers a failed write, which the crates for tables would report as just another error.
struct Watched<'w, W>(&'w mut W, &'w mut Option<io::Error>);

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(|error| self.1.insert(error).kind().into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
