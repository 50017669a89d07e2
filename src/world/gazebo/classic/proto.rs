//! The fields of Gazebo Classic's protobuf messages that we use. Decoding skips the others.

use nalgebra::{Isometry3, UnitQuaternion, Vector3};
use prost::Message;

use crate::rig::Stamp;

/// The envelope of everything said to or by the master, and of a subscription request.
#[derive(Clone, PartialEq, Message)]
pub struct Packet {
    #[prost(message, required, tag = 1)]
    pub stamp: Time,
    #[prost(string, required, tag = 2)]
    pub kind: String,
    #[prost(bytes = "vec", required, tag = 3)]
    pub payload: Vec<u8>,
}

impl Packet {
    pub fn new(kind: &str, payload: &impl Message) -> Self {
        Self { stamp: Time::default(), kind: kind.to_owned(), payload: payload.encode_to_vec() }
    }
}

#[derive(Clone, PartialEq, Message)]
pub struct Publish {
    #[prost(string, required, tag = 1)]
    pub topic: String,
    #[prost(string, required, tag = 2)]
    pub msg_type: String,
    #[prost(string, required, tag = 3)]
    pub host: String,
    #[prost(uint32, required, tag = 4)]
    pub port: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Publishers {
    #[prost(message, repeated, tag = 1)]
    pub publishers: Vec<Publish>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Subscribe {
    #[prost(string, required, tag = 1)]
    pub topic: String,
    #[prost(string, required, tag = 2)]
    pub host: String,
    #[prost(uint32, required, tag = 3)]
    pub port: u32,
    #[prost(string, required, tag = 4)]
    pub msg_type: String,
}

#[derive(Clone, PartialEq, Message)]
pub struct Request {
    #[prost(int32, required, tag = 1)]
    pub id: i32,
    #[prost(string, required, tag = 2)]
    pub request: String,
}

#[derive(Clone, PartialEq, Message)]
pub struct Response {
    #[prost(string, required, tag = 2)]
    pub request: String,
    #[prost(bytes = "vec", tag = 5)]
    pub payload: Vec<u8>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Models {
    #[prost(message, repeated, tag = 2)]
    pub models: Vec<Model>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Model {
    #[prost(string, required, tag = 1)]
    pub name: String,
    #[prost(message, required, tag = 4)]
    pub pose: Pose,
}

#[derive(Clone, PartialEq, Message)]
pub struct PosesStamped {
    #[prost(message, required, tag = 1)]
    pub time: Time,
    #[prost(message, repeated, tag = 2)]
    pub poses: Vec<Pose>,
}

/// An actor's bones and links, and last of all the actor itself.
#[derive(Clone, PartialEq, Message)]
pub struct PoseAnimation {
    #[prost(message, repeated, tag = 3)]
    pub poses: Vec<Pose>,
    #[prost(message, repeated, tag = 4)]
    pub times: Vec<Time>,
}

/// Pauses the world, and then makes this many steps.
#[derive(Clone, PartialEq, Message)]
pub struct WorldControl {
    #[prost(uint32, required, tag = 3)]
    pub multi_step: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct ImageStamped {
    #[prost(message, required, tag = 1)]
    pub time: Time,
    #[prost(message, required, tag = 2)]
    pub image: Image,
}

#[derive(Clone, PartialEq, Message)]
pub struct Image {
    #[prost(uint32, required, tag = 1)]
    pub width: u32,
    #[prost(uint32, required, tag = 2)]
    pub height: u32,
    #[prost(bytes = "vec", required, tag = 5)]
    pub data: Vec<u8>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Pose {
    #[prost(string, tag = 1)]
    pub name: String,
    #[prost(message, required, tag = 3)]
    pub position: Vector,
    #[prost(message, required, tag = 4)]
    pub orientation: Quaternion,
}

impl Pose {
    pub fn of(pose: &Isometry3<f64>) -> Self {
        let [x, y, z] = pose.translation.vector.into();
        let position = Vector { x, y, z };
        let [x, y, z, w] = pose.rotation.coords.into();
        Self { name: String::new(), position, orientation: Quaternion { x, y, z, w } }
    }

    /// Whether this is `pose`, to within rounding.
    pub fn is_at(&self, pose: &Isometry3<f64>) -> bool {
        let Vector { x, y, z } = self.position;
        let distance = (pose.translation.vector - Vector3::new(x, y, z)).norm();
        distance < 1e-4 && self.rotation().angle_to(&pose.rotation) < 1e-4
    }

    fn rotation(&self) -> UnitQuaternion<f64> {
        let Quaternion { x, y, z, w } = self.orientation;
        UnitQuaternion::new_normalize(nalgebra::Quaternion::new(w, x, y, z))
    }

    /// This pose turned about the vertical to face `yaw`. It is `None` if the pose already faces
    /// that way, or is not finite.
    pub fn turned_to(&self, yaw: f64) -> Option<Self> {
        let now = self.rotation();
        let turn = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), yaw - now.euler_angles().2);
        let [x, y, z, w] = (turn * now).coords.into();
        (turn.angle() > 1e-4 && (x + y + z + w).is_finite())
            .then(|| Self { orientation: Quaternion { x, y, z, w }, ..self.clone() })
    }
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Vector {
    #[prost(double, required, tag = 1)]
    pub x: f64,
    #[prost(double, required, tag = 2)]
    pub y: f64,
    #[prost(double, required, tag = 3)]
    pub z: f64,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Quaternion {
    #[prost(double, required, tag = 2)]
    pub x: f64,
    #[prost(double, required, tag = 3)]
    pub y: f64,
    #[prost(double, required, tag = 4)]
    pub z: f64,
    #[prost(double, required, tag = 5)]
    pub w: f64,
}

#[derive(Clone, Copy, PartialEq, Message)]
pub struct Time {
    #[prost(int32, required, tag = 1)]
    pub sec: i32,
    #[prost(int32, required, tag = 2)]
    pub nsec: i32,
}

impl Time {
    pub fn stamp(self) -> Stamp {
        Stamp(i64::from(self.sec) * 1_000_000_000 + i64::from(self.nsec))
    }
}
