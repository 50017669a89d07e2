//! Ground truth for one round.

use super::Grid;
use crate::geometry::{Point, View};
use crate::objective::TargetId;
use crate::rig::Stamp;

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

    /// Calls `visit` with the index and position of every target that is in range of `view` at the
    /// instant `at`, and of some that are not.
    pub fn near(&self, view: &View, at: Stamp, mut visit: impl FnMut(usize, Point)) {
        let elapsed = at.since(self.start);
        self.grid.near(view.position, view.range + self.top_speed * elapsed.abs(), |index| {
            let target = &self.targets[index];
            visit(index, target.position + target.velocity * elapsed);
        });
    }
}
