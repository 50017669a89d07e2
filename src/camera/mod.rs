//! One camera, as a state machine with no I/O and no clock of its own.
//!
//! It cannot see ground truth: this module does not import `world`, and everything that it knows
//! comes through the `handle_*` methods.

mod attention;
mod box_projection;
mod boxes;
mod choice;
mod compliance;
mod device_clock;
mod driver_faults;
mod driver_habits;
#[cfg(test)]
mod driver_tests;
mod fault;
mod faults;
mod feedback;
mod filter;
mod frame;
mod head;
mod health;
mod hold;
mod inbox;
mod inspector;
mod intake;
mod jam;
mod joint;
mod links;
mod machine;
mod message;
mod motion;
mod neighbour;
mod operation;
mod privacy;
mod projector;
#[cfg(test)]
mod projector_tests;
mod raw;
mod silence;
#[cfg(test)]
mod tests;
mod tf;
mod trajectory;
mod windowed_min;

pub use boxes::BoxScale;
pub use device_clock::DeviceClock;
pub use fault::Fault;
pub use filter::DetectionFilter;
pub use frame::{Detection, Frame, PixelBox, Place};
pub use machine::Camera;
pub use message::{
    Command, Heading, LinkReport, MAX_SIGHTINGS, Origin, Output, PlayedRound, Report,
};
pub use motion::MotionProfile;
pub use neighbour::Sender;
pub use projector::Projector;
pub use raw::{JointSample, MAX_JOINT_SAMPLES, RawFrame};
pub use tf::{Locator, Transform, TransformTree, likely_axes};
pub use trajectory::{TrajectoryPlanner, Waypoint};
