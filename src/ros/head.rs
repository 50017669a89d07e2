//! The messages of a pan head's driver, from the camera's side and from the simulated driver's.

use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg::{Float64, Float64MultiArray};
use r2r::{Publisher, QosProfile};

use super::topics::{Input, header, sensor_qos, stamp_of};
use crate::rig::{CameraConfig, HeadKind, Stamp};

/// A pan joint's angle, commanded or measured, with its stamp if the message has one.
pub type JointAngle = (Option<Stamp>, f64);

enum Commands {
    JointState(Publisher<JointState>),
    Float64(Publisher<Float64>),
    Array(Publisher<Float64MultiArray>),
}

/// Sends one camera's pan commands.
pub struct HeadOutput {
    commands: Commands,
    camera: CameraConfig,
}

impl HeadOutput {
    pub fn new(node: &mut r2r::Node, camera: &CameraConfig) -> r2r::Result<Self> {
        let (topic, qos) = (camera.topic(&camera.head.topic), QosProfile::default());
        let commands = match camera.head.kind {
            HeadKind::JointState => Commands::JointState(node.create_publisher(&topic, qos)?),
            HeadKind::Float64 => Commands::Float64(node.create_publisher(&topic, qos)?),
            HeadKind::Float64MultiArray => Commands::Array(node.create_publisher(&topic, qos)?),
        };
        Ok(Self { commands, camera: camera.clone() })
    }

    pub fn send(&self, stamp: Stamp, pan: f64) -> r2r::Result<()> {
        match &self.commands {
            Commands::JointState(publisher) => {
                publisher.publish(&joint_state(&self.camera, stamp, pan))
            }
            Commands::Float64(publisher) => publisher.publish(&Float64 { data: pan }),
            Commands::Array(publisher) => {
                let data = joint_state(&self.camera, stamp, pan).position;
                publisher.publish(&Float64MultiArray { data, ..Default::default() })
            }
        }
    }

    pub fn has_listener(&self) -> bool {
        let count = match &self.commands {
            Commands::JointState(publisher) => publisher.get_inter_process_subscription_count(),
            Commands::Float64(publisher) => publisher.get_inter_process_subscription_count(),
            Commands::Array(publisher) => publisher.get_inter_process_subscription_count(),
        };
        count.is_ok_and(|count| count > 0)
    }
}

/// The pan joint and, if the head has one, the tilt joint at the camera's fixed tilt.
pub fn joint_state(camera: &CameraConfig, stamp: Stamp, pan: f64) -> JointState {
    let head = &camera.head;
    let tilt =
        head.tilt_joint.clone().map(|name| (name, head.tilt_sign * camera.tilt_deg.to_radians()));
    let mut joints: Vec<_> = [(head.pan_joint.clone(), pan)].into_iter().chain(tilt).collect();
    if head.tilt_first {
        joints.reverse();
    }
    let (name, position) = joints.into_iter().unzip();
    JointState { header: header("", stamp), name, position, ..Default::default() }
}

/// What a head's driver hears. `None` is a command without a usable pan angle.
pub fn commands(
    node: &mut r2r::Node,
    camera: &CameraConfig,
) -> anyhow::Result<Input<Option<JointAngle>>> {
    let (topic, qos, head) =
        (camera.topic(&camera.head.topic), QosProfile::default(), &camera.head);
    let index = usize::from(head.tilt_first && head.tilt_joint.is_some());
    Ok(match head.kind {
        HeadKind::JointState => pan_of(Input::typed(node, &topic, qos)?, camera),
        HeadKind::Float64 => {
            Input::typed(node, &topic, qos)?.convert(|command: Float64| angle(None, command.data))
        }
        HeadKind::Float64MultiArray => Input::typed(node, &topic, qos)?
            .convert(move |command: Float64MultiArray| angle(None, *command.data.get(index)?)),
    })
}

/// What a head's driver says, if the rig has a topic for it. `None` is a message about other
/// joints, or with NaN for this one.
pub fn feedback(
    node: &mut r2r::Node,
    camera: &CameraConfig,
) -> anyhow::Result<Option<Input<Option<JointAngle>>>> {
    let subscribe = |topic: &String| {
        Ok(pan_of(Input::typed(node, &camera.topic(topic), sensor_qos())?, camera))
    };
    camera.head.feedback_topic.as_ref().map(subscribe).transpose()
}

fn pan_of(states: Input<JointState>, camera: &CameraConfig) -> Input<Option<JointAngle>> {
    let pan_joint = camera.head.pan_joint.clone();
    states.convert(move |state| {
        let index = state.name.iter().position(|name| *name == pan_joint)?;
        angle(Some(stamp_of(&state.header.stamp)), *state.position.get(index)?)
    })
}

fn angle(stamp: Option<Stamp>, joint: f64) -> Option<JointAngle> {
    (joint.abs() < 1e9).then_some((stamp.filter(|stamp| stamp.0 != 0), joint))
}
