//! The DDS quality of service of a link.

use serde::{Deserialize, Serialize};

use super::error::{Checked, within};
use super::keyword::keywords;

keywords! {
    Reliability {
        /// Headings are offered reliable, so that any subscriber connects, and taken best-effort,
        /// so that a lost heading never holds up those behind it.
        Auto = "auto",
        Reliable = "reliable",
        BestEffort = "best-effort",
    }
}

keywords! {
    Durability {
        Volatile = "volatile",
        TransientLocal = "transient-local",
    }
}

/// A link's `qos` section. Every key is optional, so that an override changes only those that it
/// gives.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Qos {
    reliability: Option<Reliability>,
    depth: Option<usize>,
    durability: Option<Durability>,
    pub deadline: Option<f64>,
    pub lifespan: Option<f64>,
}

impl Qos {
    pub fn reliability(&self) -> Reliability {
        self.reliability.unwrap_or_default()
    }

    pub fn depth(&self) -> usize {
        self.depth.unwrap_or(32)
    }

    pub fn durability(&self) -> Durability {
        self.durability.unwrap_or_default()
    }

    /// What one publisher must offer to satisfy every subscription.
    pub fn offered(wanted: impl Iterator<Item = Self>) -> Self {
        let strongest = wanted.reduce(Self::strongest).unwrap_or_default();
        // This settles `auto` where there is one link, or none.
        strongest.strongest(strongest)
    }

    /// The weakest offer that satisfies both `self` and `other`.
    fn strongest(self, other: Self) -> Self {
        let either = |test: fn(&Self) -> bool| test(&self) || test(&other);
        Self {
            reliability: if either(|qos| qos.reliability() != Reliability::BestEffort) {
                Some(Reliability::Reliable)
            } else {
                self.reliability
            },
            depth: Some(self.depth().max(other.depth())),
            durability: either(|qos| qos.durability() == Durability::TransientLocal)
                .then_some(Durability::TransientLocal),
            deadline: self.deadline.into_iter().chain(other.deadline).reduce(f64::min),
            lifespan: self.lifespan.zip(other.lifespan).map(|(a, b)| a.max(b)),
        }
    }

    /// These settings, with those that they leave out taken from `base`.
    pub(super) fn overriding(self, base: Self) -> Self {
        Self {
            reliability: self.reliability.or(base.reliability),
            depth: self.depth.or(base.depth),
            durability: self.durability.or(base.durability),
            deadline: self.deadline.or(base.deadline),
            lifespan: self.lifespan.or(base.lifespan),
        }
    }

    pub(super) fn validate(&self) -> Checked {
        within("depth", self.depth(), 1..=5000)?;
        within("deadline", self.deadline.unwrap_or(1.0), 0.001..=1e6)?;
        within("lifespan", self.lifespan.unwrap_or(1.0), 0.001..=1e6)
    }
}
