//! Reads TF's two topics, and writes transforms for them.

use std::time::{Duration, Instant};

use nalgebra::{Isometry3, Quaternion, Vector3};
use r2r::QosProfile;
use r2r::geometry_msgs::msg::{self as geometry, TransformStamped};
use r2r::tf2_msgs::msg::TFMessage;

use super::topics::{Input, header, stamp_of};
use crate::camera::{Fault, Transform};
use crate::rig::Stamp;

/// tf2's own listener keeps this many messages.
const DEPTH: usize = 100;
/// DDS is taken to have found every publisher in this time.
const DISCOVERY_TIME: Duration = Duration::from_secs(3);

pub struct TfInput {
    moving: Input<TFMessage>,
    fixed: Input<TFMessage>,
    opened: Instant,
}

impl TfInput {
    /// Listens on `topic`, and on the same with `_static`.
    pub fn new(node: &mut r2r::Node, topic: &str) -> anyhow::Result<Self> {
        let qos = QosProfile::default().keep_last(DEPTH);
        Ok(Self {
            moving: Input::typed(node, topic, qos.clone().best_effort())?,
            fixed: Input::typed(node, &format!("{topic}_static"), qos.transient_local())?,
            opened: Instant::now(),
        })
    }

    /// Hands over every transform that has come since the last spin.
    pub fn receive(&mut self, mut handle: impl FnMut(&Transform)) {
        for (input, is_static) in [(&mut self.fixed, true), (&mut self.moving, false)] {
            for stamped in input.flat_map(|message| message.transforms) {
                let geometry::Transform { translation, rotation } = &stamped.transform;
                handle(&Transform {
                    parent: stamped.header.frame_id.trim_start_matches('/'),
                    child: stamped.child_frame_id.trim_start_matches('/'),
                    stamp: (!is_static).then(|| stamp_of(&stamped.header.stamp)),
                    translation: Vector3::new(translation.x, translation.y, translation.z),
                    rotation: Quaternion::new(rotation.w, rotation.x, rotation.y, rotation.z),
                });
            }
        }
    }

    /// Whether a frame that has not been heard of by now is unlikely to be on its way.
    pub fn has_settled(&self) -> bool {
        self.opened.elapsed() >= DISCOVERY_TIME
    }

    /// Reports a publisher of static transforms that does not latch them, and so is never heard.
    pub fn mismatch(&mut self, node: &r2r::Node) -> Option<Fault> {
        self.fixed.mismatch(node)
    }
}

/// The name of a camera's optical frame, which has z forward, x right and y down.
pub fn optical_frame(camera: &str) -> String {
    format!("{camera}_optical")
}

/// The pose of `child` in `parent`.
pub fn transform_stamped(
    parent: &str,
    child: String,
    stamp: Stamp,
    pose: Isometry3<f64>,
) -> TransformStamped {
    let [x, y, z] = pose.translation.vector.into();
    let translation = geometry::Vector3 { x, y, z };
    let [x, y, z, w] = pose.rotation.coords.into();
    TransformStamped {
        header: header(parent, stamp),
        child_frame_id: child,
        transform: geometry::Transform {
            translation,
            rotation: geometry::Quaternion { x, y, z, w },
        },
    }
}
