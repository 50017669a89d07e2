//! Gazebo as the world: what we generate for it, and what it reports. Nothing here needs ROS.

pub mod bridge;
pub mod classic;
mod custom_world;
mod routes;
mod sdf;
#[cfg(test)]
mod tests;
mod truth;
mod world_state;

pub use custom_world::CustomWorld;
pub use routes::Routes;
pub use truth::RoundTruth;
pub use world_state::WorldState;

use super::TargetsError;
use crate::rig::Rig;

/// The longest time between two messages on `/clock`, in seconds. Nodes act only when it ticks, so
/// it must divide a round finely.
pub fn clock_step(rig: &Rig) -> f64 {
    rig.period().seconds() / 5.0
}

/// The world that the rig describes, as SDF for its version of Gazebo.
pub fn generated_world(rig: &Rig) -> Result<String, TargetsError> {
    Ok(sdf::World { rig, routes: &Routes::new(rig)? }.to_string())
}

/// ros_gz_bridge's file for the rig's world, be that the user's or the generated one.
pub fn bridge_file(rig: &Rig) -> Result<String, String> {
    let targets = match CustomWorld::of(rig)? {
        Some(CustomWorld { targets, warning, .. }) => {
            warning.iter().for_each(|warning| log::warn!("targets.gazebo.world: {warning}"));
            targets
        }
        None => routes::names(rig).collect(),
    };
    Ok(bridge::file(rig, &targets))
}
