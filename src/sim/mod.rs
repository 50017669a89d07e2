//! Drives the camera and scorer cores in virtual time, with no ROS.

mod runs;
mod simulation;
mod sweep;
#[cfg(test)]
mod tests;

pub use runs::{Outcome, RunError, repeat, run};
pub use simulation::{Simulation, Traffic};
pub use sweep::{Axis, Row, Sweep};
