//! What is expected of one camera of the team: where it points, and how much it will see there.

use super::detector_model::DetectorModel;
use super::horizon::{Horizon, Origin, Plan, PlanRequest, Rates};
use super::prediction::Prediction;
use crate::geometry::{CameraModel, Viewpoint};
use crate::policy::ground::Ground;
use crate::policy::{CameraProfile, Neighbourhood, best};
use crate::rig::{Axes, Axis};

/// What is expected of a teammate that has just been heard.
#[derive(Clone, Copy)]
struct BehaviourModel {
    /// The probability that it is watching at all.
    trust: f64,
    /// The probability that it keeps its aim, whatever the plan.
    inertia: f64,
    /// The rounds of silence in which `inertia` falls by a factor of e.
    inertia_lifetime: f64,
    /// The probability that it goes back to its home from another aim, at the full bias towards
    /// home.
    homing: f64,
}

/// A camera whose moves are free, as the paper's are, changes its aim far more readily.
const FREE_TO_MOVE: BehaviourModel =
    BehaviourModel { trust: 0.9, inertia: 0.35, inertia_lifetime: 5.0, homing: 0.0 };
const BLIND_WHILE_MOVING: BehaviourModel =
    BehaviourModel { trust: 0.98, inertia: 0.65, inertia_lifetime: 20.0, homing: 0.5 };
/// The rounds of silence in which the trust in a camera falls by a factor of e.
const TRUST_LIFETIME: f64 = 40.0;
/// What a radian of turn takes off an aim's value. The camera may have reasons that we cannot see.
const TURN_COST: f64 = 0.2;
/// The number of a camera's frames over which the share of each action is averaged.
const SHARE_MEMORY: f64 = 14.0;
/// An aim at which a camera takes more than this share of its frames has become its home.
const HOME_SHARE: f64 = 0.6;
/// A camera that is trusted less than this is left out of the home aims.
const MIN_TRUST: f64 = 0.5;

/// One camera's newest frame, without what it showed.
pub(super) struct TimedViewpoint {
    /// When the frame was taken, in rounds.
    pub time: f64,
    pub viewpoint: Viewpoint,
    /// Where the joints were.
    pub positions: Axes<f64>,
    /// The action that is nearest to those positions.
    pub nearest: usize,
}

/// The probability that one action of a member shows one predicted target.
#[derive(Clone, Copy)]
pub(super) struct ViewProbability {
    pub target: u32,
    pub action: u32,
    pub probability: f64,
}

/// The share of its time that a member is expected to spend at an action.
#[derive(Clone, Copy, Default)]
struct Claim {
    action: usize,
    share: f64,
}

/// Where a member on a robot is expected to be in one slot of the horizon.
struct PredictedPose {
    model: CameraModel,
    /// The viewpoint of each action.
    viewpoints: Vec<Viewpoint>,
}

/// How a member is expected to divide its time.
#[derive(Default)]
struct Claims {
    /// The claim at the aim that the member holds.
    held: Claim,
    home: Claim,
    /// The claim at the aim that the member is thought to want.
    wanted: Claim,
}

impl Claims {
    fn iter(&self) -> impl Iterator<Item = &Claim> {
        [&self.held, &self.home, &self.wanted].into_iter()
    }
}

pub(super) struct Member {
    /// The member's index in the ground's team.
    team_index: usize,
    model: CameraModel,
    /// For a member on a robot that has been heard, where it will be in each slot.
    poses: Vec<PredictedPose>,
    pub detector: DetectorModel,
    /// What starting its motors costs, in targets seen for a round.
    pub move_cost: f64,
    behaviour: BehaviourModel,
    pub newest: Option<TimedViewpoint>,
    /// Whether the member's head is held or jammed, so that it stays where it is.
    pub is_stuck: bool,
    /// The share of its recent frames that it took at each action.
    action_shares: Vec<f64>,
    /// The member's part of the home aims.
    home: usize,
    /// Which of its actions would show each predicted target, in order of target.
    pub views: Vec<ViewProbability>,
    /// For each track, the probability that no wall hides it, once that has been worked out.
    unhidden: Vec<Option<f64>>,
    claims: Claims,
}

