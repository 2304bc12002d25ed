//! Which setting to try first.
//!
//! No rule without labels is safe, so this only orders what a person should look at. A setting is
//! worth trying if it finds clearly more than a stricter one, and its threshold lies in a gap of
//! the scores.

use super::setting::Setting;
use crate::Preset;

/// Documents of at most this many words are records rather than prose.
const MOST_WORDS_OF_A_RECORD: usize = 80;

/// How many documents lie just on either side of the threshold, for each match beyond those
/// `known`.
fn blur(setting: &Setting, known: usize) -> f64 {
    let threshold = setting.matching.threshold.value();
    let reach = if threshold < 0.3 { 0.8 * threshold } else { 0.08 };
    (setting.count_from(threshold - reach) - setting.count_from(threshold + reach)) as f64
        / setting.matched().saturating_sub(known).max(1) as f64
}

pub(super) fn likeliest(settings: &[Setting], median_words: usize) -> Option<&Setting> {
    const MOST_BLUR: f64 = 0.35;
    const CLEARLY_MORE: f64 = 1.1;
    // From strict to loose. Single words say too little of prose, and runs of three too little of a
    // record.
    let loosest =
        if median_words <= MOST_WORDS_OF_A_RECORD { Preset::Records } else { Preset::Ocr };
    let mut best: Option<&Setting> = None;
    for preset in [None, Some(Preset::Revisions), Some(Preset::Excerpts), Some(loosest)] {
        let Some(setting) = settings.iter().find(|setting| setting.preset == preset) else {
            continue;
        };
        let known = best.map_or(0, Setting::matched);
        // Records differ in their few words in every degree, so their scores have no gap.
        let is_clear =
            known == 0 || preset == Some(Preset::Records) || blur(setting, known) <= MOST_BLUR;
        if setting.matched() as f64 > CLEARLY_MORE * known as f64 && is_clear {
            best = Some(setting);
        }
    }
    best
}
