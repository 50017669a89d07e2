//! The measurement model: how far a feature is from where the mounts and a person would put it,
//! and how that changes with each unknown.
//!
//! A box is compared in the picture, and not on the ground. Distances on the ground would all be
//! less if the whole site shrank, and a fit would shrink it.

use nalgebra::{UnitQuaternion, Vector3};

use super::estimate::CameraEstimate;
use super::feature::{BoundingBox, Feature, Noise, Pose};
use super::frame_sets::View;
use super::matching::{Inflation, Person, walk_variance};
use super::unknowns::{BoxModel, PerUnknown, Unknown};
use crate::geometry::{Point, left_of};

/// The share of a box's height that the box model does not explain.
const SHAPE_NOISE: f64 = 0.02;
/// The standard deviation of a point's height, in metres.
const POINT_HEIGHT_NOISE: f64 = 0.15;
/// The standard deviation of a point's position, as a share of its distance.
const POINT_RANGE_NOISE: f64 = 0.01;

/// One measurement less its prediction, with the prediction's derivatives by each unknown.
#[derive(Clone, Copy, Default)]
pub struct Residual {
    pub value: f64,
    pub by_camera: PerUnknown<f64>,
    pub by_box_model: BoxModel,
    /// The derivatives by the person's position.
    pub by_position: Point,
    /// The derivative by the person's stature.
    pub by_stature: f64,
    /// The inverse of the measurement's variance.
    pub precision: f64,
}

impl Residual {
    /// The derivatives by the person's x, y and stature, as a vector.
    pub fn by_person(&self) -> [f64; 3] {
        [self.by_position.x, self.by_position.y, self.by_stature]
    }

    /// Moves the prediction a `share` of the way to that of `other`.
    fn towards(mut self, other: Self, share: f64) -> Self {
        let mix = |(own, theirs): (&mut f64, f64)| *own += share * (theirs - *own);
        mix((&mut self.value, other.value));
        mix((&mut self.by_stature, other.by_stature));
        self.by_position += (other.by_position - self.by_position) * share;
        self.by_camera.values_mut().iter_mut().zip(*other.by_camera.values()).for_each(mix);
        self.by_box_model.values_mut().into_iter().zip(other.by_box_model.values()).for_each(mix);
        self
    }
}

/// The residuals of one feature.
pub struct Residuals {
    /// These two place the person on the ground.
    pub ground: [Residual; 2],
    /// It is `None` if the picture cut the person's head off.
    pub height: Option<Residual>,
}

/// A direction in the picture. Its number is its column in the camera's rotation.
#[derive(Clone, Copy)]
enum ImageAxis {
    Left = 1,
    Up = 2,
}

/// Where a person was when a frame was exposed, as seen from that frame's camera.
struct Relative {
    /// The offset on the ground from the camera to the person.
    offset: Point,
    distance: f64,
    /// The unit vector along `offset`.
    outwards: Point,
    velocity: Point,
    /// The variance of a sighting on the ground, however sharp the pixels are.
    ground_variance: f64,
}

/// A point of a person's body.
struct BodyPoint<'a> {
    person: &'a Relative,
    /// The offset from the lens to the point.
    offset: Vector3<f64>,
    /// How far beyond the person the point is, as a share of their distance.
    beyond: f64,
}

/// Predicts the features of one view.
pub struct MeasurementModel {
    pose: Pose,
    pan_axis: Vector3<f64>,
    tilt_axis: Vector3<f64>,
    offsets: PerUnknown<f64>,
    /// The seconds from the time of the frame set to this view's exposure.
    delay: f64,
    /// People's height in the rig file.
    stature: f64,
    /// The distance at which `Unknown::SizeSlope` adds nothing to `Unknown::Size`.
    middle_distance: f64,
    box_model: BoxModel,
    noise: Noise,
    inflation: Inflation,
}

impl MeasurementModel {
    pub fn new(
        camera: &CameraEstimate,
        view: &View,
        box_model: BoxModel,
        noise: Noise,
        inflation: Inflation,
    ) -> Self {
        let mount = camera.upright_mount();
        let panned = mount.lean * UnitQuaternion::new(Vector3::z() * mount.true_pan(view.aim));
        Self {
            pose: Pose::new(&mount, view.aim),
            pan_axis: mount.lean * Vector3::z(),
            tilt_axis: panned * Vector3::y(),
            offsets: camera.offsets,
            delay: view.delay - camera.offsets[Unknown::Lag],
            stature: camera.rig.targets.body().height,
            middle_distance: camera.config().range / 2.0,
            box_model,
            noise,
            inflation,
        }
    }

    /// Compares a feature with a person. It gives `None` if they are not in front of the camera.
    pub fn residuals(&self, feature: &Feature, person: &Person) -> Option<Residuals> {
        let velocity = person.velocity.unwrap_or_default();
        let offset = person.position + velocity * self.delay - self.pose.lens.xy();
        let distance = offset.norm().max(0.01);
        let ground_variance = self.noise.ground.powi(2)
            + self.inflation.ground.powi(2)
            + walk_variance(self.delay, person.velocity);
        let relative =
            Relative { offset, distance, outwards: offset / distance, velocity, ground_variance };
        match *feature {
            Feature::Point(point) => Some(self.point_residuals(point, &relative)),
            Feature::BoundingBox(found) => self.box_residuals(found, &relative, person.stature),
        }
    }

