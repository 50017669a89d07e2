//! The ground plane, and what a camera covers of it.

use std::f64::consts::{PI, TAU};

/// A position (m) or a velocity (m/s) on the ground plane.
pub type Point = nalgebra::Vector2<f64>;

/// The same angle in [-π, π).
pub fn wrap(angle: f64) -> f64 {
    if (-PI..PI).contains(&angle) { angle } else { (angle + PI).rem_euclid(TAU) - PI }
}

/// The unit vector at `yaw`.
pub fn direction(yaw: f64) -> Point {
    let (sin, cos) = yaw.sin_cos();
    Point::new(cos, sin)
}

/// A camera's field of view, wherever it points.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub position: Point,
    pub range: f64,
    pub half_angle: f64,
    cos_half_angle: f64,
}

impl View {
    pub fn new(position: Point, range: f64, half_angle: f64) -> Self {
        Self { position, range, half_angle, cos_half_angle: half_angle.cos() }
    }

    /// Whether `point` is in the sector around the unit vector `facing`.
    pub fn covers(&self, facing: Point, point: Point) -> bool {
        let offset = point - self.position;
        let squared = offset.norm_squared();
        let (along, cos) = (offset.dot(&facing), self.cos_half_angle);
        // along >= cos * distance, squared with its sign kept
        (squared <= self.range * self.range) & (along * along.abs() >= cos * cos.abs() * squared)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::seeded(2000))]

        #[test]
        fn a_sector_holds_what_bearing_and_distance_say(
            yaw in -7.0..7.0, half in 0.01..PI, bearing in -PI..PI, distance in 0.1..30.0,
        ) {
            let view = View::new(Point::new(3.0, -4.0), 20.0, half);
            let point = view.position + direction(bearing) * distance;
            let expected = distance <= 20.0 && wrap(bearing - yaw).abs() <= half;
            prop_assert_eq!(view.covers(direction(yaw), point), expected);
        }
    }
}
