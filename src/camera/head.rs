//! Where a camera's pan head is: by its slew rate, and by its feedback where there is some.

use super::Motion;
use crate::geometry::wrap;
use crate::rig::{CameraId, HeadConfig, Rig, Stamp};

/// Feedback this many times a round is asked to confirm every arrival.
const BRISK: f64 = 4.0;

/// A head that keeps its angle for this many seconds, or for a quarter of a round, is still.
const DWELL: f64 = 0.25;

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
    /// Whether it began from a known angle.
    tracked: bool,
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
    /// The first of the latest samples that all have about the same angle.
    anchor: Option<Sample>,
    /// Whether there is real feedback to wait for.
    has_driver: bool,
    /// Running mean of the time between samples.
    interval: f64,
    /// Feedback last showed the head where it should not have been.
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
            anchor: None,
            has_driver: rig.is_real() && rig[camera].head.feedback_topic.is_some(),
            interval: period,
            astray: false,
        }
    }

    pub fn current(&self) -> Option<Move> {
        self.current
    }

    /// The joint angle last commanded.
    pub fn target(&self) -> Option<f64> {
        self.current.map(|current| current.motion.to)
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
        // A slip ring may be many turns from zero, and a command made blind would unwind them all.
        let blind = from.is_none() && self.config.continuous && self.has_driver;
        if blind || self.target().is_some_and(|target| (to - target).abs() < 1e-9) {
            return;
        }
        let unknown = to + self.config.longest_turn();
        let motion = Motion::new(&self.config, now, from.unwrap_or(unknown), to);
        let ready = motion.settled.plus(self.frame_interval);
        if ready.since(now) >= self.period {
            self.busy_until = ready;
        }
        let age = self.last.map_or(f64::INFINITY, |sample| now.since(sample.stamp));
        let alive = age < 3.0 * self.interval.max(self.period);
        let brisk = age < self.period && self.interval * BRISK <= self.period;
        let unmodelled = self.has_driver && self.config.slew_rate().is_infinite();
        self.astray &= alive;
        let needs_feedback = brisk || self.astray || (unmodelled && alive);
        self.current = Some(Move { motion, needs_feedback, tracked: from.is_some(), rest: None });
    }

    pub fn handle_feedback(&mut self, stamp: Stamp, mut joint: f64) {
        if let Some(target) = self.target().filter(|_| self.config.continuous) {
            joint = target + wrap(joint - target);
        }
        let (sample, tolerance) = (Sample { stamp, joint }, self.config.tolerance_deg.to_radians());
        if let Some(previous) = self.last.replace(sample) {
            let gap = stamp.since(previous.stamp).abs().min(10.0 * self.period);
            self.interval += (gap - self.interval) / 4.0;
        }
        self.anchor.take_if(|anchor| (anchor.joint - joint).abs() > tolerance / 4.0);
        let still_since = self.anchor.get_or_insert(sample).stamp;
        let Some(current) = self.current.as_mut().filter(|current| stamp >= current.motion.start)
        else {
            return;
        };
        let motion = current.motion;
        if (joint - motion.to).abs() <= tolerance {
            let stayed = current.rest.filter(|rest| (rest.joint - motion.to).abs() <= tolerance);
            current.rest = Some(Sample { stamp: stayed.map_or(stamp, |rest| rest.stamp), joint });
            self.astray = false;
        } else if stamp >= motion.arrival {
            // A driver takes a moment to start, so a head that is still is not yet one that is
            // stuck.
            let overdue = stamp >= motion.settled.max(motion.start.plus(self.period / 2.0));
            let still = stamp.since(still_since) >= DWELL.min(self.period / 4.0);
            current.rest = (overdue && still).then_some(Sample { stamp: still_since, joint });
            current.needs_feedback = true;
            self.astray |= overdue;
        } else {
            let off_path = current.tracked && !motion.passes(joint, tolerance);
            let has_moved = stamp == still_since;
            current.rest = None;
            current.needs_feedback |= off_path;
            self.astray = off_path || (self.astray && !has_moved);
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
        if let Some(current) = &mut self.current {
            let motion = Motion::new(&self.config, now, current.motion.to, current.motion.to);
            *current = Move { motion, needs_feedback: false, tracked: true, rest: None };
        }
        (self.busy_until, self.last, self.anchor, self.astray) =
            (Stamp(i64::MIN), None, None, false);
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
        let goal = self.config.joint(yaw, from.unwrap_or(0.0)).unwrap_or(low);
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