    fn point_residuals(&self, point: Vector3<f64>, person: &Relative) -> Residuals {
        let predicted = self.body_point(person, 0.0, self.offsets[Unknown::Size]);
        let error = self.pose.rotation * point - predicted.offset;
        let spread = POINT_RANGE_NOISE.hypot(self.inflation.angle) * person.distance;
        let along = |axis: Vector3<f64>, variance: f64| {
            let mut residual = self.linearise(&predicted, axis, axis.dot(&error));
            residual.by_camera[Unknown::Size] = axis.z;
            Residual { precision: 1.0 / (variance + spread * spread), ..residual }
        };
        Residuals {
            ground: [person.outwards, left_of(person.outwards)]
                .map(|axis| along(axis.push(0.0), person.ground_variance)),
            height: Some(along(Vector3::z(), POINT_HEIGHT_NOISE.powi(2))),
        }
    }

    fn box_residuals(
        &self,
        BoundingBox { left, feet, head, width }: BoundingBox,
        person: &Relative,
        stature: f64,
    ) -> Option<Residuals> {
        let log_distance = (person.distance / self.middle_distance).ln();
        let size = self.offsets[Unknown::Size] + self.offsets[Unknown::SizeSlope] * log_distance;
        let height = self.stature * (self.box_model.stature + size + stature).exp();
        let from_above = ((self.pose.lens.z - height) / 0.3).clamp(-1.0, 1.0);
        let bottom = self.body_point(person, 0.0, 0.0);
        let top = self.body_point(person, self.box_model.top_depth * from_above, height);

        let of_feet = |axis, measured| Some(self.reproject(&bottom, axis, measured)?.0);
        let of_head = |axis, measured| {
            let (mut residual, gradient) = self.reproject(&top, axis, measured)?;
            let growth = gradient.z * height;
            residual.by_box_model.top_depth = gradient.xy().dot(&person.outwards) * from_above;
            residual.by_box_model.stature = growth;
            residual.by_stature = growth;
            residual.by_camera[Unknown::Size] = growth;
            residual.by_camera[Unknown::SizeSlope] = growth * log_distance;
            Some(residual)
        };
        let edge_variance = (self.noise.edge * width).powi(2) + self.inflation.angle.powi(2);
        let with_variance = |residual: Residual, variance: f64| {
            let [x, y] = residual.by_position.into();
            let precision = 1.0 / (variance + person.ground_variance * (x * x + y * y));
            Residual { precision, ..residual }
        };

        let mut sideways = of_feet(ImageAxis::Left, left)?;
        let mut top_edge = None;
        if let Some(head) = head {
            let head_sideways = of_head(ImageAxis::Left, left)?;
            let lean = sideways.value - head_sideways.value;
            sideways = sideways.towards(head_sideways, self.box_model.middle);
            sideways.by_box_model.middle = lean;
            let variance = edge_variance + (SHAPE_NOISE * (head - feet)).powi(2);
            top_edge = Some(with_variance(of_head(ImageAxis::Up, head)?, variance));
        }
        let bottom_edge = of_feet(ImageAxis::Up, feet)?;
        Some(Residuals {
            ground: [sideways, bottom_edge].map(|one| with_variance(one, edge_variance)),
            height: top_edge,
        })
    }

    /// The point that is `beyond` metres behind a person, and `height` above the ground.
    fn body_point<'a>(&self, person: &'a Relative, beyond: f64, height: f64) -> BodyPoint<'a> {
        BodyPoint {
            person,
            offset: (person.offset + person.outwards * beyond).push(height - self.pose.lens.z),
            beyond: beyond / person.distance,
        }
    }

    /// A point's reprojection error along one axis, and the prediction's gradient in space.
    fn reproject(
        &self,
        point: &BodyPoint,
        axis: ImageAxis,
        measured: f64,
    ) -> Option<(Residual, Vector3<f64>)> {
        let (forward, along) =
            (self.pose.rotation.column(0), self.pose.rotation.column(axis as usize));
        let depth = Some(forward.dot(&point.offset)).filter(|&depth| depth > 0.1)?;
        let predicted = along.dot(&point.offset) / depth;
        let gradient = (along - forward * predicted) / depth;
        Some((self.linearise(point, gradient, measured - predicted), gradient))
    }

    /// Works out the derivatives of a prediction that changes by `gradient` as `point` moves.
    fn linearise(&self, point: &BodyPoint, gradient: Vector3<f64>, value: f64) -> Residual {
        // A point that is behind the person swings round the camera as they move across.
        let across = left_of(point.person.outwards);
        let by_position = gradient.xy() + across * (point.beyond * gradient.xy().dot(&across));
        let by_rotation = gradient.cross(&point.offset);
        let mut by_camera = PerUnknown::default();
        by_camera[Unknown::Pan] = by_rotation.dot(&self.pan_axis);
        by_camera[Unknown::Tilt] = by_rotation.dot(&self.tilt_axis);
        by_camera[Unknown::Roll] = by_rotation.dot(&self.pose.rotation.column(0));
        by_camera[Unknown::LeanX] = by_rotation.x;
        by_camera[Unknown::LeanY] = by_rotation.y;
        by_camera[Unknown::X] = -by_position.x;
        by_camera[Unknown::Y] = -by_position.y;
        by_camera[Unknown::Height] = -gradient.z;
        by_camera[Unknown::Lag] = -by_position.dot(&point.person.velocity);
        Residual { value, by_camera, by_position, ..Residual::default() }
    }
}
