//! A camera on a robot, as its frames tell of it: where it was, and so where it is likely to be.

use crate::geometry::{Base, CameraModel, Viewpoint};

#[derive(Clone)]
pub(super) struct MobileCamera {
    /// The camera, in the frame of its base.
    model: CameraModel,
    period: f64,
    /// The base in its newest frame, and when that was taken, in rounds.
    newest: Option<(f64, Base)>,
}

impl MobileCamera {
    /// `period` is the length of a round.
    pub fn new(model: CameraModel, period: f64) -> Self {
        Self { model, period, newest: None }
    }

    /// Takes in a frame, which may be late, that was taken at `time` in rounds.
    pub fn observe(&mut self, time: f64, viewpoint: &Viewpoint) {
        if self.newest.is_none_or(|(newest, _)| newest <= time) {
            self.newest = viewpoint.base().map(|base| (time, base)).or(self.newest);
        }
    }

    pub fn is_driving(&self) -> bool {
        self.newest.is_some_and(|(_, base)| !base.is_parked())
    }

    /// Where the camera's base is likely to be at `time`, once it has been heard.
    pub fn base_at(&self, time: f64) -> Option<Base> {
        let (newest, base) = self.newest?;
        Some(base.guess((time - newest) * self.period, &self.model.walls))
    }

    /// The camera in the rig's frame at `time`, on the base that `base_at` gives.
    pub fn at(&self, time: f64) -> Option<CameraModel> {
        Some(self.model.on(self.base_at(time)?))
    }

    /// Forgets where the base was, because time has jumped.
    pub fn restart(&mut self) {
        self.newest = None;
    }
}
