//! The ground around one camera, cut into the regions that its team's aims can tell apart.

mod tiles;

use tiles::Tiles;

use super::cover::{Choice, Cover};
use super::neighbourhood::RADIUS;
use super::rover::Rover;
use super::{Neighbourhood, Teammate};
use crate::geometry::{Point, Viewpoint};
use crate::rig::{CameraId, ZONE_SAMPLES};

/// The ground is sampled at the centres of a square grid with this many cells a side.
const SIDE: usize = 80;

#[derive(Clone)]
pub(super) struct Region {
    /// Its area in square metres.
    pub area: f64,
    /// What a target in it counts for.
    pub weight: f64,
    /// The longest time between looks that a zone asks for.
    pub revisit: Option<f64>,
    /// Its sample that is nearest to its middle.
    pub centre: Point,
}

/// How a point's region is found.
#[derive(Clone)]
enum Layout {
    Cells {
        corner: Point,
        size: f64,
        /// The region of each cell, row by row. A cell that no aim shows has none.
        regions: Vec<Option<u16>>,
    },
    Tiles(Tiles),
}

#[derive(Clone)]
pub(super) struct Ground {
    /// The teammates, in the rig's order. `cover` knows each by its index here.
    pub team: Vec<Teammate>,
    /// The index of the camera itself in `team`.
    pub own: usize,
    pub cover: Cover,
    pub regions: Vec<Region>,
    layout: Layout,
}

impl Ground {
    pub fn new(known: &Neighbourhood) -> Self {
        let profiles = known.team();
        let team: Vec<Teammate> =
            profiles.iter().map(|camera| Teammate::new(camera, known.period)).collect();
        let own = team.partition_point(|camera| camera.id < known.own.id);
        if profiles.iter().any(|camera| camera.has_base) {
            return Self::tiled(known, team, own);
        }
        let (centre, radius) =
            (known.own.model.mount.position, RADIUS * known.own.model.longest_range);
        let cell_size = 2.0 * radius / SIDE as f64;
        // Cameras of one range share one grid, so that they draw the same conclusions.
        let corner =
            (centre - Point::repeat(radius)).map(|at| (at / cell_size).round() * cell_size);
        let mut cover = Cover::new(team.iter().map(|camera| camera.viewpoints.len()));
        let (mut regions, mut samples, mut choices) = (Vec::new(), Vec::new(), Vec::new());
        let mut add = |point: Point, area: f64| {
            choices.clear();
            for (camera, (profile, mate)) in (0..).zip(profiles.iter().zip(&team)) {
                choices.extend(Choice::showing(point, camera, &profile.model, &mate.viewpoints));
            }
            if choices.is_empty() || (point - centre).norm() > radius {
                return None;
            }
            let (weight, revisit) = (known.zones.weight_at(point), known.zones.revisit_at(point));
            let region = cover.region_of(
                &choices,
                weight.to_bits() ^ revisit.map_or(0, f64::to_bits).rotate_left(32),
            );
            if region == regions.len() {
                regions.push(Region { area: 0.0, weight, revisit, centre: point });
                samples.push(Vec::new());
            }
            regions[region].area += area;
            samples[region].push(point);
            u16::try_from(region).ok()
        };
        let middle =
            |cell: usize| Point::new((cell % SIDE) as f64 + 0.5, (cell / SIDE) as f64 + 0.5);
        let cells = (0..SIDE * SIDE)
            .map(|cell| add(corner + middle(cell) * cell_size, cell_size.powi(2)))
            .collect();
        // A zone that is to be revisited may be smaller than a cell.
        for zone in known.zones.iter().filter(|zone| zone.revisit.is_some()) {
            zone.polygon.samples(ZONE_SAMPLES).for_each(|point| _ = add(point, 0.0));
        }
        for (region, samples) in regions.iter_mut().zip(samples) {
            let mean = samples.iter().sum::<Point>() / samples.len() as f64;
            region.centre =
                samples[super::best(samples.iter().map(|point| -(point - mean).norm()))];
        }
        Self {
            team,
            own,
            cover,
            regions,
            layout: Layout::Cells { corner, size: cell_size, regions: cells },
        }
    }

    /// Whether any teammate is on a robot, so that `observe_base` and `move_robots` have work to
    /// do.
    pub fn has_rovers(&self) -> bool {
        matches!(self.layout, Layout::Tiles(_))
    }

    /// Forgets where the robots were, because time has jumped.
    pub fn restart(&mut self) {
        self.team.iter_mut().flat_map(|mate| &mut mate.rover).for_each(Rover::restart);
    }

    /// A camera's index in `team`.
    pub fn index_of(&self, camera: CameraId) -> Option<usize> {
        self.team.binary_search_by_key(&camera, |mate| mate.id).ok()
    }

    pub fn region_at(&self, point: Point) -> Option<usize> {
        let (cell, cells) = match &self.layout {
            Layout::Cells { corner, size, regions } => ((point - corner) / *size, regions),
            Layout::Tiles(tiles) => return tiles.region_at(point),
        };
        let is_inside = cell.iter().all(|index| (0.0..SIDE as f64).contains(index));
        is_inside.then(|| cells[cell.y as usize * SIDE + cell.x as usize])?.map(usize::from)
    }

    /// The region that an earlier run had at `index`, or if the ground is now cut otherwise, the
    /// one that holds its `centre`.
    pub fn find_region(&self, index: usize, centre: Point) -> Option<usize> {
        let is_same = self.regions.get(index).is_some_and(|region| region.centre == centre);
        if is_same { Some(index) } else { self.region_at(centre) }
    }

    /// Lists in `shown` the regions that a teammate shows from `viewpoint`.
    pub fn list_shown(&self, camera: usize, viewpoint: &Viewpoint, shown: &mut Vec<usize>) {
        shown.clear();
        if let (Layout::Tiles(tiles), Some(_)) = (&self.layout, &self.team[camera].rover) {
            let near = tiles.near(viewpoint.position, viewpoint.range, self.regions.len());
            return shown
                .extend(near.filter(|&region| viewpoint.covers(self.regions[region].centre)));
        }
        match self.team[camera].action_at(viewpoint.aim) {
            Some(action) => shown.extend(self.cover.shown_by(camera, action)),
            None => {
                let in_reach = self.cover.reach_of(camera);
                shown.extend(
                    in_reach.filter(|&region| viewpoint.frames(self.regions[region].centre)),
                );
            }
        }
    }
}
