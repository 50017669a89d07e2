//! One target that may still be there: a constant-velocity Kalman filter, in rounds.

use crate::geometry::Point;
use crate::objective::{Sighting, TargetId};

/// Where a target is thought to be at some instant.
#[derive(Clone, Copy, Debug)]
pub(super) struct Blur {
    pub centre: Point,
    /// Of x and of y.
    pub variance: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Track {
    pub id: Option<TargetId>,
    /// The probability that the target is where the filter has it.
    pub credence: f64,
    /// Of the newest sighting, in rounds. The state is that of this instant.
    pub seen: f64,
    position: Point,
    velocity: Point,
    /// The covariance on each axis: of position, of position with velocity, and of velocity.
    pp: f64,
    pv: f64,
    vv: f64,
}

impl Track {
    /// `pace` is the variance of its unknown velocity.
    pub fn new(sighting: &Sighting, time: f64, pace: f64, credence: f64) -> Self {
        Self {
            id: sighting.id,
            credence,
            seen: time,
            position: sighting.position,
            velocity: Point::zeros(),
            pp: sighting.variance,
            pv: 0.0,
            vv: pace,
        }
    }

    /// The mean square of its velocity on each axis.
    pub fn pace(&self) -> f64 {
        self.velocity.norm_squared() / 2.0 + self.vv
    }

    /// `wander` is the variance that a velocity gains in a round. `time` may be in the past.
    pub fn at(&self, time: f64, wander: f64) -> Blur {
        let dt = time - self.seen;
        let variance = self.pp + dt * (2.0 * self.pv + dt * (self.vv + wander * dt.abs() / 3.0));
        Blur { centre: self.position + self.velocity * dt, variance: variance.max(0.0) }
    }

    /// A sighting older than the newest is taken as a measurement of where the target came from, so
    /// nothing is replayed however late it is. Its variance must be positive.
    pub fn update(&mut self, sighting: &Sighting, time: f64, wander: f64) {
        let expected = self.at(time, wander);
        let ahead = time - self.seen;
        if ahead > 0.0 {
            (self.position, self.pp, self.seen) = (expected.centre, expected.variance, time);
            self.pv += ahead * (self.vv + wander * ahead / 2.0);
            self.vv += wander * ahead;
        }
        let back = ahead.min(0.0);
        let (with_position, with_velocity) = (self.pp + back * self.pv, self.pv + back * self.vv);
        let spread = expected.variance + sighting.variance;
        let surprise = (sighting.position - expected.centre) / spread;
        self.position += surprise * with_position;
        self.velocity += surprise * with_velocity;
        self.pp = (self.pp - with_position * with_position / spread).max(0.0);
        self.vv = (self.vv - with_velocity * with_velocity / spread).max(0.0);
        // Rounding must not leave a matrix that is no covariance.
        let most = (self.pp * self.vv).sqrt();
        self.pv = (self.pv - with_position * with_velocity / spread).max(-most).min(most);
        self.id = self.id.or(sighting.id);
    }

    /// A frame that would have shown the target with this probability did not.
    pub fn miss(&mut self, detectable: f64) {
        self.credence *= (1.0 - detectable) / (1.0 - self.credence * detectable);
    }
}
