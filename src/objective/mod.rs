//! What a camera's view is worth, given its neighbours' views.

mod belief;
mod coverage;
mod filter;
mod information;
mod sensor;
#[cfg(test)]
mod tests;

use std::num::NonZeroU64;

pub use belief::{Belief, TrackKey};
use coverage::Coverage;
pub use filter::{information_gain, information_of, shrinkage};
use information::Information;
pub use sensor::Sensor;

use crate::geometry::{Point, direction};
use crate::rig::{CameraId, ObjectiveKind, Rig, Round};

/// The paper's choice of none leaves every learner within one target of random.
const COVERAGE_SCALE: f64 = 5.0;

pub type TargetId = NonZeroU64;

/// One target as one camera measured it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sighting {
    /// Present only where every camera gives the target the same one.
    pub id: Option<TargetId>,
    pub position: Point,
    /// Of x and of y.
    pub variance: f64,
}

/// One camera's frame in one round: an element (a, τ) of the paper's schedule, and what it saw.
#[derive(Clone, Debug, PartialEq)]
pub struct Observation {
    /// The unit vector along the yaw that was held.
    pub facing: Point,
    /// When the frame was taken, in rounds since the round's start.
    pub phase: f64,
    pub sightings: Vec<Sighting>,
}

impl Observation {
    pub fn new(yaw: f64, phase: f64, sightings: Vec<Sighting>) -> Self {
        Self { facing: direction(yaw), phase, sightings }
    }
}

/// What is known of one neighbour in the round being valued.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// Which of the camera's incoming links.
    pub link: usize,
    pub observation: &'a Observation,
    /// False if this is the neighbour's last known observation, standing in for the round's own.
    pub heard: bool,
}

/// One camera's side of the objective. It is given only what that camera saw or was told.
pub enum Objective {
    Coverage(Coverage),
    Information(Box<Information>),
}

impl Objective {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        match rig.objective.kind {
            ObjectiveKind::Coverage => Self::Coverage(Coverage::new(rig, camera)),
            ObjectiveKind::Information => {
                Self::Information(Box::new(Information::new(rig, camera)))
            }
        }
    }

    /// Takes in the camera's `own` measurements, or a neighbour's.
    pub fn fuse(&mut self, round: Round, observation: &Observation, own: bool) {
        if let Self::Information(information) = self {
            information.fuse(round, observation, own);
        }
    }

    /// The marginal gain of the camera's own, already fused, observation.
    pub fn gain<'a>(
        &mut self,
        round: Round,
        own: &Observation,
        neighbours: impl Iterator<Item = Context<'a>> + Clone,
    ) -> f64 {
        match self {
            Self::Coverage(coverage) => coverage.gain(own, neighbours),
            Self::Information(information) => information.gain(round, neighbours),
        }
    }

    /// No round before `round` will be fused or valued again.
    pub fn close_before(&mut self, round: Round) {
        if let Self::Information(information) = self {
            information.close_before(round);
        }
    }

    /// Forgets every target, because time has jumped.
    pub fn restart(&mut self) {
        if let Self::Information(information) = self {
            information.restart();
        }
    }
}

/// The marginal gain that earns a reward of 1.
pub fn reward_scale(rig: &Rig) -> f64 {
    rig.objective.scale.unwrap_or_else(|| match rig.objective.kind {
        ObjectiveKind::Coverage => COVERAGE_SCALE,
        ObjectiveKind::Information => information::r_max(rig),
    })
}
