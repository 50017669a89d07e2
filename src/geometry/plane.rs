//! Points and angles on the ground plane.

use std::f64::consts::{PI, TAU};

/// A position (m) or a velocity (m/s) on the ground plane.
pub type Point = nalgebra::Vector2<f64>;

/// The same angle in [-π, π).
#[inline]
pub fn wrap(angle: f64) -> f64 {
    if (-PI..PI).contains(&angle) { angle } else { without_whole_turns(angle + PI) - PI }
}

/// Gives exactly what `angle.rem_euclid(TAU)` does, several times sooner. A fused multiply-add
/// rounds only its result, and a remainder needs no rounding.
fn without_whole_turns(angle: f64) -> f64 {
    let turns = angle / TAU;
    if turns.abs() > f64::from(i32::MAX) {
        return angle.rem_euclid(TAU);
    }
    let remainder = f64::from(turns as i32).mul_add(-TAU, angle);
    if remainder < 0.0 { remainder + TAU } else { remainder }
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn whole_turns_come_off_exactly_as_the_standard_library_takes_them(
            turns in -100_000..100_000,
            rest in -TAU..TAU,
            anything in proptest::num::f64::NORMAL,
        ) {
            let whole = f64::from(turns) * TAU;
            for angle in [whole, whole.next_up(), whole.next_down(), whole + rest, anything] {
                prop_assert_eq!(without_whole_turns(angle), angle.rem_euclid(TAU));
            }
        }
    }
}
