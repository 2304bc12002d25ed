//! The `nearcopy` command.

use nearcopy::worker::Worker;

fn main() -> std::process::ExitCode {
    let worker = std::env::current_exe().ok().map(|program| Worker::new(program, ["worker"]));
    nearcopy::cli::run_with(std::env::args_os(), worker).into()
}
