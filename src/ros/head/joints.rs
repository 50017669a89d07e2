//! A head's joints by name, and how their positions are written in messages.

use r2r::builtin_interfaces::msg::Duration;
use r2r::sensor_msgs::msg::JointState;
use r2r::trajectory_msgs::msg::{JointTrajectory, JointTrajectoryPoint};

use crate::camera::Waypoint;
use crate::rig::{Axes, Axis, CameraConfig, Stamp};
use crate::ros::topics::{header, stamp_if_set, time_of};

/// A head's joints, commanded or measured. A message may leave any of them out.
#[derive(Clone, Copy)]
pub struct JointPositions {
    /// The message's stamp, if it has one.
    pub stamp: Option<Stamp>,
    pub positions: Axes<Option<f64>>,
}

/// The joints that a head has, by name, in the order of a command.
#[derive(Clone)]
pub struct JointList(Vec<(Axis, String)>);

impl JointList {
    pub fn of(camera: &CameraConfig) -> Self {
        let names = camera.joint_names();
        let mut joints: Vec<_> = names.present().map(|(axis, name)| (axis, name.clone())).collect();
        if camera.head.tilt_first {
            joints.sort_by_key(|&(axis, _)| axis != Axis::Tilt);
        }
        Self(joints)
    }

    pub fn joint_state(&self, stamp: Stamp, positions: Axes<Option<f64>>) -> JointState {
        let joints =
            self.0.iter().filter_map(|(axis, name)| Some((name.clone(), positions[*axis]?)));
        let (name, position) = joints.unzip();
        JointState { header: header("", stamp), name, position, ..Default::default() }
    }

    /// A trajectory through `waypoints`. Its stamp is zero, which means "on arrival": a controller
    /// refuses a stamped trajectory that has ended by its own clock.
    pub(super) fn trajectory(&self, waypoints: &[Waypoint]) -> JointTrajectory {
        let point = |waypoint: &Waypoint| {
            let time = time_of(Stamp(waypoint.nanoseconds));
            JointTrajectoryPoint {
                positions: self.in_order(waypoint.positions),
                time_from_start: Duration { sec: time.sec, nanosec: time.nanosec },
                ..Default::default()
            }
        };
        JointTrajectory {
            joint_names: self.0.iter().map(|(_, name)| name.clone()).collect(),
            points: waypoints.iter().map(point).collect(),
            ..Default::default()
        }
    }

    pub(super) fn in_order(&self, values: Axes<Option<f64>>) -> Vec<f64> {
        self.0.iter().filter_map(|(axis, _)| values[*axis]).collect()
    }

    /// Reads the positions at which a trajectory ends.
    pub(super) fn read_trajectory(&self, trajectory: &JointTrajectory) -> Option<JointPositions> {
        let end = &trajectory.points.last()?.positions;
        self.read(None, |_, joint| {
            end.get(trajectory.joint_names.iter().position(|name| name == joint)?).copied()
        })
    }

    pub fn read_named(&self, state: &JointState) -> Option<JointPositions> {
        self.read(stamp_if_set(&state.header), |_, joint| {
            state.position.get(state.name.iter().position(|name| name == joint)?).copied()
        })
    }

    pub(super) fn read_in_order(&self, values: &[f64]) -> Option<JointPositions> {
        self.read(None, |index, _| values.get(index).copied())
    }

    /// Reads each joint's position. It gives `None` for a message with no usable position for any
    /// of the joints.
    fn read(
        &self,
        stamp: Option<Stamp>,
        value: impl Fn(usize, &str) -> Option<f64>,
    ) -> Option<JointPositions> {
        let mut positions = Axes::default();
        for (index, (axis, name)) in self.0.iter().enumerate() {
            positions[*axis] = value(index, name).filter(|position| position.abs() < 1e9);
        }
        (positions != Axes::default()).then_some(JointPositions { stamp, positions })
    }
}
