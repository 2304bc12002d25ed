//! Adds the members of archives and messages to a listing.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::filter::{Filter, is_hidden_name};
use super::inside::opener::{BYTES_PER_MEMBER, Opener};
use super::source::{Body, Source};
use super::{ReadOptions, ReadSummary};
use crate::error::AtPath;
use crate::kernel::system::{self, path_bytes, path_from_bytes};
use crate::store::Budget;
use crate::{Context, Error, Result};

/// Sources that are opened before the memory for their members is checked.
const AT_ONCE: usize = 256;

/// The sources, each followed by its members. `memory` grows by what those take.
pub(super) fn add_members<'a>(
    mut sources: Vec<Source<'a>>,
    options: &[ReadOptions; 2],
    context: &Context,
    budget: &Budget,
    summary: &mut ReadSummary,
    memory: &mut u64,
) -> Result<Vec<Source<'a>>> {
    let openers = options.each_ref().map(|options| Opener::new(options, context, budget));
    let filters = [Filter::new(&options[0], false)?, Filter::new(&options[1], true)?];
    let open = |source: &mut Source<'a>| {
        let side = usize::from(source.reference);
        let is_opened = options[side].inside && matches!(source.body, Body::File | Body::Pipe(_));
        if is_opened { openers[side].members_of(source) } else { Ok(Vec::new()) }
    };
    let mut all = Vec::with_capacity(sources.len());
    for some in sources.chunks_mut(AT_ONCE) {
        let found: Vec<Result<Vec<Source>>> = some.par_iter_mut().map(open).collect();
        for (source, members) in some.iter().zip(found) {
            all.push(source.clone());
            for member in members? {
                *memory += BYTES_PER_MEMBER + member.path.capacity() as u64;
                if admits(&member, &filters[usize::from(source.reference)], summary) {
                    all.push(member);
                }
            }
        }
        budget.admit(*memory, || format!("a list of {} files and members or more", all.len()))?;
        context.advance(0)?;
    }
    Ok(all)
}

/// Whether a member is read. If not, it is counted by its reason, as a file in a folder is.
fn admits(member: &Source, filter: &Filter, summary: &mut ReadSummary) -> bool {
    let outermost = member.outermost_path().as_os_str().len();
    let ending = String::from_utf8_lossy(&member.path.as_os_str().as_encoded_bytes()[outermost..]);
    let Some((_, inside)) = ending.split_once("!/") else { return true };
    let is_hidden = |step: &str| step != ".." && is_hidden_name(step.as_bytes());
    let inside_path = Path::new(inside);
    let is_excluded = inside_path.ancestors().any(|step| filter.excludes(step, Path::new("")));
    if !filter.options.hidden && inside.split('/').any(is_hidden) {
        summary.hidden += 1;
    } else if is_excluded || !filter.includes(inside_path, Path::new("")) {
        summary.excluded += 1;
    } else if member.member().is_some_and(|member| member.link_target().is_some()) {
        summary.links += 1;
    } else {
        return true;
    }
    false
}

/// The file that holds the member of this name, unless the name is that of a file itself.
pub(super) fn container_of(name: &Path) -> Option<PathBuf> {
    let bytes = path_bytes(name);
    let container = |end: usize| {
        let before = &bytes[..end];
        let digits = before.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let mailbox = before[..end - digits].strip_suffix(b":");
        let paths = [Some(before), mailbox].into_iter().flatten();
        paths.map(|path| path_from_bytes(path.to_vec())).find(|path| path.is_file())
    };
    memchr::memmem::find_iter(&bytes, "!/").find_map(container).filter(|_| !name.exists())
}

/// The member of this `name`, or those in the folder of that name.
pub(super) fn named_members<'a>(
    name: &Path,
    container: PathBuf,
    options: &ReadOptions,
    context: &Context,
    budget: &Budget,
) -> Result<Vec<Source<'a>>> {
    let stamp = system::stamp(&container).at(&container)?;
    let mut container = Source::new(container, Body::File, stamp, 0, false);
    container.layout = container.choose_layout(options);
    let mut members = Opener::new(options, context, budget).members_of(&mut container)?;
    let faults = members.iter().filter(|member| member.path == container.path);
    let fault = faults.filter_map(|member| member.open().err()).next();
    let mut own_members = name.as_os_str().to_owned();
    own_members.push("!");
    members.retain(|member| {
        member.path.starts_with(name) || (options.inside && member.path.starts_with(&own_members))
    });
    for member in members.iter_mut().filter(|member| member.path == name) {
        member.depth = 0;
        if !options.inside || member.layout != super::source::Layout::Archive {
            member.layout = member.choose_layout(options);
        }
    }
    match fault {
        _ if !members.is_empty() => Ok(members),
        Some(fault) => Err(Error::file(&container.path, fault.to_string())),
        None => Err(Error::file(name, "no such member; `text --inside` names them all")),
    }
}
