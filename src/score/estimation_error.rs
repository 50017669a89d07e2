//! The estimation error (M_t): how far a camera's importance-weighted estimates were from the true
//! rewards after round t. It is known only once every round that was open at t has its final
//! reward.

use std::collections::VecDeque;

use crate::camera::Report;
use crate::policy::{EstimateState, Play};
use crate::rig::Round;

/// The number of rounds that are kept beyond d̄, for a final estimate that comes in a later report
/// than it might.
const EXTRA_ROUNDS: usize = 4;

/// One estimate of a round's reward.
struct Revision {
    /// How many rounds after its own round the estimate began to hold.
    held_from: usize,
    reward: f64,
}

/// A round whose error may still change.
struct OpenRound {
    play: Option<Play>,
    estimates: Vec<Revision>,
    /// The error (ε) of each action's estimate at this round.
    errors: Vec<f64>,
}

pub(super) struct EstimationError {
    actions: usize,
    /// The number of rounds that are kept open.
    span: usize,
    /// The oldest round that is open.
    first: Round,
    open: VecDeque<OpenRound>,
    sum: f64,
    count: u64,
    greatest: f64,
}

impl EstimationError {
    pub fn new(actions: usize, max_delay: u32) -> Self {
        let span = max_delay as usize + EXTRA_ROUNDS;
        Self {
            actions,
            span,
            first: Round(0),
            open: VecDeque::new(),
            sum: 0.0,
            count: 0,
            greatest: 0.0,
        }
    }

    /// The mean of M_t over the rounds so far.
    pub fn mean(&self) -> f64 {
        self.sum / self.count.max(1) as f64
    }

    /// The greatest M_t so far.
    pub fn max(&self) -> f64 {
        self.greatest
    }

    pub fn add(&mut self, report: &Report) {
        let round = report.played.round;
        if !(self.open.len() as i64..=2 * self.span as i64).contains(&(round - self.first)) {
            self.open.clear();
            self.first = round;
        }
        let now = (round - self.first) as usize;
        self.open.resize_with(now + 1, || OpenRound {
            play: None,
            estimates: Vec::new(),
            errors: vec![0.0; self.actions],
        });
        self.open[now].play =
            Some(Play { round, action: report.played.action, probability: report.probability });

        for estimate in &report.estimates {
            let Some(index) =
                usize::try_from(estimate.round - self.first).ok().filter(|&index| index <= now)
            else {
                continue;
            };
            // A report's corrections are the batch of the round before it.
            let held_from = now.saturating_sub(1).max(index) - index;
            self.open[index].estimates.push(Revision { held_from, reward: estimate.reward });
            if matches!(estimate.state, EstimateState::Resolved | EstimateState::Expired) {
                self.settle(index, estimate.reward);
            }
        }
        while self.open.len() > self.span {
            let errors = self.open.pop_front().into_iter().flat_map(|entry| entry.errors);
            let largest = errors.map(f64::abs).fold(0.0, f64::max);
            (self.sum, self.count) = (self.sum + largest, self.count + 1);
            self.greatest = self.greatest.max(largest);
            self.first = self.first + 1;
        }
    }

    /// Charges the rounds in which an estimate of one round's reward was off from the final one,
    /// `truth`.
    fn settle(&mut self, index: usize, truth: f64) {
        let Some(Play { action, probability, .. }) = self.open[index].play else { return };
        // Before its first estimate a round has changed no weight, which is what a reward of 1
        // does.
        let (mut from, mut held) = (0, 1.0);
        for Revision { held_from: until, reward: next } in
            std::mem::take(&mut self.open[index].estimates)
        {
            for entry in self.open.range_mut(index + from..index + until.max(from)) {
                entry.errors[action] += (held - truth) / probability;
            }
            (from, held) = (until.max(from), next);
        }
    }
}
