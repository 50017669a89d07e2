//! The forecast policy: goes where it will watch most, when that is worth the move.
//! docs/forecast.md describes it.
//!
//! The tracker says where targets are, `density` where they usually are, and `clutter` which never
//! move. From those, `prediction` works out what there will be to see, and `team` what the other
//! cameras will leave of it. `horizon` prices each move, `home` favours the team's best joint
//! aims, and `fallback` keeps the camera there when leaving has not been paying.

mod clutter;
mod density;
mod detector_model;
mod fallback;
mod home;
mod home_lock;
mod horizon;
mod member;
mod perception;
mod prediction;
mod team;
#[cfg(test)]
mod tests;

use std::f64::consts::FRAC_1_SQRT_2;
use std::rc::Rc;

use fallback::Fallback;
use home::Home;
use home_lock::HomeLock;
use horizon::{Horizon, Origin, Plan, PlanRequest, Rates};
use member::TimedViewpoint;
use perception::{Perception, Source};
use prediction::Prediction;
use team::Team;

use super::ground::Ground;
use super::learnt::LearntForecast;
use super::{Learnt, Neighbourhood, Policy, Situation, best};
use crate::geometry::Viewpoint;
use crate::objective::{Expectation, Objective};
use crate::rig::{Axes, CameraId, Round};
use crate::tracking::Observation;

/// A neighbour's frame that is more rounds than this behind its newest adds too little to be worth
/// the work, which would otherwise grow with d̄.
const MAX_FRAME_LAG: f64 = 3.5;
/// The number of frames over which their instant in the round is averaged.
const PHASE_MEMORY: f64 = 8.0;
/// The rounds between two searches for the home aims.
const HOME_INTERVAL: i64 = 8;
/// The rounds between two searches by a camera whose moves are free. It has no use for home but to
/// fall back on.
const FALLBACK_HOME_INTERVAL: i64 = 64;
/// A move must promise this share more than staying, because the best of several guesses is too
/// high.
const MOVE_MARGIN: f64 = 0.012;
/// At the full bias towards home, a move must promise this share on top of `MOVE_MARGIN`.
const HOME_BIAS_MARGIN: f64 = 0.13;
/// A camera with nobody to watch looks around after this share of the time allowed.
const IDLE_SHARE: f64 = 0.25;
/// A camera is idle with tracks of up to this many moving targets.
const IDLE_TRACKS: f64 = 1.0;
/// A camera is wholly busy with tracks of this many moving targets or more.
const BUSY_TRACKS: f64 = 3.0;
/// The ground that a robot shows is taken from where it will be this share into the horizon.
const GROUND_LEAD: f64 = 0.25;

/// The action that was chosen in one round, which is kept to be compared with that round's frame.
struct Decision {
    round: Round,
    action: usize,
    /// The share of the round that its move left for watching.
    usable: f64,
    /// What the home aim would have seen.
    at_home: f64,
}

pub(super) struct Forecast {
    ground: Rc<Ground>,
    objective: Rc<dyn Objective>,
    period: f64,
    max_sightings: usize,
    reward_scale: f64,
    perception: Perception,
    team: Team,
    horizon: Horizon,
    prediction: Prediction,
    home: Home,
    home_lock: HomeLock,
    /// The check that leaving home pays. It is absent where the rig file has turned learning off.
    fallback: Option<Fallback>,
    /// How far into a round this camera usually takes its frame.
    phase: f64,
    /// What each of the camera's own actions would gain.
    rates: Rates,
    plan: Plan,
    /// The last decision, if it was anything but to rest at home.
    decision: Option<Decision>,
    /// The share of `policy.revisit` after which the camera would like to look around.
    revisit_share: f64,
    /// For each action, whether a jam keeps the head from it.
    blocked: Vec<bool>,
    /// How much the camera cares to spare the motors, from 0 where moves are said to cost nothing
    /// to 1.
    move_aversion: f64,
    /// The score of each fixed aim, and last of the forecast, as the report has them.
    scores: Vec<f64>,
}

