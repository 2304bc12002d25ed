//! What `--explain` prints: the banding, its S-curve and the chance of a miss.

use std::fmt::Write;

use super::grouped;
use crate::lsh::simhash::BITS;
use crate::{Effort, Join, Matching, Result};

const WIDTH: usize = 60;
const HEIGHT: usize = 8;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

pub(crate) fn explain(matching: &Matching) -> Result<String> {
    let Matching { threshold, shingling, .. } = matching;
    let measure = matching.measure.name();
    let mut text = format!("Pairs: {measure} of {threshold} or more, over {shingling} shingles.\n");
    let banding = matching.plan()?;
    if let Some(banding) = matching.cosine_banding() {
        let _ = writeln!(
            text,
            "Method: {} bands of {} bits, from a SimHash of {BITS}; on a large corpus, the exact join.",
            banding.bands, banding.rows
        );
        draw(&mut text, threshold.value(), measure, |score| banding.miss_chance(score));
        return Ok(text);
    }
    let Some(banding) = banding else {
        text.push_str(
            "Method: the exact join (prefix filtering, no sketches).\nChance of a miss: none.\n",
        );
        return Ok(text);
    };
    let _ = writeln!(
        text,
        "Method: {} bands of {} rows ({} hashes).",
        banding.bands(),
        banding.rows(),
        banding.signature_length()
    );
    if banding.least_agreement() > 0 {
        let _ = writeln!(
            text,
            "Documents that share a band and agree in {} hashes are compared exactly.",
            banding.least_agreement()
        );
    }
    draw(&mut text, threshold.value(), measure, |score| banding.miss_chance(score));
    Ok(text)
}

pub(crate) fn explain_effort(effort: &Effort) -> String {
    let how = match effort.join {
        Join::Bands => "by their bands",
        Join::RareShingles => "by their rare shingles",
        Join::Counting => "by counting the shingles that they share",
        Join::AllPairs => "by screening all their pairs",
    };
    let join = match effort.crowded {
        0 => "Join: by bands; no bucket is large.".to_owned(),
        crowded => format!("Join: {} crowded documents, {how}.", grouped(crowded)),
    };
    let [candidates, comparisons, sets] =
        [effort.candidates, effort.comparisons, effort.sets_built].map(grouped);
    format!(
        "{join}\nWork: {candidates} candidates, {comparisons} exact comparisons, {sets} sets built."
    )
}

fn draw(text: &mut String, threshold: f64, measure: &str, miss_chance: impl Fn(f64) -> f64) {
    text.push_str("\nChance that a pair is compared:\n");
    let heights: Vec<usize> = (0..=WIDTH)
        .map(|x| {
            ((1.0 - miss_chance(x as f64 / WIDTH as f64)) * (8 * HEIGHT) as f64).round() as usize
        })
        .collect();
    for level in (0..HEIGHT).rev() {
        let label = if level + 1 == HEIGHT {
            "100%"
        } else if level + 1 == HEIGHT / 2 {
            "50%"
        } else {
            ""
        };
        let bars: String =
            heights.iter().map(|height| EIGHTHS[height.saturating_sub(8 * level).min(8)]).collect();
        let _ = writeln!(text, "{label:>5} │{}", bars.trim_end());
    }
    let mark = (threshold * WIDTH as f64).round() as usize;
    let _ = writeln!(text, "   0% └{}▲{}", "─".repeat(mark), "─".repeat(WIDTH - mark));
    let ticks: String = ["0", "0.2", "0.4", "0.6", "0.8"]
        .iter()
        .map(|tick| format!("{tick:<0$}", WIDTH / 5))
        .collect();
    let _ = writeln!(text, "       {ticks}1  {measure}\n\nChance of a miss:");
    for (step, score) in [0.0, 0.05, 0.1]
        .iter()
        .map(|step| threshold + step)
        .enumerate()
        .filter(|&(step, score)| step == 0 || score < 1.0)
    {
        let odds = match miss_chance(score) {
            0.0 => "none".to_owned(),
            chance if chance < 1e-9 => "under 1 in a billion".to_owned(),
            chance if chance > 0.1 => format!("{:.0}%", 100.0 * chance),
            chance => format!("at most 1 in {}", grouped((1.0 / chance) as u64)),
        };
        let _ = writeln!(
            text,
            "  at {score:.2}{}: {odds}",
            if step == 0 { " (the threshold)" } else { "" }
        );
    }
}
