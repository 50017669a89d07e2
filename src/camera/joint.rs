//! Where one joint of a head is: by its speed, and by its feedback where there is some.

use super::MotionProfile;
use super::feedback::{DISTINCT_TOLERANCES, FeedbackCheck};
use super::jam::{Jam, Stall};
use crate::rig::{Axis, JointModel, Stamp};

/// Feedback that comes this many times a round is asked to confirm every arrival.
const FREQUENT_FEEDBACK: f64 = 4.0;
/// A joint that keeps its position for this many seconds, or for a quarter of a round, is still.
const STILL_TIME: f64 = 0.25;
/// Feedback has died once it has missed this many samples, and this many seconds.
const MISSED_SAMPLES: f64 = 5.0;
const LEAST_SILENCE: f64 = 1.0;
/// Samples that are no more seconds apart than this show the course of a move.
const TRACING_INTERVAL: f64 = 0.25;
/// Feedback that leaps to its goal at this many times the joint's speed only repeats the command.
const ECHO_SPEED: f64 = 3.0;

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
pub(super) struct JointMove {
    motion: MotionProfile,
    /// Where it began, if that was known.
    origin: Option<f64>,
    confirmation: Confirmation,
    progress: Progress,
}

pub(super) struct Joint {
    pub model: JointModel,
    pub check: FeedbackCheck,
    jam: Jam,
    /// The length of a round, in seconds.
    period: f64,
    /// The furthest that the joint is sent in a round, so that every round ends in a frame.
    step: f64,
    /// Whether there is a real driver whose feedback is worth waiting for.
    has_driver: bool,
    /// The latest move. It is `None` until the first command.
    current: Option<JointMove>,
    condition: Condition,
    last: Option<Sample>,
    /// The first of the latest samples that all have about the same position.
    anchor: Option<Sample>,
    /// The running mean of the time between samples.
    interval: f64,
    /// The least position that feedback has given.
    lowest: f64,
    /// The greatest position that feedback has given.
    highest: f64,
}

impl Joint {
    /// `turn_time` is for how long the joint may move in a round; 0 if no round has room for that.
    pub fn new(
        axis: Axis,
        model: JointModel,
        period: f64,
        turn_time: f64,
        has_driver: bool,
    ) -> Self {
        Self {
            model,
            check: FeedbackCheck::new(axis, model),
            jam: Jam::new(model.tolerance, period),
            period,
            step: if turn_time > 0.0 { model.rate * turn_time } else { f64::INFINITY },
            has_driver,
            current: None,
            condition: Condition::Obeying,
            last: None,
            anchor: None,
            interval: period,
            lowest: f64::MAX,
            highest: f64::MIN,
        }
    }

    pub fn current(&self) -> Option<JointMove> {
        self.current
    }

    /// The position last commanded.
    pub fn target(&self) -> Option<f64> {
        self.current.map(|current| current.motion.to)
    }

    pub fn is_off_course(&self) -> bool {
        self.off_course().is_some()
    }

    /// Where the joint was sent and where feedback has it, if it has not arrived.
    pub fn off_course(&self) -> Option<Stall> {
        let last = self.last.filter(|_| self.condition == Condition::OffCourse)?;
        Some(Stall { position: last.position, target: self.target()? })
    }

    pub fn is_stalled(&self) -> bool {
        self.current.is_some_and(|current| matches!(current.progress, Progress::Stalled(_)))
    }

    /// The jam that the joint is being kept from, if there is one.
    pub fn stall(&self) -> Option<Stall> {
        self.jam.stall()
    }

    pub fn is_kept_from(&self, goal: f64) -> bool {
        self.jam.blocks(goal)
    }

    pub fn has_moved(&self) -> bool {
        self.highest - self.lowest > self.model.tolerance
    }

    /// Whether feedback that is believed was still coming at this instant.
    pub fn has_feedback(&self, at: Stamp) -> bool {
        let timeout = (MISSED_SAMPLES * self.interval).max(LEAST_SILENCE);
        let timeout = timeout.min(3.0 * self.interval.max(self.period));
        self.last.is_some_and(|sample| at.since(sample.stamp) < timeout)
    }

    pub fn is_traced_by_feedback(&self, now: Stamp) -> bool {
        self.has_feedback(now) && self.interval <= TRACING_INTERVAL
    }

