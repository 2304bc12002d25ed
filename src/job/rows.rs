//! How the rows of a job name their documents, and where they go.

use std::io::ErrorKind;
use std::sync::Arc;

use super::output::Output;
use crate::dedup::Plan;
use crate::input::source::Body;
use crate::report::table::{Cell, Format, RowWriter};
use crate::support::parallel::ordered_each;
use crate::{Collection, Error, Result};

/// A document in a row.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Name {
    /// Its path, its id, or `PATH:LINE`.
    pub text: Arc<str>,
    /// For a text in memory, its position among those of its side.
    pub position: Option<usize>,
    /// Whether it is of the reference, or of an index.
    pub is_reference: bool,
}

impl Name {
    pub(super) fn of(collection: &Collection, document: usize) -> Result<Self> {
        let own = collection.len() - collection.references();
        let is_reference = document >= own;
        let sources = &collection.listing.sources;
        let source = if is_reference { sources.last() } else { sources.first() };
        let is_in_memory = source
            .is_some_and(|one| one.reference == is_reference && matches!(one.body, Body::Texts(_)));
        let position = if is_reference { document - own } else { document };
        let text = collection.name(document)?.into();
        Ok(Self { text, position: is_in_memory.then_some(position), is_reference })
    }

    pub(super) fn stored(name: String) -> Self {
        Self { text: name.into(), position: None, is_reference: true }
    }

    /// A plan may also name the documents of an index.
    pub(super) fn in_plan(plan: &Plan, document: usize) -> Result<Self> {
        if document < plan.collection.len() {
            Self::of(plan.collection, document)
        } else {
            plan.name(document).map(Self::stored)
        }
    }

    pub(super) fn cell(&self) -> Cell<'_> {
        Cell::Text(&self.text)
    }
}

pub(super) trait Row {
    fn write(&self, writer: &mut RowWriter<Output>) -> std::io::Result<()>;
}

/// Where rows are written, and in what form.
pub(crate) struct Destination {
    pub(crate) output: Output,
    pub(crate) format: Format,
}

/// Hands each row to the caller, and writes it if there is a destination.
pub(super) struct Sink<V> {
    writer: Option<RowWriter<Output>>,
    visit: V,
}

/// Whether the reader of the results has left, as `head` does.
pub(crate) fn is_closed_pipe(error: &Error) -> bool {
    matches!(error, Error::Output(error) if error.kind() == ErrorKind::BrokenPipe)
}

/// Someone who reads only the first rows still asked for all of the action.
pub(super) fn go_on_if_acting(acts: bool, written: Result<()>) -> Result<()> {
    match written {
        Err(error) if acts && is_closed_pipe(&error) => Ok(()),
        written => written,
    }
}

impl<V> Sink<V> {
    pub(super) fn new(
        destination: Option<Destination>,
        columns: &[&'static str],
        visit: V,
    ) -> Self {
        let writer = destination.map(|Destination { output, format }| {
            let on_terminal = output.on_terminal;
            RowWriter::new(output, format, columns, on_terminal)
        });
        Self { writer, visit }
    }

    pub(super) fn push<R: Row>(&mut self, row: R) -> Result<()>
    where
        V: FnMut(R) -> Result<()>,
    {
        if let Some(writer) = &mut self.writer {
            row.write(writer)?;
        }
        (self.visit)(row)
    }

    pub(super) fn finish(self) -> Result<()> {
        self.writer.map_or(Ok(()), |writer| writer.finish()?.commit())
    }

    /// Pushes a row for each item, and finishes. Names may lie on disk, so rows are made on all cores.
    pub(super) fn fill<T: Send, R: Row + Send>(
        mut self,
        batches: impl Iterator<Item = Result<Vec<T>>> + Send,
        row_of: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<()>
    where
        V: FnMut(R) -> Result<()> + Send,
    {
        ordered_each(
            batches,
            || (),
            |(), batch| batch?.into_iter().map(&row_of).collect::<Result<Vec<R>>>(),
            |rows| rows.into_iter().try_for_each(|row| self.push(row)),
        )?;
        self.finish()
    }
}

pub(super) fn in_batches<T>(
    mut items: impl Iterator<Item = T> + Send,
) -> impl Iterator<Item = Result<Vec<T>>> + Send {
    let next = move || Some(items.by_ref().take(256).collect::<Vec<T>>());
    std::iter::from_fn(next).take_while(|batch| !batch.is_empty()).map(Ok)
}
