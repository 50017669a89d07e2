//! Where one joint of a head is: by its speed, and by its feedback where there is some.

use super::Motion;
use crate::geometry::wrap;
use crate::rig::{JointModel, Stamp};

/// Feedback that comes this many times a round is asked to confirm every arrival.
const FREQUENT_FEEDBACK: f64 = 4.0;
/// A joint that keeps its position for this many seconds, or for a quarter of a round, is still.
const STILL_TIME: f64 = 0.25;

/// One reading of the joint's position.
#[derive(Clone, Copy, Debug)]
struct Sample {
    stamp: Stamp,
    position: f64,
}

/// What is trusted to say that a move has ended.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Confirmation {
    /// The time that the joint's speed gives, unless feedback says so sooner.
    Timing,
    /// Only feedback.
    Feedback,
}

/// What feedback has shown of a move. A sample holds since when, and the latest position.
#[derive(Clone, Copy, Debug)]
enum Progress {
    /// The joint has not been seen at rest.
    Moving,
    /// It is at rest where it was sent.
    Arrived(Sample),
    /// It is at rest somewhere else, and should have arrived by now.
    Stalled(Sample),
}

/// Whether the joint does as it is told. This outlasts a move.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Condition {
    Obeying,
    /// Feedback last showed it where it should not have been.
    OffCourse,
}

/// A commanded move, and what feedback has said of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    motion: Motion,
    /// Where it began, if that was known.
    origin: Option<f64>,
    confirmation: Confirmation,
    progress: Progress,
}

pub(super) struct Joint {
    model: JointModel,
    /// The length of a round, in seconds.
    period: f64,
    /// The furthest that the joint is sent in a round, so that every round ends in a frame.
    step: f64,
    /// Whether there is a real driver whose feedback is worth waiting for.
    has_driver: bool,
    /// `None` until the first command.
    current: Option<Move>,
    condition: Condition,
    last: Option<Sample>,
    /// The first of the latest samples that all have about the same position.
    anchor: Option<Sample>,
    /// The running mean of the time between samples.
    interval: f64,
}

impl Joint {
    /// `turn_time` is for how long the joint may move in a round; 0 if no round has room for that.
    pub fn new(model: JointModel, period: f64, turn_time: f64, has_driver: bool) -> Self {
        Self {
            model,
            period,
            step: if turn_time > 0.0 { model.rate * turn_time } else { f64::INFINITY },
            has_driver,
            current: None,
            condition: Condition::Obeying,
            last: None,
            anchor: None,
            interval: period,
        }
    }

    pub fn current(&self) -> Option<Move> {
        self.current
    }

    /// The position last commanded.
    pub fn target(&self) -> Option<f64> {
        self.current.map(|current| current.motion.to)
    }

    /// Where feedback has the joint, if it has not arrived where it was sent.
    pub fn off_course_at(&self) -> Option<f64> {
        self.last.filter(|_| self.condition == Condition::OffCourse).map(|sample| sample.position)
    }

    pub fn last_feedback(&self) -> Option<Stamp> {
        self.last.map(|sample| sample.stamp)
    }

    /// Whether the joint gets to any position within one round.
    pub fn has_no_step(&self) -> bool {
        self.step.is_infinite()
    }

    /// The best guess of the position. It is `None` before any command or feedback.
    pub fn position(&self, now: Stamp) -> Option<f64> {
        match (self.current, self.condition) {
            (Some(current), Condition::Obeying) => Some(current.motion.position_at(now)),
            _ => self.last.map(|sample| sample.position),
        }
    }

    /// How far towards `goal` the joint would be sent in a round that starts `now`.
    pub fn reach(&self, now: Stamp, goal: f64) -> f64 {
        let stepped = match self.position(now) {
            // A move of exactly one step must not be split in two by rounding.
            Some(from) if (goal - from).abs() > self.step + 1e-9 => {
                from + self.step.copysign(goal - from)
            }
            _ => goal,
        };
        stepped.clamp(self.model.limits[0], self.model.limits[1])
    }

