//! `nearcopy text`

use std::io::Write;
use std::path::PathBuf;

use super::exit::Exit;
use super::flags::InputFlags;
use super::session::Session;
use crate::job::output::Output;
use crate::report::printable;
use crate::{Document, Result};

/// Print the text of documents as it is extracted
///
/// One document is printed exactly. Of several, each comes under a line with its name.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  nearcopy text report.pdf\n  nearcopy text posts.csv --text-field body"
)]
pub(super) struct Args {
    /// Files and folders; - is standard input
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Write the text to FILE
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    input: InputFlags,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let mut output = session.output(args.output.as_deref())?;
    let corpus = session.corpus(args.paths, args.input)?;
    // Whether a document needs its name is known only when a second one comes.
    let mut held = None;
    let mut count = 0;
    let read = corpus.for_each(&session.context(), |document| {
        count += 1;
        held.replace(document).map_or(Ok(()), |earlier| print(&mut output, &earlier, true))
    })?;
    held.map(|last| print(&mut output, &last, count > 1)).transpose()?;
    output.commit()?;
    let passed_over = read.binary > 0 || !read.unsupported.is_empty();
    let exit = session.finish(
        (count != 1 || passed_over).then_some(&read),
        &[],
        serde_json::json!(read),
    )?;
    Ok(if count == 0 && passed_over { Exit::Incomplete } else { exit })
}

fn print(output: &mut Output, document: &Document, named: bool) -> Result<()> {
    if named {
        writeln!(output, "==> {} <==", printable(&document.name))?;
    }
    if output.on_terminal {
        document.text.lines().try_for_each(|line| writeln!(output, "{}", printable(line)))?;
    } else {
        write!(
            output,
            "{}{}",
            document.text,
            if named && !document.text.ends_with('\n') { "\n" } else { "" }
        )?;
    }
    Ok(())
}
