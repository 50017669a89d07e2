//! Ground truth for one round.

use crate::geometry::{CameraModel, Grid, Point, Viewpoint};
use crate::objective::Located;
use crate::rig::Stamp;
use crate::tracking::TargetId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub id: TargetId,
    /// At the start of the round.
    pub position: Point,
    /// Constant through the round.
    pub velocity: Point,
}

#[derive(Clone, Debug)]
pub struct Scene {
    start: Stamp,
    targets: Vec<Target>,
    grid: Grid,
    top_speed: f64,
}

impl Scene {
    /// Positions and velocities must be finite.
    pub fn new(start: Stamp, targets: Vec<Target>) -> Self {
        let grid = Grid::new(targets.iter().map(|target| target.position));
        let top_speed =
            targets.iter().map(|t| t.velocity.norm_squared()).fold(0.0, f64::max).sqrt();
        Self { start, targets, grid, top_speed }
    }

    pub fn start(&self) -> Stamp {
        self.start
    }

    pub fn targets(&self) -> &[Target] {
        &self.targets
    }

    /// Lists in `found` the targets that are within `range` of a camera at the instant `at`, and
    /// that no wall hides from it.
    pub fn in_sight(&self, camera: &CameraModel, range: f64, at: Stamp, found: &mut Vec<Located>) {
        let from = camera.mount.position;
        let bounds = [-range, range].map(|offset| from.add_scalar(offset));
        self.select(camera, bounds, at, found, |position| {
            (position - from).norm_squared() <= range * range
        });
    }

    /// Lists in `found` the targets that a camera sees from `viewpoint` at the instant `at`.
    pub fn in_view(
        &self,
        camera: &CameraModel,
        viewpoint: &Viewpoint,
        at: Stamp,
        found: &mut Vec<Located>,
    ) {
        self.select(camera, viewpoint.bounds(), at, found, |position| viewpoint.frames(position));
    }

    #[inline]
    fn select(
        &self,
        camera: &CameraModel,
        bounds: [Point; 2],
        at: Stamp,
        found: &mut Vec<Located>,
        is_wanted: impl Fn(Point) -> bool,
    ) {
        let (from, elapsed) = (camera.mount.position, at.since(self.start));
        found.clear();
        self.grid.within(bounds, self.top_speed * elapsed.abs(), |target| {
            let Target { position, velocity, .. } = self.targets[target];
            let position = position + velocity * elapsed;
            if is_wanted(position) && camera.walls.is_clear(from, position) {
                found.push(Located { target, position });
            }
        });
    }
}
