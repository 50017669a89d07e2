//! One frame of some camera, and what its showing nothing proves.

use super::sector::Bearing;
use super::track::Blur;
use crate::geometry::View;
use crate::rig::CameraConfig;

/// Even a detector that is said to be perfect is not taken at its word.
const MOST_DETECTED: f64 = 0.97;
/// The credence of a track after one sighting, when there are no false alarms.
const FIRST_CREDENCE: f64 = 0.7;

/// What a camera's frames can be trusted for.
#[derive(Clone, Copy)]
pub(super) struct Witness {
    pub view: View,
    /// The probability that a target in view is reported.
    pub detects: f64,
    /// That of a track which begins with one of its sightings.
    pub credence: f64,
}

impl Witness {
    pub fn new(camera: &CameraConfig) -> Self {
        Self {
            view: camera.view(),
            detects: (1.0 - camera.detector.miss_rate) * MOST_DETECTED,
            credence: FIRST_CREDENCE / (1.0 + camera.detector.false_alarms),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Look {
    pub witness: Witness,
    /// In rounds.
    pub time: f64,
    pub yaw: f64,
}

impl Look {
    /// The probability that this frame shows `target`.
    pub fn detectable(&self, target: Blur) -> f64 {
        let bearing = Bearing::of(&self.witness.view, target);
        bearing.map_or(0.0, |bearing| self.witness.detects * bearing.in_view(self.yaw))
    }
}
