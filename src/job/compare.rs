//! Scores two documents.

use crate::report::diff::{Piece, diff};
use crate::shingle::{Shingler, Shingling};
use crate::verify::Overlap;
use crate::{Context, Corpus, Error, Result};

/// Two documents side by side.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Comparison {
    /// Their texts.
    pub texts: [String; 2],
    /// Their sizes, and what they share.
    pub overlap: Overlap,
}

impl Comparison {
    /// Each stretch of words in which they differ, as the first and the second have it. Only the
    /// first 100,000 words of each are looked at.
    pub fn changes(&self) -> Vec<[&str; 2]> {
        let changed = |piece| match piece {
            Piece::Changed(old, new) => Some([old, new].map(str::trim)),
            _ => None,
        };
        diff(&self.texts[0], &self.texts[1], 0).into_iter().filter_map(changed).collect()
    }
}

/// Compares the one document of `a` with that of `b`.
///
/// # Errors
/// If either holds no document, or several.
pub fn compare(
    a: &Corpus,
    b: &Corpus,
    shingling: Shingling,
    context: &Context,
) -> Result<Comparison> {
    let texts = [only_text(a, context)?, only_text(b, context)?];
    let mut shingler = Shingler::new(shingling);
    let overlap = Overlap::of(&shingler.set(&texts[0]), &shingler.set(&texts[1]));
    Ok(Comparison { texts, overlap })
}

fn only_text(corpus: &Corpus, context: &Context) -> Result<String> {
    let refuse = |reason: &str| match corpus.given_paths() {
        [path, ..] => Error::file(path, reason),
        [] => Error::input("the texts", reason),
    };
    let mut text = None;
    corpus.for_each(context, |document| match text.replace(document.text) {
        Some(_) => {
            Err(refuse("holds more than one document; to compare a file whole, add --as documents"))
        }
        None => Ok(()),
    })?;
    text.ok_or_else(|| refuse("holds no document to compare"))
}
