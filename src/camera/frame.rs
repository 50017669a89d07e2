//! Detections as a detector gives them, and where on the ground they are.

use nalgebra::{Isometry3, Point3, Vector3};

use super::MAX_SIGHTINGS;
use crate::geometry::Point;
use crate::objective::{Observation, Sensor, Sighting, TargetId};
use crate::rig::{CameraConfig, CameraId, Identities, MAX_COORDINATE, ObjectiveKind, Rig, Stamp};

/// Pixels near the horizon project to anywhere; past this many ranges they are dropped.
const FARTHEST_RAY: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Map(Point),
    /// In the camera's frame: x forward, y left, z up.
    Camera(Vector3<f64>),
    /// Where a ray in the camera's frame meets the ground.
    Ray(Vector3<f64>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detection {
    pub id: Option<TargetId>,
    pub place: Place,
    /// Of x and of y, if the detector gives it.
    pub variance: Option<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Frame {
    /// The sensor's own stamp.
    pub stamp: Stamp,
    /// The same instant on the camera's clock.
    pub taken: Stamp,
    pub detections: Vec<Detection>,
}

/// From the camera's frame to the map's, when the head holds `yaw`.
pub fn pose(camera: &CameraConfig, yaw: f64) -> Isometry3<f64> {
    let [x, y] = camera.position;
    let rotation =
        nalgebra::UnitQuaternion::from_euler_angles(0.0, camera.tilt_deg.to_radians(), yaw);
    Isometry3::from_parts([x, y, camera.height].into(), rotation)
}

/// Makes observations of one camera's frames.
pub(super) struct Projector {
    config: CameraConfig,
    /// Stands in for a variance that the detector does not give, under the information objective.
    sensor: Option<Sensor>,
}

impl Projector {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let informed = rig.objective.kind == ObjectiveKind::Information;
        Self { config: rig[camera].clone(), sensor: informed.then(|| Sensor::new(rig, camera)) }
    }

    /// Also returns how many detections were malformed.
    pub fn observe(&self, detections: &[Detection], yaw: f64, phase: f64) -> (Observation, usize) {
        let mut observation = Observation::new(yaw, phase, Vec::with_capacity(detections.len()));
        let mut malformed = detections.len().saturating_sub(MAX_SIGHTINGS);
        for detection in detections.iter().take(MAX_SIGHTINGS) {
            let Some(position) = self.ground(detection.place, yaw) else { continue };
            if !position.iter().all(|coordinate| coordinate.abs() <= MAX_COORDINATE) {
                malformed += 1;
                continue;
            }
            let given = detection.variance.filter(|variance| *variance > 0.0);
            let variance = match &self.sensor {
                None => given.unwrap_or(self.config.detector.noise.powi(2)),
                Some(sensor) => given
                    .unwrap_or_else(|| 1.0 / sensor.weight(observation.facing, position))
                    .max(sensor.least_variance()),
            };
            if variance.is_finite() {
                let id =
                    detection.id.filter(|_| self.config.detector.identities == Identities::Shared);
                observation.sightings.push(Sighting { id, position, variance });
            }
        }
        (observation, malformed)
    }

    fn ground(&self, place: Place, yaw: f64) -> Option<Point> {
        match place {
            Place::Map(position) => Some(position),
            Place::Camera(point) => {
                Some((pose(&self.config, yaw) * Point3::from(point)).coords.xy())
            }
            Place::Ray(ray) => {
                let ray = pose(&self.config, yaw) * ray;
                let offset = ray.xy() * (self.config.height / -ray.z);
                let misses = ray.z >= 0.0 || offset.norm() > FARTHEST_RAY * self.config.range;
                (!misses).then(|| Point::from(self.config.position) + offset)
            }
        }
    }
}
