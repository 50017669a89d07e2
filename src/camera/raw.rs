//! What a camera's drivers gave it, kept for calibration while somebody wants it.
//!
//! A sighting has been through the mount and the timing that calibration is to correct. So the
//! frames are kept as they came, those of a turning head too, with the joints beside them.

use std::collections::VecDeque;
use std::rc::Rc;

use super::Place;
use crate::geometry::Lens;
use crate::rig::{Axes, Axis, CameraId, Rig, Stamp};

/// Feedback that follows the last within this many seconds adds nothing to it.
const FEEDBACK_INTERVAL: f64 = 0.015;
/// While no frame comes, only this many of the newest samples wait for one.
pub const MAX_JOINT_SAMPLES: usize = 2048;

/// Where a joint was sent, or where its driver said that it was.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct JointSample {
    pub stamp: Stamp,
    pub axis: Axis,
    pub commanded: bool,
    pub position: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct RawFrame {
    pub camera: CameraId,
    /// The frame's stamp on the camera's clock. The stream's lag has not been taken off.
    pub taken: Stamp,
    /// The detections, as boxes or as positions in the camera's frame.
    pub places: Vec<Place>,
    pub lens: Option<Rc<Lens>>,
    /// The samples since the previous frame.
    pub joints: Vec<JointSample>,
}

pub(super) struct RawLog {
    pub is_wanted: bool,
    pub has_private_zones: bool,
    /// The samples that wait for the next frame.
    pub joints: VecDeque<JointSample>,
    last_feedback: Axes<Option<Stamp>>,
    /// The frames that have not been polled yet.
    pub frames: VecDeque<RawFrame>,
}

impl RawLog {
    pub fn new(rig: &Rig) -> Self {
        Self {
            is_wanted: false,
            has_private_zones: rig.zones.has_private(),
            joints: VecDeque::new(),
            last_feedback: Axes::default(),
            frames: VecDeque::new(),
        }
    }

    pub fn command(&mut self, stamp: Stamp, joints: Option<Axes<Option<f64>>>) {
        let Some(joints) = joints.filter(|_| self.is_wanted) else { return };
        for (axis, &position) in joints.present() {
            self.keep(JointSample { stamp, axis, commanded: true, position });
        }
    }

    pub fn feedback(&mut self, stamp: Stamp, axis: Axis, position: f64) {
        let is_soon = |last: Stamp| stamp.since(last).abs() < FEEDBACK_INTERVAL;
        if self.is_wanted && !self.last_feedback[axis].is_some_and(is_soon) {
            self.last_feedback[axis] = Some(stamp);
            self.keep(JointSample { stamp, axis, commanded: false, position });
        }
    }

    fn keep(&mut self, sample: JointSample) {
        if self.joints.len() == MAX_JOINT_SAMPLES {
            self.joints.pop_front();
        }
        self.joints.push_back(sample);
    }
}
