//! Turns the rows of a plan into those that hold now.

use std::path::{Path, PathBuf};

use ahash::{AHashMap, AHashSet};
use walkdir::WalkDir;

use super::places::{Places, path_in};
use super::plan::{Entry, Offer, TidyPlan, source_of_link};
use super::recheck::{Rechecker, threshold_of};
use super::wholes::Wholes;
use crate::context::{Passes, Relay};
use crate::dedup::saved::{SavedPlan, SavedRow};
use crate::folders::likeness::Match;
use crate::folders::survey::is_litter;
use crate::input::bins::{self, JOURNAL_NAME};
use crate::input::scan::WORKING_SPACE;
use crate::input::source::{Body, Source};
use crate::kernel::system;
use crate::moves::transfer::are_one_file;
use crate::store::Gate;
use crate::store::replace::folder_of;
use crate::support::name::path_name;
use crate::support::parallel::ordered_each;
use crate::verify::Threshold;
use crate::{Context, Error, ReadOptions, Result, Stage, Warning};

/// A row whose files have been found.
struct Claim<'c> {
    row: &'c SavedRow,
    offer: Offer,
}

struct Verifier<'v> {
    saved: &'v SavedPlan,
    places: &'v mut Places,
    context: &'v Context<'v>,
    entries: Vec<Entry>,
    /// By entry.
    absolute: Vec<PathBuf>,
    numbers: AHashMap<PathBuf, usize>,
}

/// A row that does not hold is left out, with a warning. A plan that drops a keeper is an error.
pub(crate) fn verify(
    saved: &SavedPlan,
    places: &mut Places,
    options: &ReadOptions,
    threshold: Option<Threshold>,
    context: &Context,
) -> Result<TidyPlan> {
    options.prepare()?;
    let mut verifier = Verifier {
        saved,
        places,
        context,
        entries: Vec::new(),
        absolute: Vec::new(),
        numbers: AHashMap::new(),
    };
    let claims = verifier.find_files()?;
    let claims = verifier.recheck(claims, options, threshold)?;
    let offers = verifier.without_parts_of_wholes(claims);
    let mut plan = TidyPlan {
        offers,
        entries: verifier.entries,
        taken: Match::ALL.into(),
        ..TidyPlan::default()
    };
    plan.entries.iter().for_each(|entry| plan.all.add(entry.source.stamp.size));
    Ok(plan)
}

impl<'v> Verifier<'v> {
    fn refuse(&self, row: &SavedRow, cause: &str) {
        let warning =
            Warning::failure(self.saved.place(row), format!("{} stays: {cause}", row.document));
        self.context.observer.warn(&warning);
    }

    fn entry(&mut self, cell: &str) -> Option<usize> {
        let path = path_in(cell)?;
        let absolute =
            self.places.absolute(&path).filter(|absolute| self.places.covers(absolute))?;
        if let Some(&number) = self.numbers.get(&absolute) {
            return Some(number);
        }
        let mut source = if path.is_symlink() {
            source_of_link(&path)
        } else {
            Source::new(path, Body::File, system::stamp(&absolute).ok()?, 1, false)
        };
        source.is_deleted = bins::is_deleted(&absolute, Path::new(""));
        self.entries.push(Entry { source, may_go_singly: false });
        self.absolute.push(absolute.clone());
        self.numbers.insert(absolute, self.entries.len() - 1);
        Some(self.entries.len() - 1)
    }

