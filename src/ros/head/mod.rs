//! The messages of a head's driver, from the camera's side and from the simulated driver's.

mod command;
mod feedback;
mod joints;
mod qos_probe;

pub use command::{HeadOutput, commands};
pub use feedback::FeedbackInput;
pub use joints::{JointList, JointPositions};
