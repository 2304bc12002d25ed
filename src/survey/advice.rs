//! Which setting to try first.
//!
//! No rule without labels is safe, so this only orders what a person should look at. A setting is
//! worth trying if it finds clearly more than a stricter one, and its threshold lies in a gap of the scores.

use super::setting::Setting;
use crate::Preset;

/// Documents of at most this many words are records rather than prose.
const MOST_WORDS_OF_A_RECORD: usize = 80;

/// How many documents lie just on either side of the threshold, for each that matches.
fn blur(setting: &Setting) -> f64 {
    let threshold = setting.matching.threshold.value();
    let reach = 0.3 * threshold.min(1.0 - threshold) + 0.02;
    (setting.count_from(threshold - reach) - setting.count_from(threshold + reach)) as f64
        / setting.matched().max(1) as f64
}

pub(super) fn likeliest(settings: &[Setting], median_words: usize) -> Option<&Setting> {
    const MOST_BLUR: f64 = 0.25;
    const CLEARLY_MORE: f64 = 1.1;
    // From strict to loose. Single words say too little of prose, and runs of three too little of a record.
    let loosest = if median_words <= MOST_WORDS_OF_A_RECORD { Preset::Records } else { Preset::Ocr };
    let mut best: Option<&Setting> = None;
    for preset in [None, Some(Preset::Revisions), Some(Preset::Excerpts), Some(loosest)] {
        let Some(setting) = settings.iter().find(|setting| setting.preset == preset) else { continue };
        let finds_more = setting.matched() as f64 > CLEARLY_MORE * best.map_or(0, Setting::matched) as f64;
        if finds_more && (best.is_none() || blur(setting) <= MOST_BLUR.max(best.map_or(0.0, blur))) {
            best = Some(setting);
        }
    }
    best
}
