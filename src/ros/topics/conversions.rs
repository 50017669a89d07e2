//! Conversions between our times and points and those of ROS's messages.

use std::time::SystemTime;

use nalgebra::Vector3;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::{Point, Pose, Quaternion};
use r2r::std_msgs::msg::Header;

use crate::msg::wire;
use crate::rig::Stamp;

pub fn stamp_of(time: &Time) -> Stamp {
    wire::Time { sec: time.sec, nanosec: time.nanosec }.into()
}

/// A header's stamp, unless its sender left it at zero.
pub fn stamp_if_set(header: &Header) -> Option<Stamp> {
    Some(stamp_of(&header.stamp)).filter(|stamp| stamp.0 != 0)
}

pub fn time_of(stamp: Stamp) -> Time {
    let wire::Time { sec, nanosec } = stamp.into();
    Time { sec, nanosec }
}

pub fn header(frame: &str, stamp: Stamp) -> Header {
    Header { stamp: time_of(stamp), frame_id: frame.into() }
}

/// A pose at `point` that is not rotated.
pub fn pose_at(point: Vector3<f64>) -> Pose {
    let orientation = Quaternion { x: 0.0, y: 0.0, z: 0.0, w: 1.0 };
    Pose { position: Point { x: point.x, y: point.y, z: point.z }, orientation }
}

pub fn system_time() -> Stamp {
    let since_epoch = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    Stamp(since_epoch.as_nanos() as i64)
}
