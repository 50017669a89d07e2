//! The example detector, which a rig starts when Gazebo renders its pictures.

use std::path::Path;
use std::process::Command;

use anyhow::{Context, ensure};
use serde_json::json;

use super::process::{Process, Role, ros_arguments};
use crate::rig::Rig;

const NAME: &str = "detector_node";

pub fn starts_detector(rig: &Rig) -> bool {
    rig.renders() && rig.targets.gazebo.start_detector
}

/// The detector's process, which serves every camera. `folder` is where the nodes are.
pub(super) fn process(
    rig: &Rig,
    folder: &Path,
    namespace: Option<&str>,
) -> anyhow::Result<Process> {
    let program = folder.join(NAME);
    // The script imports all that it needs before it prints its help.
    let trial = Command::new(&program).arg("--help").output();
    let trial = trial.with_context(|| format!("cannot start {}", program.display()))?;
    ensure!(
        trial.status.success(),
        "the example detector cannot run ({}): let scripts/run set it up, install the packages \
         that docs/yard.md names, or run your own with --set targets.gazebo.start_detector=false",
        String::from_utf8_lossy(&trial.stderr).lines().last().unwrap_or_default()
    );
    let (images, detections): (Vec<_>, Vec<_>) = (rig.cameras.iter())
        .map(|camera| (camera.image_topic(), camera.topic(&camera.detector.topic)))
        .unzip();
    let topics = json!({ "images": images, "detections": detections });
    let arguments = ros_arguments(Some(NAME), namespace, &[&topics]);
    Ok(Process { name: NAME.into(), role: Role::RosTool, program, arguments })
}
