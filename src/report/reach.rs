//! How much of a site the cameras can reach, over all their aims.

use super::plan_view::{bounds, outlines};
use crate::geometry::{Floor, Grid, Point};
use crate::rig::{Rig, TargetsConfig, TargetsKind};

/// How many points of the site's box are tried. It is a square number.
const SAMPLES: f64 = 160_000.0;

/// The ground that a rig is meant to watch.
pub struct Site<'a> {
    /// The lower left and upper right corners of the site's box.
    pub extent: [Point; 2],
    floor: Option<Floor<'a>>,
    /// What is taken for the site, in words for a reader.
    pub description: &'static str,
}

impl<'a> Site<'a> {
    pub fn of(rig: &'a Rig) -> Self {
        if let Some(map) = rig.map() {
            let floor = Floor::new(map, map.extent());
            let extent = floor.extent().unwrap_or(map.extent());
            return Self { extent, floor: Some(floor), description: "the map's floor" };
        }
        let generated = !matches!(rig.targets.kind, TargetsKind::Tracks | TargetsKind::External);
        if generated || rig.targets.area != TargetsConfig::default().area {
            let extent = rig.targets.area.map(Point::from);
            return Self { extent, floor: None, description: "targets.area" };
        }
        let extent = bounds(rig.known_positions().chain(outlines(rig)));
        Self { extent, floor: None, description: "the box around the views" }
    }

    pub fn contains(&self, point: Point) -> bool {
        match &self.floor {
            Some(floor) => floor.contains(point) == Some(true),
            None => self.extent[0] <= point && point <= self.extent[1],
        }
    }
}

/// The shares of a site's area that the cameras can reach.
pub struct Reach {
    /// The site's area, in square metres.
    pub area: f64,
    /// The share that some aim of some camera covers.
    pub share: f64,
    /// For each camera, the share that one of its aims covers.
    pub by_camera: Vec<f64>,
}

impl Reach {
    pub fn of(rig: &Rig, site: &Site) -> Self {
        let [low, high] = site.extent;
        let (size, side) = (high - low, SAMPLES.sqrt() as u32);
        let centre = |index: u32| {
            let cell = Point::new((index % side).into(), (index / side).into()).add_scalar(0.5);
            low + cell.component_mul(&size) / f64::from(side)
        };
        let points: Vec<Point> =
            (0..side * side).map(centre).filter(|&at| site.contains(at)).collect();
        let grid = Grid::new(points.iter().copied());
        let share = |count: usize| count as f64 / points.len().max(1) as f64;

        // For each point, the last camera that was found to reach it.
        let mut reached = vec![None; points.len()];
        let camera = |id| {
            let mut count = 0;
            for (model, views) in rig.viewpoints_along_route(id) {
                grid.near(model.mount.position, model.longest_range, |index| {
                    if reached[index] == Some(id) {
                        return;
                    }
                    // Walls hide a point from all of a camera's aims or from none.
                    let view = views.iter().find(|view| view.frames(points[index]));
                    if view.is_some_and(|view| view.covers(points[index])) {
                        (reached[index], count) = (Some(id), count + 1);
                    }
                });
            }
            share(count)
        };
        Self {
            by_camera: rig.ids().map(camera).collect(),
            share: share(reached.iter().flatten().count()),
            area: size.product() * points.len() as f64 / SAMPLES,
        }
    }
}
