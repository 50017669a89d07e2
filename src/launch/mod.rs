//! The processes of a running rig. `dog-iu up` and the launch files both start this one list.

mod network;
mod plan;
mod supervisor;

pub use plan::{Options, Plan, refuse_clairvoyant};
pub use supervisor::{SUPERVISED, supervise};
