//! Whether the positions that a driver gives can be those of this joint.

use std::f64::consts::TAU;

use super::MotionProfile;
use crate::geometry::wrap;
use crate::rig::{Axis, JointModel, Stamp};

/// Evidence fades with this time constant, in seconds.
const MEMORY: f64 = 3.0;
/// A joint does not turn back this often within `MEMORY`, beyond once for each command.
const MAX_REVERSALS: f64 = 4.0;
/// More readings than this out of range within `MEMORY` are no glitch.
const MAX_GLITCHES: f64 = 1.5;
/// Feedback is believed again after this many seconds with nothing against it, once it agrees with
/// a command.
const RECOVERY_TIME: f64 = 10.0;
/// Positions that differ by this many tolerances are plainly not the same.
pub(super) const DISTINCT_TOLERANCES: f64 = 3.0;

/// Why feedback is not believed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Implausible {
    /// The reading is the command, but in degrees.
    Degrees { reading: f64 },
    /// No turn of the joint could give the reading.
    OutOfRange { reading: f64 },
    /// The feedback keeps jumping between two positions.
    TwoSources { low: f64, high: f64 },
    /// The feedback ends each move at minus the command.
    Mirrored { target: f64 },
}

/// The reason for which feedback is being ignored.
#[derive(Clone, Copy)]
struct Rejection {
    reason: Implausible,
    /// When there was last evidence against the feedback.
    last_evidence: Stamp,
}

/// A run of readings in which the joint has not turned back.
#[derive(Clone, Copy)]
struct Stroke {
    furthest: f64,
    /// The sign of the motion, which is 0 until the joint has moved.
    direction: f64,
}

pub(super) struct FeedbackCheck {
    model: JointModel,
    is_angle: bool,
    pub last_heard: Option<Stamp>,
    stroke: Option<Stroke>,
    /// The fading count of the times that the joint turned back with no command to.
    reversals: f64,
    /// The fading count of the readings that were out of range.
    glitches: f64,
    /// The last command that was read back with the other sign.
    mirrored: Option<f64>,
    rejection: Option<Rejection>,
}

impl FeedbackCheck {
    pub fn new(axis: Axis, model: JointModel) -> Self {
        Self {
            model,
            is_angle: axis != Axis::Zoom,
            last_heard: None,
            stroke: None,
            reversals: 0.0,
            glitches: 0.0,
            mirrored: None,
            rejection: None,
        }
    }

    /// Why the feedback is not believed, if it is not.
    pub fn rejection(&self) -> Option<Implausible> {
        self.rejection.map(|rejection| rejection.reason)
    }

    /// Excuses one reversal, because a new move may turn the joint back.
    pub fn handle_move(&mut self) {
        self.reversals = (self.reversals - 1.0).max(-1.0);
    }

    /// The position that `reading` stands for, if it is to be believed.
    pub fn read(
        &mut self,
        stamp: Stamp,
        reading: f64,
        motion: Option<MotionProfile>,
    ) -> Option<f64> {
        let gap = self.last_heard.replace(stamp).map_or(0.0, |last| stamp.since(last).abs());
        let fading = MEMORY / (MEMORY + gap);
        (self.reversals, self.glitches) = (self.reversals * fading, self.glitches * fading);

        let (tolerance, is_in_range) = (self.model.tolerance, self.is_in_range(reading));
        let position = self.unwrapped(reading, motion.map(|motion| motion.position_at(stamp)));
        // A joint at zero reads the same in every unit and with either sign.
        let due = motion
            .filter(|it| stamp >= it.settled && it.to.abs() > DISTINCT_TOLERANCES * tolerance);
        let target = due.map(|motion| motion.to);
        let agrees = is_in_range && target.is_some_and(|to| (position - to).abs() <= tolerance);

        // Up to a whole turn, it may be a wrapped reading of a joint that is late.
        let in_degrees = reading.abs() > TAU
            && target.is_some_and(|to| (reading.to_radians() - to).abs() <= tolerance);
        let finding = if self.is_angle && in_degrees && !agrees {
            Some(Implausible::Degrees { reading })
        } else if is_in_range {
            self.check_reversals(position).or(self.check_sign(position, target, agrees))
        } else {
            self.glitches += 1.0;
            (self.glitches > MAX_GLITCHES).then_some(Implausible::OutOfRange { reading })
        };
        match (finding, &mut self.rejection) {
            // Degrees look like the other things while the joint is on its way.
            (Some(_), Some(Rejection { reason: Implausible::Degrees { .. }, last_evidence }))
                if !in_degrees =>
            {
                *last_evidence = stamp
            }
            (Some(reason), rejection) => {
                *rejection = Some(Rejection { reason, last_evidence: stamp })
            }
            (None, rejection) => {
                let has_to_agree = self.model.longest_move > 0.0;
                rejection.take_if(|it| {
                    (agrees || !has_to_agree) && stamp.since(it.last_evidence).abs() > RECOVERY_TIME
                });
            }
        }
        (is_in_range && self.rejection.is_none()).then_some(position)
    }

    /// Whether some turn of the joint could read so. It may be parked beyond the rig file's limits.
    fn is_in_range(&self, reading: f64) -> bool {
        let [low, high] = self.model.limits;
        if self.is_angle {
            (low.min(0.0) - TAU..=high.max(0.0) + TAU).contains(&reading)
        } else {
            reading > 0.0 && reading < 100.0 * high
        }
    }

    /// Drivers wrap angles in their own ways, so a reading stands for any whole number of turns.
    fn unwrapped(&self, reading: f64, expected: Option<f64>) -> f64 {
        let [low, high] = self.model.limits;
        let nearest_to = |other: f64| reading + TAU * ((other - reading) / TAU).round();
        if !self.is_angle {
            return reading;
        }
        if self.model.continuous {
            return expected.map_or(reading, |expected| expected + wrap(reading - expected));
        }
        let slack = DISTINCT_TOLERANCES * self.model.tolerance;
        let likeliest = expected.map_or(reading, nearest_to);
        if (low - slack..=high + slack).contains(&likeliest) {
            likeliest
        } else {
            nearest_to(low.midpoint(high))
        }
    }

    /// Finds feedback that turns back more often than the commands explain.
    fn check_reversals(&mut self, position: f64) -> Option<Implausible> {
        let Stroke { furthest, direction } =
            *self.stroke.get_or_insert(Stroke { furthest: position, direction: 0.0 });
        let change = position - furthest;
        if change * direction > 0.0 {
            self.stroke = Some(Stroke { furthest: position, direction });
        } else if change.abs() > DISTINCT_TOLERANCES * self.model.tolerance {
            self.stroke = Some(Stroke { furthest: position, direction: change.signum() });
            self.reversals += 1.0;
            let (low, high) = (furthest.min(position), furthest.max(position));
            return (self.reversals > MAX_REVERSALS)
                .then_some(Implausible::TwoSources { low, high });
        }
        None
    }

    /// Finds feedback that has the wrong sign. That takes two different commands, because a jam can
    /// be at minus one of them.
    fn check_sign(
        &mut self,
        position: f64,
        target: Option<f64>,
        agrees: bool,
    ) -> Option<Implausible> {
        self.mirrored.take_if(|_| agrees);
        let target =
            target.filter(|to| !agrees && (position + to).abs() <= self.model.tolerance)?;
        let first = *self.mirrored.get_or_insert(target);
        ((first - target).abs() > DISTINCT_TOLERANCES * self.model.tolerance)
            .then_some(Implausible::Mirrored { target })
    }
}
