//! Draws the sample, and reads the corpus once for all the settings.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::advice::{Advice, Doubt, Sample, advise};
use super::closest::{Best, SampleSets};
use super::setting::{Closest, Setting};
use super::standing::Weights;
use crate::extract::parts::{PartKind, Rule};
use crate::pipeline::sets::Loader;
use crate::shingle::{ShingleSet, Shingler};
use crate::store::Gate;
use crate::support::parallel::{lock, ordered_each, pieces};
use crate::support::random::Random;
use crate::{Collection, Context, Corpus, Error, Matching, Preset, Result, Stage};

/// Memory for each shingle of the sample, under each kind of shingle.
const BYTES_PER_SHINGLE: u64 = 64;

/// What to survey. Each field is the command's flag of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SurveyOptions {
    /// How many documents to sample. Default: 1,000.
    pub sample: usize,
    /// Chooses them.
    pub seed: u64,
    /// The one setting to survey. Default: the default one, and each preset.
    pub matching: Option<Matching>,
}

impl Default for SurveyOptions {
    fn default() -> Self {
        Self { sample: 1000, seed: 0, matching: None }
    }
}

/// How close the closest other document is, for a sample of a corpus.
pub struct Survey<'a> {
    collection: Collection<'a>,
    settings: Vec<Setting>,
    advice: Advice,
    boilerplate: f64,
}

impl std::fmt::Debug for Survey<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Survey")
            .field("collection", &self.collection)
            .field("boilerplate", &self.boilerplate)
            .finish_non_exhaustive()
    }
}

/// The settings that cut the same shingles, and so share a table.
struct Family {
    shingler: Shingler,
    settings: Vec<usize>,
    table: SampleSets,
}

impl<'a> Survey<'a> {
    /// Reads `corpus`, and finds each sampled document's closest other: among the `reference`, if
    /// there is one.
    ///
    /// # Errors
    /// As [`Collection::read`], and for an empty sample.
    pub fn new(
        corpus: &Corpus<'a>,
        reference: Option<&Corpus<'a>>,
        options: &SurveyOptions,
        context: &Context<'a>,
    ) -> Result<Self> {
        if options.sample == 0 {
            return Err(Error::option("--sample", "must be at least 1"));
        }
        let setting = |name, preset, matching| Setting { name, preset, matching, rows: Vec::new() };
        let mut settings = vec![setting("default", None, Matching::default())];
        match &options.matching {
            Some(given) => settings[0] = setting("given", None, given.clone()),
            None => settings.extend(Preset::NAMES.iter().map(|&(name, preset)| {
                setting(name, Some(preset), preset.apply(Matching::default()))
            })),
        }
        // No sketch is needed.
        let collection = Collection::read(
            corpus,
            reference,
            &Matching { exact: true, bands: None, ..settings[0].matching.clone() },
            context,
        )?;
        let sample = draw(&collection, options);
        let mut survey = Self { collection, settings, advice: Advice::default(), boilerplate: 0.0 };
        let families = survey.families(&sample)?;
        survey.measure(&sample, &families)?;
        survey.advice = survey.advise(&sample, &families)?;
        Ok(survey)
    }

