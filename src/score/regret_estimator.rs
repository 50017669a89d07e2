//! Static regret estimated from the cameras' reports alone, for a rig with no ground truth.
//!
//! What an action would have earned is seen only when it was drawn, so it is weighted by the
//! inverse of that draw's probability. Each action's sum is then unbiased, and its error is a
//! martingale, which gives the interval.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal};

use super::bounds::regret_bound;
use super::estimation_error::EstimationError;
use crate::camera::Report;
use crate::objective::{self, Context, MarginalGain, reward_scale};
use crate::rig::{CameraId, Rig, Round};
use crate::tracking::Observation;

/// An action less likely than this is drawn too seldom to weight, and a mean of its rewards stands
/// in. The interval's low end allows for it to have earned nothing. The high end assumes that it
/// went on as before: allowing for anything would make the interval as wide as the run is long.
const MIN_PROBABILITY: f64 = 0.01;
/// Targets linger, so rewards are correlated. Sums over this many rounds are taken as independent.
const BLOCK_ROUNDS: u64 = 100;

/// An estimate with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Interval {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Interval {
    /// A value that is known exactly, with an interval of no width.
    pub fn exact(value: f64) -> Self {
        Self { value, low: value, high: value }
    }
}

/// Takes in rounds in the scorer's order, and estimates what [`super::Audit::regret`] would be.
pub struct RegretEstimator {
    cameras: Vec<CameraEstimator>,
    scale: f64,
    last: Option<Round>,
    rounds: u64,
}

struct CameraEstimator {
    neighbours: Vec<CameraId>,
    objective: Box<dyn MarginalGain>,
    error: EstimationError,
    sums: Sums,
}

impl RegretEstimator {
    pub fn new(rig: &Rig) -> Self {
        let camera = |id| CameraEstimator {
            neighbours: rig.links_into(id).iter().map(|link| link.from).collect(),
            objective: objective::of(rig).marginal_gain(),
            error: EstimationError::new(rig[id].actions(), rig.links.max_delay),
            sums: Sums::new(rig[id].actions()),
        };
        let cameras = rig.ids().map(camera).collect();
        Self { cameras, scale: reward_scale(rig), last: None, rounds: 0 }
    }

    /// Takes in a round, with the report of each camera. A camera with no frame adds nothing to its
    /// sums.
    pub fn add(&mut self, round: Round, reports: &[Option<Report>]) {
        if self.last.replace(round).is_some_and(|last| round <= last) {
            self.cameras.iter_mut().for_each(|camera| camera.objective.restart());
        }
        self.rounds += 1;
        for (camera, report) in self.cameras.iter_mut().zip(reports) {
            let Some(report) = report else { continue };
            camera.error.add(report);
            if let Some(own) = &report.played.observation {
                let reward = (camera.gain(round, own, reports) / self.scale).min(1.0);
                let mut probabilities = report.probabilities.clone();
                // They differ when a slow head is still carrying out an earlier round's draw.
                probabilities[report.played.action] = report.probability;
                camera.sums.add(report.played.action, &probabilities, reward);
            }
        }
    }

    pub fn rounds(&self) -> u64 {
        self.rounds
    }

    /// A camera's estimated static regret in rewards, summed over the rounds so far.
    pub fn regret(&self, camera: CameraId) -> Interval {
        self.cameras[camera.0].sums.regret()
    }

    /// Theorem 1's bound on a camera's regret so far.
    pub fn regret_bound(&self, rig: &Rig, camera: CameraId) -> f64 {
        regret_bound(rig, camera, self.rounds, &self.cameras[camera.0].error)
    }
}

impl CameraEstimator {
    /// The marginal gain given every neighbour's report, those that the camera never got included.
    fn gain(&mut self, round: Round, own: &Observation, reports: &[Option<Report>]) -> f64 {
        let mut neighbours = self.neighbours.iter().filter_map(|id| {
            let observation = reports[id.0].as_ref()?.played.observation.as_deref()?;
            Some(Context { observation, heard: true })
        });
        self.objective.close_before(round);
        self.objective.fuse_own(round, own);
        neighbours
            .clone()
            .for_each(|theirs| self.objective.fuse_neighbour(round, theirs.observation));
        self.objective.gain(round, own, &mut neighbours)
    }
}

