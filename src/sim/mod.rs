//! Drives the camera and scorer cores in virtual time, with no ROS.

mod events;
#[cfg(test)]
mod operating_tests;
mod rivals;
#[cfg(test)]
mod robot_tests;
mod runs;
mod simulation;
mod sweep;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod watching_tests;

pub use runs::{Outcome, RunError, mean_watching, repeat, run};
pub use simulation::{Simulation, Traffic};
pub use sweep::{Axis, Row, Sweep};