    fn find_files(&mut self) -> Result<Vec<Claim<'v>>> {
        let mut claims = Vec::new();
        let mut listed = AHashSet::new();
        for row in &self.saved.rows {
            match (self.entry(&row.document), self.entry(&row.kept)) {
                (None, _) => {
                    let cause = format!("no file {:?} was found among the paths", row.document);
                    self.context.observer.warn(&Warning::failure(self.saved.place(row), cause));
                }
                (_, None) => {
                    self.refuse(row, &format!("no file {:?} was found among the paths", row.kept))
                }
                (Some(file), Some(keeper)) if listed.insert(file) => {
                    claims.push(Claim {
                        row,
                        offer: Offer::new(file, keeper, Match::Identical, 1.0),
                    });
                }
                _ => {}
            }
            self.context.advance(0)?;
        }
        // One file may go by two spellings, as in another case or through a second mount.
        let key = |entry: usize| self.entries[entry].source.stamp.file_key();
        let mut by_key: AHashMap<_, Vec<usize>> = AHashMap::new();
        for &file in listed.iter().filter(|&&file| !self.absolute[file].is_symlink()) {
            by_key.entry(key(file)).or_default().push(file);
        }
        for Claim { row, offer } in &claims {
            let is_keeper = |&file: &usize| {
                are_one_file(&self.absolute[file], &self.absolute[offer.keeper]).unwrap_or(true)
            };
            if listed.contains(&offer.keeper)
                || by_key.get(&key(offer.keeper)).into_iter().flatten().any(is_keeper)
            {
                let cause =
                    format!("the plan drops {}, which this row keeps; nothing was done", row.kept);
                return Err(Error::input(self.saved.place(row), cause));
            }
        }
        Ok(claims)
    }

    fn recheck(
        &self,
        claims: Vec<Claim<'v>>,
        options: &ReadOptions,
        threshold: Option<Threshold>,
    ) -> Result<Vec<Claim<'v>>> {
        let budget = self.context.budget()?;
        let gate = Gate::new(&budget);
        let rechecker = Rechecker {
            options,
            observer: &Relay::new(self.context.observer, Passes::Nothing),
            longest_text: budget.longest_text(),
            threshold: threshold.unwrap_or_else(|| threshold_of(&self.saved.rows)),
            is_threshold_given: threshold.is_some(),
        };
        self.context.observer.stage(Stage::Verify, claims.len() as u64);
        let entries = &self.entries;
        let recheck = |(): &mut (), claim: Claim<'v>| {
            let [file, keeper] =
                [claim.offer.file, claim.offer.keeper].map(|entry| &entries[entry].source);
            let _pass = gate.enter(file.stamp.size.min(options.max_wrapper_size()) * WORKING_SPACE);
            Ok((rechecker.recheck(claim.row, file, keeper), claim))
        };
        let mut holding = Vec::new();
        ordered_each(
            claims.into_iter(),
            || (),
            recheck,
            |(verdict, Claim { row, offer })| {
                match verdict {
                    Ok((kind, jaccard)) => {
                        let frees = entries[offer.file].source.stamp.size;
                        holding.push(Claim { row, offer: Offer { kind, jaccard, frees, ..offer } });
                    }
                    Err(cause) => self.refuse(row, &cause),
                }
                self.context.advance(1)
            },
        )?;
        Ok(holding)
    }

    /// What may not be taken singly stays, unless all of its folder goes.
    fn without_parts_of_wholes(&mut self, claims: Vec<Claim>) -> Vec<Offer> {
        let going: AHashSet<&Path> =
            claims.iter().map(|claim| self.absolute[claim.offer.file].as_path()).collect();
        let mut wholes = Wholes::default();
        let mut goes_whole: AHashMap<PathBuf, bool> = AHashMap::new();
        let mut offers = Vec::new();
        for Claim { row, offer } in &claims {
            let path = &self.absolute[offer.file];
            let whole = wholes.binding(path, self.places).whole;
            let (folder, what) = match &whole {
                Some(whole) => (
                    whole.folder.as_path(),
                    whole.kind.map_or("hidden".into(), |kind| format!("part of {kind}")),
                ),
                None if path.is_symlink() => (folder_of(path), "a symbolic link".into()),
                None => {
                    self.entries[offer.file].may_go_singly = true;
                    offers.push(*offer);
                    continue;
                }
            };
            if *goes_whole.entry(folder.to_owned()).or_insert_with(|| is_all_among(folder, &going))
            {
                offers.push(*offer);
            } else {
                self.refuse(
                    row,
                    &format!("it is {what}, and goes only with all of {}", path_name(folder)),
                );
            }
        }
        let numbers: AHashMap<&Path, usize> =
            goes_whole.keys().map(PathBuf::as_path).zip(0..).collect();
        for offer in &mut offers {
            offer.folder = self.absolute[offer.file]
                .ancestors()
                .filter_map(|above| numbers.get(above))
                .last()
                .copied();
        }
        offers
    }
}

/// Whether all that lies below a folder, litter aside, is among the `files`.
fn is_all_among(folder: &Path, files: &AHashSet<&Path>) -> bool {
    let is_ours = |entry: &walkdir::DirEntry| {
        entry.file_type().is_dir() && entry.path().join(JOURNAL_NAME).exists()
    };
    WalkDir::new(folder).into_iter().filter_entry(|entry| !is_ours(entry)).all(|entry| {
        let Ok(entry) = entry else { return false };
        let is_spare = || {
            entry.metadata().is_ok_and(|own| own.is_file() && is_litter(entry.path(), own.len()))
        };
        entry.file_type().is_dir() || files.contains(entry.path()) || is_spare()
    })
}
