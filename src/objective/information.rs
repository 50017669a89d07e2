//! Information: what a round's measurements tell about the targets' states, in nats.

use std::collections::BTreeMap;

use nalgebra::Matrix2;

use super::{Belief, Context, Observation, Sensor, TrackKey, information_gain, information_of};
use crate::geometry::Point;
use crate::rig::{CameraId, Rig, Round};

/// R_max. A target's term is log det(I + P Λ) ≤ 2 log(1 + tr(P Λ) / 2), where P ≼ cap · I, and each
/// of N cameras adds at most (1 + δ²) / σ₀² to tr Λ, with δ ≤ 1 round.
pub(super) fn r_max(rig: &Rig) -> f64 {
    let config = &rig.objective;
    let targets = config.max_targets.unwrap_or(rig.targets.count).max(1) as f64;
    2.0 * targets * (config.prior_cap * rig.cameras.len() as f64 / config.noise.powi(2)).ln_1p()
}

struct OwnMeasurement {
    track: TrackKey,
    information: Matrix2<f64>,
    position: Point,
}

pub struct Information {
    belief: Belief,
    /// Of the neighbours, by link.
    sensors: Vec<Sensor>,
    own: BTreeMap<Round, Vec<OwnMeasurement>>,
}

impl Information {
    pub(super) fn new(rig: &Rig, camera: CameraId) -> Self {
        Self {
            belief: Belief::new(&rig.objective),
            sensors: rig
                .links_into(camera)
                .iter()
                .map(|link| Sensor::new(rig, link.from))
                .collect(),
            own: BTreeMap::new(),
        }
    }

    pub(super) fn fuse(&mut self, round: Round, observation: &Observation, own: bool) {
        let tracks = self.belief.fuse(round, observation);
        if own {
            let measurements =
                tracks.into_iter().zip(&observation.sightings).filter_map(|(track, sighting)| {
                    let information = information_of(1.0 / sighting.variance, observation.phase);
                    Some(OwnMeasurement { track: track?, information, position: sighting.position })
                });
            self.own.insert(round, measurements.collect());
        }
    }

    /// Neighbours that were heard are in the belief already. Each of the others is taken to have
    /// measured the camera's own targets, where it saw them, from its last known heading.
    pub(super) fn gain<'a>(
        &mut self,
        round: Round,
        neighbours: impl Iterator<Item = Context<'a>> + Clone,
    ) -> f64 {
        let mut gain = 0.0;
        for own in self.own.get(&round).into_iter().flatten() {
            let (prior, mut total) = self.belief.round_of(own.track, round);
            for Context { link, observation, .. } in neighbours.clone().filter(|n| !n.heard) {
                let weight = self.sensors[link].weight(observation.facing, own.position);
                total += information_of(weight, observation.phase);
            }
            gain += information_gain(&prior, &total)
                - information_gain(&prior, &(total - own.information));
        }
        gain.max(0.0)
    }

    pub(super) fn close_before(&mut self, round: Round) {
        self.belief.close_before(round);
        while self.own.first_key_value().is_some_and(|(first, _)| *first < round) {
            self.own.pop_first();
        }
    }

    pub(super) fn restart(&mut self) {
        self.belief.clear();
        self.own.clear();
    }
}
