//! What a camera does about its drivers' habits: frames that cannot be true, a detector that says
//! nothing, and a head that cannot get everywhere.

use std::borrow::Cow;

use super::head::HeadMove;
use super::inspector::{Detour, Shot, Verdict};
use super::silence::Meaning;
use super::{Camera, Frame};
use crate::geometry::Aim;
use crate::rig::{Axis, Round, Stamp};
use crate::tracking::Observation;

/// A policy that has had no frame in this many rounds may have given up on its first look around.
const LOST_ROUNDS: u64 = 3;

/// What has just given news of the pan joint.
#[derive(Clone, Copy, PartialEq)]
enum PanSource {
    Command,
    Feedback,
}

impl Camera {
    /// The seconds from the light to a frame's stamp: the rig file's, and what more has been seen.
    pub fn stream_lag(&self) -> f64 {
        let measured = self.intake.inspector.as_ref().map(|inspector| inspector.lag.measured());
        self.intake.stated_lag + measured.unwrap_or(0.0)
    }

    /// A frame has come that could not be read. Whoever refused it has a fault that says why.
    pub fn handle_refused_frame(&mut self, now: Stamp) {
        self.counters.frames += 1;
        self.silence_ends(now);
        self.refuse(now);
    }

    /// The detector has sent an array with nothing at all in it, so its silence is never a picture.
    pub fn handle_empty_array(&mut self) {
        let is_first = !std::mem::replace(&mut self.intake.silence.has_sent_empty, true);
        // The ground that it seemed to see while the detector was starting has yet to be looked at.
        if is_first && self.counters.rounds_without_frame >= LOST_ROUNDS {
            self.policy.look_again();
        }
    }

    /// Whether anything publishes on the detector's topic.
    pub fn handle_detector_presence(&mut self, is_connected: bool) {
        self.intake.silence.is_connected = is_connected;
    }

