//! The processes of a running rig. `dog-iu up` and the launch files both start this one list.

mod gazebo;
mod network;
mod plan;
mod rviz;
mod supervisor;
mod tools;

pub use gazebo::gazebo_to_start;
pub use plan::{Options, Plan, refuse_yardsticks};
pub use supervisor::{SUPERVISED, supervise};
