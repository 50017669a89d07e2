//! Coverage: the number of distinct targets in view.

use super::{Context, Observation};
use crate::geometry::View;
use crate::rig::{CameraId, Rig};

pub struct Coverage {
    /// Of the neighbours, by link.
    views: Vec<View>,
}

impl Coverage {
    pub(super) fn new(rig: &Rig, camera: CameraId) -> Self {
        Self { views: rig.links_into(camera).iter().map(|link| rig[link.from].view()).collect() }
    }

    /// The camera's own sightings that lie in no neighbour's sector. It needs no identities.
    pub(super) fn gain<'a>(
        &self,
        own: &Observation,
        neighbours: impl Iterator<Item = Context<'a>> + Clone,
    ) -> f64 {
        let unshared = own.sightings.iter().filter(|sighting| {
            !neighbours.clone().any(|neighbour| {
                self.views[neighbour.link].covers(neighbour.observation.facing, sighting.position)
            })
        });
        unshared.count() as f64
    }
}
