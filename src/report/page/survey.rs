//! The page of `survey`: for each setting, the spread of scores and examples from all over it.

use std::io::Write;

use ahash::AHashSet;
use serde_json::json;

use super::describe::Documents;
use super::html::write_review_page;
use super::pieces::{across_scores, percent};
use super::review::{MOST_BYTES_OF_TEXT, Review, Row, about};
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
    let all = Documents { collection, plan: None };
    let mut views = Vec::new();
    for setting in settings {
        let mut histogram = vec![0; 101];
        let mut seen = AHashSet::new();
        let mut examples = Vec::new();
        for row in &setting.rows {
            histogram[percent(row.score)] += 1;
            // Two documents are often each other's closest, and are shown once.
            let other = row
                .closest
                .filter(|&other| seen.insert((other.min(row.document), other.max(row.document))));
            examples.extend(
                other.map(|other| (row.score, Row::new(row.document, other, row.score, row.score))),
            );
        }
        let mut rows = across_scores(examples.into_iter(), EXAMPLES_A_SETTING);
        let (documents, numbers) = all.describe(&mut rows)?;
        let mut about = about("survey", &setting.matching, setting.matching.threshold);
        about.insert("histogram".into(), json!(histogram));
        about.insert("name".into(), json!(setting.name));
        about.insert("matched".into(), json!(setting.matched()));
        about.insert("command".into(), json!(setting.command(command)));
        let review =
            Review { about, documents, rows, text_of: Box::new(move |at| all.text(numbers[at])) };
        views.push(json!(review.view(MOST_BYTES_OF_TEXT / settings.len())?));
    }
    let data = json!({
        "mode": "survey",
        "settings": views,
        "suggested": survey.suggestion().map(|setting| setting.name),
        "totals": [
            (grouped(collection.summary().documents), "documents"),
            (grouped(settings[0].rows.len() as u64), "sampled"),
            (format!("{:.0}%", 100.0 * survey.boilerplate()), "of the text is boilerplate"),
        ],
    });
    write_review_page(&data, false, &mut out)
}
