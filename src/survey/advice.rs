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
    // Single words say too little of prose, and runs of three too little of a record.
    let is_records = median_words <= MOST_WORDS_OF_A_RECORD;
    let loosest =
        if is_records { (Some(Preset::Records), 1.05) } else { (Some(Preset::Ocr), 1.25) };
    // From strict to loose, each with how many times more it must find than any stricter one.
    let ladder =
        [(None, 1.0), (Some(Preset::Revisions), 1.05), (Some(Preset::Excerpts), 1.05), loosest];
    let (mut best, mut known) = (None, 0);
    for (preset, gain) in ladder {
        let Some(setting) = settings.iter().find(|setting| setting.preset == preset) else {
            continue;
        };
        // Records differ in their few words in every degree, so their scores have no gap.
        let is_clear =
            best.is_none() || preset == Some(Preset::Records) || blur(setting, known) <= MOST_BLUR;
        if setting.matched() as f64 > gain * known as f64 && is_clear {
            best = Some(setting);
        }
        known = known.max(setting.matched());
    }
    best
}
