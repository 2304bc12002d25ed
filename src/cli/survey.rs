//! `nearcopy survey`

use std::io::Write;
use std::path::PathBuf;

use console::style;
use serde_json::json;

use super::exit::Exit;
use super::flags::{InputFlags, MatchFlags, OutputFlags, ReferenceFlags};
use super::session::Session;
use super::setup::job;
use crate::job::SurveySummary;
use crate::job::output::Output;
use crate::job::setup::Setup;
use crate::report::{counted, grouped, opening, printable};
use crate::survey::advice::{Doubt, further_matches};
use crate::survey::{Closest, Setting, Survey, SurveyOptions};
use crate::{Observer, Preset, Result, Warning};

/// From this share of boilerplate, documents match on it.
const MUCH_BOILERPLATE: f64 = 0.3;

const AGAINST: &str = "Look for the closest documents under REF; repeatable";

const EXAMPLES: &str = "\
Examples:
  nearcopy survey scans/                           which setting fits these documents?
  nearcopy survey scans/ --report survey.html      read the examples side by side
  nearcopy survey titles.csv --text-field title --shingle char:3 --format csv";

/// Show how close each document's closest other one is, to help choose a setting
///
/// A sample is compared with the whole corpus, under the default setting and each preset, or under
/// the one that you give. With --format, the results are rows: setting, document, closest, score.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("against", |flag| flag.help(AGAINST)))]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    reference: ReferenceFlags,
    /// How many documents to sample
    #[arg(long, value_name = "N", default_value_t = SurveyOptions::default().sample)]
    sample: usize,
    /// Also write a page that shows the examples side by side
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    #[command(flatten)]
    matching: MatchFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let mut job = job(args.paths, args.input, session);
    args.matching.add_to(&mut job)?;
    args.reference.add_to(&mut job);
    job.report = args.report;
    if args.matching.explain {
        session
            .warn(&Warning::notice("--explain", "has no effect on a survey, which uses no bands"));
    }

    let context = session.context();
    let mut setup = Setup::new(&job, &session.files, &context)?;
    let destination = session.destination(&args.output)?;
    let mut prose = None;
    match args.output.format() {
        Some(_) => setup.destination = Some(destination),
        None => prose = Some(destination.output),
    }
    let arguments = format!("{}{}", session.typed.input, session.typed.setting);
    let survey = setup.survey(args.sample, &format!("nearcopy pairs{arguments}"), |_| Ok(()))?;
    if let Some(mut output) = prose {
        print(&survey, &arguments, &mut output)?;
        output.commit()?;
    }
    let summary = SurveySummary::of(&survey);
    session.finish(Some(&summary.read), &[], json!(summary))
}

fn print(survey: &Survey, arguments: &str, out: &mut Output) -> Result<()> {
    let first = &survey.settings()[0];
    if first.rows.is_empty() {
        return Ok(writeln!(out, "No document has text, so there is nothing to survey.")?);
    }
    print_spread(survey, out)?;
    print_examples(survey, survey.suggestion().unwrap_or(first), out)?;
    print_candidates(survey, out)?;
    print_next_steps(survey, arguments, out)
}

fn print_spread(survey: &Survey, out: &mut Output) -> Result<()> {
    let first = &survey.settings()[0];
    let sampled = counted(first.rows.len() as u64, "sampled document");
    writeln!(out, "{sampled}, by the score of each one's closest other:\n")?;
    write!(out, "{:<10}{:<23}{:>7} ", "setting", "compares", "matches")?;
    for range in first.bands() {
        write!(
            out,
            "{:>5}",
            if range.from == 1.0 {
                "1".into()
            } else {
                format!("{}+", range.from).replace("0.", ".")
            }
        )?;
    }
    for setting in survey.settings() {
        let matching = &setting.matching;
        let compares =
            format!("{} {} {}", matching.shingling, matching.measure.name(), matching.threshold);
        write!(out, "\n{:<10}{compares:<23}{:>7} ", setting.name, setting.matched())?;
        for range in setting.bands() {
            write!(out, " {:>4}", range.rows.len())?;
        }
    }
    let share = 100.0 * survey.boilerplate();
    let common = grouped(survey.common() as u64);
    Ok(writeln!(
        out,
        "\n\n{share:.0}% of the text is boilerplate: it occurs in more than {common} documents."
    )?)
}

