//! The limits on what one file may unpack to, at all levels together.

use crate::report::grouped;
use crate::store::Budget;
use crate::support::size;
use crate::{Context, Error};

pub(super) const MOST_LEVELS: usize = 4;
const MOST_MEMBERS: u64 = 1_000_000;
const MOST_RATIO: u64 = 200;
/// So much any file may unpack to, whatever its size.
const LEAST_BYTES: u64 = 256 << 20;
/// Memory for a member in the listing, beside its name.
pub(crate) const BYTES_PER_MEMBER: u64 = 600;

/// Why an archive is not read to its end.
pub(super) enum Stop {
    /// This concerns it alone.
    Refused(String),
    /// This ends the run.
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<std::io::Error> for Stop {
    fn from(error: std::io::Error) -> Self {
        Self::Refused(crate::error::describe(&error))
    }
}

pub(super) struct Allowance<'a> {
    context: &'a Context<'a>,
    budget: &'a Budget,
    members: u64,
    memory: u64,
    bytes_left: u64,
}

impl<'a> Allowance<'a> {
    pub(super) fn new(file_size: u64, context: &'a Context<'a>, budget: &'a Budget) -> Self {
        let bytes_left = LEAST_BYTES.saturating_add(file_size.saturating_mul(MOST_RATIO));
        Self { context, budget, members: 0, memory: 0, bytes_left }
    }

    /// Counts one more member. Folders count too, since they cost as much to pass.
    pub(super) fn take_member(&mut self, name: &[u8]) -> Result<(), Stop> {
        self.members += 1;
        if self.members > MOST_MEMBERS {
            return Err(Stop::Refused(format!(
                "has more than the limit of {} members; the rest are not read",
                grouped(MOST_MEMBERS)
            )));
        }
        self.memory += BYTES_PER_MEMBER + 2 * name.len() as u64;
        self.budget
            .admit(self.memory, || format!("an archive of {} members or more", self.members))?;
        Ok(self.context.advance(0)?)
    }

    /// An error is the cause for refusing a member of this size.
    pub(super) fn take_bytes(&mut self, size: u64) -> Result<(), String> {
        self.bytes_left = self.bytes_left.checked_sub(size).ok_or_else(|| {
            format!(
                "with it, its archive unpacks to more than the limit of {} and {MOST_RATIO} times its own size",
                size::show(LEAST_BYTES)
            )
        })?;
        Ok(())
    }
}