/// One camera's sums over the rounds.
struct Sums {
    actions: Vec<ActionSums>,
    rounds: u64,
    /// The sum of the squared residuals. A residual is a reward less its action's baseline.
    squares: f64,
    /// The summed residual of the current block of rounds.
    block: f64,
    /// The sum of the squares of earlier blocks' residuals.
    block_squares: f64,
}

/// The sums for one action.
#[derive(Clone, Default)]
struct ActionSums {
    /// The sum over the rounds of the action's reward, less the reward that was earned.
    advantage: f64,
    /// The mean of what the action earned. Weighting only the difference from this cuts the
    /// variance, and adds no bias, since it is fixed before the draw.
    baseline: RunningMean,
    /// The mean of what it earned when the policy did not favour it. A policy that tracks targets
    /// favours an action just when it will pay, so the baseline says too much of the other rounds.
    imputed_mean: RunningMean,
    /// The variance that weighting adds to `advantage`, from the rounds in which the action was
    /// drawn.
    variance_seen: f64,
    /// The sum of (1 − p) / p. Times the mean squared residual it is that variance again, and does
    /// not depend on an unlikely action having been drawn.
    odds_against: f64,
    /// The number of rounds in which the imputed mean was taken for its reward.
    untried: f64,
    /// What the imputed mean added to `advantage` in those rounds.
    imputed: f64,
    /// The least that `advantage` can be, since rewards lie in [0, 1].
    min_advantage: f64,
    /// The most that `advantage` can be.
    max_advantage: f64,
}

/// A running mean, which is 0 at first.
#[derive(Clone, Copy, Default)]
struct RunningMean {
    mean: f64,
    count: f64,
}

impl RunningMean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.mean += (value - self.mean) / self.count;
    }
}

impl Sums {
    fn new(actions: usize) -> Self {
        Self {
            actions: vec![ActionSums::default(); actions],
            rounds: 0,
            squares: 0.0,
            block: 0.0,
            block_squares: 0.0,
        }
    }

    fn add(&mut self, action: usize, probabilities: &[f64], reward: f64) {
        let residual = reward - self.actions[action].baseline.mean;
        let even_chance = 1.0 / self.actions.len() as f64;
        for (index, (sums, &p)) in self.actions.iter_mut().zip(probabilities).enumerate() {
            let drawn = index == action;
            if p >= MIN_PROBABILITY {
                let weighted = if drawn { residual / p } else { 0.0 };
                sums.advantage += sums.baseline.mean + weighted - reward;
                sums.variance_seen += weighted.powi(2) * (1.0 - p);
                sums.odds_against += (1.0 - p) / p;
            } else if !drawn {
                sums.advantage += sums.imputed_mean.mean - reward;
                sums.untried += 1.0;
                sums.imputed += sums.imputed_mean.mean;
            }
            if drawn {
                sums.baseline.add(reward);
                if p <= even_chance {
                    sums.imputed_mean.add(reward);
                }
            } else {
                sums.min_advantage -= reward;
                sums.max_advantage += 1.0 - reward;
            }
        }
        self.rounds += 1;
        self.squares += residual.powi(2);
        self.block += residual;
        if self.rounds.is_multiple_of(BLOCK_ROUNDS) {
            self.block_squares += std::mem::take(&mut self.block).powi(2);
        }
    }

