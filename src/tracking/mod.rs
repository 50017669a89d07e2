//! From sightings to targets: across cameras at one time, and across time.

mod association;
mod fusion;
mod sighting;
#[cfg(test)]
mod tests;
mod track;
mod tracker;

pub use association::Association;
pub use fusion::Fusion;
pub use sighting::{Observation, Sighting, TargetId};
pub use track::Track;
pub use tracker::{Scan, Tracker, TrackerConfig};
