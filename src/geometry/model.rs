//! A camera's optics on its mount: everything that decides what an aim will show.

use std::borrow::Cow;
use std::sync::Arc;

use super::viewpoint::Shape;
use super::visibility::{Body, Frustum, Sector, Sightline, Walls};
use super::{Aim, Angle, Base, Mount, Point, PositionEstimate, Viewpoint};

/// No range reaches from a position with these coordinates to any that a rig can have.
const NOWHERE: f64 = 1e12;

/// How far a camera's detector is reliable at one zoom.
#[derive(Clone, Copy, Debug)]
pub struct ZoomRange {
    pub zoom: f64,
    pub range: f64,
}

#[derive(Clone, Debug)]
pub struct CameraModel {
    pub mount: Mount,
    /// Half of the picture's width at zoom 1.
    pub half_width: Angle,
    /// Half of the picture's height at zoom 1. Without it the view is the paper's flat sector.
    pub half_height: Option<Angle>,
    /// The range at one or more zooms, in order of zoom. Outside them the range grows in proportion
    /// to the zoom.
    pub ranges: Vec<ZoomRange>,
    /// The range at the longest zoom that the camera uses.
    pub longest_range: f64,
    pub body: Body,
    pub walls: Walls,
    /// The base that `on` has put it on.
    pub base: Option<Arc<Base>>,
}

impl CameraModel {
    /// This camera, whose mount is given in the frame of its base, in the rig's frame.
    pub fn on(&self, base: Base) -> Self {
        debug_assert!(self.base.is_none(), "the mount is in the rig's frame already");
        Self { mount: self.mount.on(&base.pose), base: Some(Arc::new(base)), ..self.clone() }
    }

    /// The same for a camera that may have no base.
    #[inline]
    pub fn carried_by(&self, base: Option<Base>) -> Cow<'_, Self> {
        base.map_or(Cow::Borrowed(self), |base| Cow::Owned(self.on(base)))
    }

    /// The same aims as `viewpoints` have, from where `on` has put the camera. For one that has no
    /// base, they are its own already.
    #[inline]
    pub fn own_viewpoints<'a>(&self, viewpoints: &'a [Viewpoint]) -> Cow<'a, [Viewpoint]> {
        match self.base {
            Some(_) => viewpoints.iter().map(|from| self.viewpoint(from.aim)).collect(),
            None => Cow::Borrowed(viewpoints),
        }
    }

    /// The direction on the ground of a pan, counter-clockwise from the rig's +x.
    #[inline]
    pub fn yaw(&self, pan: f64) -> f64 {
        self.base.as_ref().map_or(pan, |base| base.yaw_of(pan))
    }

    /// The angle by which the horizon is turned in the picture, but for the pan axis's own lean.
    pub fn picture_roll(&self, aim: Aim) -> f64 {
        match self.base {
            Some(_) => self.mount.pose(aim).rotation.euler_angles().0,
            None => self.mount.roll,
        }
    }

    /// A viewpoint that sees no ground, for a camera whose base could be anywhere.
    pub fn unlocated(&self, aim: Aim) -> Viewpoint {
        let nowhere = Point::repeat(NOWHERE);
        let sector = Sector::new(nowhere, aim.pan, self.half_width, self.longest_range);
        Viewpoint { position: nowhere, shape: Shape::Sector(sector), ..self.viewpoint(aim) }
    }

    pub fn viewpoint(&self, aim: Aim) -> Viewpoint {
        let (position, range) = (self.mount.position, self.range_at(aim.zoom));
        let half_width = zoomed(self.half_width, aim.zoom);
        let shape = match self.half_height {
            None => Shape::Sector(Sector::new(
                position,
                self.yaw(self.mount.true_pan(aim)),
                half_width,
                range,
            )),
            Some(half_height) => {
                let half_angles = [half_width, zoomed(half_height, aim.zoom)];
                let frustum = Frustum::new(&self.mount.pose(aim), half_angles, range, self.body);
                Shape::Frustum(frustum.into())
            }
        };
        Viewpoint {
            aim,
            position,
            range,
            shape,
            walls: self.walls.clone(),
            base: self.base.clone(),
        }
    }

    /// Whether `point` is in range at some zoom, with no wall in the way.
    pub fn can_reach(&self, point: Point) -> bool {
        let from = self.mount.position;
        (point - from).norm_squared() <= self.longest_range.powi(2)
            && self.walls.is_clear(from, point)
    }

    /// How `target` lies from this camera. `None` means that it is out of range at every zoom.
    pub fn sightline(&self, target: PositionEstimate) -> Option<Sightline> {
        Sightline::new(self.mount.position, self.longest_range, target)
    }

    /// The range at `zoom`. Between two listed zooms it follows the power law that joins them.
    #[inline]
    pub fn range_at(&self, zoom: f64) -> f64 {
        let next = self.ranges.partition_point(|listed| listed.zoom <= zoom);
        let below = self.ranges[next.saturating_sub(1)];
        match self.ranges.get(next).filter(|_| next > 0) {
            Some(above) => {
                let exponent = (above.range / below.range).log(above.zoom / below.zoom);
                below.range * (zoom / below.zoom).powf(exponent)
            }
            None => below.range * (zoom / below.zoom),
        }
    }
}

/// Zooming multiplies the focal length, and so divides the tangent of half of the view.
fn zoomed(half_angle: Angle, zoom: f64) -> Angle {
    if zoom == 1.0 { half_angle } else { Angle::new(half_angle.sin.atan2(half_angle.cos * zoom)) }
}