/// A line of each text, from just before the first word in which they differ.
fn excerpts([a, b]: &[String; 2]) -> [String; 2] {
    const WORDS_BEFORE: usize = 4;
    let first_difference = a.split_whitespace().zip(b.split_whitespace()).position(|(a, b)| a != b);
    let skipped = first_difference.unwrap_or(0).saturating_sub(WORDS_BEFORE);
    [a, b].map(|text| {
        let words: Vec<&str> = text.split_whitespace().skip(skipped).take(70).collect();
        format!("{}{}", if skipped > 0 { "…" } else { "" }, opening(&words.join(" "), 68))
    })
}

/// The middle pair of each range.
fn print_examples(survey: &Survey, setting: &Setting, out: &mut Output) -> Result<()> {
    let mut heading = format!("\nExamples under \"{}\":\n", setting.name);
    for mut range in setting.bands() {
        range.rows.retain(|row| row.closest.is_some());
        if let Some(middle) = range.rows.get(range.rows.len() / 2) {
            writeln!(out, "{}", std::mem::take(&mut heading))?;
            print_pair(survey, middle, out)?;
        }
    }
    Ok(())
}

fn print_pair(survey: &Survey, row: &Closest, out: &mut Output) -> Result<()> {
    let collection = survey.collection();
    let documents = [row.document, row.closest.unwrap_or(row.document)];
    let texts = documents.map(|document| collection.text(document).unwrap_or_default());
    let labels = [format!("{:.2}", (row.score * 100.0 + 1e-9).floor() / 100.0), String::new()];
    for ((label, document), text) in labels.into_iter().zip(documents).zip(excerpts(&texts)) {
        let name = collection.name(document)?;
        let name = style(printable(&name))
            .bold()
            .force_styling(out.on_terminal && console::colors_enabled());
        writeln!(out, "  {label:<4}  {name}\n          {}", printable(&text))?;
    }
    Ok(())
}

/// The presets that find more but are not suggested, each with the reason and two examples.
fn print_candidates(survey: &Survey, out: &mut Output) -> Result<()> {
    let suggested = survey.suggestion().unwrap_or(&survey.settings()[0]);
    for (setting, doubt) in survey.doubts() {
        let mut further = further_matches(setting, suggested);
        further.sort_by(|a, b| b.score.total_cmp(&a.score));
        let reason = match doubt {
            Doubt::CommonWords => "many rest on boilerplate or common words",
            Doubt::FewMatches => "that is too little to go by",
            Doubt::NoGap => "its threshold lies in no gap of the scores",
            Doubt::Mail => "replies quote each other without being copies",
        };
        let more = grouped(further.len() as u64);
        writeln!(out, "\nThe preset \"{}\" matches {more} more, but {reason}:", setting.name)?;
        let mut examples = vec![further.len() / 4, 3 * further.len() / 4];
        examples.dedup();
        for row in examples.into_iter().filter_map(|at| further.get(at)) {
            writeln!(out)?;
            print_pair(survey, row, out)?;
        }
    }
    Ok(())
}

fn print_next_steps(survey: &Survey, arguments: &str, out: &mut Output) -> Result<()> {
    let arguments = printable(arguments);
    let pairs = format!("nearcopy pairs{arguments}");
    match survey.suggestion() {
        Some(setting) => {
            let finds = match setting.preset {
                Some(Preset::Revisions) => "versions of one document",
                Some(Preset::Ocr) => "text that was misread or rewritten",
                Some(Preset::Records) => "records that name the same thing",
                Some(Preset::Excerpts) => "texts inside longer ones",
                None => "near-copies",
            };
            let threshold = setting.matching.threshold;
            if setting.preset.is_none() && survey.candidates().next().is_some() {
                write!(out, "\nNo preset clearly fits, so keep the default.")?;
            }
            writeln!(out, "\nTry next, for {finds}:\n  {}", setting.command(&pairs))?;
            writeln!(
                out,
                "If the examples stop being duplicates at another score than {threshold}, give that with -t."
            )?;
        }
        None => writeln!(
            out,
            "\nNo sampled document has a match. If an example is a duplicate, give its score with -t."
        )?,
    }
    if survey.candidates().next().is_some() {
        writeln!(
            out,
            "If a preset's examples are duplicates to you, give its name with --preset."
        )?;
    }
    if survey.boilerplate() >= MUCH_BOILERPLATE && !arguments.contains("--ignore-common") {
        writeln!(out, "To compare documents on their own words, without the boilerplate:")?;
        writeln!(out, "  {pairs} --ignore-common {}", survey.common())?;
    }
    Ok(writeln!(
        out,
        "To read examples of every setting side by side:\n  nearcopy survey{arguments} --report survey.html"
    )?)
}
