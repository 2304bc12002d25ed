//! How an index was made, which every later use must agree with.

use std::str::FromStr;

use rusqlite::Connection;

use super::fault::{Attempt, Fault};
use crate::lsh::Banding;
use crate::minhash::Sketch;
use crate::verify::Measure;
use crate::{Error, Matching, Result};

#[derive(Debug, PartialEq)]
pub(super) struct Settings {
    /// With `banding` as its bands.
    pub(super) matching: Matching,
    pub(super) banding: Banding,
    pub(super) unicode_version: String,
}

pub(super) fn unicode_version() -> String {
    let (major, minor, patch) = unicode_segmentation::UNICODE_VERSION;
    format!("{major}.{minor}.{patch}")
}

/// The bands of options that an index can serve.
fn bands(matching: &Matching) -> Result<Banding> {
    let unsupported = [
        ("--template", !matching.templates.is_empty()),
        ("--ignore-common", matching.ignore_common.is_some()),
        ("--same-numbers", matching.same_numbers),
    ];
    if let Some((option, _)) = unsupported.into_iter().find(|option| option.1) {
        return Err(Error::option(
            option,
            "an index compares whole texts; give the documents themselves in its place",
        ));
    }
    if matching.exact {
        return Err(Error::option(
            "--exact",
            "an index finds its candidates by sketches; make it with a lower --miss-rate instead",
        ));
    }
    if matching.measure != Measure::Jaccard {
        return Err(Error::option("--measure", "an index answers for Jaccard only"));
    }
    matching.plan()?.ok_or_else(|| {
        Error::option("--threshold", format!("{} is too low for an index", matching.threshold))
    })
}

fn setting<T: FromStr>(connection: &Connection, name: &str) -> Attempt<T> {
    let value: String =
        connection
            .query_row("SELECT value FROM settings WHERE name = ?", [name], |row| row.get(0))?;
    value.parse().map_err(|_| Fault::Damaged(format!("its {name} reads {value:?}")))
}

impl Settings {
    pub(super) fn new(matching: &Matching) -> Result<Self> {
        let banding = bands(matching)?;
        Ok(Self {
            matching: Matching { bands: Some(banding), ..matching.clone() },
            banding,
            unicode_version: unicode_version(),
        })
    }

    pub(super) fn store(&self, connection: &Connection) -> Attempt<()> {
        let Self { matching, banding, unicode_version } = self;
        let settings: [(&str, &dyn std::fmt::Display); 9] = [
            ("threshold", &matching.threshold),
            ("miss_rate", &matching.miss_rate),
            ("shingle", &matching.shingling),
            ("sketch", &matching.sketch.name()),
            ("seed", &matching.seed),
            ("bands", &banding.bands()),
            ("rows", &banding.rows()),
            ("least_agreement", &banding.least_agreement()),
            ("unicode_version", unicode_version),
        ];
        for (name, value) in settings {
            connection.execute("INSERT INTO settings VALUES (?, ?)", [name, &value.to_string()])?;
        }
        Ok(())
    }

    pub(super) fn load(connection: &Connection) -> Attempt<Self> {
        let banding = Banding::new(setting(connection, "bands")?, setting(connection, "rows")?)
            .map_err(|error| Fault::Damaged(error.to_string()))?;
        let banding = banding.with_least_agreement(setting(connection, "least_agreement")?);
        let name: String = setting(connection, "sketch")?;
        let sketch = Sketch::NAMES.iter().find(|known| known.0 == name).map(|known| known.1);
        let matching = Matching {
            threshold: setting(connection, "threshold")?,
            measure: Measure::Jaccard,
            shingling: setting(connection, "shingle")?,
            miss_rate: setting(connection, "miss_rate")?,
            bands: Some(banding),
            exact: false,
            sketch: sketch.ok_or_else(|| Fault::Damaged(format!("its sketch reads {name:?}")))?,
            seed: setting(connection, "seed")?,
            ..Matching::default()
        };
        Ok(Self { matching, banding, unicode_version: setting(connection, "unicode_version")? })
    }

    pub(super) fn accepts(&self, wanted: &Matching) -> Result<()> {
        let Self { matching: own, banding, .. } = self;
        let made_with = |option, value: &dyn std::fmt::Display| {
            Err(Error::option(option, format!("the index was made with {value}")))
        };
        // Bands are named last: they also differ when one of the other options is the real cause.
        let bands = bands(wanted);
        let reach = banding.miss_chance(wanted.threshold.value());
        match () {
            () if wanted.exact
                || wanted.measure != own.measure
                || wanted.leaves_shingles_out()
                || wanted.same_numbers =>
            {
                bands.map(drop)
            }
            () if wanted.threshold < own.threshold => Err(Error::option(
                "--threshold",
                format!("the index was planned for {} or more", own.threshold),
            )),
            () if wanted.shingling != own.shingling => made_with("--shingle", &own.shingling),
            () if wanted.seed != own.seed => made_with("--seed", &own.seed),
            () if wanted.sketch != own.sketch => made_with("--sketch", &own.sketch.name()),
            () if wanted.miss_rate < own.miss_rate.min(reach) => {
                made_with("--miss-rate", &own.miss_rate)
            }
            () if bands.is_ok_and(|bands| {
                (bands.bands(), bands.rows()) == (banding.bands(), banding.rows())
            }) =>
            {
                Ok(())
            }
            () => made_with(
                "--bands and --rows",
                &format!("{} bands of {} rows", banding.bands(), banding.rows()),
            ),
        }
    }
}
