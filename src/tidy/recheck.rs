//! Reads the two files of a row, and says whether the one can still go for the other.

use std::fs;

use crate::dedup::saved::SavedRow;
use crate::error::describe;
use crate::extract::holdings::Holdings;
use crate::extract::parts::Rule;
use crate::folders::identity::identify;
use crate::folders::likeness::{Form, Match};
use crate::input::document::{self, Purpose};
use crate::input::source::Source;
use crate::moves::transfer::have_same_bytes;
use crate::shingle::ShingleSet;
use crate::verify::{Measure, Overlap, Threshold};
use crate::{Matching, Observer, ReadOptions};

/// A spreadsheet may have rounded a score to two places.
const ROUNDING: f64 = 0.005;

pub(super) struct Rechecker<'r> {
    pub(super) options: &'r ReadOptions,
    pub(super) observer: &'r dyn Observer,
    pub(super) longest_text: u64,
    /// For tables, and for a row that states no score.
    pub(super) threshold: Threshold,
    /// Whether the user gave it. If not, a row must keep the score that it states.
    pub(super) is_threshold_given: bool,
}

impl Rechecker<'_> {
    /// The kind of match and its score, or why there is none.
    pub(super) fn recheck(
        &self,
        row: &SavedRow,
        file: &Source,
        keeper: &Source,
    ) -> Result<(Match, f64), String> {
        let kept = keeper.name();
        let stated = match Match::NAMES
            .iter()
            .find(|(name, _)| name.eq_ignore_ascii_case(row.kind.trim()))
        {
            Some(&(_, kind)) => kind,
            None if row.kind.trim().is_empty() => Match::Similar,
            None => return Err(format!("{:?} is no kind of match", row.kind)),
        };
        if keeper.is_deleted && !file.is_deleted {
            return Err(format!("{kept} is a deleted copy"));
        }
        match [file, keeper].map(|one| fs::read_link(&one.path).ok()) {
            [None, None] => {}
            [own, other] if own == other => return Ok((Match::Identical, 1.0)),
            _ => return Err(format!("only one of it and {kept} is a link to that place")),
        }
        if file.stamp.size == 0 {
            return Err("it is empty".into());
        }
        let is_as_large = file.stamp.size == keeper.stamp.size;
        if is_as_large
            && have_same_bytes(&file.path, &keeper.path).map_err(|error| describe(&error))?
        {
            return Ok((Match::Identical, 1.0));
        }
        if stated == Match::Identical {
            return Err(format!("its bytes are not those of {kept}"));
        }
        let [own, other] = [file, keeper].map(|one| {
            identify(one, self.options, self.longest_text, self.observer, &mut Vec::new())
        });
        if other.is_deleted && !own.is_deleted && !file.is_deleted {
            Err(format!("{kept} is a deleted copy"))
        } else if own.is_held_by(&other) {
            Ok((Match::SameText, 1.0))
        } else if stated == Match::SameText {
            Err(format!("its text or its other parts are not those of {kept}"))
        } else {
            self.recheck_near(row.jaccard, file, keeper)
        }
    }

    fn read(&self, source: &Source) -> Result<(Form, ShingleSet, Holdings), String> {
        let form = Form::of(source, self.options).map_err(|error| describe(&error))?;
        if !form.is_one_text() {
            return Err(format!("{} can only be compared by its bytes", source.name()));
        }
        let mut buffer = Vec::new();
        let read = document::read(
            source,
            self.options,
            self.longest_text,
            Purpose::Judge,
            self.observer,
            &mut buffer,
        );
        let read = read.map_err(|refusal| format!("{}: {}", source.name(), refusal.cause()))?;
        Ok((form, Matching::default().shingler().set(&read.text), read.holdings))
    }

    fn recheck_near(
        &self,
        stated: Option<f64>,
        file: &Source,
        keeper: &Source,
    ) -> Result<(Match, f64), String> {
        let (form, set, holdings) = self.read(file)?;
        let (kept_form, kept_set, kept_holdings) = self.read(keeper)?;
        let kept = keeper.name();
        let score = if set.is_empty() { 0.0 } else { Overlap::of(&set, &kept_set).jaccard() };
        let is_close =
            Overlap::covering(&set, &kept_set, Measure::Jaccard, self.threshold).is_some();
        if !is_close {
            return Err(format!("it scores {score:.6} against {kept}, below {}", self.threshold));
        }
        if let Some(stated) =
            stated.filter(|&stated| !self.is_threshold_given && score + ROUNDING < stated)
        {
            return Err(format!(
                "it scores {score:.6} against {kept}, and no longer {stated}; -t sets the least score"
            ));
        }
        match holdings.missing_from(&kept_holdings, Rule::Current, self.threshold) {
            Some(part) => Err(format!("it holds {part} that {kept} lacks")),
            None => Ok((Match::near(&form, &kept_form), score)),
        }
    }
}

/// The default, or less if the rows show that the plan was made with less.
pub(super) fn threshold_of(rows: &[SavedRow]) -> Threshold {
    let default = Matching::default().threshold;
    let stated = rows
        .iter()
        .filter_map(|row| row.jaccard)
        .filter(|&score| score > 0.0 && score < default.value());
    let least = stated.min_by(f64::total_cmp);
    least.map_or(default, |least| Threshold::percent((((least - ROUNDING) * 100.0) as u64).max(1)))
}
