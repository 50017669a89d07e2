//! A simulated detector: what it reports of one picture.

use std::rc::Rc;

use nalgebra::Point3;
use rand::Rng;
use rand::seq::SliceRandom;
use rand_distr::Poisson;

use super::targets::normal;
use super::{Pinhole, Scene};
use crate::camera::{Detection, Place};
use crate::geometry::{Aim, Base, CameraModel, Lens, Mount, Point, Viewpoint, direction};
use crate::objective::{self, Located, Objective};
use crate::rig::{
    CameraId, DetectorConfig, DetectorFrame, DetectorKind, Identities, Random, Rig, Round,
    SimulatedConfig, Stamp, Stream,
};
use crate::tracking::TargetId;

/// A measurement whose error is this many times the camera's range is not reported.
const MAX_ERROR_IN_RANGES: f64 = 10.0;
/// How many places are tried for a false alarm, of which the footprint may hold only a few.
const FALSE_ALARM_TRIES: usize = 1000;

/// What is in one picture, in the form that the rig file gives the detector.
pub struct Exposure {
    pub detections: Vec<Detection>,
    /// The lens, which only a detector of boxes gives.
    pub lens: Option<Rc<Lens>>,
}

pub(super) struct SimulatedDetector {
    camera: CameraId,
    seed: u64,
    model: CameraModel,
    /// The mount that the rig file gives, if the true one is another.
    stated_mount: Option<Mount>,
    config: DetectorConfig,
    truth: SimulatedConfig,
    objective: Rc<dyn Objective>,
    random: Random,
    /// The targets near the camera. The list is kept only to save allocations.
    nearby: Vec<Located>,
}

impl SimulatedDetector {
    pub fn new(rig: &Rig, camera: CameraId) -> Self {
        let model = rig.model(camera);
        Self {
            camera,
            seed: rig.seed,
            stated_mount: Some(rig[camera].mount()).filter(|stated| *stated != model.mount),
            model,
            config: rig[camera].detector.clone(),
            truth: rig[camera].simulated.clone(),
            objective: objective::of(rig),
            random: Stream::Detector(camera).open(rig.seed),
            nearby: Vec::new(),
        }
    }

    /// What it reports of `scene` at the instant `at`, when the joints make `aim` and the
    /// camera's base, if it has one, is at `base`.
    pub fn expose(&mut self, scene: &Scene, at: Stamp, aim: Aim, base: Option<Base>) -> Exposure {
        let model = &*self.model.carried_by(base);
        let viewpoint = model.viewpoint(aim);
        let mut nearby = std::mem::take(&mut self.nearby);
        scene.measurable(
            &*self.objective,
            model,
            std::slice::from_ref(&viewpoint),
            at,
            &mut nearby,
        );
        let mut found = Vec::with_capacity(nearby.len());
        for &Located { target, position } in &nearby {
            found.extend(self.sight(&viewpoint, at, scene.targets()[target].id, position));
        }
        self.nearby = nearby;
        for index in 0..self.truth.fixed_false_alarms.len() {
            let position = Point::from(self.truth.fixed_false_alarms[index]);
            if viewpoint.covers(position) {
                let id = TargetId::MIN.saturating_add(u64::MAX / 2 + index as u64);
                found.extend(self.sight(&viewpoint, at, id, position));
            }
        }
        if let Ok(count) = Poisson::new(self.truth.false_alarms.unwrap_or(self.config.false_alarms))
        {
            for _ in 0..self.random.sample(count) as usize {
                let Some(position) = self.place_in(&viewpoint) else { continue };
                let id = TargetId::MIN.saturating_add(self.random.random());
                let variance = self.variance(&viewpoint, position);
                found.extend(variance.map(|variance| self.detection(id, position, variance)));
            }
        }
        if self.config.identities == Identities::None {
            // Their order must not give identities away.
            found.shuffle(&mut self.random);
        }
        self.in_own_form(found, aim, base)
    }

