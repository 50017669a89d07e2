//! Latency injected into a link, on top of the network's own.

use rand::Rng;
use serde::{Deserialize, Serialize};

use super::Random;
use super::error::{Checked, Problem, require, within};
use super::keyword::keywords;

/// The most rounds by which a heading may be delayed, or for which it may be waited for.
pub(super) const MAX_DELAY: u32 = 1000;

keywords! {
    LatencyKind {
        None = "none",
        Fixed = "fixed",
        Uniform = "uniform",
    }
}

keywords! {
    LatencyUnit {
        Rounds = "rounds",
        Seconds = "seconds",
    }
}

/// A link's `latency` section.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Latency {
    kind: LatencyKind,
    #[serde(default)]
    unit: LatencyUnit,
    /// The length of a fixed latency.
    value: Option<f64>,
    /// The least value of a uniform latency.
    #[serde(default)]
    min: f64,
    /// The greatest value of a uniform latency. In rounds, it is d̄ by default.
    max: Option<f64>,
}

/// The delay that is injected into one message.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Delay {
    /// Round s's message is delivered in the receiver's round s + d, as in the paper.
    Rounds(i64),
    Seconds(f64),
}

impl Latency {
    /// Checks the latency, and rewrites it as a range from `min` to `max`, whatever its kind.
    pub(super) fn resolve(self, max_delay: u32) -> Checked<Self> {
        let in_rounds = self.unit == LatencyUnit::Rounds;
        let has_stray_value = self.kind == LatencyKind::Uniform && self.value.is_some();
        require(!has_stray_value, "value", "a uniform latency takes `min` and `max`")?;
        let (key, min, max) = match self.kind {
            LatencyKind::None => ("kind", 0.0, Some(0.0)),
            LatencyKind::Fixed => ("value", self.value.unwrap_or(0.0), self.value),
            LatencyKind::Uniform => {
                ("max", self.min, self.max.or(in_rounds.then_some(max_delay.into())))
            }
        };
        let max =
            max.ok_or_else(|| Problem::new(key, format!("a {} latency needs it", self.kind)))?;
        within(key, max, 0.0..=if in_rounds { MAX_DELAY.into() } else { 600.0 })?;
        within("min", min, 0.0..=max)?;
        let whole = min.fract() == 0.0 && max.fract() == 0.0;
        require(whole || !in_rounds, key, "rounds are whole; for seconds add `unit: seconds`")?;
        Ok(Self { min, max: Some(max), ..self })
    }

    #[inline]
    pub fn sample(&self, random: &mut Random) -> Delay {
        let max = self.max.unwrap_or(self.min);
        match self.unit {
            LatencyUnit::Rounds => {
                Delay::Rounds(random.random_range(self.min as u32..=max as u32).into())
            }
            LatencyUnit::Seconds => Delay::Seconds(random.random_range(self.min..=max)),
        }
    }

    pub fn longest(&self) -> Delay {
        let max = self.max.unwrap_or(self.min);
        match self.unit {
            LatencyUnit::Rounds => Delay::Rounds(max as i64),
            LatencyUnit::Seconds => Delay::Seconds(max),
        }
    }
}