impl Forecast {
    pub fn new(known: &Neighbourhood, ground: Rc<Ground>) -> Self {
        let horizon = Horizon::new(known);
        Self {
            objective: Rc::clone(&known.objective),
            period: known.period,
            max_sightings: known.max_sightings,
            reward_scale: known.reward_scale,
            perception: Perception::new(known, &ground),
            team: Team::new(known),
            prediction: Prediction::default(),
            home: Home::new(&ground),
            fallback: (known.learning_rate > 0.0).then(Fallback::new),
            horizon,
            phase: 0.0,
            rates: Rates::default(),
            plan: Plan::default(),
            decision: None,
            revisit_share: 1.0,
            home_lock: HomeLock::default(),
            blocked: Vec::new(),
            move_aversion: known.policy.move_cost.map_or(1.0, |cost| {
                (cost / known.own.travel.typical_blind_time().max(1e-9)).min(1.0)
            }),
            scores: Vec::new(),
            ground,
        }
    }

    /// Moves what is known on to `round`, and fills `rates`.
    fn look_ahead(&mut self, round: Round) {
        let now = round.0 as f64 + self.phase;
        self.predict(now);
        self.update_home(round, now);
        self.update_rates();
    }

    /// Predicts the robots, the targets and the other cameras' claims over the horizon.
    fn predict(&mut self, now: f64) {
        if self.ground.has_rovers() {
            // The ground is priced once for the whole horizon, and the nearest part counts most.
            let time = now + (self.horizon.length() - 1.0) * GROUND_LEAD;
            Rc::make_mut(&mut self.ground)
                .move_robots(time, |region| self.perception.density.forget(region));
        }
        let ground = &*self.ground;
        // A camera that chooses afresh in every round is judged by that round's frame.
        let ahead = self.horizon.slots.iter().map(|slot| {
            if self.horizon.is_one_round() {
                0.0
            } else {
                slot.start.midpoint(slot.end) - self.phase
            }
        });
        if ground.has_rovers() {
            for member in &mut self.team.members {
                member.predict_poses(ground, ahead.clone().map(|rounds| now + rounds));
            }
        }
        self.perception.advance(ground, now, self.home.pursuit());
        self.perception.predict(now, self.home.pursuit(), ahead, &mut self.prediction);
        self.team.predict_claims(
            now,
            self.home.bias(),
            ground,
            &self.horizon,
            &mut self.prediction,
        );
    }

    /// Counts off the lock to home, and searches for the home aims when that is due.
    fn update_home(&mut self, round: Round, now: f64) {
        let ground = &*self.ground;
        let interval =
            if self.horizon.is_one_round() { FALLBACK_HOME_INTERVAL } else { HOME_INTERVAL };
        let (members, home) = (&mut self.team.members, self.home.own_action);
        let is_home = members[ground.own].newest.as_ref().is_some_and(|own| own.nearest == home);
        let has_heard_team = || members.iter().all(|member| member.newest.is_some());
        let ends_lock = self.home_lock.advance(is_home, has_heard_team);
        if ends_lock {
            members[ground.own].expect_at(home);
        }
        if ends_lock || (round.0.rem_euclid(interval) == 0 && !self.home_lock.is_on()) {
            self.home.search(ground, &mut self.perception.density, &mut self.team, now);
            if self.home.own_action != home && self.team.has_stuck_member() {
                self.home_lock.former_home.get_or_insert(home);
                self.home_lock.start();
            }
        }
        if ground.team[ground.own].is_driving() {
            self.home.leave();
        }
    }

    /// Works out what each of the camera's own actions would gain in each slot.
    fn update_rates(&mut self) {
        let ground = &*self.ground;
        let viewpoints = &ground.team[ground.own].viewpoints;
        let of_untracked = |action: usize| {
            // Half of the ground in range is nearer than this.
            let distance = FRAC_1_SQRT_2 * viewpoints[action].range;
            let unknown = Expectation { distance, variance: f64::INFINITY, unclaimed: 1.0 };
            self.objective.expected_gain(&viewpoints[action], unknown)
        };
        self.prediction.untracked_rates(ground, ground.own, of_untracked, &mut self.rates);
        for view in &self.team.members[ground.own].views {
            let (target, viewpoint) =
                (&self.prediction.targets[view.target as usize], &viewpoints[view.action as usize]);
            let expectation = Expectation {
                distance: (target.estimate.position - viewpoint.position).norm(),
                variance: target.estimate.covariance.mean_variance(),
                unclaimed: target.unclaimed,
            };
            let gain = self.objective.expected_gain(viewpoint, expectation);
            self.rates.add(
                target.slot,
                view.action as usize,
                view.probability * target.worth * gain,
            );
        }
    }

