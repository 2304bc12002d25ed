//! A file of records without some of them, in its own format, encoding and compression.

use std::io::{self, Read, Write};
use std::ops::Range;

use super::json_values::Splitter;
use super::pack::Packer;
use super::parquet_rewrite;
use super::skeleton::Skeleton;
use crate::input::source::{Layout, Seekable, Source};
use crate::input::transcode::Dialect;
use crate::input::unpack::{Stream, unpack};
use crate::input::{ReadOptions, Refusal};

pub(crate) enum Fault {
    Read(String),
    Write(io::Error),
}

fn unreadable(cause: impl Into<Refusal>) -> Fault {
    Fault::Read(cause.into().cause())
}

/// `dropped` rises.
fn is_dropped(dropped: &[Range<u64>], line: u64) -> bool {
    dropped.get(dropped.partition_point(|lines| lines.end <= line)).is_some_and(|lines| lines.contains(&line))
}

/// Writes the source but for the `dropped` lines or rows. `threads` may help to pack it.
pub(crate) fn without(
    source: &Source,
    bytes: Seekable,
    options: &ReadOptions,
    dropped: &[Range<u64>],
    threads: usize,
    out: &mut (impl Write + Send),
) -> Result<(), Fault> {
    if dropped.is_empty() {
        return each_block(bytes.reader_at(0), |block| out.write_all(block));
    }
    if source.layout == Layout::Parquet {
        return parquet_rows(bytes, source.stamp.size, dropped, out);
    }
    let (stream, packing) = unpack(bytes.reader_at(0)).map_err(unreadable)?;
    let filter = |out: &mut dyn Write| {
        if source.layout == Layout::JsonValues {
            json_values(stream, &bytes, options, dropped, out)
        } else {
            lines(stream, options, dropped, out)
        }
    };
    let Some(packing) = packing else { return filter(out) };
    let mut packer = Packer::new(packing, out, threads).map_err(Fault::Write)?;
    let filtered = filter(packer.writer());
    packer.finish().map_err(Fault::Write).and(filtered)
}

/// Every block but the last is a multiple of four bytes, so no code unit is cut.
fn each_block(mut stream: impl Read, mut write: impl FnMut(&[u8]) -> io::Result<()>) -> Result<(), Fault> {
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

/// Works on the undecoded bytes, so what stays is the same byte for byte.
fn lines(stream: Stream, options: &ReadOptions, dropped: &[Range<u64>], out: &mut dyn Write) -> Result<(), Fault> {
    let (dialect, mut stream) = Dialect::of(stream, options.encoding);
    each_block((&mut stream).take(dialect.mark as u64), |mark| out.write_all(mark))?;
    let endings = [b'\n', dialect.newline].map(|byte| dialect.encoding.spell(byte));
    let (width, mut line) = (endings[0].len(), 1);
    each_block(stream, |block| {
        let units = memchr::memchr2_iter(b'\n', dialect.newline, block).map(|at| at - at % width);
        let ends = units
            .filter(|&unit| endings.iter().any(|ending| block[unit..].starts_with(ending)))
            .map(|unit| unit + width);
        let mut start = 0;
        for end in ends {
            out.write_all(if is_dropped(dropped, line) { &[] } else { &block[start..end] })?;
            (start, line) = (end, line + 1);
        }
        out.write_all(if is_dropped(dropped, line) { &[] } else { &block[start..] })
    })
}

/// Cuts each dropped value out of the undecoded bytes, with the comma that it no longer needs.
fn json_values(
    stream: Stream,
    bytes: &Seekable,
    options: &ReadOptions,
    dropped: &[Range<u64>],
    out: &mut dyn Write,
) -> Result<(), Fault> {
    let (dialect, mut stream) = Dialect::of(stream, options.encoding);
    each_block((&mut stream).take(dialect.mark as u64), |_| Ok(()))?;
    let skeleton = Skeleton::new(stream, dialect.encoding);
    let width = skeleton.width as u64;
    let mut splitter = Splitter::new(skeleton, options.max_wrapper_size());
    let (mut raw, mut passed) = (unpack(bytes.reader_at(0)).map_err(unreadable)?.0, 0);
    let mut cut = |units: Range<u64>| {
        let (start, end) = (dialect.mark as u64 + units.start * width, dialect.mark as u64 + units.end * width);
        each_block((&mut raw).take(start - std::mem::replace(&mut passed, end)), |kept| out.write_all(kept))?;
        each_block((&mut raw).take(end - start), |_| Ok(()))
    };
    let (mut last_end, mut list_has_kept, mut last_was_dropped) = (0, false, false);
    // What cannot be split was not compared either, and is copied with the rest.
    while let Ok(Some(value)) = splitter.next() {
        let (start, end) = (splitter.start, splitter.start + value.trim_ascii_end().len() as u64);
        let drops = is_dropped(dropped, splitter.count);
        list_has_kept &= !splitter.opens_list;
        let follows_a_value = splitter.count > 1 && !splitter.opens_list;
        if follows_a_value && (if list_has_kept { drops } else { last_was_dropped }) {
            cut(last_end..start)?;
        }
        if drops {
            cut(start..end)?;
        }
        (last_end, list_has_kept, last_was_dropped) = (end, list_has_kept || !drops, drops);
    }
    each_block(raw, |rest| out.write_all(rest))
}

/// Remembers a failed write, which the Parquet crate would report as just another error.
struct Watched<'w, W>(&'w mut W, &'w mut Option<io::Error>);

impl<W: Write> Write for Watched<'_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).map_err(|error| self.1.insert(error).kind().into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn parquet_rows(
    bytes: Seekable,
    size: u64,
    dropped: &[Range<u64>],
    out: &mut (impl Write + Send),
) -> Result<(), Fault> {
    let mut write_error = None;
    let stays = |row: u64| !is_dropped(dropped, row + 1);
    let copied = parquet_rewrite::copy(bytes, size, &stays, &mut Watched(out, &mut write_error));
    write_error.map_or(copied.map_err(unreadable), |error| Err(Fault::Write(error)))
}
