//! What a policy has learnt that outlasts a restart.
//!
//! These types are a stored format, so a field is never renamed or given another meaning, and a new
//! one needs a default. Ground is named by its place and not by an index, so that the file stays
//! right when the neighbours, the zones or the way of cutting up the ground change.

use serde::{Deserialize, Serialize};

/// No count, distance or number of seconds that can be learnt is above this.
pub(super) const MAX_AMOUNT: f64 = 1e12;

/// All that a policy has learnt. It is empty for a policy that learns nothing.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Learnt {
    /// The logarithm of each action's weight, for DOG-IU and DOG.
    pub log_weights: Vec<f64>,
    pub forecast: Option<LearntForecast>,
    /// When each region was last seen, for a camera that is to look around regularly.
    pub last_looks: Vec<LastLook>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct LearntForecast {
    /// The action at which the camera was at home.
    pub home: usize,
    /// The share of the targets that the team's home aims saw.
    pub coverage: f64,
    /// The targets' root mean square speed on each axis, in metres a second.
    pub speed: f64,
    /// For about how many crossing times the density has been learnt.
    pub evidence: f64,
    pub density: Vec<RegionDensity>,
    pub clutter: Vec<StillThing>,
}

/// A fading sum of looks at one region, and of the targets that they found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Tally {
    pub targets: f64,
    pub looks: f64,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct RegionDensity {
    pub centre: [f64; 2],
    pub area: f64,
    pub long_run: Tally,
    pub recent: Tally,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct StillThing {
    pub position: [f64; 2],
    pub radius: f64,
    /// The seconds for which it has stood there.
    pub age: f64,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct LastLook {
    pub centre: [f64; 2],
    /// The seconds since the region was seen.
    pub age: f64,
}

impl Learnt {
    /// Whether a camera with so many actions could have learnt it.
    pub fn is_possible(&self, actions: usize) -> bool {
        let mut amounts: Vec<f64> = self.last_looks.iter().map(|look| look.age).collect();
        if let Some(forecast) = &self.forecast {
            if forecast.home >= actions || forecast.coverage > 1.0 {
                return false;
            }
            amounts.extend([forecast.coverage, forecast.speed, forecast.evidence]);
            amounts.extend(forecast.clutter.iter().flat_map(|thing| [thing.radius, thing.age]));
            for RegionDensity { area, long_run, recent, .. } in &forecast.density {
                amounts.extend([
                    *area,
                    long_run.targets,
                    long_run.looks,
                    recent.targets,
                    recent.looks,
                ]);
            }
        }
        [0, actions].contains(&self.log_weights.len())
            && amounts.iter().all(|amount| (0.0..=MAX_AMOUNT).contains(amount))
    }
}
