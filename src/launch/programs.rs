//! Finds the programs that are not ours.

use std::env;
use std::path::PathBuf;

pub(super) fn on_path(program: &str) -> Option<PathBuf> {
    find("PATH", program)
}

/// What `ros2 run PACKAGE PROGRAM` would start.
pub(super) fn in_package(package: &str, program: &str) -> Option<PathBuf> {
    find("AMENT_PREFIX_PATH", &format!("lib/{package}/{program}"))
}

fn find(variable: &str, file: &str) -> Option<PathBuf> {
    env::split_paths(&env::var_os(variable)?).map(|at| at.join(file)).find(|path| path.is_file())
}
