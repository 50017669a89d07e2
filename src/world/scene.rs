//! Ground truth for one round.

use super::manoeuvre::{Displacement, Manoeuvre};
use crate::geometry::{CameraModel, Grid, Point, Viewpoint};
use crate::objective::{Located, Objective};
use crate::rig::Stamp;
use crate::tracking::TargetId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Target {
    pub id: TargetId,
    /// Where the target is at the start of the round.
    pub position: Point,
    /// Its mean velocity over the round.
    pub velocity: Point,
}

#[derive(Clone, Debug)]
pub struct Scene {
    start: Stamp,
    targets: Vec<Target>,
    grid: Grid,
    top_speed: f64,
    manoeuvre: Option<Manoeuvre>,
}

impl Scene {
    /// Positions and velocities must be finite.
    pub fn new(start: Stamp, targets: Vec<Target>) -> Self {
        let grid = Grid::new(targets.iter().map(|target| target.position));
        let top_speed =
            targets.iter().map(|t| t.velocity.norm_squared()).fold(0.0, f64::max).sqrt();
        Self { start, targets, grid, top_speed, manoeuvre: None }
    }

    /// Makes the targets follow arcs through the round, and not straight lines.
    pub fn with_manoeuvre(self, manoeuvre: Option<Manoeuvre>) -> Self {
        Self { manoeuvre, ..self }
    }

    /// Where a target is at `elapsed` seconds into the round.
    #[inline]
    pub fn position_after(&self, target: &Target, elapsed: f64) -> Point {
        target.position + self.displacement(elapsed).of(target.velocity)
    }

    #[inline]
    fn displacement(&self, elapsed: f64) -> Displacement {
        match self.manoeuvre {
            Some(manoeuvre) => manoeuvre.displacement(self.start, elapsed),
            None => Displacement::straight(elapsed),
        }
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

    /// Lists in `found` the targets that `objective` may measure from any of a camera's
    /// `viewpoints` at the instant `at`. Unless its view has hard edges, that is all in sight.
    #[inline]
    pub fn measurable(
        &self,
        objective: &dyn Objective,
        camera: &CameraModel,
        viewpoints: &[Viewpoint],
        at: Stamp,
        found: &mut Vec<Located>,
    ) {
        match viewpoints {
            [only] if objective.has_hard_edges() => self.in_view(camera, only, at, found),
            _ => {
                let range = viewpoints.iter().map(|viewpoint| viewpoint.range).fold(0.0, f64::max);
                self.in_sight(camera, range, at, found);
            }
        }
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
        let (displacement, targets) = (self.displacement(at.since(self.start)), &self.targets[..]);
        found.clear();
        for row in self.grid.rows_within(bounds, displacement.bound(self.top_speed)) {
            for &index in row {
                let Target { position, velocity, .. } = targets[index as usize];
                let position = position + displacement.of(velocity);
                if is_wanted(position) {
                    found.push(Located { target: index as usize, position });
                }
            }
        }
        if let Some(map) = &camera.walls.0 {
            found.retain(|target| map.is_clear(camera.mount.position, target.position));
        }
    }
}
