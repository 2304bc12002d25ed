//! Hits as grep would print them: `path:line:column:distance:text`, with context and colour.

use std::io::{self, Write};
use std::sync::Arc;

use console::Style;
use similar::{Algorithm, DiffTag, capture_diff_slices};

use super::printable;
use crate::search::bases::{can_match, is_rna, reverse_complement};
use crate::search::symbols::{Folding, characters, fold};
use crate::search::{Hit, SearchOptions, Searcher, Strand};
use crate::support::line_ends::split_lines;

pub(crate) struct Grep<'g, W> {
    out: W,
    searcher: &'g Searcher,
    options: &'g SearchOptions,
    coloured: bool,
    /// The last line printed.
    last: Option<(Arc<str>, u64)>,
    /// Context after the last hit, held back in case the next hit is in it.
    pending: Vec<(u64, String)>,
}

impl<'g, W: Write> Grep<'g, W> {
    pub(crate) fn new(
        out: W,
        searcher: &'g Searcher,
        options: &'g SearchOptions,
        coloured: bool,
    ) -> Self {
        Self { out, searcher, options, coloured, last: None, pending: Vec::new() }
    }

    fn paint(&self, style: Style, text: &str) -> String {
        if self.coloured && !text.is_empty() {
            style.force_styling(true).apply_to(printable(text)).to_string()
        } else {
            printable(text).into_owned()
        }
    }

    fn start_line(&mut self, document: &Arc<str>, line: u64, separator: char) -> io::Result<()> {
        let follows =
            self.last.as_ref().is_none_or(|(name, last)| name == document && line <= last + 1);
        if !follows && self.options.context > Some(0) {
            writeln!(self.out, "--")?;
        }
        self.last = Some((document.clone(), line));
        let name = self.paint(Style::new().magenta(), document);
        let number = self.paint(Style::new().green(), &line.to_string());
        write!(self.out, "{name}{separator}{number}{separator}")
    }

    /// Prints the lines that have not been printed.
    fn context(
        &mut self,
        document: &Arc<str>,
        lines: impl IntoIterator<Item = (u64, impl AsRef<str>)>,
    ) -> io::Result<()> {
        for (line, text) in lines {
            if self.last.as_ref().is_none_or(|(name, last)| name != document || line > *last) {
                self.start_line(document, line, '-')?;
                writeln!(self.out, "{}", printable(text.as_ref().trim_end_matches('\r')))?;
            }
        }
        Ok(())
    }

    fn flush_pending(&mut self, next: Option<&Hit>) -> io::Result<()> {
        let Some((document, _)) = self.last.clone() else { return Ok(()) };
        let stop = next.filter(|next| next.document == document).map_or(u64::MAX, |next| next.line);
        let pending = std::mem::take(&mut self.pending);
        self.context(&document, pending.into_iter().filter(|(line, _)| *line < stop))
    }

    pub(crate) fn hit(&mut self, hit: &Hit) -> io::Result<()> {
        self.flush_pending(Some(hit))?;
        let mut before: Vec<&str> = split_lines(&hit.before).collect();
        let left = before.pop().unwrap_or_default();
        self.context(&hit.document, (hit.line.saturating_sub(before.len() as u64)..).zip(before))?;
        let mut after = split_lines(&hit.after);
        let right = after.next().unwrap_or_default();
        self.pending = (hit.line + split_lines(&hit.text).count() as u64..)
            .zip(after.map(str::to_owned))
            .collect();

        self.start_line(&hit.document, hit.line, ':')?;
        let mut label = format!(
            "{}:{}:",
            hit.column,
            self.paint(Style::new().yellow(), &hit.distance.to_string())
        );
        if self.searcher.patterns().len() > 1 {
            label += &format!(
                "{}:",
                self.paint(Style::new().cyan(), self.searcher.patterns()[hit.pattern].name())
            );
        }
        if let Some(strand) = hit.strand.filter(|_| self.options.both_strands) {
            label += if strand == Strand::Forward { "+:" } else { "-:" };
        }
        let window =
            if self.coloured { self.marked(hit) } else { printable(&hit.text).into_owned() };
        writeln!(self.out, "{label}{}{window}{}", printable(left), printable(right))
    }

    /// The window in bold, with the characters that differ from the pattern picked out.
    fn marked(&self, hit: &Hit) -> String {
        let ignore_case = self.options.ignore_case || hit.strand.is_some();
        let spaces = self.options.fold_spaces;
        let forward = characters(
            self.searcher.patterns()[hit.pattern].text(),
            Folding { case: ignore_case, spaces },
        );
        let pattern = if hit.strand == Some(Strand::Reverse) {
            reverse_complement(&forward, is_rna(hit.text.as_bytes()))
        } else {
            forward
        };
        let window = characters(&hit.text, Folding { case: false, spaces });
        let folded: Vec<char> = window.iter().map(|&c| fold(c, ignore_case)).collect();
        let by_codes = self.options.iupac && hit.strand.is_some();
        let agrees = |at: usize, c: char| {
            pattern.get(at).is_some_and(|&own| own == c || (by_codes && can_match(own, c)))
        };
        let mut marks: Vec<(char, bool)> = window
            .iter()
            .zip(&folded)
            .enumerate()
            .map(|(at, (&c, folded))| (c, !self.options.edits && !agrees(at, *folded)))
            .collect();
        if self.options.edits {
            for (tag, _, span) in capture_diff_slices(Algorithm::Myers, &pattern, &folded)
                .iter()
                .map(|op| op.as_tag_tuple())
            {
                // A missing character is shown by its neighbour.
                let span = if span.is_empty() {
                    span.start.min(marks.len() - 1)..(span.start + 1).min(marks.len())
                } else {
                    span
                };
                marks[span].iter_mut().for_each(|mark| mark.1 |= tag != DiffTag::Equal);
            }
        }
        let style = |differs: bool| {
            if differs { Style::new().bold().red().reverse() } else { Style::new().bold().green() }
        };
        marks
            .chunk_by(|a, b| a.1 == b.1)
            .map(|run| {
                self.paint(style(run[0].1), &run.iter().map(|mark| mark.0).collect::<String>())
            })
            .collect()
    }

    pub(crate) fn finish(mut self) -> io::Result<W> {
        self.flush_pending(None)?;
        Ok(self.out)
    }
}
