//! How long a head takes to bring an aim into view.

use crate::geometry::Aim;
use crate::policy::CameraProfile;
use crate::rig::{Axes, HeadConfig, JointModel};

pub(super) struct Travel {
    head: HeadConfig,
    joints: Axes<Option<JointModel>>,
    /// The seconds for which the head moves in a round that still ends in a frame. It may be 0.
    turn_time: f64,
    period: f64,
    /// The seconds from the end of a move to its frame.
    pause: f64,
}

impl Travel {
    pub fn new(camera: &CameraProfile, period: f64) -> Self {
        Self {
            head: camera.head.clone(),
            joints: camera.joints,
            turn_time: camera.turn_time,
            period,
            pause: camera.head.settling_time + camera.detector.frame_interval,
        }
    }

    /// The rounds before the one whose frame is taken at `goal`, for a head that is at `held` and
    /// gets to `reach` in this round.
    pub fn rounds_before(&self, held: Aim, reach: Aim, goal: Aim) -> f64 {
        const ROUNDING: f64 = 1e-6;
        if self.sees_on_the_way() {
            let left = if reach == goal { None } else { self.seconds(reach, goal) };
            return left
                .map_or(0.0, |seconds| (seconds / self.turn_time - ROUNDING).ceil().max(0.0));
        }
        self.seconds(held, goal)
            .map_or(0.0, |seconds| ((seconds + self.pause) / self.period).floor())
    }

    /// Whether a round in which the head is on its way gives a frame.
    pub fn sees_on_the_way(&self) -> bool {
        self.turn_time > 0.0
    }

    /// The time that the slowest joint takes, or `None` if none has to move. A pan joint cannot
    /// pass through its limits.
    fn seconds(&self, from: Aim, to: Aim) -> Option<f64> {
        let from = self.head.joints_for(from, 0.0);
        let to = self.head.joints_for(to, from.pan);
        let moves = self.joints.present().filter_map(|(axis, joint)| {
            let distance = (to[axis] - from[axis]).abs();
            (distance > joint.tolerance).then(|| distance / joint.rate)
        });
        moves.reduce(f64::max)
    }
}
