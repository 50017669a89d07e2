//! The paper's view: a flat sector on the ground, which takes no notice of height or tilt.

use std::f64::consts::{PI, TAU};

use super::sightline::smooth_step;
use super::{ARC_STEP, Sightline, Visibility};
use crate::geometry::{Angle, Point, direction, wrap};

/// The share of the range by which a bounding box is widened, so that rounding loses no point.
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub struct Sector {
    apex: Point,
    /// The yaw of its middle, within ±π.
    yaw: f64,
    /// The unit vector at that yaw.
    facing: Point,
    half_angle: Angle,
    range: f64,
}

impl Sector {
    pub fn new(apex: Point, yaw: f64, half_angle: Angle, range: f64) -> Self {
        Self { apex, yaw: wrap(yaw), facing: direction(yaw), half_angle, range }
    }
}

impl Visibility for Sector {
    #[inline]
    fn contains(&self, point: Point) -> bool {
        let offset = point - self.apex;
        let squared = offset.norm_squared();
        let (along, cos) = (offset.dot(&self.facing), self.half_angle.cos);
        // This is along >= cos * distance, squared with its sign kept.
        (squared <= self.range * self.range) & (along * along.abs() >= cos * cos.abs() * squared)
    }

    #[inline]
    fn probability(&self, target: &Sightline) -> f64 {
        let (half, sharpness) = (self.half_angle.radians, target.angular_sharpness);
        let off = (target.bearing - self.yaw).abs();
        if (off.min(TAU - off) - half) * sharpness >= 1.0 {
            return 0.0;
        }
        let between_sides = |off: f64| {
            smooth_step((half - off) * sharpness) - smooth_step((-half - off) * sharpness)
        };
        // The target may lie either way round the circle.
        target.within(self.range) * (between_sides(off) + between_sides(TAU - off)).min(1.0)
    }

    /// The band straddles each side, as the paper's taper does.
    #[inline]
    fn edge_progress(&self, point: Point, half_band: Angle) -> f64 {
        let half = self.half_angle;
        let behind = Angle { radians: PI - half.radians, sin: half.sin, cos: -half.cos };
        let narrower = |a: Angle, b: Angle| if b.radians < a.radians { b } else { a };
        let band = narrower(narrower(half_band, half), behind);
        let offset = point - self.apex;
        let distance = offset.norm();
        let cos =
            if distance > 0.0 { (offset.dot(&self.facing) / distance).max(-1.0) } else { 1.0 };
        if cos >= half.cos * band.cos + half.sin * band.sin {
            0.0
        } else if cos <= half.cos * band.cos - half.sin * band.sin {
            1.0
        } else {
            (cos.acos() - half.radians + band.radians) / (2.0 * band.radians)
        }
    }

    fn half_span(&self) -> f64 {
        self.half_angle.radians
    }

    #[inline]
    fn bounds(&self) -> Option<[Point; 2]> {
        let Angle { sin, cos, .. } = self.half_angle;
        // How far the sector goes along an axis, given its facing along that axis and across it.
        let extent = |along: f64, across: f64| {
            let share = if along >= cos { 1.0 } else { along * cos + across.abs() * sin };
            self.range * (share.max(0.0) + ROUNDING)
        };
        let (x, y) = (self.facing.x, self.facing.y);
        Some([
            self.apex - Point::new(extent(-x, y), extent(-y, x)),
            self.apex + Point::new(extent(x, y), extent(y, x)),
        ])
    }

    fn outline(&self) -> Vec<Point> {
        let half = self.half_angle.radians;
        let steps = (2.0 * half / ARC_STEP).ceil();
        let rim = (0..=steps as u32).map(|step| {
            let yaw = self.yaw + half * (2.0 * f64::from(step) / steps - 1.0);
            self.apex + direction(yaw) * self.range
        });
        std::iter::once(self.apex).chain(rim).collect()
    }
}
