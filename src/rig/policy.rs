//! The policy in the rig file.

use serde::{Deserialize, Serialize};

use super::error::{Checked, within};
use super::keyword::keywords;

keywords! {
    PolicyKind {
        DogIu = "dog-iu",
        Dog = "dog",
        Forecast = "forecast",
        Random = "random",
        Follow = "follow",
        Clairvoyant = "clairvoyant",
    }
}

impl PolicyKind {
    /// Whether it reads what its neighbours saw, whatever the objective.
    pub fn shares_sightings(self) -> bool {
        self == Self::Forecast
    }
}

keywords! {
    LearningRate {
        /// c √(ln K / ((K + d̄) T)), as in the paper's simulations.
        Experimental = "experimental",
        /// √(ln K / (K T (1 + M̄/4))), as in Theorem 1.
        Theorem = "theorem",
    }
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct PolicyConfig {
    pub kind: PolicyKind,
    learning_rate: LearningRate,
    /// c.
    learning_rate_scale: f64,
    /// M̄; the worst case, K d̄, by default.
    mean_error: Option<f64>,
}

impl Default for PolicyConfig {
    fn default() -> Self {
        Self {
            kind: PolicyKind::default(),
            learning_rate: LearningRate::default(),
            learning_rate_scale: 14.0,
            mean_error: None,
        }
    }
}

impl PolicyConfig {
    pub(super) fn eta(&self, actions: usize, max_delay: u32, horizon: u64) -> f64 {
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
        within("mean_error", self.mean_error.unwrap_or(0.0), 0.0..=1e9)
    }
}
