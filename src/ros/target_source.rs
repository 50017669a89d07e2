//! Where the target node gets its targets.

use std::rc::Rc;

use super::node::Node;
use crate::camera::Fault;
use crate::rig::{CameraId, Round, Stamp};
use crate::world::{Scene, Timeline};

/// A world of targets, which is either our own `Timeline` or Gazebo.
pub trait TargetSource {
    /// Waits for a message or for the time `wake`, and takes in what has happened. Returns false
    /// once the node is to end.
    fn spin(&mut self, node: &mut Node, wake: Option<Stamp>) -> anyhow::Result<bool> {
        Ok(node.spin(wake))
    }

    /// The targets through a round that has begun; `None` while they are not known.
    fn scene(&mut self, round: Round) -> Option<Rc<Scene>>;

    /// Tells the world that a simulated head points at `yaw`, so that it can show this.
    fn pan(&mut self, _camera: CameraId, _yaw: f64) -> anyhow::Result<()> {
        Ok(())
    }

    fn faults(&mut self, _node: &Node) -> Vec<Fault> {
        Vec::new()
    }
}

impl TargetSource for Timeline {
    fn scene(&mut self, round: Round) -> Option<Rc<Scene>> {
        Some(Timeline::scene(self, round))
    }
}
