//! How a simulated camera differs from what the rig file tells its node.

use nalgebra::{UnitQuaternion, Vector3};
use rand::Rng;
use serde::{Deserialize, Serialize};

use super::error::{Checked, all_within, require, within};
use super::{Axes, Axis, COORDINATES, CameraId, JointModel, Rig, Stream};
use crate::geometry::{Mount, Point};

/// A camera's `simulated` section. Only the simulator, the target node and the scorer read it. By
/// default there is no difference.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct SimulatedConfig {
    /// Heading, tilt and roll are each this far out, one way or the other as the seed has it.
    mount_error_deg: f64,
    /// The true heading, tilt and roll less those of the rig file, on top of `mount_error_deg`.
    angle_error_deg: [f64; 3],
    /// The pan axis is really turned by this much more about +x and +y.
    lean_error_deg: [f64; 2],
    /// The head really pans the other way.
    reversed_pan: bool,
    /// The true x, y and height less those of the rig file.
    position_error: [f64; 3],
    /// The head's true speed, as a share of the one stated.
    speed_factor: f64,
    /// The true seconds from a frame's exposure to its stamp, in place of those stated.
    pub stream_lag: Option<f64>,
    /// The true miss rate, in place of the one stated.
    pub miss_rate: Option<f64>,
    /// The miss rate at the end of the range. It grows to that with the square of the distance.
    pub miss_rate_at_range: Option<f64>,
    /// The seconds for which a miss lasts. With 0, misses are drawn anew for each frame.
    pub miss_time: f64,
    /// The true mean number of false alarms in a frame, in place of the one stated.
    pub false_alarms: Option<f64>,
    /// The places of things, such as posters, that are taken for targets whenever they are in view.
    pub fixed_false_alarms: Vec<[f64; 2]>,
    /// The loop that the camera's base drives, in the rig's frame.
    pub(super) waypoints: Vec<[f64; 2]>,
    /// The speed at which the base drives.
    pub(super) base_speed: f64,
}

impl Default for SimulatedConfig {
    fn default() -> Self {
        Self {
            mount_error_deg: 0.0,
            angle_error_deg: [0.0; 3],
            lean_error_deg: [0.0; 2],
            reversed_pan: false,
            position_error: [0.0; 3],
            speed_factor: 1.0,
            stream_lag: None,
            miss_rate: None,
            miss_rate_at_range: None,
            miss_time: 0.0,
            false_alarms: None,
            fixed_false_alarms: Vec::new(),
            waypoints: Vec::new(),
            base_speed: 0.5,
        }
    }
}

impl SimulatedConfig {
    pub(super) fn validate(&self) -> Checked {
        within("mount_error_deg", self.mount_error_deg, 0.0..=45.0)?;
        all_within("angle_error_deg", &self.angle_error_deg, -180.0..=180.0)?;
        all_within("lean_error_deg", &self.lean_error_deg, -90.0..=90.0)?;
        all_within("position_error", &self.position_error, -100.0..=100.0)?;
        within("speed_factor", self.speed_factor, 0.01..=100.0)?;
        within("stream_lag", self.stream_lag.unwrap_or(0.0), 0.0..=60.0)?;
        within("miss_rate", self.miss_rate.unwrap_or(0.0), 0.0..=1.0)?;
        within("miss_rate_at_range", self.miss_rate_at_range.unwrap_or(0.0), 0.0..=1.0)?;
        within("miss_time", self.miss_time, 0.0..=3600.0)?;
        within("false_alarms", self.false_alarms.unwrap_or(0.0), 0.0..=1000.0)?;
        require(self.fixed_false_alarms.len() <= 100, "fixed_false_alarms", "the limit is 100")?;
        all_within("fixed_false_alarms", self.fixed_false_alarms.as_flattened(), COORDINATES)?;
        require(self.waypoints.len() <= 1000, "waypoints", "the limit is 1000")?;
        all_within("waypoints", self.waypoints.as_flattened(), COORDINATES)?;
        within("base_speed", self.base_speed, 0.001..=100.0)
    }
}

impl Rig {
    /// A camera's mount as the simulated world has it.
    pub(super) fn true_mount(&self, camera: CameraId) -> Mount {
        let (stated, simulated) = (self[camera].mount(), &self[camera].simulated);
        if self.is_real() {
            return stated;
        }
        let [x, y, z] = simulated.position_error;
        let mut random = Stream::Mount(camera).open(self.seed);
        let [pan_error, tilt_error, roll_error] = simulated.angle_error_deg.map(|given| {
            let way = if random.random() { 1.0 } else { -1.0 };
            (given + way * simulated.mount_error_deg).to_radians()
        });
        let [about_x, about_y] = simulated.lean_error_deg.map(f64::to_radians);
        // A reversed head mirrors every pan about the one at which its joint reads 0.
        let (pan_sign, mirror) = match simulated.reversed_pan {
            true => (-1.0, 2.0 * self[camera].head.pan(0.0)),
            false => (1.0, 0.0),
        };
        Mount {
            position: stated.position + Point::new(x, y),
            height: (stated.height + z).max(if self[camera].has_base() { f64::MIN } else { 0.0 }),
            lean: UnitQuaternion::new(Vector3::new(about_x, about_y, 0.0)) * stated.lean,
            pan_sign,
            pan_error: mirror + pan_error,
            tilt_error,
            roll: stated.roll + roll_error,
        }
    }

    /// How a camera's joints move in the simulated world.
    pub fn true_joints(&self, camera: CameraId) -> Axes<Option<JointModel>> {
        let stated = self[camera].joints();
        let factor = if self.is_real() { 1.0 } else { self[camera].simulated.speed_factor };
        Axes::from_fn(|axis: Axis| {
            stated[axis].map(|joint| JointModel { rate: joint.rate * factor, ..joint })
        })
    }
}
