//! Exponential weights over the K fixed headings and the forecast's advice.

use std::collections::VecDeque;

use crate::policy::Play;
use crate::policy::weights::Weights;
use crate::rig::{CameraId, Rig, Round};

/// No weight falls below 1/T of the largest, so that a rig which runs for ever can change its mind.
/// A shorter horizon than this would make that floor costly.
const SHORTEST_HORIZON: u64 = 1000;
/// The forecast is credited with this many η a round more than it earned. It then wins ties, and is
/// not punished for the looks and turns that pay only later, at a cost of the order of ηT.
const FAVOUR: f64 = 0.25;

/// What was expected of a round when it was drawn.
#[derive(Default)]
struct Bet {
    round: Round,
    advice: usize,
    /// m, by action.
    rewards: Vec<f64>,
    /// That of its first estimate, which its corrections share.
    unit: f64,
}

pub(super) struct Hedge {
    /// The fixed headings, then the forecast.
    weights: Weights,
    shares: Vec<f64>,
    /// η.
    learning_rate: f64,
    /// The logarithm of the least weight.
    floor: f64,
    /// The largest reward so far, in which all are measured: R_max leaves information rewards so
    /// small that nothing would be learnt.
    unit: f64,
    /// Of the rounds that the ledger may still estimate, oldest first.
    bets: VecDeque<Bet>,
    most_bets: usize,
}

impl Hedge {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (actions, learning_rate) = (rig[camera].actions(), rig.learning_rate(camera));
        let floor = -(rig.round.horizon.max(SHORTEST_HORIZON) as f64).ln();
        // The fixed headings start with η of the forecast's weight between them.
        let mut weights = Weights::equal(actions + 1);
        weights.add(actions, (actions as f64 / learning_rate.min(1.0)).ln().min(-floor));
        // A round also stays open while its own frame is awaited.
        let awaited = rig.period().rounds_in(2.0 * rig[camera].detector.latency + 1.0) + 2;
        Self {
            weights,
            shares: vec![0.0; actions + 1],
            learning_rate,
            floor,
            unit: f64::MIN_POSITIVE,
            bets: VecDeque::new(),
            most_bets: rig.links.max_delay as usize + awaited as usize,
        }
    }

    pub fn log_weights(&self) -> &[f64] {
        self.weights.logs()
    }

    /// Mixes the forecast's `advice` with the fixed headings. `rewards` are those that it expects.
    pub fn distribution(
        &mut self,
        round: Round,
        advice: usize,
        rewards: impl Iterator<Item = f64>,
        probabilities: &mut [f64],
    ) {
        let full = self.bets.len() >= self.most_bets;
        let mut bet = self.bets.pop_front_if(|_| full).unwrap_or_default();
        (bet.round, bet.advice) = (round, advice);
        bet.rewards.clear();
        bet.rewards.extend(rewards);
        self.bets.push_back(bet);

        self.weights.raise_to(self.floor);
        self.weights.normalise(&mut self.shares);
        let (fixed, forecast) = self.shares.split_at(probabilities.len());
        probabilities.copy_from_slice(fixed);
        probabilities[advice] = (probabilities[advice] + forecast[0]).min(1.0);
    }

    /// The estimator is r̂(a) = m(a) + 1[a played] (Z − m(a)) / max(p, η/2). So a first estimate
    /// gives every expert its m, and is then a correction from Z = m.
    pub fn learn(&mut self, play: &Play, previous: Option<f64>, reward: f64) {
        let Ok(index) = self.bets.binary_search_by_key(&play.round, |bet| bet.round) else {
            return;
        };
        let (bet, eta) = (&mut self.bets[index], self.learning_rate);
        let forecast = bet.rewards.len();
        if previous.is_none() {
            self.unit = bet.rewards.iter().copied().fold(self.unit.max(reward), f64::max);
            bet.unit = self.unit;
            let expected = |action: usize| bet.rewards[action] / bet.unit;
            (0..forecast).for_each(|action| self.weights.add(action, eta * expected(action)));
            self.weights.add(forecast, eta * (expected(bet.advice) + FAVOUR * eta.min(1.0)));
        }
        let [before, now] = [previous.unwrap_or(bet.rewards[play.action]), reward]
            .map(|z| z.min(bet.unit) / bet.unit);
        let change = eta * (now - before) / play.probability.max(eta.min(1.0) / 2.0);
        self.weights.add(play.action, change);
        if play.action == bet.advice {
            self.weights.add(forecast, change);
        }
    }

    pub fn restart(&mut self) {
        self.bets.clear();
    }
}