    /// Sends the joint to a position. If that starts a move, says when it will have settled.
    pub fn command(&mut self, now: Stamp, to: f64) -> Option<Stamp> {
        let (origin, to) =
            (self.position(now), to.clamp(self.model.limits[0], self.model.limits[1]));
        // A slip ring may be many turns from zero, and a command made blind would unwind them all.
        let blind = origin.is_none() && self.model.continuous && self.has_driver;
        if blind || self.target().is_some_and(|target| (to - target).abs() < 1e-9) {
            return None;
        }
        let furthest = to + self.model.longest_move;
        let motion = Motion::new(&self.model, now, origin.unwrap_or(furthest), to);
        let age = self.last.map_or(f64::INFINITY, |sample| now.since(sample.stamp));
        let is_alive = age < 3.0 * self.interval.max(self.period);
        if !is_alive {
            self.condition = Condition::Obeying;
        }
        let is_frequent = age < self.period && self.interval * FREQUENT_FEEDBACK <= self.period;
        let has_no_timing = self.has_driver && self.model.rate.is_infinite();
        let confirmation =
            if is_frequent || self.condition == Condition::OffCourse || (has_no_timing && is_alive)
            {
                Confirmation::Feedback
            } else {
                Confirmation::Timing
            };
        self.current = Some(Move { motion, origin, confirmation, progress: Progress::Moving });
        Some(motion.settled)
    }

    pub fn handle_feedback(&mut self, stamp: Stamp, mut position: f64) {
        if let Some(target) = self.target().filter(|_| self.model.continuous) {
            position = target + wrap(position - target);
        }
        let (sample, tolerance) = (Sample { stamp, position }, self.model.tolerance);
        if let Some(previous) = self.last.replace(sample) {
            let gap = stamp.since(previous.stamp).abs().min(10.0 * self.period);
            self.interval += (gap - self.interval) / 4.0;
        }
        self.anchor.take_if(|anchor| (anchor.position - position).abs() > tolerance / 4.0);
        let still_since = self.anchor.get_or_insert(sample).stamp;
        let Some(current) = self.current.as_mut().filter(|current| stamp >= current.motion.start)
        else {
            return;
        };
        let motion = current.motion;
        if (position - motion.to).abs() <= tolerance {
            let since =
                if let Progress::Arrived(rest) = current.progress { rest.stamp } else { stamp };
            current.progress = Progress::Arrived(Sample { stamp: since, position });
            self.condition = Condition::Obeying;
            return;
        }
        current.progress = Progress::Moving;
        if stamp >= motion.arrival {
            current.confirmation = Confirmation::Feedback;
            // A driver takes a moment to start, so a joint that is still is not yet one that is
            // stuck.
            if stamp >= motion.settled.max(motion.start.plus(self.period / 2.0)) {
                self.condition = Condition::OffCourse;
                if stamp.since(still_since) >= STILL_TIME.min(self.period / 4.0) {
                    current.progress = Progress::Stalled(Sample { stamp: still_since, position });
                }
            }
        } else if current.origin.is_some() && !motion.passes(position, tolerance) {
            (current.confirmation, self.condition) = (Confirmation::Feedback, Condition::OffCourse);
        } else if stamp == still_since {
            // It has moved since the last sample, and along its path.
            self.condition = Condition::Obeying;
        }
    }

    /// The position during `commanded` for a frame taken at `taken`, if the joint had settled.
    pub fn held(&self, commanded: &Move, taken: Stamp) -> Option<f64> {
        let is_due =
            commanded.confirmation == Confirmation::Timing && taken >= commanded.motion.settled;
        match commanded.progress {
            Progress::Moving => is_due.then_some(commanded.motion.to),
            Progress::Arrived(rest) | Progress::Stalled(rest) => {
                let has_settled = taken >= rest.stamp.plus(self.model.settling_time);
                (has_settled || is_due).then_some(rest.position)
            }
        }
    }

    /// Time has jumped. The joint is taken to be at rest where it was sent.
    pub fn restart(&mut self, now: Stamp) {
        self.current = self.target().map(|target| Move {
            motion: Motion::new(&self.model, now, target, target),
            origin: Some(target),
            confirmation: Confirmation::Timing,
            progress: Progress::Moving,
        });
        (self.last, self.anchor, self.condition) = (None, None, Condition::Obeying);
    }
}
