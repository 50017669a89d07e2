//! The order of things in a camera's round: the loop of the paper's Algorithm 1.

use std::collections::VecDeque;
use std::rc::Rc;

use rand::Rng;

use super::attention::Attention;
use super::head::{Head, HeadMove};
use super::health::{Counters, Health};
use super::hold::Hold;
use super::intake::Intake;
use super::links::Links;
use super::privacy::PrivacyGuard;
use super::projector::{Projected, Projector};
use super::raw::RawLog;
use super::{Command, Frame, Heading, Origin, Output, PlayedRound, Report};
use crate::geometry::{Aim, Base};
use crate::objective;
use crate::policy::{self, Ledger, Neighbourhood, Play, Policy};
use crate::rig::{Axis, CameraId, Random, Rig, Round, Schedule, Stamp, Stream};
use crate::tracking::Observation;

/// Beyond the detector's latency, how long a frame is waited for after its round ends.
const FRAME_GRACE: f64 = 0.25;
/// A longer gap between rounds is a step of the clock, and not a run of missed rounds.
const LONGEST_STALL: f64 = 3.0;

/// A round that has been played, and whose frame is awaited.
struct Awaited {
    play: Play,
    start: Stamp,
    deadline: Stamp,
    /// The head's moves in this round, once a later round may have replaced them.
    moves: Option<Box<HeadMove>>,
    probabilities: Vec<f64>,
    log_weights: Vec<f64>,
}

/// Call `handle_time` whenever `next_wake` has come, and the other `handle_*` methods as messages
/// arrive. After each, call `poll_output` until it gives `None`. Times are on the camera's clock.
///
/// A round gives a `Command` when it starts, then a `Heading` and a `Report` when its frame has
/// come or been given up on.
pub struct Camera {
    pub(super) id: CameraId,
    pub(super) origin: Origin,
    pub(super) schedule: Schedule,
    /// The aim of each action.
    pub(super) aims: Vec<Aim>,
    pub(super) policy: Box<dyn Policy>,
    random: Random,
    pub(super) ledger: Ledger,
    pub(super) links: Links,
    pub(super) head: Head,
    /// Who else is steering the head, if anybody. Meanwhile `head` is sent nowhere.
    pub(super) hold: Option<Box<Hold>>,
    pub(super) attention: Attention,
    pub(super) projector: Projector,
    pub(super) raw: RawLog,
    pub(super) has_base: bool,
    /// For a camera on a robot, the newest news of its base, and the instant that it is for.
    pub(super) base: Option<(Stamp, Base)>,
    pub(super) privacy: Option<PrivacyGuard>,
    /// How many sightings a heading carries.
    shared_sightings: usize,
    /// How old a frame can be and still be used.
    pub(super) frame_timeout: f64,
    /// How far ahead of now its stamp can be. A clock that is further off hides a moving head.
    pub(super) frame_lead: f64,
    pub(super) intake: Intake,
    /// The next round and its start; `None` until the time is first known.
    next: Option<(Round, Stamp)>,
    latest: Stamp,
    last_play: Option<Play>,
    /// The action that overrides the next draw.
    pub(super) directed: Option<usize>,
    awaited: VecDeque<Awaited>,
    /// A fixed camera's frame for the next round, which came before that round was started.
    early_frame: Option<Frame>,
    outputs: VecDeque<Output>,
    pub(super) health: Health,
    pub counters: Counters,
}

impl Camera {
    pub fn new(rig: &Rig, id: CameraId, origin: Origin) -> Self {
        let shares = objective::of(rig).needs_sightings() || rig.policy.kind.shares_sightings();
        Self {
            id,
            origin,
            schedule: rig.schedule(id),
            aims: rig[id].aims(),
            policy: policy::build(&Neighbourhood::new(rig, id)),
            random: Stream::Policy(id).open(rig.seed),
            ledger: Ledger::new(rig, id),
            links: Links::new(rig, id),
            head: Head::new(rig, id),
            hold: None,
            attention: Attention::new(rig),
            projector: Projector::new(rig, id),
            raw: RawLog::new(rig),
            has_base: rig[id].has_base(),
            base: None,
            privacy: PrivacyGuard::new(rig, id),
            shared_sightings: if shares { rig.links.max_sightings } else { 0 },
            frame_timeout: 2.0 * rig[id].detector.latency + FRAME_GRACE,
            frame_lead: rig.frame_lead(),
            intake: Intake::new(rig, id),
            next: None,
            latest: Stamp(0),
            last_play: None,
            directed: None,
            awaited: VecDeque::new(),
            early_frame: None,
            outputs: VecDeque::new(),
            health: Health::new(rig),
            counters: Counters::default(),
        }
    }

