//! Joins the sightings that several cameras made of one target in one round.

use super::{Association, Observation, Sighting};
use crate::geometry::{Covariance, Grid, PositionEstimate};
use crate::rig::Rig;

/// Two sightings of one target may be this many standard deviations of their difference apart.
const GATE: f64 = 3.0;

/// One sighting, and the frame that it came from.
#[derive(Clone, Copy)]
struct Member<'a> {
    camera: usize,
    frame: &'a Observation,
    sighting: &'a Sighting,
}

/// The sightings that are taken for one target so far.
struct Cluster {
    members: Vec<usize>,
    fused: Sighting,
}

/// The rule by which sightings from different cameras are taken for one target.
#[derive(Clone, Copy)]
pub struct Fusion {
    /// How far apart, beyond their noise, two sightings of one target may be at one instant.
    match_distance: f64,
    /// How far a target can move in a round.
    max_step: f64,
}

impl Fusion {
    pub fn new(rig: &Rig) -> Self {
        Self {
            match_distance: rig.objective.match_distance,
            max_step: rig.objective.max_speed * rig.period().seconds(),
        }
    }

    /// One fused sighting for each distinct target in `frames`, which are one from each camera.
    ///
    /// Sightings are joined by identity, or else likeliest first. One camera never sees a target
    /// twice, so no cluster takes two sightings from it.
    pub fn targets(&self, frames: &[&Observation]) -> Vec<Sighting> {
        let all: Vec<Member> = (frames.iter().enumerate())
            .flat_map(|(camera, &frame)| {
                frame.sightings.iter().map(move |sighting| Member { camera, frame, sighting })
            })
            .collect();
        let alone =
            |index: usize| Some(Cluster { members: vec![index], fused: *all[index].sighting });
        let mut clusters: Vec<Option<Cluster>> = (0..all.len()).map(alone).collect();
        let mut cluster_of: Vec<usize> = (0..all.len()).collect();
        for (a, b) in self.candidates(&all).best_first() {
            let (a, b) = (cluster_of[a], cluster_of[b]);
            let Ok([Some(kept), other]) = clusters.get_disjoint_mut([a, b]) else { continue };
            let Some(joined) = other.take_if(|other| can_merge(&all, kept, other)) else {
                continue;
            };
            joined.members.iter().for_each(|&member| cluster_of[member] = a);
            kept.members.extend(joined.members);
            let PositionEstimate { position, covariance } =
                kept.fused.estimate().fused(joined.fused.estimate());
            kept.fused = Sighting { id: kept.fused.id.or(joined.fused.id), position, covariance };
        }
        clusters.into_iter().flatten().map(|cluster| cluster.fused).collect()
    }

    /// Finds the pairs of sightings that could be one target.
    fn candidates(&self, all: &[Member]) -> Association {
        let mut association = Association::default();
        offer_shared_ids(all, &mut association);

        let phases = || all.iter().map(|member| member.frame.phase);
        let longest_gap = phases().fold(f64::MIN, f64::max) - phases().fold(f64::MAX, f64::min);
        let grid = Grid::new(all.iter().map(|member| member.sighting.position));
        for (a, one) in all.iter().enumerate() {
            // Each pair is found from its less certain side, whose own variance then bounds the
            // search.
            let variance = one.sighting.variance();
            let radius =
                self.match_distance + self.max_step * longest_gap + GATE * (4.0 * variance).sqrt();
            grid.near(one.sighting.position, radius, |b| {
                let other = &all[b];
                let anonymous = one.sighting.id.is_none() || other.sighting.id.is_none();
                let is_less_certain = (variance, a) > (other.sighting.variance(), b);
                if anonymous && is_less_certain && one.camera != other.camera {
                    self.cost(one, other)
                        .into_iter()
                        .for_each(|cost| association.offer(cost, a, b));
                }
            });
        }
        association
    }

    /// The cost of taking two sightings for one target. It is `None` if they cannot be one.
    fn cost(&self, one: &Member, other: &Member) -> Option<f64> {
        let offset = other.sighting.position - one.sighting.position;
        let noise = one.sighting.covariance + other.sighting.covariance;
        let is_within = |slack: f64| {
            let beyond = offset * (1.0 - slack / offset.norm());
            offset.norm() <= slack || noise.squared_distance(beyond) <= GATE * GATE
        };
        let walked = self.max_step * (one.frame.phase - other.frame.phase).abs();
        if !is_within(self.match_distance + walked) {
            return None;
        }
        // A camera's own sighting proves that it sees that spot, whatever its model says.
        let walls = &one.frame.viewpoint.walls;
        let same_spot = is_within(self.match_distance)
            && walls.is_clear(one.sighting.position, other.sighting.position);
        let could_see = |camera: &Member, place: &Member| {
            camera.frame.viewpoint.probability(place.sighting.estimate()) > 0.0
        };
        let slack = Covariance::circular(((self.match_distance + walked) / GATE).powi(2));
        (same_spot || (could_see(one, other) && could_see(other, one)))
            .then(|| (noise + slack).squared_distance(offset))
    }
}

/// Offers the pairs of sightings that have the same identity, at a cost that puts them first.
fn offer_shared_ids(all: &[Member], association: &mut Association) {
    let mut identified: Vec<_> =
        all.iter().enumerate().filter_map(|(at, one)| Some((one.sighting.id?, at))).collect();
    identified.sort_unstable();
    for [(id, a), (next_id, b)] in identified.array_windows() {
        if id == next_id {
            association.offer(f64::MIN, *a, *b);
        }
    }
}

/// Whether two clusters have neither different identities nor a camera in common.
fn can_merge(all: &[Member], one: &Cluster, other: &Cluster) -> bool {
    let has_camera = |camera: usize| one.members.iter().any(|&member| all[member].camera == camera);
    let has_other_id = one.fused.id.zip(other.fused.id).is_some_and(|(a, b)| a != b);
    !has_other_id && !other.members.iter().any(|&member| has_camera(all[member].camera))
}
