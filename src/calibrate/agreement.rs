//! How well a rig's cameras agree on the frames that were held out. It uses the cameras' own
//! projection and nothing but a rig, so it checks the file that is written and not only the fit.

use std::collections::BTreeMap;
use std::rc::Rc;

use serde::Serialize;

use super::estimate::{CameraEstimate, StillFrame};
use super::footage::Footage;
use super::prior::WALKING_SPEED;
use super::sampling::{Sampling, Split, one_in_each_slot};
use super::stats::median;
use crate::camera::{Detection, Frame, Projector};
use crate::geometry::Point;
use crate::rig::{CameraId, Rig, Stamp};
use crate::tracking::Observation;

/// Two sightings that are within this many metres confirm each other.
pub const NEAR: f64 = 0.5;
/// Gaps count towards a `Confirmation` by a Gaussian of this width, in metres.
const KERNEL_WIDTH: f64 = 0.35;

/// The gap from a sighting that lies in another camera's view to that camera's nearest sighting.
#[derive(Clone, Copy)]
pub struct Gap {
    /// The camera whose sighting is at `from`.
    camera: CameraId,
    pub from: Point,
    pub to: Point,
    /// How far the other camera confirms the sighting, from 0 to 1.
    closeness: f64,
}

impl Gap {
    pub fn length(&self) -> f64 {
        (self.to - self.from).norm()
    }
}

pub struct Agreement {
    pub gaps: Vec<Gap>,
    /// The number of each camera's detections in the frames that were compared.
    detections: Vec<usize>,
}

/// The figures of an agreement that are shown to the user.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct AgreementFigures {
    pub sightings: usize,
    /// The median of the gaps, in metres.
    pub median_gap: f64,
    /// The share of the gaps that are under `NEAR`.
    pub confirmed: f64,
}

/// How many of some cameras' sightings other cameras confirm. A rig cannot raise either number by
/// putting its sightings where no other camera looks.
pub struct Confirmation {
    pub count: f64,
    pub per_detection: f64,
}

/// What one camera saw in one slot.
struct TimedObservation {
    camera: CameraId,
    time: f64,
    observation: Observation,
}

impl TimedObservation {
    fn new(camera: CameraId, projector: &Projector, still: &StillFrame) -> Self {
        let detection = |&place| Detection { id: None, place, variance: None };
        let frame = Frame {
            stamp: Stamp(0),
            taken: Stamp(0),
            detections: still.frame.places.iter().map(detection).collect(),
            lens: still.frame.lens.as_deref().cloned().map(Rc::new),
            base: None,
        };
        let observation = projector.observe(&frame, still.aim, 0.0).observation;
        Self { camera, time: still.time, observation }
    }

    fn gaps_to(&self, other: &Self) -> impl Iterator<Item = Gap> {
        let variance = KERNEL_WIDTH.powi(2) + (WALKING_SPEED * (self.time - other.time)).powi(2);
        let gap = move |from: Point| {
            let squared = |to: &Point| (to - from).norm_squared();
            let to = other.positions().min_by(|a, b| squared(a).total_cmp(&squared(b)))?;
            let closeness = (-0.5 * squared(&to) / variance).exp();
            Some(Gap { camera: self.camera, from, to, closeness })
        };
        self.positions().filter(|&at| other.observation.viewpoint.covers(at)).filter_map(gap)
    }

    fn positions(&self) -> impl Iterator<Item = Point> {
        self.observation.sightings.iter().map(|sighting| sighting.position)
    }
}

impl Agreement {
    pub fn of(rig: &Rig, cameras: &[CameraId], footage: &Footage, sampling: Sampling) -> Self {
        let mut detections = vec![0; rig.cameras.len()];
        let mut by_slot: BTreeMap<i64, Vec<TimedObservation>> = BTreeMap::new();
        for &id in cameras {
            let stills = CameraEstimate::stated(rig, id, &footage.streams[id.0]).still_frames();
            let projector = Projector::new(rig, id);
            for (slot, index) in one_in_each_slot(&stills) {
                let still = &stills[index];
                if sampling.takes(slot, Split::HeldOut) && !still.frame.places.is_empty() {
                    detections[id.0] += still.frame.places.len();
                    by_slot
                        .entry(slot)
                        .or_default()
                        .push(TimedObservation::new(id, &projector, still));
                }
            }
        }
        let mut gaps = Vec::new();
        for observations in by_slot.values() {
            for own in observations {
                let others = observations.iter().filter(|other| other.camera != own.camera);
                gaps.extend(others.flat_map(|other| own.gaps_to(other)));
            }
        }
        Self { gaps, detections }
    }

    /// The figures for one camera's sightings, or for all of them if `camera` is `None`.
    pub fn figures(&self, camera: Option<CameraId>) -> Option<AgreementFigures> {
        let own = self.gaps.iter().filter(|gap| camera.is_none_or(|id| gap.camera == id));
        let mut lengths: Vec<f64> = own.map(Gap::length).collect();
        let near = lengths.iter().filter(|&&length| length < NEAR).count();
        let (sightings, median_gap) = (lengths.len(), median(&mut lengths)?);
        Some(AgreementFigures { sightings, median_gap, confirmed: near as f64 / sightings as f64 })
    }

    pub fn confirmation(&self, cameras: &[CameraId]) -> Confirmation {
        let own = self.gaps.iter().filter(|gap| cameras.contains(&gap.camera));
        let count: f64 = own.map(|gap| gap.closeness).sum();
        let detections: usize = cameras.iter().map(|id| self.detections[id.0]).sum();
        Confirmation { count, per_detection: count / detections.max(1) as f64 }
    }
}