    pub fn handle_time(&mut self, now: Stamp) {
        let period = self.schedule.period.seconds();
        let jump = now.since(std::mem::replace(&mut self.latest, now));
        if self.next.is_some() && (jump < -period / 2.0 || jump > LONGEST_STALL + 2.0 * period) {
            self.handle_clock_step(now, jump);
        }
        while self.awaited.front().is_some_and(|round| round.deadline <= now) {
            self.finish_round(now, None);
        }
        let (next, start) = *self.next.get_or_insert_with(|| {
            let first = (self.schedule.round_at(Stamp(now.0.saturating_sub(1))) + 1).max(Round(0));
            (first, self.schedule.start(first))
        });
        if now >= start {
            let round = if now == start { next } else { self.schedule.round_at(now) };
            self.start_round(now, round, round - next);
            if let Some(frame) = self.early_frame.take() {
                self.use_frame(now, &frame);
            }
        }
    }

    pub fn handle_heading(&mut self, now: Stamp, heading: impl Into<Rc<Heading>>) {
        self.links.admit(now, heading.into(), &mut self.counters);
    }

    /// The first frame taken after the head has settled is the round's. Later ones go only to a
    /// policy that has a use for them.
    pub fn handle_frame(&mut self, now: Stamp, frame: &Frame) {
        self.counters.frames += 1;
        self.keep_raw_frame(frame);
        self.base = frame.base.map(|base| (self.exposure_time(frame), base));
        self.health.frame_came(now, frame);
        if let Some(frame) = self.screen(now, frame) {
            self.use_frame(now, &frame);
        }
    }

    /// Where the camera's base is `now`, if that is known. It serves while no frame comes to tell.
    pub fn handle_base(&mut self, now: Stamp, base: Option<Base>) {
        let is_fresh = |&(at, _): &(Stamp, Base)| now.since(at).abs() < self.frame_timeout;
        self.base = base.map(|base| (now, base)).or(self.base.filter(is_fresh));
    }

    fn use_frame(&mut self, now: Stamp, frame: &Frame) {
        if frame.taken.since(now) > self.frame_lead {
            return;
        }
        let (exposed, taken) = (self.exposure_time(frame), self.latest_exposure_time(frame));
        if self.head.is_fixed() && self.next.is_none_or(|(_, start)| start <= taken) {
            self.early_frame.get_or_insert_with(|| frame.clone());
            return;
        }
        let Some(index) = self.awaited.iter().rposition(|round| round.start <= taken) else {
            return self.use_further_frame(frame, exposed, taken);
        };
        let Some(aim) = self.settled_aim_at(taken) else { return };
        let phase = self.schedule.period.phase(self.awaited[index].play.round, exposed);
        let Projected { observation, malformed } = self.projector.observe(frame, aim, phase);
        self.counters.malformed += malformed as u64;
        (0..index).for_each(|_| self.finish_round(now, None));
        self.finish_round(now, Some((frame.stamp, observation)));
    }

    fn use_further_frame(&mut self, frame: &Frame, exposed: Stamp, taken: Stamp) {
        let held = || self.settled_aim_at(taken);
        let Some(aim) = self.policy.uses_every_frame().then(held).flatten() else { return };
        let round = self.schedule.period.round_at(taken);
        // One that is from before the last round would pass for news.
        let behind = 1 + self.schedule.period.rounds_in(self.stream_lag());
        if self.last_play.is_some_and(|play| play.round - round <= behind) {
            let phase = self.schedule.period.phase(round, exposed);
            self.policy
                .observe_again(round, &self.projector.observe(frame, aim, phase).observation);
        }
    }

    /// The aim for a frame taken at `taken`, during `moves`, if the head had settled.
    pub(super) fn settled_aim(&self, moves: &HeadMove, taken: Stamp) -> Option<Aim> {
        match &self.hold {
            Some(hold) => hold.resting_aim(taken),
            None => self.head.held(moves, taken),
        }
    }

