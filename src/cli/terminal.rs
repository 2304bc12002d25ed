//! Standard output, beside a progress bar.

use std::io::{self, BufWriter, IsTerminal, LineWriter, Write};

use indicatif::ProgressBar;

use crate::job::output::Output;

/// Lifts the progress bar while lines are printed on the same terminal.
struct BesideBar(ProgressBar);

impl Write for BesideBar {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

pub(super) fn standard_output(bar: &ProgressBar) -> Output {
    if io::stdout().is_terminal() {
        Output::stream(Box::new(LineWriter::new(BesideBar(bar.clone()))), true)
    } else {
        Output::stream(Box::new(BufWriter::with_capacity(1 << 16, io::stdout())), false)
    }
}