    /// Takes in where a teammate's frame was taken from, if it is on a robot.
    fn locate(&mut self, team_index: usize, time: f64, viewpoint: &Viewpoint) {
        if viewpoint.base().is_some() && self.ground.has_rovers() {
            Rc::make_mut(&mut self.ground).observe_base(team_index, time, viewpoint);
            if team_index == self.ground.own {
                self.perception.tracker.config.centre = viewpoint.position;
            }
        }
    }

    /// The action that earns most, unless staying is nearly as good.
    fn best_action(&mut self, from: Axes<f64>) -> usize {
        let (camera, own) =
            (&self.ground.team[self.ground.own], &self.team.members[self.ground.own]);
        let request = PlanRequest {
            camera,
            from: Origin::Joints(from),
            rates: &self.rates,
            move_cost: own.move_cost,
        };
        let later = self.move_aversion * (self.horizon.length() - 1.0);
        self.horizon.evaluate(
            &request,
            |action| later * self.home.terminal_value(action),
            &mut self.plan,
        );
        let nearest = camera.nearest_to(from);
        if camera.travel.is_at(from, camera.positions[nearest]) {
            self.plan.values[nearest] += (MOVE_MARGIN + HOME_BIAS_MARGIN * self.home.bias())
                * later
                * self.rates.in_slot(0)[nearest];
        }
        for (value, &is_blocked) in self.plan.values.iter_mut().zip(&self.blocked) {
            if is_blocked {
                *value = f64::NEG_INFINITY;
            }
        }
        best(self.plan.values.iter().copied())
    }

    /// Describes a choice of `action` for the fallback. Resting at home needs no review, and gives
    /// `None`.
    fn decision_for(&self, round: Round, from: Axes<f64>, action: usize) -> Option<Decision> {
        let (ground, usual) = (&*self.ground, &self.perception.density.usual);
        let (camera, home) = (&ground.team[ground.own], self.home.own_action);
        let journey = camera.travel.journey(from, camera.positions[action]);
        let home_regions = ground.cover.shown_by(ground.own, home);
        (action != home || journey.duration > 0.0).then(|| Decision {
            round,
            action,
            usable: (1.0 - journey.last_blind / self.period).max(0.0),
            at_home: home_regions
                .map(|region| usual[region] * self.prediction.unclaimed[region])
                .sum(),
        })
    }

    /// Has the camera look around the sooner, the fewer targets it has to watch.
    fn update_revisit_share(&mut self) {
        let present = self.prediction.targets.iter().take_while(|target| target.slot == 0);
        let tracked: f64 = present.map(|target| target.worth).sum();
        let busyness = ((tracked - IDLE_TRACKS) / (BUSY_TRACKS - IDLE_TRACKS)).clamp(0.0, 1.0);
        self.revisit_share = IDLE_SHARE + (1.0 - IDLE_SHARE) * busyness;
    }

    fn update_scores(&mut self, stays_home: bool) {
        let most = self.home.rates.iter().copied().fold(0.0, f64::max);
        let score = |rate: &f64| (rate - most) / self.reward_scale - f64::from(!stays_home);
        self.scores.clear();
        self.scores.extend(self.home.rates.iter().map(score));
        self.scores.push(if stays_home { -1.0 } else { 0.0 });
    }

    /// Tells the fallback what came of the last decision, if this is its frame.
    fn review_decision(&mut self, round: Round, observation: &Observation) {
        let Some(decision) = self.decision.take_if(|decision| decision.round == round) else {
            return;
        };
        let ground = &*self.ground;
        if ground.team[ground.own].action_at(observation.viewpoint.aim) != Some(decision.action) {
            return;
        }
        let found =
            self.perception.count(ground, observation, &self.team.members[ground.own].detector);
        let seen = found.map(|(region, targets)| {
            targets * ground.regions[region].weight * self.prediction.unclaimed[region]
        });
        let seen = decision.usable * seen.sum::<f64>();
        self.fallback.iter_mut().for_each(|fallback| fallback.record(seen, decision.at_home));
    }
}

