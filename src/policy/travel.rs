//! How long a head takes from one aim to another, and for how much of that it is blind.

use crate::geometry::{Aim, wrap};
use crate::rig::{Axes, Axis, CameraId, HeadConfig, JointModel, Rig};

/// A move between two aims.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Journey {
    /// The seconds from the start of the move until the picture at the goal is sharp. It is 0 for
    /// no move.
    pub duration: f64,
    /// How many times the motors start. A slow head stops for a frame in every round on the way.
    pub legs: u32,
    /// The seconds for which the last leg blinds the camera.
    pub last_blind: f64,
}

/// The timing of one head's moves.
#[derive(Clone)]
pub struct Travel {
    head: HeadConfig,
    joints: Axes<Option<JointModel>>,
    /// The seconds for which the head moves in a round that still ends in a frame. It may be 0.
    turn_time: f64,
    period: f64,
}

impl Travel {
    /// `joints` are the camera's own, as they are stated or as they really are.
    pub fn of(rig: &Rig, camera: CameraId, joints: Axes<Option<JointModel>>) -> Self {
        Self {
            head: rig[camera].head.clone(),
            joints,
            turn_time: rig.turn_time(camera),
            period: rig.period().seconds(),
        }
    }

    /// The joint positions of an aim, in which `journey` takes it.
    pub fn positions(&self, aim: Aim) -> Axes<f64> {
        self.head.joints_for(aim, 0.0)
    }

    #[inline]
    pub fn journey(&self, from: Axes<f64>, to: Axes<f64>) -> Journey {
        const ROUNDING: f64 = 1e-6;
        let Some(moving) = self.moving_time(from, to) else { return Journey::default() };
        let has_stops = self.turn_time > 0.0 && moving > self.turn_time;
        let stops = if has_stops { (moving / self.turn_time - ROUNDING).ceil() - 1.0 } else { 0.0 };
        let last_blind = moving - stops * self.turn_time + self.head.settling_time;
        Journey {
            duration: stops * self.period + last_blind,
            legs: (stops as u32).saturating_add(1),
            last_blind,
        }
    }

    /// The seconds that the longest move takes, with its stops on the way.
    pub fn longest_journey(&self) -> f64 {
        let longest =
            Axes::from_fn(|axis| self.joints[axis].map_or(0.0, |joint| joint.longest_move));
        self.journey(Axes::default(), longest).duration
    }

    /// The seconds for which each leg but the last blinds the camera.
    pub fn blind_in_a_leg(&self) -> f64 {
        self.turn_time + self.head.settling_time
    }

    /// The seconds that a middling move blinds the camera for: half of the longest, and settling.
    pub fn typical_blind_time(&self) -> f64 {
        let times = self
            .joints
            .present()
            .map(|(_, joint)| joint.longest_time() / 2.0 + joint.settling_time);
        times.fold(0.0, f64::max)
    }

    /// Whether two sets of joint positions are the same, within the joints' tolerances.
    pub fn is_at(&self, held: Axes<f64>, goal: Axes<f64>) -> bool {
        self.moving_time(held, goal).is_none()
    }

    /// How far one joint has to go.
    #[inline]
    pub fn gap(&self, axis: Axis, from: Axes<f64>, to: Axes<f64>) -> f64 {
        self.change(axis, from, to).abs()
    }

    /// Where a slow head is after some legs of its way.
    pub fn after_legs(&self, from: Axes<f64>, to: Axes<f64>, legs: f64) -> Axes<f64> {
        Axes::from_fn(|axis| {
            let furthest =
                self.joints[axis].map_or(0.0, |joint| joint.rate * self.turn_time * legs);
            from[axis] + self.change(axis, from, to).min(furthest).max(-furthest)
        })
    }

    #[inline]
    fn change(&self, axis: Axis, from: Axes<f64>, to: Axes<f64>) -> f64 {
        let change = to[axis] - from[axis];
        if self.joints[axis].is_some_and(|joint| joint.continuous) { wrap(change) } else { change }
    }

    /// The time that the slowest joint takes, or `None` if none has to move.
    #[inline]
    fn moving_time(&self, from: Axes<f64>, to: Axes<f64>) -> Option<f64> {
        let moves = self.joints.present().filter_map(|(axis, joint)| {
            let distance = self.gap(axis, from, to);
            (distance > joint.tolerance).then(|| distance / joint.rate)
        });
        moves.reduce(f64::max)
    }
}