    /// What is believed of a frame, if anything.
    #[inline]
    pub(super) fn screen<'a>(&mut self, now: Stamp, frame: &'a Frame) -> Option<Cow<'a, Frame>> {
        self.silence_ends(now);
        // A stamp that is far off says nothing of where the head was, and the frame is not used.
        if self.intake.inspector.is_none() || frame.taken.since(now) > self.frame_lead {
            return Some(Cow::Borrowed(frame));
        }
        let settled = self.settled_aim_at(self.latest_exposure_time(frame));
        let aim = settled.unwrap_or_else(|| self.aim(now));
        let lens = frame.lens.as_ref().map(|lens| self.projector.lens_at(lens, aim.zoom));
        let model = self.projector.model.carried_by(frame.base);
        let shot = Shot {
            taken: frame.taken.plus(-self.intake.stated_lag),
            detections: &frame.detections,
            lens: lens.as_ref(),
            model: &model,
            aim,
            is_settled: settled.is_some(),
        };
        let inspector = self.intake.inspector.as_mut()?;
        let verdict = inspector.inspect(&shot);
        let had_finding =
            std::mem::replace(&mut self.intake.has_finding, inspector.has_finding(now));
        if had_finding && !self.intake.has_finding {
            self.policy.look_again();
        }
        match verdict {
            Verdict::Accept => Some(Cow::Borrowed(frame)),
            Verdict::AcceptOnly(detections) => {
                Some(Cow::Owned(Frame { detections, ..frame.clone() }))
            }
            Verdict::Reject => {
                self.refuse(now);
                None
            }
        }
    }

    /// The empty picture of a round that had no frame, if that is what the silence means.
    pub(super) fn picture_of_silence(
        &mut self,
        now: Stamp,
        round: Round,
        moves: &HeadMove,
    ) -> Option<(Stamp, Observation)> {
        let meaning = self.intake.silence.meaning(now);
        if meaning == Meaning::Blind {
            return None;
        }
        // The head must have been still for long enough to have had a frame, and that to have come.
        let (start, end) = (self.schedule.start(round), self.schedule.start(round + 1));
        let taken = end.plus(-self.intake.silence.gap().max(1e-6));
        let earliest = taken.plus(self.stream_lag());
        if taken < start
            || !self.intake.silence.covers(now, [earliest, earliest.plus(self.frame_timeout)])
        {
            return None;
        }
        let aim = self.settled_aim(moves, taken)?;
        let base = self.base.map(|(known, base)| base.after(taken.since(known)));
        if self.has_base && base.is_none() {
            return None;
        }
        let frame = Frame { stamp: taken, taken, detections: Vec::new(), lens: None, base };
        let phase = self.schedule.period.phase(round, taken);
        let observation = self.projector.observe(&frame, aim, phase).observation;
        if meaning == Meaning::Empty {
            return Some((taken, observation));
        }
        self.policy.observe(self.id, round, &observation);
        None
    }

    /// Whether a round's frame is worth waiting for after the round has ended.
    pub(super) fn expects_frame(&self, now: Stamp) -> bool {
        !self.health.is_blind(now) || self.intake.silence.meaning(now) != Meaning::Blind
    }

    /// Finds out, as a round ends, which actions a jam keeps the head from, and tells the policy.
    pub(super) fn review_head(&mut self, now: Stamp) {
        self.head.end_round(now);
        let blocked = self.head.blocked(now, &self.aims);
        if blocked != self.intake.blocked {
            self.policy.set_blocked(&blocked);
            self.intake.blocked = blocked;
        }
    }

    /// Takes blocked actions out of a round's draw, or makes it for a detour. It gives the aim of a
    /// detour, which need not be its action's.
    pub(super) fn steer(&mut self, now: Stamp, probabilities: &mut [f64]) -> Option<Aim> {
        let detour = self.intake.inspector.as_mut().and_then(|inspector| inspector.detour(now));
        if let Some(Detour::TestTurn { action, .. } | Detour::Scan { action }) = detour {
            probabilities.fill(0.0);
            probabilities[action] = 1.0;
            return Some(match detour {
                Some(Detour::TestTurn { aim, .. }) => aim,
                _ => self.aims[action],
            });
        }
        let blocked = &self.intake.blocked;
        let free: f64 = probabilities.iter().zip(blocked).filter(|it| !it.1).map(|it| it.0).sum();
        // A policy that wants nothing else is sent as far as the head can go.
        if free > 0.0 {
            for (probability, &is_blocked) in probabilities.iter_mut().zip(blocked) {
                *probability = if is_blocked { 0.0 } else { *probability / free };
            }
        }
        None
    }

    pub(super) fn trace_commanded_pan(&mut self, at: Stamp) {
        self.trace_pan(at, PanSource::Command);
    }

    pub(super) fn trace_measured_pan(&mut self, at: Stamp) {
        self.trace_pan(at, PanSource::Feedback);
    }

    /// Tells the check on the stream's lag where the pan was at `at`, and where it is going. It goes
    /// by feedback while that is frequent, and otherwise by the commands.
    fn trace_pan(&mut self, at: Stamp, source: PanSource) {
        let Some(inspector) = &mut self.intake.inspector else { return };
        let Some(joint) = self.head.joints[Axis::Pan].as_ref() else { return };
        if (source == PanSource::Feedback) != joint.is_traced_by_feedback(at) {
            return;
        }
        match joint.trace(at) {
            Some(points) => points.into_iter().for_each(|(at, position)| {
                inspector.lag.handle_pan(at, self.head.pan_direction() * position);
            }),
            None => inspector.lag.restart(),
        }
    }

    fn silence_ends(&mut self, now: Stamp) {
        if self.intake.silence.handle_frame(now) {
            self.health.frameless = 0.0;
        }
    }

    fn refuse(&mut self, now: Stamp) {
        self.counters.frames_refused += 1;
        self.health.last_refusal = Some(now);
    }
}
