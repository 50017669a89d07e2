//! F(D_t) from the cameras' own sightings, for a rig with no ground truth.

use std::collections::BTreeSet;

use crate::objective::{Belief, Observation, Sighting, information_gain};
use crate::rig::{ObjectiveKind, Rig, Round};
use crate::world::Grid;

/// Two sightings of one target may be this many standard deviations of their difference apart.
const GATE: f64 = 3.0;

pub(super) struct Distinct {
    /// `None` for coverage.
    belief: Option<Belief>,
    match_distance: f64,
    /// How far a target can move in a round.
    stride: f64,
}

impl Distinct {
    pub fn new(rig: &Rig) -> Self {
        let informed = rig.objective.kind == ObjectiveKind::Information;
        Self {
            belief: informed.then(|| Belief::new(&rig.objective)),
            match_distance: rig.objective.match_distance,
            stride: rig.objective.max_speed * rig.period().seconds(),
        }
    }

    /// Rounds must come in order.
    pub fn value<'a>(
        &mut self,
        round: Round,
        observations: impl Iterator<Item = &'a Observation>,
    ) -> f64 {
        let Some(belief) = &mut self.belief else {
            return count(&observations.collect::<Vec<_>>(), self.match_distance, self.stride)
                as f64;
        };
        let tracks: BTreeSet<_> =
            observations.flat_map(|seen| belief.fuse(round, seen)).flatten().collect();
        let terms = tracks.into_iter().map(|track| belief.round_of(track, round));
        terms.fold(0.0, |sum, (prior, information)| sum + information_gain(&prior, &information))
    }

    /// The filter of the information objective.
    pub fn belief(&mut self) -> Option<&mut Belief> {
        self.belief.as_mut()
    }
}

/// Joins sightings by identity, or else nearest first by position. One camera never sees a target
/// twice, so no group takes two sightings from it.
fn count(observations: &[&Observation], match_distance: f64, stride: f64) -> usize {
    let phases = || observations.iter().map(|seen| seen.phase);
    let widest = phases().fold(f64::MIN, f64::max) - phases().fold(f64::MAX, f64::min);
    let all: Vec<(usize, &Sighting)> = observations
        .iter()
        .enumerate()
        .flat_map(|(camera, seen)| seen.sightings.iter().map(move |sighting| (camera, sighting)))
        .collect();
    let grid = Grid::new(all.iter().map(|(_, sighting)| sighting.position));
    let mut pairs = Vec::new();
    let mut identified: Vec<_> =
        all.iter().enumerate().filter_map(|(at, (_, s))| Some((s.id?, at))).collect();
    identified.sort_unstable();
    pairs.extend(
        identified
            .windows(2)
            .filter(|two| two[0].0 == two[1].0)
            .map(|two| (0.0, two[0].1, two[1].1)),
    );
    for (a, &(camera, one)) in all.iter().enumerate() {
        // Each pair is found from its vaguer side, whose own variance then bounds the search.
        let radius = match_distance + stride * widest + GATE * (2.0 * one.variance).sqrt();
        grid.near(one.position, radius, |b| {
            let (other_camera, other) = all[b];
            let distance = (one.position - other.position).norm();
            let walked =
                stride * (observations[camera].phase - observations[other_camera].phase).abs();
            let near =
                distance <= match_distance + walked + GATE * (one.variance + other.variance).sqrt();
            let anonymous = one.id.is_none() || other.id.is_none();
            if near
                && anonymous
                && camera != other_camera
                && (one.variance, a) > (other.variance, b)
            {
                pairs.push((distance, a, b));
            }
        });
    }
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut group_of: Vec<usize> = (0..all.len()).collect();
    let mut groups: Vec<Vec<usize>> = (0..all.len()).map(|member| vec![member]).collect();
    for (_, a, b) in pairs {
        let (a, b) = (group_of[a], group_of[b]);
        if !groups[a].iter().any(|&x| groups[b].iter().any(|&y| all[x].0 == all[y].0)) {
            let moved = std::mem::take(&mut groups[b]);
            moved.iter().for_each(|&member| group_of[member] = a);
            groups[a].extend(moved);
        }
    }
    groups.iter().filter(|group| !group.is_empty()).count()
}
