//! Writes a man page for each command into the folder that is given.

fn main() -> std::io::Result<()> {
    let folder =
        std::env::args_os().nth(1).ok_or_else(|| std::io::Error::other("name a folder"))?;
    clap_mangen::generate_to(nearcopy::cli::command(), folder)
}
