//! What seeing one target adds to the objective.

use super::track::Blur;
use crate::geometry::Point;
use crate::objective::Sensor;
use crate::rig::{CameraId, ObjectiveKind, Rig};

/// In ranges. A blurred target that is seen at all is nearer than where accuracy fades to nothing.
const FARTHEST: f64 = 0.9;
/// In ranges: half of the ground in range is nearer than this.
const MEDIAN_DISTANCE: f64 = std::f64::consts::FRAC_1_SQRT_2;

pub(super) enum Worth {
    Coverage,
    Information { sensor: Sensor, prior_cap: f64 },
}

impl Worth {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        match rig.objective.kind {
            ObjectiveKind::Coverage => Self::Coverage,
            ObjectiveKind::Information => Self::Information {
                sensor: Sensor::new(rig, camera),
                prior_cap: rig.objective.prior_cap,
            },
        }
    }

    /// Of a target that another camera sees too, but for the probability `unclaimed`.
    pub fn of_tracked(&self, target: Blur, unclaimed: f64) -> f64 {
        let Self::Information { sensor, prior_cap } = self else { return unclaimed };
        let distance = (target.centre - sensor.view.position).norm() / sensor.view.range;
        let ratio = target.variance.min(*prior_cap) * weight(sensor, distance.min(FARTHEST));
        // The other camera is taken to measure as well as this one.
        unclaimed * ratio.ln_1p() + (1.0 - unclaimed) * (ratio / (1.0 + ratio)).ln_1p()
    }

    /// Of a target that has no track.
    pub fn of_unseen(&self) -> f64 {
        let Self::Information { sensor, prior_cap } = self else { return 1.0 };
        (prior_cap * weight(sensor, MEDIAN_DISTANCE)).ln_1p()
    }
}

/// λ in the middle of the view, so many ranges away.
fn weight(sensor: &Sensor, distance: f64) -> f64 {
    sensor.weight(Point::x(), sensor.view.position + Point::x() * distance * sensor.view.range)
}
