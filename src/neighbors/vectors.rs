//! A matrix of points.

use std::borrow::Cow;

use super::values::Values;
use crate::lsh::{Metric, Points};
use crate::{Error, Result};

/// Points of one dimension. Values that single precision cannot hold are also kept in double, for
/// the distances.
#[derive(Clone, Debug)]
pub struct Vectors {
    coarse: Values<f32>,
    fine: Option<Values<f64>>,
    /// Whether the values came as `f32`.
    pub(super) single_precision: bool,
    dimension: usize,
    pub(super) names: Option<Vec<String>>,
    /// For messages.
    pub(super) origin: String,
}

impl Vectors {
    /// From one point after another. NaN and infinity are refused.
    ///
    /// # Errors
    /// If the dimension does not fit, or a coordinate is not finite.
    pub fn new(values: Vec<f32>, dimension: usize) -> Result<Self> {
        Self::sharing(values, dimension)
    }

    /// The same from values that another owns, such as an array of Python. They are not copied.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn sharing(values: impl AsRef<[f32]> + Send + 'static, dimension: usize) -> Result<Self> {
        Self::checked(Values::new(values), None, true, dimension, "the vectors".into())
    }

    /// The same from doubles. Only a copy in single precision is made.
    ///
    /// # Errors
    /// As [`Self::new`].
    pub fn sharing_f64(
        values: impl AsRef<[f64]> + Send + 'static,
        dimension: usize,
    ) -> Result<Self> {
        Self::of_doubles(Values::new(values), dimension, "the vectors".into())
    }

    /// The same from doubles.
    ///
    /// # Errors
    /// If the dimension does not fit, or a coordinate is not finite.
    pub fn from_f64(values: Vec<f64>, dimension: usize) -> Result<Self> {
        Self::sharing_f64(values, dimension)
    }

    pub(super) fn of_doubles(
        values: Values<f64>,
        dimension: usize,
        origin: String,
    ) -> Result<Self> {
        let coarse: Vec<f32> = values.iter().map(|&value| value as f32).collect();
        let lossless =
            coarse.iter().zip(values.iter()).all(|(&coarse, &fine)| f64::from(coarse) == fine);
        Self::checked(Values::new(coarse), (!lossless).then_some(values), false, dimension, origin)
    }

    pub(super) fn checked(
        coarse: Values<f32>,
        fine: Option<Values<f64>>,
        single_precision: bool,
        dimension: usize,
        origin: String,
    ) -> Result<Self> {
        Points::rows(&coarse, dimension).map_err(|error| {
            if let Error::Input { reason, .. } = error {
                Error::input(&origin, reason)
            } else {
                error
            }
        })?;
        let all_finite =
            |row: &[f32]| row.iter().fold(true, |finite, value| finite & value.is_finite());
        if let Some(row) = coarse.chunks_exact(dimension).position(|row| !all_finite(row)) {
            let at = (row * dimension..).find(|&at| !coarse[at].is_finite()).unwrap_or_default();
            let value = fine.as_ref().map_or(coarse[at].into(), |fine| fine[at]);
            return Err(Error::input(
                origin,
                format!(
                    "row {row} has {value:e} in column {}; values must be finite, and within 3e38",
                    at % dimension
                ),
            ));
        }
        Ok(Self { coarse, fine, single_precision, dimension, names: None, origin })
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.coarse.len() / self.dimension
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.coarse.is_empty()
    }

    /// The coordinates in each.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// A point's file name, if it was read from an image.
    pub fn name(&self, row: usize) -> Option<&str> {
        self.names.as_ref()?.get(row).map(String::as_str)
    }

    /// One point. Panics unless `row` is below [`Self::len`].
    pub fn point(&self, row: usize) -> Cow<'_, [f64]> {
        match &self.fine {
            Some(fine) => fine[row * self.dimension..][..self.dimension].into(),
            None => self.coarse(row).iter().map(|&value| f64::from(value)).collect(),
        }
    }

    /// All points in single precision, as the [hash families](crate::lsh::families) take them.
    pub fn points(&self) -> Points<'_, f32> {
        Points::of_checked_rows(&self.coarse, self.dimension)
    }

    /// The rows inside a box, edges included, rising. The bounds are rounded as the points were.
    ///
    /// # Errors
    /// If the dimension does not fit, or a coordinate is not finite.
    pub fn in_box(&self, low: &[f64], high: &[f64]) -> Result<Vec<usize>> {
        if low.len() != self.dimension || high.len() != self.dimension {
            return Err(Error::option(
                "--box",
                format!("each corner needs {} coordinates", self.dimension),
            ));
        }
        let rounded =
            |bound: f64| if self.single_precision { f64::from(bound as f32) } else { bound };
        let inside = |row: &usize| {
            self.point(*row)
                .iter()
                .zip(low.iter().zip(high))
                .all(|(value, (&low, &high))| (rounded(low)..=rounded(high)).contains(value))
        };
        Ok((0..self.len()).filter(inside).collect())
    }

    #[inline]
    pub(super) fn coarse(&self, row: usize) -> &[f32] {
        &self.coarse[row * self.dimension..][..self.dimension]
    }

    #[inline]
    pub(super) fn distance(&self, metric: Metric, query: &[f64], row: usize) -> f64 {
        match &self.fine {
            Some(fine) => metric.distance(query, &fine[row * self.dimension..][..self.dimension]),
            None => metric.distance(query, self.coarse(row)),
        }
    }
}