    /// The same for whichever round the instant `taken` is in.
    pub(super) fn settled_aim_at(&self, taken: Stamp) -> Option<Aim> {
        let round = self.awaited.iter().rfind(|round| round.start <= taken);
        match round.and_then(|round| round.moves.as_deref()) {
            Some(moves) => self.settled_aim(moves, taken),
            None => self.settled_aim(&self.head.moves(), taken),
        }
    }

    /// When the light of a frame reached the lens. That is before its stamp, by the stream's lag.
    pub fn exposure_time(&self, frame: &Frame) -> Stamp {
        frame.taken.plus(-self.stream_lag())
    }

    /// The latest that this can have been. A stamp that has been through two clocks can be a little
    /// early, and would then fall before its round's command.
    pub(super) fn latest_exposure_time(&self, frame: &Frame) -> Stamp {
        self.exposure_time(frame).plus(self.schedule.period.seconds() / 1000.0)
    }

    /// Takes one joint's reading, and gives the position that it stands for if it is believed. One
    /// that is not a number says nothing.
    pub fn handle_feedback(&mut self, measured: Stamp, axis: Axis, reading: f64) -> Option<f64> {
        let reading = Some(reading).filter(|reading| reading.abs() < 1e9)?;
        let position = self.head.handle_feedback(measured, axis, reading)?;
        self.hold.iter_mut().for_each(|hold| hold.handle_feedback(measured, axis, position));
        self.raw.feedback(measured, axis, position);
        if axis == Axis::Pan {
            self.trace_measured_pan(measured);
        }
        Some(position)
    }

