//! How long a head takes to bring a heading into view.

use crate::rig::{CameraId, HeadConfig, Rig};

pub(super) struct Turns {
    head: HeadConfig,
    /// The angle that the head turns in a round that still ends in a frame; 0 if there is none.
    step: f64,
    period: f64,
    /// From the end of a turn to its frame.
    pause: f64,
}

impl Turns {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (head, time) = (rig[camera].head.clone(), rig.turn_time(camera));
        Self {
            step: if time > 0.0 { head.slew_rate() * time } else { 0.0 },
            period: rig.period().seconds(),
            pause: head.settling_time + rig[camera].detector.frame_interval,
            head,
        }
    }

    /// The rounds before the one whose frame is taken at `goal`, for a head that is at `held` and
    /// gets to `reach` in this round.
    pub fn rounds_before(&self, held: f64, reach: f64, goal: f64) -> f64 {
        const ROUNDING: f64 = 1e-6;
        if self.step > 0.0 {
            return if reach == goal {
                0.0
            } else {
                (self.angle(reach, goal) / self.step - ROUNDING).ceil().max(0.0)
            };
        }
        let angle = self.angle(held, goal);
        if angle <= self.head.tolerance_deg.to_radians() {
            return 0.0;
        }
        ((angle / self.head.slew_rate() + self.pause) / self.period).floor()
    }

    /// Whether a round in which the head is on its way gives a frame.
    pub fn sees_on_the_way(&self) -> bool {
        self.step > 0.0
    }

    /// Of the turn between two yaws, which cannot pass through the head's limits.
    fn angle(&self, from: f64, to: f64) -> f64 {
        let from = self.head.joint(from, 0.0).unwrap_or(0.0);
        self.head.joint(to, from).map_or(0.0, |to| (to - from).abs())
    }
}