impl Policy for Forecast {
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]) {
        self.look_ahead(situation.round);
        let has_home = !self.ground.team[self.ground.own].is_driving() || self.home_lock.is_held;
        let stays_home = (self.fallback.as_mut().is_some_and(Fallback::advance)
            || self.home_lock.is_on())
            && has_home
            && self.blocked.get(self.home.own_action) != Some(&true);
        let from = self.ground.team[self.ground.own].travel.positions(situation.held);
        let action = if stays_home { self.home.own_action } else { self.best_action(from) };
        probabilities.fill(0.0);
        probabilities[action] = 1.0;

        self.decision = (has_home && !stays_home)
            .then(|| self.decision_for(situation.round, from, action))
            .flatten();
        self.update_revisit_share();
        self.update_scores(stays_home);
    }

    fn log_weights(&self) -> &[f64] {
        &self.scores
    }

    fn revisit_share(&self) -> f64 {
        self.revisit_share
    }

    fn observe(&mut self, camera: CameraId, round: Round, observation: &Observation) {
        let Some(team_index) = self.ground.index_of(camera) else { return };
        let phase = observation.phase.clamp(0.0, 1.0);
        let time = round.0 as f64 + phase;
        self.locate(team_index, time, &observation.viewpoint);
        let (member, mate) = (&mut self.team.members[team_index], &self.ground.team[team_index]);
        match &member.newest {
            Some(newest) if newest.time - time > MAX_FRAME_LAG => return,
            Some(newest) if newest.time > time => {}
            _ => {
                let viewpoint = observation.viewpoint.clone();
                let positions = mate.travel.positions(viewpoint.aim);
                let nearest =
                    mate.action_at(viewpoint.aim).unwrap_or_else(|| mate.nearest_to(positions));
                member.set_newest(TimedViewpoint { time, viewpoint, positions, nearest });
            }
        }
        let is_own = team_index == self.ground.own;
        if is_own {
            self.phase += (phase - self.phase) / PHASE_MEMORY;
            self.review_decision(round, observation);
        }
        // A message that may have left sightings out proves nobody absent.
        let is_complete = is_own || observation.sightings.len() < self.max_sightings;
        let source =
            Source { team_index, detector: self.team.members[team_index].detector, is_complete };
        self.perception.observe(
            &self.ground,
            source,
            time,
            observation,
            &self.team.members[self.ground.own],
        );
    }

    fn uses_every_frame(&self) -> bool {
        true
    }

    fn observe_again(&mut self, round: Round, observation: &Observation) {
        let time = round.0 as f64 + observation.phase.clamp(0.0, 1.0);
        self.locate(self.ground.own, time, &observation.viewpoint);
        self.perception.observe_again(
            self.team.members[self.ground.own].detector,
            time,
            observation,
        );
    }

    fn set_blocked(&mut self, blocked: &[bool]) {
        self.blocked = blocked.to_vec();
    }

    fn restart(&mut self) {
        self.perception.restart();
        if self.ground.has_rovers() {
            Rc::make_mut(&mut self.ground).restart();
        }
        self.team.members.iter_mut().for_each(|member| member.newest = None);
        self.decision = None;
    }

    fn set_stuck(&mut self, camera: CameraId, is_stuck: bool) {
        if let Some(team_index) = self.ground.index_of(camera) {
            self.team.members[team_index].is_stuck = is_stuck;
        }
        if let Some(home) = self.home_lock.former_home.take_if(|_| !self.team.has_stuck_member()) {
            self.home.own_action = home;
            self.home_lock.start();
        }
    }

    fn set_held(&mut self, is_held: bool) {
        self.home_lock.is_held = is_held;
        self.home_lock.start();
    }

    fn save(&self, now: Round, learnt: &mut Learnt) {
        let (home, coverage) = (self.home.own_action, self.home.coverage.clamp(0.0, 1.0));
        let saved = learnt.forecast.insert(LearntForecast { home, coverage, ..Default::default() });
        self.perception.save(&self.ground, now.0 as f64, saved);
    }

    fn restore(&mut self, now: Round, learnt: &Learnt) {
        let Some(saved) = &learnt.forecast else { return };
        if self.ground.has_rovers() {
            Rc::make_mut(&mut self.ground)
                .resume(saved.density.iter().map(|one| one.centre.into()));
        }
        self.perception.restore(&self.ground, now.0 as f64, saved);
        (self.home.own_action, self.home.coverage) = (saved.home, saved.coverage);
        self.home_lock.start_after_restart(self.period);
    }
}
