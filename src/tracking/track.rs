//! One target that may still be there: a constant-velocity Kalman filter. Times are in rounds.

use nalgebra::Matrix2;

use super::{Sighting, TargetId};
use crate::geometry::{Covariance, Point, PositionEstimate};

/// A track has left the place where it rested when it is this many of a sighting's standard
/// deviations from it.
const REST_RADIUS: f64 = 3.0;

/// Where a track has been for some time.
#[derive(Clone, Copy, Debug)]
pub struct Rest {
    pub position: Point,
    pub radius: f64,
    pub since: f64,
}

impl Rest {
    fn begin(position: Point, sighting: &Sighting, since: f64) -> Self {
        Self { position, radius: REST_RADIUS * sighting.variance().sqrt(), since }
    }
}

#[derive(Clone, Debug)]
pub struct Track {
    /// Where the track has been resting. The rest begins afresh whenever the track moves.
    pub rest: Rest,
    /// The identity that the detectors give the target, if they give one.
    pub id: Option<TargetId>,
    /// The tracker's own number for this track, which no other track ever gets.
    pub serial: u64,
    /// The probability that the target is where the filter has it.
    pub existence_probability: f64,
    /// The time of the newest sighting. The state is that of this instant.
    pub last_seen: f64,
    /// The variance that the velocity gains in a round, on each axis.
    pub(super) process_noise: f64,
    position: Point,
    velocity: Point,
    position_covariance: Covariance,
    velocity_covariance: Covariance,
    /// The covariance of the position (rows) with the velocity (columns).
    cross_covariance: Matrix2<f64>,
}

impl Track {
    /// Begins a track at a sighting. The velocity is unknown at first, with `velocity_variance` on
    /// each axis.
    pub(super) fn new(serial: u64, sighting: &Sighting, time: f64, velocity_variance: f64) -> Self {
        Self {
            id: sighting.id,
            serial,
            rest: Rest::begin(sighting.position, sighting, time),
            existence_probability: 1.0,
            last_seen: time,
            process_noise: 0.0,
            position: sighting.position,
            velocity: Point::zeros(),
            position_covariance: sighting.covariance,
            velocity_covariance: Covariance::circular(velocity_variance),
            cross_covariance: Matrix2::zeros(),
        }
    }

    /// The mean square of the track's velocity on each axis.
    pub(super) fn mean_square_velocity(&self) -> f64 {
        self.velocity.norm_squared() / 2.0 + self.velocity_covariance.mean_variance()
    }

    /// Where the target is at `time`, which may be in the past.
    #[inline]
    pub fn at(&self, time: f64) -> PositionEstimate {
        let (dt, cross) = (time - self.last_seen, &self.cross_covariance);
        let symmetric_cross =
            Covariance { xx: 2.0 * cross.m11, xy: cross.m12 + cross.m21, yy: 2.0 * cross.m22 };
        let noise = Covariance::circular(self.process_noise * dt.abs() / 3.0);
        let growth = (symmetric_cross + (self.velocity_covariance + noise) * dt) * dt;
        PositionEstimate {
            position: self.position + self.velocity * dt,
            covariance: self.position_covariance + growth,
        }
    }

    /// Corrects the state with a sighting. One that is older than the newest is taken as a
    /// measurement of where the target came from, so nothing is replayed however late it is.
    pub(super) fn update(&mut self, sighting: &Sighting, time: f64) {
        let expected = self.at(time);
        let Some(inverse) = (expected.covariance + sighting.covariance).matrix().try_inverse()
        else {
            return;
        };
        let ahead = time - self.last_seen;
        if ahead > 0.0 {
            let noise = Covariance::circular(self.process_noise * ahead);
            self.cross_covariance += (self.velocity_covariance + noise * 0.5).matrix() * ahead;
            self.velocity_covariance = self.velocity_covariance + noise;
            (self.position, self.position_covariance) = (expected.position, expected.covariance);
            self.last_seen = time;
        }
        let (position, velocity) =
            (self.position_covariance.matrix(), self.velocity_covariance.matrix());
        // These are the covariances of each half of the state with the measurement.
        let back = ahead.min(0.0);
        let with_position = position + self.cross_covariance * back;
        let with_velocity = self.cross_covariance.transpose() + velocity * back;
        let (position_gain, velocity_gain) = (with_position * inverse, with_velocity * inverse);
        let innovation = sighting.position - expected.position;
        self.position += position_gain * innovation;
        self.velocity += velocity_gain * innovation;
        self.cross_covariance -= position_gain * with_velocity.transpose();
        self.position_covariance =
            Covariance::from_matrix(&(position - position_gain * with_position.transpose()));
        self.velocity_covariance =
            Covariance::from_matrix(&(velocity - velocity_gain * with_velocity.transpose()));
        self.id = self.id.or(sighting.id);
        if (self.position - self.rest.position).norm_squared() > self.rest.radius.powi(2) {
            self.rest = Rest::begin(self.position, sighting, self.last_seen);
        }
    }

    /// Lowers the existence probability after a frame that should have shown the target, with this
    /// probability, and did not.
    pub fn miss(&mut self, detection_probability: f64) {
        self.existence_probability *= (1.0 - detection_probability)
            / (1.0 - self.existence_probability * detection_probability);
    }
}