    /// Regret is the greatest advantage, so intervals that hold for all actions at once give its
    /// own. The greatest of several noisy estimates errs on the high side.
    fn regret(&self) -> Interval {
        let z = Normal::standard().inverse_cdf(1.0 - 0.025 / self.actions.len() as f64);
        let rounds = self.rounds.max(1) as f64;
        let variance = self.squares / rounds;
        let lasting_variance = variance.max((self.block_squares + self.block.powi(2)) / rounds);
        let interval = |sums: &ActionSums| {
            let weighting = sums.variance_seen.max(sums.odds_against * variance);
            // The imputed mean is itself a mean of few draws, and of none it says nothing.
            let draws = sums.imputed_mean.count;
            let mean_variance = if draws > 0.0 { variance / draws } else { 1.0 };
            let imputing = sums.untried * (lasting_variance + sums.untried * mean_variance);
            let down = z * weighting.sqrt() + sums.imputed;
            let up = z * (weighting + imputing).sqrt();
            let advantage = |offset: f64| {
                (sums.advantage + offset).clamp(sums.min_advantage, sums.max_advantage)
            };
            Interval { value: advantage(0.0), low: advantage(-down), high: advantage(up) }
        };
        let greatest = |a: Interval, b: Interval| Interval {
            value: a.value.max(b.value),
            low: a.low.max(b.low),
            high: a.high.max(b.high),
        };
        self.actions.iter().map(interval).fold(Interval::exact(f64::MIN), greatest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::score::Scorer;
    use crate::sim::{Simulation, Traffic};
    use crate::testing::shipped;

    /// Each camera's exact regret and its estimate, over several simulated runs.
    fn compare(name: &str, settings: &[&str], rounds: u64, runs: u64) -> Vec<(f64, Interval)> {
        let mut pairs = Vec::new();
        let mut rig = shipped(name, settings);
        for seed in 1..=runs {
            rig.seed = seed;
            let scorer = Scorer::new(&rig, true, Some(rounds)).with_audit(&rig);
            let mut simulation = Simulation::new(&rig, scorer).unwrap();
            let mut estimator = RegretEstimator::new(&rig);
            while !simulation.scorer.is_done() {
                simulation.step(&mut |_, traffic| {
                    if let Traffic::Scored(scored) = traffic {
                        estimator.add(scored.score.round, &scored.reports);
                    }
                });
            }
            let audit = simulation.scorer.audit().unwrap();
            pairs.extend(rig.ids().map(|id| (audit.regret(id), estimator.regret(id))));
        }
        pairs
    }

    /// With `--nocapture` this prints the table in docs/bags.md.
    #[test]
    fn the_estimate_follows_the_exact_regret_on_simulated_runs() {
        // Each case has the greatest mean error and mean width, in rewards over the 2,000 rounds.
        for (name, settings, most_error, most_width) in [
            ("coverage", &[][..], 80.0, 600.0),
            ("coverage", &["policy.kind=random"], 45.0, 350.0),
            ("coverage", &["policy.kind=dog", "links.loss=0.3"], 110.0, 650.0),
            ("coverage", &["targets.speed_per_round=0"], 15.0, 60.0),
            ("coverage", &["policy.kind=forecast"], 450.0, 1850.0),
            ("coverage", &["policy.kind=follow"], 250.0, 1850.0),
            ("information", &["objective.scale=null", "targets.manoeuvre_deg=0"], 2.5, 12.0),
        ] {
            let pairs = compare(name, settings, 2000, 4);
            let mean = |of: fn(f64, Interval) -> f64| {
                pairs.iter().map(|&(x, estimate)| of(x, estimate)).sum::<f64>() / pairs.len() as f64
            };
            let covered = mean(|x, e| f64::from((e.low - 1e-9..=e.high + 1e-9).contains(&x)));
            let (exact, estimate) = (mean(|x, _| x), mean(|_, e| e.value));
            let (error, width) = (mean(|x, e| (e.value - x).abs()), mean(|_, e| e.high - e.low));
            println!(
                "{name} {settings:?}: exact {exact:.1}, estimate {estimate:.1}, error {error:.1}, \
                 width {width:.1}, covered {covered:.3}"
            );
            // Of 64 true 95% intervals, fewer than 56 hold about once in 200 times.
            assert!(covered >= 56.0 / 64.0 && error < most_error && width < most_width);
        }
    }

    #[test]
    fn an_action_that_is_never_tried_leaves_all_that_it_could_have_earned_open() {
        let mut sums = Sums::new(2);
        (0..100).for_each(|_| sums.add(0, &[1.0, 0.0], 0.25));
        let Interval { low, high, .. } = sums.regret();
        assert!(low == 0.0 && (high - 75.0).abs() < 1e-9, "{low} to {high}");
    }

    #[test]
    fn draws_in_proportion_to_their_probabilities_give_the_exact_regret() {
        let mut sums = Sums::new(2);
        for round in 0..4000 {
            let action = usize::from(round % 4 == 3);
            sums.add(action, &[0.75, 0.25], [0.2, 0.8][action]);
        }
        let Interval { value, low, high } = sums.regret();
        assert!((value - 3000.0 * 0.6).abs() < 5.0 && high - low < 300.0, "{value} {low} {high}");
    }
}
