//! One camera, as a state machine with no I/O and no clock of its own.
//!
//! It cannot see ground truth: this module does not import `world`, and everything that it knows
//! comes through the `handle_*` methods.

mod faults;
mod frame;
mod head;
mod health;
mod inbox;
mod lens;
mod links;
mod machine;
mod message;
mod motion;
mod neighbour;
#[cfg(test)]
mod tests;

pub use faults::Fault;
pub use frame::{Detection, Frame, Place, pose};

pub use lens::{Lens, from_optical, to_optical};
pub use machine::Camera;
pub use message::{Command, Heading, LinkReport, MAX_SIGHTINGS, Origin, Output, Report, Turn};
pub use motion::Motion;
pub use neighbour::Sender;
