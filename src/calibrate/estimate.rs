//! The current estimate of one camera's mount and timing, and the frames that it took at rest.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{UnitQuaternion, Vector3};

use super::feature::{Feature, Pose, quarter_turns};
use super::footage::{RecordedFrame, Stream};
use super::joints::Joints;
use super::unknowns::{PerUnknown, Unknown};
use crate::camera::Projector;
use crate::geometry::{Aim, CameraModel, Mount, Point};
use crate::rig::{CameraConfig, CameraId, DetectorKind, Rig};

/// A feature may be this many times the camera's range away. That is more than a camera allows,
/// as the mount may be wrong.
const MAX_RANGES: f64 = 2.0;
/// A frame is surer to be sharp, and its joints right, this many seconds from any move.
const MOVE_MARGIN: f64 = 0.08;

/// How late a camera's frames are stamped, and how long its head takes to move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timing {
    /// The seconds from a frame's exposure to its stamp.
    pub lag: f64,
    /// The pan joint's speed, in radians a second.
    pub pan_rate: f64,
    /// The seconds from the end of a move until the picture is steady.
    pub settling: f64,
}

impl Timing {
    pub fn stated(camera: &CameraConfig) -> Self {
        let (lag, head) = (camera.detector.stream_lag, &camera.head);
        Self { lag, pan_rate: head.slew_rate(), settling: head.settling_time }
    }
}

/// A frame that was taken while the head was at rest.
#[derive(Clone, Copy)]
pub struct StillFrame<'a> {
    pub frame: &'a RecordedFrame,
    /// The time of the exposure, which is the stamp less the lag.
    pub time: f64,
    /// The aim that the joints give, if the rig file is right.
    pub aim: Aim,
}

/// One camera as calibration believes it to be: the rig file's, with corrections.
#[derive(Clone)]
pub struct CameraEstimate<'a> {
    pub rig: &'a Rig,
    pub id: CameraId,
    pub stream: &'a Stream,
    stated: CameraModel,
    /// The pan at which the pan joint reads 0, by the rig file.
    pan_at_zero: f64,
    /// Whether the picture is the other way up than the rig file says.
    pub upside_down: bool,
    /// Whether the head pans the other way than the rig file says.
    pub reversed: bool,
    pub timing: Timing,
    pub offsets: PerUnknown<f64>,
}

impl<'a> CameraEstimate<'a> {
    /// The camera as the rig file states it, with no correction.
    pub fn stated(rig: &'a Rig, id: CameraId, stream: &'a Stream) -> Self {
        Self {
            rig,
            id,
            stream,
            stated: rig.known_model(id),
            pan_at_zero: rig[id].head.pan(0.0),
            upside_down: false,
            reversed: false,
            timing: Timing::stated(&rig[id]),
            offsets: PerUnknown::default(),
        }
    }

    pub fn config(&self) -> &'a CameraConfig {
        &self.rig[self.id]
    }

    pub fn gives_boxes(&self) -> bool {
        self.config().detector.kind == DetectorKind::Detection2d
    }

    /// The picture's width in pixels. A detector of points has no picture.
    pub fn picture_width(&self) -> Option<f64> {
        let lens = self.stream.frames.last()?.lens.as_ref()?;
        Some(lens.nominal_size()[0]).filter(|&width| width > 0.0)
    }

    /// The corrected mount. It takes aims that were worked out with the uncorrected rig file.
    pub fn mount(&self) -> Mount {
        use Unknown::*;
        let (stated, by) = (self.stated.mount, &self.offsets);
        Mount {
            position: stated.position + Point::new(by[X], by[Y]),
            height: stated.height + by[Height],
            lean: UnitQuaternion::new(Vector3::new(by[LeanX], by[LeanY], 0.0)) * stated.lean,
            roll: stated.roll + by[Roll] + if self.upside_down { PI } else { 0.0 },
            pan_sign: if self.reversed { -1.0 } else { 1.0 },
            pan_error: by[Pan] + if self.reversed { 2.0 * self.pan_at_zero } else { 0.0 },
            tilt_error: by[Tilt],
        }
    }

    pub fn model(&self) -> CameraModel {
        CameraModel { mount: self.mount(), ..self.stated.clone() }
    }

    fn quarter_turns(&self) -> i64 {
        quarter_turns(self.stated.mount.roll) + if self.upside_down { 2 } else { 0 }
    }

    /// The corrected mount, less the quarter turns of roll that are taken out of its features.
    pub fn upright_mount(&self) -> Mount {
        let mount = self.mount();
        Mount { roll: mount.roll - self.quarter_turns() as f64 * FRAC_PI_2, ..mount }
    }

    pub fn pose(&self, aim: Aim) -> Pose {
        Pose::new(&self.upright_mount(), aim)
    }

    /// The distance in metres beyond which a feature is not used.
    pub fn max_distance(&self, aim: Aim) -> f64 {
        MAX_RANGES * self.stated.range_at(aim.zoom)
    }

    /// Returns a function that gives a frame's features, from the frame and the zoom that it had.
    pub fn feature_extractor(&self) -> impl Fn(&RecordedFrame, f64) -> Vec<Feature> + use<> {
        let (projector, turns) = (Projector::new(self.rig, self.id), self.quarter_turns());
        move |frame, zoom| {
            let lens = frame.lens.as_ref().map(|lens| projector.lens_at(lens, zoom));
            frame.places.iter().filter_map(|&at| Feature::new(at, lens.as_ref(), turns)).collect()
        }
    }

    /// Moves the fitted offset of the lag into the timing, where it decides which frames are still.
    pub fn absorb_lag_offset(&mut self) {
        self.timing.lag += std::mem::take(&mut self.offsets[Unknown::Lag]);
    }

    pub fn joints(&self) -> Joints {
        Joints::new(self.config(), self.stream, self.timing.pan_rate)
    }

    /// Every frame that was taken at rest. Those close to a move are left out, if enough remain.
    pub fn still_frames(&self) -> Vec<StillFrame<'a>> {
        let (joints, Timing { lag, settling, .. }) = (self.joints(), self.timing);
        let with_margin = |margin: f64| -> Vec<StillFrame> {
            let still = |frame: &'a RecordedFrame| {
                let time = frame.stamp - lag;
                let is_still = joints.is_still(time - settling - margin, time + margin);
                Some(StillFrame { frame, time, aim: joints.aim(time).filter(|_| is_still)? })
            };
            self.stream.frames.iter().filter_map(still).collect()
        };
        let (all, sure) = (with_margin(0.0), with_margin(MOVE_MARGIN));
        if 2 * sure.len() >= all.len() { sure } else { all }
    }
}