impl Member {
    pub fn new(team_index: usize, camera: &CameraProfile, known: &Neighbourhood) -> Self {
        let blind_time = camera.travel.typical_blind_time();
        Self {
            team_index,
            model: camera.model.clone(),
            poses: Vec::new(),
            detector: DetectorModel::new(camera.detector),
            move_cost: known.policy.move_cost.unwrap_or(blind_time) / known.period,
            behaviour: if blind_time > 0.0 { BLIND_WHILE_MOVING } else { FREE_TO_MOVE },
            newest: None,
            is_stuck: false,
            home: 0,
            action_shares: vec![0.0; camera.aims.len()],
            views: Vec::new(),
            unhidden: Vec::new(),
            claims: Default::default(),
        }
    }

    pub fn set_newest(&mut self, newest: TimedViewpoint) {
        // The floor keeps the shares out of the subnormal numbers, which are slow.
        self.action_shares
            .iter_mut()
            .for_each(|share| *share = (*share * (1.0 - 1.0 / SHARE_MEMORY)).max(1e-9));
        self.action_shares[newest.nearest] += 1.0 / SHARE_MEMORY;
        if self.newest.is_none() || self.is_stuck || self.action_shares[newest.nearest] > HOME_SHARE
        {
            self.home = newest.nearest;
        }
        self.newest = Some(newest);
    }

    /// Takes the member to have a new home, until its frames show otherwise.
    pub fn expect_at(&mut self, action: usize) {
        self.action_shares.fill(0.0);
        self.home = action;
    }

    /// The member's home action. It has none once it has fallen silent.
    pub fn home(&self, now: f64) -> Option<usize> {
        (self.trust(now) > MIN_TRUST).then_some(self.home)
    }

    /// The probability that the member is watching at all.
    fn trust(&self, now: f64) -> f64 {
        self.newest
            .as_ref()
            .map_or(0.0, |newest| self.behaviour.trust * fading(now - newest.time, TRUST_LIFETIME))
    }

    /// Works out where a member on a robot will be at the time of each slot.
    pub fn predict_poses(&mut self, ground: &Ground, times: impl Iterator<Item = f64>) {
        let mate = &ground.team[self.team_index];
        let pose = |time: f64| {
            let model = mate.mobile_camera.as_ref()?.at(time)?;
            Some(PredictedPose {
                viewpoints: model.own_viewpoints(&mate.viewpoints).into_owned(),
                model,
            })
        };
        self.poses.clear();
        self.poses.extend(times.map_while(pose));
    }

    /// Works out which of its actions would show each predicted target.
    pub fn predict_views(&mut self, ground: &Ground, prediction: &Prediction) {
        self.views.clear();
        self.unhidden.clear();
        self.unhidden.resize(prediction.tracks, None);
        let mate = &ground.team[self.team_index];
        for (target, predicted) in (0..).zip(&prediction.targets) {
            let (model, viewpoints) = match self.poses.get(predicted.slot) {
                Some(PredictedPose { model, viewpoints }) => (model, viewpoints),
                None if mate.mobile_camera.is_some() => return,
                None => (&self.model, &mate.viewpoints),
            };
            let Some(sightline) = model.sightline(predicted.estimate) else { continue };
            // Walls are slow to test, so a track is taken to stay as hidden as it first is,
            // until the last slot.
            let is_last = predicted.slot + 1 == prediction.slots();
            let known = self.unhidden[predicted.track].filter(|_| !is_last);
            let unhidden =
                known.unwrap_or_else(|| sightline.unhidden(model.mount.position, &model.walls));
            self.unhidden[predicted.track] = Some(unhidden);
            if unhidden == 0.0 {
                continue;
            }
            for (action, viewpoint) in (0..).zip(viewpoints) {
                let probability = unhidden * viewpoint.probability_along(&sightline);
                if probability > 0.0 {
                    self.views.push(ViewProbability { target, action, probability });
                }
            }
        }
    }

