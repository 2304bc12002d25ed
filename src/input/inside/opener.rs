//! Finds the members of a source, and theirs in turn.

use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

pub(crate) use super::allowance::BYTES_PER_MEMBER;
use super::allowance::{Allowance, MOST_LEVELS, Stop};
use super::member::{Entry, Holder, Member, Storage};
use super::names::names_of;
use super::shelf::Shelf;
use super::tar::{self, TarLister};
use super::zip;
use crate::extract::decode::HEAD;
use crate::extract::formats::{Attachment, Format, mail};
use crate::extract::unpack::{read_within, unpack};
use crate::input::ReadOptions;
use crate::input::records::bundle::Bundle;
use crate::input::records::entry::message_of;
use crate::input::source::{Body, Layout, Source};
use crate::kernel::system::Stamp;
use crate::store::Budget;
use crate::support::name::extension;
use crate::support::parallel::lock;
use crate::{Context, Result};

/// Bytes that reach the mark of a tar archive.
const GLANCE: usize = 264;

/// Whether its name says that it is a zip or tar archive.
pub(crate) fn is_named_as_archive(path: &Path) -> bool {
    matches!(extension(path).as_str(), "zip" | "tar" | "tgz" | "tbz" | "tbz2" | "txz" | "tzst")
}

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Zip,
    Tar,
    Message(Format),
    Mailbox,
}

impl Container {
    fn of(source: &Source, options: &ReadOptions) -> Option<Self> {
        if source.layout == Layout::Mailbox {
            return Some(Self::Mailbox);
        }
        let extension = extension(&source.path);
        let is_package = ["doc", "dot", "xls", "xlt", "ppt", "pot", "pps", "od", "ot", "epub"]
            .iter()
            .any(|start| extension.starts_with(start));
        if source.layout != Layout::Document && !is_named_as_archive(&source.path) || is_package {
            return None;
        }
        let mut head = Vec::with_capacity(HEAD);
        let (mut stream, packing) = unpack(source.open().ok()?.reader_at(0)).ok()?;
        // Most members are plain text, and to unpack a whole head of each takes as long as to read them.
        let _ = (&mut stream).take(GLANCE as u64).read_to_end(&mut head);
        let is_text = matches!(options.format_of(&head, &extension), Ok(Format::Text));
        if is_text && mail::is_ruled_out(&head) && !tar::has_magic(&head) {
            return None;
        }
        let _ = stream.take((HEAD - head.len()) as u64).read_to_end(&mut head);
        let format = options.format_of(&head, &extension);
        let is_zip = head.starts_with(b"PK\x03\x04") || head.starts_with(b"PK\x05\x06");
        match format {
            _ if tar::has_magic(&head) => Some(Self::Tar),
            _ if is_zip => packing.is_none().then_some(Self::Zip),
            Ok(format @ (Format::Mail | Format::AppleMail | Format::Compound)) => {
                Some(Self::Message(format))
            }
            Err(_) if extension == "zip" => Some(Self::Zip),
            Err(_) if is_named_as_archive(&source.path) => Some(Self::Tar),
            _ => None,
        }
    }
}

pub(crate) struct Opener<'o> {
    options: &'o ReadOptions,
    context: &'o Context<'o>,
    budget: &'o Budget,
    /// Those that no thread is filling.
    shelves: Mutex<Vec<Shelf<'o>>>,
    /// Whether the members of members are wanted too.
    pub(crate) goes_deeper: bool,
}

/// The work on one outermost file.
struct Visit<'v, 'a> {
    outermost: Arc<Path>,
    allowance: Allowance<'v>,
    shelf: Shelf<'v>,
    members: Vec<Source<'a>>,
}

impl<'o> Opener<'o> {
    pub(crate) fn new(
        options: &'o ReadOptions,
        context: &'o Context<'o>,
        budget: &'o Budget,
    ) -> Self {
        Self { options, context, budget, shelves: Mutex::default(), goes_deeper: true }
    }

