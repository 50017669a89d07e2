//! What stands in for reality: the targets, and each camera's pan head and detector.

mod clusters;
pub mod gazebo;
mod grid;
mod hardware;
mod scene;
mod targets;
#[cfg(test)]
mod tests;

pub use grid::Grid;
pub use hardware::Hardware;
pub use scene::{Scene, Target};
pub use targets::{Targets, TargetsError, Timeline};
