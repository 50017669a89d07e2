//! What a camera's frames can be trusted for.

use crate::rig::DetectorConfig;

/// The greatest detection probability. Even a detector that is said to be perfect is not taken at
/// its word.
const MAX_DETECTION_PROBABILITY: f64 = 0.97;
/// The existence probability of a track after one sighting, when there are no false alarms.
const BIRTH_PROBABILITY: f64 = 0.7;

#[derive(Clone, Copy)]
pub(super) struct DetectorModel {
    /// The probability that a target in view is reported.
    pub detection_probability: f64,
    /// The existence probability of a track that begins with one of its sightings.
    pub birth_probability: f64,
    /// The mean number of false alarms in a frame.
    false_alarms: f64,
}

impl DetectorModel {
    pub fn new(config: &DetectorConfig) -> Self {
        Self {
            detection_probability: (1.0 - config.miss_rate) * MAX_DETECTION_PROBABILITY,
            birth_probability: BIRTH_PROBABILITY / (1.0 + config.false_alarms),
            false_alarms: config.false_alarms,
        }
    }

    /// How many targets each sighting stands for, in a frame that has so many.
    pub fn targets_per_sighting(&self, sightings: usize) -> f64 {
        let count = sightings as f64;
        count / (count + self.false_alarms).max(1.0) / self.detection_probability.max(0.1)
    }
}
