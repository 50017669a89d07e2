//! Keeps a camera on a robot turned away from private zones, as far as its head can.
//!
//! A camera in one place needs none of this, because the rig takes such aims from it for good.

use crate::geometry::{Aim, Base, CameraModel, wrap};
use crate::rig::{CameraId, Rig, Zones};

pub(super) struct PrivacyGuard {
    model: CameraModel,
    zones: Zones,
    period: f64,
}

impl PrivacyGuard {
    /// A camera's guard. There is none unless the camera has a base and the rig has a private zone.
    pub fn new(rig: &Rig, id: CameraId) -> Option<Self> {
        (rig[id].has_base() && rig.zones.has_private()).then(|| Self {
            model: rig.known_model(id),
            zones: rig.zones.clone(),
            period: rig.period().seconds(),
        })
    }

    /// Whether an aim shows no private zone in the round that starts now. The `base` is `age`
    /// seconds old.
    pub fn allows(&self, base: &Base, age: f64, aim: Aim) -> bool {
        let age = age.clamp(0.0, self.period);
        [0.0, 0.5, 1.0].iter().all(|share| {
            let model = self.model.on(base.after(age + share * self.period));
            self.zones.intruded_on(&model, aim).is_none()
        })
    }

    /// Moves the probability of each aim that would show a private zone in the round that starts
    /// now to the nearest aim that would not. If they all would, there is nothing to be done. The
    /// `base` is `age` seconds old.
    pub fn restrict(&self, base: &Base, age: f64, aims: &[Aim], probabilities: &mut [f64]) {
        let (clear, intruding): (Vec<usize>, Vec<usize>) =
            (0..aims.len()).partition(|&action| self.allows(base, age, aims[action]));
        for action in intruding {
            let turn = |&other: &usize| {
                let (from, to) = (aims[action], aims[other]);
                wrap(to.pan - from.pan).abs() + (to.tilt - from.tilt).abs()
            };
            let Some(&nearest) = clear.iter().min_by(|a, b| turn(a).total_cmp(&turn(b))) else {
                return;
            };
            // The sum can pass 1 by rounding, and a report that says so is refused.
            probabilities[nearest] = (probabilities[nearest] + probabilities[action]).min(1.0);
            probabilities[action] = 0.0;
        }
    }
}
