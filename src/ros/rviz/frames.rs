//! TF: where each camera is and which way it looks, in the frames that its detections name.

use nalgebra::{Isometry3, Matrix3, UnitQuaternion};
use r2r::geometry_msgs::msg::{Quaternion, Transform, TransformStamped, Vector3};
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Publisher, QosProfile};

use crate::camera::Report;
use crate::geometry::{Aim, to_optical};
use crate::rig::{CameraId, Rig, Stamp};
use crate::ros::topics::header;

pub struct Frames<'a> {
    rig: &'a Rig,
    publisher: Publisher<TFMessage>,
    /// Whether anyone listened at the last `publish`.
    wanted: bool,
    /// By camera, the last that it reported.
    aims: Vec<Aim>,
    /// Each round's aim is sent with its frame's stamp, so that detections transform exactly.
    pending: Vec<(CameraId, Stamp, Aim)>,
    last_sent: Option<Stamp>,
}

impl<'a> Frames<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig) -> r2r::Result<Self> {
        Ok(Self {
            rig,
            publisher: ros.create_publisher("/tf", QosProfile::default())?,
            wanted: false,
            aims: rig.cameras.iter().map(|camera| camera.home()).collect(),
            pending: Vec::new(),
            last_sent: None,
        })
    }

    pub fn heard(&mut self, Report { played, measured, .. }: &Report) {
        self.aims[played.camera.0] = played.aim;
        if self.wanted {
            let stamp = if played.observation.is_some() { *measured } else { played.sent };
            self.pending.push((played.camera, stamp, played.aim));
        }
    }

    /// A camera that is not alive stays in the tree, as it last stood.
    pub fn publish(&mut self, now: Stamp, is_alive: impl Fn(CameraId) -> bool) -> r2r::Result<()> {
        self.wanted = self.publisher.get_inter_process_subscription_count()? > 0;
        // tf2 complains of a stamp that it has had before.
        if self.wanted && self.last_sent.replace(now) != Some(now) {
            let dead = self.rig.ids().filter(|&camera| !is_alive(camera));
            self.pending.extend(dead.map(|camera| (camera, now, self.aims[camera.0])));
        }
        if self.pending.is_empty() {
            return Ok(());
        }
        let optical = optical();
        let transforms = self.pending.drain(..).flat_map(|(camera, stamp, aim)| {
            let (camera, name) = (&self.rig[camera], &self.rig[camera].name);
            [
                transform(&self.rig.frame, name.clone(), stamp, camera.mount().pose(aim)),
                transform(name, format!("{name}_optical"), stamp, optical),
            ]
        });
        self.publisher.publish(&TFMessage { transforms: transforms.collect() })
    }
}

/// The optical frame, in the camera's.
fn optical() -> Isometry3<f64> {
    let axes = [0, 1, 2].map(|axis| to_optical(nalgebra::Vector3::ith(axis, 1.0)));
    let rotation = nalgebra::Rotation3::from_matrix_unchecked(Matrix3::from_columns(&axes));
    Isometry3::from_parts(Default::default(), UnitQuaternion::from(rotation.inverse()))
}

fn transform(parent: &str, child: String, stamp: Stamp, pose: Isometry3<f64>) -> TransformStamped {
    let [x, y, z] = pose.translation.vector.into();
    let translation = Vector3 { x, y, z };
    let [x, y, z, w] = pose.rotation.coords.into();
    TransformStamped {
        header: header(parent, stamp),
        child_frame_id: child,
        transform: Transform { translation, rotation: Quaternion { x, y, z, w } },
    }
}
