//! The library's errors as Python's exceptions, in which keywords stand for flags.

use std::sync::LazyLock;

use nearcopy::{Error, Warning};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

/// The flags whose keywords are not just their names.
const RENAMED: [(&str, &str); 4] = [
    ("--as", "read_as"),
    ("--no-extract", "extract=False"),
    ("-t", "threshold"),
    ("-d", "max_distance"),
];

static FLAGS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let mut flags = Vec::new();
    let mut commands = vec![nearcopy::cli::command()];
    while let Some(command) = commands.pop() {
        flags.extend(
            command.get_arguments().filter_map(|flag| Some(format!("--{}", flag.get_long()?))),
        );
        commands.extend(command.get_subcommands().cloned());
    }
    flags
});

fn keyword(word: &str) -> Option<String> {
    let renamed =
        RENAMED.iter().find(|(flag, _)| *flag == word).map(|(_, keyword)| (*keyword).into());
    renamed.or_else(|| FLAGS.iter().any(|flag| flag == word).then(|| word[2..].replace('-', "_")))
}

/// Only whole words change, so a field's name in quotes stays as it is.
fn with_keywords(message: &str) -> String {
    let translate = |word: &str| {
        let flag = word.trim_end_matches([',', ';', '.', ')']);
        keyword(flag).map_or_else(|| word.to_owned(), |keyword| keyword + &word[flag.len()..])
    };
    message.split(' ').map(translate).collect::<Vec<_>>().join(" ")
}

pub fn describe(warning: &Warning) -> String {
    let name = keyword(&warning.name).unwrap_or_else(|| warning.name.clone());
    format!("{name}: {}", with_keywords(&warning.cause))
}

pub fn exception(error: Error) -> PyErr {
    match &error {
        Error::Io { path, source, .. } => match source.raw_os_error() {
            Some(code) => PyOSError::new_err((
                code,
                source.to_string().replace(&format!(" (os error {code})"), ""),
                path.clone().into_os_string(),
            )),
            None => PyOSError::new_err(error.to_string()),
        },
        Error::Output(_) => PyOSError::new_err(error.to_string()),
        Error::Option { option, reason, .. } => {
            PyValueError::new_err(format!("{}: {}", with_keywords(option), with_keywords(reason)))
        }
        Error::Input { name, reason, .. } => {
            PyValueError::new_err(format!("{name}: {}", with_keywords(reason)))
        }
        Error::Memory { .. } => PyMemoryError::new_err(with_keywords(&error.to_string())),
        _ => PyValueError::new_err(error.to_string()),
    }
}
