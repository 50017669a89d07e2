//! Where a camera on a robot went, in memory that does not grow with the run.

use crate::camera::PlayedRound;
use crate::geometry::Viewpoint;

/// When a trail has this many frames, every second one is dropped.
const MAX_FRAMES: usize = 512;

#[derive(Default)]
pub(super) struct Trail {
    viewpoints: Vec<Viewpoint>,
    /// The number of frames that were offered, kept or not.
    frames: u64,
    /// How often the trail has been thinned out.
    halvings: u32,
}

impl Trail {
    pub fn add(&mut self, played: &PlayedRound) {
        let Some(frame) = played.observation.as_ref().filter(|_| played.base().is_some()) else {
            return;
        };
        if self.frames.trailing_zeros() >= self.halvings {
            if self.viewpoints.len() == MAX_FRAMES {
                self.viewpoints = self.viewpoints.drain(..).step_by(2).collect();
                self.halvings += 1;
            }
            self.viewpoints.push(frame.viewpoint.clone());
        }
        self.frames += 1;
    }

    /// The viewpoints of frames that are spread evenly over the run, oldest first.
    pub fn viewpoints(&self) -> &[Viewpoint] {
        &self.viewpoints
    }
}
