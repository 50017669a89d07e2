//! One move of a joint at its full speed.

use crate::rig::{JointModel, Stamp};

#[derive(Clone, Copy, Debug)]
pub struct MotionProfile {
    pub start: Stamp,
    from: f64,
    pub to: f64,
    pub arrival: Stamp,
    /// A frame taken from this instant on is sharp.
    pub settled: Stamp,
}

impl MotionProfile {
    #[inline]
    pub fn new(joint: &JointModel, start: Stamp, from: f64, to: f64) -> Self {
        let arrival = start.plus((to - from).abs() / joint.rate);
        Self { start, from, to, arrival, settled: arrival.plus(joint.settling_time) }
    }

    /// Whether the move comes within `tolerance` of `position`.
    pub fn passes(&self, position: f64, tolerance: f64) -> bool {
        (self.from.min(self.to) - tolerance..=self.from.max(self.to) + tolerance)
            .contains(&position)
    }

    #[inline]
    pub fn position_at(&self, now: Stamp) -> f64 {
        if now >= self.arrival {
            return self.to;
        }
        if now <= self.start {
            return self.from;
        }
        self.from + (self.to - self.from) * now.since(self.start) / self.arrival.since(self.start)
    }
}
