//! Checking a whole index: its structure, and that all it stores follows from its texts.

use super::add::{Sketched, digest_bytes};
use super::fault::{Attempt, Fault};
use super::handle::Index;
use super::stored::unpack;
use super::{postings, settings};
use crate::pipeline::catalog::digest;
use crate::pipeline::sketcher::{SketchSpace, Sketcher};
use crate::shingle::Shingler;
use crate::support::parallel::ordered;
use crate::support::random::mix;
use crate::{Context, Result, Stage};

/// Its number, name, digest, fingerprint and packed text.
type Stored = (u32, String, Vec<u8>, Vec<u8>, Option<Vec<u8>>);

impl Index {
    /// Reads everything, and returns the number of documents if all is sound.
    ///
    /// # Errors
    /// If the index cannot be used, which [`Error::index_fault`](crate::Error::index_fault)
    /// explains.
    pub fn check(&self, context: &Context) -> Result<u64> {
        let database = self.connect()?;
        database.reading(|| {
            database.check_structure("integrity_check(1)")?;
            let count = "SELECT count(*) FROM documents";
            let documents = database.with(|connection| {
                Ok(connection.query_row(count, [], |row| row.get::<_, i64>(0))?)
            })? as u64;
            context.observer.stage(Stage::Verify, documents);
            // Under another Unicode version, a text may rightly split otherwise than it did.
            let comparable = self.settings.unicode_version == settings::unicode_version();
            let sketcher = Sketcher::of_banding(&self.settings.matching, self.settings.banding);
            // Summing hashes compares the two sets of entries without holding either.
            let mut after = 0;
            let mut expected = 0u64;
            ordered(
                || (Shingler::new(self.settings.matching.shingling), SketchSpace::default()),
                |_| database.with(|connection| next_documents(connection, &mut after)),
                |(shingler, space), batch| {
                    context.advance(batch.len() as u64)?;
                    let sum = batch.into_iter().try_fold(
                        0u64,
                        |sum, (id, name, stored_digest, fingerprint, packed)| {
                            let shingles = shingler.hashes(&unpack(&packed.unwrap_or_default())?);
                            let sketched = Sketched::new(&sketcher, shingles, space);
                            if comparable
                                && (stored_digest != digest_bytes(digest(shingles))
                                    || fingerprint != sketched.fingerprint)
                            {
                                return Err(Fault::Damaged(format!(
                                    "{name} does not match its text"
                                )));
                            }
                            Ok(sketched.keys.iter().fold(sum, |sum, &key| {
                                sum.wrapping_add(mix(postings::entry(key, id)))
                            }))
                        },
                    );
                    sum.map_err(|fault| fault.at(&database.path))
                },
                |sum| {
                    expected = expected.wrapping_add(sum);
                    Ok(())
                },
            )?;
            database.with(|connection| {
                for segment in postings::segments(connection)? {
                    let mut next = segment.live_entries(connection)?;
                    while let Some(entry) = next()? {
                        expected = expected.wrapping_sub(mix(entry));
                    }
                }
                if expected == 0 || !comparable {
                    Ok(documents)
                } else {
                    Err(Fault::Damaged("its band keys do not match its texts".into()))
                }
            })
        })
    }
}

fn next_documents(
    connection: &rusqlite::Connection,
    after: &mut u32,
) -> Attempt<Option<Vec<Stored>>> {
    let mut select = connection.prepare_cached("SELECT id, name, digest, fingerprint, packed FROM documents LEFT JOIN texts USING (id) WHERE id > ? ORDER BY id")?;
    let mut batch = Vec::new();
    let mut bytes = 0;
    for row in select.query_map([*after], |row| Stored::try_from(row))? {
        let stored = batch.push_mut(row?);
        *after = stored.0;
        bytes = bytes + 256 + stored.4.as_ref().map_or(0, Vec::len);
        if bytes > 1 << 17 {
            break;
        }
    }
    Ok((!batch.is_empty()).then_some(batch))
}
