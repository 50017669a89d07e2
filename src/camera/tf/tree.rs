//! The tree of TF frames, and the pose of one frame in another at an instant.
//!
//! tf2 and its ports interpolate across any gap and any jump, and cannot say which link is at
//! fault. A camera must learn nothing from such a pose, so each link is checked here.

use std::collections::HashMap;

use nalgebra::{Isometry3, Point3, Quaternion, UnitQuaternion, Vector3};

use super::history::{History, LinkError};
use crate::geometry::{Base, VELOCITY_WINDOW};
use crate::rig::{MAX_COORDINATE, Stamp};

/// Past this many frames, the one that has been silent longest makes room.
const MAX_FRAMES: usize = 4096;
/// A longer chain is taken for a loop.
const MAX_DEPTH: usize = 100;

/// One entry of a TF message, which has not been checked.
pub struct Transform<'a> {
    pub parent: &'a str,
    pub child: &'a str,
    /// A static transform has none.
    pub stamp: Option<Stamp>,
    pub translation: Vector3<f64>,
    pub rotation: Quaternion<f64>,
}

/// Why there is no pose.
#[derive(Clone, Debug, PartialEq)]
pub enum LookupError {
    /// No chain joins the two frames. The one that was asked for hangs from this root, if it is
    /// known.
    Unconnected { root: Option<String> },
    /// One link of the chain has no pose for the instant.
    Link { parent: String, child: String, error: LinkError },
}

enum LinkPose {
    Static(Isometry3<f64>),
    Moving(History),
}

/// A frame's place in its parent.
struct Link {
    parent: String,
    pose: LinkPose,
}

impl Link {
    fn newest(&self) -> Option<Stamp> {
        match &self.pose {
            LinkPose::Static(_) => None,
            LinkPose::Moving(history) => Some(history.newest()),
        }
    }
}

/// The links from a frame up towards its root, each with its child's name.
type Chain<'a> = Vec<(&'a str, &'a Link)>;

/// The way between two frames, by the nearest ancestor that they share.
struct Route<'a> {
    from_frame: Chain<'a>,
    from_reference: Chain<'a>,
}

#[derive(Default)]
pub struct TransformTree {
    /// Each link is kept under the name of its child.
    links: HashMap<String, Link>,
}

impl TransformTree {
    /// Takes in a transform. Returns false if it is no rigid motion between two frames, and so is
    /// left out.
    pub fn insert(&mut self, transform: &Transform) -> bool {
        let Transform { stamp, translation, rotation, .. } = *transform;
        let [parent, child] =
            [transform.parent, transform.child].map(|name| name.trim_start_matches('/'));
        let is_rigid = (rotation.norm() - 1.0).abs() < 0.05
            && translation.iter().all(|length| length.abs() <= MAX_COORDINATE);
        if !is_rigid || parent == child || parent.is_empty() || child.is_empty() {
            return false;
        }
        let pose =
            Isometry3::from_parts(translation.into(), UnitQuaternion::new_normalize(rotation));
        if let Some(Link { parent: known, pose: LinkPose::Moving(history) }) =
            self.links.get_mut(child)
            && let Some(stamp) = stamp.filter(|_| known == parent)
        {
            history.insert(stamp, pose);
            return true;
        }
        if self.links.len() >= MAX_FRAMES && !self.links.contains_key(child) {
            let oldest =
                self.links.iter().min_by_key(|(_, link)| link.newest().unwrap_or(Stamp(i64::MAX)));
            let oldest = oldest.map(|(name, _)| name.clone()).unwrap_or_default();
            self.links.remove(&oldest);
        }
        let pose =
            stamp.map_or(LinkPose::Static(pose), |at| LinkPose::Moving(History::new(at, pose)));
        self.links.insert(child.into(), Link { parent: parent.into(), pose });
        true
    }

    /// The pose of `frame` in `reference` at `at`, which takes positions from the first to the
    /// second.
    pub fn pose(
        &self,
        frame: &str,
        reference: &str,
        at: Stamp,
    ) -> Result<Isometry3<f64>, LookupError> {
        let route = self.route(frame, reference)?;
        let along = |chain: Chain| {
            chain.into_iter().try_fold(
                Isometry3::identity(),
                |below: Isometry3<f64>, (child, link)| {
                    let pose = match &link.pose {
                        LinkPose::Static(pose) => Ok(*pose),
                        LinkPose::Moving(history) => history.at(at, below * Point3::origin()),
                    };
                    pose.map(|pose| pose * below).map_err(|error| LookupError::Link {
                        parent: link.parent.clone(),
                        child: child.into(),
                        error,
                    })
                },
            )
        };
        Ok(along(route.from_reference)?.inv_mul(&along(route.from_frame)?))
    }

    /// The pose of `frame` with its velocity, which is 0 if the moment before is not known.
    pub fn base(&self, frame: &str, reference: &str, at: Stamp) -> Result<Base, LookupError> {
        let pose = self.pose(frame, reference, at)?;
        let earlier = self.pose(frame, reference, at.plus(-VELOCITY_WINDOW));
        Ok(Base::moving(&earlier.unwrap_or(pose), pose))
    }

    /// Like `base`, for an instant that TF may not have reached yet. It is carried on a little way.
    pub fn latest_base(&self, frame: &str, reference: &str, at: Stamp) -> Option<Base> {
        [0.0, 0.02, 0.05, 0.1, 0.25]
            .into_iter()
            .find_map(|age| Some(self.base(frame, reference, at.plus(-age)).ok()?.after(age)))
    }

    fn route<'a>(&'a self, frame: &'a str, reference: &'a str) -> Result<Route<'a>, LookupError> {
        let [mut up, mut down] = [frame, reference].map(|start| -> Chain {
            let above = |name: &str| {
                self.links.get_key_value(name).map(|(child, link)| (child.as_str(), link))
            };
            std::iter::successors(above(start), |(_, link)| above(&link.parent))
                .take(MAX_DEPTH)
                .collect()
        });
        let top = |chain: &Chain<'a>| chain.last().map(|(_, link)| link.parent.as_str());
        if top(&up).unwrap_or(frame) != top(&down).unwrap_or(reference) || up.len() == MAX_DEPTH {
            return Err(LookupError::Unconnected { root: top(&up).map(String::from) });
        }
        while up.last().zip(down.last()).is_some_and(|(one, other)| one.0 == other.0) {
            up.pop();
            down.pop();
        }
        Ok(Route { from_frame: up, from_reference: down })
    }
}
