//! What the user typed, so that the commands which a run suggests can be pasted as they are.

use clap::parser::ValueSource;
use clap::{ArgMatches, Command};

use crate::kernel::system::shell_quotes;
use crate::support::name::path_name;

/// Flags that change what is compared, but belong to no preset.
const NARROWING: [&str; 3] = ["template", "ignore_common", "same_numbers"];
const SETTING: [&str; 6] = ["preset", "threshold", "shingle", "measure", "take", "plan"];

/// Each is quoted for a shell, and starts with a space unless it is empty.
#[derive(Default)]
pub(super) struct Typed {
    /// The paths, and the flags that say what is read.
    pub(super) input: String,
    /// The flags that say what counts as a match.
    pub(super) setting: String,
}

impl Typed {
    pub(super) fn new(command: &Command, matches: &ArgMatches) -> Self {
        let mut typed = Self::default();
        let Some((name, matches)) = matches.subcommand() else { return typed };
        for argument in command.find_subcommand(name).into_iter().flat_map(Command::get_arguments) {
            let id = argument.get_id().as_str();
            let is_input = argument.get_help_heading() == Some("Input")
                || matches!(id, "paths" | "against" | "against_field");
            let line = if is_input || NARROWING.contains(&id) {
                &mut typed.input
            } else if SETTING.contains(&id) {
                &mut typed.setting
            } else {
                continue;
            };
            if matches.value_source(id) != Some(ValueSource::CommandLine) {
                continue;
            }
            for value in matches.get_raw(id).into_iter().flatten() {
                let value = value.to_str().map_or_else(|| path_name(value.as_ref()), str::to_owned);
                let looks_like_flag = value.starts_with('-') && value != "-";
                *line += &match argument.get_long() {
                    Some(flag) if !argument.get_action().takes_values() => format!(" --{flag}"),
                    Some(flag) if looks_like_flag || argument.is_require_equals_set() => {
                        format!(" --{flag}={}", quoted(&value))
                    }
                    Some(flag) => format!(" --{flag} {}", quoted(&value)),
                    None if looks_like_flag => format!(" {}", quoted(&format!("./{value}"))),
                    None => format!(" {}", quoted(&value)),
                };
            }
        }
        typed
    }
}

/// One word for a shell, which the shell will not expand.
pub(super) fn quoted(word: &str) -> String {
    if !word.is_empty()
        && word
            .chars()
            .all(|c| c.is_alphanumeric() || "_-+./:%".contains(c) || std::path::is_separator(c))
    {
        return word.to_owned();
    }
    shell_quotes(word)
}
