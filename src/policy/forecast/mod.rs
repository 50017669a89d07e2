//! The forecast policy: turns to where the targets will be, and falls back on the fixed aims when
//! that does not pay. docs/forecast.md describes it.
//!
//! The tracker and `unseen` say where targets are, `team` which of them other cameras will cover,
//! `travel` how soon each aim can be had, and `hedge` how far to believe it all.

mod detector_model;
mod hedge;
mod team;
#[cfg(test)]
mod tests;
mod travel;
mod unseen;

use std::f64::consts::FRAC_1_SQRT_2;
use std::rc::Rc;

use hedge::Hedge;
use team::{Exposure, PredictedTarget, Team};
use travel::Travel;
use unseen::Unseen;

use super::{Neighbourhood, Play, Policy, Situation};
use crate::geometry::{Aim, CameraModel, Sightline, Viewpoint};
use crate::objective::{Expectation, Objective};
use crate::rig::{CameraId, Round};
use crate::tracking::{Observation, Scan, Track, Tracker, TrackerConfig};

/// What a round's gain counts for, beside that of the round before, in weighing up a long turn.
const DISCOUNT: f64 = 0.7;
/// A neighbour's frame that is more rounds than this behind its newest adds too little to be worth
/// the work, which would otherwise grow with d̄.
const OVERTAKEN: f64 = 3.5;
/// The number of frames over which their instant in the round is averaged.
const PHASE_MEMORY: f64 = 8.0;
/// Targets are tracked this many ranges out, so that they are met as they come in.
const TRACKING_RADIUS: f64 = 2.0;
const MAX_TRACKS: usize = 256;

/// A tracked target that some aim of this camera may show.
struct Candidate {
    sightline: Sightline,
    existence_probability: f64,
    expectation: Expectation,
}

pub(super) struct Forecast {
    camera: CameraId,
    objective: Rc<dyn Objective>,
    max_sightings: usize,
    scale: f64,
    tracker: Tracker,
    unseen: Unseen,
    team: Team,
    travel: Travel,
    hedge: Hedge,
    /// How far into a round this camera usually takes its frame.
    phase: f64,
    targets: Vec<PredictedTarget>,
    candidates: Vec<Candidate>,
    /// The marginal gain expected of each action in this round.
    gains: Vec<f64>,
}

impl Forecast {
    pub fn new(known: &Neighbourhood) -> Self {
        let team = Team::new(known);
        Self {
            camera: known.own.id,
            objective: Rc::clone(&known.objective),
            max_sightings: known.max_sightings,
            scale: known.reward_scale,
            tracker: Tracker::new(tracker_config(&known.own.model)),
            unseen: Unseen::new(&known.own.model, &team.own().viewpoints),
            team,
            travel: Travel::new(&known.own, known.period),
            hedge: Hedge::new(known),
            phase: 0.0,
            targets: Vec::new(),
            candidates: Vec::new(),
            gains: Vec::new(),
        }
    }

    /// Moves what is known on to the instant `now`.
    fn look_ahead(&mut self, now: f64) {
        self.tracker.advance(now);
        self.unseen.advance();
        self.targets.clear();
        self.targets.extend(self.tracker.tracks().iter().map(|track| PredictedTarget {
            estimate: track.at(now),
            existence_probability: track.existence_probability,
            unclaimed: 1.0,
        }));
        self.team.share_out(now, &mut self.targets);
        self.candidates.clear();
        self.candidates.extend(self.targets.iter().filter_map(|target| {
            let PredictedTarget { estimate, existence_probability, unclaimed } = *target;
            let sightline = self.team.own().model.sightline(estimate)?;
            let variance = estimate.covariance.mean_variance();
            let expectation = Expectation { distance: sightline.distance, variance, unclaimed };
            Some(Candidate { sightline, existence_probability, expectation })
        }));
    }

    /// The marginal gain expected of a viewpoint that has `unseen` targets with no track in view.
    fn gain(&self, viewpoint: &Viewpoint, unseen: f64) -> f64 {
        let tracked = self.candidates.iter().map(|target| {
            let seen =
                target.existence_probability * viewpoint.probability_along(&target.sightline);
            if seen > 0.0 {
                seen * self.objective.expected_gain(viewpoint, target.expectation)
            } else {
                0.0
            }
        });
        // Half of the ground in range is nearer than this.
        let distance = FRAC_1_SQRT_2 * viewpoint.range;
        let unknown = Expectation { distance, variance: f64::INFINITY, unclaimed: 1.0 };
        let all = tracked.sum::<f64>() + unseen * self.objective.expected_gain(viewpoint, unknown);
        self.team.own().detector.detection_probability * all
    }

