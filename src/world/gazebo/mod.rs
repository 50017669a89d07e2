//! Gazebo as the world: what we generate for it, and what it reports. Nothing here needs ROS.

pub mod bridge;
pub mod classic;
mod mirror;
mod own_world;
mod routes;
mod sdf;
#[cfg(test)]
mod tests;
mod truth;

pub use mirror::Mirror;
pub use own_world::OwnWorld;
pub use routes::Routes;
pub use truth::RoundTruth;

use super::TargetsError;
use crate::rig::Rig;

/// How finely, in seconds, `/clock` must divide a round, since nodes act only when it ticks.
pub fn clock_step(rig: &Rig) -> f64 {
    rig.period().seconds() / 5.0
}

/// The world that the rig describes, as SDF for its version of Gazebo.
pub fn generated_world(rig: &Rig) -> Result<String, TargetsError> {
    Ok(sdf::World { rig, routes: &Routes::new(rig)? }.to_string())
}

/// ros_gz_bridge's file for the rig's world, be that the user's or the generated one.
pub fn bridge_file(rig: &Rig) -> Result<String, String> {
    let targets = match OwnWorld::of(rig)? {
        Some(OwnWorld { targets, warning, .. }) => {
            warning.iter().for_each(|warning| log::warn!("targets.gazebo.world: {warning}"));
            targets
        }
        None => routes::names(rig).collect(),
    };
    Ok(bridge::file(rig, &targets))
}
