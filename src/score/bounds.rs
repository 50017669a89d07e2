//! Both sides of the paper's lemmas and theorems, with the constants of its appendix.

use serde::Serialize;

use super::Audit;
use super::best_fixed::Optimum;
use super::estimation_error::EstimationError;
use crate::objective::{self, reward_scale};
use crate::rig::{CameraId, PolicyKind, Rig};

/// What was measured, beside what the paper bounds it by.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Bound {
    pub measured: f64,
    pub bound: f64,
    pub holds: bool,
    /// Whether the bound says no more than the range of the reward does.
    pub vacuous: bool,
    /// Whether the bound is made of sampled oscillations, and so is tighter than the paper's.
    pub sampled: bool,
}

impl Bound {
    const ROUNDING: f64 = 1e-9;

    pub fn verdict(self) -> &'static str {
        match (self.holds, self.vacuous) {
            (false, _) if self.sampled => "past the sampled estimate",
            (false, _) => "does not hold",
            (true, true) => "vacuous",
            (true, false) => "holds",
        }
    }

    /// `trivial` is a bound that holds of itself.
    fn at_most(measured: f64, bound: f64, trivial: f64) -> Self {
        let holds = measured <= bound + Self::ROUNDING * bound.abs().max(1.0);
        Self { measured, bound, holds, vacuous: bound >= trivial, sampled: false }
    }

    fn at_least(measured: f64, bound: f64) -> Self {
        Self {
            measured,
            bound,
            holds: measured >= bound - Self::ROUNDING,
            vacuous: bound <= 0.0,
            sampled: false,
        }
    }

    fn sampled(self) -> Self {
        Self { sampled: true, ..self }
    }
}

/// What the audit found for one camera. Figures are in targets or nats, unless they are said to be
/// in rewards, which are scaled to [0, 1].
#[derive(Clone, Debug, Serialize)]
pub struct CameraFindings {
    pub name: String,
    /// The static regret at the camera's own instant, summed over the rounds.
    pub regret_async: f64,
    /// The static regret at the reference instant, summed over the rounds.
    pub regret_sync: f64,
    /// The mean of the estimation error (M_t), in rewards.
    pub mean_error: f64,
    /// The greatest estimation error, in rewards.
    pub max_error: f64,
    /// The centralisation of information (the paper's coin) in a mean round.
    pub coin: f64,
    /// The greatest gap (γ) between the two marginal gains, against osc₁ + osc₂.
    pub lemma2: Bound,
    /// The synchronous regret, against the asynchronous regret + 2 Σ γ.
    pub lemma3: Bound,
    /// The asynchronous regret per round, in rewards. The bound is on its expectation.
    pub theorem1: Bound,
}

/// What the audit found for the whole rig. Figures are for a mean round, in targets or nats.
#[derive(Clone, Debug, Serialize)]
pub struct Findings {
    /// The number of rounds that had ground truth.
    pub rounds: u64,
    /// What sequential greedy earns with every target known, round by round.
    pub clairvoyant_reward: f64,
    pub best_fixed: Optimum,
    pub curvature: f64,
    /// The centralisation of information (the paper's coin), summed over the cameras.
    pub coin: f64,
    /// The skew (ρ), in rounds.
    pub skew: f64,
    /// The oscillation osc₁. Both oscillations are sampled, so they are lower estimates, as is
    /// every bound made from them.
    pub osc1: f64,
    pub osc2: f64,
    pub osc_samples: u64,
    /// The paper's price of asynchrony, Γ(ρ).
    pub asynchrony_penalty: f64,
    pub mean_global_gap: f64,
    /// The greatest |F(D_t) − F(D̄_t)|, against N osc₁.
    pub lemma1: Bound,
    /// The mean of F(D̄_t), against the bound with Theorem 1's regret in it.
    pub theorem2: Bound,
    /// The mean of F(D̄_t), against the bound with the regret that was measured. It holds on every
    /// run, whatever the policy.
    pub theorem2_measured_regret: Bound,
    /// The mean of F(D_t), against Theorem 2's bound less Γ(ρ).
    pub theorem4: Bound,
    /// The ways in which this run is outside the theorems' assumptions.
    pub caveats: Vec<String>,
    pub cameras: Vec<CameraFindings>,
}

