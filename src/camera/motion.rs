//! One turn of a pan joint at its slew rate.

use crate::rig::{HeadConfig, Stamp};

#[derive(Clone, Copy, Debug)]
pub struct Motion {
    pub start: Stamp,
    from: f64,
    pub to: f64,
    pub arrival: Stamp,
    /// From when a frame is sharp.
    pub settled: Stamp,
}

impl Motion {
    pub fn new(head: &HeadConfig, start: Stamp, from: f64, to: f64) -> Self {
        let arrival = start.plus((to - from).abs() / head.slew_rate());
        Self { start, from, to, arrival, settled: arrival.plus(head.settling_time) }
    }

    /// Whether the turn comes within `tolerance` of `joint`.
    pub fn passes(&self, joint: f64, tolerance: f64) -> bool {
        (self.from.min(self.to) - tolerance..=self.from.max(self.to) + tolerance).contains(&joint)
    }

    pub fn joint_at(&self, now: Stamp) -> f64 {
        if now >= self.arrival {
            return self.to;
        }
        if now <= self.start {
            return self.from;
        }
        self.from + (self.to - self.from) * now.since(self.start) / self.arrival.since(self.start)
    }
}
