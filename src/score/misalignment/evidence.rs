//! Finds the rotation of one camera that makes its sightings agree best with those of its peers.

use std::collections::BTreeSet;

use nalgebra::{Matrix3, Vector3};

use crate::geometry::Point;
use crate::rig::CameraId;

/// A camera is not looked into if its peers confirm this share of what they could.
const HEALTHY_AGREEMENT: f64 = 0.35;
/// Up to this many pairs are each tried as the right one.
const MAX_TRIALS: usize = 200;
/// A rotation must give this many times the present agreement.
pub(super) const MIN_IMPROVEMENT: f64 = 2.0;
/// A rotation must explain this share of the sightings.
const MIN_EXPLAINED_SHARE: f64 = 0.5;
/// The sightings that a rotation explains must lie in this many different square metres.
const MIN_PLACES: usize = 12;

/// A small rotation of a camera. Its x is to the left and its y downwards. Its z is the roll, by
/// which the downward part grows towards the left.
pub(super) type Rotation = Vector3<f64>;

/// One value for each of the two angles of a direction from a camera.
#[derive(Clone, Copy)]
pub(super) struct Angles {
    /// The value for the bearing, which grows to the left.
    pub left: f64,
    /// The value for the angle below the horizon.
    pub down: f64,
}

/// One of a camera's sightings and one of a peer's, as the first camera sees both.
pub(super) struct Pair {
    pub peer: CameraId,
    /// The angles from the camera's own sighting to the peer's.
    pub offset: Angles,
    /// The inverse of the variance of each of those angles.
    pub precision: Angles,
    /// The angle from the middle of the picture to the camera's own sighting.
    pub off_axis: f64,
}

impl Pair {
    /// How well `rotation` fits the pair: from 1 where it makes the two coincide, down to 0.
    fn fit(&self, rotation: &Rotation) -> f64 {
        let left = self.offset.left - rotation.x;
        let down = self.offset.down - rotation.y - rotation.z * self.off_axis;
        let squared = left * left * self.precision.left + down * down * self.precision.down;
        if squared < 16.0 { (-0.5 * squared).exp() } else { 0.0 }
    }
}

/// One sighting, paired with each of the peers' sightings that could be of the same person.
pub(super) struct Sample {
    pub position: Point,
    pub pairs: Vec<Pair>,
    /// The number of other cameras that gave any of the pairs.
    pub peers: usize,
}

pub(super) struct Finding {
    pub rotation: Rotation,
    /// The camera that gave nearly all of the evidence, if one did. It could as well be the one
    /// that moved.
    pub sole_peer: Option<CameraId>,
}

/// Some of one camera's samples.
pub(super) struct Evidence<'a>(pub &'a [Sample]);

impl Evidence<'_> {
    fn pairs(&self) -> impl Iterator<Item = &Pair> {
        self.0.iter().flat_map(|sample| &sample.pairs)
    }

    fn agreement(&self, rotation: &Rotation) -> f64 {
        self.pairs().map(|pair| pair.fit(rotation)).sum()
    }

    /// The rotation that explains the samples, if one gives `min_improvement` times the present
    /// agreement.
    pub fn finding(&self, min_improvement: f64) -> Option<Finding> {
        let present = self.agreement(&Rotation::zeros());
        let peers: usize = self.0.iter().map(|sample| sample.peers).sum();
        if present * min_improvement > HEALTHY_AGREEMENT * MIN_IMPROVEMENT * peers as f64 {
            return None;
        }
        let best = |rotations: &mut dyn Iterator<Item = Rotation>| {
            rotations
                .map(|rotation| (self.agreement(&rotation), rotation))
                .max_by(|a, b| a.0.total_cmp(&b.0))
        };
        let tried = self.pairs().step_by(self.pairs().count().div_ceil(MAX_TRIALS));
        let (_, start) =
            best(&mut tried.map(|pair| Rotation::new(pair.offset.left, pair.offset.down, 0.0)))?;
        let (agreement, rotation) = best(
            &mut [start, Rotation::zeros()].map(|rotation| self.refined(rotation)).into_iter(),
        )?;

        let is_close = |pair: &&Pair| pair.fit(&rotation) > 0.2;
        let explained =
            || self.0.iter().filter(|sample| sample.pairs.iter().any(|pair| is_close(&pair)));
        let places: BTreeSet<_> = explained()
            .map(|sample| [sample.position.x, sample.position.y].map(|at| at.floor() as i64))
            .collect();
        let mut agreeing: Vec<CameraId> =
            self.pairs().filter(is_close).map(|pair| pair.peer).collect();
        agreeing.sort();
        let most = agreeing.chunk_by(|a, b| a == b).max_by_key(|same| same.len())?;
        let is_found = agreement > min_improvement * present
            && explained().count() as f64 >= MIN_EXPLAINED_SHARE * self.0.len() as f64
            && places.len() >= MIN_PLACES;
        is_found.then(|| Finding {
            rotation,
            sole_peer: (5 * most.len() > 4 * agreeing.len()).then_some(most[0]),
        })
    }

    /// The nearest peak of the agreement, by reweighted least squares.
    fn refined(&self, mut rotation: Rotation) -> Rotation {
        for _ in 0..10 {
            // A roll that nothing shows stays near 0.
            let (mut information, mut sum) = (Matrix3::identity() * 100.0, Rotation::zeros());
            for (pair, fit) in
                self.pairs().map(|pair| (pair, pair.fit(&rotation))).filter(|(_, fit)| *fit > 0.0)
            {
                let mut add = |gradient: Rotation, precision: f64, offset: f64| {
                    information += gradient * gradient.transpose() * (fit * precision);
                    sum += gradient * (fit * precision * offset);
                };
                add(Rotation::x(), pair.precision.left, pair.offset.left);
                add(Rotation::new(0.0, 1.0, pair.off_axis), pair.precision.down, pair.offset.down);
            }
            rotation = information.try_inverse().map_or(rotation, |inverse| inverse * sum);
        }
        rotation
    }
}
