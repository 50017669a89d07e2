//! A camera's `Locator`, with the subscriptions to TF that it is given once it needs them.

use super::tf::TfInput;
use crate::camera::{Fault, Locator};
use crate::rig::{CameraId, Rig, Stamp};

pub struct LocatorInput {
    pub core: Locator,
    topic: String,
    tf: Option<TfInput>,
}

impl LocatorInput {
    pub fn new(rig: &Rig, id: CameraId) -> Self {
        Self { core: Locator::new(rig, id), topic: rig[id].tf_topic(), tf: None }
    }

    /// Takes in transforms, and subscribes to TF once that is needed. Call it after every spin,
    /// before any frame is handled.
    pub fn receive(&mut self, node: &mut r2r::Node) -> anyhow::Result<()> {
        match &mut self.tf {
            Some(tf) => {
                tf.receive(|transform| self.core.handle_transform(transform));
                self.core.has_heard_tf = tf.has_settled();
            }
            None if self.core.needs_tf() => self.tf = Some(TfInput::new(node, &self.topic)?),
            None => {}
        }
        Ok(())
    }

    /// Adds the locator's faults to the camera's others. While frames are dropped for want of a
    /// transform, it removes `no_frames`, which is only their symptom. `now` is ROS time.
    pub fn add_faults(
        &mut self,
        node: &r2r::Node,
        now: Stamp,
        starting: bool,
        faults: &mut Vec<Fault>,
    ) {
        if self.core.is_dropping(now) {
            faults.retain(|fault| fault.name != "no_frames");
            faults.extend(self.tf.as_mut().and_then(|tf| tf.mismatch(node)));
        }
        faults.extend(self.core.faults(now, starting));
    }
}
