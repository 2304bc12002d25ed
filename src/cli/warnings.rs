//! Counts warnings by cause, so that many bad files stay readable.

use std::collections::BTreeMap;

use crate::Warning;
use crate::report::grouped;

/// How many warnings of one cause are printed.
const MOST_OF_A_CAUSE: u64 = 20;
/// With fewer warnings than this, they need no summary.
const FEW: u64 = 5;
const MOST_CAUSES: usize = 12;

#[derive(Default)]
pub(super) struct Warnings {
    by_cause: BTreeMap<String, u64>,
    left_out: u64,
}

/// The cause without what is particular to one file: details in brackets, and places.
fn kind_of(cause: &str) -> String {
    let end = [" (", " at byte ", " at line ", ": expected"]
        .iter()
        .filter_map(|detail| cause.find(detail))
        .min();
    cause[..end.unwrap_or(cause.len())].to_owned()
}

impl Warnings {
    /// Returns whether to print it.
    pub(super) fn count(&mut self, warning: &Warning, prints_all: bool) -> bool {
        let count = self.by_cause.entry(kind_of(&warning.cause)).or_default();
        *count += 1;
        let is_printed = prints_all || *count <= MOST_OF_A_CAUSE;
        self.left_out += u64::from(!is_printed);
        is_printed
    }

    pub(super) fn summary(&self) -> Vec<String> {
        if self.by_cause.values().sum::<u64>() < FEW {
            return Vec::new();
        }
        let mut causes: Vec<_> = self.by_cause.iter().collect();
        causes.sort_by_key(|&(_, &count)| std::cmp::Reverse(count));
        let mut lines = vec![match self.left_out {
            0 => "Warnings by cause:".to_owned(),
            count => format!(
                "Warnings by cause ({} were not printed; --all-warnings names them):",
                grouped(count)
            ),
        }];
        lines.extend(
            causes
                .iter()
                .take(MOST_CAUSES)
                .map(|&(cause, &count)| format!("{:>8}  {cause}", grouped(count))),
        );
        if causes.len() > MOST_CAUSES {
            lines.push(format!(
                "{:>8}  of other causes",
                grouped(causes[MOST_CAUSES..].iter().map(|cause| cause.1).sum())
            ));
        }
        lines
    }
}
