//! The `nearcopy` command.

fn main() -> std::process::ExitCode {
    nearcopy::cli::run(std::env::args_os()).into()
}
