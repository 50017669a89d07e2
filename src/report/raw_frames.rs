//! The pass over a bag that calibration makes.

use std::ops::ControlFlow::{self, Break, Continue};

use super::survey::{Recording, Rejections, Role};
use crate::bag;
use crate::camera::RawFrame;
use crate::msg;

impl Recording {
    /// Hands `visit` each raw frame and the fraction of the bag that is done, until it breaks.
    /// Returns what could not be used, a sentence each.
    pub fn raw_frames(
        &self,
        mut visit: impl FnMut(RawFrame, f64) -> ControlFlow<()>,
    ) -> Result<Vec<String>, bag::Error> {
        let (mut warnings, mut rejected) = (self.contents.losses.clone(), Rejections::default());
        self.bag.read(|entry| match self.role(entry.topic) {
            Some(Role::RawFrame) => match msg::decode_raw_frame(&self.rig, &entry.cdr()) {
                Ok(frame) => visit(frame, entry.progress),
                Err(reason) => {
                    rejected.add(reason);
                    Continue(())
                }
            },
            Some(Role::Rig) if self.is_other_rig(&entry.cdr()) => {
                warnings.push("a different rig starts later in the bag, and is not used".into());
                Break(())
            }
            _ => Continue(()),
        })?;
        warnings.extend(rejected.note("frames"));
        Ok(warnings)
    }
}
