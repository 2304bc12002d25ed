//! `nearcopy compare`

use std::io::Write;
use std::path::{Path, PathBuf};

use console::Style;

use super::exit::Exit;
use super::flags::{InputFlags, parsed};
use super::session::Session;
use super::setup::read_options;
use crate::report::diff::{Piece, diff};
use crate::report::{counted, grouped, printable};
use crate::shingle::{Shingler, Shingling};
use crate::support::line_ends::split_lines;
use crate::verify::Overlap;
use crate::{Corpus, Error, ReadOptions, Result};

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

fn only_text(path: &Path, options: &ReadOptions, session: &Session) -> Result<String> {
    let mut text = None;
    Corpus::paths([path]).with_options(options.clone()).for_each(
        &session.context(),
        |document| match text.replace(document.text) {
            Some(_) => Err(Error::file(
                path,
                "holds more than one document; to compare a file whole, add --as documents",
            )),
            None => Ok(()),
        },
    )?;
    text.ok_or_else(|| Error::file(path, "holds no document to compare"))
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    session.guard_inputs([&args.a, &args.b], Some(&args.input))?;
    let options = read_options(args.input, session);
    let a = only_text(&args.a, &options, session)?;
    let b = only_text(&args.b, &options, session)?;
    let mut shingler = Shingler::new(args.shingle);
    let overlap = Overlap::of(&shingler.set(&a), &shingler.set(&b));
    let (gone, new, quiet) =
        (Style::new().red().strikethrough(), Style::new().green().underlined(), Style::new().dim());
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
