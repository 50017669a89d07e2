//! The ground of a team that has a robot in it.
//!
//! What a robot's aims show changes as it drives, so no lasting regions can be cut by them. Each
//! square tile of the site is a region of its own, and the cover is told afresh which aims show it.
//! The tiles form a window that follows the camera. A tile keeps its index while it is in the
//! window, and one that leaves on one side gives its index to the one that enters on the other.

use super::{Ground, Layout, Region, Teammate};
use crate::geometry::{CameraModel, Point, Viewpoint};
use crate::policy::Neighbourhood;
use crate::policy::cover::{Choice, Cover};
use crate::rig::{ZONE_SAMPLES, Zones};

/// The camera's range is this many tiles.
const TILES_IN_RANGE: f64 = 8.0;
/// The window has this many tiles a side, so it reaches three ranges each way.
const SIDE: i64 = 48;
/// The window moves once the camera is more than this many tiles from its middle.
const MAX_OFF_CENTRE: i64 = 4;

/// A tile's column and row, counted from the origin of the rig's frame.
type Tile = [i64; 2];

#[derive(Clone)]
pub(super) struct Tiles {
    size: f64,
    /// The window's lower left tile.
    corner: Tile,
    zones: Zones,
    /// Each teammate in the rig's frame, as the cover has it. A robot has none until it is heard.
    models: Vec<Option<CameraModel>>,
}

impl Tiles {
    pub fn region_at(&self, point: Point) -> Option<usize> {
        let tile = self.tile_at(point);
        let is_inside = |axis: usize| (0..SIDE).contains(&(tile[axis] - self.corner[axis]));
        (is_inside(0) && is_inside(1)).then(|| index(tile))
    }

    /// The regions that may be in range of `position`, of so many in all.
    pub fn near(
        &self,
        position: Point,
        range: f64,
        regions: usize,
    ) -> impl Iterator<Item = usize> + use<> {
        let [low, high] = [-range, range].map(|offset| self.tile_at(position.add_scalar(offset)));
        let [columns, rows] = [0, 1].map(|axis| {
            low[axis].max(self.corner[axis])..=high[axis].min(self.corner[axis] + SIDE - 1)
        });
        let tiles =
            rows.flat_map(move |row| columns.clone().map(move |column| index([column, row])));
        tiles.chain((SIDE * SIDE) as usize..regions)
    }

    fn tile_at(&self, point: Point) -> Tile {
        [point.x, point.y]
            .map(|coordinate| (coordinate / self.size).floor().clamp(-1e15, 1e15) as i64)
    }

    /// The tile of the window that has this index.
    fn region(&self, index: usize) -> Region {
        let cell = [index as i64 % SIDE, index as i64 / SIDE];
        let [x, y] = [0, 1].map(|axis| {
            let tile = self.corner[axis] + (cell[axis] - self.corner[axis]).rem_euclid(SIDE);
            (tile as f64 + 0.5) * self.size
        });
        self.region_around(Point::new(x, y), self.size.powi(2))
    }

    fn region_around(&self, centre: Point, area: f64) -> Region {
        Region {
            area,
            weight: self.zones.weight_at(centre),
            revisit: self.zones.revisit_at(centre),
            centre,
        }
    }

    fn move_window(&mut self, corner: Tile, regions: &mut [Region], mut forget: impl FnMut(usize)) {
        self.corner = corner;
        for (index, region) in regions[..(SIDE * SIDE) as usize].iter_mut().enumerate() {
            if std::mem::replace(region, self.region(index)).centre != region.centre {
                forget(index);
            }
        }
    }

    fn corner_for(&self, camera: Point) -> Tile {
        self.tile_at(camera).map(|index| index - SIDE / 2)
    }
}

fn index([column, row]: Tile) -> usize {
    (row.rem_euclid(SIDE) * SIDE + column.rem_euclid(SIDE)) as usize
}

