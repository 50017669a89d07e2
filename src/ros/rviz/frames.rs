//! TF: where each camera is and which way it looks, in the frames that its detections name.
//!
//! A frame that somebody else publishes is left to them, or it would have two parents.

use std::collections::{HashMap, HashSet};

use nalgebra::{Isometry3, Matrix3, UnitQuaternion};
use r2r::tf2_msgs::msg::TFMessage;
use r2r::{Publisher, QosProfile};

use crate::camera::Report;
use crate::geometry::to_optical;
use crate::rig::{CameraConfig, CameraId, Rig, Stamp};
use crate::ros::tf::{TfInput, optical_frame, transform_stamped};

const TOPIC: &str = "/tf";

struct StampedPose {
    camera: CameraId,
    stamp: Stamp,
    pose: Isometry3<f64>,
}

pub struct Frames<'a> {
    rig: &'a Rig,
    publisher: Publisher<TFMessage>,
    /// Our own subscription to TF. It is made once anybody else listens, to learn which frames are
    /// the user's own.
    input: Option<TfInput>,
    /// The parent of each frame that is still ours to publish.
    parents: HashMap<String, String>,
    /// Whether anyone listened at the last `publish`.
    is_wanted: bool,
    /// The last pose that each camera reported. One on a robot has none until it has taken a frame.
    poses: Vec<Option<Isometry3<f64>>>,
    /// The poses that have yet to be sent. Each has its frame's stamp, so that detections transform
    /// exactly.
    pending: Vec<StampedPose>,
    last_sent: Option<Stamp>,
}

impl<'a> Frames<'a> {
    pub fn new(ros: &mut r2r::Node, rig: &'a Rig) -> r2r::Result<Self> {
        let rig_frame = rig.frame.trim_start_matches('/');
        let bases = rig.cameras.iter().filter_map(CameraConfig::base_frame);
        let users_frames: HashSet<String> = bases.chain([rig_frame.into()]).collect();
        let names = rig
            .cameras
            .iter()
            .map(|camera| &camera.name)
            .filter(|name| !users_frames.contains(*name));
        let links = names.flat_map(|name| {
            [(name.clone(), rig_frame.into()), (optical_frame(name), name.clone())]
        });
        let at_home = |camera: &CameraConfig| {
            (!camera.has_base()).then(|| camera.mount().pose(camera.home()))
        };
        Ok(Self {
            rig,
            publisher: ros.create_publisher(TOPIC, QosProfile::default())?,
            input: None,
            parents: links.filter(|(child, _)| !users_frames.contains(child)).collect(),
            is_wanted: false,
            poses: rig.cameras.iter().map(at_home).collect(),
            pending: Vec::new(),
            last_sent: None,
        })
    }

    pub fn heard(&mut self, Report { played, measured, .. }: &Report) {
        let (camera, known) = (&self.rig[played.camera], &mut self.poses[played.camera.0]);
        let pose = camera.mount().pose(played.aim);
        *known = match played.base() {
            Some(base) => Some(base.pose * pose),
            None if camera.has_base() => *known,
            None => Some(pose),
        };
        if let Some(pose) = known.filter(|_| self.is_wanted) {
            let stamp = if played.observation.is_some() { *measured } else { played.sent };
            self.pending.push(StampedPose { camera: played.camera, stamp, pose });
        }
    }

    /// Gives up each frame that somebody else publishes. Call it after every spin.
    pub fn receive(&mut self) {
        let Some(input) = &mut self.input else { return };
        input.receive(|transform| {
            let is_users = |ours: &String| ours != transform.parent || transform.stamp.is_none();
            if self.parents.get(transform.child).is_some_and(is_users) {
                log::info!(
                    "TF has a frame `{}` already, so ours is not published",
                    transform.child
                );
                self.parents.remove(transform.child);
                // It would hang from a frame that is not where we take it to be.
                self.parents.remove(&optical_frame(transform.child));
            }
        });
    }

    /// Publishes the poses that have been reported. A camera that is not alive stays in the tree,
    /// as it last stood.
    pub fn publish(
        &mut self,
        ros: &mut r2r::Node,
        now: Stamp,
        is_alive: impl Fn(CameraId) -> bool,
    ) -> anyhow::Result<()> {
        let listeners = self.publisher.get_inter_process_subscription_count()?;
        let has_listener = listeners > usize::from(self.input.is_some());
        if has_listener && self.input.is_none() {
            self.input = Some(TfInput::new(ros, TOPIC)?);
        }
        self.is_wanted = has_listener && self.input.as_ref().is_some_and(TfInput::has_settled);
        // tf2 complains of a stamp that it has had before.
        if self.is_wanted && self.last_sent.replace(now) != Some(now) {
            let dead = self.rig.ids().filter(|&camera| !is_alive(camera));
            self.pending.extend(dead.filter_map(|camera| {
                Some(StampedPose { camera, stamp: now, pose: self.poses[camera.0]? })
            }));
        }
        let (optical, mut message) = (optical_pose(), TFMessage::default());
        for StampedPose { camera, stamp, pose } in self.pending.drain(..) {
            let name = &self.rig[camera].name;
            for (child, pose) in [(name.clone(), pose), (optical_frame(name), optical)] {
                if let Some(parent) = self.parents.get(&child) {
                    message.transforms.push(transform_stamped(parent, child, stamp, pose));
                }
            }
        }
        if !message.transforms.is_empty() {
            self.publisher.publish(&message)?;
        }
        Ok(())
    }
}

/// The pose of a camera's optical frame in its own frame.
fn optical_pose() -> Isometry3<f64> {
    let axes = [0, 1, 2].map(|axis| to_optical(nalgebra::Vector3::ith(axis, 1.0)));
    let rotation = nalgebra::Rotation3::from_matrix_unchecked(Matrix3::from_columns(&axes));
    Isometry3::from_parts(Default::default(), UnitQuaternion::from(rotation.inverse()))
}
