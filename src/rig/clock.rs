//! Clocks in the rig file: when each camera acts, and what its own clock reads.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::error::{Checked, within};
use super::keyword::keywords;
use super::{Period, Round, RoundStreams, Stamp};

/// The rig's `clock` section.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ClockConfig {
    /// How far apart the cameras act (ρ), as a fraction of a round.
    pub skew: f64,
    max_skew: Option<f64>,
}

impl ClockConfig {
    /// The offset between two cameras' clocks, in rounds, past which it is a fault.
    pub fn max_skew(&self) -> f64 {
        self.max_skew.unwrap_or(self.skew.max(0.1))
    }

    pub(super) fn validate(&self) -> Checked {
        within("skew", self.skew, 0.0..=1.0)?;
        within("max_skew", self.max_skew(), 0.0..=1e4)
    }
}

keywords! {
    ClockSource {
        Ros = "ros",
        System = "system",
        Tai = "tai",
        Ptp = "ptp",
    }
}

/// A camera's `clock` section. The offset and the drift are injected, to try a rig with poor
/// clocks.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct CameraClock {
    pub source: ClockSource,
    /// The device file of a PTP hardware clock.
    pub device: String,
    offset: f64,
    drift_ppm: f64,
}

impl Default for CameraClock {
    fn default() -> Self {
        Self { source: ClockSource::Ros, device: "/dev/ptp0".into(), offset: 0.0, drift_ppm: 0.0 }
    }
}

impl CameraClock {
    /// What the camera's clock reads when its source reads `source`, having drifted since `origin`.
    #[inline]
    pub fn reading(&self, source: Stamp, origin: Stamp) -> Stamp {
        if self.is_ideal() {
            return source;
        }
        source.plus(self.offset + self.drift_ppm * 1e-6 * source.since(origin))
    }

    /// Whether the clock has no injected offset or drift.
    pub(super) fn is_ideal(&self) -> bool {
        self.offset == 0.0 && self.drift_ppm == 0.0
    }

    /// The inverse of `reading`, to a nanosecond.
    pub fn source_time(&self, reading: Stamp, origin: Stamp) -> Stamp {
        if self.is_ideal() {
            return reading;
        }
        let drift = self.drift_ppm * 1e-6;
        reading.plus(-(self.offset + drift * reading.since(origin)) / (1.0 + drift))
    }

    pub(super) fn validate(&self) -> Checked {
        within("offset", self.offset, -1e6..=1e6)?;
        within("drift_ppm", self.drift_ppm, -1e5..=1e5)
    }
}

/// When one camera acts in each round (τ_i(t)): a fresh uniform draw from the first ρ of the round.
#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub(super) draws: RoundStreams,
    pub(super) skew: f64,
    pub period: Period,
}

impl Schedule {
    /// The instant at which the camera begins `round`.
    #[inline]
    pub fn start(&self, round: Round) -> Stamp {
        let start = self.period.start(round);
        if self.skew == 0.0 {
            return start;
        }
        let draw: f64 = self.draws.open(round).random();
        start.plus(draw * self.skew * self.period.seconds())
    }

    /// The latest round to have started by `now`.
    pub fn round_at(&self, now: Stamp) -> Round {
        let round = self.period.round_at(now);
        if self.start(round) <= now { round } else { round - 1 }
    }
}