    /// Divides the member's time between the aim that it holds and its home.
    pub fn reset_claims(&mut self, now: f64, home_bias: f64) {
        let held = self.newest.as_ref().map_or(0, |newest| newest.nearest);
        let trust = self.trust(now);
        let homing =
            if self.home == held { 0.0 } else { trust * self.behaviour.homing * home_bias };
        self.claims = Claims {
            held: Claim { action: held, share: trust - homing },
            home: Claim { action: self.home, share: homing },
            wanted: Claim::default(),
        };
    }

    /// Moves a part of the member's claim from the aim that it holds to the one that it is thought
    /// to want.
    pub fn shift_claim(&mut self, now: f64, wanted: usize) {
        let held = self.claims.held;
        if wanted == held.action {
            return;
        }
        let age = self.newest.as_ref().map_or(0.0, |newest| now - newest.time);
        let stays =
            held.share * self.behaviour.inertia * fading(age, self.behaviour.inertia_lifetime);
        self.claims.held.share = stays;
        self.claims.wanted = Claim { action: wanted, share: held.share - stays };
    }

    /// Multiplies what is unclaimed by what this member leaves of it, or with `Release`, divides.
    pub fn apply_claims(&self, ground: &Ground, prediction: &mut Prediction, direction: Direction) {
        let apply = |unclaimed: &mut f64, claimed: f64| match direction {
            Direction::Claim => *unclaimed *= 1.0 - claimed,
            Direction::Release => *unclaimed /= 1.0 - claimed,
        };
        let share = |action: usize| {
            self.claims
                .iter()
                .filter(|claim| claim.action == action)
                .map(|claim| claim.share)
                .sum::<f64>()
        };
        for of_target in self.views.chunk_by(|a, b| a.target == b.target) {
            let claimed: f64 =
                of_target.iter().map(|one| one.probability * share(one.action as usize)).sum();
            apply(&mut prediction.targets[of_target[0].target as usize].unclaimed, claimed);
        }
        // A region that both aims show is claimed a little less than in full, which saves a search.
        for claim in self.claims.iter().filter(|claim| claim.share > 0.0) {
            for region in ground.cover.shown_by(self.team_index, claim.action) {
                apply(&mut prediction.unclaimed[region], claim.share);
            }
        }
    }

    /// The action that is best for the member, given the other members' claims.
    pub fn best_reply(
        &self,
        ground: &Ground,
        prediction: &Prediction,
        horizon: &Horizon,
        rates: &mut Rates,
        plan: &mut Plan,
    ) -> Option<usize> {
        let (newest, camera) =
            (self.newest.as_ref().filter(|_| !self.is_stuck)?, &ground.team[self.team_index]);
        prediction.untracked_rates(ground, self.team_index, |_| 1.0, rates);
        for view in &self.views {
            let target = &prediction.targets[view.target as usize];
            rates.add(
                target.slot,
                view.action as usize,
                view.probability * target.worth * target.unclaimed,
            );
        }
        let request = PlanRequest {
            camera,
            from: Origin::Action(newest.nearest),
            rates,
            move_cost: self.move_cost,
        };
        horizon.evaluate(&request, |_| 0.0, plan);
        let value = |goal: usize| {
            let turn = camera.travel.gap(Axis::Pan, newest.positions, camera.positions[goal]);
            plan.values[goal] / (1.0 + TURN_COST * turn)
        };
        Some(best((0..camera.viewpoints.len()).map(value)))
    }
}

/// Whether a member's claims are being put on the prediction, or taken off it.
#[derive(Clone, Copy)]
pub(super) enum Direction {
    Claim,
    Release,
}

/// The share of a belief that is left after `age` rounds. The newest that a frame can be is a round
/// old.
fn fading(age: f64, lifetime: f64) -> f64 {
    (-(age - 1.0).max(0.0) / lifetime).exp()
}
