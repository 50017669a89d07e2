//! Commands to a head, as the camera sends them and as a simulated driver reads them.

use r2r::sensor_msgs::msg::JointState;
use r2r::std_msgs::msg::{Float64, Float64MultiArray};
use r2r::trajectory_msgs::msg::JointTrajectory;
use r2r::{Publisher, QosProfile};

use super::joints::{JointList, JointPositions};
use super::qos_probe::QosProbe;
use crate::camera::{Fault, TrajectoryPlanner};
use crate::rig::{Axes, CameraConfig, HeadKind, Stamp};
use crate::ros::topics::Input;

enum CommandPublisher {
    /// flir_ptu moves at speed 0 unless a command has `speeds`.
    JointState {
        publisher: Publisher<JointState>,
        speeds: Axes<Option<f64>>,
    },
    Trajectory {
        publisher: Publisher<JointTrajectory>,
        planner: Box<TrajectoryPlanner>,
    },
    Float64(Publisher<Float64>),
    Array(Publisher<Float64MultiArray>),
}

/// Sends one camera's commands.
pub struct HeadOutput {
    publisher: CommandPublisher,
    joints: JointList,
    topic: String,
    kind: HeadKind,
    /// This looks for a driver whose QoS does not match. It is made only for a head that nothing
    /// else shows to be listening.
    probe: Option<QosProbe>,
}

impl HeadOutput {
    /// Returns `None` for a fixed camera.
    pub fn new(node: &mut r2r::Node, camera: &CameraConfig) -> r2r::Result<Option<Self>> {
        let (topic, qos) = (camera.topic(&camera.head.topic), QosProfile::default());
        let models = camera.joints();
        let publisher = match camera.head.kind {
            HeadKind::JointState | HeadKind::Onvif => CommandPublisher::JointState {
                publisher: node.create_publisher(&topic, qos)?,
                speeds: Axes::from_fn(|axis| Some(models[axis]?.rate).filter(|r| r.is_finite())),
            },
            HeadKind::JointTrajectory => CommandPublisher::Trajectory {
                publisher: node.create_publisher(&topic, qos)?,
                planner: TrajectoryPlanner::new(models).into(),
            },
            HeadKind::Float64 => CommandPublisher::Float64(node.create_publisher(&topic, qos)?),
            HeadKind::Float64MultiArray => {
                CommandPublisher::Array(node.create_publisher(&topic, qos)?)
            }
            HeadKind::None => return Ok(None),
        };
        let (joints, kind) = (JointList::of(camera), camera.head.kind);
        Ok(Some(Self { publisher, joints, topic, kind, probe: None }))
    }

    /// Takes a measurement of the joints, since a trajectory is timed from where the head is.
    /// `measured` is in ROS time.
    pub fn handle_feedback(&mut self, measured: Stamp, positions: Axes<Option<f64>>) {
        if let CommandPublisher::Trajectory { planner, .. } = &mut self.publisher {
            planner.handle_feedback(measured, positions);
        }
    }

    pub fn send(&mut self, stamp: Stamp, positions: Axes<Option<f64>>) -> r2r::Result<()> {
        match &mut self.publisher {
            CommandPublisher::JointState { publisher, speeds } => {
                let mut state = self.joints.joint_state(stamp, positions);
                // A `JointState` has a velocity for every joint, or for none.
                let velocity = self.joints.in_order(*speeds);
                if velocity.len() == state.position.len() {
                    state.velocity = velocity;
                }
                publisher.publish(&state)
            }
            CommandPublisher::Trajectory { publisher, planner } => {
                publisher.publish(&self.joints.trajectory(&planner.plan(stamp, positions)))
            }
            CommandPublisher::Float64(publisher) => {
                positions.pan.map_or(Ok(()), |data| publisher.publish(&Float64 { data }))
            }
            CommandPublisher::Array(publisher) => {
                let data = self.joints.in_order(positions);
                publisher.publish(&Float64MultiArray { data, ..Default::default() })
            }
        }
    }

    /// Starts looking for a driver whose QoS keeps it from hearing.
    pub fn start_probe(&mut self, node: &mut r2r::Node) -> r2r::Result<()> {
        let type_name = match self.publisher {
            CommandPublisher::JointState { .. } => "sensor_msgs/msg/JointState",
            CommandPublisher::Trajectory { .. } => "trajectory_msgs/msg/JointTrajectory",
            CommandPublisher::Float64(_) => "std_msgs/msg/Float64",
            CommandPublisher::Array(_) => "std_msgs/msg/Float64MultiArray",
        };
        if self.probe.is_none() {
            self.probe = Some(QosProbe::new(node, &self.topic, type_name)?);
        }
        Ok(())
    }

    /// Why the commands may not reach the head. If feedback shows that it `obeys`, a subscriber
    /// that cannot hear them is not its driver.
    pub fn fault(&mut self, is_starting: bool, obeys: bool) -> Option<Fault> {
        let subscribers = self.subscribers();
        let mismatch = self.probe.as_mut().and_then(|probe| probe.fault(subscribers));
        mismatch.filter(|_| !obeys || subscribers == 0).or_else(|| {
            let message = format!(
                "nothing takes {} commands on {}: start the head's driver, or check head.topic \
                 and head.kind",
                self.kind, self.topic,
            );
            (subscribers == 0 && !is_starting).then(|| Fault::new("no_head", message))
        })
    }

    fn subscribers(&self) -> usize {
        let count = match &self.publisher {
            CommandPublisher::JointState { publisher, .. } => {
                publisher.get_inter_process_subscription_count()
            }
            CommandPublisher::Trajectory { publisher, .. } => {
                publisher.get_inter_process_subscription_count()
            }
            CommandPublisher::Float64(publisher) => {
                publisher.get_inter_process_subscription_count()
            }
            CommandPublisher::Array(publisher) => publisher.get_inter_process_subscription_count(),
        };
        count.unwrap_or(0)
    }
}

/// Subscribes to a head's commands as its driver would, unless the camera is fixed. The input gives
/// `None` for a command that is not usable.
pub fn commands(
    node: &mut r2r::Node,
    camera: &CameraConfig,
) -> anyhow::Result<Option<Input<Option<JointPositions>>>> {
    let (topic, qos) = (camera.topic(&camera.head.topic), QosProfile::default());
    let joints = JointList::of(camera);
    Ok(Some(match camera.head.kind {
        HeadKind::JointTrajectory => Input::typed(node, &topic, qos)?
            .convert(move |trajectory| joints.read_trajectory(&trajectory)),
        HeadKind::JointState | HeadKind::Onvif => {
            Input::typed(node, &topic, qos)?.convert(move |state| joints.read_named(&state))
        }
        HeadKind::Float64 => Input::typed(node, &topic, qos)?
            .convert(move |command: Float64| joints.read_in_order(&[command.data])),
        HeadKind::Float64MultiArray => Input::typed(node, &topic, qos)?
            .convert(move |command: Float64MultiArray| joints.read_in_order(&command.data)),
        HeadKind::None => return Ok(None),
    }))
}
