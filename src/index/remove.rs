//! Forgetting documents. Their band keys go at the next merge, and match nothing meanwhile.

use std::path::Path;

use ahash::{AHashMap, AHashSet};
use rusqlite::params;

use super::database::Database;
use super::handle::Index;
use super::id_set::IdSet;
use crate::pipeline::identity::{INSIDE, origin, resolved};
use crate::support::name::{name_path, path_name};
use crate::{Collection, Result};

/// Is the file `?1` or a member of it, or lies in the folder `?2`, which ends with a slash.
const UNDER: &str = "(source = ?1 OR source = ?1 || '!/' OR substr(source, 1, length(?2)) = ?2)";

fn file_and_folder(path: &Path) -> (String, String) {
    let name = path_name(&resolved(path));
    (name.clone(), format!("{}/", name.trim_end_matches('/')))
}

impl Index {
    /// Forgets the documents of each name or, if there are none, those that came from that file or
    /// folder. Returns how many each name removed.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains.
    pub fn remove(&self, names: &[impl AsRef<str>]) -> Result<Vec<u64>> {
        let _turn = crate::support::parallel::lock(&self.writers);
        let database = self.connect()?;
        let remove = |name: &str| {
            database.with(|connection| {
                let mut count =
                    connection.execute("DELETE FROM documents WHERE name = ?", [name])?;
                if count == 0 && !name.is_empty() {
                    count = connection.execute(
                        &format!("DELETE FROM documents WHERE {UNDER}"),
                        file_and_folder(&name_path(name)),
                    )?;
                }
                Ok(count as u64)
            })
        };
        let counts =
            database.writing(|| names.iter().map(|name| remove(name.as_ref())).collect())?;
        database.scrub()?;
        Ok(counts)
    }
}

/// Forgets what came from under the collection's paths and is no longer there. A file that
/// was filtered out, or could not be read in full, has not vanished.
pub(super) fn prune(database: &Database, collection: &Collection, seen: &IdSet) -> Result<u64> {
    let read_in_full = read_in_full(collection);
    let roots: AHashSet<_> = collection.listing.roots.iter().map(|root| resolved(root)).collect();
    database.with(|connection| {
        let mut vanished = Vec::<u32>::new();
        let mut gone = AHashMap::new();
        let mut select =
            connection.prepare_cached("SELECT id, source FROM documents WHERE source != ''")?;
        for row in select.query_map([], |row| <(u32, String)>::try_from(row))? {
            let (id, source) = row?;
            let is_gone = |source: &String| {
                let path = name_path(source.strip_suffix(INSIDE).unwrap_or(source));
                path.ancestors().any(|above| roots.contains(above))
                    && (read_in_full.contains(source)
                        || path.try_exists().is_ok_and(|exists| !exists))
            };
            if !seen.contains(id) && *gone.entry(source).or_insert_with_key(is_gone) {
                vanished.push(id);
            }
        }
        let mut delete = connection.prepare_cached("DELETE FROM documents WHERE id = ?")?;
        vanished.iter().try_fold(0, |count, id| Ok(count + delete.execute(params![id])? as u64))
    })
}

/// The sources, as the index names them, of which no document was passed over.
fn read_in_full(collection: &Collection) -> AHashSet<String> {
    let listing = &collection.listing;
    let mut all = AHashSet::new();
    for source in listing.sources.iter().filter(|source| source.is_file()) {
        let options = listing.options(source);
        if options.inside && options.include.is_empty() && options.exclude.is_empty() {
            all.insert(origin(source) + INSIDE);
        }
        all.insert(origin(source));
    }
    for &troubled in &collection.catalog.missed.troubled_sources {
        let origin = origin(&listing.sources[troubled]);
        all.remove(&format!("{origin}{INSIDE}"));
        all.remove(&origin);
    }
    all
}
