//! Features: detections in normalised image coordinates, undistorted and turned upright.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{Matrix3, Vector3};

use crate::camera::{PixelBox, Place};
use crate::geometry::{Aim, Covariance, Lens, Mount, Point, left_of};

/// An edge within this share of the picture's size from the picture's own may have been cut by it.
/// It is wider than a camera's margin, since a box that is left out here costs next to nothing.
const CUT_MARGIN: f64 = 0.012;
/// The tangent of the angle from the optical axis beyond which a ray is not used.
const MAX_TANGENT: f64 = 4.0;

/// A box that has its feet and both sides. Its edges are tangents of angles from the optical axis.
#[derive(Clone, Copy, Debug)]
pub struct BoundingBox {
    /// How far the middle of the box is to the left.
    pub left: f64,
    /// The bottom edge, upwards from the axis.
    pub feet: f64,
    /// The top edge, or `None` if the picture cut the head off.
    pub head: Option<f64>,
    /// The tangent that the picture's whole width spans. Pixel noise is a share of it.
    pub width: f64,
}

/// One detection, in the frame of the upright camera.
#[derive(Clone, Copy, Debug)]
pub enum Feature {
    BoundingBox(BoundingBox),
    /// A position in metres, from a detector that measures depth.
    Point(Vector3<f64>),
}

/// How many quarter turns of a mount's roll are taken out of its features.
pub fn quarter_turns(roll: f64) -> i64 {
    (roll / FRAC_PI_2).round() as i64
}

impl Feature {
    /// Measures a detection, or returns `None` if it cannot be measured.
    pub fn new(place: Place, lens: Option<&Lens>, quarter_turns: i64) -> Option<Self> {
        let turns = quarter_turns.rem_euclid(4);
        let upright =
            |ray: Vector3<f64>| (0..turns).fold(ray, |ray, _| Vector3::new(ray.x, -ray.z, ray.y));
        let (PixelBox { low, high }, lens) = match place {
            Place::Camera(point) => return Some(Self::Point(upright(point))),
            Place::Picture(pixels) => (pixels, lens?),
            _ => return None,
        };
        let (along, size) = (usize::from(turns % 2 == 0), lens.nominal_size());
        let across = 1 - along;
        // A box of no size is a point, which the picture does not cut.
        let has_size = high[along] > low[along];
        let is_clear = |axis: usize, edge: f64| {
            !has_size || (CUT_MARGIN..1.0 - CUT_MARGIN).contains(&(edge / size[axis]))
        };
        let middle = low[across].midpoint(high[across]);
        let tangents = |edge: f64| {
            let ray = upright(lens.ray(if along == 1 { [middle, edge] } else { [edge, middle] }));
            let is_usable = is_clear(along, edge) && ray.yz().norm() < MAX_TANGENT * ray.x;
            is_usable.then(|| ray.yz() / ray.x)
        };
        let (feet, head) = if turns < 2 { (high, low) } else { (low, high) };
        let (feet, head) = (tangents(feet[along])?, tangents(head[along]).filter(|_| has_size));
        let width = 2.0 * lens.half_width_tangent();
        let is_whole = is_clear(across, low[across]) && is_clear(across, high[across]);
        (is_whole && width > 0.0 && width < 100.0).then(|| {
            Self::BoundingBox(BoundingBox {
                left: feet.x,
                feet: feet.y,
                head: head.map(|at| at.y),
                width,
            })
        })
    }

    /// The direction to the person's feet, or to the point, in the upright camera's frame.
    pub fn ray(&self) -> Vector3<f64> {
        match *self {
            Self::BoundingBox(BoundingBox { left, feet, .. }) => Vector3::new(1.0, left, feet),
            Self::Point(point) => point,
        }
    }
}

/// How noisy detections are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Noise {
    /// The standard deviation of a box's edges, as a share of the picture's width.
    pub edge: f64,
    /// The standard deviation of a position on the ground, however sharp the pixels are.
    pub ground: f64,
}

/// A feature projected onto the ground.
#[derive(Clone, Copy, Debug)]
pub struct GroundPoint {
    pub position: Point,
    /// The unit vector from the camera towards the position.
    pub outwards: Point,
    /// The covariance that an error of one radian in its ray would give.
    pub by_angle: Covariance,
    /// The tangent that the picture's width spans, as in `BoundingBox`. It is 0 for a point.
    pub width: f64,
}

impl GroundPoint {
    /// The covariance of the position. `angle_error` is a further error in the ray, in radians.
    pub fn covariance(&self, noise: Noise, angle_error: f64) -> Covariance {
        self.by_angle * ((noise.edge * self.width).powi(2) + angle_error * angle_error)
            + Covariance::circular(noise.ground.powi(2))
    }
}

/// The pose of a camera that is turned so that its picture is upright.
#[derive(Clone, Copy, Debug)]
pub struct Pose {
    pub rotation: Matrix3<f64>,
    /// The position of the lens.
    pub lens: Vector3<f64>,
}

impl Pose {
    pub fn new(mount: &Mount, aim: Aim) -> Self {
        let pose = mount.pose(aim);
        Self {
            rotation: pose.rotation.to_rotation_matrix().into_inner(),
            lens: pose.translation.vector,
        }
    }

    /// Projects a feature onto the ground. It gives `None` if the feature is above the horizon, or
    /// further away than `max_distance`.
    pub fn ground_point(&self, feature: &Feature, max_distance: f64) -> Option<GroundPoint> {
        let (ray, height) = (self.rotation * feature.ray(), self.lens.z);
        let (offset, width) = match feature {
            Feature::Point(_) => (ray.xy(), 0.0),
            Feature::BoundingBox(_) if ray.z >= 0.0 || height <= 0.0 => return None,
            Feature::BoundingBox(bounding_box) => {
                (ray.xy() * (height / -ray.z), bounding_box.width)
            }
        };
        let distance = offset.norm();
        let (outwards, slant) = (offset / distance, distance.hypot(height));
        let along = if width > 0.0 { slant * slant / height } else { height };
        (distance > 0.01 && distance <= max_distance).then(|| GroundPoint {
            position: self.lens.xy() + offset,
            outwards,
            by_angle: Covariance::along(outwards * along)
                + Covariance::along(left_of(outwards) * slant),
            width,
        })
    }
}