    #[inline]
    fn sight(
        &mut self,
        from: &Viewpoint,
        at: Stamp,
        id: TargetId,
        position: Point,
    ) -> Option<Detection> {
        let variance = self.variance(from, position)?;
        let near = self.truth.miss_rate.unwrap_or(self.config.miss_rate);
        let miss_rate = self.truth.miss_rate_at_range.map_or(near, |far| {
            near + (far - near) * (position - from.position).norm_squared() / from.range.powi(2)
        });
        (miss_rate == 0.0 || self.miss_draw(at, id) >= miss_rate)
            .then(|| self.detection(id, position, variance))
    }

    /// A uniform draw, which for one target stays the same for `miss_time`.
    fn miss_draw(&mut self, at: Stamp, target: TargetId) -> f64 {
        if self.truth.miss_time == 0.0 {
            return self.random.random();
        }
        let spells = Stream::Miss { camera: self.camera, target: target.get() }.by_round(self.seed);
        let draw = |spell| spells.open(Round(spell)).random::<f64>();
        // Each target's spells begin at their own instants.
        draw((at.since(Stamp(0)) / self.truth.miss_time + draw(i64::MIN)).floor() as i64)
    }

    /// A random place in view.
    fn place_in(&mut self, from: &Viewpoint) -> Option<Point> {
        let pan = self.model.mount.true_pan(from.aim);
        let (middle, half_angle) =
            (from.base().map_or(pan, |base| base.yaw_of(pan)), from.half_span());
        let places = std::iter::repeat_with(|| {
            let bearing = middle + half_angle * self.random.random_range(-1.0..=1.0);
            from.position + direction(bearing) * from.range * self.random.random::<f64>().sqrt()
        });
        places.take(FALSE_ALARM_TRIES).find(|&place| from.covers(place))
    }

    /// The variance with which a target at `position` is measured, if it is in the picture at all.
    #[inline]
    fn variance(&self, from: &Viewpoint, position: Point) -> Option<f64> {
        let own = match self.objective.variance(from, position) {
            Some(variance) => {
                (variance <= (MAX_ERROR_IN_RANGES * from.range).powi(2)).then_some(variance)
            }
            None => from.frames(position).then_some(0.0),
        };
        own.map(|own| own + self.config.noise.powi(2))
    }

    fn detection(&mut self, id: TargetId, mut position: Point, variance: f64) -> Detection {
        if variance > 0.0 {
            position += normal(&mut self.random) * variance.sqrt();
        }
        let id = match self.config.identities {
            Identities::None => None,
            Identities::Local => {
                TargetId::new(id.get().wrapping_add(1000 * (self.camera.0 as u64 + 1)))
            }
            Identities::Shared => Some(id),
        };
        Detection { id, place: Place::Map(position), variance: Some(variance) }
    }

    /// Turns true places on the map into what the detector publishes. The true mount decides where
    /// things are in the picture, and a detector that works in the map's frame uses the stated one.
    fn in_own_form(
        &self,
        mut detections: Vec<Detection>,
        aim: Aim,
        base: Option<Base>,
    ) -> Exposure {
        let gives_boxes = self.config.kind == DetectorKind::Detection2d;
        let in_map = !gives_boxes && self.config.frame == DetectorFrame::Map;
        if in_map && self.stated_mount.is_none() {
            return Exposure { detections, lens: None };
        }
        let pinhole = Pinhole::new(&self.model.carried_by(base), aim);
        let stated_pose = self.stated_mount.filter(|_| in_map).map(|mount| mount.pose(aim));
        let stated_pose = stated_pose.map(|pose| base.map_or(pose, |base| base.pose * pose));
        detections.retain_mut(|detection| {
            let Place::Map(position) = detection.place else { return true };
            let seen = pinhole.in_camera_frame(position, 0.0);
            let place = match stated_pose {
                Some(pose) => Some(Place::Map((pose * Point3::from(seen)).coords.xy())),
                None if gives_boxes => pinhole.outline(position).map(Place::Picture),
                None => Some(Place::Camera(seen)),
            };
            place.map(|place| detection.place = place).is_some()
        });
        Exposure { detections, lens: pinhole.lens().filter(|_| gives_boxes).map(Rc::new) }
    }
}
