//! How every executable logs, prints and ends.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use log::LevelFilter;

use crate::bag;
use crate::rig::RigError;
use crate::sim::RunError;
use crate::world::TargetsError;

/// The exit status for input that was refused. A node that ends with it is not started again.
pub const BAD_INPUT: u8 = 2;

/// A failure that the user can mend by asking differently.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(pub String);

/// Runs `main` with a log on standard error, and ends as `finish` does.
pub fn run(main: impl FnOnce() -> anyhow::Result<()>) -> ExitCode {
    logger(None).init();
    finish(main())
}

/// The log on standard error. Without a `level` it obeys `RUST_LOG`.
pub fn logger(level: Option<LevelFilter>) -> env_logger::Builder {
    let mut builder = env_logger::Builder::new();
    match level {
        Some(level) => builder.filter_level(level),
        None => builder.parse_env(env_logger::Env::default().default_filter_or("info")),
    };
    // ureq would dump whole HTTP requests, with the hash of a camera's password in them.
    builder.format_target(false).filter_module("ureq_proto", LevelFilter::Off);
    builder
}

/// Turns an error into a message and an exit status.
pub fn finish(outcome: anyhow::Result<()>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "error: {error:#}");
    let bad_input = error.chain().any(|cause| {
        cause.is::<BadInput>()
            || cause.is::<RigError>()
            || cause.is::<TargetsError>()
            || cause.is::<RunError>()
            || cause.downcast_ref().is_some_and(bag::Error::is_bad_input)
    });
    ExitCode::from(if bad_input { BAD_INPUT } else { 1 })
}

/// Prints a line. A reader that has gone, as `head` does, is no error.
pub fn print(line: impl Display) -> io::Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}
