//! How accurately a camera measures a target, by bearing and range.

use std::f64::consts::PI;

use crate::geometry::{Point, View};
use crate::rig::{CameraId, Rig};

/// The outer share of the range over which accuracy fades to nothing. The paper's sensor has no
/// range; ours ends smoothly, so that the reward stays continuous and a message stays bounded.
const FADE: f64 = 0.2;

#[derive(Clone, Debug)]
pub struct Sensor {
    pub view: View,
    /// Cosines of the bearing offsets at which the taper begins and ends.
    taper_cos: [f64; 2],
    taper: f64,
    gain_floor: f64,
    least_variance: f64,
    reference_range: f64,
    range_exponent: f64,
}

impl Sensor {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (view, config) = (rig[camera].view(), &rig.objective);
        let taper = config.taper_deg.to_radians().min(view.half_angle).min(PI - view.half_angle);
        Self {
            view,
            taper_cos: [view.half_angle - taper, view.half_angle + taper].map(f64::cos),
            taper,
            gain_floor: config.gain_floor,
            least_variance: config.noise.powi(2),
            reference_range: config.reference_range,
            range_exponent: config.range_exponent,
        }
    }

    /// σ₀²: no measurement counts as better.
    pub fn least_variance(&self) -> f64 {
        self.least_variance
    }

    /// λ, the inverse variance with which `point` is measured when facing along a unit vector.
    pub fn weight(&self, facing: Point, point: Point) -> f64 {
        let in_range = (point - self.view.position).norm_squared() < self.view.range.powi(2);
        if in_range { self.weigher(point)(facing) } else { 0.0 }
    }

    /// `weight` as a function of the facing, for valuing one point under many.
    pub fn weigher(&self, point: Point) -> impl Fn(Point) -> f64 {
        let offset = point - self.view.position;
        let distance = offset.norm();
        move |facing| {
            let cos = if distance > 0.0 { (offset.dot(&facing) / distance).max(-1.0) } else { 1.0 };
            let gain = self.gain(cos);
            if gain == 0.0 { 0.0 } else { self.at_distance(gain, distance) }
        }
    }

    /// g, from the cosine of the bearing offset.
    fn gain(&self, cos: f64) -> f64 {
        let in_view = if cos >= self.taper_cos[0] {
            1.0
        } else if cos <= self.taper_cos[1] {
            0.0
        } else {
            raised_cosine((cos.acos() - self.view.half_angle + self.taper) / (2.0 * self.taper))
        };
        self.gain_floor + (1.0 - self.gain_floor) * in_view
    }

    fn at_distance(&self, gain: f64, distance: f64) -> f64 {
        let fade = raised_cosine(((distance / self.view.range - 1.0 + FADE) / FADE).min(1.0));
        let ratio = distance / self.reference_range;
        let falloff = if self.range_exponent == 2.0 {
            ratio * ratio
        } else {
            ratio.powf(self.range_exponent)
        };
        gain * fade / (self.least_variance * (1.0 + falloff))
    }
}

/// Falls from 1 at 0 to 0 at 1, with no slope at either end.
fn raised_cosine(x: f64) -> f64 {
    if x <= 0.0 { 1.0 } else { 0.5 * (1.0 + (PI * x).cos()) }
}