    /// The clock has stepped `by` seconds. What was learnt is kept, and whatever holds a stamp or a
    /// round goes. `handle_time` finds a large step by itself.
    pub fn handle_clock_step(&mut self, now: Stamp, by: f64) {
        self.links.restart();
        while !self.awaited.is_empty() {
            self.finish_round(now, None);
        }
        self.ledger.restart(&mut *self.policy);
        self.policy.restart();
        self.head.restart(now);
        self.hold.iter_mut().for_each(|hold| hold.restart(now));
        self.attention.clear();
        self.base = None;
        self.intake.restart();
        self.health.clock_stepped(now, by);
        self.counters.clock_steps += 1;
        (self.next, self.early_frame) = (None, None);
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    pub fn next_wake(&self) -> Stamp {
        let start = self.next.map_or(self.latest, |(_, start)| start);
        self.awaited.front().map_or(start, |round| round.deadline.min(start))
    }

    /// For each action, the aim at which a round that starts `now` would take its frame.
    pub fn reach(&self, now: Stamp) -> impl Iterator<Item = Aim> {
        self.head.reach(now, &self.aims)
    }

    /// The best guess of the head's aim.
    pub fn aim(&self, now: Stamp) -> Aim {
        self.hold.as_ref().map_or_else(|| self.head.aim(now), |hold| hold.aim(now))
    }

    /// Overrides the next draw. The simulator's rivals point cameras this way.
    pub fn direct(&mut self, action: usize) {
        self.directed = Some(action);
    }

    /// Learns from what has come since the last round began, and closes the rounds that are too old.
    fn catch_up(&mut self, now: Stamp, round: Round) {
        // What was due before this round began is the last round's batch.
        self.deliver(self.next.map_or(now, |(_, start)| start));
        self.ledger.correct(&mut *self.policy);
        self.ledger.close(round, |link| self.links.neighbours[link].missed());
        self.links.forget_silent(now, &mut self.ledger);
    }

    fn start_round(&mut self, now: Stamp, round: Round, missed: i64) {
        self.catch_up(now, round);
        self.counters.rounds += 1;
        self.counters.rounds_missed += missed as u64;
        self.health.round_started(now, missed, self.head.is_off_course(), &self.counters);
        if let Some(previous) = self.awaited.back_mut() {
            previous.moves.get_or_insert_with(|| self.head.moves().into());
        }

        self.review_head(now);
        let choice = self.choose(now, round);
        let play = match self.last_play.filter(|_| self.head.is_busy(now)) {
            // The last draw has not had its frame yet, so it stands.
            Some(play) => Play { round, ..play },
            None => {
                let action = draw(&choice.probabilities, &mut self.random);
                if self.hold.is_none() {
                    self.head.turn(now, choice.detour.unwrap_or(self.aims[action]));
                }
                Play { round, action, probability: choice.probabilities[action] }
            }
        };
        self.trace_commanded_pan(now);
        self.last_play = Some(play);
        self.ledger.open(play);
        if !choice.is_own {
            self.ledger.disown(round);
        }
        self.raw.command(now, self.head.targets());
        self.outputs
            .extend(self.head.targets().map(|joints| Output::Command(Command { at: now, joints })));
        self.await_frame(now, play, choice.probabilities);
    }

    fn await_frame(&mut self, now: Stamp, play: Play, probabilities: Vec<f64>) {
        let round = play.round;
        let end = self.schedule.start(round + 1);
        self.next = Some((round + 1, end));
        // A camera whose detector is dead says so at once, or its neighbours would find it late
        // too.
        let wait = self.frame_timeout + self.stream_lag();
        let deadline = if self.expects_frame(now) { end.plus(wait) } else { end };
        let log_weights = self.policy.log_weights().to_vec();
        self.awaited.push_back(Awaited {
            play,
            // A head's frame must follow its command, and a fixed camera has none to wait for.
            start: if self.head.is_fixed() { self.schedule.start(round) } else { now },
            deadline,
            moves: None,
            probabilities,
            log_weights,
        });
    }

    /// Ends the oldest awaited round, with its frame's stamp and observation if there is one.
    fn finish_round(&mut self, now: Stamp, frame: Option<(Stamp, Observation)>) {
        let Some(Awaited { play, moves, probabilities, log_weights, .. }) =
            self.awaited.pop_front()
        else {
            return;
        };
        let frame = frame.or_else(|| {
            let moves = moves.map_or_else(|| self.head.moves(), |moves| *moves);
            self.picture_of_silence(now, play.round, &moves)
        });
        let (measured, aim, observation) = match frame {
            Some((stamp, observation)) => {
                (stamp, observation.viewpoint.aim, Some(Rc::new(observation)))
            }
            None => (Stamp(0), self.aim(now), None),
        };
        let Play { round, action, probability } = play;
        let played = PlayedRound {
            camera: self.id,
            round,
            sent: now,
            action,
            aim,
            observation,
            origin: self.origin,
        };
        let shared = played.observation.as_ref().map(|all| share(all, self.shared_sightings));
        let heading = Heading {
            played: PlayedRound { observation: shared, ..played },
            echo: self.links.echo(),
        };
        self.outputs.push_back(Output::Heading(heading));

        self.deliver(Stamp(now.0.saturating_add(1)));
        if let Some(observation) = &played.observation {
            self.policy.observe(self.id, round, observation);
        }
        self.ledger.record_own(round, played.observation.clone(), &mut *self.policy);
        self.counters.rounds_without_frame += u64::from(played.observation.is_none());
        self.health.round_ended(now, played.observation.is_some());
        let (estimates, links) = (self.ledger.take_estimates(), self.links.take_reports());
        let report =
            Report { played, measured, probability, probabilities, log_weights, estimates, links };
        self.outputs.push_back(Output::Report(report));
    }

    /// Delivers what was due before `limit`, but nothing of a round that has not been opened.
    fn deliver(&mut self, limit: Stamp) {
        let limit = self.next.map_or(limit, |(_, start)| limit.min(start));
        self.links.deliver(limit, &mut self.ledger, &mut *self.policy, &mut self.counters);
    }
}

/// An index drawn with the given probabilities; never one whose probability is 0.
fn draw(probabilities: &[f64], random: &mut Random) -> usize {
    let mut left: f64 = random.random();
    let drawn = probabilities.iter().position(|probability| {
        left -= probability;
        left < 0.0
    });
    // Rounding can leave the sum just short of 1.
    drawn.or_else(|| probabilities.iter().rposition(|&probability| probability > 0.0)).unwrap_or(0)
}

/// The observation with no more than its `limit` most accurate sightings.
fn share(all: &Rc<Observation>, limit: usize) -> Rc<Observation> {
    if all.sightings.len() <= limit {
        return Rc::clone(all);
    }
    let mut sightings = if limit > 0 { all.sightings.clone() } else { Vec::new() };
    sightings.sort_by(|a, b| a.variance().total_cmp(&b.variance()));
    sightings.truncate(limit);
    Rc::new(Observation { viewpoint: all.viewpoint.clone(), phase: all.phase, sightings })
}
