//! Coverage: the number of distinct targets in view.

use nalgebra::Matrix2;

use super::{Context, Expectation, Hit, MarginalGain, Objective, RigValue};
use crate::geometry::{Point, Viewpoint};
use crate::rig::{Rig, Round};
use crate::tracking::{Fusion, Observation};

/// The paper's choice of no scale leaves every learner within one target of random.
const DEFAULT_SCALE: f64 = 5.0;

#[derive(Clone, Copy)]
pub(super) struct Coverage {
    skew: f64,
    fusion: Fusion,
}

impl Coverage {
    pub fn new(rig: &Rig) -> Self {
        Self { skew: rig.clock.skew, fusion: Fusion::new(rig) }
    }
}

impl Objective for Coverage {
    fn default_scale(&self) -> f64 {
        DEFAULT_SCALE
    }

    /// The paper's coverage study takes the middle of the cameras' instants.
    fn reference_phase(&self) -> f64 {
        self.skew / 2.0
    }

    #[inline]
    fn weight(&self, viewpoint: &Viewpoint, point: Point) -> f64 {
        viewpoint.frames(point).into()
    }

    fn expected_gain(&self, _: &Viewpoint, target: Expectation) -> f64 {
        target.unclaimed
    }

    fn marginal_gain(&self) -> Box<dyn MarginalGain> {
        Box::new(Unshared::default())
    }

    fn rig_value(&self) -> Box<dyn RigValue> {
        Box::new(*self)
    }
}

/// Counts a camera's own sightings that lie in no neighbour's view. It needs no identities.
#[derive(Default)]
struct Unshared {
    /// This is kept only to save an allocation in each call.
    left: Vec<Point>,
}

impl MarginalGain for Unshared {
    fn gain(
        &mut self,
        _: Round,
        own: &Observation,
        neighbours: &mut dyn Iterator<Item = Context>,
    ) -> f64 {
        self.left.clear();
        self.left.extend(own.sightings.iter().map(|sighting| sighting.position));
        while !self.left.is_empty()
            && let Some(neighbour) = neighbours.next()
        {
            self.left.retain(|&position| !neighbour.observation.viewpoint.covers(position));
        }
        self.left.len() as f64
    }
}

/// Every weight is 1, so the first entry of a target's information counts the cameras that see it.
impl RigValue for Coverage {
    fn term(&self, _: usize, information: &Matrix2<f64>) -> f64 {
        f64::from(information.m11 > 0.5)
    }

    fn gain(&self, information: &[Matrix2<f64>], hits: &[Hit], _: f64) -> f64 {
        hits.iter().filter(|hit| information[hit.target].m11 <= 0.5).count() as f64
    }

    fn of_sightings(&mut self, _: Round, frames: &[&Observation]) -> f64 {
        self.fusion.targets(frames).len() as f64
    }
}
