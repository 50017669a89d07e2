//! Runs `dog-iu` as a user would.

use std::path::Path;
use std::process::Command;

pub struct Output {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// Runs `dog-iu` in `folder`. Only spaces part the arguments, so a tab may stand inside one.
pub fn run(folder: &Path, arguments: &str) -> Output {
    let words = arguments.split(' ').filter(|word| !word.is_empty());
    let mut command = Command::new(env!("CARGO_BIN_EXE_dog-iu"));
    let output = command.args(words).current_dir(folder).output().unwrap();
    Output {
        status: output.status.code().unwrap(),
        stdout: String::from_utf8(output.stdout).unwrap(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    }
}

/// Runs `dog-iu`, which must succeed, and returns its standard output.
pub fn succeed(folder: &Path, arguments: &str) -> String {
    let Output { status, stdout, stderr } = run(folder, arguments);
    assert_eq!(status, 0, "{stderr}");
    stdout
}