    /// The documents, for their names and texts.
    pub fn collection(&self) -> &Collection<'a> {
        &self.collection
    }

    /// What each setting found.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }

    /// The setting that seems to fit best. It is a preset only on clear evidence, and `None` if no
    /// setting finds a match. It is a hint: read its examples.
    pub fn suggestion(&self) -> Option<&Setting> {
        self.advice.suggested.map(|number| &self.settings[number])
    }

    /// The looser presets that find more than the suggestion, but may not be finding duplicates.
    pub fn candidates(&self) -> impl Iterator<Item = &Setting> {
        self.doubts().map(|(setting, _)| setting)
    }

    pub(crate) fn doubts(&self) -> impl Iterator<Item = (&Setting, Doubt)> {
        self.advice.candidates.iter().map(|&(number, doubt)| (&self.settings[number], doubt))
    }

    /// The share of the sample's shingles that occur in more than [`Self::common`] documents.
    pub fn boilerplate(&self) -> f64 {
        self.boilerplate
    }

    /// In how many documents a shingle may occur before it counts as boilerplate: 1% of them, and
    /// at least ten.
    pub fn common(&self) -> usize {
        (self.collection.len() / 100).max(10)
    }

    fn families(&self, sample: &[u32]) -> Result<Vec<Family>> {
        let collection = &self.collection;
        let mut families = Vec::<Family>::new();
        for (number, Setting { matching, .. }) in self.settings.iter().enumerate() {
            if let Some(family) = families.iter_mut().find(|family| {
                self.settings[family.settings[0]].matching.shingling == matching.shingling
            }) {
                family.settings.push(number);
                continue;
            }
            let bytes =
                (families.len() as u64 + 1) * collection.count_shingles(sample) * BYTES_PER_SHINGLE;
            collection.budget.admit(bytes, || format!("a --sample of {}", sample.len()))?;
            let mut loader = Loader::new(collection);
            let mut shingler = matching.shingler();
            let mut sets = Vec::new();
            for &document in sample {
                let set = loader.with_text(document, |text, own| {
                    if number == 0 { own.last_set() } else { shingler.set(text) }
                })?;
                sets.push(set.unwrap_or_default());
            }
            families.push(Family {
                shingler,
                settings: vec![number],
                table: SampleSets::new(&sets),
            });
        }
        Ok(families)
    }

    fn advise(&self, sample: &[u32], families: &[Family]) -> Result<Advice> {
        let catalog = &self.collection.catalog;
        let mut lengths: Vec<u32> =
            sample.iter().map(|&document| catalog.shingle_counts[document as usize]).collect();
        lengths.sort_unstable();
        let is_message = |document: &&u32| {
            catalog
                .parts(**document)
                .needed(Rule::Current)
                .any(|part| part.kind == PartKind::Envelope)
        };
        let with_text = (0..catalog.references_from as u32).filter(|&one| catalog.has_text(one));
        let known = Sample {
            median_words: lengths.get(lengths.len() / 2).map_or(0, |&length| length as usize),
            is_mail: 2 * sample.iter().filter(is_message).count() > sample.len(),
            share: sample.len() as f64 / with_text.count().max(1) as f64,
        };
        // Even among a few documents, what most of them have is boilerplate.
        let most_holders =
            ((self.common() as f64 * known.share) as usize).min(sample.len() / 2).max(3);
        advise(&self.settings, &known, |number, matches| {
            let family = families.iter().find(|family| family.settings.contains(&number));
            let weights = Weights {
                table: &family.unwrap_or(&families[0]).table,
                sampled: sample.len(),
                most_holders: most_holders as u32,
                matching: &self.settings[number].matching,
            };
            weights.count_standing(&self.collection, matches)
        })
    }

    fn measure(&mut self, sample: &[u32], families: &[Family]) -> Result<()> {
        let collection = &self.collection;
        let first_other =
            if collection.has_reference { collection.catalog.references_from } else { 0 };
        collection.context.observer.stage(Stage::Verify, (collection.len() - first_other) as u64);
        let occurrences: Vec<AtomicU32> =
            std::iter::repeat_with(AtomicU32::default).take(families[0].table.len()).collect();
        let best = Mutex::new(vec![vec![Best::NONE; sample.len()]; self.settings.len()]);
        let gate = Gate::new(&collection.budget);
        let common = self.common() as u32;
        let copies = self.settings.len();
        let measure_piece = |(loader, shinglers): &mut (Loader, Vec<Shingler>),
                             piece: std::ops::Range<usize>| {
            let mut own_best = vec![vec![Best::NONE; sample.len()]; copies];
            let mut shared = vec![0; sample.len()];
            for document in piece
                .clone()
                .map(|document| document as u32)
                .filter(|&document| collection.catalog.has_text(document))
            {
                let _pass = gate.enter(3 * collection.working_space(document));
                let cut = |text: &str, own: &mut Shingler| -> Vec<ShingleSet> {
                    [own.last_set()]
                        .into_iter()
                        .chain(shinglers[1..].iter_mut().map(|shingler| shingler.set(text)))
                        .collect()
                };
                for (number, (set, family)) in loader
                    .with_text(document, cut)?
                    .unwrap_or_default()
                    .iter()
                    .zip(families)
                    .enumerate()
                {
                    let counts_occurrences = number == 0 && collection.is_joined(document);
                    shared.fill(0);
                    family.table.count(set, &mut shared, |shingle| {
                        // Counting stops once it has shown a shingle to be common, so that threads
                        // do not fight over it.
                        if counts_occurrences && occurrences[shingle].load(Relaxed) <= common {
                            occurrences[shingle].fetch_add(1, Relaxed);
                        }
                    });
                    let numbers = |document| collection.catalog.numbers(document);
                    let eligible = |place: usize| {
                        sample[place] != document && numbers(sample[place]) == numbers(document)
                    };
                    for &setting in &family.settings {
                        family.table.offer(
                            document,
                            set,
                            self.settings[setting].matching.measure,
                            &shared,
                            &mut own_best[setting],
                            eligible,
                        );
                    }
                }
            }
            lock(&best)
                .iter_mut()
                .flatten()
                .zip(own_best.into_iter().flatten())
                .for_each(|(best, other)| best.merge(other));
            collection.context.advance(piece.len() as u64)
        };
        ordered_each(
            pieces(first_other..collection.len(), 4 * collection.documents_per_unit()),
            || {
                (
                    Loader::new(collection),
                    families.iter().map(|family| family.shingler.clone()).collect(),
                )
            },
            measure_piece,
            |()| Ok(()),
        )?;

        let table = &families[0].table;
        let weight = |is_wanted: &dyn Fn(usize) -> bool| {
            (0..table.len())
                .filter(|&at| is_wanted(at))
                .map(|at| f64::from(table.holders(at)))
                .sum::<f64>()
        };
        self.boilerplate =
            weight(&|at| occurrences[at].load(Relaxed) > common).abs() / weight(&|_| true).max(1.0);
        for (setting, best) in self.settings.iter_mut().zip(lock(&best).iter()) {
            let row = |(&document, best): (&u32, &Best)| Closest {
                document: document as usize,
                closest: best.document.map(|closest| closest as usize),
                score: best.score(setting.matching.measure),
            };
            setting.rows = sample.iter().zip(best).map(row).collect();
        }
        Ok(())
    }
}

/// Documents with text, rising, each as likely as any other.
fn draw(collection: &Collection, options: &SurveyOptions) -> Vec<u32> {
    let mut sample = Vec::new();
    let mut random = Random::new(options.seed);
    let with_text = (0..collection.catalog.references_from as u32)
        .filter(|&document| collection.catalog.has_text(document));
    for (seen, document) in with_text.enumerate() {
        if seen < options.sample {
            sample.push(document);
        } else if let Some(slot) = sample.get_mut(random.below(seen + 1)) {
            *slot = document;
        }
    }
    sample.sort_unstable();
    sample
}
