//! Coverage: the number of distinct targets in view.

use nalgebra::Matrix2;

use super::{Context, Expectation, Hit, MarginalGain, Objective, RigValue};
use crate::geometry::{Point, Viewpoint};
use crate::rig::{Rig, Round, Zones};
use crate::tracking::{Fusion, Observation, TargetId};

/// The number of targets that earns a reward of 1. The paper's choice of no scale leaves every
/// learner within one target of random.
const DEFAULT_SCALE: f64 = 5.0;

pub(super) struct Coverage {
    skew: f64,
    fusion: Fusion,
    zones: Zones,
}

impl Coverage {
    pub fn new(rig: &Rig) -> Self {
        Self { skew: rig.clock.skew, fusion: Fusion::new(rig), zones: rig.zones.clone() }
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

    fn has_hard_edges(&self) -> bool {
        true
    }

    fn expected_gain(&self, _: &Viewpoint, target: Expectation) -> f64 {
        target.unclaimed
    }

    fn marginal_gain(&self) -> Box<dyn MarginalGain> {
        Box::new(Unshared { zones: self.zones.clone(), left: Vec::new() })
    }

    fn rig_value(&self) -> Box<dyn RigValue> {
        Box::new(Covered {
            fusion: self.fusion,
            zones: self.zones.clone(),
            zone_weights: Vec::new(),
        })
    }
}

/// Counts a camera's own sightings that lie in no neighbour's view. It needs no identities.
struct Unshared {
    zones: Zones,
    /// The sightings that no neighbour covers so far. The list is kept only to save allocations.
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
            neighbour.observation.viewpoint.remove_covered(&mut self.left);
        }
        self.left.iter().fold(0.0, |sum, &position| sum + self.zones.weight_at(position))
    }
}

/// Counts the targets that some camera sees. Every measurement has a weight of 1, so the first
/// entry of a target's information is the number of those cameras.
struct Covered {
    fusion: Fusion,
    zones: Zones,
    /// The zone weight of each target of the current round.
    zone_weights: Vec<f64>,
}

impl RigValue for Covered {
    fn begin(&mut self, _: Round, targets: &mut dyn Iterator<Item = (TargetId, Point)>) {
        self.zone_weights.clear();
        self.zone_weights.extend(targets.map(|(_, position)| self.zones.weight_at(position)));
    }

    fn term(&self, target: usize, information: &Matrix2<f64>) -> f64 {
        if information.m11 > 0.5 { self.zone_weights[target] } else { 0.0 }
    }

    fn gain(&self, information: &[Matrix2<f64>], hits: &[Hit], _: f64) -> f64 {
        let unseen = hits.iter().filter(|hit| information[hit.target].m11 <= 0.5);
        unseen.fold(0.0, |sum, hit| sum + self.zone_weights[hit.target])
    }

    fn of_sightings(&mut self, _: Round, frames: &[&Observation]) -> f64 {
        let targets = self.fusion.targets(frames);
        targets.iter().fold(0.0, |sum, target| sum + self.zones.weight_at(target.position))
    }
}
