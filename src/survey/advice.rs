//! Which setting to try first.
//!
//! No rule without labels is safe, so a preset is suggested only on clear evidence: it finds clearly
//! more than any stricter setting, what it finds rests on the documents' own words, and its
//! threshold lies in a gap of the scores. Each count is taken at the worse end of its sampling
//! error, so that another seed gives the same advice. Otherwise the default stays.

use super::setting::{Closest, Setting};
use crate::{Preset, Result};

/// Documents of at most this many words are records rather than prose.
const MOST_WORDS_OF_A_RECORD: usize = 80;
/// The share of a preset's further matches that must stand on their own words.
const LEAST_STANDING: f64 = 0.75;
/// For each further match, at most this many documents may lie close to the threshold.
const MOST_BLUR: f64 = 0.35;
/// How many standard errors a count is taken to be off by.
const MARGIN: f64 = 2.0;

/// Why a preset that finds more is not suggested.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// Many of its matches rest on boilerplate or on common words.
    CommonWords,
    FewMatches,
    /// Its threshold cuts through the scores, and lies in no gap.
    NoGap,
    /// Replies quote each other, so loose matches among messages are seldom copies.
    Mail,
}

/// What is known of the sample besides its scores.
pub(super) struct Sample {
    pub(super) median_words: usize,
    pub(super) is_mail: bool,
    /// How much of the corpus it is.
    pub(super) share: f64,
}

/// Settings go by their numbers.
#[derive(Default)]
pub(super) struct Advice {
    pub(super) suggested: Option<usize>,
    pub(super) candidates: Vec<(usize, Doubt)>,
}

impl Sample {
    /// How far a count of the sample may be off. A sample of all is not off at all.
    fn error(&self, count: usize) -> f64 {
        MARGIN * ((count as f64 + 1.0) * (1.0 - self.share)).sqrt()
    }

    fn has_gap(&self, setting: &Setting, further: usize) -> bool {
        let threshold = setting.matching.threshold.value();
        let reach = if threshold < 0.3 { 0.8 * threshold } else { 0.08 };
        let close = setting.count_from(threshold - reach) - setting.count_from(threshold + reach);
        close as f64 + self.error(close) <= MOST_BLUR * (further as f64 - self.error(further))
    }
}

/// The matches of `setting` among the documents that have none under `stricter`.
pub(crate) fn further_matches(setting: &Setting, stricter: &Setting) -> Vec<Closest> {
    let rows = setting.rows.iter().zip(&stricter.rows);
    let further = rows.filter(|(own, other)| setting.matches(own) && !stricter.matches(other));
    further.map(|(own, _)| *own).collect()
}

/// `count_standing` says how many of a setting's matches still hold on their own words.
pub(super) fn advise(
    settings: &[Setting],
    sample: &Sample,
    count_standing: impl Fn(usize, &[Closest]) -> Result<usize>,
) -> Result<Advice> {
    // Single words say too little of prose, and runs of three too little of a record.
    let is_records = sample.median_words <= MOST_WORDS_OF_A_RECORD;
    let loosest = if is_records { (Preset::Records, 1.05) } else { (Preset::Ocr, 1.25) };
    // From strict to loose, each with how many times more it must find than the stricter ones.
    let ladder = [(Preset::Revisions, 1.05), (Preset::Excerpts, 1.05), loosest];
    let mut advice = Advice::default();
    let mut best = 0;
    let mut most_matched = settings[0].matched();
    for (preset, gain) in ladder {
        let Some(number) = settings.iter().position(|one| one.preset == Some(preset)) else {
            continue;
        };
        let setting = &settings[number];
        // Records differ in their few words in every degree, so their scores have no gap, and a
        // setting that was doubted for having none is no rival.
        let needs_gap = preset != Preset::Records;
        let known = if needs_gap { most_matched } else { settings[best].matched() };
        most_matched = most_matched.max(setting.matched());
        if setting.matched() as f64 <= gain * known as f64 {
            continue;
        }
        let further = further_matches(setting, &settings[if needs_gap { best } else { 0 }]);
        let fallen = further.len() - count_standing(number, &further)?;
        let may_fall = (1.0 - LEAST_STANDING) * further.len() as f64;
        let doubt = if fallen as f64 > may_fall {
            Doubt::CommonWords
        } else if sample.is_mail {
            Doubt::Mail
        } else if fallen as f64 + sample.error(fallen) > may_fall {
            Doubt::FewMatches
        } else if needs_gap && !sample.has_gap(setting, setting.matched() - known) {
            Doubt::NoGap
        } else {
            best = number;
            advice.candidates.clear();
            continue;
        };
        advice.candidates.push((number, doubt));
    }
    advice.suggested = settings.iter().any(|setting| setting.matched() > 0).then_some(best);
    Ok(advice)
}