    /// Fills `gains`, and gives the action that earns most over this round and those after it.
    fn advise(&mut self, reach: &[Aim]) -> usize {
        let (own, mut gains) = (self.team.own(), std::mem::take(&mut self.gains));
        gains.clear();
        let values =
            own.viewpoints.iter().zip(reach).enumerate().map(|(action, (goal, &reach))| {
                let at_goal = self.gain(goal, self.unseen.shown_by(action));
                let now = if reach.is_same(goal.aim) {
                    at_goal
                } else {
                    let on_the_way = own.model.viewpoint(reach);
                    self.gain(&on_the_way, self.unseen.shown_from(&on_the_way))
                };
                gains.push(now);
                let held = own.newest.as_ref().map_or(goal.aim, |newest| newest.viewpoint.aim);
                let wait = self.travel.rounds_before(held, reach, goal.aim);
                if wait == 0.0 {
                    return now;
                }
                let on_the_way = if self.travel.sees_on_the_way() { now } else { 0.0 };
                (1.0 - DISCOUNT) * on_the_way + DISCOUNT.powf(wait) * at_goal
            });
        let advice = best(values);
        self.gains = gains;
        advice
    }
}

impl Policy for Forecast {
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]) {
        self.look_ahead(situation.round.0 as f64 + self.phase);
        let advice = self.advise(situation.reach);
        let rewards = self.gains.iter().map(|gain| (gain / self.scale).min(1.0));
        self.hedge.distribution(situation.round, advice, rewards, probabilities);
    }

    fn log_weights(&self) -> &[f64] {
        self.hedge.log_weights()
    }

    fn observe(&mut self, camera: CameraId, round: Round, observation: &Observation) {
        let Some(member) = self.team.member(camera) else { return };
        let Observation { viewpoint, phase, sightings } = observation;
        let (phase, detector) = (phase.clamp(0.0, 1.0), member.detector);
        let time = round.0 as f64 + phase;
        match &member.newest {
            Some(newest) if newest.time - time > OVERTAKEN => return,
            Some(newest) if newest.time > time => {}
            _ => member.newest = Some(Exposure { time, viewpoint: viewpoint.clone() }),
        }
        if camera == self.camera {
            self.phase += (phase - self.phase) / PHASE_MEMORY;
        }
        // A message that may have left sightings out proves nobody absent.
        let is_whole = camera == self.camera || sightings.len() < self.max_sightings;
        let detected = if is_whole { detector.detection_probability } else { 0.0 };
        let scan = Scan {
            time,
            sightings,
            birth_probability: detector.birth_probability,
            detection_probability: |target| detected * viewpoint.probability(target),
        };
        let own = self.team.own();
        self.tracker.update(scan, |track: &mut Track| {
            self.unseen.found(track.at(time).position, detector.birth_probability);
            // Late news may be of a place that this camera has since found empty.
            if let Some(since) = own.newest.as_ref().filter(|newest| newest.time > time) {
                let in_view = since.viewpoint.probability(track.at(since.time));
                track.miss(own.detector.detection_probability * in_view);
            }
        });
        self.unseen.looked(viewpoint, detector.detection_probability, self.tracker.age(time));
    }

    fn learn(&mut self, play: &Play, previous: Option<f64>, reward: f64) {
        self.hedge.learn(play, previous, reward);
    }

    fn restart(&mut self) {
        self.tracker.clear();
        self.team.restart();
        self.hedge.restart();
    }
}

/// Lengths are shares of the camera's range, so that one policy suits a room and a car park.
fn tracker_config(model: &CameraModel) -> TrackerConfig {
    let range = model.longest_range;
    TrackerConfig {
        centre: model.mount.position,
        radius: TRACKING_RADIUS * range,
        max_tracks: MAX_TRACKS,
        max_deviation: 0.7 * range,
        lifetime: 20.0,
        first_speed: 0.05 * range,
        speed_limits: [0.005 * range, 0.25 * range],
        manoeuvre_time: 25.0,
    }
}

/// The index of the greatest.
fn best(values: impl IntoIterator<Item = f64>) -> usize {
    values.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}
