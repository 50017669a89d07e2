//! Adds up, round by round and in flat memory, what the paper's guarantees are stated in.

use super::best_fixed::BestFixed;
use super::camera_audit::{CameraAudit, Gap};
use super::evaluator::Evaluator;
use super::optics::{ByInstant, Measured, Optics};
use super::oscillation::Oscillation;
use crate::camera::Report;
use crate::objective::{self, reward_scale};
use crate::rig::{CameraId, Rig};
use crate::world::Scene;

/// Sums over the rounds of what the whole rig earns.
#[derive(Default)]
pub(super) struct Rewards {
    /// The sum of F(D_t), with each frame at its own instant.
    pub played: f64,
    /// The sum of F(D̄_t), with every frame at the reference instant.
    pub synchronous: f64,
    /// The sum of what sequential greedy earns.
    pub greedy: f64,
}

/// One camera's marginal gains in one round.
struct Gains {
    /// What each action would have gained.
    actions: Vec<f64>,
    played: f64,
}

impl Gains {
    fn all(&self) -> impl Iterator<Item = f64> {
        self.actions.iter().copied().chain([self.played])
    }
}

pub struct Audit {
    pub(super) cameras: Vec<CameraAudit>,
    pub(super) rounds: u64,
    pub(super) rewards: Rewards,
    /// The gap between the two rewards of a round, |F(D_t) − F(D̄_t)|.
    pub(super) global_gap: Gap,
    pub(super) curvature: f64,
    /// Whether any marginal gain, played or not, was past the reward's scale.
    pub(super) clipped: bool,
    pub(super) oscillation: Oscillation,
    pub(super) best_fixed: BestFixed,
    scale: f64,
    reference_phase: f64,
    /// What each action of each camera would measure in the current round.
    options: ByInstant<Vec<Vec<Measured>>>,
}

impl Audit {
    pub(super) fn new(rig: &Rig) -> Self {
        let cameras: Vec<_> = rig.ids().map(|id| CameraAudit::new(rig, id)).collect();
        let actions: Vec<usize> = cameras.iter().map(|camera| camera.viewpoints.len()).collect();
        Self {
            cameras,
            rounds: 0,
            rewards: Rewards::default(),
            global_gap: Gap::default(),
            curvature: 0.0,
            clipped: false,
            oscillation: Oscillation::new(rig),
            best_fixed: BestFixed::new(&actions),
            scale: reward_scale(rig),
            reference_phase: objective::of(rig).reference_phase(),
            options: ByInstant::both(
                actions.iter().map(|&count| vec![Measured::default(); count]).collect(),
            ),
        }
    }

    /// A camera's asynchronous static regret so far, in rewards: the left side of Theorem 1.
    pub fn regret(&self, camera: CameraId) -> f64 {
        self.cameras[camera.0].scaled.regret()
    }

    /// Takes in a round that `evaluator` has begun, and returns what sequential greedy earns in it.
    /// A camera with no frame counts as having gained nothing.
    pub(super) fn round(
        &mut self,
        scene: &Scene,
        reports: &[Option<Report>],
        played: &ByInstant<Vec<Measured>>,
        optics: &Optics,
        evaluator: &mut Evaluator,
    ) -> f64 {
        let reference = optics.instant(scene, self.reference_phase);
        for (id, (camera, report)) in self.cameras.iter_mut().zip(reports).enumerate() {
            report.iter().for_each(|report| camera.error.add(report));
            let own = report
                .as_ref()
                .filter(|r| r.played.observation.is_some())
                .map_or(reference, |r| r.measured);
            for (options, at) in
                [(&mut self.options.own, own), (&mut self.options.reference, reference)]
            {
                optics.trace(scene, CameraId(id), at, &camera.viewpoints, &mut options[id]);
            }
            self.oscillation.widen((self.options.own[id][0].phase - self.reference_phase).abs());
        }
        self.add_regrets(played, evaluator);

        let reward = evaluator.value_of(&played.own);
        let synchronous = evaluator.value_of(&played.reference);
        self.add_coin(&played.reference, evaluator);
        self.add_curvature(evaluator);
        self.best_fixed.add(&self.options.reference, evaluator);
        self.oscillation.compare(&self.options, evaluator);
        self.oscillation.sample(scene, &self.cameras, optics, evaluator);
        evaluator.clear();
        let greedy = self
            .options
            .own
            .iter()
            .map(|options| evaluator.add_best(options, |_, _| 0.0).gain)
            .sum();

        self.rounds += 1;
        self.rewards.played += reward;
        self.rewards.synchronous += synchronous;
        self.rewards.greedy += greedy;
        self.global_gap.add((reward - synchronous).abs());
        greedy
    }

    fn add_regrets(&mut self, played: &ByInstant<Vec<Measured>>, evaluator: &mut Evaluator) {
        for (id, camera) in self.cameras.iter_mut().enumerate() {
            let mut gains = |options: &[Measured], played: &[Measured]| {
                evaluator.set(camera.neighbours.iter().map(|&neighbour| &played[neighbour]));
                Gains {
                    actions: options.iter().map(|element| evaluator.gain(element)).collect(),
                    played: evaluator.gain(&played[id]),
                }
            };
            let own = gains(&self.options.own[id], &played.own);
            let common = gains(&self.options.reference[id], &played.reference);
            let reward = |gain: f64| (gain / self.scale).min(1.0);
            camera.asynchronous.add(own.actions.iter().copied(), own.played);
            camera.synchronous.add(common.actions.iter().copied(), common.played);
            camera.scaled.add(own.actions.iter().copied().map(reward), reward(own.played));
            let gaps = own.all().zip(common.all()).map(|(a, b)| (a - b).abs());
            camera.gap.add(gaps.fold(0.0, f64::max));
            self.clipped |= own.all().any(|gain| gain > self.scale);
        }
    }

    /// Adds each camera's coin: f(a_i) − f(a_i | the cameras that i does not hear).
    fn add_coin(&mut self, played: &[Measured], evaluator: &mut Evaluator) {
        evaluator.clear();
        self.cameras
            .iter_mut()
            .zip(played)
            .for_each(|(camera, own)| camera.coin += evaluator.gain(own));
        evaluator.set(played);
        for (id, camera) in self.cameras.iter_mut().enumerate() {
            let heard = || camera.neighbours.iter().chain([&id]).map(|&index| &played[index]);
            heard().for_each(|element| evaluator.remove(element));
            camera.coin -= evaluator.gain(&played[id]);
            heard().for_each(|element| evaluator.add(element));
        }
    }

    /// Updates the curvature, κ = 1 − min f(v | V ∖ v) / f(v), over every action of every camera,
    /// and over the rounds.
    fn add_curvature(&mut self, evaluator: &mut Evaluator) {
        if self.curvature >= 1.0 {
            return;
        }
        let all = || self.options.reference.iter().flatten();
        evaluator.clear();
        let alone: Vec<f64> = all().map(|action| evaluator.gain(action)).collect();
        evaluator.set(all());
        // A gain that is all rounding error has no ratio.
        for (action, alone) in all().zip(alone).filter(|(_, alone)| *alone > 1e-9) {
            evaluator.remove(action);
            self.curvature = self.curvature.max(1.0 - evaluator.gain(action) / alone).min(1.0);
            evaluator.add(action);
        }
    }
}
