//! The page of `survey`: for each setting, the spread of scores and examples from all over it.

use std::io::Write;

use ahash::AHashSet;
use serde_json::json;

use super::html::write_pair_page;
use super::rows::{Documents, MOST_BYTES_OF_TEXT, Row, Scores};
use crate::Result;
use crate::report::grouped;
use crate::survey::Survey;

const EXAMPLES_A_SETTING: usize = 100;

/// Writes a page that shows a survey's examples side by side.
///
/// `command` is the command that lists the pairs. The page adds each setting's `--preset` to it.
///
/// # Errors
/// If `out` or the temporary files fail. A text that cannot be read again is marked on the page.
pub fn write_survey(survey: &Survey, command: &str, mut out: impl Write) -> Result<()> {
    let collection = survey.collection();
    let settings = survey.settings();
    let documents = Documents {
        name: &|number| collection.name(number),
        text: &|number| collection.text(number),
    };
    let mut views = Vec::new();
    for setting in settings {
        let mut scores = Scores::default();
        let mut seen = AHashSet::new();
        for row in &setting.rows {
            match row.closest {
                // Two documents are often each other's closest, and are shown once.
                Some(other) if seen.insert((other.min(row.document), other.max(row.document))) => {
                    scores.add(Row {
                        a: row.document,
                        b: other,
                        score: row.score,
                        jaccard: row.score,
                    });
                }
                _ => scores.count(row.score),
            }
        }
        let rows = documents
            .describe(&scores.sample(EXAMPLES_A_SETTING), MOST_BYTES_OF_TEXT / settings.len())?;
        let mut view = scores.view(&setting.matching, rows);
        view["name"] = json!(setting.name);
        view["matched"] = json!(setting.matched());
        view["command"] = json!(setting.command(command));
        views.push(view);
    }
    let data = json!({
        "settings": views,
        "suggested": survey.suggestion().map(|setting| setting.name),
        "totals": [
            (grouped(collection.summary().documents), "documents"),
            (grouped(settings[0].rows.len() as u64), "sampled"),
            (format!("{:.0}%", 100.0 * survey.boilerplate()), "of the text is boilerplate"),
        ],
    });
    write_pair_page(&data, &mut out)
}
