//! Points and angles on the ground plane.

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

/// The same vector, turned a quarter of a circle to the left.
pub fn left_of(vector: Point) -> Point {
    Point::new(-vector.y, vector.x)
}

/// An angle with its sine and cosine, which are needed far more often than it changes.
#[derive(Clone, Copy, Debug)]
pub struct Angle {
    pub radians: f64,
    pub sin: f64,
    pub cos: f64,
}

impl Angle {
    pub fn new(radians: f64) -> Self {
        let (sin, cos) = radians.sin_cos();
        Self { radians, sin, cos }
    }
}
