//! One joint of a camera: how it maps onto the camera's range, and whether it has stalled.

use std::time::{Duration, Instant};

/// A joint that stands short of its target for this long is taken to ignore its commands.
const IGNORED_AFTER: Duration = Duration::from_secs(3);

/// Where a joint has been standing still.
#[derive(Clone, Copy)]
struct Rest {
    value: f64,
    last_read: Instant,
}

pub(super) struct Joint {
    /// The joint's value at two or more evenly spaced fractions of the range. They all rise, or all
    /// fall.
    knots: Vec<f64>,
    tolerance: f64,
    /// The value of the last move that the camera accepted.
    pub target: Option<f64>,
    rest: Option<Rest>,
    /// How long the joint has been at rest while its target was elsewhere.
    stalled_for: Duration,
}

impl Joint {
    pub fn new(knots: Vec<f64>, tolerance: f64) -> Self {
        Self { knots, tolerance, target: None, rest: None, stalled_for: Duration::ZERO }
    }

    /// The joint's value at a `fraction` of the camera's range.
    pub fn value(&self, fraction: f64) -> f64 {
        let along = fraction * (self.knots.len() - 1) as f64;
        let index = (along as usize).min(self.knots.len() - 2);
        self.knots[index] + (along - index as f64) * (self.knots[index + 1] - self.knots[index])
    }

    /// The inverse of `value`, kept within the range.
    pub fn fraction(&self, value: f64) -> f64 {
        let passed = |pair: &[f64]| ((value - pair[0]) / (pair[1] - pair[0])).clamp(0.0, 1.0);
        self.knots.windows(2).map(passed).sum::<f64>() / (self.knots.len() - 1) as f64
    }

    /// Takes a reading. Once the joint has arrived it has no target, so that an operator who then
    /// moves it is not taken for a fault.
    pub fn handle_reading(&mut self, now: Instant, value: f64) {
        let tolerance = self.tolerance;
        self.target.take_if(|target| (*target - value).abs() <= tolerance);
        match self.rest {
            Some(rest) if (rest.value - value).abs() <= tolerance / 4.0 => {
                if self.target.is_some() {
                    self.stalled_for += now.saturating_duration_since(rest.last_read);
                }
                self.rest = Some(Rest { last_read: now, ..rest });
            }
            _ => {
                (self.rest, self.stalled_for) =
                    (Some(Rest { value, last_read: now }), Duration::ZERO)
            }
        }
    }

    pub fn is_at(&self, value: f64) -> bool {
        self.rest.is_some_and(|rest| (rest.value - value).abs() <= self.tolerance)
    }

    /// How long the joint has stood still when it should have been moving.
    pub fn stalled_for(&self) -> Duration {
        self.stalled_for
    }

    pub fn ignores_moves(&self) -> bool {
        self.stalled_for >= IGNORED_AFTER
    }

    /// Forgets all that is known of the joint, because the camera has been out of reach.
    pub fn forget(&mut self) {
        (self.target, self.rest, self.stalled_for) = (None, None, Duration::ZERO);
    }
}
