//! Where a camera's pan head is: by its slew rate, and by its feedback where there is some.

use super::Motion;
use crate::rig::{CameraId, HeadConfig, Rig, Stamp, wrap};

/// Feedback this many times a round is asked to confirm every arrival.
const BRISK: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
struct Sample {
    stamp: Stamp,
    joint: f64,
}

/// A commanded turn, and what feedback has said of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    motion: Motion,
    /// Whether only feedback can vouch for the head, and the slew rate cannot.
    needs_feedback: bool,
    /// Since when the head has been still, and where it last was.
    rest: Option<Sample>,
}

pub(super) struct Head {
    config: HeadConfig,
    period: f64,
    frame_interval: f64,
    /// The furthest that the joint is sent in a round, so that every round ends in a frame.
    step: f64,
    current: Option<Move>,
    /// A move that cannot fit in a round is left alone until then.
    busy_until: Stamp,
    last: Option<Sample>,
    /// Running mean of the time between samples.
    interval: f64,
    /// The last sample taken after the head was due showed it elsewhere.
    astray: bool,
}

impl Head {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (config, time) = (rig[camera].head.clone(), rig.turn_time(camera));
        let period = rig.period().seconds();
        Self {
            step: if time > 0.0 { config.slew_rate() * time } else { f64::INFINITY },
            config,
            period,
            frame_interval: rig[camera].detector.frame_interval,
            current: None,
            busy_until: Stamp(i64::MIN),
            last: None,
            interval: period,
            astray: false,
        }
    }

    pub fn current(&self) -> Option<Move> {
        self.current
    }

    /// The joint angle last commanded.
    pub fn target(&self) -> f64 {
        self.current.map_or(0.0, |current| current.motion.to)
    }

    pub fn is_busy(&self, now: Stamp) -> bool {
        now < self.busy_until
    }

    /// Where feedback has the joint, if the head has not arrived where it was sent.
    pub fn astray_at(&self) -> Option<f64> {
        self.last.filter(|_| self.astray).map(|sample| sample.joint)
    }

    pub fn last_feedback(&self) -> Option<Stamp> {
        self.last.map(|sample| sample.stamp)
    }

    /// The best guess of the yaw now.
    pub fn yaw(&self, now: Stamp) -> f64 {
        self.config.yaw(self.joint(now).unwrap_or(0.0))
    }

    /// The yaw that `turn` would bring the head to in this round.
    pub fn reach(&self, now: Stamp, yaw: f64) -> f64 {
        if self.step.is_infinite() { yaw } else { self.config.yaw(self.next_joint(now, yaw)) }
    }

    /// Sends the head towards `yaw`.
    pub fn turn(&mut self, now: Stamp, yaw: f64) {
        let (from, to) = (self.joint(now), self.next_joint(now, yaw));
        if self.current.is_some() && (to - self.target()).abs() < 1e-9 {
            return;
        }
        let unknown = to + self.config.longest_turn();
        let motion = Motion::new(&self.config, now, from.unwrap_or(unknown), to);
        let ready = motion.settled.plus(self.frame_interval);
        if ready.since(now) >= self.period {
            self.busy_until = ready;
        }
        let fresh = self.last.is_some_and(|sample| now.since(sample.stamp) < self.period);
        let brisk = fresh && self.interval * BRISK <= self.period;
        self.astray &= self
            .last
            .is_some_and(|sample| now.since(sample.stamp) < 3.0 * self.interval.max(self.period));
        self.current = Some(Move { motion, needs_feedback: brisk || self.astray, rest: None });
    }

    pub fn handle_feedback(&mut self, stamp: Stamp, mut joint: f64) {
        if self.config.continuous {
            joint = self.target() + wrap(joint - self.target());
        }
        let sample = Sample { stamp, joint };
        let previous = self.last.replace(sample);
        if let Some(previous) = previous {
            self.interval +=
                (stamp.since(previous.stamp).abs().min(10.0 * self.period) - self.interval) / 4.0;
        }
        let Some(current) = self.current.as_mut().filter(|current| stamp >= current.motion.start)
        else {
            return;
        };
        let tolerance = self.config.tolerance_deg.to_radians();
        // A driver takes a moment to start, so a head that is still is not yet a head that is stuck.
        let overdue = current.motion.settled.max(current.motion.start.plus(self.period / 2.0));
        let near = |a: f64, b: f64| (a - b).abs() <= tolerance;
        if near(joint, current.motion.to) {
            let stayed = current.rest.filter(|rest| near(rest.joint, current.motion.to));
            current.rest = Some(Sample { stamp: stayed.map_or(stamp, |rest| rest.stamp), joint });
            self.astray = false;
        } else if stamp >= current.motion.arrival {
            let still = previous
                .filter(|p| p.stamp >= overdue && (p.joint - joint).abs() <= tolerance / 10.0);
            current.rest =
                still.map(|still| Sample { stamp: current.rest.unwrap_or(still).stamp, joint });
            current.needs_feedback = true;
            self.astray |= stamp >= overdue;
        } else {
            current.rest = None;
        }
    }

    /// The yaw that the head held during `turn` for a frame taken at `taken`, if it had settled.
    pub fn held(&self, turn: &Move, taken: Stamp) -> Option<f64> {
        let seen = turn.rest.filter(|rest| taken >= rest.stamp.plus(self.config.settling_time));
        let due = !turn.needs_feedback && taken >= turn.motion.settled;
        let joint = seen.or(turn.rest.filter(|_| due)).map(|rest| rest.joint);
        joint.or(due.then_some(turn.motion.to)).map(|joint| self.config.yaw(joint))
    }

    /// Time has jumped. The head is taken to be at rest where it was sent.
    pub fn restart(&mut self, now: Stamp) {
        let motion = Motion::new(&self.config, now, self.target(), self.target());
        self.current = self.current.map(|_| Move { motion, needs_feedback: false, rest: None });
        (self.busy_until, self.last, self.astray) = (Stamp(i64::MIN), None, false);
    }

    /// `None` before the first command, unless there has been feedback.
    fn joint(&self, now: Stamp) -> Option<f64> {
        match self.current {
            Some(current) if !self.astray => Some(current.motion.joint_at(now)),
            _ => self.last.map(|sample| sample.joint),
        }
    }

    fn next_joint(&self, now: Stamp, yaw: f64) -> f64 {
        let [low, high] = self.config.limits();
        let from = self.joint(now);
        let goal = self.config.joint(yaw, from.unwrap_or(0.0)).unwrap_or(self.target());
        let stepped = match from {
            // A turn of exactly one step must not be split in two by rounding.
            Some(from) if (goal - from).abs() > self.step + 1e-9 => {
                from + self.step.copysign(goal - from)
            }
            _ => goal,
        };
        stepped.clamp(low, high)
    }
}
