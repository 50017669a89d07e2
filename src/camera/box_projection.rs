//! From a box in one picture to a place on the ground, with the covariance that the projection
//! gives it.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Isometry3, Vector3};

use super::PixelBox;
use crate::geometry::{CameraModel, Covariance, Lens, Point, PositionEstimate, Viewpoint, left_of};
use crate::rig::DetectorConfig;

/// Pixels near the horizon project to anywhere; past this many ranges they are dropped.
const MAX_RANGES: f64 = 1.5;
/// A box whose edge is within this share of the picture's size from the picture's own was cut by
/// it. A box that runs further out is the detector's estimate of the whole target, and is believed.
const CUT_MARGIN: f64 = 0.004;
/// Feet that are out of the picture are nearer than the ground at its edge. Before the head is
/// looked at, they are taken to be at this share of that distance.
const HIDDEN_FEET_SHARE: f64 = 0.8;
/// The standard deviation of that share.
const HIDDEN_FEET_DEVIATION: f64 = 0.25;
/// The standard deviation of the targets' heights, as a share of their mean.
const HEIGHT_DEVIATION: f64 = 0.07;
/// The standard deviation of the middle of a box that has lost a side, as a share of that height.
const SIDE_DEVIATION: f64 = 0.1;

/// The edges of a box or of the picture along one of its axes.
#[derive(Clone, Copy)]
struct Ends {
    feet: f64,
    head: f64,
}

/// The geometry that puts the boxes of one frame on the ground.
pub(super) struct BoxProjection {
    pose: Isometry3<f64>,
    lens: Lens,
    /// The axis of the picture along which people stand: 1 unless the camera lies on its side.
    upright_axis: usize,
    /// Whether that coordinate grows towards the feet, as it does in an upright picture.
    feet_are_high: bool,
    max_distance: f64,
    target_height: f64,
    pixel_noise: f64,
    ground_variance: f64,
}

impl BoxProjection {
    pub fn new(model: &CameraModel, from: &Viewpoint, lens: Lens, config: &DetectorConfig) -> Self {
        let quarter_turns =
            ((model.picture_roll(from.aim) / FRAC_PI_2).round() as i64).rem_euclid(4);
        Self {
            pose: model.mount.pose(from.aim),
            upright_axis: usize::from(quarter_turns % 2 == 0),
            feet_are_high: quarter_turns < 2,
            max_distance: MAX_RANGES * from.range,
            target_height: model.body.height,
            pixel_noise: config.edge_noise(lens.nominal_size()[0]),
            ground_variance: config.ground_variance(),
            lens,
        }
    }

    /// Finds where a target stands. That is the middle of its box's lowest edge, unless the picture
    /// has cut that off.
    pub fn locate(&self, outline: PixelBox) -> Option<PositionEstimate> {
        let (upright, sideways) = (self.upright_axis, 1 - self.upright_axis);
        let body = self.ends(outline.low[upright], outline.high[upright]);
        let picture = self.ends(0.0, self.lens.size[upright]);
        let middle = outline.low[sideways].midpoint(outline.high[sideways]);
        let pixel = |along: f64| if upright == 1 { [middle, along] } else { [along, middle] };
        let is_cut = |axis: usize, edge: f64, end: f64| {
            outline.high[axis] > outline.low[axis]
                && (edge - end).abs() < CUT_MARGIN * self.lens.size[axis]
        };

        let mut feet = self.project(pixel(body.feet))?;
        if is_cut(upright, body.feet, picture.feet) {
            let head =
                (!is_cut(upright, body.head, picture.head)).then(|| self.ray(pixel(body.head)));
            feet = self.hidden_feet(feet.position, head)?;
        }
        let distance = feet.position.norm();
        if is_cut(sideways, outline.low[sideways], 0.0)
            || is_cut(sideways, outline.high[sideways], self.lens.size[sideways])
        {
            let across = left_of(feet.position).try_normalize(0.0).unwrap_or_default();
            feet.covariance =
                feet.covariance + Covariance::along(across * SIDE_DEVIATION * self.target_height);
        }
        // A position that is not a number is passed on, to be counted as malformed.
        (distance <= self.max_distance || distance.is_nan()).then(|| PositionEstimate {
            position: self.pose.translation.vector.xy() + feet.position,
            covariance: feet.covariance + Covariance::circular(self.ground_variance),
        })
    }

    fn ends(&self, low: f64, high: f64) -> Ends {
        if self.feet_are_high {
            Ends { feet: high, head: low }
        } else {
            Ends { feet: low, head: high }
        }
    }

    /// The direction in the map's frame that a pixel sees.
    fn ray(&self, pixel: [f64; 2]) -> Vector3<f64> {
        self.pose * self.lens.ray(pixel)
    }

    /// Where a pixel's ray meets the ground, measured from below the camera.
    fn ground(&self, pixel: [f64; 2]) -> Option<Point> {
        let ray = self.ray(pixel);
        (ray.z < 0.0 || ray.z.is_nan()).then(|| ray.xy() * (self.pose.translation.z / -ray.z))
    }

    /// Where a pixel's ray meets the ground, with the pixel's noise carried through.
    fn project(&self, [u, v]: [f64; 2]) -> Option<PositionEstimate> {
        const PIXEL_STEP: f64 = 0.01;
        let position = self.ground([u, v])?;
        let spread = |nudged: [f64; 2]| {
            Some(Covariance::along(
                (self.ground(nudged)? - position) * (self.pixel_noise / PIXEL_STEP),
            ))
        };
        Some(PositionEstimate {
            position,
            covariance: spread([u + PIXEL_STEP, v])? + spread([u, v + PIXEL_STEP])?,
        })
    }

    /// Where someone stands whose feet are out of the picture, on the way to the ground at `edge`.
    ///
    /// The ray to the `head` must pass at about the targets' height. That fixes the distance well
    /// for a camera on a mast, and says next to nothing for one at head height.
    fn hidden_feet(&self, edge: Point, head: Option<Vector3<f64>>) -> Option<PositionEstimate> {
        let (outwards, limit) = (edge.try_normalize(0.0)?, edge.norm());
        let [guess, spread] = [HIDDEN_FEET_SHARE, HIDDEN_FEET_DEVIATION].map(|share| share * limit);
        let (mut precision, mut weighted) = (spread.powi(-2), guess / spread.powi(2));
        if let Some(head) = head.filter(|head| head.xy().dot(&outwards) > 0.0) {
            let (slope, drop) =
                (-head.z / head.xy().norm(), self.pose.translation.z - self.target_height);
            let height_variance = (HEIGHT_DEVIATION * self.target_height).powi(2);
            precision += slope * slope / height_variance;
            weighted += slope * drop / height_variance;
        }
        Some(PositionEstimate {
            position: outwards * (weighted / precision).max(0.0).min(limit),
            covariance: Covariance::along(outwards) * (1.0 / precision),
        })
    }
}
