//! The steps with which the commands that compare documents begin.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::flags::{InputFlags, MatchFlags};
use super::session::Session;
use crate::index::{Index, looks_like_index};
use crate::report::curve::{explain, explain_effort};
use crate::{Collection, Corpus, Effort, Error, Matching, ReadOptions, Result};

/// Opens an index, and keeps the run from reading or replacing its files.
pub(super) fn open_index(path: &Path, session: &Session) -> Result<Index> {
    session.guard_inputs([path], None)?;
    for file in Index::files(path) {
        session.claim(&file);
    }
    Index::open(path)
}

/// Opens an index, and resolves the flags against its settings.
pub(super) fn open_index_for(
    path: &Path,
    flags: &MatchFlags,
    session: &Session,
) -> Result<(Index, Matching)> {
    let index = open_index(path, session)?;
    let matching = flags.resolve(index.matching())?;
    index.accepts(&matching)?;
    Ok((index, matching))
}

/// Takes an index out of the `--against` paths, and resolves the flags against it.
pub(super) fn index_among(
    against: &mut Vec<PathBuf>,
    flags: &MatchFlags,
    session: &Session,
) -> Result<(Option<Index>, Matching)> {
    session.guard_inputs(&flags.template, None)?;
    let indexes: Vec<PathBuf> = against.extract_if(.., |path| looks_like_index(path)).collect();
    match &indexes[..] {
        [] => Ok((None, flags.resolve(Matching::default())?)),
        [path] => {
            open_index_for(path, flags, session).map(|(index, matching)| (Some(index), matching))
        }
        _ => Err(Error::option("--against", "at most one may be an index")),
    }
}

/// Call it once all outputs are open, so that none of them is read.
pub(super) fn read_options(flags: InputFlags, session: &Session) -> ReadOptions {
    flags.resolve(session.outputs(), session.worker.clone())
}

/// The input, and the reference if there is one.
pub(super) fn corpora(
    paths: Vec<PathBuf>,
    against: Vec<PathBuf>,
    against_fields: Vec<String>,
    options: &ReadOptions,
) -> (Corpus<'static>, Option<Corpus<'static>>) {
    let mut of_reference = options.clone();
    if !against_fields.is_empty() {
        of_reference.text_fields = against_fields;
    }
    let reference =
        (!against.is_empty()).then(|| Corpus::paths(against).with_options(of_reference));
    (Corpus::paths(paths).with_options(options.clone()), reference)
}

/// The texts of the `--template` documents.
pub(super) fn read_templates(
    flags: &MatchFlags,
    options: &ReadOptions,
    session: &Session,
) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for path in &flags.template {
        let before = texts.len();
        // A blank form is a whole file, even where the documents are its lines or rows.
        let options = ReadOptions { read_as: None, include: Vec::new(), ..options.clone() };
        Corpus::paths([path]).with_options(options).for_each(&session.context(), |document| {
            texts.push(document.text);
            Ok(())
        })?;
        if !texts[before..].iter().any(|text| text.contains(char::is_alphanumeric)) {
            return Err(Error::file(path, "has no text, so it cannot be a --template"));
        }
    }
    Ok(texts)
}

/// Prints the plan if it was asked for: as the result if there is nothing to read, and otherwise
/// beside the results.
pub(super) fn explain_only(
    flags: &MatchFlags,
    matching: &Matching,
    paths: &[PathBuf],
    session: &Session,
) -> Result<bool> {
    if !flags.explain {
        return Ok(false);
    }
    let text = explain(matching)?;
    if paths.is_empty() {
        std::io::stdout().write_all(text.as_bytes())?;
    } else {
        session.tell(&text);
    }
    Ok(paths.is_empty())
}

/// What the join did, which `--explain` also prints.
pub(super) fn effort(flags: &MatchFlags, collection: &Collection, session: &Session) -> Effort {
    if flags.explain {
        session.tell(&explain_effort(&collection.effort()));
    }
    collection.effort()
}

/// Checks a folder that the run is to write into, and keeps the run from reading it.
pub(super) fn claim_folder(folder: &Path, session: &Session) -> Result<()> {
    if folder.ancestors().find(|above| above.exists()).is_some_and(|existing| !existing.is_dir()) {
        return Err(Error::file(folder, "cannot be a folder: a file is in the way"));
    }
    session.claim(folder);
    Ok(())
}