impl Audit {
    /// Sets what was measured beside each bound. It gives `None` until a round with ground truth
    /// has been scored.
    pub fn findings(&self, rig: &Rig) -> Option<Findings> {
        let rounds = (self.rounds > 0).then_some(self.rounds as f64)?;
        let cameras: Vec<_> = rig.ids().map(|id| self.camera_findings(rig, id, rounds)).collect();
        let total = |of: fn(&CameraFindings) -> f64| cameras.iter().map(of).sum::<f64>();
        let (reward, synchronous) =
            (self.rewards.played / rounds, self.rewards.synchronous / rounds);
        let (best_fixed, kappa, coin) =
            (self.best_fixed.optimum(rounds), self.curvature, total(|c| c.coin));
        let (count, osc1, osc2) =
            (cameras.len() as f64, self.oscillation.osc1, self.oscillation.osc2);
        let asynchrony_penalty = 2.0 * count / (1.0 + kappa) * (osc1 + osc2) + count * osc1;
        let unlinked = rig.all_links().next().is_none();
        let guarantee = |regret: f64| {
            let general = (best_fixed.lower - kappa * coin - regret) / (1.0 + kappa);
            if unlinked {
                general.max((1.0 - kappa) * (best_fixed.lower - regret))
            } else {
                general
            }
        };
        let promised = guarantee(reward_scale(rig) * total(|c| c.theorem1.bound));

        Some(Findings {
            rounds: self.rounds,
            clairvoyant_reward: self.rewards.greedy / rounds,
            curvature: kappa,
            coin,
            skew: self.oscillation.skew,
            osc1,
            osc2,
            osc_samples: self.oscillation.samples,
            asynchrony_penalty,
            mean_global_gap: self.global_gap.sum / rounds,
            lemma1: Bound::at_most(self.global_gap.max, count * osc1, f64::INFINITY).sampled(),
            theorem2: Bound::at_least(synchronous, promised),
            theorem2_measured_regret: Bound::at_least(
                synchronous,
                guarantee(total(|c| c.regret_sync) / rounds),
            ),
            theorem4: Bound::at_least(reward, promised - asynchrony_penalty).sampled(),
            best_fixed,
            caveats: self.caveats(rig),
            cameras,
        })
    }

    /// Theorem 1's bound on a camera's regret so far.
    pub fn regret_bound(&self, rig: &Rig, camera: CameraId) -> f64 {
        regret_bound(rig, camera, self.rounds, &self.cameras[camera.0].error)
    }

    /// The ways in which this run is outside the theorems' assumptions.
    fn caveats(&self, rig: &Rig) -> Vec<String> {
        let mut caveats = Vec::new();
        if rig.policy.kind != PolicyKind::DogIu {
            caveats.push(format!(
                "Theorems 1, 2 and 4 are about dog-iu, and this is {}",
                rig.policy.kind
            ));
        }
        caveats.extend(objective::of(rig).audit_caveat().map(String::from));
        if self.clipped {
            caveats.push(
                "some gains were past objective.scale, which Theorems 2 and 4 assume away".into(),
            );
        }
        caveats
    }

    fn camera_findings(&self, rig: &Rig, id: CameraId, rounds: f64) -> CameraFindings {
        let audit = &self.cameras[id.0];
        let (regret_async, regret_sync) = (audit.asynchronous.regret(), audit.synchronous.regret());
        CameraFindings {
            name: rig[id].name.clone(),
            regret_async,
            regret_sync,
            mean_error: audit.error.mean(),
            max_error: audit.error.max(),
            coin: audit.coin / rounds,
            lemma2: Bound::at_most(
                audit.gap.max,
                self.oscillation.osc1 + self.oscillation.osc2,
                f64::INFINITY,
            )
            .sampled(),
            lemma3: Bound::at_most(regret_sync, regret_async + 2.0 * audit.gap.sum, f64::INFINITY),
            theorem1: Bound::at_most(
                self.regret(id) / rounds,
                self.regret_bound(rig, id) / rounds,
                1.0,
            ),
        }
    }
}

/// Theorem 1's bound on a camera's regret over T `rounds`: ln K / η + η K T (1 + M̄ / 4).
pub(super) fn regret_bound(
    rig: &Rig,
    camera: CameraId,
    rounds: u64,
    error: &EstimationError,
) -> f64 {
    let (actions, eta) = (rig[camera].actions() as f64, rig.learning_rate(camera));
    if eta == 0.0 {
        // With one action there is no regret, and with no learning, no promise.
        return if actions > 1.0 { rounds as f64 } else { 0.0 };
    }
    actions.ln() / eta + eta * actions * rounds as f64 * (1.0 + error.mean() / 4.0)
}
