//! The policy in the rig file.

use serde::{Deserialize, Serialize};

use super::error::{Checked, within};
use super::keyword::keywords;

/// The `revisit` of the forecast policy, in seconds, unless the rig file gives one.
const DEFAULT_REVISIT: f64 = 600.0;

keywords! {
    PolicyKind {
        DogIu = "dog-iu",
        Dog = "dog",
        Forecast = "forecast",
        Random = "random",
        Follow = "follow",
        Clairvoyant = "clairvoyant",
        Tour = "tour",
        BestFixed = "best-fixed",
        Foresight = "foresight",
    }
}

impl PolicyKind {
    /// Whether the policy knows the true targets, and so runs only in the simulator.
    pub fn needs_ground_truth(self) -> bool {
        matches!(self, Self::Clairvoyant | Self::BestFixed | Self::Foresight)
    }

    /// Whether the policy reads its neighbours' sightings, whatever the objective.
    pub fn shares_sightings(self) -> bool {
        self == Self::Forecast
    }
}

keywords! {
    LearningRate {
        /// The rate of the paper's simulations: c √(ln K / ((K + d̄) T)).
        Experimental = "experimental",
        /// The rate of Theorem 1: √(ln K / (K T (1 + M̄/4))).
        Theorem = "theorem",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct PolicyConfig {
    pub kind: PolicyKind,
    learning_rate: LearningRate,
    /// The factor of the experimental learning rate (c).
    learning_rate_scale: f64,
    /// The mean estimation error (M̄) that the theorem's rate assumes. By default it is the worst
    /// case, K d̄.
    mean_error: Option<f64>,
    /// The seconds for which `tour` stays at each aim.
    pub dwell: f64,
    /// The target-seconds that `forecast` must expect to gain by a move.
    pub move_cost: Option<f64>,
    /// The longest time between two looks at any ground in a camera's reach, in seconds.
    revisit: Option<f64>,
    /// The seconds for which a camera stays on a point that came on `attention`. With 0, that topic
    /// is not subscribed to.
    pub attention_time: f64,
}

impl Default for PolicyConfig {
    fn default() -> Self {
        Self {
            kind: PolicyKind::default(),
            learning_rate: LearningRate::default(),
            learning_rate_scale: 14.0,
            mean_error: None,
            dwell: 5.0,
            move_cost: None,
            revisit: None,
            attention_time: 10.0,
        }
    }
}

impl PolicyConfig {
    /// The longest time between two looks at any ground. Unless the rig file gives one, only the
    /// forecast has it, so that the other policies stay as they are defined.
    pub fn revisit(&self) -> Option<f64> {
        self.revisit.or((self.kind == PolicyKind::Forecast).then_some(DEFAULT_REVISIT))
    }

    /// The learning rate (η) of a camera that has this many `actions`.
    pub(super) fn learning_rate(&self, actions: usize, max_delay: u32, horizon: u64) -> f64 {
        let (k, d, t) = (actions as f64, f64::from(max_delay), horizon as f64);
        match self.learning_rate {
            LearningRate::Experimental => {
                self.learning_rate_scale * (k.ln() / ((k + d) * t)).sqrt()
            }
            LearningRate::Theorem => {
                (k.ln() / (k * t * (1.0 + self.mean_error.unwrap_or(k * d) / 4.0))).sqrt()
            }
        }
    }

    pub(super) fn validate(&self) -> Checked {
        within("learning_rate_scale", self.learning_rate_scale, 0.0..=1e4)?;
        within("dwell", self.dwell, 0.0..=1e6)?;
        within("attention_time", self.attention_time, 0.0..=1e6)?;
        within("move_cost", self.move_cost.unwrap_or(0.0), 0.0..=1e6)?;
        within("revisit", self.revisit.unwrap_or(1.0), 0.001..=1e9)?;
        within("mean_error", self.mean_error.unwrap_or(0.0), 0.0..=1e9)
    }
}
