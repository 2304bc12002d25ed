//! Makes the plan: first the folders that go whole, then single copies, and then the near matches
//! among the files that stay.

use std::path::PathBuf;

use ahash::AHashMap;

use super::freedom::Freedom;
use super::places::Places;
use super::plan::{Amount, Entry, Offer, TidyPlan, source_of_link};
use crate::context::Relay;
use crate::dedup::KeepOrder;
use crate::extract::parts::Rule;
use crate::folders::drive::{Drive, Reading, Texts};
use crate::folders::likeness::Match;
use crate::folders::original::Originals;
use crate::folders::rows::{MIN_SHARE, Relation, Verdict, Verdicts};
use crate::folders::tree::File;
use crate::verify::Threshold;
use crate::{Context, ReadOptions, Result};

pub(crate) fn choose(
    paths: &[PathBuf],
    places: &mut Places,
    options: &ReadOptions,
    threshold: Threshold,
    context: &Context,
) -> Result<TidyPlan> {
    let lenient = &Relay::lenient(context.observer);
    let how =
        Reading { options, context, lenient, threshold: Some(threshold), reads_members: false };
    let drive = Drive::read(paths, how)?;
    let tree = &drive.tree;
    let verdicts = Verdicts::new(&drive, MIN_SHARE, context)?;
    let mut chooser = Chooser {
        drive: &drive,
        files: &tree.files[..tree.real_files()],
        originals: Originals::new(&drive, &verdicts),
        freedom: Freedom::new(tree, places),
        offers: vec![None; tree.real_files()],
        plan: TidyPlan { read: drive.read.clone(), ..TidyPlan::default() },
    };
    let redundant = verdicts.rows.iter().filter(|one| one.row.relation != Relation::Overlaps);
    let (archives, mut folders): (Vec<&Verdict>, Vec<&Verdict>) =
        redundant.partition(|one| tree.folders[one.folder].is_archive());
    folders.retain(|one| chooser.freedom.may_go_whole(&tree.folders[one.folder]));
    chooser.offer_folders(&folders);
    let keepers = chooser.offer_copies();
    if let Some(texts) = &drive.texts {
        chooser.offer_near_matches(texts, &keepers)?;
    }
    let stays = |one: &&Verdict| {
        tree.folders[one.folder].archive_file.is_some_and(|file| chooser.offers[file].is_none())
    };
    chooser.plan.archives = archives.into_iter().filter(stays).map(|one| one.row.clone()).collect();
    Ok(chooser.finish())
}

struct Chooser<'c> {
    drive: &'c Drive<'c>,
    /// Without members.
    files: &'c [File],
    originals: Originals,
    freedom: Freedom<'c>,
    /// By file. Until the end they name files of the tree.
    offers: Vec<Option<Offer>>,
    plan: TidyPlan,
}

