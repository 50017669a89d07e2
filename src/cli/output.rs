//! Progress bars, safe text for the terminal, and new files.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::path::Path;

use anyhow::Context;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::exit::BadInput;

/// A progress bar on standard error. It is hidden unless that is a terminal.
pub fn progress_bar(length: u64) -> ProgressBar {
    if !std::io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{wide_bar} {percent}%, {eta} left");
    ProgressBar::new(length)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

/// Starts a progress bar, and returns a function that is told the fraction that is done. The bar
/// never goes back, and is cleared when the function is dropped.
pub fn fraction_bar() -> impl Fn(f64) + Sync {
    const STEPS: u64 = 1000;
    let bar = progress_bar(STEPS);
    move |done| {
        let position = (done * STEPS as f64) as u64;
        if position > bar.position() {
            bar.set_position(position);
        }
    }
}

/// Replaces the control characters that a terminal would obey. Text from a bag may have any.
pub fn sanitise(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{FFFD}")
}

/// Writes a file that must not exist yet.
pub fn write_new(path: &Path, content: &[u8]) -> anyhow::Result<()> {
    let mut file = File::create_new(path)
        .map_err(|error| BadInput(format!("cannot create {}: {error}", path.display())))?;
    file.write_all(content).with_context(|| format!("cannot write {}", path.display()))
}
