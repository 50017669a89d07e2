//! What stands in for reality: the targets, and each camera's head and detector.

mod clusters;
pub mod gazebo;
mod hardware;
mod pinhole;
mod scene;
mod targets;
#[cfg(test)]
mod tests;

pub use hardware::Hardware;
pub use pinhole::Pinhole;
pub use scene::{Scene, Target};
pub use targets::{Targets, TargetsError, Timeline};
