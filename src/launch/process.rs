//! A list of processes to start, and how their ROS arguments are written.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::restart::Backoff;
use super::scratch::Scratch;
use crate::exit::BadInput;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A node whose output is the rig's, and whose end after `--rounds` ends the rig.
    Scorer,
    Node,
    /// A ROS program that is not ours: Gazebo's bridge, RViz, or a detector.
    RosTool,
    /// A program that is not ours and knows nothing of ROS: Gazebo.
    Tool,
}

impl Role {
    pub fn is_ours(self) -> bool {
        matches!(self, Self::Scorer | Self::Node)
    }
}

#[derive(Debug, Serialize)]
pub struct Process {
    pub name: String,
    pub role: Role,
    pub program: PathBuf,
    pub arguments: Vec<String>,
}

/// What one host runs. `dog-iu plan` prints it as JSON for the launch files.
#[derive(Debug, Serialize)]
pub struct Plan {
    pub processes: Vec<Process>,
    /// The variables that are set for every process.
    pub environment: BTreeMap<String, String>,
    /// Whether the rig ends when the scorer does, as it does with `--rounds`.
    pub ends_with_scorer: bool,
    pub backoff: Backoff,
    /// The folder of the files that were generated for the processes.
    pub scratch: Scratch,
}

/// A process's ROS arguments. rcl reads each value as YAML, and JSON is YAML that keeps text as
/// text.
pub(super) fn ros_arguments(
    name: Option<&str>,
    namespace: Option<&str>,
    parameters: &[&Value],
) -> Vec<String> {
    let mut arguments = vec!["--ros-args".into()];
    if let Some(name) = name {
        arguments.extend(["-r".into(), format!("__node:={name}")]);
    }
    if let Some(namespace) = namespace {
        arguments.extend(["-r".into(), format!("__ns:=/{}", namespace.trim_start_matches('/'))]);
    }
    for (key, value) in parameters.iter().filter_map(|some| some.as_object()).flatten() {
        if !value.is_null() {
            arguments.extend(["-p".into(), format!("{key}:={value}")]);
        }
    }
    arguments
}

pub(super) fn utf8(path: &Path) -> Result<&str, BadInput> {
    path.to_str()
        .ok_or_else(|| BadInput(format!("{}: a ROS parameter must be UTF-8", path.display())))
}
