//! The positions that a head's driver reports.

use std::collections::BTreeSet;

use r2r::sensor_msgs::msg::JointState;

use super::joints::{JointList, JointPositions};
use crate::camera::Fault;
use crate::rig::CameraConfig;
use crate::ros::topics::{Input, sensor_qos};

/// A fault lists no more joints than this.
const MAX_NAMES: usize = 12;

/// The subscription to a head's feedback. It gives only the messages that have a position for one
/// of the head's joints.
pub struct FeedbackInput {
    states: Input<JointState>,
    joints: JointList,
    /// Some of the joint names in the other messages, to help the user find a misspelt one.
    other_names: BTreeSet<String>,
}

impl FeedbackInput {
    /// Returns `None` if the rig has no topic for feedback.
    pub fn new(node: &mut r2r::Node, camera: &CameraConfig) -> anyhow::Result<Option<Self>> {
        let Some(topic) = camera.feedback_topic() else { return Ok(None) };
        let (states, joints) = (Input::typed(node, &topic, sensor_qos())?, JointList::of(camera));
        Ok(Some(Self { states, joints, other_names: BTreeSet::new() }))
    }

    /// Adds a mismatch on the topic to the camera's `faults`, and the other joints' names to
    /// `no_feedback`.
    pub fn add_faults(&mut self, node: &r2r::Node, faults: &mut Vec<Fault>) {
        let unheard = faults.iter_mut().find(|fault| fault.name == "no_feedback");
        if let Some(fault) = unheard.filter(|_| !self.other_names.is_empty()) {
            let names: Vec<_> = self.other_names.iter().map(|name| format!("`{name}`")).collect();
            fault.message += &format!("; the joints on that topic include {}", names.join(", "));
        }
        faults.extend(self.states.mismatch(node));
    }
}

impl Iterator for FeedbackInput {
    type Item = JointPositions;
    fn next(&mut self) -> Option<JointPositions> {
        self.states.find_map(|state| {
            let positions = self.joints.read_named(&state);
            if positions.is_none() {
                let names = state.name.iter().take(MAX_NAMES - self.other_names.len());
                self.other_names.extend(names.map(|name| name.escape_debug().take(80).collect()));
            }
            positions
        })
    }
}
