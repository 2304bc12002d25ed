//! L tables of K concatenated functions, over points of any hash family.

use rayon::prelude::*;

use super::families::Family;
use super::short_key;
use crate::support::random::{Random, fold};
use crate::{Error, Result};

/// Points of one dimension, borrowed from a flat list.
#[derive(Debug)]
pub struct Points<'a, C> {
    coordinates: &'a [C],
    dimension: usize,
    stride: usize,
}

impl<C> Clone for Points<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Points<'_, C> {}

impl<'a, C> Points<'a, C> {
    /// One point after another.
    ///
    /// # Errors
    /// If the values do not divide into such points, or are too many.
    pub fn rows(coordinates: &'a [C], dimension: usize) -> Result<Self> {
        if !coordinates.len().is_multiple_of(dimension) {
            return Err(Error::input(
                "the points",
                format!("{} coordinates do not make rows of {dimension}", coordinates.len()),
            ));
        }
        Self { coordinates, dimension, stride: dimension }.checked()
    }

    /// For rows that are known to be whole and few enough.
    pub(crate) fn of_checked_rows(coordinates: &'a [C], dimension: usize) -> Self {
        Self { coordinates, dimension, stride: dimension }
    }

    /// Every run of `length` in a sequence.
    ///
    /// # Errors
    /// If the values do not divide into such points, or are too many.
    pub fn windows(sequence: &'a [C], length: usize) -> Result<Self> {
        Self { coordinates: sequence, dimension: length, stride: 1 }.checked()
    }

    fn checked(self) -> Result<Self> {
        match self.dimension {
            0 => Err(Error::input("the points", "they have no coordinates")),
            _ if self.len() >= u32::MAX as usize => {
                Err(Error::input("the points", format!("more than the limit of {}", u32::MAX - 1)))
            }
            _ => Ok(self),
        }
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        (self.coordinates.len() + self.stride).saturating_sub(self.dimension) / self.stride
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The coordinates in each.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// One point. Panics unless `index` is below [`Self::len`].
    #[inline]
    pub fn get(&self, index: usize) -> &'a [C] {
        &self.coordinates[index * self.stride..][..self.dimension]
    }

    pub(crate) fn check_query(&self, query: &[C]) -> Result<()> {
        if query.len() == self.dimension {
            return Ok(());
        }
        Err(Error::input(
            "the query",
            format!("it has {} coordinates, and the points {}", query.len(), self.dimension),
        ))
    }
}

/// A point and its exact distance from a query.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbor {
    /// The point's number, from 0.
    pub index: usize,
    /// Its distance.
    pub distance: f64,
}

impl Neighbor {
    /// By distance, and then by number, so that ties have one answer.
    pub(crate) fn order(&self, other: &Self) -> std::cmp::Ordering {
        self.distance.total_cmp(&other.distance).then(self.index.cmp(&other.index))
    }
}

/// Tables that are built in one pass over the points.
const TOGETHER: usize = 16;
const TILE: usize = 64;

pub(crate) struct HashTable<F: Family> {
    functions: Vec<F::Function>,
    /// A key and a point's number each, sorted.
    entries: Vec<u64>,
}

impl<F: Family> HashTable<F> {
    /// `count` tables of `functions` functions each.
    pub(crate) fn many(
        family: &F,
        points: Points<F::Coordinate>,
        functions: usize,
        count: usize,
        random: &mut Random,
    ) -> Vec<Self> {
        let drawn = |_| {
            let mut random = Random::new(random.bits());
            let functions =
                (0..functions).map(|_| family.draw(points.dimension, random.bits())).collect();
            Self { functions, entries: vec![0; points.len()] }
        };
        let mut tables: Vec<Self> = (0..count).map(drawn).collect();
        // A tile of points stays in the cache while several tables hash it.
        for group in tables.chunks_mut(TOGETHER) {
            let keys_of_tile = |tile: usize| -> Vec<u32> {
                let rows = tile * TILE..points.len().min((tile + 1) * TILE);
                group
                    .iter()
                    .flat_map(|table| rows.clone().map(|row| table.key(family, points.get(row))))
                    .collect()
            };
            let tiles: Vec<Vec<u32>> =
                (0..points.len().div_ceil(TILE)).into_par_iter().map(keys_of_tile).collect();
            let together = group.len();
            group.par_iter_mut().enumerate().for_each(|(at, table)| {
                let keys = tiles
                    .iter()
                    .flat_map(|keys| &keys[at * keys.len() / together..][..keys.len() / together]);
                for (row, (entry, &key)) in (0u64..).zip(table.entries.iter_mut().zip(keys)) {
                    *entry = u64::from(key) << 32 | row;
                }
                table.entries.par_sort_unstable();
            });
        }
        tables
    }

    fn key(&self, family: &F, point: &[F::Coordinate]) -> u32 {
        let absorb =
            |key: u64, function| fold(key ^ family.hash(function, point), 0x9E37_79B9_7F4A_7C15);
        short_key(self.functions.iter().fold(0xD6E8_FEB8_6659_FD93, absorb))
    }

    /// The points that share the query's key.
    pub(crate) fn bucket(
        &self,
        family: &F,
        query: &[F::Coordinate],
    ) -> impl Iterator<Item = usize> {
        let key = u64::from(self.key(family, query));
        let from = &self.entries[self.entries.partition_point(|entry| entry >> 32 < key)..];
        from.iter().take_while(move |&entry| entry >> 32 == key).map(|&entry| entry as u32 as usize)
    }
}
