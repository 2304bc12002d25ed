//! Hash tables of hyperplanes, for cosine, with all of a point's sides found in one matrix product.
//!
//! That is several times faster than hashing function by function, but the tables cannot grow
//! afterwards.

use rayon::prelude::*;

use super::best::{Best, Finder, Question};
use super::hashing::TableShape;
use super::panels::Panels;
use super::vectors::Vectors;
use crate::support::random::{Random, mix};

/// Points that are projected at a time.
const STEP: usize = 252;

/// The rows of one table, grouped by the top bits of their keys.
struct KeyedRows {
    starts: Vec<u32>,
    /// A key and a row each.
    entries: Vec<(u32, u32)>,
}

impl KeyedRows {
    fn new(keys: impl ExactSizeIterator<Item = u32>) -> Self {
        let mut table =
            Self { starts: vec![0; keys.len() / 2 + 2], entries: keys.zip(0..).collect() };
        table.entries.sort_unstable();
        for at in 0..table.entries.len() {
            let slot = table.slot(table.entries[at].0);
            table.starts[slot + 1] += 1;
        }
        (1..table.starts.len()).for_each(|slot| table.starts[slot] += table.starts[slot - 1]);
        table
    }

    fn slot(&self, key: u32) -> usize {
        ((u64::from(key) * (self.starts.len() as u64 - 1)) >> 32) as usize
    }

    fn rows(&self, key: u32) -> impl Iterator<Item = u32> {
        let slot = self.slot(key);
        let entries = &self.entries[self.starts[slot] as usize..self.starts[slot + 1] as usize];
        entries.iter().filter(move |entry| entry.0 == key).map(|entry| entry.1)
    }
}

pub(super) struct Sides {
    tables: Vec<KeyedRows>,
    /// Query by query, a key for each table.
    query_keys: Vec<u32>,
}

fn keys(vectors: &Vectors, planes: &Panels, shape: TableShape) -> Vec<u32> {
    let key = |sides: &[f32]| {
        let word =
            |sides: &[f32]| sides.iter().fold(0, |bits, &side| bits << 1 | u64::from(side > 0.0));
        sides.chunks(64).fold(0, |key, sides| mix(key ^ word(sides))) as u32
    };
    let mut keys = vec![0; vectors.len() * shape.tables];
    keys.par_chunks_mut(STEP * shape.tables).enumerate().for_each(|(step, keys)| {
        let mut products = vec![0.0; keys.len() * shape.functions];
        planes.project_into(
            vectors.points(),
            step * STEP..step * STEP + keys.len() / shape.tables,
            &mut products,
        );
        keys.iter_mut()
            .zip(products.chunks(shape.functions))
            .for_each(|(slot, sides)| *slot = key(sides));
    });
    keys
}

impl Sides {
    pub(super) fn new(question: &Question, shape: TableShape, random: &mut Random) -> Self {
        let Question { data, queries, .. } = *question;
        let plane = |_| (0..data.dimension()).map(|_| random.normal() as f32).collect();
        let planes = Panels::new(
            &(0..shape.functions * shape.tables).map(plane).collect::<Vec<Vec<f32>>>(),
            data.dimension(),
        );
        let own = keys(data, &planes, shape);
        let table = |table: usize| KeyedRows::new(own.chunks(shape.tables).map(|keys| keys[table]));
        let tables = (0..shape.tables).into_par_iter().map(table).collect();
        Self {
            tables,
            query_keys: if std::ptr::eq(data, queries) {
                own
            } else {
                keys(queries, &planes, shape)
            },
        }
    }
}

impl Finder for Sides {
    fn search(&self, queries: &mut [Best]) {
        let mut rows = Vec::new();
        for query in queries {
            let keys = &self.query_keys[query.row * self.tables.len()..];
            rows.extend(self.tables.iter().zip(keys).flat_map(|(table, &key)| table.rows(key)));
            rows.sort_unstable();
            rows.dedup();
            rows.drain(..).for_each(|row| _ = query.consider(row as usize));
        }
    }
}
