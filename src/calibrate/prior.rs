//! What is believed before the data: how wrong a rig file may be, and what people are like.
//!
//! The errors of a rig file follow Student's t, whose heavy tails let the data show that one value
//! is much further out than the rest. Their spreads are in radians, metres and seconds.

pub const PAN: f64 = 5f64.to_radians();
pub const TILT: f64 = 4f64.to_radians();
pub const ROLL: f64 = 3f64.to_radians();
pub const LEAN: f64 = 1.5f64.to_radians();
pub const POSITION: f64 = 0.12;
pub const HEIGHT: f64 = 0.2;
pub const LAG: f64 = 0.2;
/// The spread of the log of people's mean height, as their boxes show it.
pub const STATURE: f64 = 0.05;
/// The spreads of `Unknown::Size` for a detector of boxes, and for a detector of points.
pub const BOX_SIZE: f64 = 0.02;
pub const POINT_HEIGHT: f64 = 1.0;
pub const SIZE_SLOPE: f64 = 0.03;

/// How fast people walk along each axis, in metres a second.
pub const WALKING_SPEED: f64 = 1.0;

/// The negative log-odds of a picture that is upside down, or of a pan that is reversed.
pub const FLIP_COST: f64 = 4.0;

const DEGREES_OF_FREEDOM: f64 = 4.0;

/// The negative log-density of being `z` standard deviations out.
pub fn cost(z: f64) -> f64 {
    DEGREES_OF_FREEDOM / 2.0 * (z * z / DEGREES_OF_FREEDOM).ln_1p()
}

/// The weight with which reweighted least squares minimises `cost`, at a squared residual of `z2`.
pub fn weight(z2: f64) -> f64 {
    1.0 / (1.0 + z2 / DEGREES_OF_FREEDOM)
}
