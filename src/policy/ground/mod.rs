//! The ground around one camera, cut into the regions that its team's aims can tell apart.

mod cells;
mod tiles;

use cells::Cells;
use tiles::Tiles;

use super::cover::Cover;
use super::mobile_camera::MobileCamera;
use super::{Neighbourhood, Teammate};
use crate::geometry::{Point, Viewpoint};
use crate::rig::CameraId;

#[derive(Clone)]
pub(super) struct Region {
    /// The region's area in square metres.
    pub area: f64,
    /// What a target in the region counts for.
    pub weight: f64,
    /// The longest time between looks that a zone asks for.
    pub revisit: Option<f64>,
    /// The sample that is nearest to the region's middle.
    pub centre: Point,
}

/// How a point's region is found.
#[derive(Clone)]
enum Layout {
    Cells(Cells),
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
            Self::tiled(known, team, own)
        } else {
            Self::sampled(known, team, own)
        }
    }

    /// Whether any teammate is on a robot, so that `observe_base` and `move_robots` have work to
    /// do.
    pub fn has_rovers(&self) -> bool {
        matches!(self.layout, Layout::Tiles(_))
    }

    /// Forgets where the robots were, because time has jumped.
    pub fn restart(&mut self) {
        self.team
            .iter_mut()
            .flat_map(|mate| &mut mate.mobile_camera)
            .for_each(MobileCamera::restart);
    }

    /// A camera's index in `team`.
    pub fn index_of(&self, camera: CameraId) -> Option<usize> {
        self.team.binary_search_by_key(&camera, |mate| mate.id).ok()
    }

    pub fn region_at(&self, point: Point) -> Option<usize> {
        match &self.layout {
            Layout::Cells(cells) => cells.region_at(point),
            Layout::Tiles(tiles) => tiles.region_at(point),
        }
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
        if let (Layout::Tiles(tiles), Some(_)) = (&self.layout, &self.team[camera].mobile_camera) {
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
