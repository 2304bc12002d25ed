//! Moves the files of a verified plan, and then the folders that this has emptied.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use ahash::AHashSet;
use walkdir::WalkDir;

use super::places::Places;
use super::plan::TidyPlan;
use crate::folders::survey::is_litter;
use crate::input::source::Source;
use crate::kernel::system::{self, Stamp};
use crate::moves::folder_state::FolderState;
use crate::moves::mover::{BATCH, CHANGED, KEEPER_CHANGED, Mover, Wish, name_broken_links};
use crate::support::name::path_name;
use crate::write::Outcome;
use crate::{Context, Result};

/// `links` are those that the drive was seen to have. Returns also how many folders were removed.
pub(crate) fn move_to(
    plan: &TidyPlan,
    folder: &Path,
    places: &mut Places,
    links: &[PathBuf],
    context: &Context,
) -> Result<(Outcome, u64)> {
    let source = |entry: usize| &plan.entries[entry].source;
    let mut wishes = Vec::new();
    for offer in &plan.offers {
        let file = source(offer.file);
        let from = places.absolute(&file.path).unwrap_or_default();
        wishes.push(Wish {
            name: file.name(),
            to: places.relative(&from),
            from,
            kept: source(offer.keeper).name(),
        });
    }
    // A move changes the time of its folder, so that is noted first.
    let mut states = BTreeMap::new();
    for wish in &wishes {
        for above in wish.from.ancestors().skip(1) {
            if states.contains_key(above) || !places.covers(above) {
                break;
            }
            states.extend(FolderState::of(above).map(|state| (above, state)));
        }
    }

    let mut mover = Mover::new(folder, wishes.len(), context)?;
    let mut touched = AHashSet::new();
    for (wishes, offers) in wishes.chunks(BATCH).zip(plan.offers.chunks(BATCH)) {
        mover.move_batch(wishes, |at| {
            let file = source(offers[at].file);
            let is_unchanged =
                |one: &Source| is_as_read(one, touched.contains(&one.stamp.file_key()));
            if !is_unchanged(source(offers[at].keeper)) {
                return Ok(Some(KEEPER_CHANGED));
            } else if !is_unchanged(file) {
                return Ok(Some(CHANGED));
            }
            touched.insert(file.stamp.file_key());
            Ok(None)
        })?;
    }
    name_broken_links(links.iter(), context);
    let staying_links = links.iter().filter(|link| link.is_symlink() && link.is_dir());
    places.in_use.extend(staying_links.filter_map(|link| system::real_path(link).ok()));
    let removed = remove_emptied(&states, places, &mut mover)?;
    Ok((mover.outcome, removed))
}

/// Moving one name of a file changes what the system knows of its others, which `has_lost_a_name` allows for.
fn is_as_read(source: &Source, has_lost_a_name: bool) -> bool {
    let is_link = source.stamp.size == 0;
    if is_link || source.path.is_symlink() {
        return is_link && source.path.is_symlink();
    }
    system::stamp(&source.path).is_ok_and(|now| {
        let changed = if has_lost_a_name { source.stamp.changed } else { now.changed };
        Stamp { changed, ..now } == source.stamp
    })
}

/// `states` has the folders above the moved files, each before those in it.
fn remove_emptied(
    states: &BTreeMap<&Path, FolderState>,
    places: &Places,
    mover: &mut Mover,
) -> Result<u64> {
    let wish = |path: &Path| Wish {
        name: path_name(path),
        from: path.to_owned(),
        to: places.relative(path),
        kept: String::new(),
    };
    let mut litter = Vec::new();
    let mut folders = Vec::new();
    let mut last: Option<&Path> = None;
    for &folder in states.keys() {
        let is_needed =
            places.in_use.iter().any(|used| used.starts_with(folder)) || is_part_of_maildir(folder);
        if is_needed
            || last.is_some_and(|last| folder.starts_with(last))
            || places.relative(folder) == Path::new("")
        {
            continue;
        }
        let Some(contents) = litter_in(folder) else { continue };
        last = Some(folder);
        for entry in contents {
            if entry.file_type().is_file() {
                litter.push(wish(entry.path()));
            } else if let Some(state) =
                states.get(entry.path()).copied().or_else(|| FolderState::of(entry.path()).ok())
            {
                folders.push((wish(entry.path()), state));
            }
        }
    }
    for wishes in litter.chunks(BATCH) {
        mover.move_batch(wishes, |at| Ok((!is_litter_now(&wishes[at].from)).then_some(CHANGED)))?;
    }
    if folders.is_empty() { Ok(0) } else { mover.remove_folders(folders) }
}

/// Mail programs need all three, even if they are empty.
fn is_part_of_maildir(folder: &Path) -> bool {
    let names = ["cur", "new", "tmp"];
    names.iter().any(|name| folder.ends_with(name))
        && names.iter().all(|name| folder.with_file_name(name).is_dir())
}

fn is_litter_now(path: &Path) -> bool {
    path.symlink_metadata().is_ok_and(|own| own.is_file() && is_litter(path, own.len()))
}

/// A folder and all in it, each after its contents, if that is only litter and folders.
fn litter_in(folder: &Path) -> Option<Vec<walkdir::DirEntry>> {
    let is_spare =
        |entry: &walkdir::DirEntry| entry.file_type().is_dir() || is_litter_now(entry.path());
    WalkDir::new(folder)
        .contents_first(true)
        .into_iter()
        .map(|entry| entry.ok().filter(is_spare))
        .collect()
}