impl Ground {
    pub(super) fn tiled(known: &Neighbourhood, team: Vec<Teammate>, own: usize) -> Self {
        let fixed =
            known.team().into_iter().map(|camera| (!camera.has_base).then(|| camera.model.clone()));
        let mut tiles = Tiles {
            size: known.own.model.longest_range / TILES_IN_RANGE,
            corner: [0; 2],
            zones: known.zones.clone(),
            models: fixed.collect(),
        };
        tiles.corner = tiles.corner_for(known.own.model.mount.position);
        let mut regions: Vec<Region> =
            (0..(SIDE * SIDE) as usize).map(|index| tiles.region(index)).collect();
        // A zone that is to be revisited may be smaller than a tile.
        for zone in known.zones.iter().filter(|zone| zone.revisit.is_some()) {
            regions.extend(
                zone.polygon.samples(ZONE_SAMPLES).map(|point| tiles.region_around(point, 0.0)),
            );
        }
        let cover =
            Cover::with_regions(team.iter().map(|camera| camera.viewpoints.len()), regions.len());
        let mut ground = Self { team, own, cover, regions, layout: Layout::Tiles(tiles) };
        (0..ground.team.len()).for_each(|team_index| ground.update_cover(team_index));
        ground
    }

    /// Puts a robot's window where an earlier run had it, given the centres of that run's regions.
    pub fn resume(&mut self, centres: impl Iterator<Item = Point>) {
        let Layout::Tiles(tiles) = &mut self.layout else { return };
        let lowest = centres.take((SIDE * SIDE) as usize).reduce(|a, b| a.inf(&b));
        if let Some(lowest) = lowest.filter(|_| self.team[self.own].mobile_camera.is_some()) {
            tiles.move_window(tiles.tile_at(lowest), &mut self.regions, |_| {});
            (0..self.team.len()).for_each(|team_index| self.update_cover(team_index));
        }
    }

    /// Takes in where a teammate on a robot was for a frame at `time`, in rounds.
    pub fn observe_base(&mut self, team_index: usize, time: f64, viewpoint: &Viewpoint) {
        self.team[team_index]
            .mobile_camera
            .iter_mut()
            .for_each(|mobile_camera| mobile_camera.observe(time, viewpoint));
    }

    /// Moves every robot to where it is likely to be at `time`. `forget` is told of each region
    /// that now stands for other ground.
    pub fn move_robots(&mut self, time: f64, forget: impl FnMut(usize)) {
        let Layout::Tiles(tiles) = &mut self.layout else { return };
        let mut moved = Vec::new();
        for (team_index, (mate, placed)) in self.team.iter_mut().zip(&mut tiles.models).enumerate()
        {
            let Some(model) =
                mate.mobile_camera.as_ref().and_then(|mobile_camera| mobile_camera.at(time))
            else {
                continue;
            };
            if placed.as_ref().is_none_or(|placed| placed.mount != model.mount) {
                mate.viewpoints = model.own_viewpoints(&mate.viewpoints).into_owned();
                *placed = Some(model);
                moved.push(team_index);
            }
        }
        if let Some(own) = &tiles.models[self.own] {
            let corner = tiles.corner_for(own.mount.position);
            if (0..2).any(|axis| (corner[axis] - tiles.corner[axis]).abs() > MAX_OFF_CENTRE) {
                tiles.move_window(corner, &mut self.regions, forget);
                moved = (0..self.team.len()).collect();
            }
        }
        moved.into_iter().for_each(|team_index| self.update_cover(team_index));
    }

    /// Tells the cover which regions each of a teammate's actions shows from where it is.
    fn update_cover(&mut self, team_index: usize) {
        let Layout::Tiles(tiles) = &self.layout else { return };
        let Some(model) = &tiles.models[team_index] else { return };
        let near = tiles.near(model.mount.position, model.longest_range, self.regions.len());
        let (regions, viewpoints) = (&self.regions, &self.team[team_index].viewpoints);
        let shown = near.flat_map(|region| {
            let choices =
                Choice::showing(regions[region].centre, team_index as u32, model, viewpoints);
            choices.map(move |choice| (region, choice))
        });
        self.cover.replace(team_index, shown);
    }
}
