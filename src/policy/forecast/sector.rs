//! How likely a target of uncertain position is to be in a camera's view.

use std::f64::consts::{PI, TAU};

use super::track::Blur;
use crate::geometry::View;

/// The standard deviations over which `step` rises from ½ to 1, which fit it to a Gaussian's CDF.
const RISE: f64 = 2.2;

/// A target as one camera has it, whichever way that points.
#[derive(Clone, Copy)]
pub(super) struct Bearing {
    angle: f64,
    /// The inverse of the angle over which an edge of the view is blurred.
    sharpness: f64,
    in_range: f64,
    half_angle: f64,
}

impl Bearing {
    /// `None` for a target that is out of range for certain.
    pub fn of(view: &View, target: Blur) -> Option<Self> {
        let offset = target.centre - view.position;
        let (distance, blur) = (offset.norm(), RISE * target.variance.sqrt() + view.range * 1e-6);
        (distance < view.range + blur).then(|| Self {
            angle: offset.y.atan2(offset.x),
            sharpness: (distance / blur).max(1.0 / PI),
            in_range: step((view.range - distance) / blur) - step((-view.range - distance) / blur),
            half_angle: view.half_angle,
        })
    }

    /// The probability that it is in view at `yaw`, which is within ±π.
    pub fn in_view(&self, yaw: f64) -> f64 {
        let off = (self.angle - yaw).abs();
        if (off.min(TAU - off) - self.half_angle) * self.sharpness >= 1.0 {
            return 0.0;
        }
        let within = |off: f64| {
            step((self.half_angle - off) * self.sharpness)
                - step((-self.half_angle - off) * self.sharpness)
        };
        // Either way round the circle.
        self.in_range * (within(off) + within(TAU - off)).min(1.0)
    }
}

/// Rises smoothly from 0 at -1 to 1 at 1.
fn step(x: f64) -> f64 {
    let x = x.clamp(-1.0, 1.0);
    0.5 + x * (1.0 - 0.5 * x.abs())
}
