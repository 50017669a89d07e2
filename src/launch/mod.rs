//! The processes of a running rig. `dog-iu up` and the launch files both start this one list.

mod detector;
mod gazebo;
mod network;
mod plan;
mod process;
mod programs;
mod restart;
mod rviz;
mod scratch;
mod supervisor;

pub use detector::starts_detector;
pub use gazebo::{gazebo_fallback, gazebo_to_start};
pub use plan::{Options, refuse_simulator_only_policy};
pub use process::Plan;
pub use supervisor::{SUPERVISED, supervise};
