//! What one camera shows of its own tilt and roll: people are about as tall wherever they stand.
//!
//! It is a search over a grid, so it needs no good start. Its score also tells which way up the
//! picture is.

use nalgebra::Vector3;
use rustc_hash::FxHashMap;

use super::estimate::CameraEstimate;
use super::feature::{BoundingBox, Feature};
use super::prior::{self, cost};
use super::sampling::{Split, one_in_each_slot};
use super::stats::{median, subsample};
use super::unknowns::Unknown;

const MAX_FRAMES: usize = 400;
const MAX_FEATURES: usize = 150;
/// The standard deviation of the log of a person's measured height. For a point, it is that of its
/// height above the ground, in people's heights.
const HEIGHT_SPREAD: f64 = 0.1;
/// How likely a wild height is, beside the likeliest one.
const OUTLIER_LIKELIHOOD: f64 = 0.02;
/// The side, in radians, of the cells into which the view is cut.
const CELL_SIDE: f64 = 0.04;
/// Only this many features count in each cell, as the same person on the same spot says nothing
/// new.
const MAX_PER_CELL: usize = 3;

/// One stage of the search, around the best angles of the stage before. It is in degrees.
struct SearchGrid {
    max_tilt: f64,
    max_roll: f64,
    step: f64,
}

const COARSE_TO_FINE: [SearchGrid; 3] = [
    SearchGrid { max_tilt: 24.0, max_roll: 10.0, step: 2.0 },
    SearchGrid { max_tilt: 2.0, max_roll: 2.0, step: 1.0 },
    SearchGrid { max_tilt: 0.5, max_roll: 0.5, step: 0.25 },
];

/// A feature whose height can be measured, with the aim at which it was seen.
struct HeightSample {
    feature: Feature,
    /// The rig's vertical in the frame of the camera, were it neither tilted nor rolled.
    vertical: Vector3<f64>,
    tilt: f64,
}

/// Scores a camera's tilt and roll by how alike they make people's heights.
pub struct Levelling {
    samples: Vec<HeightSample>,
    /// The roll, the camera's height and people's height, as the rig file states them.
    roll: f64,
    height: f64,
    stature: f64,
}

/// A correction of the tilt and the roll, and how well it fits.
#[derive(Clone, Copy, Default)]
struct Trial {
    tilt: f64,
    roll: f64,
    score: f64,
    /// The mean log of people's heights, over the height that the rig file gives them.
    size: f64,
}

impl Levelling {
    pub fn new(camera: &CameraEstimate, split: Split) -> Self {
        let (stills, features_of, mount) =
            (camera.still_frames(), camera.feature_extractor(), camera.upright_mount());
        let mut chosen = one_in_each_slot(&stills);
        chosen.retain(|&(slot, index)| {
            Split::of(slot) == split && !stills[index].frame.places.is_empty()
        });
        let (mut samples, mut cells) = (Vec::new(), FxHashMap::default());
        for (_, index) in subsample(chosen, MAX_FRAMES) {
            let (frame, aim) = (stills[index].frame, stills[index].aim);
            let panned = nalgebra::UnitQuaternion::new(Vector3::z() * mount.true_pan(aim));
            let vertical = (mount.lean * panned).inverse() * Vector3::z();
            for feature in features_of(frame, aim.zoom) {
                let ray = feature.ray().normalize();
                let cell =
                    [ray.y, ray.z, aim.pan, aim.tilt].map(|at| (at / CELL_SIDE).round() as i64);
                if !matches!(feature, Feature::BoundingBox(BoundingBox { head: None, .. })) {
                    let count: &mut usize = cells.entry(cell).or_default();
                    *count += 1;
                    let tilt = aim.tilt;
                    samples.extend((*count <= MAX_PER_CELL).then_some(HeightSample {
                        feature,
                        vertical,
                        tilt,
                    }));
                }
            }
        }
        Self {
            samples: subsample(samples, MAX_FEATURES),
            roll: mount.roll - camera.offsets[Unknown::Roll],
            height: camera.config().height,
            stature: camera.rig.targets.body().height,
        }
    }