    /// Its members, each before its own. An archive gets [`Layout::Archive`]. What keeps a container
    /// from being read to its end is a member of its own name, which cannot be opened.
    pub(crate) fn members_of<'a>(&self, source: &mut Source<'a>) -> Result<Vec<Source<'a>>> {
        let Some(container) = Container::of(source, self.options) else { return Ok(Vec::new()) };
        let shelf = lock(&self.shelves).pop();
        let mut visit = Visit {
            outermost: source.path.as_path().into(),
            allowance: Allowance::new(source.stamp.size, self.context, self.budget),
            shelf: shelf.unwrap_or_else(|| Shelf::new(self.budget.temp_dir())),
            members: Vec::new(),
        };
        self.add_members(source, container, 1, &mut visit)?;
        lock(&self.shelves).push(visit.shelf);
        Ok(visit.members)
    }

    fn add_members<'a>(
        &self,
        source: &mut Source<'a>,
        container: Container,
        level: usize,
        visit: &mut Visit<'o, 'a>,
    ) -> Result<()> {
        let mut entries = Vec::new();
        let mut fault = match self.list(source, container, visit, &mut entries) {
            Ok(()) => None,
            Err(Stop::Refused(cause)) => Some(cause),
            Err(Stop::Failed(error)) => return Err(error),
        };
        if container == Container::Zip
            && zip::is_document(&entries)
            && extension(&source.path) != "zip"
        {
            return Ok(());
        }
        if matches!(container, Container::Zip | Container::Tar) {
            source.layout = Layout::Archive;
        }
        if level > MOST_LEVELS && !entries.is_empty() {
            entries.clear();
            fault = Some(format!("its members lie deeper than the limit of {MOST_LEVELS} levels"));
        }

        let mut members = Vec::new();
        for (name, entry) in names_of(&entries).into_iter().zip(entries) {
            let line = entry.line.map_or(String::new(), |line| format!(":{line}"));
            members.push(visit.member(
                source,
                &format!("{line}!/{name}"),
                entry.size,
                entry.storage,
            ));
        }
        let classify = |member: &mut Source| {
            if !self.goes_deeper {
                return None;
            }
            member.layout = member.choose_layout(self.options);
            Container::of(member, self.options)
        };
        let containers: Vec<Option<Container>> = members.par_iter_mut().map(classify).collect();
        for (mut member, container) in members.into_iter().zip(containers) {
            let is_read_out_of_order = matches!(member.layout, Layout::Parquet | Layout::Arrow)
                || matches!(container, Some(Container::Zip | Container::Tar));
            if is_read_out_of_order {
                visit.unzip(&mut member)?;
            }
            let place = visit.members.len();
            if let Some(container) = container {
                self.add_members(&mut member, container, level + 1, visit)?;
            }
            visit.members.insert(place, member);
        }
        let fault = fault.map(|cause| visit.member(source, "", 1, Storage::Unreadable(cause)));
        visit.members.extend(fault);
        Ok(())
    }

    fn list(
        &self,
        source: &Source,
        container: Container,
        visit: &mut Visit,
        entries: &mut Vec<Entry>,
    ) -> Result<(), Stop> {
        let holder = match source.body {
            Body::File => Holder::File(visit.outermost.clone()),
            _ => Holder::Open(source.open()?),
        };
        let limit = self.options.max_wrapper_size().min(self.budget.longest_text());
        let mut bytes = Vec::new();
        // What is wrong with a message is said when its text is read.
        let attachments = |format: Format, bytes: &[u8]| {
            let extractor = self.options.extractor(self.context.observer);
            extractor.attachments(format, bytes).unwrap_or_default()
        };
        match container {
            Container::Zip => zip::list(&holder, source.stamp.size, &mut visit.allowance, entries),
            Container::Tar => {
                let Visit { shelf, allowance, .. } = visit;
                TarLister { options: self.options, shelf, allowance, entries }.list(&holder)
            }
            Container::Message(format) => {
                match read_within(unpack(source.open()?.reader_at(0))?.0, limit, 0, &mut bytes) {
                    Ok(()) => visit.add_attachments(attachments(format, &bytes), None, entries),
                    Err(_) => Ok(()),
                }
            }
            Container::Mailbox => {
                let mut mailbox = Bundle::new(unpack(source.open()?.reader_at(0))?.0, true);
                loop {
                    let line = mailbox.number;
                    bytes.clear();
                    let read = mailbox.next(&mut |piece| {
                        if bytes.len() as u64 <= limit {
                            bytes.extend_from_slice(piece);
                        }
                    });
                    if read != Ok(true) {
                        return Ok(());
                    }
                    self.context.advance(0)?;
                    if bytes.len() as u64 <= limit {
                        let found = attachments(Format::Mail, &message_of(&bytes));
                        visit.add_attachments(found, Some(line), entries)?;
                    }
                }
            }
        }
    }
}

impl<'a> Visit<'_, 'a> {
    /// `ending` follows the container's path in that of the member.
    fn member(
        &self,
        container: &Source<'a>,
        ending: &str,
        size: u64,
        storage: Storage,
    ) -> Source<'a> {
        let mut path = container.path.clone().into_os_string();
        path.push(ending);
        Source {
            path: path.into(),
            body: Body::Member(Arc::new(Member { outermost: self.outermost.clone(), storage })),
            stamp: Stamp { size, modified: container.stamp.modified, ..Stamp::default() },
            depth: container.depth + 1,
            layout: Layout::Document,
            ..*container
        }
    }

    /// Moves a member of a zip archive to where it can be read in any order.
    fn unzip(&mut self, source: &mut Source) -> Result<()> {
        if let Some(Member { storage: Storage::Zipped(bytes), outermost }) = source.member() {
            let storage = self.shelf.store(bytes.reader_at(0))?;
            source.body = Body::Member(Arc::new(Member { outermost: outermost.clone(), storage }));
        }
        Ok(())
    }

    fn add_attachments(
        &mut self,
        attachments: Vec<Attachment>,
        line: Option<u64>,
        entries: &mut Vec<Entry>,
    ) -> Result<(), Stop> {
        for Attachment { name, bytes } in attachments {
            self.allowance.take_member(name.as_bytes())?;
            let size = bytes.len() as u64;
            let storage = match self.allowance.take_bytes(size) {
                Ok(()) => self.shelf.store(&bytes[..])?,
                Err(cause) => Storage::Unreadable(cause),
            };
            entries.push(Entry { line, name: name.into_bytes(), size, storage });
        }
        Ok(())
    }
}
