//! How a camera chooses its aim, and learns from rewards that are known only late.

mod exp3;
mod follow;
mod forecast;
mod ledger;
mod neighbourhood;
#[cfg(test)]
mod tests;
mod uniform;
mod weights;

use exp3::Exp3;
use follow::Follow;
use forecast::Forecast;
pub use ledger::{Arrival, Estimate, EstimateState, Ledger};
pub use neighbourhood::{CameraProfile, Neighbourhood};
use uniform::Uniform;

use crate::geometry::Aim;
use crate::rig::{CameraId, PolicyKind, Round};
use crate::tracking::Observation;

/// An action as it was drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Play {
    pub round: Round,
    pub action: usize,
    /// At the draw. Every later correction divides by this same number.
    pub probability: f64,
}

/// What the head can do in the round about to be played.
pub struct Situation<'a> {
    pub round: Round,
    /// For each action, the aim at which this round's frame would be taken. A slow head gets only
    /// part of the way to the action's own aim.
    pub reach: &'a [Aim],
}

/// In each round the camera calls `distribution` and draws from it. `observe` and `learn` follow
/// whenever there is news, for that round or an earlier one.
pub trait Policy {
    /// Writes the probability of each action.
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]);

    /// The logarithms of the weights of the policy's experts, for the report. The largest is 0.
    fn log_weights(&self) -> &[f64] {
        &[]
    }

    /// A frame of this camera or of a neighbour. Neighbours' come late and out of order.
    fn observe(&mut self, _camera: CameraId, _round: Round, _observation: &Observation) {}

    /// The reward of `play` is now thought to be `reward`, in place of `previous` if there was an
    /// earlier estimate.
    fn learn(&mut self, _play: &Play, _previous: Option<f64>, _reward: f64) {}

    /// Time has jumped: whatever is tied to a round number is void.
    fn restart(&mut self) {}
}

pub fn build(known: &Neighbourhood) -> Box<dyn Policy> {
    match known.policy.kind {
        // The two differ only in when the ledger lets them learn.
        PolicyKind::DogIu | PolicyKind::Dog => {
            Box::new(Exp3::new(known.own.aims.len(), known.learning_rate))
        }
        PolicyKind::Forecast => Box::new(Forecast::new(known)),
        PolicyKind::Follow => Box::new(Follow::new(&known.own)),
        // The simulator overrides every draw of a clairvoyant camera.
        PolicyKind::Random | PolicyKind::Clairvoyant => Box::new(Uniform),
    }
}