    pub fn len(&self) -> usize {
        self.samples.len()
    }

    /// The log-likelihood of the heights under the camera's tilt and roll.
    pub fn score(&self, camera: &CameraEstimate) -> f64 {
        self.trial(camera.offsets[Unknown::Tilt], camera.offsets[Unknown::Roll]).score
    }

    /// Gives the camera the likeliest tilt, roll and height, and returns their log-probability.
    pub fn fit(&self, camera: &mut CameraEstimate) -> f64 {
        let mut best = Trial { score: f64::MIN, ..Trial::default() };
        for SearchGrid { max_tilt, max_roll, step } in COARSE_TO_FINE {
            let around = |middle: f64, half_width: f64| {
                let count = (half_width / step) as i32;
                (-count..=count).map(move |index| middle + (f64::from(index) * step).to_radians())
            };
            let centre = best;
            for tilt in around(centre.tilt, max_tilt) {
                for roll in around(centre.roll, max_roll) {
                    let mut trial = self.trial(tilt, roll);
                    trial.score -= cost(tilt / prior::TILT) + cost(roll / prior::ROLL);
                    if trial.score > best.score {
                        best = trial;
                    }
                }
            }
        }
        camera.offsets[Unknown::Tilt] = best.tilt;
        camera.offsets[Unknown::Roll] = best.roll;
        if camera.gives_boxes() {
            let mount_share = (prior::HEIGHT / self.size_spread() / self.height).powi(2);
            camera.offsets[Unknown::Height] = self.height * (-mount_share * best.size).exp_m1();
        } else {
            camera.offsets[Unknown::Size] = best.size * self.stature;
        }
        best.score
    }

    /// The prior spread of a trial's `size`. People look too tall if they really are, or if the
    /// camera is lower than the rig file says.
    fn size_spread(&self) -> f64 {
        (prior::HEIGHT / self.height).hypot(prior::STATURE)
    }

    fn trial(&self, tilt: f64, roll: f64) -> Trial {
        let (sin_roll, cos_roll) = (self.roll + roll).sin_cos();
        let log_size = |HeightSample { feature, vertical, tilt: aimed }: &HeightSample| {
            let (sin, cos) = (aimed + tilt).sin_cos();
            let (x, y, z) = (vertical.x, vertical.y, vertical.z);
            let (forward, above) = (cos * x - sin * z, sin * x + cos * z);
            let (left, up) = (cos_roll * y + sin_roll * above, cos_roll * above - sin_roll * y);
            let bounding_box = match feature {
                Feature::Point(at) => {
                    return (self.height + forward * at.x + left * at.y + up * at.z) / self.stature;
                }
                Feature::BoundingBox(bounding_box) => bounding_box,
            };
            let depression = |edge: f64| {
                let rise = forward + left * bounding_box.left + up * edge;
                -rise
                    / (1.0 + bounding_box.left * bounding_box.left + edge * edge - rise * rise)
                        .sqrt()
            };
            let feet = depression(bounding_box.feet);
            let head = bounding_box.head.map_or(feet, depression);
            if feet > 0.0 {
                (self.height * (1.0 - head / feet) / self.stature).ln()
            } else {
                f64::NAN
            }
        };
        let mut sizes: Vec<f64> = self.samples.iter().map(log_size).collect();
        sizes.retain(|size| size.is_finite());
        let lost = (self.len() - sizes.len()) as f64;
        let size = median(&mut sizes).unwrap_or(0.0);
        let likelihood = |one: &f64| {
            (OUTLIER_LIKELIHOOD + (-0.5 * ((one - size) / HEIGHT_SPREAD).powi(2)).exp()).ln()
        };
        let mut score = sizes.iter().map(likelihood).sum::<f64>() + lost * OUTLIER_LIKELIHOOD.ln();
        if matches!(
            self.samples.first(),
            Some(HeightSample { feature: Feature::BoundingBox(_), .. })
        ) {
            score -= cost(size / self.size_spread());
        }
        Trial { tilt, roll, score, size }
    }
}
