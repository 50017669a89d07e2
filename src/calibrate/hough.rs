//! A Hough transform over the headings of two cameras.
//!
//! A person is on a circle round each camera that sees them, whatever its heading. So two
//! sightings that are of one person fix both headings. Every pair of sightings votes as if it
//! were, and the right pairs all vote alike.

use std::collections::BTreeMap;

use super::estimate::CameraEstimate;
use super::prior::WALKING_SPEED;
use super::sampling::{Sampling, Split, one_in_each_slot};
use super::stats::subsample;
use crate::geometry::{Point, direction, wrap};

/// The bin of the stated heading. There are this many bins to either side of it.
pub const STATED_BIN: usize = 30;
pub const BINS: usize = 2 * STATED_BIN + 1;
const BIN_WIDTH: f64 = 1.5f64.to_radians();
/// The votes that chance would give are the mean over this many bins to either side.
const BACKGROUND_RADIUS: usize = 7;
/// About this many pairs of sightings vote, for two cameras.
const MAX_VOTERS: usize = 12_000;
/// At this stage a distance may be out by this share, and by what this error of tilt causes.
const SCALE_ERROR: f64 = 0.04;
const TILT_ERROR: f64 = 0.4f64.to_radians();
/// The squared number of standard deviations within which two distances agree.
const GATE: f64 = 4.0;

/// A value for each pair of headings, by the first camera's bin and then the second's.
pub type Accumulator = Vec<[f64; BINS]>;

/// The correction of the heading that a bin stands for, in radians.
pub fn pan_offset(bin: usize) -> f64 {
    (bin as f64 - STATED_BIN as f64) * BIN_WIDTH
}

/// A sighting in polar coordinates around its camera.
struct PolarSighting {
    bearing: f64,
    distance: f64,
    /// The variance of the distance.
    variance: f64,
}

struct PolarFrame {
    time: f64,
    sightings: Vec<PolarSighting>,
}

/// All the sightings with which one camera votes.
pub struct PolarFootage {
    pub position: Point,
    by_slot: BTreeMap<i64, PolarFrame>,
}

impl PolarFootage {
    pub fn new(camera: &CameraEstimate, sampling: Sampling) -> Self {
        let (stills, features_of) = (camera.still_frames(), camera.feature_extractor());
        let position = camera.mount().position;
        let noise = 2.0 * camera.config().detector.ground_variance();
        let mut by_slot = BTreeMap::new();
        for (slot, index) in one_in_each_slot(&stills) {
            let still = stills[index];
            if !sampling.takes(slot, Split::Fitted) || still.frame.places.is_empty() {
                continue;
            }
            let (pose, max_distance) = (camera.pose(still.aim), camera.max_distance(still.aim));
            let polar = |feature| {
                let point = pose.ground_point(&feature, max_distance)?;
                let offset = point.position - position;
                let by_tilt = point.by_angle.variance_along(point.outwards) * TILT_ERROR.powi(2);
                Some(PolarSighting {
                    bearing: offset.y.atan2(offset.x),
                    distance: offset.norm(),
                    variance: noise + by_tilt + offset.norm_squared() * SCALE_ERROR.powi(2),
                })
            };
            let sightings = features_of(still.frame, still.aim.zoom).into_iter().filter_map(polar);
            by_slot.insert(slot, PolarFrame { time: still.time, sightings: sightings.collect() });
        }
        Self { position, by_slot }
    }
}

/// For each pair of headings, the log-odds of its votes against those that chance would give.
pub fn log_odds(one: &PolarFootage, other: &PolarFootage) -> Accumulator {
    let votes = votes(one, other);
    let (peaks, background) = (box_blur(&votes, 1), box_blur(&votes, BACKGROUND_RADIUS));
    let log_odds = |a: usize, b: usize| {
        // Each pair has voted in about three of the nine bins that were averaged.
        let (seen, chance) = (3.0 * peaks[a][b], 3.0 * background[a][b] + 1.0);
        if seen > chance { seen * (seen / chance).ln() - (seen - chance) } else { 0.0 }
    };
    (0..BINS).map(|a| std::array::from_fn(|b| log_odds(a, b))).collect()
}

fn votes(one: &PolarFootage, other: &PolarFootage) -> Accumulator {
    let both: Vec<_> = one
        .by_slot
        .iter()
        .filter_map(|(slot, own)| Some((own, other.by_slot.get(slot)?)))
        .collect();
    let voters: usize =
        both.iter().map(|(own, theirs)| own.sightings.len() * theirs.sightings.len()).sum();
    let limit = both.len() * MAX_VOTERS / voters.max(1) + 1;
    let mut votes = vec![[0.0; BINS]; BINS];
    for (own, theirs) in subsample(both, limit) {
        let walk_variance = (WALKING_SPEED * (own.time - theirs.time)).powi(2);
        for sighting in &own.sightings {
            for (bin, row) in votes.iter_mut().enumerate() {
                let from_own = direction(sighting.bearing + pan_offset(bin)) * sighting.distance;
                let offset = one.position - other.position + from_own;
                let expected = PolarSighting {
                    bearing: offset.y.atan2(offset.x),
                    distance: offset.norm(),
                    variance: sighting.variance,
                };
                for found in &theirs.sightings {
                    cast_vote(row, &expected, found, walk_variance);
                }
            }
        }
    }
    votes
}

/// Votes for the heading that turns `found` onto `expected`, if their distances agree.
fn cast_vote(
    row: &mut [f64; BINS],
    expected: &PolarSighting,
    found: &PolarSighting,
    walk_variance: f64,
) {
    let variance = expected.variance + found.variance + walk_variance;
    let z2 = (expected.distance - found.distance).powi(2) / variance;
    if z2 < GATE {
        let bin = wrap(expected.bearing - found.bearing) / BIN_WIDTH + STATED_BIN as f64 + 0.5;
        if (0.0..BINS as f64).contains(&bin) {
            // A vague pair agrees with many headings, so it counts for less.
            row[bin as usize] += (1.0 - z2 / GATE) / variance.max(1.0).sqrt();
        }
    }
}

/// Replaces each bin with the mean over the bins within `radius` of it.
fn box_blur(votes: &Accumulator, radius: usize) -> Accumulator {
    let blur_rows_and_transpose = |rows: &Accumulator| -> Accumulator {
        let mean = |row: &[f64; BINS], at: usize| {
            let near = &row[at.saturating_sub(radius)..BINS.min(at + radius + 1)];
            near.iter().sum::<f64>() / near.len() as f64
        };
        (0..BINS).map(|at| std::array::from_fn(|row| mean(&rows[row], at))).collect()
    };
    blur_rows_and_transpose(&blur_rows_and_transpose(votes))
}
