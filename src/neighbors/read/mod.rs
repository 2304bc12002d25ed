//! Vectors from files, one format in each file here.

mod arrays;
mod images;
mod parquet;
mod table;

use std::path::Path;

pub use images::Features;

use super::Vectors;
use super::values::Values;
use crate::error::AtPath;
use crate::extract::Refusal;
use crate::extract::decode::decode_text;
use crate::extract::unpack::{peek, unpack};
use crate::input::ReadSummary;
use crate::input::listing::{Listing, read_whole};
use crate::support::name::extension;
use crate::{Context, Corpus, Error, Result};

/// How vectors are read. Each field is the command's flag of the same name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct VectorOptions {
    /// The columns of a CSV or Parquet file that hold the coordinates. Default: all of CSV's but
    /// ids and labels, or Parquet's one list.
    pub columns: Vec<String>,
    /// What is taken from an image.
    pub features: Features,
}

/// Values in row order, and how many make a row.
enum Matrix {
    Single(Vec<f32>, usize),
    Double(Vec<f64>, usize),
}

impl Vectors {
    /// Reads `.npy`, `.fvecs`, CSV or Parquet, or a folder of PNG and JPEG images.
    /// A broken image is passed over with a [`Warning`](crate::Warning).
    ///
    /// # Errors
    /// If a file cannot be read, or its content does not fit.
    pub fn read(
        path: impl AsRef<Path>,
        options: &VectorOptions,
        context: &Context,
    ) -> Result<Self> {
        let path = path.as_ref();
        let budget = context.budget()?;
        let listing = Listing::new(
            &Corpus::paths([path]),
            None,
            context,
            &budget,
            &mut ReadSummary::default(),
        )?;
        let ([source], false) = (&listing.sources[..], path.is_dir()) else {
            return images::read(&listing, path, options.features, context);
        };
        let bytes = source.open().at(path)?;
        let (head, stream) = peek(unpack(bytes.reader_at(0)).at(path)?.0, 8);
        let admit = |size: u64| {
            if context.memory.is_some() { budget.admit(size, || source.name()) } else { Ok(()) }
        };
        if images::is_image(&head) {
            return images::read(&listing, path, options.features, context);
        }
        admit(source.stamp.size)?;
        let matrix = match (&head[..], extension(path).as_str()) {
            ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) | (_, "npy") => arrays::npy(stream),
            ([b'P', b'A', b'R', b'1', ..], _) | (_, "parquet") => {
                parquet::read(bytes, source.stamp.size, &options.columns)
            }
            (_, "fvecs") => arrays::fvecs(stream),
            _ => table::read(stream, &options.columns, &mut |notice| {
                context.observer.warn(&crate::Warning::notice(source.name(), notice))
            }),
        };
        let vectors = match matrix.map_err(|refusal| Error::file(path, refusal.cause()))? {
            Matrix::Single(_, 0) | Matrix::Double(_, 0) => {
                return Err(Error::file(path, "holds no vectors"));
            }
            Matrix::Single(values, dimension) => {
                Self::checked(Values::new(values), None, true, dimension, source.name())?
            }
            Matrix::Double(values, dimension) => {
                Self::of_doubles(Values::new(values), dimension, source.name())?
            }
        };
        admit(4 * (vectors.len() * vectors.dimension()) as u64).map(|()| vectors)
    }
}

/// Reads a label for each of `count` points: one a line, perhaps under a heading, or an `.npy` of
/// numbers.
///
/// # Errors
/// If a file cannot be read, or its content does not fit.
pub fn read_labels(path: impl AsRef<Path>, count: usize) -> Result<Vec<String>> {
    let path = path.as_ref();
    let bytes = read_whole(path)?;
    let broken = |refusal: Refusal| Error::file(path, refusal.cause());
    let labels: Vec<String> = if bytes.starts_with(b"\x93NUMPY") {
        match arrays::npy(bytes.as_slice()).map_err(broken)? {
            Matrix::Single(values, _) => values.iter().map(f32::to_string).collect(),
            Matrix::Double(values, _) => values.iter().map(f64::to_string).collect(),
        }
    } else {
        let text = decode_text(&bytes, None, false).map_err(broken)?;
        let lines: Vec<&str> =
            text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()).collect();
        let has_heading = lines.len() == count + 1
            && !lines[1..].contains(&lines[0])
            && lines[0].parse::<f64>().is_err();
        lines[usize::from(has_heading)..].iter().map(|&line| line.to_owned()).collect()
    };
    if labels.len() == count {
        Ok(labels)
    } else {
        Err(Error::file(path, format!("holds {} labels for {count} points", labels.len())))
    }
}

fn ragged(row: impl std::fmt::Display, found: usize, expected: usize) -> Refusal {
    Refusal::Broken(format!("{row} has {found} values, and the rows before it have {expected}"))
}
