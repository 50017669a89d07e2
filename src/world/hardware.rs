//! A simulated head and detector.

use std::rc::Rc;

use rand::Rng;
use rand::seq::SliceRandom;
use rand_distr::Poisson;

use super::Scene;
use super::clusters::normal;
use crate::camera::{Detection, Motion, Place};
use crate::geometry::{Aim, CameraModel, Point, Viewpoint, direction};
use crate::objective::{self, Located, Objective};
use crate::rig::{
    Axes, Axis, CameraId, DetectorConfig, HeadConfig, Identities, JointModel, Random, Rig, Stamp,
    Stream,
};
use crate::tracking::TargetId;

/// A measurement whose error is this many times the camera's range is not reported.
const VAGUEST: f64 = 10.0;
/// How many places are tried for a false alarm, of which the footprint may hold only a few.
const FALSE_ALARM_TRIES: usize = 1000;

struct Motor {
    model: JointModel,
    motion: Motion,
}

/// The detector is triggered: it gives one frame for each command, as soon as the head has settled.
pub struct Hardware {
    camera: CameraId,
    model: CameraModel,
    head: HeadConfig,
    home: Aim,
    motors: Axes<Option<Motor>>,
    detector: DetectorConfig,
    objective: Rc<dyn Objective>,
    random: Random,
    /// This is kept only to save an allocation in each frame.
    nearby: Vec<Located>,
}

impl Hardware {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let (config, home) = (&rig[camera], rig[camera].home());
        let (models, rest) =
            (config.joints(), Axes { pan: 0.0, ..config.head.joints_for(home, 0.0) });
        let motor = |axis: Axis| {
            let model = models[axis]?;
            let position = rest[axis].clamp(model.limits[0], model.limits[1]);
            Some(Motor { motion: Motion::new(&model, Stamp(i64::MIN), position, position), model })
        };
        Self {
            camera,
            model: rig.model(camera),
            head: config.head.clone(),
            home,
            motors: Axes::from_fn(motor),
            detector: config.detector.clone(),
            objective: objective::of(rig),
            random: Stream::Detector(camera).open(rig.seed),
            nearby: Vec::new(),
        }
    }

    /// Starts the joints that `joints` names, and says when to `expose` the frame.
    pub fn command(&mut self, at: Stamp, joints: Axes<Option<f64>>) -> Stamp {
        for (axis, goal) in joints.present() {
            let Some(Motor { model, motion }) = &mut self.motors[axis] else { continue };
            let goal = goal.clamp(model.limits[0], model.limits[1]);
            if at < motion.start {
                // Time has gone back, and the old move must not lie in the future.
                *motion = Motion::new(model, at, motion.to, goal);
            } else if goal != motion.to {
                *motion = Motion::new(model, at, motion.position_at(at), goal);
            }
        }
        self.motors.present().map(|(_, motor)| motor.motion.settled).fold(at, Stamp::max)
    }

    pub fn joints(&self, at: Stamp) -> Axes<Option<f64>> {
        Axes::from_fn(|axis| Some(self.motors[axis].as_ref()?.motion.position_at(at)))
    }

    pub fn aim(&self, at: Stamp) -> Aim {
        self.head.aim(self.joints(at), self.home)
    }

    /// What the detector reports of `scene` at the instant `at`, in the map's frame.
    pub fn expose(&mut self, scene: &Scene, at: Stamp) -> Vec<Detection> {
        let viewpoint = self.model.viewpoint(self.aim(at));
        let (mut nearby, mut detections) = (std::mem::take(&mut self.nearby), Vec::new());
        scene.in_sight(&self.model, viewpoint.range, at, &mut nearby);
        for &Located { target, position } in &nearby {
            if let Some(variance) = self.variance(&viewpoint, position) {
                let miss_rate = self.detector.miss_rate;
                if miss_rate == 0.0 || self.random.random::<f64>() >= miss_rate {
                    detections.push(self.detection(scene.targets()[target].id, position, variance));
                }
            }
        }
        self.nearby = nearby;
        if let Ok(count) = Poisson::new(self.detector.false_alarms) {
            for _ in 0..self.random.sample(count) as usize {
                let Some(position) = self.place_in(&viewpoint) else { continue };
                let id = TargetId::MIN.saturating_add(self.random.random());
                let variance = self.variance(&viewpoint, position);
                detections.extend(variance.map(|variance| self.detection(id, position, variance)));
            }
        }
        if self.detector.identities == Identities::None {
            // Their order must not give identities away.
            detections.shuffle(&mut self.random);
        }
        detections
    }

    /// A random place in view.
    fn place_in(&mut self, viewpoint: &Viewpoint) -> Option<Point> {
        let half_angle = viewpoint.half_span();
        let places = std::iter::repeat_with(|| {
            let bearing = viewpoint.aim.pan + half_angle * self.random.random_range(-1.0..=1.0);
            viewpoint.position
                + direction(bearing) * viewpoint.range * self.random.random::<f64>().sqrt()
        });
        places.take(FALSE_ALARM_TRIES).find(|&place| viewpoint.covers(place))
    }

    /// The variance with which a target at `position` is measured, if it is in the picture at all.
    #[inline]
    fn variance(&self, viewpoint: &Viewpoint, position: Point) -> Option<f64> {
        let own = match self.objective.variance(viewpoint, position) {
            Some(variance) => (variance <= (VAGUEST * viewpoint.range).powi(2)).then_some(variance),
            None => viewpoint.frames(position).then_some(0.0),
        };
        own.map(|own| own + self.detector.noise.powi(2))
    }

    fn detection(&mut self, id: TargetId, mut position: Point, variance: f64) -> Detection {
        if variance > 0.0 {
            position += normal(&mut self.random) * variance.sqrt();
        }
        let id = match self.detector.identities {
            Identities::None => None,
            Identities::Local => {
                TargetId::new(id.get().wrapping_add(1000 * (self.camera.0 as u64 + 1)))
            }
            Identities::Shared => Some(id),
        };
        Detection { id, place: Place::Map(position), variance: Some(variance) }
    }
}
