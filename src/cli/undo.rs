//! `nearcopy undo`, and the lines that offer it.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::exit::Exit;
use super::session::Session;
use super::typed::quoted;
use crate::Result;
use crate::input::bins::JOURNAL_NAME;
use crate::report::{counted, printable};
use crate::support::name::path_name;

/// Bring back the files that `tidy` or `dedup` moved to DIR
#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder that was given to --move-to
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub(super) fn run(args: Args, session: &Session) -> Result<Exit> {
    let outcome = crate::dedup::undo(&args.folder, &session.context())?;
    session.finish(
        None,
        &[format!("Restored {}.", counted(outcome.files, "file"))],
        json!({ "restored": outcome.files, "failed": outcome.failed }),
    )
}

pub(super) fn undo_command(folder: &Path) -> String {
    format!("nearcopy undo {}", quoted(&path_name(folder)))
}

/// Does `work`. If that fails after some files may have been moved to `folder`, says how to undo it.
pub(super) fn offering_undo<T>(
    folder: Option<&Path>,
    session: &Session,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let journal_size = || Some(folder?.join(JOURNAL_NAME).metadata().ok()?.len());
    let before = journal_size();
    let result = work();
    if let Some(folder) = folder.filter(|_| result.is_err() && journal_size() > before) {
        let undo = undo_command(folder);
        session.tell(&printable(&format!("Stopped early. To bring back what was moved: {undo}")));
    }
    result
}
