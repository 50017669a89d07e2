//! From a frame's detections to sightings on the ground.

use std::rc::Rc;

use nalgebra::Point3;

use super::box_projection::BoxProjection;
use super::{Detection, Frame, MAX_SIGHTINGS, Place};
use crate::geometry::{Aim, CameraModel, Covariance, Lens, Point, PositionEstimate, Viewpoint};
use crate::objective::{self, Objective};
use crate::rig::{CameraId, DetectorConfig, Identities, MAX_COORDINATE, Rig, Zones};
use crate::tracking::{Observation, Sighting};

/// A calibration whose focal length is within this share of the zoom's is one for that zoom.
const SAME_ZOOM: f64 = 0.05;

pub struct Projector {
    pub(super) model: CameraModel,
    detector: DetectorConfig,
    zones: Zones,
    objective: Rc<dyn Objective>,
    /// The zooms at which the lens may have been calibrated. It is empty if the lens does not zoom.
    zooms: Vec<f64>,
}

/// What a frame shows on the ground.
pub struct Projected {
    pub observation: Observation,
    /// The number of detections that were too many, or impossibly far away.
    pub malformed: usize,
}

impl Projector {
    pub fn new(rig: &Rig, id: CameraId) -> Self {
        let mut zooms: Vec<f64> = rig[id].aims().iter().map(|aim| aim.zoom).chain([1.0]).collect();
        if zooms.iter().all(|&zoom| zoom == 1.0) {
            zooms.clear();
        }
        Self {
            model: rig.known_model(id),
            detector: rig[id].detector.clone(),
            objective: objective::of(rig),
            zooms,
            zones: rig.zones.clone(),
        }
    }

    pub fn observe(&self, frame: &Frame, aim: Aim, phase: f64) -> Projected {
        let model = &*self.model.carried_by(frame.base);
        let viewpoint = model.viewpoint(aim);
        let projection = self.box_projection(frame, model, &viewpoint);
        let mut sightings = Vec::with_capacity(frame.detections.len());
        let mut malformed = frame.detections.len().saturating_sub(MAX_SIGHTINGS);
        let least_variance = self.objective.least_variance();
        for detection in frame.detections.iter().take(MAX_SIGHTINGS) {
            let Some(estimate @ PositionEstimate { position, covariance }) =
                self.locate(detection, model, &viewpoint, projection.as_ref())
            else {
                continue;
            };
            if !is_possible(position) {
                malformed += 1;
            } else if self.may_report(estimate) {
                let id = detection.id.filter(|_| self.detector.identities == Identities::Shared);
                let covariance = covariance.at_least(least_variance);
                sightings.push(Sighting { id, position, covariance });
            }
        }
        Projected { observation: Observation { viewpoint, phase, sightings }, malformed }
    }

    /// The detections of a frame that are known to stand outside every private zone.
    pub fn outside_private_zones(&self, frame: &Frame, aim: Aim) -> Vec<Detection> {
        let model = &*self.model.carried_by(frame.base);
        let viewpoint = model.viewpoint(aim);
        let projection = self.box_projection(frame, model, &viewpoint);
        let is_outside = |detection: &&Detection| {
            let estimate = self.locate(detection, model, &viewpoint, projection.as_ref());
            estimate.is_some_and(|it| is_possible(it.position) && self.may_report(it))
        };
        frame.detections.iter().take(MAX_SIGHTINGS).filter(is_outside).copied().collect()
    }

    #[inline]
    fn box_projection(
        &self,
        frame: &Frame,
        model: &CameraModel,
        viewpoint: &Viewpoint,
    ) -> Option<BoxProjection> {
        let lens = self.lens_at(frame.lens.as_ref()?, viewpoint.aim.zoom);
        Some(BoxProjection::new(model, viewpoint, lens, &self.detector))
    }

    #[inline]
    fn may_report(&self, PositionEstimate { position, covariance }: PositionEstimate) -> bool {
        (covariance.xx + covariance.yy).is_finite() && !self.zones.is_private(position)
    }

    /// Puts a detection on the ground. It gives `None` for a box that does not stand on the ground
    /// within reach.
    #[inline]
    fn locate(
        &self,
        detection: &Detection,
        model: &CameraModel,
        viewpoint: &Viewpoint,
        projection: Option<&BoxProjection>,
    ) -> Option<PositionEstimate> {
        let assumed = |position| self.objective.variance(viewpoint, position);
        let position = match detection.place {
            Place::Map(position) => position,
            Place::Camera(point) => {
                (model.mount.pose(viewpoint.aim) * Point3::from(point)).coords.xy()
            }
            Place::Unresolved(_) => return None,
            Place::Picture(outline) => {
                let PositionEstimate { position, covariance } = projection?.locate(outline)?;
                let covariance = covariance.at_least(assumed(position).unwrap_or(0.0));
                return Some(PositionEstimate { position, covariance });
            }
        };
        let given = detection.variance.filter(|variance| *variance > 0.0);
        let variance = given.or_else(|| assumed(position)).unwrap_or(self.detector.noise.powi(2));
        Some(PositionEstimate { position, covariance: Covariance::circular(variance) })
    }

    /// Some drivers publish a calibration that follows the zoom, and most publish one for a single
    /// zoom. Its width of view tells which zoom it is for.
    pub fn lens_at(&self, lens: &Lens, zoom: f64) -> Lens {
        let widest = self.model.half_width;
        let implied = widest.sin / widest.cos / lens.half_width_tangent();
        let mismatch = |zoom: &f64| (implied / zoom).ln().abs();
        let nearest = self.zooms.iter().min_by(|a, b| mismatch(a).total_cmp(&mismatch(b)));
        let calibrated = nearest.filter(|_| mismatch(&zoom) > SAME_ZOOM).unwrap_or(&zoom);
        lens.magnified(zoom / calibrated)
    }
}

fn is_possible(position: Point) -> bool {
    position.iter().all(|coordinate| coordinate.abs() <= MAX_COORDINATE)
}
