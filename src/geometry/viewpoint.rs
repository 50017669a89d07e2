//! A camera at one aim, and what it sees of the ground from there.

use std::sync::Arc;

use super::visibility::{Frustum, Sector, Sightline, Visibility, Walls};
use super::{Aim, Angle, Base, Point, PositionEstimate};

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Sector(Sector),
    Frustum(Arc<Frustum>),
}

/// Calls one method of `Visibility`. A match lets the compiler inline it, where `dyn` would not.
macro_rules! on_shape {
    ($viewpoint:expr, $shape:ident => $call:expr) => {
        match &$viewpoint.shape {
            Shape::Sector($shape) => $call,
            Shape::Frustum($shape) => $call,
        }
    };
}

/// A camera's pose, field of view and range at one aim. `CameraModel::viewpoint` makes one.
#[derive(Clone, Debug)]
pub struct Viewpoint {
    pub aim: Aim,
    pub position: Point,
    /// The range at this zoom.
    pub range: f64,
    pub(super) shape: Shape,
    pub walls: Walls,
    /// For a camera on a robot, the base that carried it. It is shared to keep viewpoints small.
    pub(super) base: Option<Arc<Base>>,
}

impl Viewpoint {
    #[inline]
    pub fn base(&self) -> Option<Base> {
        self.base.as_deref().copied()
    }

    /// The direction on the ground of the aim's pan, counter-clockwise from the rig's +x.
    pub fn yaw(&self) -> f64 {
        self.base.as_ref().map_or(self.aim.pan, |base| base.yaw_of(self.aim.pan))
    }

    /// Whether a target that stands at `point` is seen.
    #[inline]
    pub fn covers(&self, point: Point) -> bool {
        self.frames(point) && self.walls.is_clear(self.position, point)
    }

    /// Whether a target that stands at `point` would be seen if there were no walls.
    #[inline]
    pub fn frames(&self, point: Point) -> bool {
        on_shape!(self, shape => shape.contains(point))
    }

    /// Takes out of `points` those at which a target is seen. The rest keep their order.
    pub fn remove_covered(&self, points: &mut Vec<Point>) {
        match (&self.shape, &self.walls.0) {
            (&Shape::Sector(sector), None) => remove_where(points, |point| sector.contains(point)),
            _ => remove_where(points, |point| self.covers(point)),
        }
    }

    /// The probability that a target of uncertain position is seen.
    pub fn probability(&self, target: PositionEstimate) -> f64 {
        let sightline = Sightline::new(self.position, self.range, target);
        sightline.map_or(0.0, |sightline| {
            let framed = self.probability_along(&sightline);
            if framed > 0.0 { framed * sightline.unhidden(self.position, &self.walls) } else { 0.0 }
        })
    }

    /// The probability that a target would be seen if there were no walls. The sightline is worked
    /// out once for all of the camera's aims.
    #[inline]
    pub fn probability_along(&self, sightline: &Sightline) -> f64 {
        on_shape!(self, shape => shape.probability(sightline))
    }

    /// How far `point` is through the edge of the view, when that edge is a soft band: 0 on the
    /// inside and 1 on the outside. The range and the walls play no part.
    #[inline]
    pub fn edge_progress(&self, point: Point, half_band: Angle) -> f64 {
        on_shape!(self, shape => shape.edge_progress(point, half_band))
    }

    /// No point of the footprint is further than this angle from `yaw`.
    pub fn half_span(&self) -> f64 {
        on_shape!(self, shape => shape.half_span())
    }

    /// The lowest and highest corners of a box that holds all that it frames.
    #[inline]
    pub fn bounds(&self) -> [Point; 2] {
        on_shape!(self, shape => shape.bounds()).unwrap_or_else(|| {
            [-self.range, self.range].map(|offset| self.position.add_scalar(offset))
        })
    }

    /// The footprint before walls, counter-clockwise. It is empty if no ground is in view.
    pub fn outline(&self) -> Vec<Point> {
        on_shape!(self, shape => shape.outline())
    }
}

/// The opposite of `Vec::retain`, with no branch on a test that the processor could not predict.
#[inline]
fn remove_where(points: &mut Vec<Point>, is_unwanted: impl Fn(Point) -> bool) {
    let (all, mut kept) = (&mut points[..], 0);
    for index in 0..all.len() {
        let point = all[index];
        all[kept] = point;
        kept += usize::from(!is_unwanted(point));
    }
    points.truncate(kept);
}

impl PartialEq for Viewpoint {
    fn eq(&self, other: &Self) -> bool {
        (self.aim, self.position, self.range) == (other.aim, other.position, other.range)
            && self.base == other.base
    }
}
