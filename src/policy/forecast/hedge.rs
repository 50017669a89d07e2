//! Exponential weights over the K fixed aims and the forecast's advice.

use std::collections::VecDeque;

use crate::policy::weights::Weights;
use crate::policy::{Neighbourhood, Play};
use crate::rig::Round;

/// No weight falls below 1/T of the largest, so that a rig which runs for ever can change its mind.
/// A shorter horizon than this would make that floor costly.
const SHORTEST_HORIZON: u64 = 1000;
/// The forecast is credited with this many η a round more than it earned. It then wins ties, and is
/// not punished for the looks and turns that pay only later, at a cost of the order of ηT.
const FAVOUR: f64 = 0.25;

/// What was expected of a round when it was drawn.
#[derive(Default)]
struct Prediction {
    round: Round,
    advice: usize,
    /// The reward that the forecast expected of each action (m).
    rewards: Vec<f64>,
    /// The reward scale used for this round's first estimate. Its corrections reuse it.
    unit: f64,
}

pub(super) struct Hedge {
    /// The fixed aims, then the forecast.
    weights: Weights,
    shares: Vec<f64>,
    /// The paper's η.
    learning_rate: f64,
    /// The logarithm of the least weight.
    floor: f64,
    /// The largest reward so far, in which all are measured: R_max leaves information rewards so
    /// small that nothing would be learnt.
    unit: f64,
    /// The predictions for the rounds that the ledger may still estimate, oldest first.
    predictions: VecDeque<Prediction>,
    max_predictions: usize,
}

impl Hedge {
    pub fn new(known: &Neighbourhood) -> Self {
        let (actions, learning_rate) = (known.own.aims.len(), known.learning_rate);
        let floor = -(known.horizon.max(SHORTEST_HORIZON) as f64).ln();
        // The fixed aims start with η of the forecast's weight between them.
        let mut weights = Weights::equal(actions + 1);
        weights.add(actions, (actions as f64 / learning_rate.min(1.0)).ln().min(-floor));
        // A round also stays open while its own frame is awaited.
        let awaited = ((2.0 * known.own.detector.latency + 1.0) / known.period).ceil() + 2.0;
        Self {
            weights,
            shares: vec![0.0; actions + 1],
            learning_rate,
            floor,
            unit: f64::MIN_POSITIVE,
            predictions: VecDeque::new(),
            max_predictions: known.max_delay as usize + awaited as usize,
        }
    }

    pub fn log_weights(&self) -> &[f64] {
        self.weights.logs()
    }

    /// Mixes the forecast's `advice` with the fixed aims. `rewards` are those that it expects.
    pub fn distribution(
        &mut self,
        round: Round,
        advice: usize,
        rewards: impl Iterator<Item = f64>,
        probabilities: &mut [f64],
    ) {
        let full = self.predictions.len() >= self.max_predictions;
        let mut prediction = self.predictions.pop_front_if(|_| full).unwrap_or_default();
        (prediction.round, prediction.advice) = (round, advice);
        prediction.rewards.clear();
        prediction.rewards.extend(rewards);
        self.predictions.push_back(prediction);

        self.weights.raise_to(self.floor);
        self.weights.normalise(&mut self.shares);
        let (fixed, forecast) = self.shares.split_at(probabilities.len());
        probabilities.copy_from_slice(fixed);
        probabilities[advice] = (probabilities[advice] + forecast[0]).min(1.0);
    }

    /// The estimator is r̂(a) = m(a) + 1[a played] (Z − m(a)) / max(p, η/2). So a first estimate
    /// gives every expert its m, and is then a correction from Z = m.
    pub fn learn(&mut self, play: &Play, previous: Option<f64>, reward: f64) {
        let Ok(index) =
            self.predictions.binary_search_by_key(&play.round, |prediction| prediction.round)
        else {
            return;
        };
        let (prediction, eta) = (&mut self.predictions[index], self.learning_rate);
        let forecast = prediction.rewards.len();
        if previous.is_none() {
            self.unit = prediction.rewards.iter().copied().fold(self.unit.max(reward), f64::max);
            prediction.unit = self.unit;
            let expected = |action: usize| prediction.rewards[action] / prediction.unit;
            (0..forecast).for_each(|action| self.weights.add(action, eta * expected(action)));
            self.weights.add(forecast, eta * (expected(prediction.advice) + FAVOUR * eta.min(1.0)));
        }
        let [before, now] = [previous.unwrap_or(prediction.rewards[play.action]), reward]
            .map(|z| z.min(prediction.unit) / prediction.unit);
        let change = eta * (now - before) / play.probability.max(eta.min(1.0) / 2.0);
        self.weights.add(play.action, change);
        if play.action == prediction.advice {
            self.weights.add(forecast, change);
        }
    }

    pub fn restart(&mut self) {
        self.predictions.clear();
    }
}
