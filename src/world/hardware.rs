//! A simulated pan head and detector.

use rand::Rng;
use rand::seq::SliceRandom;
use rand_distr::Poisson;

use super::Scene;
use super::clusters::normal;
use crate::camera::{Detection, Motion, Place};
use crate::geometry::{Point, direction};
use crate::objective::{Sensor, TargetId};
use crate::rig::{CameraConfig, CameraId, Identities, ObjectiveKind, Random, Rig, Stamp, Stream};

/// A measurement whose error is this many times the camera's range is not reported.
const VAGUEST: f64 = 10.0;

/// The detector is triggered: it gives one frame for each command, as soon as the head has settled.
pub struct Hardware {
    camera: CameraId,
    config: CameraConfig,
    sensor: Sensor,
    objective: ObjectiveKind,
    motion: Motion,
    random: Random,
}

impl Hardware {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let config = rig[camera].clone();
        let [low, high] = config.head.limits();
        let home = 0f64.clamp(low, high);
        Self {
            camera,
            motion: Motion::new(&config.head, Stamp(i64::MIN), home, home),
            config,
            sensor: Sensor::new(rig, camera),
            objective: rig.objective.kind,
            random: Stream::Detector(camera).open(rig.seed),
        }
    }

    /// Starts a turn, and says when to `expose` its frame.
    pub fn command(&mut self, at: Stamp, joint: f64) -> Stamp {
        let [low, high] = self.config.head.limits();
        let joint = joint.clamp(low, high);
        if at < self.motion.start {
            // Time has gone back, and the old turn must not lie in the future.
            self.motion = Motion::new(&self.config.head, at, self.motion.to, joint);
        } else if joint != self.motion.to {
            self.motion = Motion::new(&self.config.head, at, self.motion.joint_at(at), joint);
        }
        self.motion.settled.max(at)
    }

    pub fn joint(&self, at: Stamp) -> f64 {
        self.motion.joint_at(at)
    }

    pub fn yaw(&self, at: Stamp) -> f64 {
        self.config.head.yaw(self.joint(at))
    }

    /// What the detector reports of `scene` at the instant `at`, in the map's frame.
    pub fn expose(&mut self, scene: &Scene, at: Stamp) -> Vec<Detection> {
        let (view, yaw) = (self.sensor.view, self.yaw(at));
        let facing = direction(yaw);
        let mut detections = Vec::new();
        scene.near(&view, at, |index, position| {
            if let Some(variance) = self.variance(facing, position) {
                let miss_rate = self.config.detector.miss_rate;
                if miss_rate == 0.0 || self.random.random::<f64>() >= miss_rate {
                    detections.push(self.detection(scene.targets()[index].id, position, variance));
                }
            }
        });
        if let Ok(count) = Poisson::new(self.config.detector.false_alarms) {
            for _ in 0..self.random.sample(count) as usize {
                let bearing = yaw + view.half_angle * self.random.random_range(-1.0..=1.0);
                let position = view.position
                    + direction(bearing) * view.range * self.random.random::<f64>().sqrt();
                let id = TargetId::MIN.saturating_add(self.random.random());
                let variance = self.variance(facing, position);
                detections.extend(variance.map(|variance| self.detection(id, position, variance)));
            }
        }
        if self.config.detector.identities == Identities::None {
            // Their order must not give identities away.
            detections.shuffle(&mut self.random);
        }
        detections
    }

    /// With which a target at `position` is measured, if it is seen at all.
    fn variance(&self, facing: Point, position: Point) -> Option<f64> {
        let own = match self.objective {
            ObjectiveKind::Coverage => self.sensor.view.covers(facing, position).then_some(0.0),
            ObjectiveKind::Information => Some(1.0 / self.sensor.weight(facing, position))
                .filter(|variance| *variance <= (VAGUEST * self.config.range).powi(2)),
        };
        own.map(|own| own + self.config.detector.noise.powi(2))
    }

    fn detection(&mut self, id: TargetId, mut position: Point, variance: f64) -> Detection {
        if variance > 0.0 {
            position += normal(&mut self.random) * variance.sqrt();
        }
        let id = match self.config.detector.identities {
            Identities::None => None,
            Identities::Local => {
                TargetId::new(id.get().wrapping_add(1000 * (self.camera.0 as u64 + 1)))
            }
            Identities::Shared => Some(id),
        };
        Detection { id, place: Place::Map(position), variance: Some(variance) }
    }
}