    /// Two instants and positions: where the joint is, and the end of its move as far as is known.
    pub fn trace(&self, now: Stamp) -> Option<[(Stamp, f64); 2]> {
        if self.is_traced_by_feedback(now) {
            return self.last.map(|sample| [(sample.stamp, sample.position); 2]);
        }
        let JointMove { motion, origin, .. } = self.current?;
        let is_known = origin.is_some() || now >= motion.arrival;
        (is_known && self.model.rate.is_finite() && self.condition == Condition::Obeying)
            .then(|| [(now, motion.position_at(now)), (motion.arrival.max(now), motion.to)])
    }

    #[inline]
    pub fn end_round(&mut self, now: Stamp) {
        let Some(last) = self.last else { return };
        let is_heard = self.has_feedback(now);
        if !is_heard && !self.is_stalled() {
            self.condition = Condition::Obeying;
        }
        let stall = self.off_course().filter(|_| is_heard && self.is_stalled());
        self.jam.end_round(now, last.position, stall);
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
        self.within_reach(stepped)
    }

    fn within_reach(&self, goal: f64) -> f64 {
        self.jam.limit(goal).clamp(self.model.limits[0], self.model.limits[1])
    }

    /// Sends the joint to a position. If that starts a move, says when it will have settled.
    pub fn command(&mut self, now: Stamp, to: f64) -> Option<Stamp> {
        let (origin, to) = (self.position(now), self.within_reach(to));
        // A slip ring may be many turns from zero, and a command made blind would unwind them all.
        let blind = origin.is_none() && self.model.continuous && self.has_driver;
        if blind || self.target().is_some_and(|target| (to - target).abs() < 1e-9) {
            return None;
        }
        let furthest = to + self.model.longest_move;
        let motion = MotionProfile::new(&self.model, now, origin.unwrap_or(furthest), to);
        let age = self.last.map_or(f64::INFINITY, |sample| now.since(sample.stamp));
        let is_alive = self.has_feedback(now);
        if !is_alive {
            self.condition = Condition::Obeying;
        }
        let is_frequent = age < self.period && self.interval * FREQUENT_FEEDBACK <= self.period;
        let has_no_timing =
            (self.has_driver && self.model.rate.is_infinite()) || self.jam.is_past_stall(to);
        let confirmation =
            if is_frequent || self.condition == Condition::OffCourse || (has_no_timing && is_alive)
            {
                Confirmation::Feedback
            } else {
                Confirmation::Timing
            };
        self.current = Some(JointMove { motion, origin, confirmation, progress: Progress::Moving });
        self.check.handle_move();
        Some(motion.settled)
    }

    /// The position that the reading stands for, if it is believed.
    pub fn handle_feedback(&mut self, stamp: Stamp, reading: f64) -> Option<f64> {
        let position = self.check.read(stamp, reading, self.current.map(|current| current.motion));
        match position {
            Some(position) => self.follow(stamp, position),
            None if self.check.rejection().is_some() => self.forget_feedback(),
            None => {}
        }
        position
    }

    fn forget_feedback(&mut self) {
        if let Some(current) = &mut self.current {
            (current.confirmation, current.progress) = (Confirmation::Timing, Progress::Moving);
        }
        (self.last, self.anchor, self.condition) = (None, None, Condition::Obeying);
        self.jam = Jam::new(self.model.tolerance, self.period);
    }

    fn follow(&mut self, stamp: Stamp, position: f64) {
        (self.lowest, self.highest) = (self.lowest.min(position), self.highest.max(position));
        let (sample, tolerance) = (Sample { stamp, position }, self.model.tolerance);
        let previous = self.last.replace(sample);
        if let Some(previous) = previous {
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
            let is_echo = previous.zip(current.origin).is_some_and(|(previous, origin)| {
                let furthest = ECHO_SPEED * self.model.rate * stamp.since(motion.start);
                (previous.position - origin).abs() <= tolerance
                    && (position - origin).abs() > furthest + DISTINCT_TOLERANCES * tolerance
            });
            let since = match current.progress {
                Progress::Arrived(rest) => rest.stamp,
                _ if is_echo => motion.arrival.max(stamp),
                _ => stamp,
            };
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
    pub fn held(&self, commanded: &JointMove, taken: Stamp) -> Option<f64> {
        let is_timed = commanded.confirmation == Confirmation::Timing || !self.has_feedback(taken);
        let is_due = is_timed && taken >= commanded.motion.settled;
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
        self.current = self.target().map(|target| JointMove {
            motion: MotionProfile::new(&self.model, now, target, target),
            origin: Some(target),
            confirmation: Confirmation::Timing,
            progress: Progress::Moving,
        });
        self.forget_feedback();
        self.check.last_heard = None;
    }
}