impl Chooser<'_> {
    fn class(&self, file: usize) -> usize {
        self.drive.classes.of_file[file]
    }

    fn are_equally_live(&self, file: usize, keeper: usize) -> bool {
        self.files[file].is_deleted() == self.files[keeper].is_deleted()
    }

    fn exact_offer(&mut self, file: usize, keeper: usize) -> Offer {
        let digests = &self.drive.digests;
        let is_link = self.files[file].link_target().is_some();
        let is_identical = is_link || (digests[file].is_some() && digests[file] == digests[keeper]);
        let kind = if is_identical { Match::Identical } else { Match::SameText };
        let is_reversible = self.class(file) == self.class(keeper)
            && self.are_equally_live(file, keeper)
            && self.freedom.is_visible(&self.files[file]);
        Offer { is_reversible, ..Offer::new(file, keeper, kind, 1.0) }
    }

    /// The files that are read and `stay`, the likeliest original first.
    fn by_rank(&self, stays: impl Fn(usize) -> bool) -> Vec<usize> {
        let is_read = |&file: &usize| self.files[file].source().is_some() && stays(file);
        let mut files: Vec<usize> = (0..self.files.len()).filter(is_read).collect();
        files.sort_unstable_by_key(|&file| self.originals.ranks[file]);
        files
    }

    /// For each class, the first of these files that is not hidden.
    fn first_visible(&mut self, files: &[usize]) -> AHashMap<usize, usize> {
        let mut firsts = AHashMap::new();
        for &file in files {
            if !firsts.contains_key(&self.class(file)) && self.freedom.is_visible(&self.files[file])
            {
                firsts.insert(self.class(file), file);
            }
        }
        firsts
    }

    /// A folder does not go if one of its files would go for a hidden copy, or for a backup of itself.
    fn offer_folders(&mut self, folders: &[&Verdict]) {
        let drive = self.drive;
        let files_of = |verdict: &Verdict| drive.tree.folders[verdict.folder].files.clone();
        let mut may_go = vec![false; self.files.len()];
        folders.iter().for_each(|verdict| may_go[files_of(verdict)].fill(true));
        let best = self.first_visible(&self.by_rank(|file| !may_go[file]));
        for verdict in folders {
            let folder = Some(self.plan.folders.len());
            let offer = |file: usize| {
                let copy = *verdict.copies.get(&self.class(file))?;
                let mut keeper = Some(copy);
                if self.files[file].source().is_some() && self.freedom.is_visible(&self.files[file])
                {
                    let standings = &self.originals.standings;
                    let others = drive
                        .classes
                        .copies_of(self.class(file))
                        .filter_map(|class| best.get(&class).copied());
                    let visible = keeper.filter(|&copy| self.freedom.is_visible(&self.files[copy]));
                    keeper = visible
                        .into_iter()
                        .chain(others)
                        .find(|&other| standings[other] <= standings[file]);
                }
                Some(Offer { folder, ..self.exact_offer(file, keeper?) })
            };
            if let Some(offers) = files_of(verdict).map(offer).collect::<Option<Vec<Offer>>>() {
                offers.into_iter().for_each(|offer| self.offers[offer.file] = Some(offer));
                self.plan.folders.push(verdict.row.clone());
            }
        }
    }

    /// Returns the files that stay for their classes, the likeliest original first.
    fn offer_copies(&mut self) -> Vec<usize> {
        let drive = self.drive;
        let staying = self.by_rank(|file| self.offers[file].is_none());
        let best = self.first_visible(&staying);
        let key =
            |file: usize| drive.tree.files[file].source().map(|source| source.stamp.file_key());
        let mut keepers = Vec::new();
        let mut wholes: AHashMap<(&'static str, PathBuf), Amount> = AHashMap::new();
        for file in staying {
            let ranks = &self.originals.ranks;
            let copies = drive
                .classes
                .copies_of(self.class(file))
                .filter_map(|class| best.get(&class).copied());
            let mut earlier: Vec<usize> =
                copies.filter(|&copy| ranks[copy] < ranks[file]).collect();
            earlier.retain(|&copy| {
                self.offers[copy].is_none() || self.class(copy) == self.class(file)
            });
            match earlier.first() {
                None if best.get(&self.class(file)) == Some(&file) => keepers.push(file),
                None => {}
                // Taking a second name of one file frees nothing.
                Some(&keeper) if key(keeper) == key(file) => {}
                Some(&keeper) if self.freedom.may_go_singly(&self.files[file]) => {
                    self.offers[file] = Some(self.exact_offer(file, keeper));
                }
                Some(_) => {
                    let size = self.files[file].size;
                    self.plan.bound.add(size);
                    let whole =
                        self.freedom.binding(&self.files[file]).and_then(|binding| binding.whole);
                    if let Some(place) =
                        whole.and_then(|whole| Some((whole.kind?, whole.folder.clone())))
                    {
                        wholes.entry(place).or_default().add(size);
                    }
                }
            }
        }
        self.plan.largest_whole =
            wholes.into_iter().map(|(place, amount)| (amount.bytes, place)).max().map(|one| one.1);
        keepers
    }

    /// Runs the rule of `dedup` over the `keepers`, in their order.
    fn offer_near_matches(&mut self, texts: &Texts, keepers: &[usize]) -> Result<()> {
        let drive = self.drive;
        let of_model: AHashMap<usize, usize> =
            keepers.iter().map(|&file| (drive.models[file], file)).collect();
        let file_of = |document: usize| of_model.get(&texts.files[document]).copied();
        let rank =
            |document| file_of(document).map_or(i64::MAX, |file| self.originals.ranks[file] as i64);
        let ranks = Some((0..texts.files.len()).map(rank).collect());
        let collection = &texts.collection;
        let plan = collection.group(&KeepOrder { ranks, ..KeepOrder::default() })?;
        let drops = plan.removals().iter().map(|removal| (removal, None));
        for (removal, held_back) in
            drops.chain(plan.held_back().iter().map(|held| (&held.removal, Some(held.cause))))
        {
            let (Some(file), Some(keeper)) = (file_of(removal.document), file_of(removal.kept))
            else {
                continue;
            };
            let is_lost_in_bin = self.files[keeper].is_deleted() && !self.files[file].is_deleted();
            if is_lost_in_bin || !self.freedom.may_go_singly(&self.files[file]) {
                continue;
            }
            let own = collection.holdings(removal.document as u32)?;
            let lacks = collection.holdings(removal.kept as u32)?.missing_from(
                &own,
                Rule::Current,
                collection.matching.threshold,
            );
            let kind = Match::near(drive.form(file), drive.form(keeper));
            self.offers[file] = Some(Offer {
                held_back,
                is_reversible: held_back.is_none()
                    && lacks.is_none()
                    && self.are_equally_live(file, keeper),
                ..Offer::new(file, keeper, kind, removal.jaccard)
            });
        }
        Ok(())
    }

    /// The keeper at the end of the exact offers that lead on from a file.
    fn last_exact_keeper(&self, mut file: usize) -> usize {
        while let Some(next) = self.offers[file].filter(|offer| offer.kind.is_exact()) {
            file = next.keeper;
        }
        file
    }

    fn finish(mut self) -> TidyPlan {
        let goes = |file: usize| self.offers[file].is_some_and(|offer| offer.held_back.is_none());
        let freed = self.drive.tree.sizes_freed(goes);
        let mut numbers = AHashMap::new();
        for (file, frees) in freed.into_iter().enumerate() {
            self.plan.all.add(self.files[file].size);
            let Some(mut offer) = self.offers[file] else { continue };
            if offer.kind.is_exact() {
                offer = Offer {
                    folder: offer.folder,
                    ..self.exact_offer(file, self.last_exact_keeper(offer.keeper))
                };
            }
            for number in [&mut offer.keeper, &mut offer.file] {
                let own = &self.files[*number];
                *number = *numbers.entry(*number).or_insert_with(|| {
                    let link = || source_of_link(own.path().unwrap_or("".as_ref()));
                    let source = own.source().cloned().unwrap_or_else(link);
                    self.plan
                        .entries
                        .push(Entry { source, may_go_singly: self.freedom.may_go_singly(own) });
                    self.plan.entries.len() - 1
                });
            }
            self.plan.offers.push(Offer { frees, ..offer });
        }
        let links =
            self.files.iter().filter(|file| file.link_target().is_some()).filter_map(File::path);
        self.plan.working_links = links.filter(|link| link.exists()).map(PathBuf::from).collect();
        self.plan
    }
}
