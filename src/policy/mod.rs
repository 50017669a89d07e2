//! How a camera chooses its aim, and learns from rewards that are known only late.

mod cover;
mod exp3;
mod follow;
mod forecast;
mod ground;
mod learnt;
mod ledger;
mod mobile_camera;
mod neighbourhood;
mod revisit;
mod teammate;
#[cfg(test)]
mod tests;
mod tour;
mod travel;
mod uniform;

use std::cell::LazyCell;
use std::rc::Rc;

pub use cover::{Choice, Cover};
use exp3::Exp3;
use follow::Follow;
use forecast::Forecast;
use ground::Ground;
pub use learnt::Learnt;
pub use ledger::{Arrival, Estimate, EstimateState, Ledger};
pub use neighbourhood::{CameraProfile, Neighbourhood};
use revisit::RevisitScheduler;
pub use teammate::Teammate;
use tour::Tour;
pub use travel::{Journey, Travel};
use uniform::Uniform;

use crate::geometry::Aim;
use crate::rig::{CameraId, PolicyKind, Round};
use crate::tracking::Observation;

/// An action as it was drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Play {
    pub round: Round,
    pub action: usize,
    /// The action's probability when it was drawn. Every later correction divides by this same
    /// number.
    pub probability: f64,
}

/// The round about to be played.
pub struct Situation {
    pub round: Round,
    /// Where the head is as the round starts.
    pub held: Aim,
}

/// A rule for choosing a camera's aim.
///
/// In each round the camera calls `distribution` and draws from it. `observe` and `learn` follow
/// whenever there is news, for that round or an earlier one.
pub trait Policy {
    /// Writes the probability of each action.
    fn distribution(&mut self, situation: &Situation, probabilities: &mut [f64]);

    /// The logarithms of the weights of the policy's experts, for the report. The largest is 0.
    fn log_weights(&self) -> &[f64] {
        &[]
    }

    /// Takes in a frame of this camera or of a neighbour. Neighbours' frames come late and out of
    /// order.
    fn observe(&mut self, _camera: CameraId, _round: Round, _observation: &Observation) {}

    /// Whether it wants `observe_again` to be called.
    fn uses_every_frame(&self) -> bool {
        false
    }

    /// Takes in one of the camera's own settled frames after the first of a round. No neighbour
    /// hears of it.
    fn observe_again(&mut self, _round: Round, _observation: &Observation) {}

    /// The share of `policy.revisit` after which it would like to look around.
    fn revisit_share(&self) -> f64 {
        1.0
    }

    /// The reward of `play` is now thought to be `reward`, in place of `previous` if there was an
    /// earlier estimate.
    fn learn(&mut self, _play: &Play, _previous: Option<f64>, _reward: f64) {}

    /// For each action, whether a jam keeps the head from it. It is empty once none does, and it is
    /// never true throughout. The camera does not draw such an action while any other has a chance.
    fn set_blocked(&mut self, _blocked: &[bool]) {}

    /// The detector was not working when the camera last looked around.
    fn look_again(&mut self) {}

    /// Forgets whatever is tied to a round number, because time has jumped.
    fn restart(&mut self) {}

    /// Whether a neighbour's head is held or jammed, and so stays put whatever that camera wants.
    fn set_stuck(&mut self, _camera: CameraId, _is_stuck: bool) {}

    /// Whether somebody else has this camera's head, so that its draws move nothing.
    fn set_held(&mut self, _is_held: bool) {}

    /// Adds to `learnt` what is worth having after a restart.
    fn save(&self, _now: Round, _learnt: &mut Learnt) {}

    /// Takes that up again, before the first round. It has passed `Learnt::is_possible`.
    fn restore(&mut self, _now: Round, _learnt: &Learnt) {}
}

pub fn build(known: &Neighbourhood) -> Box<dyn Policy> {
    let ground = LazyCell::new(|| Rc::new(Ground::new(known)));
    let policy: Box<dyn Policy> = match known.policy.kind {
        // The two differ only in when the ledger lets them learn.
        PolicyKind::DogIu | PolicyKind::Dog => {
            Box::new(Exp3::new(known.own.aims.len(), known.learning_rate))
        }
        PolicyKind::Forecast => Box::new(Forecast::new(known, Rc::clone(&ground))),
        PolicyKind::Tour => Box::new(Tour::new(known)),
        PolicyKind::Follow => Box::new(Follow::new(known)),
        PolicyKind::Random => Box::new(Uniform),
        // The simulator overrides every draw of these.
        PolicyKind::Clairvoyant | PolicyKind::BestFixed | PolicyKind::Foresight => {
            return Box::new(Uniform);
        }
    };
    let revisit = known.policy.revisit();
    if revisit.is_none() && known.zones.iter().all(|zone| zone.revisit.is_none()) {
        return policy;
    }
    Box::new(RevisitScheduler::new(policy, known, Rc::clone(&ground), revisit))
}

/// The index of the greatest, and of the last among equals.
pub fn best(values: impl IntoIterator<Item = f64>) -> usize {
    values.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index)
}
