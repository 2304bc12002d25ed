//! `nearcopy compare`

use std::io::Write;
use std::path::PathBuf;

use console::Style;

use super::exit::Exit;
use super::flags::{InputFlags, parsed};
use super::session::Session;
use crate::Result;
use crate::job::{Comparison, compare};
use crate::report::diff::{Piece, diff};
use crate::report::{counted, grouped, printable};
use crate::shingle::Shingling;
use crate::support::line_ends::split_lines;

/// Score two documents, and show the words in which they differ
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  nearcopy compare lease-2025.docx lease-2026.pdf\n\nWithout colour, words of A alone read [-so-], and those of B alone {+so+}."
)]
pub(super) struct Args {
    /// The first document
    a: PathBuf,
    /// The second document
    b: PathBuf,
    /// What is compared: runs of K words (word:K) or K characters (char:K)
    #[arg(long, value_name = "UNIT:K", default_value_t, value_parser = parsed::<Shingling>)]
    shingle: Shingling,
    /// Equal words to show on each side of a change
    #[arg(short = 'C', long, value_name = "WORDS", default_value_t = 12)]
    context: usize,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let corpus = |path: &PathBuf| session.corpus(vec![path.clone()], args.input.clone());
    let Comparison { texts: [a, b], overlap } =
        compare(&corpus(&args.a)?, &corpus(&args.b)?, args.shingle, &session.context())?;
    let gone = Style::new().red().strikethrough();
    let new = Style::new().green().underlined();
    let quiet = Style::new().dim();
    let mut out = session.output(None)?;
    for (style, sign, path, size) in [
        (Style::new().red(), "---", &args.a, overlap.size_a),
        (Style::new().green(), "+++", &args.b, overlap.size_b),
    ] {
        writeln!(
            out,
            "{} ({})",
            style.apply_to(format!("{sign} {}", printable(&crate::support::name::path_name(path)))),
            counted(size as u64, "shingle")
        )?;
    }
    writeln!(
        out,
        "jaccard {:.6}, containment {:.6}, {} shared\n",
        overlap.jaccard(),
        overlap.containment(),
        grouped(overlap.shared as u64)
    )?;
    let safe = |text: &str| {
        split_lines(text).map(|line| printable(line).into_owned()).collect::<Vec<_>>().join("\n")
    };
    let mut shown = String::new();
    for piece in diff(&a, &b, args.context) {
        match piece {
            Piece::Same(_, text) => shown += &safe(text),
            Piece::Changed(old, added) => {
                for (text, style, open, close) in
                    [(old, &gone, "[-", "-]"), (added, &new, "{+", "+}")]
                        .into_iter()
                        .filter(|side| !side.0.is_empty())
                {
                    let (words, space) = text.split_at(text.trim_end().len());
                    shown += &if console::colors_enabled() {
                        style.apply_to(safe(words)).to_string()
                    } else {
                        format!("{open}{}{close}", safe(words))
                    };
                    shown += &safe(if open == "[-" && !added.is_empty() && !space.is_empty() {
                        " "
                    } else {
                        space
                    });
                }
            }
            Piece::Skipped(count) => {
                shown = format!(
                    "{}\n{}\n",
                    shown.trim_end(),
                    quiet.apply_to(format!("… {} …", counted(count as u64, "equal word")))
                )
            }
            Piece::Cut(()) => {
                shown += &format!(
                    "\n{}",
                    quiet.apply_to("… the scores cover the whole texts, but the diff stops here")
                )
            }
        }
    }
    writeln!(out, "{}", shown.trim_end())?;
    out.commit()?;
    session.finish(
        None,
        &[],
        serde_json::json!({ "jaccard": overlap.jaccard(), "containment": overlap.containment() }),
    )
}
