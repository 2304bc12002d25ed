//! The flags of a review.

use std::path::{Path, PathBuf};

use crate::Result;
use crate::cli::flags::OutputFlags;
use crate::cli::session::Session;
use crate::input::bins::SPARE_FOLDER;

#[derive(clap::Args)]
pub(in crate::cli) struct ReviewFlags {
    /// Review the plan in a browser. Files move only when you press the page's button: to --move-to,
    /// or else to nearcopy-spare
    #[arg(long)]
    review: bool,
    /// With --review, only print the page's address
    #[arg(long, requires = "review")]
    pub(super) no_open: bool,
}

impl ReviewFlags {
    /// For a review, takes the folder away from the run that makes the plan, and returns it.
    pub(in crate::cli) fn take_folder(
        &self,
        move_to: &mut Option<PathBuf>,
        session: &Session,
    ) -> Result<Option<PathBuf>> {
        if !self.review {
            return Ok(None);
        }
        let folder = move_to.take().unwrap_or_else(|| SPARE_FOLDER.into());
        session.files.claim_folder(&folder)?;
        Ok(Some(folder))
    }

    /// Whether rows may be written. In a review, standard output is for the address.
    pub(in crate::cli) fn allows(&self, output: &OutputFlags) -> bool {
        !self.review || output.output.as_deref().is_some_and(|path| path != Path::new("-"))
    }
}
