//! Zones: parts of the site that matter more, matter less, or must not be looked at.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::error::{Checked, Problem, all_within, require, under, within};
use super::names::validate_display_name;
use super::{COORDINATES, CameraId, Rig};
use crate::geometry::{Aim, Body, CameraModel, Point, Polygon, Walls, ZoomRange};

const MAX_ZONES: usize = 256;
const MAX_CORNERS: usize = 256;
/// A picture does not end where its detector stops being reliable. For privacy it ends here.
const PICTURE_RANGE: f64 = 1e4;
/// A zone is sampled on a grid with this many points a side.
pub const ZONE_SAMPLES: u32 = 16;

/// One entry of `zones`, as it was written.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ZoneConfig {
    name: String,
    polygon: Vec<[f64; 2]>,
    weight: Option<f64>,
    revisit: Option<f64>,
    #[serde(default)]
    private: bool,
}

#[derive(Debug)]
pub struct Zone {
    pub name: String,
    pub polygon: Polygon,
    /// What a target in it counts for. It is 0 in a private zone.
    pub weight: f64,
    /// The longest time between two looks at any part of it, in seconds.
    pub revisit: Option<f64>,
    pub private: bool,
}

/// A rig's zones. Where two overlap, a private one wins, and otherwise the later one.
#[derive(Clone, Debug, Default)]
pub struct Zones(Arc<[Zone]>);

impl Zones {
    pub(super) fn resolve(configs: &[ZoneConfig]) -> Checked<Self> {
        require(configs.len() <= MAX_ZONES, "", format!("the limit is {MAX_ZONES}"))?;
        let resolve =
            |(index, config): (usize, &ZoneConfig)| under(index, config.resolve(&configs[..index]));
        let mut zones: Vec<Zone> =
            configs.iter().enumerate().map(resolve).collect::<Checked<_>>()?;
        zones.sort_by_key(|zone| zone.private);
        Ok(Self(zones.into()))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Zone> {
        self.0.iter()
    }

    /// What a target at `point` counts for.
    #[inline]
    pub fn weight_at(&self, point: Point) -> f64 {
        self.0.iter().rfind(|zone| zone.polygon.contains(point)).map_or(1.0, |zone| zone.weight)
    }

    /// The shortest time between looks that any zone asks for at `point`.
    pub fn revisit_at(&self, point: Point) -> Option<f64> {
        let around = self.iter().filter(|zone| zone.polygon.contains(point));
        around.filter_map(|zone| zone.revisit).reduce(f64::min)
    }

    /// Whether any of the zones is private.
    #[inline]
    pub fn has_private(&self) -> bool {
        self.private().next().is_some()
    }

    #[inline]
    pub fn is_private(&self, point: Point) -> bool {
        self.private().any(|zone| zone.polygon.contains(point))
    }

    /// Finds a private zone that is in the picture at `aim`, however far away it is. Walls are not
    /// trusted to hide one, because a map does not say how high they are.
    pub fn intruded_on(&self, camera: &CameraModel, aim: Aim) -> Option<&Zone> {
        if !self.has_private() {
            return None;
        }
        let unlimited = CameraModel {
            ranges: vec![ZoomRange { zoom: aim.zoom, range: PICTURE_RANGE }],
            body: Body { min_visible: 0.0, ..camera.body },
            walls: Walls::default(),
            ..camera.clone()
        };
        let picture = Polygon::new(unlimited.viewpoint(aim).outline());
        self.private().find(|zone| zone.polygon.overlaps(&picture))
    }

    /// The private zones, which `resolve` has sorted to the end.
    #[inline]
    fn private(&self) -> impl Iterator<Item = &Zone> {
        self.0.iter().rev().take_while(|zone| zone.private)
    }
}

impl ZoneConfig {
    fn resolve(&self, earlier: &[Self]) -> Checked<Zone> {
        let name = &self.name;
        validate_display_name(name, earlier.iter().map(|zone| &zone.name))?;
        let fits = (3..=MAX_CORNERS).contains(&self.polygon.len());
        require(fits, "polygon", format!("must list 3 to {MAX_CORNERS} corners, each as [x, y]"))?;
        all_within("polygon", self.polygon.as_flattened(), COORDINATES)?;
        let polygon = Polygon::new(self.polygon.iter().copied().map(Point::from).collect());
        let reason = "has no area: list its corners in order round its edge";
        require(polygon.area() > 1e-9, "polygon", reason)?;
        within("weight", self.weight.unwrap_or(1.0), 0.0..=1e6)?;
        within("revisit", self.revisit.unwrap_or(1.0), 0.001..=1e9)?;
        let weight = self.weight.unwrap_or(if self.private { 0.0 } else { 1.0 });
        let is_left_alone = weight == 0.0 && self.revisit.is_none();
        require(!self.private || is_left_alone, "private", "such a zone has no weight or revisit")?;
        Ok(Zone {
            name: name.clone(),
            polygon,
            weight,
            revisit: self.revisit,
            private: self.private,
        })
    }
}

impl Rig {
    /// Takes from each camera the aims that would look into a private zone. A camera on a robot
    /// keeps them all, and leaves some out round by round.
    pub(super) fn forbid_private_aims(&mut self) -> Checked {
        for id in self.ids() {
            if self[id].has_base() {
                continue;
            }
            let (model, aims) = (self.known_model(id), self[id].aims());
            let intrusions: Vec<_> =
                aims.iter().map(|&aim| self.zones.intruded_on(&model, aim)).collect();
            let allowed: Vec<usize> =
                (0..aims.len()).filter(|&aim| intrusions[aim].is_none()).collect();
            if let Some(zone) = intrusions[0].filter(|_| allowed.is_empty()) {
                let reason = format!(
                    "every aim of {} looks into a private zone, such as `{}`: give it one that \
                     does not",
                    self[id].name, zone.name
                );
                return Err(Problem::new("zones", reason));
            }
            if allowed.len() < aims.len() {
                self.cameras[id.0].allowed_aims = Some(allowed);
            }
        }
        Ok(())
    }

    /// Each zone that should be watched, and the share of it that some aim of some camera shows.
    pub fn zone_reach(&self) -> Vec<(&Zone, f64)> {
        let wanted: Vec<&Zone> =
            self.zones.iter().filter(|zone| zone.weight > 0.0 || zone.revisit.is_some()).collect();
        if wanted.is_empty() {
            return Vec::new();
        }
        let cameras: Vec<_> = self.ids().flat_map(|id| self.viewpoints_along_route(id)).collect();
        let is_reached = |point: &Point| {
            let mut near = cameras
                .iter()
                .filter(|(model, _)| (point - model.mount.position).norm() <= model.longest_range);
            near.any(|(_, viewpoints)| viewpoints.iter().any(|from| from.covers(*point)))
        };
        let share = |zone: &Zone| {
            let mut points: Vec<Point> = zone.polygon.samples(ZONE_SAMPLES).collect();
            if points.is_empty() {
                points.extend(zone.polygon.corners());
            }
            points.iter().filter(|point| is_reached(point)).count() as f64 / points.len() as f64
        };
        wanted.into_iter().map(|zone| (zone, share(zone))).collect()
    }

    /// How many of a camera's aims are not used, because they look into a private zone.
    pub fn forbidden_aims(&self, camera: CameraId) -> usize {
        self[camera].listed_aims().len() - self[camera].actions()
    }
}
