//! Scores a head's timing by one camera's own frames. People do not jump from one frame to the
//! next, so when the picture slides, the head is turning. That shows its lag, sign and speed.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::estimate::{CameraEstimate, Timing};
use super::feature::{Feature, Pose};
use super::footage::RecordedFrame;
use super::joints::Joints;
use super::prior::WALKING_SPEED;
use super::sampling::{Split, slot_of};
use super::stats::subsample;
use crate::geometry::Mount;

/// The true lag may be up to this many seconds from the stated one.
pub const MAX_LAG_ERROR: f64 = 2.5;
/// Feedback may itself be stamped late, so the lag may seem to be as little as this.
pub const MIN_LAG: f64 = -0.3;
/// Frames further apart than this many seconds are not compared. People walk so far meanwhile that
/// a match is no likelier than chance, and a lag that put them out of view would score best.
const MAX_INTERVAL: f64 = 0.6;
const MAX_PAIRS: usize = 600;
const MAX_FEATURES: usize = 12;
/// The share of detections that are not in the next frame though they should be.
const MISS_RATE: f64 = 0.3;
/// No one match is more than this many times likelier than chance.
const MAX_LIKELIHOOD_RATIO: f64 = 20.0;
/// The height of the band of a picture in which people's feet are, in radians.
const FEET_BAND: f64 = 0.25;

/// The directions to one frame's features, as unit vectors.
#[derive(Clone)]
pub struct Bearings {
    pub stamp: f64,
    rays: Vec<Vector3<f64>>,
}

/// Two consecutive frames. The people of `from` are looked for in `to`.
#[derive(Clone)]
pub struct FramePair {
    from: Bearings,
    pub to: Bearings,
    /// For each ray of `from`, the variance of its direction in `to`.
    variances: Vec<f64>,
}

/// Compares consecutive frames of one camera.
pub struct Continuity<'a> {
    camera: &'a CameraEstimate<'a>,
    mount: Mount,
    /// The tangent of half the field of view, with no zoom.
    half_width: f64,
}

impl<'a> Continuity<'a> {
    pub fn new(camera: &'a CameraEstimate) -> Self {
        let half_width = (camera.config().fov_deg.min(170.0).to_radians() / 2.0).tan();
        Self { camera, mount: camera.upright_mount(), half_width }
    }

    /// The pairs of frames with somebody in them, between which the head may have moved.
    pub fn moving_pairs(&self, split: Split) -> Vec<FramePair> {
        let (joints, stated) = (self.camera.joints(), Timing::stated(self.camera.config()));
        let occupied: Vec<&RecordedFrame> =
            self.camera.stream.frames.iter().filter(|frame| !frame.places.is_empty()).collect();
        let mut pairs: Vec<[&RecordedFrame; 2]> = occupied.array_windows().copied().collect();
        pairs.retain(|[first, second]| {
            let earliest = first.stamp - stated.lag - MAX_LAG_ERROR;
            Split::of(slot_of(first.stamp)) == split
                && second.stamp - first.stamp <= MAX_INTERVAL
                && !joints.is_still(earliest, second.stamp - MIN_LAG)
        });
        self.frame_pairs(subsample(pairs, MAX_PAIRS), &joints)
    }

    /// Extracts the features of each pair of frames.
    pub fn frame_pairs(&self, pairs: Vec<[&RecordedFrame; 2]>, joints: &Joints) -> Vec<FramePair> {
        let (features_of, config) = (self.camera.feature_extractor(), self.camera.config());
        let noise = 2.0 * config.detector.ground_variance();
        let bearings = |frame: &RecordedFrame, features: &[Feature]| Bearings {
            stamp: frame.stamp,
            rays: features.iter().map(|feature| feature.ray().normalize()).collect(),
        };
        let pair = |[from, to]: [&RecordedFrame; 2]| {
            let aim = joints.aim(from.stamp - self.camera.timing.lag).unwrap_or(config.home());
            let [sought, offered] =
                [from, to].map(|frame| subsample(features_of(frame, aim.zoom), MAX_FEATURES));
            let (pose, range) = (Pose::new(&self.mount, aim), config.range * aim.zoom);
            let walked = WALKING_SPEED * (to.stamp - from.stamp);
            let variance = |feature| {
                let place = pose.ground_point(feature, range).map(|point| point.position.push(0.0));
                let distance = place.map_or(range, |place| (place - pose.lens).norm());
                (noise + walked * walked) / distance.max(1.0).powi(2)
            };
            FramePair {
                from: bearings(from, &sought),
                to: bearings(to, &offered),
                variances: sought.iter().map(variance).collect(),
            }
        };
        pairs.into_iter().map(pair).collect()
    }

    /// For each person of the pair's first frame who should be in its second, tells `visit` how
    /// many times likelier than chance the nearest feature there is.
    pub fn for_each_likelihood_ratio(
        &self,
        FramePair { from, to, variances }: &FramePair,
        joints: &Joints,
        lag: f64,
        mut visit: impl FnMut(f64),
    ) {
        let [Some(first), Some(second)] = [from, to].map(|frame| joints.aim(frame.stamp - lag))
        else {
            return;
        };
        let rotation = (first != second)
            .then(|| self.mount.pose(second).rotation.inverse() * self.mount.pose(first).rotation);
        let half_width = self.half_width / second.zoom;
        let density = to.rays.len().max(1) as f64 / (2.0 * half_width.atan() * FEET_BAND);
        for (ray, variance) in from.rays.iter().zip(variances) {
            let [x, y, z] = rotation.map_or(*ray, |rotation| rotation * ray).into();
            if y.abs() < half_width * x {
                let cosines = to.rays.iter().map(|other| x * other.x + y * other.y + z * other.z);
                let squared_angle = 2.0 * (1.0 - cosines.fold(-1.0, f64::max));
                let peak = (1.0 / (TAU * variance * density)).min(MAX_LIKELIHOOD_RATIO);
                visit(peak * (-0.5 * squared_angle / variance).exp());
            }
        }
    }

    /// The log of how much likelier the pairs are with this timing than by chance.
    pub fn score(&self, pairs: &[FramePair], timing: Timing) -> f64 {
        self.score_with(pairs, &self.joints_at(timing.pan_rate), timing.lag)
    }

    /// The same as `score`, for trying many lags with one set of trajectories.
    pub fn score_with(&self, pairs: &[FramePair], joints: &Joints, lag: f64) -> f64 {
        let mut score = 0.0;
        for pair in pairs {
            self.for_each_likelihood_ratio(pair, joints, lag, |ratio| {
                score += (MISS_RATE + (1.0 - MISS_RATE) * ratio).ln();
            });
        }
        score
    }

    /// The head's trajectories, were it to pan at this speed.
    pub fn joints_at(&self, pan_rate: f64) -> Joints {
        Joints::new(self.camera.config(), self.camera.stream, pan_rate)
    }
}
