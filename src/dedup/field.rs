//! Orders records by the value of one field.

use chrono::{DateTime, NaiveDate, NaiveDateTime};
use rayon::slice::ParallelSliceMut;

use crate::context::{Passes, Relay};
use crate::input::record::Record;
use crate::input::scan::Scanner;
use crate::input::source::{Body, Layout};
use crate::{Collection, Context, Error, ReadSummary, Result, Warning};

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Value {
    /// A float's bits in the order of its values, and what an integer has beyond that float.
    Number(i64, i64),
    /// Seconds since 1970, and nanoseconds.
    Time(i64, u32),
    Text(Box<str>),
}

impl Value {
    fn parse(text: &str) -> Self {
        if let Some(number) =
            text.parse::<f64>().ok().filter(|_| text.contains(|c: char| c.is_ascii_digit()))
        {
            let bits = (number + 0.0).to_bits() as i64;
            let beyond =
                text.parse::<i128>().map_or(0, |whole| whole.saturating_sub(number as i128));
            return Self::Number(if bits < 0 { bits ^ i64::MAX } else { bits }, beyond as i64);
        }
        parse_time(text).map_or_else(
            || Self::Text(text.into()),
            |time| Self::Time(time.and_utc().timestamp(), time.and_utc().timestamp_subsec_nanos()),
        )
    }

    fn kind(&self) -> &'static str {
        match self {
            Self::Number(..) => "a number",
            Self::Time(..) => "a date",
            Self::Text(_) => "text",
        }
    }
}

/// In UTC. It takes the forms in which the order of day and month is certain.
fn parse_time(text: &str) -> Option<NaiveDateTime> {
    if let Ok(time) =
        DateTime::parse_from_rfc3339(text).or_else(|_| DateTime::parse_from_rfc2822(text))
    {
        return Some(time.naive_utc());
    }
    let by_month_name = ["%d %B %Y", "%d-%B-%Y", "%B %d, %Y", "%B %d %Y"];
    if let Some(day) =
        by_month_name.iter().find_map(|form| NaiveDate::parse_from_str(text, form).ok())
    {
        return day.and_hms_opt(0, 0, 0);
    }
    if !text.as_bytes().get(..4)?.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let text = text.trim_end_matches(" UTC").replace('/', "-").replace('T', " ");
    let with_time = |form: &str| {
        let zoned =
            DateTime::parse_from_str(&text, &format!("{form}%#z")).map(|time| time.naive_utc());
        zoned.or_else(|_| NaiveDateTime::parse_from_str(&text, form)).ok()
    };
    let day = || NaiveDate::parse_from_str(&text, "%Y-%m-%d").ok()?.and_hms_opt(0, 0, 0);
    with_time("%Y-%m-%d %H:%M:%S%.f").or_else(|| with_time("%Y-%m-%d %H:%M")).or_else(day)
}

/// For each document, the place of its value among the distinct ones, rising. `None` if it has
/// none.
pub(super) fn places(collection: &Collection, field: &str) -> Result<Vec<Option<u32>>> {
    let mut values = read(collection, field, true)?;
    if values.is_empty() && !collection.is_empty() {
        // Read strictly, the first file that lacks the field says which fields it has.
        let cause = match read(collection, field, false) {
            Err(error @ Error::Input { .. }) => error.to_string().replace("with --id-field ", ""),
            _ => format!("no document has a value in a field {field:?}; only records have fields"),
        };
        return Err(Error::option("--keep", cause));
    }
    if let Some(other) = values.iter().find(|value| value.0.kind() != values[0].0.kind()) {
        let has = |(value, document): &(Value, u32)| {
            Ok::<_, Error>(format!("{} in {}", value.kind(), collection.name(*document as usize)?))
        };
        return Err(Error::option(
            "--keep",
            format!(
                "the field {field:?} has mixed types: {}, but {}",
                has(&values[0])?,
                has(other)?
            ),
        ));
    }
    if let Some((Value::Text(text), _)) = values.first()
        && text
            .split(['/', '.', '-', ' '])
            .take(3)
            .filter(|part| part.parse::<u16>().is_ok())
            .count()
            == 3
    {
        let cause =
            format!("{text:?} is compared as text; to order by time, write dates as in 2024-12-31");
        collection.context.observer.warn(&Warning::notice("--keep", cause));
    }
    values.par_sort_unstable();
    let mut places = vec![None; collection.len()];
    for (place, equal) in (0..).zip(values.chunk_by(|a, b| a.0 == b.0)) {
        equal.iter().for_each(|&(_, document)| places[document as usize] = Some(place));
    }
    Ok(places)
}

/// Reads the records again, with the field in place of their ids. Unless `may_lack`, a file without
/// it is an error.
fn read(collection: &Collection, field: &str, may_lack: bool) -> Result<Vec<(Value, u32)>> {
    let listing = collection.listing.with_options(|options| {
        (options.id_field, options.id_is_a_value) = (Some(field.into()), may_lack)
    });
    let observer = Relay::new(collection.context.observer, Passes::Nothing);
    let context = Context { observer: &observer, ..collection.context.clone() };
    let visit = |(): &mut (), batch: &mut Vec<_>, record: Record| {
        let text = match record.source.body {
            Body::Texts(texts) => {
                texts.field(record.lines.start as usize - 1, field).unwrap_or_default()
            }
            _ => record.id,
        };
        if !matches!(text.trim(), "" | "NaN") {
            batch.push((
                (record.source_number as u32, record.lines.start),
                Value::parse(text.trim()),
            ));
        }
        Ok(())
    };
    let mut values = Vec::new();
    let mut next = 0;
    let mut bytes = 0;
    let mut collect = |batch: Vec<((u32, u64), Value)>| {
        for (place, value) in batch {
            while (next as usize) < collection.len() {
                let row = collection.catalog.row(next)?;
                if (row.source, row.first_line) == place {
                    bytes += size_of::<(Value, u32)>()
                        + if let Value::Text(text) = &value { text.len() } else { 0 };
                    values.push((value, next));
                    break;
                } else if (row.source, row.first_line) > place {
                    break;
                }
                next += 1;
            }
        }
        collection.budget.admit(2 * bytes as u64, || format!("the values of {field:?}"))
    };
    let scanner = Scanner::new(&listing, &context, &collection.budget);
    let mut start = 0;
    let has_records = |source: &crate::input::source::Source| {
        source.layout != Layout::Document || matches!(source.body, Body::Texts(_))
    };
    for run in listing.sources.chunk_by(|a, b| has_records(a) == has_records(b)) {
        if has_records(&run[0]) {
            scanner.run(
                start..start + run.len(),
                &mut ReadSummary::default(),
                || (),
                visit,
                &mut collect,
            )?;
        }
        start += run.len();
    }
    Ok(values)
}
